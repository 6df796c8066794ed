//! The stage around the engine: tables in, tables out.
//!
//! `params` holds the parameters; `setup` makes the engine's model from the inputs; `years` is the
//! yearly loop; `results` gathers the tables.

mod indicators;
mod kind;
mod migration;
mod params;
mod results;
mod setup;
mod solver;
mod tally;
mod targets;
mod years;

use stage::{StageKind, kind};
#[doc(hidden)]
pub use years::time_years;

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[kind::<params::Projection>()];
