//! Rows for people or for programs.

use itertools::Itertools;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};
use tables::{Cell, Table, inert};

/// How to print a [`Listing`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Aligned columns, with rounded numbers.
    Table,
    /// CSV, with every digit.
    Csv,
    /// A JSON array of objects, with every digit.
    Json,
}

/// A header and rows.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<Cell>>,
    /// Each column's decimals for people, where they are not to be chosen from its values.
    decimals: Vec<Option<usize>>,
    /// The column from which text is numbers that were printed already.
    first_number: Option<usize>,
    /// Whether its headings take two lines where one would be wider than a terminal.
    folds: bool,
}

const TERMINAL_WIDTH: usize = 80;

/// A listing as people see it.
#[derive(Serialize)]
pub(crate) struct Shown {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    is_number: Vec<bool>,
}

impl Listing {
    /// No rows yet.
    pub fn new(header: impl IntoIterator<Item: ToString>) -> Self {
        Self {
            header: header.into_iter().map(|name| name.to_string()).collect(),
            ..Self::default()
        }
    }

    /// The same, showing this many decimals in each of its last columns.
    pub fn with_decimals(mut self, decimals: impl IntoIterator<Item = usize>) -> Self {
        let given = decimals.into_iter().map(Some).collect_vec();
        self.decimals = [vec![None; self.header.len().saturating_sub(given.len())], given].concat();
        self
    }

    /// The same, with every column after the first aligned as numbers are.
    pub(crate) fn right_aligned(self) -> Self {
        self.with_numbers_from(1)
    }

    /// The same, with this `column` and those after it aligned as numbers are.
    pub(crate) fn with_numbers_from(self, column: usize) -> Self {
        Self { first_number: Some(column), ..self }
    }

    /// The same, with headings on two lines if it would otherwise not fit a terminal.
    pub(crate) fn folding(self) -> Self {
        Self { folds: true, ..self }
    }

    /// Adds a row.
    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.rows.push(row.into_iter().collect());
    }

    /// Adds the rows of a `part` of a table, and takes its columns as the header.
    pub(crate) fn append(&mut self, part: &Table) {
        self.header = part.fields().iter().map(|field| field.name().into()).collect();
        for row in 0..part.len() {
            self.push(part.fields().iter().map(|field| field.cell(row)));
        }
    }

    /// The listing as text that ends in a newline.
    pub fn render(&self, format: Format) -> String {
        match format {
            Format::Table => {
                let shown = self.shown();
                let text = shown.aligned();
                let is_wide = text.lines().any(|line| line.chars().count() > TERMINAL_WIDTH);
                if self.folds && is_wide { shown.folded().aligned() } else { text }
            }
            Format::Csv => {
                let cell = |cell: &Cell| {
                    if let Cell::Text(text) = cell {
                        inert(text).into_owned()
                    } else {
                        cell.to_string()
                    }
                };
                let rows = self.rows.iter().map(|row| row.iter().map(cell).join(","));
                std::iter::once(self.header.iter().map(|name| inert(name)).join(","))
                    .chain(rows)
                    .map(|line| line + "\n")
                    .collect()
            }
            Format::Json => format!("{:#}\n", json!(self)),
        }
    }

    /// The decimals of a column: none for large numbers, more as they get smaller.
    pub(crate) fn decimals(&self, column: usize) -> usize {
        let numbers = self.rows.iter().filter_map(|row| {
            if let Cell::Number(number) = row[column] { Some(number.abs()) } else { None }
        });
        let numbers = numbers.filter(|number| number.is_finite()).collect_vec();
        let largest = numbers.iter().copied().fold(0.0, f64::max);
        // Fixed decimals give way where they would round a whole column to zeros.
        let shows =
            |&decimals: &usize| largest < 1e-6 || largest * 10_f64.powi(decimals as i32) >= 1.0;
        let fixed = self.decimals.get(column).copied().flatten();
        fixed.map(|least| (least..).find(shows).unwrap_or(least)).unwrap_or_else(|| match largest {
            _ if numbers.iter().all(|number| number.fract() == 0.0) => 0,
            10_000.0.. => 0,
            10.0.. => 2,
            1.0.. => 4,
            _ => 6,
        })
    }

    /// The decimals of one `number` in a column that has `usual` ones. Where each row is of its own
    /// measure, rates stand among counts.
    pub(crate) fn decimals_of(&self, number: f64, usual: usize) -> usize {
        let is_mixed = usual == 0 && self.header.iter().any(|name| name == "measure");
        if is_mixed && number.abs() < 1000.0 && number.fract() != 0.0 { 2 } else { usual }
    }

    pub(crate) fn shown(&self) -> Shown {
        let columns = 0..self.header.len();
        let decimals = columns.clone().map(|column| self.decimals(column)).collect_vec();
        let is_year = |column: usize| self.header[column].ends_with("year");
        let show = |(column, cell): (usize, &Cell)| match cell {
            Cell::Number(number) if !is_year(column) => {
                grouped(*number, self.decimals_of(*number, decimals[column]))
            }
            // A file's own text must not be able to steer the terminal.
            other => other.to_string().replace(char::is_control, " "),
        };
        Shown {
            header: self.header.iter().map(|name| name.replace(char::is_control, " ")).collect(),
            rows: self.rows.iter().map(|row| row.iter().enumerate().map(show).collect()).collect(),
            is_number: columns
                .map(|column| {
                    self.first_number.is_some_and(|first| column >= first)
                        || self.rows.iter().any(|row| !matches!(row[column], Cell::Text(_)))
                })
                .collect(),
        }
    }
}

