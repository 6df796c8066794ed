//! The raw cells of a file, by column.

use std::borrow::Cow;
use std::collections::HashMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::header::{Line, Wanted};
use super::notes::{Placed, Sort, is_numbered_note, is_second_header, sort_of};
use super::word;
use crate::fault::quoted;
use crate::field::Values;
use crate::table::{MOST_ROWS, too_many_rows};
use crate::{Cell, Faults, Field, Result, Table};

/// So many rows show what a column with no header holds.
const SAMPLE_ROWS: usize = 30;

/// A row that has not as many cells as the header.
pub(super) struct Ragged {
    pub(super) row: usize,
    pub(super) cells: usize,
}

#[derive(Default)]
pub(super) struct Sheet {
    pub(super) source: String,
    /// The wanted cells, by header.
    pub(super) columns: HashMap<String, Values>,
    /// The columns that do not become ours, if they are needed.
    pub(super) others: Vec<(String, Values)>,
    /// By header, the cells that a range chose among. Those that it left out still show what the
    /// rest mean, as `65` shows that `60` is not an open group.
    pub(super) neighbours: HashMap<String, Vec<String>>,
    pub(super) rows: usize,
    /// The line of each row; empty for Parquet.
    pub(super) lines: Vec<u32>,
    /// For a folder, the number of rows and the name of each file.
    pub(super) files: Vec<(usize, String)>,
    pub(super) width: usize,
    pub(super) ragged: Vec<Ragged>,
    /// The rows of a Parquet or Arrow file that have only nulls.
    pub(super) blank_rows: Vec<usize>,
    /// The first of the rows at the end that read like notes.
    pub(super) notes_from: Option<usize>,
    /// Whether it is a sort of file in which a point may well separate thousands.
    pub(super) points_may_group: bool,
    pub(super) is_from_a_stage: bool,
    pub(super) remarks: Vec<String>,
}

/// A column's distinct cells, each with its code, and each row's code.
#[derive(Clone, Default)]
struct Coded {
    known: FxHashMap<String, u32>,
    codes: Vec<u32>,
}

impl Coded {
    fn push(&mut self, cell: String) {
        let next = self.known.len() as u32;
        self.codes.push(*self.known.entry(cell).or_insert(next));
    }

    fn finish(self) -> Values {
        let levels = self.known.into_iter().sorted_by_key(|level| level.1);
        Values::keys(levels.map(|(text, _)| Cell::Text(text)).collect(), self.codes)
    }
}

impl Sheet {
    pub(super) fn from_table(table: Table, wanted: &Wanted<'_>) -> Result<Self> {
        let header = table.fields.iter().map(|field| field.name.clone()).collect_vec();
        refuse_unread(&table, &header, wanted)?;
        if header.iter().any(|name| wanted.runs_across(name)) {
            let cells =
                |row| table.fields.iter().map(|field| field.cell(row).to_string()).collect();
            let rows = (0..table.len()).map(|row| (row as u32 + 1, cells(row)));
            return Self::from_rows(&table.source, (0, header), rows, wanted);
        }
        let positions = wanted.positions(&table.source, &header)?;
        let (rows, is_from_a_stage) = (table.len(), !table.about.is_empty());
        let blank_rows = blank_rows(&table);
        let mut sheet =
            Self { source: table.source, rows, is_from_a_stage, blank_rows, ..Self::default() };
        let columns = table.fields.into_iter().map(|field| Some(field.values));
        sheet.keep(&header, columns, &positions, wanted);
        Ok(sheet)
    }

