//! The Kid Link method: a child's race and Hispanic origin follow from both parents'.

mod assign;
mod complete;
mod estimate;
mod national;
mod pairing;
pub mod schemas;

pub use assign::{KidLink, link_shares, links_table};
use stage::{StageKind, kind};

/// What the fitting of historical vintages shares with `kid-link-national`. It may change.
#[doc(hidden)]
pub mod tilting {
    pub use crate::national::families::Survey;
    pub use crate::national::tilt::{KidLinks, Observation};
}

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[
    kind::<estimate::KidLinkEstimates>(),
    kind::<national::kind::KidLinkNational>(),
    kind::<complete::BirthsRaceAssignment>(),
];
