//! Totals and second copies, which adding rows up or sharing out unknowns would count twice.

use std::collections::{BTreeMap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use itertools::Itertools;

use super::Mapping;
use super::ages::is_open_code;
use super::header::header_of;
use super::sheet::{Sheet, as_text};
use super::spelling::is_total;
use crate::coverage::Coverage;
use crate::fault::Problem;
use crate::fault::quoted;
use crate::field::Values;
use crate::{Cell, Faults, Field, Result, Row, Table, UNKNOWN};

/// A row that is the sum of others may miss it by this share, through rounding.
const ROUNDING: f64 = 0.001;
/// And by this share, where small parts are suppressed.
const SUPPRESSION: f64 = 0.03;
/// Totals make up at least this share of the rows that could be totals.
const MOST: f64 = 0.9;
/// Counts that add up to less than this may match by chance.
const FEW: f64 = 100.0;

/// The cells that call a row a total, in columns that are not read.
pub(super) type Mark = Option<Arc<str>>;

/// One file's rows, and what its other columns show of them.
pub(super) struct Piece<'a> {
    pub(super) table: Table,
    pub(super) mapping: &'a Mapping,
    pub(super) marks: Vec<Mark>,
    /// Whether its open group is written with a code that gives no age.
    pub(super) has_open_code: bool,
    /// A hash of each row in all its columns, if rows are added up.
    hashes: Vec<u64>,
}

impl<'a> Piece<'a> {
    /// `table`, which was made of these `rows` of the `sheet`.
    pub(super) fn new(table: Table, sheet: &Sheet, rows: &[usize], mapping: &'a Mapping) -> Self {
        let others =
            sheet.others.iter().map(|(name, values)| (name, as_text(values))).collect_vec();
        let mut marks: Vec<Mark> = vec![None; rows.len()];
        for (name, (levels, codes)) in &others {
            let totals = levels.iter().map(|level| is_total(level)).collect_vec();
            for (mark, &row) in
                marks.iter_mut().zip(rows).filter(|(_, r)| totals[codes[**r] as usize])
            {
                let reason = format!("{} in column {name}", quoted(&levels[codes[row] as usize]));
                *mark =
                    Some(mark.iter().map(ToString::to_string).chain([reason]).join(", ").into());
            }
        }
        let hash = |(index, &row): (usize, &usize)| {
            let mut hasher = DefaultHasher::new();
            mapping.columns.values().for_each(|header| header.0.hash(&mut hasher));
            table.fields.iter().for_each(|field| field.cell(index).to_string().hash(&mut hasher));
            others.iter().for_each(|(_, (all, codes))| all[codes[row] as usize].hash(&mut hasher));
            hasher.finish()
        };
        let hashes = rows.iter().enumerate().filter(|_| mapping.add_up).map(hash).collect();
        let ages = sheet.columns.get(&header_of("age", mapping));
        let has_open_code =
            ages.is_some_and(|ages| as_text(ages).0.iter().any(|age| is_open_code(age)));
        Self { table, mapping, marks, has_open_code, hashes }
    }

    /// One piece for each file, if the `sheet` is a folder. Its files are then checked against each
    /// other as a glob's are.
    pub(super) fn by_file(self, sheet: &Sheet, rows: &[usize]) -> Vec<Self> {
        if sheet.files.is_empty() {
            return vec![self];
        }
        let (mut pieces, mut rows_before, mut start) = (vec![], 0, 0);
        for (length, name) in &sheet.files {
            let end = rows.partition_point(|&row| sheet.row_in_folder(row) < rows_before + length);
            let positions = (start..end).collect_vec();
            let mut table = self.table.take_with(&positions, Values::without_unused_levels);
            let number_in_file = |&row| (sheet.row_in_folder(row) - rows_before + 1) as u32;
            table.lines = rows[start..end].iter().map(number_in_file).collect();
            table.source = name.clone();
            let marks = self.marks[start..end].to_vec();
            let hashes = self.hashes.get(start..end).unwrap_or_default().to_vec();
            pieces.extend((start < end).then_some(Self { table, marks, hashes, ..self }));
            (rows_before, start) = (rows_before + length, end);
        }
        pieces
    }
}

