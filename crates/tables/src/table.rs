//! A table in memory, and row-by-row access to it.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::sync::Arc;

use crate::{Column, Faults, Schema, Unit};

/// The most rows in a user's table, and in one that a stage wrote.
pub(crate) const MOST_ROWS: usize = 30_000_000;
pub(crate) const MOST_WRITTEN_ROWS: usize = 100_000_000;

/// A long table: key columns, then numbers.
///
/// Methods that take a column's name panic if it is absent or of another type. A table that was
/// read against a [`Schema`] has all of that schema's required columns; for others, ask [`Self::has`].
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub(crate) about: String,
    pub(crate) fields: Vec<Field>,
    /// The file or stage table that it was read from, for messages.
    pub(crate) source: String,
    /// The line of each row in that file; empty if it has no lines.
    pub(crate) lines: Vec<u32>,
    /// The single age that the file wrote as open, like `85+`.
    pub(crate) open_age: Option<usize>,
    /// The last year of each period longer than a year, by its first.
    pub(crate) periods: BTreeMap<i32, i32>,
    /// What the reader took for granted, which the user should hear of.
    pub(crate) remarks: Vec<String>,
}

/// One column of a [`Table`].
#[derive(Clone, Debug)]
pub struct Field {
    pub(crate) name: String,
    pub(crate) about: String,
    pub(crate) unit: Option<Unit>,
    pub(crate) overlaps: bool,
    pub(crate) values: Values,
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    /// Each row's position among the distinct `levels`.
    Keys { levels: Vec<Cell>, codes: Vec<u32> },
    /// NaN stands for an empty cell.
    Numbers(Vec<f64>),
}

/// The content of one cell.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Cell {
    /// A year, an age or another whole-number key.
    Integer(i32),
    /// A word.
    Text(String),
    /// A measurement; NaN if there is none.
    Number(f64),
}

impl Cell {
    /// A word.
    pub fn text(word: impl fmt::Display) -> Self {
        Self::Text(word.to_string())
    }
}

impl From<i32> for Cell {
    fn from(key: i32) -> Self {
        Self::Integer(key)
    }
}

impl From<usize> for Cell {
    fn from(key: usize) -> Self {
        Self::Integer(i32::try_from(key).unwrap_or(i32::MAX))
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(key) => write!(f, "{key}"),
            Self::Text(word) => f.write_str(word),
            Self::Number(number) if number.is_nan() => Ok(()),
            // Adding zero turns -0 into 0.
            Self::Number(number) => write!(f, "{}", number + 0.0),
        }
    }
}

impl Field {
    pub(crate) fn of(column: &Column, values: Values) -> Self {
        Self {
            name: column.name.into(),
            about: column.about.into(),
            unit: column.unit(),
            overlaps: column.overlaps,
            values,
        }
    }

    /// Its header.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it means; empty if its file does not say.
    pub fn about(&self) -> &str {
        &self.about
    }

    /// Its unit, if it holds numbers whose unit is known.
    pub fn unit(&self) -> Option<Unit> {
        self.unit
    }

    /// Whether adding up rows across this key would count the same people more than once.
    pub fn overlaps(&self) -> bool {
        self.overlaps
    }

    /// Its distinct values and each row's position among them, if it is a key.
    pub fn keys(&self) -> Option<(&[Cell], &[u32])> {
        match &self.values {
            Values::Keys { levels, codes } => Some((levels, codes)),
            Values::Numbers(_) => None,
        }
    }

    /// Its values, unless it is a key.
    pub fn numbers(&self) -> Option<&[f64]> {
        match &self.values {
            Values::Keys { .. } => None,
            Values::Numbers(numbers) => Some(numbers),
        }
    }

    /// Its content in one row.
    pub fn cell(&self, row: usize) -> Cell {
        match &self.values {
            Values::Keys { levels, codes } => levels[codes[row] as usize].clone(),
            Values::Numbers(numbers) => Cell::Number(numbers[row]),
        }
    }
}

impl Values {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Keys { codes, .. } => codes.len(),
            Self::Numbers(numbers) => numbers.len(),
        }
    }

    pub(crate) fn take(&self, rows: &[usize]) -> Self {
        match self {
            Self::Keys { levels, codes } => Self::Keys {
                levels: levels.clone(),
                codes: rows.iter().map(|&r| codes[r]).collect(),
            },
            Self::Numbers(numbers) => Self::Numbers(rows.iter().map(|&r| numbers[r]).collect()),
        }
    }
}

