//! A published estimate in six races, given the 31 races and the nativity that it lacks.

use demography::raking::{Margin, rake, scale_to};
use demography::{Race, RaceScheme};
use itertools::{Itertools, iproduct};
use ndarray::{Array3, Array4, ArrayView4, Axis as Dim, aview1, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::estimating::{PEOPLE, People};
use stage::params::{self, Checked};
use stage::schemas::{IN_COMBINATION, SURVEY_POPULATION};
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Result, Schema, Table};

use crate::base::NATIVE_SHARES;
use crate::history::ESTIMATES;

const ALONE: usize = Race::ALONE.len();
/// A survey may find nobody of one nativity in a cell, but the nation has some.
const LEAST_SHARE: f64 = 0.002;

/// Divides an estimate's people of two or more races among the 26 combinations, and splits everyone
/// by nativity. The combinations start from a survey's within ten years of each age, and are raked to the
/// races alone or in combination if those are given. Each cell is at least 0.2% native and 0.2% foreign born.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct BaseDetail {
    /// The year of the estimate.
    year: i32,
}

impl Stage for BaseDetail {
    const KIND: &'static str = "base-detail";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("population", &ESTIMATES).about("The estimate, in six races"),
        Input::table("alone_or_in_combination", &IN_COMBINATION).optional(),
        Input::table("survey", &SURVEY_POPULATION).about("A census or a survey in 31 races"),
        Input::table("native_shares", &NATIVE_SHARES),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("population", &PEOPLE)];

    fn check(&self) -> Checked {
        params::year("year", self.year)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let estimate = inputs.table("population")?;
        let by_race = |table: &Table, race: Axis| {
            let year = Axis::years([self.year]).ignoring_others();
            let by = [&year, &race, &axes::origin(), &axes::sex(), &axes::ages_of(estimate)];
            Ok::<_, tables::Faults>(table.array("population", by)?.remove_axis(Dim(0)))
        };
        let once = by_race(estimate, axes::race(RaceScheme::Six))?;
        let in_combination = inputs.optional("alone_or_in_combination");
        let in_combination = in_combination
            .map(|table| by_race(table, Axis::words("race", Race::ALONE)))
            .transpose()?;
        let people = in_detail(
            once.view(),
            in_combination.as_ref().map(|all| all.view()),
            inputs.table("survey")?,
            inputs.table("native_shares")?,
        )?;
        outputs.table("population", people.whole().table());
        Ok(())
    }
}

/// The people who are counted `once` in six races, and perhaps `in_combination` in five. Both are
/// by race, origin, sex and age.
pub fn in_detail(
    once: ArrayView4<'_, f64>,
    in_combination: Option<ArrayView4<'_, f64>>,
    survey: &Table,
    native_shares: &Table,
) -> Result<People> {
    let ages = once.dim().3;
    let (race, origin, age) =
        (axes::race(RaceScheme::ThirtyOne), axes::origin(), Axis::ages(0..=ages - 1));
    let surveyed = survey.sums("population", [&race, &origin, &age.clone().ignoring_others()])?;
    if surveyed.slice(s![ALONE.., .., ..]).sum() == 0.0 {
        return Err(survey.fault("it has nobody of several races. Give a survey in 31 races"));
    }
    let mut total = Array4::zeros((race.len(), 2, 2, ages));
    total.slice_mut(s![..ALONE, .., .., ..]).assign(&once.slice(s![..ALONE, .., .., ..]));
    for (origin, sex, age) in iproduct!(0..2, 0..2, 0..ages) {
        let (mut combinations, mixed) =
            (combination_seed(&surveyed, origin, age), once[[ALONE, origin, sex, age]]);
        match &in_combination {
            Some(all) => rake_combinations(&mut combinations, mixed, |race| {
                all[[race, origin, sex, age]] - once[[race, origin, sex, age]]
            }),
            None => scale_to(&mut combinations, mixed),
        }
        total.slice_mut(s![ALONE.., origin, sex, age]).assign(&aview1(&combinations));
    }

    let by = [&axes::race_for_rates(RaceScheme::ThirtyOne), &origin, &axes::sex(), &age];
    let native = native_shares.array("share", by)?.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE) * &total;
    Ok(People(ndarray::stack![Dim(3), native, &total - &native]))
}

/// The survey's people of each combination near `age`, smoothed so that none is impossible.
fn combination_seed(surveyed: &Array3<f64>, origin: usize, age: usize) -> Vec<f64> {
    let near = surveyed
        .slice(s![ALONE.., origin, age.saturating_sub(10)..surveyed.dim().2.min(age + 11)])
        .sum_axis(Dim(1));
    let anywhere = surveyed.slice(s![ALONE.., .., ..]).sum_axis(Dim(2)).sum_axis(Dim(1));
    let weight = 0.1 * near.sum().max(1.0) / anywhere.sum();
    (near + (anywhere + 100.0) * weight).to_vec()
}

/// Rakes the 26 combinations to their `total`, and to the number that includes each race.
pub fn rake_combinations(seed: &mut [f64], total: f64, including: impl Fn(usize) -> f64) {
    let combinations = &RaceScheme::ThirtyOne.races()[ALONE..];
    let margins = iproduct!(0..ALONE, [true, false]).map(|(race, wanted)| {
        let cells = combinations
            .iter()
            .positions(|combination| combination.includes(Race::ALONE[race]) == wanted)
            .collect();
        let with = including(race).clamp(0.0, total);
        Margin { cells, total: if wanted { with } else { total - with } }
    });
    let all = Margin { cells: (0..seed.len()).collect(), total };
    rake(seed, &margins.chain([all]).collect_vec());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_combinations_are_raked_to_each_race_in_combination() {
        // Of 100 people, all are White, 70 Black and 30 Asian, so only two combinations remain.
        let (races, mut seed) = (RaceScheme::ThirtyOne.races(), [1.0; 26]);
        let of = |word| races.iter().position(|race| race.to_string() == word).unwrap() - ALONE;
        seed[of("white+black+asian")] = 0.0;
        rake_combinations(&mut seed, 100.0, |race| [100.0, 70.0, 0.0, 30.0, 0.0][race]);
        assert!(
            (seed[of("white+black")] - 70.0).abs() < 1e-6
                && (seed[of("white+asian")] - 30.0).abs() < 1e-6
        );
    }
}
