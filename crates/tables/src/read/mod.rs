//! From a file as someone saved it to a table that meets its schema.
//!
//! The bytes become a [`Sheet`] of raw cells; its rows are selected and its cells recoded by the
//! user's [`Mapping`]; each column is parsed; then the rows are sorted and checked as a whole.

mod bytes;
mod cells;
mod checks;
mod mapping;
mod number;
mod sheet;
mod spelling;
mod text;
mod workbook;

pub use bytes::unpacked_text;
pub use mapping::Mapping;
pub use spelling::{parse_age_group, word};

use self::bytes::Content;
use self::sheet::{Sheet, Wanted};
use crate::{Faults, Result, Schema, Table};

/// The most rows in one table.
pub(crate) const MOST_ROWS: usize = 30_000_000;

/// Reads the `files` (name and content), which are parts of one table, against `schema`.
///
/// Each may be delimited text, Excel or Parquet, plain or compressed: its content says which.
/// The rows come back in key order, so the order in the files makes no difference.
pub fn read(files: Vec<(String, Vec<u8>)>, schema: &Schema, mapping: &Mapping) -> Result<Table> {
    let wanted = Wanted::new(schema, mapping);
    let mut faults = Faults::default();
    let mut parts = vec![];
    for (name, bytes) in files {
        let sheet = bytes::unpack(&name, bytes).and_then(|content| match content {
            Content::Text(bytes) => text::sheet(&name, &bytes, &wanted, mapping),
            Content::Workbook(bytes) => workbook::sheet(&name, bytes, &wanted, mapping),
            Content::Parquet(bytes) => {
                Sheet::from_table(Table::from_parquet(&name, bytes)?, &wanted)
            }
        });
        parts.extend(faults.keep(sheet.and_then(|sheet| cells::parse(sheet, schema, mapping))));
    }
    faults.or(())?;
    checks::finish(parts, schema, mapping)
}
