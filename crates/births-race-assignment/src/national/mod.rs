//! Kid Link tables for the nation, from a small survey and a sample of birth records.

mod couples;
pub(crate) mod families;
pub(crate) mod kind;
pub(crate) mod tilt;
