//! The raw cells of the columns that are wanted, and how their header row is found.

use std::collections::HashMap;

use itertools::Itertools;

use super::{MOST_ROWS, Mapping, word};
use crate::fault::quoted;
use crate::table::Values;
use crate::{Cell, Faults, Result, Schema, Table, near_miss};

/// How many rows of titles may stand above the header.
pub(super) const TITLE_ROWS: usize = 100;

/// The headers to look for, each with whether it must be there.
pub(super) struct Wanted(Vec<(String, bool)>);

/// The header under which the file has our `column`.
pub(super) fn header_of(column: &str, mapping: &Mapping) -> String {
    word(mapping.columns.get(column).map_or(column, |header| &header.0))
}

impl Wanted {
    pub(super) fn new(schema: &Schema, mapping: &Mapping) -> Self {
        let read = schema.columns.iter().filter(|c| !mapping.constants.contains_key(c.name));
        let columns = read.map(|column| {
            let required = !column.optional || mapping.columns.contains_key(column.name);
            (header_of(column.name, mapping), required)
        });
        let filters = mapping.keep.keys().chain(mapping.drop.keys()).map(|h| (word(h), true));
        Self(filters.chain(columns).unique_by(|wanted| wanted.0.clone()).collect())
    }

    /// How many of the wanted headers are in `row`.
    pub(super) fn score(&self, row: &[String]) -> usize {
        self.0.iter().filter(|wanted| row.iter().any(|cell| word(cell) == wanted.0)).count()
    }

    /// Whether `row` has every header that must be there.
    pub(super) fn met_by(&self, row: &[String]) -> bool {
        self.positions("", row).is_ok()
    }

    /// The position in `row` of each wanted header that is there.
    fn positions(&self, place: &str, row: &[String]) -> Result<Vec<(String, usize)>> {
        let headers: Vec<_> = row.iter().map(|cell| word(cell)).collect();
        let spare = || headers.iter().filter(|h| !self.0.iter().any(|wanted| wanted.0 == **h));
        let (mut faults, mut found) = (Faults::default(), vec![]);
        for (name, required) in &self.0 {
            let problem = match headers.iter().positions(|header| header == name).at_most_one() {
                Ok(Some(position)) => {
                    found.push((name.clone(), position));
                    continue;
                }
                Ok(None) if !required => {
                    match spare().find(|header| is_misspelling(header, name)) {
                        Some(near) => format!(
                            "column {near} looks like {name}. Correct it, or give it an unlike name to have it ignored"
                        ),
                        None => continue,
                    }
                }
                Ok(None) => match near_miss(name, spare().map(String::as_str)) {
                    Some(near) => format!(
                        "there is no column {name}. If {near} is meant, rename it or map it under `columns`"
                    ),
                    None => format!(
                        "there is no column {name} among {}. Add it, or map it under `columns`",
                        headers.iter().take(12).map(|header| quoted(header)).join(", ")
                    ),
                },
                Err(_) => format!("two columns are headed {name}. Remove or rename one"),
            };
            faults.add(Faults::at(place, problem));
        }
        faults.or(found)
    }
}

/// Whether an extra column is so like an optional one that ignoring it would be a silent misread.
fn is_misspelling(header: &str, name: &str) -> bool {
    let slips = match name.len() {
        _ if name.contains(|c: char| c.is_ascii_digit()) => 0,
        ..5 => 0,
        5..10 => 1,
        10.. => 2,
    };
    header.len().abs_diff(name.len()) <= slips && strsim::osa_distance(header, name) <= slips
}

/// A row that has not as many cells as the header.
pub(super) struct Ragged {
    pub(super) row: usize,
    pub(super) cells: usize,
}

#[derive(Default)]
pub(super) struct Sheet {
    pub(super) source: String,
    /// Raw cells by header.
    pub(super) columns: HashMap<String, Values>,
    pub(super) rows: usize,
    /// The line of each row; empty for Parquet.
    pub(super) lines: Vec<u32>,
    pub(super) width: usize,
    pub(super) ragged: Vec<Ragged>,
    /// The first of the rows at the end that read like notes.
    pub(super) notes_from: Option<usize>,
    /// Whether it is a sort of file in which a point may well separate thousands.
    pub(super) points_may_group: bool,
}

