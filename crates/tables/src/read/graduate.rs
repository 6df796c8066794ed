//! From a table in groups of ages to one in single ages.

use demography::AgeGroup;
use demography::abridged::{single_probabilities, single_rates};
use demography::graduation::{graduate, graduate_over};
use demography::models::migration_rate;
use itertools::Itertools;

use super::open_groups;
use crate::field::Values;
use crate::schema::Split;
use crate::table::MOST_ROWS;
use crate::{Cell, Column, Result, Row, Schema, Table, Type};

/// The ages in a group of mothers that is open at one end: 45+ is 45 to 49.
const OPEN_WIDTH: usize = 5;
/// Groups of more ages than this hide the shape of migration.
const WIDE: usize = 10;

/// Whether a table of these `columns` can have its `age` split.
pub(super) fn can_split<'a>(columns: impl Iterator<Item = &'a Column> + Clone) -> bool {
    let mut numbers = columns.clone().filter(|column| column.unit().is_some());
    numbers.all(|column| column.split.is_some()) && columns.into_iter().any(is_single_age)
}

fn is_single_age(column: &Column) -> bool {
    column.name == "age" && matches!(column.holds, Type::Age)
}

/// Whether some of the `parts` have groups where `schema` has single ages, or have different open
/// ages. If so, the single ages of the others are written as groups too.
pub(super) fn align(parts: &mut [Table], schema: &Schema) -> bool {
    let is_group =
        |level: &Cell| matches!(level, Cell::Text(word) if AgeGroup::from_word(word).is_some());
    let mut ages = parts.iter().filter_map(|part| part.field("age")?.keys());
    let ends_differ = !parts.iter().filter_map(|part| part.open_age).all_equal()
        && can_split(schema.columns.iter().filter(|column| parts[0].has(column.name)));
    let has_groups = schema.columns.iter().any(is_single_age)
        && (ends_differ || ages.any(|(levels, _)| levels.iter().any(is_group)));
    for part in parts.iter_mut().filter(|_| has_groups) {
        let Some((levels, codes)) = part.field("age").and_then(|field| field.keys()) else {
            continue;
        };
        let group = |level: &Cell| match *level {
            Cell::Integer(age) if part.open_age == Some(age as usize) => {
                Cell::Text(format!("{age}+"))
            }
            Cell::Integer(age) => Cell::text(age),
            _ => level.clone(),
        };
        part.set("age", Values::keys(levels.iter().map(group).collect(), codes.to_vec()));
    }
    has_groups
}

/// The `table` in single ages. Each of its `schedules` is the rows that differ only in age, from
/// the youngest up.
pub(super) fn single_ages(
    table: &Table,
    schema: &Schema,
    schedules: Vec<Vec<usize>>,
) -> Result<Table> {
    let present = schema.columns.iter().filter(|column| table.has(column.name));
    let splits = present.filter_map(|column| Some((column.name, column.split?))).collect_vec();
    let of_mothers = schema.columns.iter().any(|column| column.open_below);
    let (words, codes) = table.keys("age");
    let mut groups = words.iter().map(|word| AgeGroup::from_word(&word.to_string())).collect_vec();
    if of_mothers {
        groups.iter_mut().flatten().for_each(|group| *group = closed(*group));
    }
    let open_age = open_age(table, &groups)?;
    let oldest = groups.iter().flatten().map(|group| group.last().unwrap_or(group.first())).max();
    let is_living = splits.iter().all(|&(_, split)| split == Split::Population);
    let nobody_from = oldest
        .filter(|&age| is_living && open_age.is_none() && age < AgeGroup::OLDEST)
        .map(|age| age + 1);

    // A row of unknown age stays as it is, after the oldest.
    const UNKNOWN: usize = AgeGroup::OLDEST + 1;
    let (mut rows, mut ages, mut numbers) = (vec![], vec![], vec![vec![]; splits.len()]);
    // The rows of open groups that start before the table's open age.
    let mut short = vec![];
    let group_of = |row: usize| groups[codes[row] as usize];
    let last_of = |row| group_of(row).and_then(AgeGroup::last);
    for schedule in schedules {
        let are_joined = |a: &usize, b: &usize| {
            last_of(*b)
                .and(last_of(*a))
                .is_some_and(|last| group_of(*b).is_some_and(|next| next.first() == last + 1))
        };
        for run in schedule.chunk_by(are_joined) {
            let first_of = |row| group_of(row).map_or(UNKNOWN, AgeGroup::first);
            let width_of = |row| last_of(row).map_or(1, |last| last + 1 - first_of(row));
            for &row in run {
                rows.extend(std::iter::repeat_n(row, width_of(row)));
                ages.extend((first_of(row)..).take(width_of(row)).map(|age| age as u32));
            }
            if last_of(run[0]).is_none() && open_age.is_some_and(|open| first_of(run[0]) < open) {
                short.push(rows.len() - 1);
            }
            for ((column, how), numbers) in splits.iter().zip(&mut numbers) {
                let given = table.numbers(column);
                let run_of = run.iter().map(|&row| (width_of(row), given[row])).collect_vec();
                numbers.extend(split(*how, &run_of, first_of(run[0])));
            }
        }
        if let Some(age) = nobody_from {
            rows.push(schedule[0]);
            ages.push(age as u32);
            numbers.iter_mut().for_each(|numbers| numbers.push(0.0));
        }
        if rows.len() > MOST_ROWS {
            return Err(table.fault(format_args!(
                "its single ages come to more than {MOST_ROWS} rows. Give fewer years or areas"
            )));
        }
    }

    let mut single = table.take(&rows);
    let levels = (0..UNKNOWN).map(Cell::from).chain([Cell::text(crate::UNKNOWN)]).collect();

    single.set("age", Values::keys(levels, ages));
    for ((column, _), numbers) in splits.iter().zip(numbers) {
        single.set(column, Values::numbers(numbers));
    }
    single.open_age = open_age.or(nobody_from);
    if let Some(open) = open_age.filter(|_| !short.is_empty()) {
        single = open_groups::extend(&single, &splits, &short, open);
    }
    let (levels, codes) = single.keys("age");
    single.set("age", Values::keys(levels.to_vec(), codes.to_vec()).without_unused_levels());
    if groups.iter().flatten().any(|group| group.last().is_some_and(|last| last > group.first())) {
        single.remarks.extend(splits.iter().map(|&(_, split)| remark(split, &groups)).unique());
    }
    single.remarks.extend(nobody_from.map(|age| {
        format!("nobody was taken to be {age} or older; if the last group includes them, write it like 85+")
    }));
    Ok(single)
}

