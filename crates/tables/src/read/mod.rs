//! From a file as someone saved it to a table that meets its schema.
//!
//! The bytes become a [`Sheet`] of raw cells; its rows are selected and its cells recoded by the
//! user's [`Mapping`]; each column is parsed; then the rows are sorted and checked as a whole.
//! Periods and groups of ages become single years and ages on the way.

mod age_codes;
mod age_reached;
mod ages;
mod cells;
mod checks;
mod encoding;
mod extent;
mod filter;
mod flags;
mod folder;
mod graduate;
mod header;
mod least_squares;
mod mapping;
mod nesting;
mod notes;
mod number;
mod open_groups;
mod order;
mod outliers;
mod packed;
mod periods;
mod range;
mod select;
mod sheet;
mod spelling;
mod summed;
mod sums;
mod text;
mod totals;
mod unknown_ages;
mod unmatched;
mod workbook;

use std::io::Cursor;

use encoding::decode;
pub use mapping::Mapping;
pub use number::whole_number;
pub use spelling::{name_key, parse_age_group, word};
pub use text::records;

use self::header::Wanted;
use self::sheet::Sheet;
use self::summed::Summed;
use self::totals::Piece;
use self::unmatched::UnmatchedValues;
use crate::fault::Problem;
use crate::reader::{Columns, TableReader};
use crate::unpack::{Format, Part, for_each_part};
use crate::{Faults, Result, Schema, Table};

/// Reads the `files` (name and content), which are parts of one table, against `schema`.
///
/// Each may be delimited text, Excel, Parquet or Arrow IPC, plain or compressed: its content says which.
/// The rows come back in key order, so the order in the files makes no difference.
pub fn read(files: Vec<(String, Vec<u8>)>, schema: &Schema, mapping: &Mapping) -> Result<Table> {
    let sources = files.into_iter().map(|(name, bytes)| (Source::File { name, bytes }, mapping));
    read_mapped(sources.collect(), schema)
}

/// What one mapping is applied to.
pub enum Source {
    /// One file.
    File {
        /// What to call it in a message.
        name: String,
        /// Its content.
        bytes: Vec<u8>,
    },
    /// A folder of Parquet or Arrow files.
    Folder {
        /// What to call it in a message.
        name: String,
        /// Its files, of which there is at least one.
        files: Vec<PartitionFile>,
    },
}

/// One file of a [`Source::Folder`].
pub struct PartitionFile {
    /// What to call it in a message.
    pub name: String,
    /// The subfolders that lead to it.
    pub subfolders: Vec<String>,
    /// Its content.
    pub bytes: Vec<u8>,
}

/// The same, where each file or folder has a mapping of its own.
pub fn read_mapped(files: Vec<(Source, &Mapping)>, schema: &Schema) -> Result<Table> {
    match &files[..] {
        [(Source::File { name, .. }, _)] => {
            let name = name.clone();
            read_all(files, schema).map_err(|faults| faults.in_table(&name))
        }
        [(Source::Folder { name, .. }, _)] => {
            let name = name.clone();
            let table = read_all(files, schema).map_err(|faults| faults.in_table(&name))?;
            Ok(Table { source: name, lines: vec![], ..table })
        }
        _ => read_all(files, schema),
    }
}

fn read_all(files: Vec<(Source, &Mapping)>, schema: &Schema) -> Result<Table> {
    let (mut faults, mut pieces, mut empty) = (Faults::default(), vec![], vec![]);
    let (count, mut unmatched) = (files.len(), UnmatchedValues::default());
    let mut summed = Summed::default();
    for (source, mapping) in files {
        let (sheet, name) = match source {
            Source::File { name, bytes } => {
                (only_part(&name, bytes, |part| sheet(part, schema, mapping)), name)
            }
            Source::Folder { name, files } => {
                (folder_sheet(&name, files, &Wanted::new(schema, mapping)).map(Some), name)
            }
        };
        let Some(sheet) = faults.keep(sheet) else { continue };
        let Some(mut sheet) = sheet else {
            empty.push((Faults::at(name, "it is empty. It needs a header and rows"), false));
            continue;
        };
        unmatched.search(&sheet, mapping);
        let rows = select::rows(&mut sheet, schema, mapping, &mut faults);
        if rows.is_empty() {
            let problem = match sheet.rows {
                0 => "it has a header but no rows. Add them".into(),
                _ => Problem::needs_mapping(
                    "`keep` and `drop` leave no rows",
                    "Check their values against the file",
                ),
            };
            empty.push((Faults::of(&sheet.source, problem), sheet.rows > 0));
        } else if let Some(table) = faults.keep(cells::parse(&sheet, &rows, schema, mapping)) {
            if mapping.add_up {
                summed.add(&table, &sheet, &rows);
            }
            pieces.extend(Piece::new(table, &sheet, &rows, mapping).by_file(&sheet, &rows));
        }
    }
    faults.clone().or(())?;
    if pieces.is_empty() && count > 0 {
        empty.into_iter().for_each(|(fault, _)| faults.add(fault));
        return Err(faults);
    }
    let mut table = checks::finish(pieces, schema)?;
    summed.report(&mut table);
    table.remarks.extend(unmatched.remarks());
    let (filtered, bare): (Vec<_>, Vec<_>) =
        empty.into_iter().partition(|&(_, was_filtered)| was_filtered);
    for (files, why) in [(bare, "no rows"), (filtered, "no rows that `keep` and `drop` leave")] {
        let remark = format!("{} of its {count} files had {why}", files.len());
        table.remarks.extend((!files.is_empty()).then_some(remark));
    }
    Ok(table)
}

