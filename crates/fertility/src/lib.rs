//! Fertility: rates estimated from births, and their projection.

mod convergence;
mod estimate;
mod given;
mod jump_off;
mod nativity;
mod replacement;
mod schedules;

use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[
    kind::<estimate::FertilityRates>(),
    kind::<jump_off::FertilityJumpOff>(),
    kind::<convergence::Fertility>(),
    kind::<replacement::FertilityToReplacement>(),
    kind::<given::FertilityGiven>(),
];
