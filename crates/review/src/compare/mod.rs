//! Comparing series, runs and tables.

mod assumptions;
pub(crate) mod attribute;
pub(crate) mod cells;
pub(crate) mod series;
pub(crate) mod side;
