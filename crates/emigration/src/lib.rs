//! Emigration of the foreign born, and net migration of natives.

mod native;
mod overseas;
mod rates;
mod residual;

use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[
    kind::<residual::EmigrationResidual>(),
    kind::<rates::Emigration>(),
    kind::<native::NativeMigration>(),
    kind::<overseas::OverseasPopulation>(),
];
