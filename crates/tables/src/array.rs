//! Between long tables and dense arrays.

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use demography::AgeGroup;
use itertools::{Either, Itertools};
use ndarray::{Array, Dim, Dimension, IntoDimension};

use crate::fault::Problem;
use crate::field::Values;
use crate::levels::Levels;
use crate::placing::{Placing, Spans};
use crate::{Cell, Faults, Field, Result, Row, Schema, Table, Unit};

/// The most cells that one array may have.
const MOST_CELLS: usize = 100_000_000;

/// One dimension of an array: a key column, and its values in order.
#[derive(Clone, Debug)]
pub struct Axis {
    column: &'static str,
    levels: Vec<Cell>,
    ignores_others: bool,
    alias: Option<(String, Range<usize>)>,
    implied: Vec<(&'static str, Vec<Cell>)>,
}

impl Axis {
    /// An axis of words.
    pub fn words(column: &'static str, words: impl IntoIterator<Item: Display>) -> Self {
        Self::new(column, words.into_iter().map(Cell::text).collect())
    }

    /// An axis of whole numbers.
    pub fn integers(column: &'static str, keys: impl IntoIterator<Item: Into<Cell>>) -> Self {
        Self::new(column, keys.into_iter().map(Into::into).collect())
    }

    /// Single ages.
    pub fn ages(ages: RangeInclusive<usize>) -> Self {
        Self::integers("age", ages)
    }

    /// Years. A table may hold other years besides.
    pub fn years(years: impl IntoIterator<Item = i32>) -> Self {
        Self::integers("year", years).ignoring_others()
    }

    fn new(column: &'static str, levels: Vec<Cell>) -> Self {
        Self { column, levels, ignores_others: false, alias: None, implied: vec![] }
    }

    /// The same axis over another column.
    pub fn named(&self, column: &'static str) -> Self {
        Self { column, ..self.clone() }
    }

    /// The same axis, skipping rows that are not on it instead of refusing them.
    pub fn ignoring_others(self) -> Self {
        Self { ignores_others: true, ..self }
    }

    /// The same axis, on which a row for `word` gives its value to each of `positions`.
    pub fn with_alias(self, word: impl Display, positions: Range<usize>) -> Self {
        Self { alias: Some((word.to_string(), positions)), ..self }
    }

    /// The same axis, each of whose values settles that of another `column` in a grid.
    pub fn implying(
        mut self,
        column: &'static str,
        words: impl IntoIterator<Item: Display>,
    ) -> Self {
        self.implied.push((column, words.into_iter().map(Cell::text).collect()));
        self
    }

    /// The values that it gives `column`, if any, from first position to last.
    fn values_of(&self, column: &str) -> Option<&[Cell]> {
        let implied = self.implied.iter().find(|implied| implied.0 == column);
        implied.map(|implied| &implied.1[..]).or((self.column == column).then_some(&self.levels))
    }

    /// The name of its column.
    #[doc(hidden)]
    pub fn column(&self) -> &'static str {
        self.column
    }

    /// Its values.
    pub fn levels(&self) -> &[Cell] {
        &self.levels
    }

    /// The number of its values.
    #[expect(clippy::len_without_is_empty, reason = "no caller asks")]
    pub fn len(&self) -> usize {
        self.levels.len()
    }

    /// The position of the value that prints as `level`.
    pub fn position(&self, level: impl Display) -> Option<usize> {
        let level = level.to_string();
        self.levels.iter().position(|other| other.to_string() == level)
    }

    fn stranger(&self, level: &Cell) -> Problem {
        let what = format!("{level} is not among those in use ({})", list(self.levels.iter()));
        if self.column != "age" {
            return Problem::mismatch(what, "Correct or remove its rows");
        }
        // Removing its rows is no fix: the age before it would pass for the open one.
        let edit = "Give this input the same ages as the others".into();
        Problem::Mismatch { what, edit, parameter: None, is_of_age_range: true, needed: None }
    }

    /// The positions that each of a table's `levels` stands for.
    fn positions(&self, levels: &[Cell]) -> Vec<Range<usize>> {
        let numbered = self.levels.iter().enumerate().rev();
        let known: HashMap<_, _> =
            numbered.filter_map(|(at, level)| Some((identity(level)?, at))).collect();
        let span = |level| match identity(level).and_then(|level| known.get(&level)) {
            Some(&position) => position..position + 1,
            None => self.several(level),
        };
        levels.iter().map(span).collect()
    }

    /// The positions of a `level` that is an alias or a group of ages.
    fn several(&self, level: &Cell) -> Range<usize> {
        let Cell::Text(word) = level else { return 0..0 };
        if let Some((_, positions)) = self.alias.as_ref().filter(|alias| alias.0 == *word) {
            return positions.clone();
        }
        let Some(group) = AgeGroup::from_word(word) else { return 0..0 };
        let inside =
            |level: &Cell| matches!(level, Cell::Integer(age) if group.contains(*age as usize));
        let first = self.levels.iter().position(inside).unwrap_or_default();
        first..first + self.levels.iter().filter(|level| inside(level)).count()
    }
}