/// Refuses files to be added up that have a year's rows in common, as two downloads do.
pub(super) fn refuse_copies(pieces: &[Piece<'_>]) -> Result<()> {
    for Piece { table, hashes, .. } in pieces {
        let copies = hashes.iter().counts();
        if copies.len() > 2 && copies.values().all_equal() && copies.len() < hashes.len() {
            let problem = "every row stands more than once, in all its columns, and would count twice. Keep one copy";
            return Err(table.fault(problem));
        }
    }
    let mut covered = vec![];
    for Piece { table, hashes, .. } in pieces.iter().filter(|_| pieces.len() > 1) {
        let year =
            |row: Row<'_>| table.field("year").map(|years| years.cell(row.index()).to_string());
        let counted =
            table.rows().zip(hashes.iter().copied()).filter(|(row, _)| amount(*row) != 0.0);
        let by_year = counted.map(|(row, hash)| (year(row), hash)).into_group_map();
        for (year, hashes) in by_year.into_iter().sorted() {
            let rows = Coverage::of(&table.source).resembling("rows", hashes, 0.5);
            covered.push(year.into_iter().fold(rows, |rows, year| rows.within("year", [year])));
        }
    }
    Coverage::refuse_overlaps(&covered)
}

fn amount(row: Row<'_>) -> f64 {
    row.table.fields.iter().find_map(Field::numbers).map_or(0.0, |numbers| numbers[row.index])
}

fn counted_twice(place: String, why: impl std::fmt::Display) -> Faults {
    Faults::of(place, Problem::TotalAmongParts { what: format!("the row is a total ({why})") })
}

/// Whether nearly all of some rows, each with its amount and the sum of its parts, are that sum.
/// If so, gives the first.
fn first_total(candidates: impl Iterator<Item = (usize, f64, f64)>, within: f64) -> Option<usize> {
    let (mut all, mut matching, mut first) = (0.0, 0.0, None);
    for (row, amount, parts) in candidates {
        all += amount.abs();
        if (amount - parts).abs() < within * amount.abs() {
            matching += amount.abs();
            first = first.into_iter().chain([row]).min();
        }
    }
    first.filter(|_| matching >= FEW && matching >= MOST * all)
}

/// Refuses a total within the `runs` of rows that are to be added up. If one may be there, but the
/// figures do not prove it, it returns a remark.
pub(super) fn refuse_among_added<'a>(
    table: &Table,
    marks: &[Mark],
    runs: impl Iterator<Item = &'a [usize]>,
    place: &dyn Fn(usize) -> String,
) -> Result<Option<String>> {
    let amount = |index| amount(Row { table, index });
    let (mut wholes, mut subtotals) = (vec![], BTreeMap::<_, Vec<_>>::new());
    for run in runs {
        let named =
            run.iter().copied().max_by_key(|&row| marks[row].as_ref().map(|mark| mark.len()));
        if let Some(row) = named.filter(|_| !run.iter().map(|&row| &marks[row]).all_equal()) {
            return Err(counted_twice(place(row), marks[row].as_deref().unwrap_or_default()));
        }
        let rows = run.iter().copied().sorted().collect_vec();
        let amounts = rows.iter().map(|&row| amount(row)).collect_vec();
        let largest = amounts.iter().position_max_by(|a, b| a.abs().total_cmp(&b.abs()));
        if let Some(at) =
            largest.filter(|_| amounts.iter().filter(|&&amount| amount != 0.0).count() > 2)
        {
            wholes.push((rows[at], amounts[at], amounts.iter().sum::<f64>() - amounts[at]));
            for at in (0..rows.len()).filter(|&at| sums_its_neighbours(&amounts, at)) {
                subtotals.entry(at).or_default().push(rows[at]);
            }
        }
    }
    let whole = |within| first_total(wholes.iter().copied(), within);
    let subtotal =
        subtotals.into_values().find(|rows| rows.len() as f64 >= MOST * wholes.len() as f64);
    // One row may be the sum of others by chance, but not in cell after cell.
    match (whole(ROUNDING).or(subtotal.map(|rows| rows[0])), whole(SUPPRESSION)) {
        (Some(row), _) if wholes.len() > 1 => {
            Err(counted_twice(place(row), "it is the sum of rows that are added to it"))
        }
        (Some(row), _) | (_, Some(row)) => Ok(Some(format!(
            "a row of {} is about the sum of rows that were added to it; if it is their total, skip it with `drop`",
            Row { table, index: row }.describe()
        ))),
        (None, None) => Ok(None),
    }
}

