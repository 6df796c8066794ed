//! Compares two tables cell by cell. Tables that are in order of year are read a year at a time.

use std::f64::consts::LN_10;
use std::fmt;

use demography::math::ln;
use itertools::{EitherOrBoth, Itertools, izip};
use serde::Serialize;
use serde_json::{Map, Value, json};
use tables::raw::TableReader;
use tables::{Cell, Column, Field, Table, Type, Unit};

use crate::listing::grouped;
use crate::sums::{Key, Sums, cells_of};
use crate::{Format, Listing, Result};

const MOST_CELLS_SHOWN: usize = 8;

/// How far two numbers may be apart and still count as the same.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tolerance {
    /// In the numbers' own unit.
    pub absolute: f64,
    /// As a share of the larger.
    pub relative: f64,
}

impl Tolerance {
    pub(crate) fn is_none(self) -> bool {
        self.absolute == 0.0 && self.relative == 0.0
    }

    fn allows(self, old: f64, new: f64) -> bool {
        old == new
            || (old.is_nan() && new.is_nan())
            || (new - old).abs() <= self.absolute.max(self.relative * old.abs().max(new.abs()))
    }
}

/// How two tables differ. Rows are matched on the keys that both have, and counts are summed over
/// any other keys.
#[derive(Clone, Debug, Default, Serialize)]
pub struct TableDiff {
    /// The keys that both have.
    pub keys: Vec<String>,
    /// The columns that only one has.
    pub unshared_columns: Vec<String>,
    /// Whether a key repeats where its rows cannot be added up. If so, nothing was compared.
    pub is_unmatchable: bool,
    /// The number of cells that both have.
    pub cells: usize,
    /// How many of those differ by more than the tolerance.
    pub changed_cells: usize,
    /// The number of rows that only the first has, and that only the second has.
    pub unmatched_rows: [usize; 2],
    /// The largest changes, in descending order.
    pub largest: Vec<CellChange>,
    /// The first few of the unmatched rows, each as its columns and their values.
    pub unmatched: [Vec<Map<String, Value>>; 2],
    /// How many of the unshared columns, which come first, are the first table's.
    #[serde(skip)]
    pub(crate) unshared_in_first: usize,
    /// How many changes and unmatched rows are kept.
    #[serde(skip)]
    most_kept: usize,
}

/// One cell that differs.
#[derive(Clone, Debug, Serialize)]
pub struct CellChange {
    /// The value of each of the shared keys.
    pub key: Vec<String>,
    /// Its column.
    pub column: String,
    /// Its value in the first table.
    pub from: f64,
    /// Its value in the second.
    pub to: f64,
}

impl TableDiff {
    pub(crate) fn of(tables: [&TableReader; 2], tolerance: Tolerance) -> Result<Self> {
        Self::keeping(MOST_CELLS_SHOWN, tables, tolerance)
    }

    /// Of two versions of a user's table, with every change.
    pub(crate) fn of_inputs(old: Table, new: Table) -> Result<Self> {
        Self::keeping(
            usize::MAX,
            [&with_periods(old).into(), &with_periods(new).into()],
            Tolerance::default(),
        )
    }

    fn keeping(most_kept: usize, tables: [&TableReader; 2], tolerance: Tolerance) -> Result<Self> {
        let [a, b] = tables.map(TableReader::header);
        let is_key = |field: &Field| field.keys().is_some();
        let shared = a.fields().iter().filter(|field| {
            b.field(field.name()).is_some_and(|other| is_key(other) == is_key(field))
        });
        let (keys, columns): (Vec<_>, Vec<_>) = shared.partition(|field| is_key(field));
        let [keys, columns] = [keys, columns]
            .map(|fields| fields.iter().map(|field| field.name().to_owned()).collect_vec());
        let names = a.fields().iter().chain(b.fields()).map(|field| field.name().to_owned());
        let unshared = names
            .filter(|name| !keys.contains(name) && !columns.contains(name))
            .unique()
            .collect_vec();
        let unshared_in_first = unshared.iter().filter(|name| a.has(name)).count();
        let mut diff = Self {
            keys,
            unshared_columns: unshared,
            unshared_in_first,
            most_kept,
            ..Self::default()
        };

        if diff.keys.iter().any(|key| key == "year")
            && is_by_year(tables[0])?
            && is_by_year(tables[1])?
        {
            let [old, new] = tables.map(|table| table.runs("year", &|_| true));
            let year =
                |rows: &tables::Result<Table>| rows.as_ref().ok().map(|rows| rows.integers("year"));
            for pair in old.merge_join_by(new, |old, new| year(old).cmp(&year(new))) {
                let (old, new) = pair.left_and_right();
                let [old, new] = [old.transpose()?, new.transpose()?];
                diff.add(
                    [&old.unwrap_or_else(|| a.head(0)), &new.unwrap_or_else(|| b.head(0))],
                    &columns,
                    tolerance,
                );
            }
        } else {
            let [old, new] = [tables[0].read(&|_| true)?, tables[1].read(&|_| true)?];
            diff.add([&old, &new], &columns, tolerance);
        }
        Ok(diff)
    }

