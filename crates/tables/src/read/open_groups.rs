//! Schedules whose open group starts earlier than others' in the same table, as 85+ beside 100+.

use std::collections::HashMap;

use demography::AgeGroup;
use demography::math::exp;
use demography::raking::scale_to;
use itertools::Itertools;

use crate::field::Values;
use crate::schema::Split;
use crate::{Cell, Field, Table};

/// Fewer people than this give too rough a pattern of ages.
const FEWEST_DONORS: f64 = 500.0;
/// From this age, mortality sets that pattern, and a standard can take its place.
const OLD: usize = 60;

/// Has each schedule's open group start right after its last closed one, as Eurostat's `Y_OPEN` does.
pub(super) fn follow_closed_ages(table: &mut Table, schedules: &[Vec<usize>]) {
    let (levels, codes) = table.keys("age");
    let (mut levels, mut codes) = (levels.to_vec(), codes.to_vec());
    for schedule in schedules {
        let group = |row: usize| AgeGroup::from_word(&levels[codes[row] as usize].to_string());
        let [.., closed, open] = schedule[..] else { continue };
        let is_open = group(open).is_some_and(|group| group.last().is_none());
        let Some(last) = group(closed).and_then(AgeGroup::last).filter(|_| is_open) else {
            continue;
        };
        let level = Cell::Text(format!("{}+", last + 1));
        codes[open] = levels.iter().position(|known| *known == level).unwrap_or_else(|| {
            levels.push(level);
            levels.len() - 1
        }) as u32;
    }
    table.set("age", Values::keys(levels, codes).without_unused_levels());
}

/// The `table` of single ages, in which each of the `short` rows is spread up to the `open` age.
/// They follow the pattern of the schedules that reach it, those of the same sex if there are any.
/// Each row's code in the column `age` must be its age.
pub(super) fn extend(
    table: &Table,
    splits: &[(&str, Split)],
    short: &[usize],
    open: usize,
) -> Table {
    let (levels, codes) = table.keys("age");
    let age_of = |row: usize| codes[row] as usize;
    let sexes = table.field("sex").and_then(Field::keys);
    let sex_of = |row: usize| sexes.map(|(_, codes)| codes[row]);
    // The rows of the schedules that reach the open age, by sex and age. `None` is either sex.
    let mut donors = HashMap::<_, Vec<_>>::new();
    let youngest = short.iter().map(|&row| age_of(row)).min().unwrap_or(open);
    for last in (0..table.len()).filter(|&row| age_of(row) == open) {
        let older_first = (0..=last).rev().zip((youngest..=open).rev());
        for (row, age) in older_first.take_while(|&(row, age)| age_of(row) == age) {
            for sex in [sex_of(row), None].into_iter().dedup() {
                donors.entry((sex, age)).or_default().push(row);
            }
        }
    }

    let added = short.iter().flat_map(|&row| (age_of(row) + 1..=open).map(move |age| (row, age)));
    let (added_rows, added_ages): (Vec<_>, Vec<_>) = added.unzip();
    let mut extended = table.take(&(0..table.len()).chain(added_rows).collect_vec());
    let all_codes = codes.iter().copied().chain(added_ages.into_iter().map(|age| age as u32));
    extended.set("age", Values::keys(levels.to_vec(), all_codes.collect()));
    for &(column, how) in splits {
        let given = table.numbers(column);
        let mean = |rows: &Vec<usize>| {
            let known = rows.iter().map(|&row| given[row].abs()).filter(|value| !value.is_nan());
            known.clone().sum::<f64>() / known.count() as f64
        };
        let means: HashMap<_, _> = donors.iter().map(|(&key, rows)| (key, mean(rows))).collect();
        let mut numbers = given.to_vec();
        for &row in short {
            let at = |age| means.get(&(sex_of(row), age)).or(means.get(&(None, age)));
            let pattern = (age_of(row)..=open).map(|age| at(age).copied().unwrap_or_default());
            let mut pattern = pattern.collect_vec();
            let donor_count = donors.get(&(sex_of(row), open)).map_or(1, Vec::len);
            let are_few = pattern.iter().sum::<f64>() * (donor_count as f64) < FEWEST_DONORS;
            if how == Split::Population && are_few && age_of(row) >= OLD {
                pattern = standard_survivors(age_of(row), open);
            }
            let values = spread(how, given[row], pattern);
            numbers[row] = values[0];
            numbers.extend(&values[1..]);
        }
        extended.set(column, Values::numbers(numbers));
    }
    extended.remarks.push(format!(
        "open groups that start before {open}+, such as {youngest}+, were extended to it like the rows that reach it, or by a standard pattern if those have few people"
    ));
    extended
}

/// People from age `first` to the `open` group, under Gompertz's law with most deaths at 87.
fn standard_survivors(first: usize, open: usize) -> Vec<f64> {
    let survivors = |age: usize| exp(-exp((age as f64 - 87.0) / 10.0));
    (first..open).map(survivors).chain([(open..=AgeGroup::OLDEST).map(survivors).sum()]).collect()
}

/// An open group's `value` at each age, given the `pattern` of other schedules over those ages.
fn spread(how: Split, value: f64, mut pattern: Vec<f64>) -> Vec<f64> {
    match how {
        Split::Count | Split::Population | Split::Migrants => {
            if pattern.iter().all(|&count| count == 0.0) {
                pattern[0] = 1.0;
            }
            scale_to(&mut pattern, 1.0);
            pattern.iter().map(|share| share * value).collect()
        }
        Split::DeathRate if value > 0.0 && pattern.iter().all(|&rate| rate > 0.0) => {
            with_life_expectancy(&pattern, 1.0 / value)
        }
        _ => vec![value; pattern.len()],
    }
}

/// The death `rates`, the last of them open, scaled to give the `wanted` life expectancy.
fn with_life_expectancy(rates: &[f64], wanted: f64) -> Vec<f64> {
    let expectancy = |factor: f64| {
        let mut older_first = rates.iter().rev().map(|rate| factor * rate);
        let open = older_first.next().map_or(0.0, f64::recip);
        older_first.fold(open, |later, rate| {
            (1.0 + (1.0 - rate / 2.0).max(0.0) * later) / (1.0 + rate / 2.0)
        })
    };
    let (mut low, mut high) = (1e-3, 1e3);
    for _ in 0..60 {
        let middle = f64::midpoint(low, high);
        *if expectancy(middle) > wanted { &mut low } else { &mut high } = middle;
    }
    rates.iter().map(|rate| low * rate).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_open_groups_death_rate_keeps_its_life_expectancy() {
        // At 0.5 and then 1, a person lives 0.8 of the first year, and 0.6 live one year more.
        let rates = spread(Split::DeathRate, 1.0 / 1.4, vec![0.25, 0.5]);
        assert!((rates[0] - 0.5).abs() < 1e-12 && (rates[1] - 1.0).abs() < 1e-12, "{rates:?}");
    }
}