/// Whether the amount `at` is the sum of two or more that stand right before it, or right after.
fn sums_its_neighbours(amounts: &[f64], at: usize) -> bool {
    let is_met = |neighbours: &mut dyn Iterator<Item = &f64>| {
        let sums = neighbours.filter(|&&amount| amount != 0.0).scan(0.0, |sum, amount| {
            *sum += amount;
            Some(*sum / amounts[at] - 1.0)
        });
        sums.take_while(|&excess| excess < 1e-9).skip(1).any(|excess| excess > -1e-9)
    };
    amounts[at] >= FEW
        && (is_met(&mut amounts[at + 1..].iter()) || is_met(&mut amounts[..at].iter().rev()))
}

/// Refuses a population in which one age has as many people as all the others, as the code for
/// all ages has.
pub(super) fn refuse_among_ages(table: &Table, column: &str) -> Result<()> {
    /// With fewer other ages, one may hold half of the people by chance.
    const FEWEST_AGES: usize = 8;
    /// Nor is it a total if the ages halve one after another.
    const LEAST_LEAD: f64 = 2.5;
    let Some((ages, codes)) = table.field("age").and_then(Field::keys) else { return Ok(()) };
    let mut people = vec![0.0; ages.len()];
    codes.iter().zip(table.numbers(column)).for_each(|(&age, count)| people[age as usize] += count);
    let by_size = people.into_iter().zip(ages).filter(|(count, _)| *count > 0.0);
    let by_size = by_size.sorted_by(|a, b| b.0.total_cmp(&a.0)).collect_vec();
    let [(largest, age), others @ ..] = &by_size[..] else { return Ok(()) };
    let rest: f64 = others.iter().map(|(count, _)| count).sum();
    let is_total = others.len() >= FEWEST_AGES
        && *largest > LEAST_LEAD * others[0].0
        && (rest / largest - 1.0).abs() < ROUNDING
        && !age.to_string().ends_with('+');
    if !is_total {
        return Ok(());
    }
    let problem = Problem::needs_mapping(
        format!("{age} has as many people as all the other ages together, so it is their total"),
        "If the ages are codes for groups, name their scheme with `age_codes`, or recode them \
         under `values`. Otherwise skip the total with `drop`",
    );
    Err(table.fault_of(problem).in_column("age"))
}

/// Refuses a total that leaves its keys blank, and so would be shared out as unknown.
pub(super) fn refuse_among_unknowns(
    table: &Table,
    marks: &[Mark],
    place: &dyn Fn(usize) -> String,
) -> Result<()> {
    let (keys, unknown) =
        (table.fields.iter().filter_map(Field::keys).collect_vec(), Cell::text(UNKNOWN));
    if !keys.iter().any(|(levels, _)| levels.contains(&unknown)) {
        return Ok(());
    }
    let gaps = |row: usize| {
        keys.iter().map(|(all, codes)| all[codes[row] as usize] == unknown).collect_vec()
    };
    let mut by_gaps = (0..table.len()).into_group_map_by(|&row| gaps(row));
    let complete = by_gaps.remove(&vec![false; keys.len()]).unwrap_or_default();
    let amount = |index| amount(Row { table, index });
    for (gaps, rows) in by_gaps.into_iter().sorted() {
        let is_unlike =
            |&row: &usize| complete.iter().take(1).any(|&part| marks[part] != marks[row]);
        if let Some(row) = rows.iter().copied().filter(|&row| marks[row].is_some()).find(is_unlike)
        {
            return Err(counted_twice(place(row), marks[row].as_deref().unwrap_or_default()));
        }
        let known = |row: usize| {
            let given = keys.iter().zip(&gaps).filter(|(_, gap)| !**gap);
            given.map(|((_, codes), _)| codes[row]).collect_vec()
        };
        let mut parts = HashMap::<_, (f64, usize)>::new();
        for &row in &complete {
            let (sum, count) = parts.entry(known(row)).or_default();
            (*sum, *count) = (*sum + amount(row), *count + 1);
        }
        let sum_of = |row| {
            parts.get(&known(row)).filter(|&&(_, count)| count > 1).map_or(0.0, |&(sum, _)| sum)
        };
        if let Some(row) =
            first_total(rows.iter().map(|&row| (row, amount(row), sum_of(row))), ROUNDING)
        {
            return Err(counted_twice(
                place(row),
                "it is the sum of the rows that have its blank keys",
            ));
        }
    }
    Ok(())
}