impl Table {
    /// What one row is; empty if its file does not say.
    pub fn about(&self) -> &str {
        &self.about
    }

    /// The columns.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The column called `name`.
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }

    /// Whether there is a column called `name`.
    pub fn has(&self, name: &str) -> bool {
        self.field(name).is_some()
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.fields.first().map_or(0, |field| field.values.len())
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The rows, which are in key order in a table that was read against a schema.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        (0..self.len()).map(|index| Row { table: self, index })
    }

    /// The distinct words of a key column.
    pub fn words(&self, column: &str) -> Vec<String> {
        self.keys(column).0.iter().map(Cell::to_string).collect()
    }

    /// The distinct values of a whole-number key column.
    pub fn integers(&self, column: &str) -> Vec<i32> {
        self.keys(column).0.iter().map(|level| integer(level, column)).collect()
    }

    /// The values of a number column.
    pub fn numbers(&self, column: &str) -> &[f64] {
        let numbers = self.field(column).and_then(Field::numbers);
        numbers.unwrap_or_else(|| panic!("the table has no number column {column}"))
    }

    pub(crate) fn keys(&self, column: &str) -> (&[Cell], &[u32]) {
        let keys = self.field(column).and_then(Field::keys);
        keys.unwrap_or_else(|| panic!("the table has no key column {column}"))
    }

    /// The last of its single ages, if its file wrote that one as open, like `85+`.
    #[doc(hidden)]
    pub fn open_age(&self) -> Option<usize> {
        self.open_age
    }

    /// The last year of its period that starts in `first`.
    #[doc(hidden)]
    pub fn last_year_from(&self, first: i32) -> i32 {
        self.periods.get(&first).copied().unwrap_or(first)
    }

    /// What the reader took for granted in its files.
    #[doc(hidden)]
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// A fault in the table as a whole.
    pub fn fault(&self, problem: impl fmt::Display) -> Faults {
        Faults::at(&self.source, problem)
    }

    /// The same table, whose faults will name the file that `original` was read from.
    pub fn read_from(self, original: &Self) -> Self {
        Self { source: original.source.clone(), ..self }
    }

    /// The same table, whose faults will name this `source`. It is copied only if they did not.
    #[doc(hidden)]
    pub fn named(mut self: Arc<Self>, source: &str) -> Arc<Self> {
        if self.source != source {
            Arc::make_mut(&mut self).source = source.into();
        }
        self
    }

    /// The rows that `keep` accepts.
    pub fn filter(&self, keep: impl Fn(Row<'_>) -> bool) -> Self {
        let kept: Vec<_> = self.rows().filter(|&row| keep(row)).map(|row| row.index).collect();
        let mut table = self.take(&kept);
        for field in &mut table.fields {
            if let Values::Keys { levels, codes } = &mut field.values {
                drop_unused(levels, codes);
            }
        }
        table
    }

    pub(crate) fn take(&self, rows: &[usize]) -> Self {
        let take = |field: &Field| Field {
            name: field.name.clone(),
            about: field.about.clone(),
            unit: field.unit,
            overlaps: field.overlaps,
            values: field.values.take(rows),
        };
        Self {
            about: self.about.clone(),
            fields: self.fields.iter().map(take).collect(),
            source: self.source.clone(),
            lines: rows.iter().filter_map(|&row| self.lines.get(row).copied()).collect(),
            open_age: self.open_age,
            periods: self.periods.clone(),
            remarks: self.remarks.clone(),
        }
    }

    /// The same table with `change` applied to every value of a number column.
    pub fn map(mut self, column: &str, change: impl Fn(f64) -> f64) -> Self {
        for field in self.fields.iter_mut().filter(|field| field.name == column) {
            if let Values::Numbers(numbers) = &mut field.values {
                numbers.iter_mut().for_each(|number| *number = change(*number));
            }
        }
        self
    }

    /// The same table with each row's number in `column` times its `factor`.
    #[doc(hidden)]
    pub fn scaled(mut self, column: &str, factor: impl Fn(Row<'_>) -> f64) -> Self {
        let scaled = self.rows().zip(self.numbers(column)).map(|(row, own)| own * factor(row));
        self.set(column, Values::Numbers(scaled.collect()));
        self
    }

    /// Gives a `column` other values.
    pub(crate) fn set(&mut self, column: &str, values: Values) {
        if let Some(field) = self.fields.iter_mut().find(|field| field.name == column) {
            field.values = values;
        }
    }

    /// `file:line`, or the file alone where it has no lines.
    pub(crate) fn place(&self, row: usize) -> String {
        match self.lines.get(row) {
            Some(line) => format!("{}:{line}", self.source),
            None => self.source.clone(),
        }
    }
}

pub(crate) fn drop_unused(levels: &mut Vec<Cell>, codes: &mut [u32]) {
    let mut renumbered = vec![None; levels.len()];
    codes.iter().for_each(|&code| renumbered[code as usize] = Some(0));
    renumbered.iter_mut().flatten().zip(0..).for_each(|(slot, code)| *slot = code);
    codes.iter_mut().for_each(|code| *code = renumbered[*code as usize].unwrap_or_default());
    let mut used = renumbered.iter();
    levels.retain(|_| used.next().is_some_and(Option::is_some));
}

fn integer(level: &Cell, column: &str) -> i32 {
    match level {
        Cell::Integer(key) => *key,
        _ => panic!("column {column} does not hold whole numbers"),
    }
}

/// One row of a [`Table`].
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(crate) table: &'a Table,
    pub(crate) index: usize,
}

