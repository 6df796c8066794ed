//! Looking at one table.

pub(crate) mod ages;
pub(crate) mod filter;
pub(crate) mod inspect;
pub(crate) mod lineage;
pub(crate) mod output;
pub(crate) mod query;
pub(crate) mod trace;
