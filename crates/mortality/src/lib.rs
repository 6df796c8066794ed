//! Mortality: rates and life tables estimated from deaths, and their projection.

mod closing;
mod complement;
mod convergence;
mod decline;
mod estimate;
mod given;
mod jump_off;
mod level;
mod model;
mod old_ages;
mod schedules;
mod subtraction;
mod tracking;
mod trend;

pub use level::{life_expectancy, scale_to_life_expectancy};
pub use old_ages::OldAges;
use stage::{StageKind, kind};

/// How the `projection` kind reads death rates of its own. It may change.
#[doc(hidden)]
pub mod rates {
    pub use crate::closing::{Closing, PUBLISHED_PROBABILITY, PUBLISHED_RATE, ShortTable};
    pub use crate::schedules::LifeTableColumns;
}

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[
    kind::<estimate::MortalityRates>(),
    kind::<jump_off::MortalityJumpOff>(),
    kind::<subtraction::NonHispanicRates>(),
    kind::<complement::LifeExpectancyFit>(),
    kind::<convergence::Mortality>(),
    kind::<tracking::MortalityByLifeExpectancy>(),
    kind::<decline::MortalityByDecline>(),
    kind::<given::MortalityGiven>(),
];
