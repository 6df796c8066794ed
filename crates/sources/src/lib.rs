//! Publishers' file formats, read into tidy tables.

mod acs;
mod bureau;
mod components;
mod estimates;
mod layout;
mod lines;
mod nchs;
mod nchs_rates;
mod projections;
mod recognise;
mod stream;
mod tally;
mod territories;
mod trustees;
mod wonder;

pub use bureau::{BureauFile, FileKind};
pub use nchs::NCHS_LAYOUTS;
#[doc(hidden)]
pub use recognise::estimates_reader;
use stage::{StageKind, kind};

/// The kinds of stage in this crate.
pub const KINDS: &[&dyn StageKind] = &[
    kind::<acs::AcsPersons>(),
    kind::<estimates::CensusEstimates>(),
    kind::<components::CensusComponents>(),
    kind::<projections::CensusProjections>(),
    kind::<nchs::NchsBirths>(),
    kind::<nchs::NchsDeaths>(),
    kind::<nchs_rates::NchsRates>(),
    kind::<wonder::Wonder>(),
    kind::<trustees::TrusteesTables>(),
];
