//! Someone else's projected rates.

use itertools::Itertools;
use ndarray::Array3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{GROUP, MOTHERS_AGE, YEAR};
use stage::params::{Checked, Extend, Races, Span};
use stage::projecting::Given;
use stage::schemas::FERTILITY_RATE;
use stage::{Input, Inputs, Outputs, Stage};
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
    const INPUTS: &'static [Input] = &{
        let [rates, groups, sex_ratios, their_groups, assumptions] =
            schedules::inputs(&GIVEN_RATES);
        [rates, groups.optional(), sex_ratios, their_groups, assumptions]
    };
    const TABLES: &'static [(&'static str, &'static Schema)] = schedules::TABLES;

    fn check(&self) -> Checked {
        self.assume.check("first_year", self.first_year..=self.last_year, self.ages)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let years = self.first_year..=self.last_year;
        let given = Given::new(inputs.table("rates")?, years.clone(), &self.extend)?;
        let (Given { table, year, positions, .. }, group) = (&given, given.groups(inputs)?);
        let (mut youngest, mut oldest) = (self.ages.0, self.ages.1);
        if given.extends_ages() {
            let (first, last) =
                table.integers("age").into_iter().minmax().into_option().unwrap_or_default();
            (youngest, oldest) = (youngest.max(first as usize), oldest.min(last as usize));
        }
        let given = table.array("rate", [year, &group, &Axis::ages(youngest..=oldest)])?;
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
