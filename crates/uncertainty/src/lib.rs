//! Prediction intervals: `spread` fits the errors of the past, and `intervals` draws futures with
//! such errors through the engine. Start with `autoregression.rs`, which is the model.

mod autoregression;
mod bounds;
mod events;
mod intervals;
mod measures;
mod spread;

use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[kind::<spread::Spread>(), kind::<intervals::Intervals>()];
