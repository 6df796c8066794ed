//! The stage around the engine: tables in, tables out.
//!
//! `params` and `inputs` say what it takes, and `people` whom it carries. The files in `assumptions`
//! read the rates and flows, and a `Projector` owns the engine's model of them. `years` is the only
//! loop over the years. Three drivers use it: `all_tables` for the stage, `replay` for intervals,
//! and `one_year` for attribution.

mod adjustments;
mod age_at_death;
mod all_tables;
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
mod one_year;
mod params;
mod people;
mod plausibility;
mod projector;
mod replacement;
#[doc(hidden)]
pub mod replay;
mod results;
mod shape;
mod size;
mod solver;
mod tally;
mod targets;
mod years;

#[doc(hidden)]
pub use all_tables::time_years;
#[doc(hidden)]
pub use projector::Projector;
use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[kind::<params::Projection>()];
