//! The cohort-component engine.
//!
//! `kind` holds the parameters and the yearly loop; `model` the inputs as arrays; `engine` one
//! step; `results` the tables.

mod births;
mod deflation;
mod engine;
mod fate;
mod indicators;
mod kind;
mod migration;
mod model;
mod results;
mod summary;
mod targets;

use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[kind::<kind::Projection>()];