    /// Whether the tables differ in any way.
    pub fn differs(&self) -> bool {
        self.is_unmatchable
            || self.changed_cells > 0
            || self.unmatched_rows != [0, 0]
            || !self.unshared_columns.is_empty()
    }

    /// How many cells, rows and columns differ, in words.
    pub(crate) fn summary(&self) -> String {
        let (unshared, count) =
            (self.unshared_columns.join(", "), |count| grouped(count as f64, 0));
        if self.is_unmatchable {
            return format!(
                "their rows cannot be matched, as their keys differ ({unshared}) or repeat"
            );
        }
        let mut summary = match self.cells {
            0 => "they have no cell in common".into(),
            cells => format!("{} of {} cells differ", count(self.changed_cells), count(cells)),
        };
        if self.unmatched_rows != [0, 0] {
            let [first, second] = self.unmatched_rows.map(count);
            summary += &format!("; rows only in the first: {first}; only in the second: {second}");
        }
        if !unshared.is_empty() {
            summary += &format!("; only one has {unshared}");
        }
        summary
    }

    /// A row for each of its first so many `cells`.
    pub(crate) fn listing(&self, cells: usize) -> Listing {
        let keys = self.keys.iter().map(String::as_str);
        let mut listing = Listing::new(keys.chain(["column", "from", "to", "change"]));
        for change @ CellChange { key, column, .. } in self.largest.iter().take(cells) {
            listing.push(key.iter().chain([column]).chain(&change.shown()).map(Cell::text));
        }
        listing.with_numbers_from(self.keys.len() + 1)
    }

    /// Compares the `columns` of a part of each table. No other part has any of their rows' keys.
    fn add(&mut self, parts: [&Table; 2], columns: &[String], tolerance: Tolerance) {
        let key = |name: &String| {
            let levels = parts.iter().flat_map(|part| part.words(name)).sorted().dedup();
            Key { name: name.clone(), levels: levels.map(Cell::Text).collect() }
        };
        let keys = self.keys.iter().map(key).collect_vec();
        let [old, new] = parts.map(|part| {
            let mut sums = Sums::new(&keys, columns);
            sums.add(part);
            let is_count =
                |name: &String| part.field(name).and_then(Field::unit).is_some_and(Unit::is_count);
            self.is_unmatchable |= sums.has_added() && !columns.iter().all(is_count);
            sums
        });

        let key_of = |group| cells_of(&keys, group).map(|cell| cell.to_string()).collect();
        let mut changes = vec![];
        for pair in old.sorted().merge_join_by(new.sorted(), |(old, _), (new, _)| old.cmp(new)) {
            let EitherOrBoth::Both((group, old), (_, new)) = pair else {
                let side = usize::from(pair.is_right());
                self.unmatched_rows[side] += 1;
                if self.unmatched[side].len() < self.most_kept {
                    let (group, numbers) = pair.into_left();
                    let key = cells_of(&keys, group).map(|cell| json!(cell.to_string()));
                    let values = key.chain(numbers.iter().map(|number| json!(number)));
                    self.unmatched[side]
                        .push(self.keys.iter().chain(columns).cloned().zip(values).collect());
                }
                continue;
            };
            self.cells += columns.len();
            let cells =
                izip!(columns, old, new).filter(|&(_, &old, &new)| !tolerance.allows(old, new));
            changes.extend(
                cells.map(|(column, &from, &to)| {
                    (size_of_change(from, to), group, column, from, to)
                }),
            );
        }
        self.changed_cells += changes.len();
        let most_kept = self.most_kept.min(changes.len());
        let largest =
            changes.into_iter().k_largest_by(most_kept, |(a, ..), (b, ..)| a.total_cmp(b));
        self.largest.extend(largest.map(|(_, group, column, from, to)| CellChange {
            key: key_of(group),
            column: column.clone(),
            from,
            to,
        }));
        self.largest
            .sort_by(|a, b| size_of_change(b.from, b.to).total_cmp(&size_of_change(a.from, a.to)));
        self.largest.truncate(self.most_kept);
    }
}