/// What tells a key from the others.
fn identity(level: &Cell) -> Option<Either<i32, &str>> {
    match level {
        Cell::Integer(key) => Some(Either::Left(*key)),
        Cell::Text(word) => Some(Either::Right(word)),
        Cell::Number(_) => None,
    }
}

/// Some values for a message: `0 to 4, 7` or `a, b, c`.
fn list<'a>(levels: impl Iterator<Item = &'a Cell>) -> String {
    let runs = levels.map(|level| (level, level)).coalesce(|run, next| match (run.1, next.0) {
        (Cell::Integer(a), Cell::Integer(b)) if a + 1 == *b => Ok((run.0, next.0)),
        _ => Err((run, next)),
    });
    let mut runs = runs.map(|(a, b)| if a == b { a.to_string() } else { format!("{a} to {b}") });
    let shown = runs.by_ref().take(8).join(", ");
    if runs.next().is_some() { format!("{shown}, …") } else { shown }
}

#[derive(Clone, Copy, PartialEq)]
enum Filling {
    Complete,
    Sparse,
    Summed,
}

impl Row<'_> {
    /// Its position on `axis`.
    pub fn position(self, axis: &Axis) -> Result<usize> {
        let level = self.key(axis.column);
        axis.levels
            .iter()
            .position(|other| other == level)
            .ok_or_else(|| self.fault_of(axis.stranger(level)).in_column(axis.column))
    }
}

type Shape<const N: usize> = Dim<[usize; N]>;

impl Table {
    /// The table with a row for every combination of `axes`, the last varying fastest. `values`
    /// are the schema's number columns in that order. Columns not given are left out.
    pub fn grid(
        schema: &Schema,
        axes: &[&Axis],
        values: impl IntoIterator<Item: IntoIterator<Item = f64>>,
    ) -> Self {
        let rows: usize = axes.iter().map(|axis| axis.levels.len()).product();
        let mut values = values.into_iter();
        let fields = schema.columns.iter().filter_map(|column| {
            if column.unit().is_some() {
                let numbers = Vec::from_iter(values.next()?);
                assert_eq!(numbers.len(), rows, "column {} does not fill the grid", column.name);
                return Some(Field::of(column, Values::numbers(numbers)));
            }
            let (at, cells) = axes
                .iter()
                .enumerate()
                .find_map(|(at, axis)| Some((at, axis.values_of(column.name)?)))?;
            let run: usize = axes[at + 1..].iter().map(|axis| axis.levels.len()).product();
            let (mut levels, mut cycle) =
                (Levels::default(), Vec::with_capacity(cells.len() * run));
            cells.iter().for_each(|cell| cycle.resize(cycle.len() + run, levels.code_of(cell)));
            let codes = cycle.repeat(rows.checked_div(cycle.len()).unwrap_or_default());
            Some(Field::of(column, Values::keys(levels.finish(), codes)))
        });
        Self { about: schema.about.into(), fields: fields.collect(), ..Self::default() }
    }

    /// The `value` column laid out along `axes`. Every cell must have exactly one row.
    ///
    /// A rate or a share is repeated along an axis whose column the table lacks, and across the
    /// ages of an age group. A count never is.
    pub fn array<const N: usize>(
        &self,
        value: &str,
        axes: [&Axis; N],
    ) -> Result<Array<f64, Shape<N>>>
    where
        Shape<N>: Dimension,
        [usize; N]: IntoDimension<Dim = Shape<N>>,
    {
        self.shaped(value, axes, Filling::Complete)
    }

    /// The same in one run, for more axes than an array can have.
    #[doc(hidden)]
    pub fn cells(&self, value: &str, axes: &[&Axis]) -> Result<Vec<f64>> {
        self.fill(value, axes, Filling::Complete)
    }

    /// The same, with 0 in cells that have no row.
    pub fn sparse<const N: usize>(
        &self,
        value: &str,
        axes: [&Axis; N],
    ) -> Result<Array<f64, Shape<N>>>
    where
        Shape<N>: Dimension,
        [usize; N]: IntoDimension<Dim = Shape<N>>,
    {
        self.shaped(value, axes, Filling::Sparse)
    }

    /// The `value` column added up within each cell of `axes`.
    pub fn sums<const N: usize>(
        &self,
        value: &str,
        axes: [&Axis; N],
    ) -> Result<Array<f64, Shape<N>>>
    where
        Shape<N>: Dimension,
        [usize; N]: IntoDimension<Dim = Shape<N>>,
    {
        self.shaped(value, axes, Filling::Summed)
    }

    fn shaped<const N: usize>(
        &self,
        value: &str,
        axes: [&Axis; N],
        filling: Filling,
    ) -> Result<Array<f64, Shape<N>>>
    where
        Shape<N>: Dimension,
        [usize; N]: IntoDimension<Dim = Shape<N>>,
    {
        let cells = self.fill(value, &axes, filling)?;
        Array::from_shape_vec(axes.map(|axis| axis.levels.len()), cells).map_err(|e| self.fault(e))
    }

