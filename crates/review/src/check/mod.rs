//! Checking a run against itself and against what was published.

pub(crate) mod accounting;
pub(crate) mod accuracy;
mod distant;
mod estimates;
mod figure_flows;
mod figure_values;
pub(crate) mod figures;
mod measures;
mod plausibility;
pub(crate) mod score;
pub(crate) mod summary;
pub(crate) mod validate;
pub(crate) mod verdict;