    /// The sheet whose `header` is on line `line`, followed by `rows`.
    pub(super) fn from_rows(
        source: &str,
        (line, mut written): Line,
        mut rows: impl Iterator<Item = Line>,
        wanted: &Wanted<'_>,
    ) -> Result<Self> {
        let is_filled = |(_, cells): &Line| cells.iter().any(|cell| !cell.is_empty());
        let first_rows = rows.by_ref().filter(is_filled).take(SAMPLE_ROWS).collect_vec();
        let mut remarks = wanted.name_blanks(&mut written, &first_rows);
        remarks.extend(wanted.doubts(&written, &first_rows));
        let header = wanted.stacked(&written);
        let positions = wanted.positions(&format!("{source}:{line}"), &header)?;
        let width = written.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let ours = written.iter().map(|name| wanted.column_under(name)).collect_vec();
        let (across, fixed): (Vec<usize>, Vec<_>) =
            (0..written.len()).partition(|&at| wanted.runs_across(&written[at]));
        let across = across.into_iter().map(|at| (at, wanted.keys_in(&written[at]))).collect_vec();
        let is_kept = |at| wanted.needs_others || positions.iter().any(|found| found.1 == at);
        let mut columns =
            (0..header.len()).map(|at| is_kept(at).then(Coded::default)).collect_vec();

        let mut sheet = Self { source: source.into(), width, ..Self::default() };
        let mut notes = Notes::default();
        for (line, mut cells) in first_rows.into_iter().chain(rows) {
            let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) else { continue };
            if sheet.rows >= MOST_ROWS {
                return Err(too_many_rows(source, MOST_ROWS));
            }
            let placed = cells.iter().enumerate().map(|(at, text)| {
                let column = ours.get(at).copied().flatten();
                let above = column.and(fixed.binary_search(&at).ok());
                let above = above.and_then(|at| columns[at].as_ref()).filter(|_| notes.is_new());
                let is_repeat = above.is_some_and(|above| above.known.contains_key(text));
                Placed {
                    text,
                    header: written.get(at).map_or("", String::as_str),
                    column,
                    is_repeat,
                }
            });
            let placed = placed.collect_vec();
            if sheet.rows > 0 {
                notes.take(&placed, width, sheet.rows, line);
            } else if is_second_header(&placed) {
                continue;
            }
            let length = (last >= width || cells.len() < width).then_some(cells.len());
            cells.resize(written.len(), String::new());
            for spread in across.iter().map(Some).pad_using(1, |_| None) {
                sheet.ragged.extend(length.map(|cells| Ragged { row: sheet.rows, cells }));
                let stacked =
                    spread.map(|(at, keys)| keys.iter().cloned().chain([cells[*at].clone()]));
                let unstacked = fixed.iter().map(|&at| match spread {
                    Some(_) => cells[at].clone(),
                    None => std::mem::take(&mut cells[at]),
                });
                for (column, cell) in
                    columns.iter_mut().zip(unstacked.chain(stacked.into_iter().flatten()))
                {
                    column.iter_mut().zip([cell]).for_each(|(column, cell)| column.push(cell));
                }
                sheet.lines.push(line);
                sheet.rows += 1;
            }
        }
        (sheet.notes_from, sheet.remarks) = (notes.from, [remarks, notes.remarks].concat());
        let columns = columns.into_iter().map(|column| column.map(Coded::finish));
        sheet.keep(&header, columns, &positions, wanted);
        Ok(sheet)
    }

    /// Files each of the `columns` as wanted, or as one of the others.
    fn keep(
        &mut self,
        header: &[String],
        columns: impl Iterator<Item = Option<Values>>,
        positions: &[(String, usize)],
        wanted: &Wanted<'_>,
    ) {
        for (at, values) in columns.enumerate().filter_map(|(at, values)| Some((at, values?))) {
            if wanted.needs_others && wanted.column(&word(&header[at])).is_none() {
                let name =
                    if header[at].is_empty() { (at + 1).to_string() } else { header[at].clone() };
                self.others.push((name, values.clone()));
            }
            if let Some((name, _)) = positions.iter().find(|found| found.1 == at) {
                self.columns.insert(name.clone(), values);
            }
        }
    }

    /// The position of a folder's `row` among the rows of all its files.
    pub(super) fn row_in_folder(&self, row: usize) -> usize {
        // A table that was stacked with `across` has each row's number as its line.
        self.lines.get(row).map_or(row, |&line| line as usize - 1)
    }

    pub(super) fn place(&self, row: usize) -> String {
        if !self.files.is_empty() {
            let (file, row) = part_of(&self.files, self.row_in_folder(row));
            return format!("{}, row {}", self.files[file].1, row + 1);
        }
        match self.lines.get(row) {
            Some(line) => format!("{}:{line}", self.source),
            None => format!("{}, row {}", self.source, row + 1),
        }
    }
}

