//! Checking a run against itself and against what was published.

pub(crate) mod accounting;
pub(crate) mod accuracy;
pub(crate) mod figures;
mod measures;
mod plausibility;
pub(crate) mod validate;
pub(crate) mod verdict;
