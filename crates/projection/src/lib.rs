//! The cohort-component engine.
//!
//! `kind` holds the parameters; `model` the inputs as arrays; `years` the yearly loop; `engine` one
//! step; `results` the tables.

mod births;
mod cohorts;
mod deflation;
mod engine;
mod fate;
mod indicators;
mod kind;
mod lanes;
mod ledger;
mod migration;
mod model;
mod results;
mod summary;
mod tally;
mod targets;
mod vectors;
mod years;

use stage::{StageKind, kind};
#[doc(hidden)]
pub use years::time_years;

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[kind::<kind::Projection>()];
