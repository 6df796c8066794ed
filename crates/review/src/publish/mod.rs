//! Writing the results for others to use.

pub(crate) mod bureau;
pub(crate) mod export;
pub(crate) mod files;
pub(crate) mod papers;
pub(crate) mod workbook;