impl CellChange {
    /// Its two values and their difference, with the digits that tell them apart. A column can hold
    /// both millions and factors, so each row has its own decimals.
    fn shown(&self) -> [String; 3] {
        let values = [self.from, self.to, self.to - self.from];
        let needed = |(value, digits): (f64, f64)| digits - 1.0 - (ln(value.abs()) / LN_10).floor();
        let needed = izip!(values, [6.0, 6.0, 3.0]).map(needed).filter(|count| count.is_finite());
        let decimals = needed.fold(0.0, f64::max).min(17.0) as usize;
        let shown = |value: f64| match grouped(value, decimals) {
            _ if value.is_infinite() => "baseline".into(),
            text if decimals == 0 => text,
            text => text.trim_end_matches('0').trim_end_matches('.').into(),
        };
        let [from, to, change] = values;
        [shown(from), shown(to), if change.is_finite() { shown(change) } else { String::new() }]
    }
}

/// The same `table`, in which a row for a period is named for its first and last year.
fn with_periods(table: Table) -> Table {
    let is_a_period = |&year: &i32| table.last_year_from(year) > year;
    if !table.has("year") || !table.integers("year").iter().any(is_a_period) {
        return table;
    }
    let (years, codes) = table.combinations(&["year"]);
    let names = years.iter().map(|year| match year.concat().parse().ok().filter(is_a_period) {
        Some(first) => format!("{first}-{}", table.last_year_from(first)),
        None => year.concat(),
    });
    table.with_key(&["year"], &Column::new("year", Type::Label, ""), names.collect(), codes)
}

fn size_of_change(from: f64, to: f64) -> f64 {
    (to - from).abs()
}

/// Whether its years are integers, and no row has an earlier year than the row above.
fn is_by_year(table: &TableReader) -> Result<bool> {
    let mut years = vec![];
    for run in table.runs("year", &|name| name == "year") {
        let year = run?.rows().next().and_then(|row| row.key("year").integer());
        if year.is_none() || years.last() >= Some(&year) {
            return Ok(false);
        }
        years.push(year);
    }
    Ok(true)
}

impl fmt::Display for TableDiff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_unmatchable || self.largest.is_empty() {
            return writeln!(f, "{}", self.summary());
        }
        let largest = self.listing(usize::MAX).render(Format::Table);
        write!(f, "{}. The largest changes:\n{largest}", self.summary())
    }
}

#[cfg(test)]
mod tests {
    use stage::schemas::PROJECTED_POPULATION;
    use tables::Axis;

    use super::*;

    fn people(years: &[i32], counts: &[f64]) -> TableReader {
        let by = [&Axis::years(years.to_vec()), &Axis::ages(0..=1)];
        let table = Table::grid(&PROJECTED_POPULATION, &by, [counts.to_vec()]);
        TableReader::from_parquet("people", table.to_parquet().unwrap()).unwrap()
    }

    #[test]
    fn each_change_is_shown_with_its_own_decimals() {
        let shown = |from, to| CellChange { key: vec![], column: String::new(), from, to }.shown();
        assert_eq!(shown(1.0, 0.445), ["1", "0.445", "-0.555"]);
        assert_eq!(shown(2e6, 1_234_567.4), ["2,000,000", "1,234,567", "-765,433"]);
        assert_eq!(shown(1500.0, 1500.002), ["1,500", "1,500.002", "0.002"]);
    }

    #[test]
    fn the_order_of_the_years_makes_no_difference() {
        let old = people(&[2000, 2001, 2002], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
        for new in [
            people(&[2001, 2002, 2003], &[3.5, 4.0, 5.0, 9.0, 7.0, 8.0]),
            people(&[2003, 2001, 2002], &[7.0, 8.0, 3.5, 4.0, 5.0, 9.0]),
        ] {
            let diff = TableDiff::of([&old, &new], Tolerance::default()).unwrap();
            assert_eq!((diff.cells, diff.changed_cells, diff.unmatched_rows), (4, 2, [2, 2]));
            let largest = serde_json::json!([
                { "key": ["2002", "1"], "column": "population", "from": 6.0, "to": 9.0 },
                { "key": ["2001", "0"], "column": "population", "from": 3.0, "to": 3.5 },
            ]);
            assert_eq!(serde_json::json!(diff)["largest"], largest);
        }
    }
}
