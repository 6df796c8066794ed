//! Someone else's projected rates.

use itertools::Itertools;
use ndarray::Array3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{GROUP, MOTHERS_AGE, YEAR};
use stage::params::{self, Checked, Extend, Races, Span};
use stage::schemas::FERTILITY_RATE;
use stage::{Groups, Input, Inputs, Outputs, Stage, years_to_read};
use tables::{Axis, Result, Schema};

use crate::schedules::{self, Assume, Schedules};

const GIVEN_RATES: Schema = Schema {
    about: "Projected fertility rates",
    columns: &[YEAR, GROUP.optional(), MOTHERS_AGE, FERTILITY_RATE],
};

/// Takes fertility rates that are already projected. It fills in nothing unless asked to.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct FertilityGiven {
    /// The first year projected.
    first_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The youngest and the oldest age of mothers.
    ages: Span<usize>,
    /// The races that `groups` must place.
    #[serde(default)]
    races: Races,
    /// What it may fill in.
    #[serde(default)]
    extend: Vec<Extend>,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
}

impl Stage for FertilityGiven {
    const KIND: &'static str = "fertility-given";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("rates", &GIVEN_RATES),
        schedules::GROUPS_INPUT,
        schedules::SEX_RATIOS_INPUT,
        schedules::SEX_RATIO_GROUPS_INPUT,
        schedules::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = schedules::TABLES;

    fn check(&self) -> Checked {
        params::horizon("first_year", self.first_year, self.last_year)?;
        self.ages.check("ages", 1..=100)?;
        self.assume.check(self.first_year..=self.last_year)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (table, years) = (inputs.table("rates")?, self.first_year..=self.last_year);
        let group = Groups::axis_for_given(
            inputs.table("groups")?,
            table,
            self.extend.contains(&Extend::Races),
        )?;
        let (year, positions) =
            years_to_read(table, years.clone(), self.extend.contains(&Extend::Years))?;
        let (mut youngest, mut oldest) = (self.ages.0, self.ages.1);
        if self.extend.contains(&Extend::Ages) {
            let (first, last) =
                table.integers("age").into_iter().minmax().into_option().unwrap_or_default();
            (youngest, oldest) = (youngest.max(first as usize), oldest.min(last as usize));
        }
        let given = table.array("rate", [&year, &group, &Axis::ages(youngest..=oldest)])?;
        let rates = Array3::from_shape_fn(
            (positions.len(), group.len(), self.ages.range().count()),
            |(t, g, x)| {
                let age = self.ages.0 + x;
                if (youngest..=oldest).contains(&age) {
                    given[[positions[t], g, age - youngest]]
                } else {
                    0.0
                }
            },
        );
        Schedules { years, group, ages: self.ages.range(), rates }.write(
            self.races,
            &self.assume,
            inputs,
            outputs,
        )
    }
}
