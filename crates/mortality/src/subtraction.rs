//! Rates of non-Hispanic groups, where death records give race and origin only apart.

use demography::math::ratio;
use demography::{Origin, RaceScheme};
use ndarray::{Array3, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGE, ORIGIN, POPULATION, RACE, SEX};
use stage::schemas::DEATH_RATE;
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Result, Schema, Table};

use crate::schedules::OBSERVED_RATES;

const RACE_RATES: Schema = Schema {
    about: "Death rates of the four races, of any origin",
    columns: &[RACE, SEX, AGE, DEATH_RATE],
};
const HISPANIC_RATES: Schema = Schema {
    about: "Hispanic death rates, from the states that report origin",
    columns: &[SEX, AGE, DEATH_RATE],
};
const POPULATIONS: Schema =
    Schema { about: "The population at risk", columns: &[RACE, ORIGIN, SEX, AGE, POPULATION] };

/// Estimates each race's non-Hispanic death rates by subtraction: the race's deaths, less those
/// that its Hispanic part has at Hispanic rates. A negative remainder is counted and set to 0.
/// The groups are `white`, `black`, `aian`, `api` and `hispanic`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NonHispanicRates {}

impl Stage for NonHispanicRates {
    const KIND: &'static str = "non-hispanic-mortality";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("race_rates", &RACE_RATES),
        Input::table("hispanic_rates", &HISPANIC_RATES),
        Input::table("population", &POPULATIONS),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("rates", &OBSERVED_RATES)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let by_race = inputs.table("race_rates")?;
        let (race, sex, age) = (axes::race(RaceScheme::Four), axes::sex(), axes::ages_of(by_race));
        let by_race = by_race.array("rate", [&race, &sex, &age])?;
        let hispanic = inputs.table("hispanic_rates")?.array("rate", [&sex, &age])?;
        let people = inputs
            .table("population")?
            .array("population", [&race, &axes::origin(), &sex, &age])?;

        let mut rates = Array3::zeros((race.len() + 1, 2, age.len()));
        rates.slice_mut(s![race.len(), .., ..]).assign(&hispanic);
        for ((r, x, a), &rate) in by_race.indexed_iter() {
            let [others, hispanics] = Origin::ALL.map(|origin| people[[r, origin.index(), x, a]]);
            let deaths = rate * (others + hispanics) - hispanic[[x, a]] * hispanics;
            outputs.count("negative rates set to 0", f64::from(deaths < 0.0));
            rates[[r, x, a]] = if others > 0.0 { ratio(deaths.max(0.0), others) } else { rate };
        }
        let group = Axis::words(
            "group",
            race.levels().iter().map(ToString::to_string).chain([Origin::Hispanic.to_string()]),
        );
        outputs.table("rates", Table::grid(&OBSERVED_RATES, &[&group, &sex, &age], [rates]));
        Ok(())
    }
}
