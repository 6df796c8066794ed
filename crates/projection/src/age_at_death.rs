//! Deaths by age at death, as vital statistics count them, from each cohort's deaths.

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

/// Adds a year's rows to the table's `column`.
pub(crate) fn record(summary: &Summary, column: &mut Vec<f64>) {
    let (groups, sexes, nativities, _) = summary.population.dim();
    for (group, sex, nativity) in itertools::iproduct!(0..groups, 0..sexes, 0..nativities) {
        let cell = [group, sex, nativity];
        let [started, ended] = [&summary.started, &summary.population].map(|own| own.at(cell));
        split(summary.flow(Flow::Deaths).at(cell), started, ended, column);
    }
}

/// A first guess at the part of a cohort's deaths that follow its birthday, and its worth.
struct Slope {
    share_after: f64,
    weight: f64,
}

impl Slope {
    /// From the gentler of the rises `to` the cohort and `from` it, so that a step spoils no neighbour.
    fn between(to: f64, from: f64) -> Self {
        let rise = 1.0_f64.clamp(to.min(from), to.max(from));
        Self {
            share_after: rise / (1.0 + rise),
            weight: 1.0 / (1e-3 + (rise - 1.0).powi(2) / rise),
        }
    }
}

/// Splits each cohort's `deaths` at its birthday, as the life table of their own risks would.
/// The open cohort cannot be split, so there is one age fewer.
fn split(deaths: &[f64], started: &[f64], ended: &[f64], by_age: &mut Vec<f64>) {
    let open = deaths.len() - 1;
    let risk = |age: usize| ratio(2.0 * deaths[age], started[age] + ended[age] + deaths[age]);
    // The next cohort's deaths for each of this one's, in a stationary population.
    let rise = |age: usize| {
        let is_known = age + 1 < open && risk(age) > 0.0 && risk(age + 1) > 0.0;
        if is_known { (1.0 - risk(age)) * risk(age + 1) / risk(age) } else { 1.0 }
    };
    // Two cohorts pass through each age, and the one with the gentler slope tells its deaths best.
    let (mut own_rise, mut own) = (rise(1), Slope { share_after: 0.0, weight: 0.0 });
    let (mut younger, mut after_birthday) = (0.0, deaths[0]);
    for (age, &died) in deaths.iter().enumerate().skip(1) {
        let next_rise = rise(age + 1);
        let next = Slope::between(own_rise, next_rise);
        let older = (own.weight * own.share_after
            + next.weight * (1.0 - next.share_after) * own_rise)
            / (own.weight + next.weight);
        let share = match age {
            _ if age == open => 0.0,
            // Infants' deaths are far from even, so they are what is left.
            1 => older.min(1.0),
            _ => older / (younger + older),
        };
        by_age.push(after_birthday + (1.0 - share) * died);
        (younger, after_birthday) = (older / own_rise, share * died);
        (own_rise, own) = (next_rise, next);
    }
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
}
