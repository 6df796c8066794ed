//! Deaths by age at death, as vital statistics count them, from each cohort's deaths.

use std::ops::Range;

use demography::AgeGroup;
use demography::math::ratio;
use engine::vectors::ByAge;
use engine::{Flow, Summary};
use stage::columns::{AGE, NATIVITY, ORIGIN, RACE, SEX, YEAR, people};
use tables::Schema;

pub(crate) const DEATHS_BY_AGE: Schema = Schema {
    about: "Deaths by age at death. In `components` they are by age at the year's end",
    columns: &[
        YEAR,
        AGE.meaning(
            "age at death; the oldest includes all above it, and is one below the population's",
        ),
        SEX,
        RACE,
        ORIGIN,
        NATIVITY,
        people("deaths", "deaths"),
    ],
};

/// Room for every age, and one beyond.
const AGES: usize = AgeGroup::OLDEST + 2;

/// Adds a year's rows to the table's `column`.
pub(crate) fn record(summary: &Summary, column: &mut Vec<f64>) {
    let (groups, sexes, nativities, _) = summary.population.dim();
    for (group, sex, nativity) in itertools::iproduct!(0..groups, 0..sexes, 0..nativities) {
        let cell = [group, sex, nativity];
        let [started, ended] =
            [&summary.started, &summary.population].map(|people| people.at(cell));
        split(summary.flow(Flow::Deaths).at(cell), started, ended, column);
    }
}

/// The `value` at each of these `ages`. No age waits for another, so several are divided at once.
#[inline(always)]
fn by_age(ages: Range<usize>, otherwise: f64, value: impl Fn(usize) -> f64) -> [f64; AGES] {
    let mut values = [otherwise; AGES];
    for (cell, age) in values[ages.start..].iter_mut().zip(ages.start..ages.end.min(AGES - 1)) {
        *cell = value(age);
    }
    values
}

/// Splits each cohort's `deaths` at its birthday, as the life table of their own risks would.
/// The open cohort cannot be split, so there is one age fewer.
fn split(deaths: &[f64], started: &[f64], ended: &[f64], column: &mut Vec<f64>) {
    let (ages, open) = (deaths.len(), deaths.len() - 1);
    let (started, ended) = (&started[..ages], &ended[..ages]);
    let risk = by_age(0..ages, 0.0, |age| {
        ratio(2.0 * deaths[age], started[age] + ended[age] + deaths[age])
    });
    // The next cohort's deaths for each of this one's, in a stationary population.
    let rise = by_age(1..open.saturating_sub(1), 1.0, |age| {
        let (now, next) = (risk[age], risk[age + 1]);
        // A cohort that has all left shows a risk of 1 or more, which is no rate of dying.
        if (now > 0.0) & (now < 1.0) & (next > 0.0) { (1.0 - now) * next / now } else { 1.0 }
    });
    // The gentler of the rises to a cohort and from it, so that a step spoils no neighbour.
    let slope = by_age(1..ages, 1.0, |age| {
        let (to, from) = (rise[age], rise[age + 1]);
        to.min(from).max(to.max(from).min(1.0))
    });
    // A first guess at the part of the next cohort's deaths that follow its birthday, and its worth.
    let after = by_age(1..ages, 0.0, |age| slope[age] / (1.0 + slope[age]));
    let weight = by_age(1..ages, 0.0, |age| 1.0 / (1e-3 + (slope[age] - 1.0).powi(2) / slope[age]));
    // Two cohorts pass through each age, and the one with the gentler slope tells its deaths best.
    let older = by_age(1..ages, 0.0, |age| {
        (weight[age - 1] * after[age - 1] + weight[age] * (1.0 - after[age]) * rise[age])
            / (weight[age - 1] + weight[age])
    });
    let mut share =
        by_age(2..open, 0.0, |age| older[age] / (older[age - 1] / rise[age - 1] + older[age]));
    // Infants' deaths are far from even, so they are what is left.
    (share[0], share[1]) = (1.0, if open > 1 { older[1].min(1.0) } else { 0.0 });
    column.extend(
        (0..open).map(|age| share[age] * deaths[age] + (1.0 - share[age + 1]) * deaths[age + 1]),
    );
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, izip};

    use super::*;

    #[test]
    fn a_stationary_population_gives_back_its_life_table() {
        // Of 100,000 born, 600 die as infants at a mean age of 0.1, then 40, 28, 21, 17 and 15.
        let ended = [99_460.0, 99_380.0, 99_346.0, 99_321.5, 99_302.5, 99_286.5, 7e6];
        let deaths = [540.0, 80.0, 34.0, 24.5, 19.0, 16.0, 99_286.5];
        let mut started = izip!(ended, deaths).map(|(alive, dead)| alive + dead).collect_vec();
        started[0] = 0.0;
        let mut by_age = vec![];
        split(&deaths, &started, &ended, &mut by_age);
        for (ours, known) in izip!(&by_age, [600.0, 40.0, 28.0, 21.0]) {
            assert!((ours / known - 1.0).abs() < 0.03, "{by_age:?}");
        }
        assert_eq!(by_age.len(), 6);
        assert!((by_age.iter().sum::<f64>() - 1e5).abs() < 1e-9);
    }

    #[test]
    fn a_step_in_the_rates_stays_at_its_age() {
        // Ten die at each age to 4, and fifty at each from 5, so the cohort between has thirty.
        let deaths = [5.0, 10.0, 10.0, 10.0, 10.0, 30.0, 50.0, 50.0, 50.0, 50.0];
        let mut by_age = vec![];
        split(&deaths, &[1e6; 10], &[1e6; 10], &mut by_age);
        for (ours, known) in izip!(&by_age[2..], [10.0, 10.0, 10.0, 50.0, 50.0]) {
            assert!((ours / known - 1.0).abs() < 0.01, "{by_age:?}");
        }
    }

    #[test]
    fn cohorts_that_have_left_keep_their_deaths() {
        let (deaths, mut by_age) = ([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], vec![]);
        split(&deaths, &deaths, &[0.0; 7], &mut by_age);
        assert!((by_age.iter().sum::<f64>() - 28.0).abs() < 1e-12, "{by_age:?}");
    }

    #[test]
    fn the_oldest_age_is_split_like_any_other() {
        // Ten die at every age, so the first cohort has five, and so has the open one.
        let mut deaths = [10.0; AgeGroup::OLDEST + 1];
        (deaths[0], deaths[AgeGroup::OLDEST]) = (5.0, 5.0);
        let (alive, mut by_age) = (deaths.map(|_| 1e6), vec![]);
        split(&deaths, &alive, &alive, &mut by_age);
        assert_eq!(by_age.len(), AgeGroup::OLDEST);
        assert!(by_age.iter().all(|ours| (ours - 10.0).abs() < 0.01), "{by_age:?}");
    }
}
