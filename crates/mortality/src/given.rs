//! Someone else's projected death rates.

use ndarray::Axis as Dim;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGE, GROUP, NATIVITY, SEX, YEAR};
use stage::params::{self, Checked, Extend, Races};
use stage::projecting::Given;
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Result, Schema};

use crate::closing::{Closing, PUBLISHED_PROBABILITY, PUBLISHED_RATE, ShortTable};
use crate::life_expectancy;
use crate::schedules::{self, Assume, Conventions, Schedules};

const GIVEN_RATES: Schema = Schema {
    about: "Projected mortality, as rates or as probabilities",
    columns: &[
        YEAR,
        NATIVITY.optional(),
        SEX,
        GROUP.optional(),
        AGE,
        PUBLISHED_RATE.optional(),
        PUBLISHED_PROBABILITY.optional(),
    ],
};

/// Takes mortality that is already projected. Ages above the open age are folded into it through
/// the life table. It fills in nothing unless asked to; `ages` are extended by Kannisto's rule.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct MortalityGiven {
    /// The first year projected.
    first_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The races that `groups` must place.
    #[serde(default)]
    races: Races,
    /// How life tables are made.
    life_table: Conventions,
    /// What it may fill in.
    #[serde(default)]
    extend: Vec<Extend>,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
}

impl Stage for MortalityGiven {
    const KIND: &'static str = "mortality-given";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("rates", &GIVEN_RATES),
        schedules::GROUPS_INPUT.optional(),
        schedules::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &schedules::TABLES;

    fn check(&self) -> Checked {
        params::horizon("first_year", self.first_year, self.last_year)?;
        self.life_table.check()?;
        self.assume.check(self.first_year..=self.last_year)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (conventions, years) = (&self.life_table, self.first_year..=self.last_year);
        let given = Given::new(inputs.table("rates")?, years.clone(), &self.extend)?;
        let (table, group) = (given.table, given.groups(inputs)?);
        let if_short = if given.extends_ages() { ShortTable::Extend } else { ShortTable::Refuse };
        let closing = Closing::of(table, conventions.open_age, if_short)?;
        let otherwise = "put `ages` in `extend`";
        let rates = conventions.closed(&closing, otherwise, [&given.year, &group], outputs)?;
        let schedules = rates.rows().into_iter().map(|schedule| schedule.to_vec());
        closing.note_unusual(
            schedules.map(|schedule| life_expectancy(&schedule, conventions.infant_years_lived)),
            outputs,
        );
        let rates = rates.select(Dim(0), &given.positions);
        Schedules { years, group, rates, conventions }.write(
            self.races,
            &self.assume,
            inputs,
            outputs,
        )
    }
}
