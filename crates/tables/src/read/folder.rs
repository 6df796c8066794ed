//! Reads a folder of Parquet or Arrow files as one table.
//!
//! A subfolder named like `year=2020` gives its files' rows that value. This is the Hive
//! partitioning that pyarrow, polars, DuckDB and Spark write.

use itertools::Itertools;

use crate::fault::quoted;
use crate::field::{Description, Values};
use crate::table::{MOST_ROWS, too_many_rows};
use crate::{Cell, Field, Result, Table};

/// How those programs write a missing value in a subfolder's name.
const MISSING: &str = "__HIVE_DEFAULT_PARTITION__";

/// The `table` of one file, with a column for each of its `subfolders` that names a value.
pub(super) fn with_partition(mut table: Table, subfolders: &[String]) -> Result<Table> {
    for (key, value) in subfolders.iter().filter_map(|name| name.split_once('=')) {
        let name = unescaped(key);
        let value = if value == MISSING { String::new() } else { unescaped(value) };
        let Some(field) = table.field(&name) else {
            let values = Values::constant(Cell::Text(value), table.len());
            let description = Description::default();
            table.fields.push(Field { name, description, values, unread: None });
            continue;
        };
        // Some programs write the column in the files too.
        let differs = |cell: &Cell| match cell {
            Cell::Number(number) if !number.is_nan() => value.parse() != Ok(*number),
            _ => !cell.to_string().eq_ignore_ascii_case(&value),
        };
        let mut cells = (0..table.len()).map(|row| field.cell(row));
        if let Some(cell) = cells.find(differs).filter(|_| field.unread.is_none()) {
            let [theirs, folders] = [cell.to_string(), value].map(|text| quoted(&text));
            return Err(table.fault(format_args!(
                "column {name} has {theirs}, but the file's folder is named for {folders}. Rename the folder, or move the file"
            )));
        }
    }
    Ok(table)
}

/// The rows of all the `files` of the folder `name`, of which there must be at least one.
pub(super) fn joined(name: &str, mut files: Vec<Table>) -> Result<Table> {
    if files.iter().any(|file| !file.is_empty()) {
        files.retain(|file| !file.is_empty());
    }
    if files.iter().map(Table::len).sum::<usize>() > MOST_ROWS {
        return Err(too_many_rows(name, MOST_ROWS));
    }
    let first = files[0].take(&[]);
    let names = |table: &Table| table.fields.iter().map(Field::name).sorted().join(", ");
    for file in &mut files {
        if names(file) != names(&first) {
            return Err(file.fault(format_args!(
                "it has the columns {}, and {} has {}. Keep one table in the folder",
                names(file),
                first.source,
                names(&first)
            )));
        }
        file.fields.sort_by_key(|field| first.fields.iter().position(|f| f.name == field.name));
    }
    for column in 0..first.fields.len() {
        unify_types(&mut files, column);
    }
    Ok(Table { source: name.into(), ..Table::concat(files) })
}

/// Makes a `column` text in every file if it is of different types, such as integers and floats.
/// It is unread in all if it is in any.
fn unify_types(files: &mut [Table], column: usize) {
    let fields = || files.iter().map(|file| &file.fields[column]);
    let unread = fields().find_map(|field| field.unread);
    let is_mixed = !fields().map(|field| field.keys().is_some()).all_equal();
    for field in files.iter_mut().map(|file| &mut file.fields[column]) {
        field.unread = unread;
        if is_mixed {
            let (texts, codes) = super::sheet::as_text(&field.values);
            field.values = Values::keys(texts.into_iter().map(Cell::Text).collect(), codes.into());
        }
    }
}

/// A name with its percent escapes, such as `%20`, decoded.
fn unescaped(name: &str) -> String {
    percent_encoding::percent_decode_str(name).decode_utf8_lossy().into_owned()
}
