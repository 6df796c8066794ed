//! The stage around the engine: tables in, tables out.
//!
//! `params` and `inputs` say what it takes, and `people` whom it carries. The files in `assumptions`
//! read the rates and flows, and `projector` makes the engine's model of them. `years` is the yearly
//! loop, and `results` gathers the tables.

mod adjustments;
mod age_at_death;
mod areas;
mod assumptions;
mod by_schedule;
#[doc(hidden)]
pub mod components;
mod groups;
mod indicators;
mod inputs;
mod kind;
mod measures;
mod params;
mod people;
mod projector;
mod replacement;
#[doc(hidden)]
pub mod replay;
mod results;
mod shape;
mod solver;
mod tally;
mod targets;
mod years;

use stage::{StageKind, kind};
#[doc(hidden)]
pub use years::time_years;

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[kind::<params::Projection>()];
