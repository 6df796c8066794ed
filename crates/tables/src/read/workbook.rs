//! Excel workbooks.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{Cursor, read_to_string};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{DataRef, Dimensions, Reader, SheetVisible, Xlsx, XlsxError};
use itertools::Itertools;
use zip::ZipArchive;

use super::header::{LAST_HEADER_ROW, Line, Wanted};
use super::sheet::{Sheet, trim};
use super::spelling::{MERGED, UNCALCULATED};
use super::{Mapping, word};
use crate::fault::Problem;
use crate::unpack::damaged;
use crate::{Faults, Result, Unit};

struct Worksheet {
    title: String,
    is_hidden: bool,
    /// The filled cells of each row, by line and column. One far-off cell costs no memory this way.
    cells: BTreeMap<u32, Vec<(usize, String)>>,
    merged: Vec<Dimensions>,
}

pub(super) fn sheet(
    name: &str,
    bytes: &[u8],
    wanted: &Wanted<'_>,
    mapping: &Mapping,
) -> Result<Option<Sheet>> {
    let mut sheets = worksheets(name, bytes)?;
    if sheets.iter().all(|sheet| sheet.cells.is_empty()) {
        return Ok(None);
    }
    let names = sheets.iter().map(|sheet| format!("{:?}", sheet.title)).join(", ");
    sheets.retain(|sheet| {
        mapping.sheet.as_ref().is_none_or(|named| word(&named.0) == word(&sheet.title))
    });
    let headed = sheets.into_iter().filter_map(|mut sheet| {
        // An amount that is merged down is no amount of each row, so it needs the header first.
        let header = sheet.header(wanted)?;
        sheet.fill_merged_cells(&header, wanted);
        Some((sheet.header(wanted)?, sheet))
    });
    let headed = headed.collect_vec();
    if headed.iter().filter(|(header, _)| wanted.met_by(&header.1)).count() > 1 {
        let what = format!("several of its sheets ({names}) could be meant");
        return Err(Faults::of(name, Problem::needs_mapping(what, "Name one with `sheet`")));
    }
    let best = headed
        .into_iter()
        .min_by_key(|((_, header), _)| Reverse((wanted.met_by(header), wanted.score(header))));
    let Some((header, chosen)) = best else {
        let (what, fix) =
            ("there is no such sheet, or it is empty", format!("Set `sheet` to one of {names}"));
        return Err(Faults::of(name, Problem::needs_mapping(what, fix)));
    };
    let (line, width) = (header.0, header.1.len());
    let body = chosen.rows(width).filter(|row| row.0 > line);
    let mut sheet = Sheet::from_rows(&format!("{name}[{}]", chosen.title), header, body, wanted)?;
    // A remark beside the table cannot shift its columns, as a stray delimiter can.
    sheet.ragged.clear();
    if chosen.is_hidden && mapping.sheet.is_none() {
        sheet.remarks.push(format!(
            "the hidden sheet {:?} was read, because its headers fit best. Set `sheet` to one of {names} to choose",
            chosen.title
        ));
    }
    Ok(Some(sheet))
}

/// The rows of the one sheet that has cells, as CSV with each row on its own line.
pub(super) fn only_sheet_as_csv(name: &str, bytes: &[u8]) -> Result<String> {
    let filled = worksheets(name, bytes)?.into_iter().filter(|sheet| !sheet.cells.is_empty());
    let Ok(sheet) = filled.exactly_one() else {
        return Err(Faults::at(
            name,
            "it has not exactly one sheet with cells. Save the one meant as CSV",
        ));
    };
    let width =
        sheet.rows(0).take(LAST_HEADER_ROW).map(|row| row.1.len()).max().unwrap_or_default();
    let (mut csv, mut written) = (String::new(), 0);
    for (line, cells) in sheet.rows(width) {
        csv += &"\n".repeat((line - written).min(1 << 20) as usize - 1);
        let quoted =
            |cell: &String| format!("\"{}\"", cell.replace('"', "\"\"").replace('\n', " "));
        csv += &(cells
            .iter()
            .map(|cell| if cell.is_empty() { String::new() } else { quoted(cell) })
            .join(",")
            + "\n");
        written = line;
    }
    Ok(csv)
}

