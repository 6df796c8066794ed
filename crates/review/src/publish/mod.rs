//! The results in the forms that the Bureau publishes.

pub(crate) mod bureau;
pub(crate) mod names;
pub(crate) mod papers;
