//! Typed long tables. Every user's table enters through [`read`], which either returns one that
//! meets its [`Schema`] or says what is wrong, where, and how to fix it.

mod array;
mod cell;
mod columnar;
mod coverage;
mod delimited;
mod fault;
mod field;
mod kept;
mod levels;
mod placing;
mod read;
mod reader;
mod rekey;
mod rows;
mod schema;
mod table;
#[cfg(test)]
mod testing;
mod unpack;

pub use array::Axis;
/// The type of [`Table::to_record_batch`], from the version of `arrow` that this crate uses.
pub use arrow::array::RecordBatch;
pub use cell::Cell;
pub use delimited::inert;
pub use fault::{Faults, Result, near_miss};
pub use field::Field;
pub use read::{Mapping, parse_age_group, read, unpacked_text, word};
pub use rows::Rows;
pub use schema::{Column, Schema, Type, Unit, Vocabulary};
pub use table::{Row, Table};

/// What popproj's own crates share with [`read`]. It may change.
#[doc(hidden)]
pub mod raw {
    pub use crate::columnar::{IpcWriter, ParquetWriter};
    pub use crate::coverage::Coverage;
    pub use crate::fault::{Fault, Hint, Problem, Warning};
    pub use crate::kept::{kept_name, kept_schema};
    pub use crate::read::{
        PartitionFile, Source, as_text, name_key, read_mapped, records, whole_number,
    };
    pub use crate::reader::{Columns, TableReader};
    pub use crate::schema::{BASELINE, Split};
    pub use crate::table::MOST_WRITTEN_ROWS;
    pub use crate::unpack::{Format, Part, for_each_part, unreadable};
}

/// The word for a key that the source does not give.
pub const UNKNOWN: &str = "unknown";
