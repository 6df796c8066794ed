//! A rate or a population that is far from those of the ages beside it, as with a misplaced
//! decimal point.

use demography::AgeGroup;
use itertools::Itertools;

use crate::fault::Warning;
use crate::schema::Split;
use crate::{Column, Row, Table};

/// A value stands out if it is this many times the geometric mean of its neighbours, or the reverse.
const RATIO: f64 = 6.0;
/// It must also be beyond both neighbours by this factor, so that a steep slope does not count.
const MARGIN: f64 = 1.5;
/// A smaller difference is a few events even in a sizeable population.
const LEAST_DIFFERENCE: f64 = 0.0005;
/// The same for the people at one age.
const LEAST_PEOPLE: f64 = 200.0;
/// Mortality is lowest in childhood, so only later dips count.
const FIRST_DIP: usize = 20;
/// Rates at older ages rest on very few people.
const LAST_AGE: usize = 94;

/// A warning of the values in `column` that stand out, if it holds fertility, mortality or a
/// population. The first and last ages have only one neighbour, and are not checked. Each of the
/// `schedules` is in the order of its ages, which are as the file gives them.
pub(super) fn warning(
    table: &Table,
    column: &Column,
    schedules: impl FnOnce() -> Vec<Vec<usize>>,
) -> Option<Warning> {
    // Over wider groups than these, a schedule's own shape has such peaks.
    let (widest, margin, least) = match column.split? {
        Split::Mean => (5, MARGIN, LEAST_DIFFERENCE),
        Split::DeathRate | Split::DeathProbability => (10, MARGIN, LEAST_DIFFERENCE),
        // Counts by race or nativity come from surveys, and are uneven.
        Split::Population if table.has("race") || table.has("nativity") => return None,
        // Students and soldiers make steep slopes, so a count must be far from both neighbours.
        Split::Population => (10, RATIO, LEAST_PEOPLE),
        _ => return None,
    };
    let ((levels, codes), values) = (table.field("age")?.keys()?, table.numbers(column.name));
    let groups = levels.iter().map(|level| AgeGroup::from_word(&level.to_string())).collect_vec();
    let per_age = |row: usize| match (column.split, groups[codes[row] as usize]) {
        (Some(Split::Population), ages) => {
            let width = ages.and_then(|ages| Some(ages.last()? + 1 - ages.first()));
            width.map_or(f64::NAN, |width| values[row] / width as f64)
        }
        _ => values[row],
    };
    let ratio = |(before, row, after): (usize, usize, usize)| {
        let beside = [per_age(before), per_age(after)];
        let (value, expected) = (per_age(row), (beside[0] * beside[1]).sqrt());
        let is_peak = value > RATIO * expected && beside.iter().all(|other| value > margin * other);
        let is_dip = expected > RATIO * value && beside.iter().all(|&other| other > margin * value);
        let ages = groups[codes[row] as usize]?;
        let is_comparable = value * expected > 0.0
            && (value - expected).abs() > least
            && ages.last().is_some_and(|last| last - ages.first() < widest && last <= LAST_AGE);
        let stands_out = is_peak || (is_dip && ages.first() >= FIRST_DIP);
        (is_comparable && stands_out).then_some((row, value / expected))
    };
    let triples = schedules().into_iter().flat_map(|rows| rows.into_iter().tuple_windows());
    let mut outliers = triples.filter_map(ratio);
    let (index, ratio) = outliers.next()?;
    let how_far =
        if ratio > 1.0 { format!("{ratio:.0} times") } else { format!("1/{:.0} of", 1.0 / ratio) };
    let more = match outliers.count() {
        0 => String::new(),
        count => format!(" (and {count} more stand out)"),
    };
    Some(Warning {
        what: format!(
            "the {} for {} is {}, which is {how_far} that of the neighbouring ages{more}",
            column.name,
            Row { table, index }.describe(),
            without_noise(values[index])
        ),
        fix: "Check its decimal point. If it rests on few people, pool some years or ages".into(),
    })
}

/// A `value` without the last digits that a conversion of units leaves.
fn without_noise(value: f64) -> f64 {
    format!("{value:.9e}").parse().unwrap_or(value)
}