/// An array with an object for each row.
impl Serialize for Listing {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let object = |row: &Vec<Cell>| {
            self.header.iter().cloned().zip(row.iter().map(to_json)).collect::<Map<_, _>>()
        };
        serializer.collect_seq(self.rows.iter().map(object))
    }
}

impl Shown {
    /// The same, with each heading broken at the space nearest its middle.
    fn folded(mut self) -> Self {
        let halves = self.header.iter().map(|heading| {
            let spaces = heading.match_indices(' ').map(|(at, _)| at);
            let at = spaces.min_by_key(|at| (2 * at + 1).abs_diff(heading.len()));
            at.map_or((String::new(), heading.clone()), |at| {
                (heading[..at].into(), heading[at + 1..].into())
            })
        });
        let (upper, lower) = halves.unzip();
        self.header = upper;
        self.rows.insert(0, lower);
        self
    }

    fn aligned(&self) -> String {
        let lines = || std::iter::once(&self.header).chain(&self.rows);
        let widths = (0..self.header.len())
            .map(|column| {
                lines().map(|line| line[column].chars().count()).max().unwrap_or_default()
            })
            .collect_vec();
        let pad = |(text, (&width, &right)): (&String, (&usize, &bool))| {
            if right { format!("{text:>width$}") } else { format!("{text:<width$}") }
        };
        lines()
            .map(|line| {
                line.iter()
                    .zip(widths.iter().zip(&self.is_number))
                    .map(pad)
                    .join("  ")
                    .trim_end()
                    .to_owned()
                    + "\n"
            })
            .collect()
    }
}

pub(crate) fn to_json(cell: &Cell) -> Value {
    match cell {
        Cell::Integer(key) => json!(key),
        Cell::Text(text) => json!(text),
        Cell::Number(number) => json!(number),
    }
}

/// A number with commas between its thousands; empty for NaN.
pub(crate) fn grouped(number: f64, decimals: usize) -> String {
    if number.is_nan() {
        return String::new();
    }
    let digits = format!("{:.decimals$}", number.abs());
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let groups = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).join(",");
    let is_negative = number < 0.0 && digits.contains(|digit| ('1'..='9').contains(&digit));
    format!("{}{groups}{fraction}", if is_negative { "-" } else { "" })
}

/// A name as a heading would have it.
pub(crate) fn in_words(name: &str) -> String {
    let phrases = [
        ("non_hispanic", "non-Hispanic"),
        ("foreign_born", "foreign-born"),
        ("white_api", "White/API"),
        ("black_aian", "Black/AIAN"),
        ("sub_saharan", "sub-Saharan"),
    ];
    let name = phrases.iter().fold(name.to_owned(), |name, (from, to)| name.replace(from, to));
    let proper = "hispanic white black asian africa america asia canada caribbean east europe latin mexico near north oceania pacific puerto rico spanish";
    let mut words = name.split('_').enumerate().map(|(at, word)| match word {
        "aian" | "api" | "nhpi" => word.to_uppercase(),
        _ if at == 0 || proper.split(' ').any(|name| name == word) => {
            word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect()
        }
        _ => word.to_owned(),
    });
    words.join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_fold_only_when_a_terminal_is_too_narrow() {
        let shown = |name: &str| {
            let mut listing = Listing::new(["series", "foreign born in 2100 (%)"]).folding();
            listing.push([Cell::text(name), 20.into()]);
            listing.render(Format::Table)
        };
        assert!(shown(&"x".repeat(54)).starts_with("series"));
        let folded = shown(&"x".repeat(55));
        let lines = folded.lines().map(|line| line.split_whitespace().join(" ")).collect_vec();
        assert_eq!(lines[..2], ["foreign born", "series in 2100 (%)"]);
    }

    #[test]
    fn numbers_and_names_read_well() {
        assert_eq!(
            [grouped(-1234567.891, 1), grouped(-0.004, 2), grouped(999.6, 0)],
            ["-1,234,567.9", "0.00", "1,000"]
        );
        assert_eq!(in_words("foreign_born_non_hispanic_api"), "Foreign-born non-Hispanic API");
    }
}
