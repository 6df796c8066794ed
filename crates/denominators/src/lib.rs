//! Populations: the base that a projection starts from, and the denominators of historical rates.

mod base;
mod history;
mod inflation;
mod rebase;
mod shares;

use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[
    kind::<history::Denominators>(),
    kind::<shares::BaseShares>(),
    kind::<base::BasePopulation>(),
    kind::<inflation::InflationDeflation>(),
    kind::<rebase::Rebase>(),
];
