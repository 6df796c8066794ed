//! Estimates each vintage's inputs from the Bureau's published results and from source files.
//!
//! Only what the method itself takes is estimated, and nothing that is not constant over time in
//! the method varies by year here. Where results depend on several inputs at once, the real
//! pipeline is run on the current estimates, and each is corrected by its own part of the gap.

mod base;
mod checkout;
mod couples;
mod draft;
mod entry;
mod families;
mod fertility;
mod groups;
mod immigration;
mod kid_link;
pub mod kinds;
mod mortality;
mod native;
mod own_vintage;
pub mod past;
mod published;
mod recovery;
mod sources;
pub mod trustees;
mod vintage_2000;
mod vintage_2012;
mod vintage_2014;
mod vintage_2023;

use std::path::Path;

pub use self::checkout::{Result, root};
use self::draft::Draft;
pub use self::draft::Mode;
pub use self::own_vintage::national_life_table;
use self::sources::Sources;
pub use self::sources::{bridged_estimates, national_fertility};

type Vintage = fn(&Sources, &mut Draft) -> Result<()>;

/// In this order, as each borrows from one before it.
const VINTAGES: [(u16, Vintage); 5] = [
    (2023, vintage_2023::calibrate),
    (2014, vintage_2014::calibrate),
    (2012, vintage_2012::calibrate),
    (2000, vintage_2000::calibrate),
    (own_vintage::FIRST, own_vintage::calibrate),
];

/// Estimates the inputs of every vintage, or of the `only` one, from the public files in `data`.
/// A year after the last vintage's makes a new one, by the same method.
pub fn calibrate(data: &Path, only: Option<u16>, mode: Mode) -> Result<()> {
    let chosen: Vec<(u16, Vintage)> = match only {
        Some(year) if year > own_vintage::FIRST => vec![(year, own_vintage::calibrate)],
        _ => {
            VINTAGES.into_iter().filter(|&(year, _)| only.is_none_or(|only| only == year)).collect()
        }
    };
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
