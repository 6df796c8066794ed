//! Excel workbooks.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Reader, Xlsx, XlsxError};
use itertools::Itertools;

use super::bytes::damaged;
use super::sheet::{Sheet, TITLE_ROWS, Wanted, trim};
use super::{Mapping, word};
use crate::{Faults, Result};

/// The filled cells of each row, by line and column. One far-off cell costs no memory this way.
type Cells = BTreeMap<u32, Vec<(usize, String)>>;

/// Columns past this one are not read.
const WIDEST: usize = 1000;

pub(super) fn sheet(
    name: &str,
    bytes: Vec<u8>,
    wanted: &Wanted,
    mapping: &Mapping,
) -> Result<Sheet> {
    let sheets = catch_unwind(AssertUnwindSafe(|| worksheets(bytes)))
        .map_err(|_| damaged(name, "it cannot be decoded"))?
        .map_err(|error| damaged(name, error))?;
    let names = sheets.iter().map(|sheet| format!("{:?}", sheet.0)).join(", ");
    let named =
        |title: &str| mapping.sheet.as_ref().is_none_or(|sheet| word(&sheet.0) == word(title));
    let headed = sheets.iter().filter(|sheet| named(&sheet.0)).filter_map(|(title, cells)| {
        let header =
            rows(cells, 0).take(TITLE_ROWS).min_by_key(|row| Reverse(wanted.score(&row.1)))?;
        Some((title, cells, header))
    });
    let headed: Vec<_> = headed.collect();
    if headed.iter().filter(|(.., header)| wanted.met_by(&header.1)).count() > 1 {
        let problem =
            format!("several of its sheets ({names}) could be meant. Name one with `sheet`");
        return Err(Faults::at(name, problem));
    }
    let best = headed
        .into_iter()
        .min_by_key(|(.., (_, header))| Reverse((wanted.met_by(header), wanted.score(header))));
    let Some((title, cells, header)) = best else {
        let problem =
            format!("there is no such sheet, or it is empty. Set `sheet` to one of {names}");
        return Err(Faults::at(name, problem));
    };
    let (line, width) = (header.0, header.1.len());
    let body = rows(cells, width).filter(|row| row.0 > line);
    let mut sheet = Sheet::from_rows(&format!("{name}[{title}]"), header, body, wanted)?;
    // A remark beside the table cannot shift its columns, as a stray delimiter can.
    sheet.ragged.clear();
    Ok(sheet)
}

/// The rows with their lines, each at least `width` cells long.
fn rows(cells: &Cells, width: usize) -> impl Iterator<Item = (u32, Vec<String>)> {
    cells.iter().map(move |(&line, filled)| {
        let length = filled.iter().map(|cell| cell.0 + 1).fold(width, usize::max);
        let mut row = vec![String::new(); length];
        filled.iter().for_each(|(column, text)| row[*column].clone_from(text));
        (line, row)
    })
}

fn worksheets(bytes: Vec<u8>) -> std::result::Result<Vec<(String, Cells)>, XlsxError> {
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let mut sheets = vec![];
    for title in workbook.sheet_names() {
        let mut reader = match workbook.worksheet_cells_reader(&title) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            reader => reader?,
        };
        let mut cells = Cells::new();
        while let Some(cell) = reader.next_cell()? {
            let ((row, column), text) = (cell.get_position(), text_of(cell.get_value()));
            if !text.is_empty() && (column as usize) < WIDEST {
                cells.entry(row.saturating_add(1)).or_default().push((column as usize, text));
            }
        }
        sheets.push((title, cells));
    }
    Ok(sheets)
}

fn text_of(value: &DataRef<'_>) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::SharedString(text) => trim(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            trim(text)
        }
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(date) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02}")
        }
    }
}
