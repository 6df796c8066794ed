//! What a run assumed: in words, and where a change could not act.

pub(crate) mod warning;
pub(crate) mod warnings;
pub(crate) mod words;