impl<'a> Row<'a> {
    /// Its position in the table.
    pub fn index(self) -> usize {
        self.index
    }

    /// Its value in a key column.
    pub fn key(self, column: &str) -> &'a Cell {
        let (levels, codes) = self.table.keys(column);
        &levels[codes[self.index] as usize]
    }

    /// Its value in a column of words.
    pub fn text(self, column: &str) -> &'a str {
        match self.key(column) {
            Cell::Text(word) => word,
            _ => panic!("column {column} does not hold words"),
        }
    }

    /// Its value in a whole-number key column.
    pub fn integer(self, column: &str) -> i32 {
        integer(self.key(column), column)
    }

    /// Its value in a number column.
    pub fn number(self, column: &str) -> f64 {
        self.table.numbers(column)[self.index]
    }

    /// Its value in an optional number column, or `absent` if the table lacks that column.
    pub fn number_or(self, column: &str, absent: f64) -> f64 {
        if self.table.has(column) { self.number(column) } else { absent }
    }

    /// A fault in one of its cells.
    pub fn fault(self, column: &str, problem: impl fmt::Display) -> Faults {
        Faults::at(self.table.place(self.index), format_args!("column {column}: {problem}"))
    }

    /// Its key in words, such as `age 3, sex male`.
    pub fn describe(self) -> String {
        let keys = self.table.fields.iter().filter(|field| field.keys().is_some());
        let described = keys.map(|field| format!("{} {}", field.name, field.cell(self.index)));
        described.collect::<Vec<_>>().join(", ")
    }
}

/// Builds a [`Table`] a row at a time.
pub struct Rows {
    table: Table,
    known: Vec<HashMap<String, u32>>,
}

impl Rows {
    /// An empty table with every column of `schema`.
    pub fn new(schema: &Schema) -> Self {
        Self::without(schema, &[])
    }

    /// An empty table with the columns of `schema` except those in `absent`.
    pub fn without(schema: &Schema, absent: &[&str]) -> Self {
        let empty = |column: &Column| match column.unit() {
            Some(_) => Field::of(column, Values::Numbers(vec![])),
            None => Field::of(column, Values::Keys { levels: vec![], codes: vec![] }),
        };
        let present = schema.columns.iter().filter(|column| !absent.contains(&column.name));
        let fields: Vec<_> = present.map(empty).collect();
        let known = vec![HashMap::new(); fields.len()];
        Self { table: Table { about: schema.about.into(), fields, ..Table::default() }, known }
    }

    /// Adds a row. Panics unless it has one cell of the right sort for each column.
    pub fn push(&mut self, cells: impl IntoIterator<Item = Cell>) {
        let columns = self.table.fields.iter_mut().zip(&mut self.known);
        for ((field, known), cell) in itertools::zip_eq(columns, cells) {
            match (&mut field.values, cell) {
                (Values::Numbers(numbers), Cell::Number(number)) => numbers.push(number),
                (Values::Numbers(_), _) => panic!("column {} takes numbers", field.name),
                (Values::Keys { levels, codes }, cell) => {
                    codes.push(*known.entry(cell.to_string()).or_insert_with(|| {
                        levels.push(cell);
                        levels.len() as u32 - 1
                    }));
                }
            }
        }
    }

    /// The table.
    pub fn finish(self) -> Table {
        self.table
    }
}
