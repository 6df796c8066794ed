//! Typed long tables. Every user's table enters through [`read`], which either returns one that
//! meets its [`Schema`] or says what is wrong, where, and how to mend it.

mod array;
mod delimited;
mod fault;
mod parquet;
mod read;
mod schema;
mod table;

pub use array::Axis;
pub use delimited::inert;
pub use fault::{Faults, Result, near_miss};
pub use read::{Mapping, parse_age_group, read, unpacked_text, word};
pub use schema::{Column, Schema, Type, Unit, Vocabulary};
pub use table::{Cell, Field, Row, Rows, Table};

/// The word for a key that the source does not give.
pub const UNKNOWN: &str = "unknown";
