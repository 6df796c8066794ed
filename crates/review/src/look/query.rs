//! Filters a table and adds up its rows. The table is read in parts, and parts that cannot match
//! the filters are skipped.

use itertools::Itertools;
use tables::raw::{Columns, TableReader};
use tables::{Cell, Field, Rows, Table, Unit, word};

use crate::listing::grouped;
use crate::look::filter::{Tests, field};
use crate::look::inspect::counts_people_twice;
use crate::sums::{Key, Sums, cells_of};
use crate::{AgeGroups, Error, Filter, Listing, Result};

/// Sums are handed on in parts of this many rows.
const PART_ROWS: usize = 1 << 16;

/// Which rows and columns of a table to show.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Query {
    /// The tests that a row must pass.
    pub filters: Vec<Filter>,
    /// The keys to group by; `None` shows rows as they are.
    pub by: Option<Vec<String>>,
    /// The number columns to show; all if empty.
    pub columns: Vec<String>,
    /// The most rows to show.
    pub limit: Option<usize>,
    /// The groups in which to add up ages.
    #[doc(hidden)]
    pub age_groups: Option<AgeGroups>,
}

/// The rows asked for, and notes on what was taken in, kept apart or left out.
pub fn query(table: Table, query: &Query) -> Result<(Listing, Vec<String>)> {
    let mut listing = Listing::default();
    let notes = answer(&table.into(), query, &mut |part| {
        listing.append(part);
        Ok(())
    })?;
    Ok((listing, notes))
}

/// Takes each part of an answer. The first has no rows, and gives the columns and their types.
pub(crate) type Receiver<'a> = &'a mut dyn FnMut(&Table) -> Result<()>;

/// Gives the rows asked for to `receive`, and returns the notes.
pub(crate) fn answer(
    reader: &TableReader,
    query: &Query,
    receive: Receiver<'_>,
) -> Result<Vec<String>> {
    let is_tested = |key: &str| {
        (key == "age" && query.age_groups.is_some())
            || query
                .filters
                .iter()
                .any(|filter| filter.column() == key || word(filter.column()) == key)
    };
    let whole = reader.outline(&is_tested)?;
    let mut selection = Selection {
        reader,
        tests: Tests::new(&query.filters, &whole)?,
        notes: Filter::notes(&query.filters, &whole),
    };
    let mut values: Vec<_> = query.columns.iter().map(|name| field(&whole, name)).try_collect()?;
    values.retain(|field| field.numbers().is_some());
    if values.is_empty() {
        values = whole.fields().iter().filter(|field| field.numbers().is_some()).collect();
    }
    let values = values.into_iter().map(|field| field.name().to_owned()).collect_vec();

    let limit = query.limit.unwrap_or(usize::MAX);
    let rows = match (&query.by, &query.age_groups) {
        (None, None) => selection.list(&[key_names(&whole), values].concat(), limit, receive)?,
        _ => selection.add_up(query, &whole, &values, receive)?,
    };
    selection.notes.extend((rows > limit).then(|| {
        let more = grouped((rows - limit) as f64, 0);
        format!("{more} more rows; see --where, --by, --limit and --format")
    }));
    Ok(selection.notes)
}

fn key_names(table: &Table) -> Vec<String> {
    let keys = table.fields().iter().filter(|field| field.keys().is_some());
    keys.map(|field| field.name().to_owned()).collect()
}

/// The rows of a table that pass a query's filters.
struct Selection<'a> {
    reader: &'a TableReader,
    tests: Tests,
    notes: Vec<String>,
}