/// Which of the parts, of these lengths and names, a stacked row is from; and its position there.
pub(super) fn part_of(sources: &[(usize, String)], mut row: usize) -> (usize, usize) {
    let mut part = 0;
    while part + 1 < sources.len() && row >= sources[part].0 {
        (row, part) = (row - sources[part].0, part + 1);
    }
    (part, row)
}

fn blank_rows(table: &Table) -> Vec<usize> {
    let is_blank = |cell: &Cell| match cell {
        Cell::Text(text) => text.is_empty(),
        Cell::Number(number) => number.is_nan(),
        Cell::Integer(_) => false,
    };
    // The keys' levels show at once that most tables have none.
    if !table.fields.iter().filter_map(Field::keys).all(|(levels, _)| levels.iter().any(is_blank)) {
        return vec![];
    }
    let is_blank_row = |&row: &usize| table.fields.iter().all(|field| is_blank(&field.cell(row)));
    (0..table.len()).filter(is_blank_row).collect()
}

/// All the cells of an unread column are alike, so as a key or a filter it would merge its rows.
fn refuse_unread(table: &Table, header: &[String], wanted: &Wanted<'_>) -> Result<()> {
    let header = wanted.stacked(header);
    for (_, at) in wanted.positions(&table.source, &header)? {
        if let Some(what) = table.field(&header[at]).and_then(|field| field.unread) {
            let what = what.words();
            return Err(Faults::at(
                format!("{}: column {}", table.source, header[at]),
                format!(
                    "it holds {what}, which are not read. Write it as text or as plain numbers"
                ),
            ));
        }
    }
    Ok(())
}

/// The run of notes that the rows so far end with.
#[derive(Default)]
struct Notes {
    from: Option<usize>,
    is_below_rule: bool,
    remarks: Vec<String>,
}

impl Notes {
    /// Whether every row above is a record, so that to repeat one of their cells is to be one.
    fn is_new(&self) -> bool {
        self.from.is_none()
    }

    fn take(&mut self, cells: &[Placed<'_>], width: usize, row: usize, line: u32) {
        let text = cells.iter().map(|cell| cell.text).find(|text| !text.is_empty());
        match sort_of(cells, width, self.is_below_rule) {
            Sort::Record if !self.is_new() && is_numbered_note(cells) => {}
            Sort::Record => return *self = Self::default(),
            Sort::Rule => self.is_below_rule = true,
            Sort::Prose if self.is_new() => self.remarks.push(format!(
                "the table was taken to end before line {line}, {}",
                quoted(text.unwrap_or_default())
            )),
            _ if text == Some("Query Parameters:") => self.remarks.push(
                "its CDC WONDER notes, which may filter or pool the rows, were not read; \
                 a cdc-wonder stage reads them"
                    .into(),
            ),
            _ => {}
        }
        self.from.get_or_insert(row);
    }
}

/// The distinct cells of a column as text, and each row's position among them.
pub(super) fn as_text(values: &Values) -> (Vec<String>, Cow<'_, [u32]>) {
    match values {
        Values::Keys { levels, codes } => {
            (levels.iter().map(Cell::to_string).collect(), codes.values()[..].into())
        }
        Values::Numbers(numbers) => {
            let (mut levels, mut known) = (vec![], HashMap::new());
            let codes = numbers.values().iter().map(|&number| {
                *known.entry(number.to_bits()).or_insert_with(|| {
                    levels.push(Cell::Number(number).to_string());
                    levels.len() as u32 - 1
                })
            });
            let codes = codes.collect();
            (levels, codes)
        }
    }
}

/// A cell without its padding, or the quotes that keep a spreadsheet from converting it.
pub(super) fn trim(cell: &str) -> String {
    let padding = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}');
    let cell = cell.trim_matches(padding);
    let unquoted = [("=\"", "\""), ("\"", "\""), ("'", "'"), ("'", "")]
        .iter()
        .find_map(|(open, close)| cell.strip_prefix(open)?.strip_suffix(close));
    unquoted.unwrap_or(cell).trim_matches(padding).into()
}
