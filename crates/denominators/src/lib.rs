//! Populations: the base that a projection starts from, and the denominators of historical rates.

mod agreement;
mod arrivals;
mod base;
mod detail;
mod history;
mod inflation;
mod rebase;
mod shares;

use stage::{StageKind, kind};

/// What the fitting of historical vintages shares with these kinds. It may change.
#[doc(hidden)]
pub mod fitting {
    pub use crate::arrivals::{age_groups, shares_table};
    pub use crate::detail::{in_detail, rake_combinations};
}

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[
    kind::<history::Denominators>(),
    kind::<shares::BaseShares>(),
    kind::<detail::BaseDetail>(),
    kind::<arrivals::RecentArrivals>(),
    kind::<base::BasePopulation>(),
    kind::<inflation::InflationDeflation>(),
    kind::<rebase::Rebase>(),
    kind::<agreement::CheckTotals>(),
];