impl Selection<'_> {
    /// Calls `visit` on these `columns` of each part.
    fn for_each_part(
        &self,
        columns: Columns<'_>,
        mut visit: impl FnMut(Table) -> Result<()>,
    ) -> Result<()> {
        let is_read = |name: &str| columns(name) || self.tests.reads(name);
        let mut parts = self.reader.parts_with(&self.tests.passing, &is_read);
        parts.try_for_each(|part| visit(self.tests.apply(part?).select(columns)))
    }

    /// These `columns` with no rows, but with levels that show whether each key is an integer.
    fn header(&self, columns: &[String]) -> Result<Table> {
        let first =
            self.reader.parts(&|name| columns.iter().any(|c| c == name)).next().transpose()?;
        Ok(first.as_ref().unwrap_or(self.reader.header()).head(0).pick(columns))
    }

    /// Hands on the rows as they are, up to the `limit`. Returns how many there are in all.
    fn list(&self, columns: &[String], limit: usize, receive: Receiver<'_>) -> Result<usize> {
        receive(&self.header(columns)?)?;
        let mut rows = 0;
        self.for_each_part(&|name| columns.iter().any(|column| column == name), |part| {
            let room = limit.saturating_sub(rows);
            rows += part.len();
            if room == 0 { Ok(()) } else { receive(&part.head(room).pick(columns)) }
        })?;
        Ok(rows)
    }

    /// Hands on the sums of the `values` within the query's groups. Returns how many there are in all.
    fn add_up(
        &mut self,
        query: &Query,
        whole: &Table,
        values: &[String],
        receive: Receiver<'_>,
    ) -> Result<usize> {
        let asked = asked_keys(query, whole)?;
        let is_needed = |name: &str| {
            asked.iter().any(|key| key == name) || whole.field(name).is_some_and(Field::overlaps)
        };
        let mut kept = Rows::like(&whole.select(&is_needed), 0);
        self.for_each_part(&is_needed, |part| {
            kept.append(&part.head(0));
            Ok(())
        })?;
        let kept = self.reader.in_table_order(&kept.finish())?;
        let grouping =
            query.age_groups.as_ref().map(|groups| groups.grouping(whole, &kept)).transpose()?;
        let grouped = |part: Table| grouping.as_ref().map(|ages| ages.apply(&part)).unwrap_or(part);
        let keys = self.keys(asked.clone(), &grouped(kept));

        let mut sums = Sums::new(&keys, values);
        let is_read = |name: &str| is_needed(name) || values.iter().any(|value| value == name);
        self.for_each_part(&is_read, |part| {
            sums.add(&grouped(part));
            Ok(())
        })?;
        let shown = if sums.has_added() {
            self.counts_among(values, whole)?
        } else {
            (0..values.len()).collect()
        };

        let names = keys.iter().map(|key| &key.name).chain(shown.iter().map(|&at| &values[at]));
        let mut header = self.header(&names.cloned().collect_vec())?;
        if let Some(grouping) = &grouping {
            header = grouping.header(&header);
        }
        receive(&header)?;
        let groups = sums.sorted();
        let count = groups.len();
        for groups in &groups.take(query.limit.unwrap_or(usize::MAX)).chunks(PART_ROWS) {
            let mut rows = Rows::like(&header, 0);
            for (group, sums) in groups {
                rows.push(cells_of(&keys, group).chain(shown.iter().map(|&at| sums[at].into())));
            }
            receive(&rows.finish())?;
        }
        Ok(count)
    }

    /// The keys that are `asked` for, after any that must be kept apart. Integers are sorted by
    /// value, and words stay in the order of the `outline`.
    fn keys(&mut self, mut asked: Vec<String>, outline: &Table) -> Vec<Key> {
        for name in
            outline.fields().iter().filter(|key| counts_people_twice(key)).map(Field::name).rev()
        {
            if !asked.iter().any(|key| key == name) {
                self.notes.push(format!(
                    "each {name} is kept apart, as adding across them would count people twice"
                ));
                asked.insert(0, name.into());
            }
        }
        let key = |name: String| {
            let mut levels =
                outline.field(&name).and_then(Field::keys).unwrap_or_default().0.to_vec();
            levels.sort_by_key(|level: &Cell| level.integer().map_or(i64::MAX, i64::from));
            Key { name, levels }
        };
        asked.into_iter().map(key).collect()
    }

    /// The positions of the `values` that can be added up.
    fn counts_among(&mut self, values: &[String], table: &Table) -> Result<Vec<usize>> {
        let is_count =
            |name: &String| table.field(name).and_then(Field::unit).is_some_and(Unit::is_count);
        let counts = values.iter().positions(is_count).collect_vec();
        let others = values.iter().filter(|name| !is_count(name)).join(", ");
        if counts.is_empty() {
            return Err(Error::Invalid(format!(
                "{others} cannot be added up or averaged without weights. Narrow the rows with --where, or see the table `indicators`"
            )));
        }
        self.notes.extend(
            (!others.is_empty())
                .then(|| format!("left out, as only counts can be added up: {others}")),
        );
        Ok(counts)
    }
}

/// The keys of `table` that a query groups by.
fn asked_keys(query: &Query, table: &Table) -> Result<Vec<String>> {
    let Some(by) = &query.by else { return Ok(key_names(table)) };
    let age = query.age_groups.iter().map(|_| "age").filter(|age| table.has(age));
    let keys: Vec<_> =
        by.iter().map(String::as_str).chain(age).map(|name| field(table, name)).try_collect()?;
    match keys.iter().find(|key| key.keys().is_none()) {
        None => Ok(keys.iter().map(|key| key.name().to_owned()).unique().collect()),
        Some(number) => Err(Error::Invalid(format!(
            "`{}` is a measurement, not a key. Group by {}",
            number.name(),
            key_names(table).join(", ")
        ))),
    }
}
