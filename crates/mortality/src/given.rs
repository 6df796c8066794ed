//! Someone else's projected death rates.

use demography::{LifeTable, Nativity};
use itertools::iproduct;
use ndarray::{Array5, aview1, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGE, GROUP, NATIVITY, SEX, YEAR, number};
use stage::params::{self, Checked, Extend, Races};
use stage::schemas::DEATH_RATE;
use stage::{Groups, Input, Inputs, Outputs, Stage, axes, years_to_read};
use tables::{Result, Schema, Unit};

use crate::OldAges;
use crate::schedules::{self, Assume, Conventions, Schedules};

const GIVEN_RATES: Schema = Schema {
    about: "Projected mortality, as rates or as probabilities",
    columns: &[
        YEAR,
        NATIVITY.optional(),
        SEX,
        GROUP.optional(),
        AGE,
        DEATH_RATE.optional(),
        number("probability", Unit::Share, "the chance of dying within a year of the birthday")
            .optional(),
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
        schedules::GROUPS_INPUT,
        schedules::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &schedules::TABLES;

    fn check(&self) -> Checked {
        params::horizon("first_year", self.first_year, self.last_year)?;
        self.life_table.check()?;
        self.assume.check(self.first_year..=self.last_year)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (table, conventions, years) =
            (inputs.table("rates")?, &self.life_table, self.first_year..=self.last_year);
        let group = Groups::axis_for_given(
            inputs.table("groups")?,
            table,
            self.extend.contains(&Extend::Races),
        )?;
        let (year, positions) =
            years_to_read(table, years.clone(), self.extend.contains(&Extend::Years))?;
        let (age, as_rates) = (axes::ages_of(table), table.has("rate"));
        if as_rates == table.has("probability") {
            return Err(table.fault("give one of the columns rate and probability"));
        }
        if age.len() <= conventions.open_age && !self.extend.contains(&Extend::Ages) {
            return Err(table.fault(format_args!(
                "its ages end before {}. Add them, or put `ages` in `extend`",
                conventions.open_age
            )));
        }
        let given = table.array(
            if as_rates { "rate" } else { "probability" },
            [&year, &axes::nativity(), &axes::sex(), &group, &age],
        )?;

        let mut rates =
            Array5::zeros((positions.len(), 2, 2, group.len(), conventions.open_age + 1));
        for ((t, &read), nativity, sex, g) in
            iproduct!(positions.iter().enumerate(), Nativity::ALL, 0..2, 0..group.len())
        {
            let (own, infant) = (
                given.slice(s![read, nativity.index(), sex, g, ..]).to_vec(),
                conventions.infant(nativity),
            );
            let life_table = match own.split_last() {
                Some((last, closed)) if !as_rates => {
                    LifeTable::from_probabilities(closed, last / (1.0 - last / 2.0), infant)
                }
                _ => LifeTable::from_rates(&own, infant),
            };
            let closed = life_table
                .map(|table| table.rates_closed_at(conventions.open_age))
                .map_err(|error| error.to_string());
            let own = closed.and_then(|rates| match rates.len() > conventions.open_age {
                true => Ok(rates),
                false => OldAges::Kannisto
                    .extend(&rates, conventions.open_age)
                    .ok_or("there are too few ages to extend".into()),
            });
            let own = own.map_err(|problem| {
                table.fault(format_args!("in {}, {problem}. Correct it", year.levels()[read]))
            })?;
            rates.slice_mut(s![t, nativity.index(), sex, g, ..]).assign(&aview1(&own));
        }
        Schedules { years, group, rates, conventions }.write(
            self.races,
            &self.assume,
            inputs,
            outputs,
        )
    }
}