/// What `read` makes of the one data file that `bytes` are, or hold.
fn only_part<T>(name: &str, bytes: Vec<u8>, read: impl Fn(Part<'_>) -> Result<T>) -> Result<T> {
    let (mut only, mut parts) = (None, 0);
    for_each_part(name, Cursor::new(bytes), &mut |part| {
        parts += 1;
        only.get_or_insert_with(|| read(part));
        Ok(())
    })?;
    let problem = "the archive holds more than one data file. Unpack those that are meant";
    only.filter(|_| parts == 1).unwrap_or_else(|| Err(Faults::at(name, problem)))
}

fn sheet(mut part: Part<'_>, schema: &Schema, mapping: &Mapping) -> Result<Option<Sheet>> {
    let (bytes, wanted) = (part.bytes()?, Wanted::new(schema, mapping));
    match part.format {
        Format::Text => text::sheet(&part.name, &bytes, &wanted, mapping),
        Format::Workbook => workbook::sheet(&part.name, &bytes, &wanted, mapping),
        Format::Parquet | Format::Arrow => {
            Sheet::from_table(columnar(&part, bytes, &|_| true)?, &wanted).map(Some)
        }
    }
}

/// A folder is one sheet, so that an age in one file is read among those in the others.
fn folder_sheet(name: &str, files: Vec<PartitionFile>, wanted: &Wanted<'_>) -> Result<Sheet> {
    let read = |mut part: Part<'_>| match part.format {
        Format::Parquet | Format::Arrow => {
            let bytes = part.bytes()?;
            columnar(&part, bytes, &|_| true)
        }
        Format::Text | Format::Workbook => Err(Faults::at(
            part.name,
            format_args!(
                "it is neither Parquet nor Arrow, as every file in a folder must be. Remove it, or name text files with a pattern like {}/*.csv",
                name.trim_end_matches('/')
            ),
        )),
    };
    let tables = files.into_iter().map(|PartitionFile { name, subfolders, bytes }| {
        folder::with_partition(only_part(&name, bytes, read)?, &subfolders)
    });
    let tables: Vec<_> = tables.collect::<Result<_>>()?;
    let files = tables.iter().map(|table| (table.len(), table.source.clone())).collect();
    Ok(Sheet { files, ..Sheet::from_table(folder::joined(name, tables)?, wanted)? })
}

/// The `wanted` columns of a part that is Parquet or Arrow, and has these `bytes`.
fn columnar(part: &Part<'_>, bytes: Vec<u8>, wanted: Columns<'_>) -> Result<Table> {
    match part.format {
        Format::Arrow => Ok(Table::from_ipc(&part.name, &bytes)?.select(wanted)),
        _ => TableReader::from_parquet(&part.name, bytes)?.read(wanted),
    }
}

/// The text of a file that is plain or compressed.
pub fn unpacked_text(name: &str, bytes: Vec<u8>) -> Result<String> {
    only_part(name, bytes, |mut part| match part.format {
        Format::Text => as_text(&mut part, &|_| true),
        _ => Err(Faults::at(name, "it is not text. Use the file as its publisher gives it")),
    })
}

/// A part's text. A workbook's sheet becomes CSV, and so do the `wanted` columns of Parquet or Arrow.
pub fn as_text(part: &mut Part<'_>, wanted: &dyn Fn(&str) -> bool) -> Result<String> {
    let bytes = part.bytes()?;
    match part.format {
        Format::Text => Ok(decode(&part.name, &bytes)?.into_owned()),
        Format::Workbook => workbook::only_sheet_as_csv(&part.name, &bytes),
        Format::Parquet | Format::Arrow => Ok(columnar(part, bytes, wanted)?.to_csv()),
    }
}
