//! A rate that is far from those of the ages beside it, as a misplaced decimal point makes one.

use demography::AgeGroup;
use itertools::Itertools;

use crate::fault::Warning;
use crate::schema::Split;
use crate::{Column, Row, Table};

/// A rate stands out if it is this many times the geometric mean of its neighbours, or the reverse.
const RATIO: f64 = 6.0;
/// It must also be beyond both neighbours by this factor, so that a steep slope does not count.
const MARGIN: f64 = 1.5;
/// A smaller difference is a few events even in a sizeable population.
const LEAST_DIFFERENCE: f64 = 0.0005;
/// Mortality is lowest in childhood, so only later dips count.
const FIRST_DIP: usize = 20;
/// Rates at older ages rest on very few people.
const LAST_AGE: usize = 94;

/// A warning of the rates in `column` that stand out, if it holds fertility or mortality. Each of
/// the `schedules` is in the order of its ages, which are as the file gives them.
pub(super) fn warning(
    table: &Table,
    column: &Column,
    schedules: impl FnOnce() -> Vec<Vec<usize>>,
) -> Option<Warning> {
    // Over wider groups than these, a schedule's own shape has such peaks.
    let widest = match column.split? {
        Split::Mean => 5,
        Split::DeathRate | Split::DeathProbability => 10,
        _ => return None,
    };
    let ((levels, codes), rates) = (table.field("age")?.keys()?, table.numbers(column.name));
    let groups = levels.iter().map(|level| AgeGroup::from_word(&level.to_string())).collect_vec();
    let ratio = |(before, row, after): (usize, usize, usize)| {
        let beside = [rates[before], rates[after]];
        let (rate, expected) = (rates[row], (beside[0] * beside[1]).sqrt());
        let is_peak = rate > RATIO * expected && beside.iter().all(|other| rate > MARGIN * other);
        let is_dip = expected > RATIO * rate && beside.iter().all(|&other| other > MARGIN * rate);
        let ages = groups[codes[row] as usize]?;
        let is_comparable = rate * expected > 0.0
            && (rate - expected).abs() > LEAST_DIFFERENCE
            && ages.last().is_some_and(|last| last - ages.first() < widest && last <= LAST_AGE);
        let stands_out = is_peak || (is_dip && ages.first() >= FIRST_DIP);
        (is_comparable && stands_out).then_some((row, rate / expected))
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
            rates[index]
        ),
        fix: "Check its decimal point. If it rests on few events, pool some years or ages".into(),
    })
}
