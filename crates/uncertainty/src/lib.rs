//! Prediction intervals: `spread` fits the errors of the past, and `intervals` draws futures with
//! such errors through the engine. Start with `autoregression.rs`, which is the model.

mod autoregression;
mod bounds;
mod events;
mod intervals;
mod measures;
mod past;
mod spread;

#[doc(hidden)]
pub use past::{Past, ResidualHistory};
use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] =
    &[kind::<past::ResidualHistory>(), kind::<spread::Spread>(), kind::<intervals::Intervals>()];
