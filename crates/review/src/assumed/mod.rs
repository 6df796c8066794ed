//! What a run assumed: in words, and where a change could not act.

mod from_stages;
pub(crate) mod warning;
pub(crate) mod warnings;
pub(crate) mod words;