impl Worksheet {
    /// The rows with their lines, each at least `width` cells long.
    fn rows(&self, width: usize) -> impl Iterator<Item = Line> {
        self.cells.iter().map(move |(&line, filled)| {
            let length = filled.iter().map(|cell| cell.0 + 1).fold(width, usize::max);
            let mut row = vec![String::new(); length];
            filled.iter().for_each(|(column, text)| row[*column].clone_from(text));
            (line, row)
        })
    }

    fn header(&self, wanted: &Wanted<'_>) -> Option<Line> {
        self.rows(0).take(LAST_HEADER_ROW).min_by_key(|row| Reverse(wanted.score(&row.1)))
    }

    /// Gives each row that a cell is merged down into that cell's text.
    fn fill_merged_cells(&mut self, (header_line, header): &Line, wanted: &Wanted<'_>) {
        for Dimensions { start: (top, column), end: (bottom, _) } in self.merged.clone() {
            let (top, column) = (top.saturating_add(1), column as usize);
            let first = self.cells.get(&top).and_then(|row| row.iter().find(|c| c.0 == column));
            let Some((_, mut text)) = first.cloned().filter(|_| bottom >= top) else { continue };
            let unit = header.get(column).and_then(|name| wanted.column_under(name)?.unit());
            if top > *header_line && unit.is_some_and(|unit| unit.is_count() || unit == Unit::Share)
            {
                text = MERGED.into();
            }
            for (_, row) in self.cells.range_mut(top..=bottom.saturating_add(1)).skip(1) {
                row.push((column, text.clone()));
            }
        }
    }
}

fn worksheets(name: &str, bytes: &[u8]) -> Result<Vec<Worksheet>> {
    catch_unwind(AssertUnwindSafe(|| decode(bytes)))
        .map_err(|_| damaged(name, "it cannot be decoded"))?
        .map_err(|error| damaged(name, error))
}

fn decode(bytes: &[u8]) -> std::result::Result<Vec<Worksheet>, XlsxError> {
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let (mut sheets, awaits_calculation) = (vec![], awaits_calculation(bytes));
    for calamine::Sheet { name: title, visible, .. } in workbook.sheets_metadata().to_vec() {
        let mut reader = match workbook.worksheet_cells_reader(&title) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            reader => reader?,
        };
        let mut cells = BTreeMap::<_, Vec<_>>::new();
        while let Some(cell) = reader.next_cell_with_formula_metadata()? {
            let ((row, column), mut text) = (cell.pos, text_of(&cell.value));
            // A script that writes a formula leaves no result, or 0 in place of one.
            if cell.formula.is_some()
                && (cell.value == DataRef::Empty || text == "0" && awaits_calculation)
            {
                text = UNCALCULATED.into();
            }
            if !text.is_empty() {
                cells.entry(row.saturating_add(1)).or_default().push((column as usize, text));
            }
        }
        drop(reader);
        sheets.push(Worksheet {
            merged: workbook.merge_cells_by_sheet_name(&title)?,
            title,
            is_hidden: visible != SheetVisible::Visible,
            cells,
        });
    }
    Ok(sheets)
}

/// Whether the workbook asks to be calculated when it is opened. Spreadsheet programs clear that
/// mark when they save.
fn awaits_calculation(bytes: &[u8]) -> bool {
    let settings = || {
        let mut archive = ZipArchive::new(Cursor::new(bytes)).ok()?;
        read_to_string(archive.by_name("xl/workbook.xml").ok()?).ok()
    };
    let marks = ["fullCalcOnLoad=\"1\"", "fullCalcOnLoad=\"true\""];
    settings().is_some_and(|xml| marks.iter().any(|mark| xml.contains(mark)))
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