/// The first age of the oldest open group, which no closed group may reach.
fn open_age(table: &Table, groups: &[Option<AgeGroup>]) -> Result<Option<usize>> {
    let groups = || groups.iter().flatten();
    let Some(open) = groups().filter(|group| group.last().is_none()).max() else { return Ok(None) };
    let is_within = |group: &&AgeGroup| group.last().is_some_and(|last| last >= open.first());
    let Some(older) = groups().find(is_within) else { return Ok(Some(open.first())) };
    let row = table.rows().find(|row| row.text("age") == open.to_string());
    Err(row.unwrap_or(Row { table, index: 0 }).fault("age", format_args!(
        "{open} is the last group here, and other rows have {older}. End each with an open group"
    )))
}

/// A group of mothers, without the ages at which nobody gives birth.
fn closed(group: AgeGroup) -> AgeGroup {
    let last = group.last().unwrap_or(group.first() + OPEN_WIDTH - 1);
    let first =
        if group.first() == 0 { (last + 1).saturating_sub(OPEN_WIDTH) } else { group.first() };
    AgeGroup::new(first, Some(last)).unwrap_or(group)
}

fn split(how: Split, groups: &[(usize, f64)], first_age: usize) -> Vec<f64> {
    match how {
        _ if groups.iter().all(|group| group.0 == 1) => {
            groups.iter().map(|group| group.1).collect()
        }
        Split::Migrants if groups.iter().any(|group| group.0 > WIDE) => {
            let weights = (first_age..=AgeGroup::OLDEST).map(|age| migration_rate(age as f64));
            graduate_over(groups, &weights.collect_vec())
        }
        Split::Count | Split::Population | Split::Migrants => counts(groups, first_age),
        Split::Mean => graduate(
            &groups.iter().map(|&(width, mean)| (width, width as f64 * mean)).collect_vec(),
        ),
        Split::Level => groups.iter().flat_map(|&(width, level)| vec![level; width]).collect(),
        Split::DeathRate => single_rates(groups, first_age),
        Split::DeathProbability => single_probabilities(groups, first_age),
    }
}

/// Counts on a curve that breaks at a cliff, as beside a college's students. To reach so small a
/// neighbour, it would heap the large group in its middle. The old do fall away that fast.
fn counts(groups: &[(usize, f64)], first_age: usize) -> Vec<f64> {
    const CLIFF: f64 = 10.0;
    const OLD: usize = 75;
    let firsts =
        groups.iter().scan(first_age, |next, group| Some(std::mem::replace(next, *next + group.0)));
    let levels = firsts
        .zip(groups)
        .map(|(first, &(width, count))| (first, count.abs() / width as f64, (width, count)));
    let levels = levels.collect_vec();
    let runs = levels.chunk_by(|a, b| b.0 >= OLD || a.1.max(b.1) <= CLIFF * a.1.min(b.1));
    runs.flat_map(|run| graduate(&run.iter().map(|&(_, _, group)| group).collect_vec())).collect()
}

fn remark(how: Split, groups: &[Option<AgeGroup>]) -> String {
    let is_wide = |group: &AgeGroup| group.last().is_some_and(|last| last - group.first() >= WIDE);
    let kept = match how {
        Split::Level => return "each age was given the value of its group".into(),
        Split::Migrants if groups.iter().flatten().any(is_wide) => {
            "total, and following Rogers and Castro's standard pattern within the wide ones"
        }
        Split::Count | Split::Population | Split::Migrants => "total",
        Split::Mean | Split::DeathRate => "rate",
        Split::DeathProbability => "chance of dying within it",
    };
    let has_infants = |group: &&AgeGroup| group.first() == 0 && group.last() != Some(0);
    let infants = groups
        .iter()
        .flatten()
        .find(has_infants)
        .filter(|_| matches!(how, Split::DeathRate | Split::DeathProbability));
    let infants = infants
        .map(|group| format!("; infants were given three quarters of the mortality at {group}"));
    format!(
        "its age groups were graduated to single ages, keeping each group's {kept}{}",
        infants.unwrap_or_default()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_among_far_smaller_ones_is_not_heaped() {
        let single = split(Split::Population, &[(5, 20.0), (5, 2000.0), (5, 20.0)], 15);
        assert!(single[5..10].iter().all(|count| (count - 400.0).abs() < 1e-9), "{single:?}");
    }

    #[test]
    fn migrants_in_a_wide_group_follow_the_standard_pattern() {
        let single = split(Split::Migrants, &[(50, 1000.0)], 15);
        assert!(
            (single[23 - 15] / single[60 - 15] - migration_rate(23.0) / migration_rate(60.0)).abs()
                < 1e-9
        );
    }
}
