//! A table in memory, and row-by-row access to it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use crate::fault::{Problem, Warning};
use crate::field::Values;
use crate::{Cell, Faults, Field};

/// The most rows in a user's table.
pub(crate) const MOST_ROWS: usize = 30_000_000;
/// The most rows in a table that a stage writes.
pub const MOST_WRITTEN_ROWS: usize = 100_000_000;

pub(crate) fn too_many_rows(source: &str, most: usize) -> Faults {
    Faults::at(source, format_args!("it has more than {most} rows. Tabulate it first"))
}

/// A table in long format: key columns, then numbers. The columns are Arrow arrays of one length,
/// so a clone or a [`RecordBatch`](crate::RecordBatch) shares their memory.
///
/// ```
/// use tables::{Column, Mapping, Schema, Table, Type, Unit};
///
/// const PEOPLE: Schema = Schema {
///     about: "Population by age",
///     columns: &[
///         Column::new("age", Type::Age, "age in completed years"),
///         Column::new("population", Type::Number(Unit::People), "residents"),
///     ],
/// };
/// let file = ("people.csv".into(), "age,population\n1,90\n0,100\n".into());
/// let table = tables::read(vec![file], &PEOPLE, &Mapping::default())?;
/// assert_eq!(table.numbers("population"), [100.0, 90.0]);
///
/// let batch = table.to_record_batch();
/// assert_eq!(Table::from_record_batch("a batch", &batch)?.integers("age"), [0, 1]);
/// # Ok::<(), tables::Faults>(())
/// ```
///
/// Methods that take a column's name panic if it is absent or of another type. A table that was
/// read against a [`crate::Schema`] has all of that schema's required columns; for others, ask [`Self::has`].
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
    pub(crate) warnings: Vec<Warning>,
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

    /// The likely mistakes that the reader found in its files.
    #[doc(hidden)]
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// A fault in the table as a whole.
    pub fn fault(&self, problem: impl fmt::Display) -> Faults {
        self.fault_of(problem.to_string().into())
    }

    /// The fault of a table that lacks rows or a column. Either the `edit` would fix it, or else
    /// the change to a `parameter`, which starts in lower case.
    #[doc(hidden)]
    pub fn lacks(
        &self,
        what: impl fmt::Display,
        edit: &str,
        parameter: Option<&'static str>,
    ) -> Faults {
        let (what, edit, parameter) = (what.to_string(), edit.into(), parameter.map(Into::into));
        self.fault_of(Problem::Mismatch {
            what,
            edit,
            parameter,
            is_of_age_range: false,
            needed: None,
        })
    }

    pub(crate) fn fault_of(&self, problem: Problem) -> Faults {
        Faults::of(&self.source, problem).in_table(&self.source)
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
        self.take_with(&kept, Values::without_unused_levels)
    }

    pub(crate) fn take(&self, rows: &[usize]) -> Self {
        self.take_with(rows, |values| values)
    }

    pub(crate) fn take_with(&self, rows: &[usize], finish: fn(Values) -> Values) -> Self {
        let take = |field: &Field| field.with_values(finish(field.values.take(rows)));
        Self {
            lines: rows.iter().filter_map(|&row| self.lines.get(row).copied()).collect(),
            ..self.with_fields(self.fields.iter().map(take).collect())
        }
    }

    /// The same table with only the columns that are `wanted`.
    #[doc(hidden)]
    pub fn select(&self, wanted: &dyn Fn(&str) -> bool) -> Self {
        let fields = self.fields.iter().filter(|field| wanted(&field.name));
        Self { lines: self.lines.clone(), ..self.with_fields(fields.cloned().collect()) }
    }

    /// The same table with these `columns`, in this order. Any that it lacks are left out.
    #[doc(hidden)]
    pub fn pick(&self, columns: &[impl AsRef<str>]) -> Self {
        let fields = columns.iter().filter_map(|name| self.field(name.as_ref()));
        self.with_fields(fields.cloned().collect())
    }

    /// At most its first so many `rows`. Its keys keep all their levels.
    #[doc(hidden)]
    pub fn head(&self, rows: usize) -> Self {
        let head = |field: &Field| field.with_values(field.values.slice(0..rows.min(self.len())));
        self.with_fields(self.fields.iter().map(head).collect())
    }

    /// A table with the same description and source, but other `fields` and no line numbers.
    pub(crate) fn with_fields(&self, fields: Vec<Field>) -> Self {
        Self {
            about: self.about.clone(),
            fields,
            source: self.source.clone(),
            lines: vec![],
            open_age: self.open_age,
            periods: self.periods.clone(),
            remarks: self.remarks.clone(),
            warnings: self.warnings.clone(),
        }
    }

    /// The same table with `change` applied to every value of a number column.
    pub fn map(mut self, column: &str, change: impl Fn(f64) -> f64) -> Self {
        if let Some(numbers) = self.field(column).and_then(Field::numbers) {
            let changed = numbers.iter().map(|&number| change(number)).collect();
            self.set(column, Values::numbers(changed));
        }
        self
    }

    /// The same table with each row's number in `column` times its `factor`.
    #[doc(hidden)]
    pub fn scaled(mut self, column: &str, factor: impl Fn(Row<'_>) -> f64) -> Self {
        let scaled =
            self.rows().zip(self.numbers(column)).map(|(row, number)| number * factor(row));
        self.set(column, Values::numbers(scaled.collect()));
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
        self.fault_of(problem.to_string().into()).in_column(column)
    }

    pub(crate) fn fault_of(self, problem: Problem) -> Faults {
        Faults::of(self.table.place(self.index), problem).in_table(&self.table.source)
    }

    /// Its key in words, such as `age 3, sex male`.
    pub fn describe(self) -> String {
        let keys = self.table.fields.iter().filter(|field| field.keys().is_some());
        let described = keys.map(|field| format!("{} {}", field.name, field.cell(self.index)));
        described.collect::<Vec<_>>().join(", ")
    }
}
