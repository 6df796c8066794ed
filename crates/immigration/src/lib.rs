//! Foreign-born immigration: its history estimated from surveys, and its projection.

mod flows;
mod given;
mod history;
mod numbers;
mod path;
mod power;
mod profiles;
mod races;
mod regions;
mod sending;
mod ultimate;
mod ultimate_fit;

use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[
    kind::<regions::SendingRegions>(),
    kind::<history::ImmigrationHistory>(),
    kind::<profiles::ImmigrantProfiles>(),
    kind::<races::ImmigrantRaces>(),
    kind::<path::ImmigrationPath>(),
    kind::<power::Immigration>(),
    kind::<ultimate_fit::UltimateRates>(),
    kind::<ultimate::ImmigrationToUltimate>(),
    kind::<numbers::ImmigrationByNumber>(),
    kind::<given::ImmigrationGiven>(),
];