impl Sheet {
    pub(super) fn from_table(table: Table, wanted: &Wanted) -> Result<Self> {
        let headers: Vec<_> = table.fields.iter().map(|field| field.name.clone()).collect();
        let positions = wanted.positions(&table.source, &headers)?;
        let rows = table.len();
        let mut all: Vec<_> = table.fields.into_iter().map(|field| Some(field.values)).collect();
        let columns = positions.into_iter().filter_map(|(name, at)| Some((name, all[at].take()?)));
        Ok(Self { source: table.source, columns: columns.collect(), rows, ..Self::default() })
    }

    /// The sheet whose `header` is on line `line`, followed by `rows` with their lines.
    pub(super) fn from_rows(
        source: &str,
        (line, header): (u32, Vec<String>),
        rows: impl Iterator<Item = (u32, Vec<String>)>,
        wanted: &Wanted,
    ) -> Result<Self> {
        let positions = wanted.positions(&format!("{source}:{line}"), &header)?;
        let width = header.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let mut sheet = Self { source: source.into(), width, ..Self::default() };
        let mut columns = vec![(HashMap::<String, u32>::new(), vec![]); positions.len()];
        for (line, mut cells) in rows {
            let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) else { continue };
            if sheet.rows == MOST_ROWS {
                let problem = format!("it has more than {MOST_ROWS} rows. Tabulate it first");
                return Err(Faults::at(source, problem));
            }
            if last >= width || cells.len() < width {
                sheet.ragged.push(Ragged { row: sheet.rows, cells: cells.len() });
            }
            let seen = |at: usize| {
                let column = positions.iter().position(|position| position.1 == at);
                column.is_some_and(|column| columns[column].0.contains_key(&cells[at]))
            };
            let is_note = sheet.rows > 0 && reads_like_a_note(&cells, width, seen);
            sheet.notes_from = is_note.then(|| sheet.notes_from.unwrap_or(sheet.rows));
            for ((_, at), (known, codes)) in positions.iter().zip(&mut columns) {
                let next = known.len() as u32;
                let cell = cells.get_mut(*at).map(std::mem::take).unwrap_or_default();
                codes.push(*known.entry(cell).or_insert(next));
            }
            sheet.lines.push(line);
            sheet.rows += 1;
        }
        for ((name, _), (known, codes)) in positions.into_iter().zip(columns) {
            let levels = known.into_iter().sorted_by_key(|level| level.1).map(|l| Cell::Text(l.0));
            sheet.columns.insert(name, Values::Keys { levels: levels.collect(), codes });
        }
        Ok(sheet)
    }

    pub(super) fn place(&self, row: usize) -> String {
        match self.lines.get(row) {
            Some(line) => format!("{}:{line}", self.source),
            None => format!("{}, row {}", self.source, row + 1),
        }
    }
}

/// Whether a row is prose rather than a record, even a broken one. `seen` says whether the cell
/// at a position repeats one above it.
fn reads_like_a_note(cells: &[String], width: usize, seen: impl Fn(usize) -> bool) -> bool {
    let filled: Vec<_> = cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()).collect();
    let Some(&(at, first)) = filled.first() else { return false };
    let opening = word(first);
    let announced = first.starts_with(['#', '*', '†', '(', '[', '©'])
        || ["note", "source", "footnote"].iter().any(|start| opening.starts_with(start));
    let prose = first.contains([' ', ':']) && first.contains(char::is_alphabetic);
    let has_number = |(_, cell): &(usize, &String)| !cell.contains(char::is_alphabetic);
    let full_record = filled.len() >= width && filled.last().is_some_and(has_number);
    let rule = first.len() > 2 && first.chars().all(|c| "-=_".contains(c));
    let fragment = !filled[1..].iter().any(has_number) && !seen(at);
    (announced && !full_record)
        || rule
        || (prose && fragment && super::parse_age_group(first).is_none())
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
