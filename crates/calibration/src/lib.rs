//! Estimates each historical vintage's inputs from the Bureau's published results and from source files.
//!
//! Only what the method itself takes is estimated, and nothing that is not constant over time in
//! the method varies by year here. Where results depend on several inputs at once, the real
//! pipeline is run on the current estimates, and each is corrected by its own part of the gap.

mod base;
mod bridge;
mod checkout;
mod draft;
mod entry;
mod fertility;
mod groups;
mod immigration;
mod kid_link;
pub mod kinds;
mod mortality;
mod native;
mod published;
mod recovery;
mod sources;
mod vintage_2000;
mod vintage_2012;
mod vintage_2014;
mod vintage_2023;

use std::path::Path;

pub use self::checkout::{Result, root};
pub use self::draft::{Draft, Mode, grid};
use self::sources::Sources;
pub use self::sources::{bridged_estimates, national_fertility};

type Vintage = fn(&Sources, &mut Draft) -> Result<()>;

/// In this order, as each borrows from one before it.
const VINTAGES: [(u16, Vintage); 4] = [
    (2023, vintage_2023::calibrate),
    (2014, vintage_2014::calibrate),
    (2012, vintage_2012::calibrate),
    (2000, vintage_2000::calibrate),
];

/// Fits the inputs of every historical vintage, or of the `only` one, to the public files in `data`.
pub fn calibrate(data: &Path, only: Option<u16>, mode: Mode) -> Result<()> {
    let chosen: Vec<_> =
        VINTAGES.into_iter().filter(|&(year, _)| only.is_none_or(|only| only == year)).collect();
    if chosen.is_empty() {
        return Err("the vintages are 2000, 2012, 2014, 2023, and any year from 2025".into());
    }
    let sources = Sources::read(data)?;
    for (year, estimate) in chosen {
        let mut draft = Draft::new(year, mode)?;
        estimate(&sources, &mut draft)?;
        draft.finish()?;
    }
    Ok(())
}
