//! The dimensions of a population and the arithmetic of demography. No files, no tables.

#[doc(hidden)]
pub mod abridged;
mod age;
#[doc(hidden)]
pub mod age_reached;
mod dimensions;
pub mod graduation;
pub mod interpolation;
mod life_table;
pub mod math;
#[doc(hidden)]
pub mod models;
mod race;
pub mod raking;
pub mod rounding;
pub mod structure;

pub use age::AgeGroup;
pub use dimensions::{Arrival, Nativity, Origin, Sex};
pub use life_table::{LifeTable, LifeTableError};
pub use race::{Race, RaceOrigin, RaceScheme};

/// Years since entry are counted up to this value, which stands for itself or more.
pub const SETTLED_YEARS: usize = 10;