    fn fill(&self, value: &str, axes: &[&Axis], filling: Filling) -> Result<Vec<f64>> {
        let size = axes.iter().try_fold(1_usize, |size, axis| size.checked_mul(axis.levels.len()));
        let Some(size) = size.filter(|&size| size <= MOST_CELLS) else {
            return Err(self.fault(format_args!(
                "its keys make more than {MOST_CELLS} combinations. Use fewer groups or years"
            )));
        };
        let Some(numbers) = self.field(value).and_then(Field::numbers) else {
            return Err(self.missing_column(value));
        };
        let repeatable = !self.field(value).and_then(Field::unit).is_some_and(Unit::is_count);
        let mut faults = Faults::default();
        let spans: Vec<_> =
            axes.iter().map(|axis| self.spans(axis, filling, repeatable, &mut faults)).collect();
        faults.clone().or(())?;

        let placing = Placing::new(axes.iter().map(|axis| axis.len()).zip(spans), numbers.len());
        let (mut cells, mut filled, mut twice) = (vec![0.0; size], vec![false; size], vec![]);
        placing.for_each(|row, cell| {
            if filled[cell] && filling != Filling::Summed {
                twice.push(row);
            }
            cells[cell] += numbers[row];
            filled[cell] = true;
        });

        faults.add_alike(twice.into_iter().dedup().map(|index| {
            let row = Row { table: self, index };
            let by = axes.iter().map(|axis| axis.column).join(", ");
            let what = format!("{} overlaps another row", row.describe());
            row.fault_of(Problem::mismatch(what, format!("Keep one row for each {by}")))
        }));
        if filling == Filling::Complete && filled.contains(&false) {
            let missing = filled.iter().positions(|filled| !filled);
            faults.add_alike(missing.map(|cell| self.missing(cell, axes)));
        }
        faults.or(cells)
    }

    /// Where each level of the table falls on `axis`, and each row's level.
    fn spans(
        &self,
        axis: &Axis,
        filling: Filling,
        repeatable: bool,
        faults: &mut Faults,
    ) -> Spans<'_> {
        let column = axis.column;
        let Some((levels, codes)) = self.field(column).and_then(Field::keys) else {
            if !repeatable && axis.levels.len() > 1 {
                faults.add(self.missing_column(column));
            }
            return (vec![], None);
        };
        let spans = axis.positions(levels);
        faults.add_alike(spans.iter().zip(0..).filter_map(|(span, code)| {
            let level = &levels[code as usize];
            let problem = if span.is_empty() && !axis.ignores_others {
                axis.stranger(level)
            } else if span.len() > 1 && !repeatable {
                Problem::mismatch(
                    format!("a count for {level} cannot be split"),
                    "Give a row for each of its parts",
                )
            } else {
                return None;
            };
            let index = codes.iter().position(|&other| other == code)?;
            Some(Row { table: self, index }.fault_of(problem).in_column(column))
        }));
        let mut covered = vec![false; axis.levels.len()];
        spans.iter().for_each(|span| covered[span.clone()].fill(true));
        let absent = covered.iter().positions(|covered| !covered).collect_vec();
        if filling == Filling::Complete && !absent.is_empty() {
            let are_ends = column == "age"
                && covered.iter().dedup().filter(|&&is_covered| is_covered).count() == 1;
            let starts_at_one =
                are_ends && axis.levels[0] == 0.into() && covered.starts_with(&[false, true]);
            let edit = if starts_at_one {
                "Add them. If the ages are numbered from 1, set `add: { age: -1 }` beside the input's `file`. If they are codes for groups, recode them with `age_codes` or `values`"
            } else {
                "Add them"
            };
            let absent = list(absent.iter().map(|&position| &axis.levels[position]));
            let problem = Problem::Mismatch {
                what: format!("there are no rows for {absent}"),
                edit: edit.into(),
                parameter: None,
                is_of_age_range: are_ends,
                needed: (!starts_at_one).then(|| list(axis.levels.iter())),
            };
            faults.add(self.fault_of(problem).in_column(column));
        }
        (spans, Some(codes))
    }

    fn missing(&self, mut cell: usize, axes: &[&Axis]) -> Faults {
        let mut key = vec![];
        for axis in axes.iter().rev() {
            if self.has(axis.column) {
                key.push(format!("{} {}", axis.column, axis.levels[cell % axis.levels.len()]));
            }
            cell /= axis.levels.len();
        }
        let key = key.iter().rev().join(", ");
        let counts = self
            .fields
            .iter()
            .filter_map(Field::unit)
            .any(|unit| unit.is_count() || unit == Unit::Share);
        let even = if counts { ", even if its value is 0" } else { "" };
        self.fault_of(Problem::mismatch(
            format!("there is no row for {key}"),
            format!("Add one{even}"),
        ))
    }

    fn missing_column(&self, column: &str) -> Faults {
        self.fault_of(Problem::mismatch(format!("there is no column {column}"), "Add it"))
    }
}
