//! Groups converge on a far target table, which is solved from a nearer life expectancy.

use std::collections::BTreeMap;

use demography::Sex;
use demography::interpolation::{log_linear, progress};
use demography::math::{exp, root};
use ndarray::{Array5, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{self, BySex, Checked, Races, require, within};
use stage::{Groups, Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Faults, Result, Schema, Table};

use crate::life_expectancy;
use crate::schedules::{self, Assume, Conventions, OBSERVED_RATES, RATES_BY_SEX, Schedules};

/// Projects mortality by rates of decline. National rates fall at a steady pace, in given ratios
/// between ages, that reaches a stated life expectancy; carried on, they give the target table.
/// Each group's log rates move from the primary base to that table. A bridge from more recent
/// rates replaces the first years of that series.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct MortalityByDecline {
    /// The year of the primary base.
    base_year: i32,
    /// The year of the secondary base, `recent_rates`, where the bridge starts.
    jump_off_year: i32,
    /// The year in which the bridge meets the long-term series.
    bridge_to: i32,
    /// The last year projected.
    last_year: i32,
    /// The races that `groups` must place.
    #[serde(default)]
    races: Races,
    /// How life tables are made.
    life_table: Conventions,
    /// National life expectancy at birth in `life_expectancy_year`.
    life_expectancy: BySex,
    /// The year of that life expectancy.
    life_expectancy_year: i32,
    /// How fast each age's rate declines against the others': by first year, then by first age.
    /// The first period also serves any earlier year.
    decline_ratios: BTreeMap<i32, BTreeMap<usize, f64>>,
    /// The year of the target table.
    converge_in: i32,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
}

impl Stage for MortalityByDecline {
    const KIND: &'static str = "mortality-by-decline";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("rates", &OBSERVED_RATES).about("The primary base"),
        Input::table("recent_rates", &OBSERVED_RATES).about("The secondary base"),
        Input::table("national_rates", &RATES_BY_SEX)
            .about("The whole population's rates in the base year"),
        schedules::GROUPS_INPUT,
        schedules::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        schedules::TABLES[0],
        schedules::TABLES[1],
        schedules::TABLES[2],
        ("target", &RATES_BY_SEX),
    ];

    fn check(&self) -> Checked {
        params::horizon("jump_off_year", self.jump_off_year, self.last_year)?;
        within("base_year", self.base_year, 1700..=self.jump_off_year)?;
        for (name, year) in [
            ("bridge_to", self.bridge_to),
            ("life_expectancy_year", self.life_expectancy_year),
            ("converge_in", self.converge_in),
        ] {
            within(name, year, self.jump_off_year + 1..=3000)?;
        }
        self.life_table.check()?;
        self.life_expectancy.check("life_expectancy", 20.0..=110.0)?;
        let usable = |ratios: &BTreeMap<usize, f64>| {
            ratios.contains_key(&0) && ratios.values().all(|ratio| (0.0..=10.0).contains(ratio))
        };
        require(
            !self.decline_ratios.is_empty() && self.decline_ratios.values().all(usable),
            "decline_ratios",
            "give each period ratios of 0 to 10, starting at age 0",
        )?;
        self.assume.check(self.jump_off_year..=self.last_year)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (group, conventions) = (Groups::axis_of(inputs.table("groups")?)?, &self.life_table);
        let primary = conventions.read(inputs.table("rates")?, self.base_year, &group, outputs)?;
        let recent =
            conventions.read(inputs.table("recent_rates")?, self.jump_off_year, &group, outputs)?;
        let national = inputs
            .table("national_rates")?
            .array("rate", [&Axis::years([self.base_year]), &axes::sex(), &conventions.ages()])?;
        let mut target = vec![];
        for sex in Sex::ALL {
            target.push(self.target(
                &national.slice(s![0, sex.index(), ..]).to_vec(),
                sex,
                outputs,
            )?);
        }
        outputs.table(
            "target",
            Table::grid(&RATES_BY_SEX, &[&axes::sex(), &conventions.ages()], [target.concat()]),
        );

        let years = self.jump_off_year..=self.last_year;
        let shape = (years.clone().count(), 2, 2, group.len(), conventions.open_age + 1);
        let rates = Array5::from_shape_fn(shape, |(t, nativity, sex, g, x)| {
            let (year, cell) = (self.jump_off_year + t as i32, [nativity, sex, g, x]);
            let long_term = log_linear(
                primary[cell],
                target[sex][x],
                progress(year.max(self.bridge_to), self.base_year, self.converge_in),
            );
            log_linear(recent[cell], long_term, progress(year, self.jump_off_year, self.bridge_to))
        });
        Schedules { years, group, rates, conventions }.write(
            self.races,
            &self.assume,
            inputs,
            outputs,
        )
    }
}

impl MortalityByDecline {
    /// Each age's ratios added up over the years from the base to `end`.
    fn summed_ratios(&self, end: i32) -> Vec<f64> {
        let ratio = |year: i32, age: usize| {
            let period = self
                .decline_ratios
                .range(..=year)
                .next_back()
                .or(self.decline_ratios.first_key_value());
            period
                .and_then(|(_, by_age)| by_age.range(..=age).next_back())
                .map_or(0.0, |(_, ratio)| *ratio)
        };
        (0..=self.life_table.open_age)
            .map(|age| (self.base_year + 1..=end).map(|year| ratio(year, age)).sum())
            .collect()
    }

    fn target(&self, base: &[f64], sex: Sex, outputs: &mut Outputs) -> Result<Vec<f64>> {
        let declined = |pace: f64, ratios: &[f64]| {
            base.iter()
                .zip(ratios)
                .map(|(rate, ratio)| rate * exp(-pace * ratio))
                .collect::<Vec<_>>()
        };
        let (wanted, ratios) =
            (self.life_expectancy.of(sex), self.summed_ratios(self.life_expectancy_year));
        let pace = root(
            |pace| {
                life_expectancy(&declined(pace, &ratios), self.life_table.infant_years_lived)
                    - wanted
            },
            -0.02,
            0.05,
        );
        let pace = pace.ok_or_else(|| {
            Faults::at(
                "params.life_expectancy",
                format_args!("no steady decline brings {sex}s to {wanted}. Give a nearer value"),
            )
        })?;
        outputs.count(format!("{sex} yearly decline at a ratio of 1"), pace);
        Ok(declined(pace, &self.summed_ratios(self.converge_in)))
    }
}
