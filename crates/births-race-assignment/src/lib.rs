//! The Kid Link method: a child's race and Hispanic origin follow from both parents'.

mod assign;
mod complete;
mod estimate;
mod pairing;
pub mod schemas;

pub use assign::{KidLink, link_shares, links_table};
use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] =
    &[kind::<estimate::KidLinkEstimates>(), kind::<complete::BirthsRaceAssignment>()];
