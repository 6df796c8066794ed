//! Releases: archives of a run that can be checked and repeated years later.

pub(crate) mod bag;
pub(crate) mod index;
pub(crate) mod rebuild;
pub(crate) mod write;
