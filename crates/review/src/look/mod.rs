//! Looking at one table.

pub(crate) mod filter;
pub(crate) mod inspect;
