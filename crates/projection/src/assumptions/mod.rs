//! The stage's rates and flows, as the engine takes them.

pub(crate) mod fertility;
pub(crate) mod migration;
pub(crate) mod mortality;
pub(crate) mod net_migration;
pub(crate) mod reader;
pub(crate) mod removals;
mod timeline;
