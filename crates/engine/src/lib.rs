//! The cohort-component engine: arrays in, arrays out.
//!
//! It carries *groups*, a list whose meaning it does not know. They may be races, counties, or one
//! country. Start with `rules.rs`, which is the method; the other files lay it out in memory.
//!
//! This crate serves popproj's own stages, and may change.

#![doc(hidden)]

mod births;
mod cohorts;
mod deflation;
mod engine;
mod fate;
mod lanes;
mod ledger;
mod merging;
mod migration;
mod model;
mod removal;
mod rules;
mod summary;
pub mod vectors;

pub use births::{ChildGroup, Parents, mothers_group};
pub use engine::Engine;
pub use ledger::{Accounts, FLOWS, Flow};
pub use migration::{Migration, Profile};
pub use model::{
    Adjustments, Deflation, Fertility, Followed, ForeignBorn, Model, Mortality, Parent, Removal,
    STATUSES, Yearly,
};
pub use rules::{Exposure, with_death_odds};
pub use summary::{Layout, Summary};
