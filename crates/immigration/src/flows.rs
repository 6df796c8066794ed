//! What every projection of immigration reads and writes, and what an analyst may change in it.

use std::ops::RangeInclusive;

use itertools::iproduct;
use ndarray::{Array2, ArrayView1};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{POPULATION, REGION, YEAR, number, people};
use stage::params::{self, Checked, Races};
use stage::schemas::{IMMIGRANT_PROFILES, IMMIGRANTS};
use stage::{Changes, Input, Inputs, Measure, Outputs, axes, profiles};
use tables::{Axis, Column, Faults, Result, Schema, Table, Unit};

pub(crate) const SENDING_POPULATION: Schema = Schema {
    about: "The population of each sending region",
    columns: &[
        YEAR.meaning("the year of the mid-year population").overlapping(),
        REGION,
        POPULATION.meaning("population of the region"),
    ],
};

/// Real rates of this sort are often below 1 per 1,000, so they are not checked as such.
pub(crate) const SENDING_RATE: Column = number(
    "rate_per_1000",
    Unit::Ratio,
    "emigrants to the United States per 1,000 people in the region",
)
.between(0.0, 1000.0);

pub(crate) const SENDING_RATES: Schema = Schema {
    about: "Rates of emigration from each region to the United States",
    columns: &[YEAR, REGION, SENDING_RATE],
};

pub(crate) const COMPOSITION: Schema = Schema {
    about: "Each region's immigrants by race and origin; an absent row is 0",
    columns: &profiles::REGION_COMPOSITION,
};
pub(crate) const AGES: Schema =
    Schema { about: "Each region's immigrants by sex and age", columns: &profiles::REGION_AGES };

const ASSUMPTIONS: Schema = Schema {
    about: "The paths of `assume`, in a file",
    columns: &[
        YEAR,
        REGION.optional(),
        people("immigrants", "immigrants").optional().in_a_path(),
        number("factor", Unit::Ratio, "a multiplier").optional().in_a_path(),
    ],
};

pub(crate) const SENDING_INPUT: Input = Input::table("sending_population", &SENDING_POPULATION);
pub(crate) const COMPOSITION_INPUT: Input = Input::table("composition", &COMPOSITION);
pub(crate) const AGES_INPUT: Input = Input::table("ages", &AGES);
pub(crate) const ASSUMPTIONS_INPUT: Input = Input::table("assumptions", &ASSUMPTIONS).optional();

pub(crate) const TABLES: [(&str, &Schema); 4] = [
    ("immigrants", &IMMIGRANTS),
    ("profiles", &IMMIGRANT_PROFILES),
    ("sending_rates", &SENDING_RATES),
    ("sending_population", &SENDING_POPULATION),
];

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Assume {
    /// The immigrants of the chosen regions together. They keep their shares of it.
    immigrants: Changes,
    /// A multiplier of the chosen regions' immigrants, applied next.
    factor: Changes,
}

const NUMBER: Measure = Measure { name: "immigrants", bounds: 0.0..=1e8, by_age: false };
const FACTOR: Measure = Measure { by_age: false, ..Measure::FACTOR };

impl Assume {
    /// Checks too the parameters that every kind has beside it.
    pub(crate) fn check(&self, first_year: i32, last_year: i32, scale: f64) -> Checked {
        params::horizon("first_year", first_year, last_year)?;
        params::within("scale", scale, 0.0..=100.0)?;
        self.immigrants.check(&NUMBER, first_year..=last_year)?;
        self.factor.check(&FACTOR, first_year..=last_year)
    }
}

/// Immigrants by year and region.
pub(crate) struct Flows {
    pub(crate) years: RangeInclusive<i32>,
    pub(crate) region: Axis,
    pub(crate) immigrants: Array2<f64>,
}

impl Flows {
    /// Writes the immigrants, after `assume` and then each year's `scale`.
    pub(crate) fn write(
        mut self,
        assume: &Assume,
        scale: impl Fn(i32) -> f64,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
    ) -> Result<()> {
        let matched = |changes: &Changes, measure| {
            changes.matched(
                measure,
                inputs.optional("assumptions"),
                self.years.clone(),
                &[&self.region],
                0..=0,
            )
        };
        for change in matched(&assume.immigrants, &NUMBER)? {
            let of_year = |by_region: ArrayView1<'_, f64>| {
                change.cells.iter().map(|cell| by_region[cell[0]]).sum()
            };
            let totals: Vec<f64> = self.immigrants.outer_iter().map(of_year).collect();
            let baseline = |year: i32| totals[(year - self.years.start()).max(0) as usize];
            for (t, year) in self.years.clone().enumerate() {
                let total = totals[t];
                let wanted = change.path.in_year(year, baseline).map(|count| count.max(0.0));
                let Some(wanted) = wanted.filter(|&wanted| wanted != total) else { continue };
                if total == 0.0 && change.cells.len() > 1 {
                    return Err(Faults::at(
                        "params.assume.immigrants",
                        format_args!(
                            "the regions have no immigrants in {year} to share it by. Name one with `for`"
                        ),
                    ));
                }
                for cell in &change.cells {
                    let count = &mut self.immigrants[[t, cell[0]]];
                    *count = if total == 0.0 { wanted } else { *count * wanted / total };
                }
            }
        }
        for (change, (t, year)) in
            iproduct!(&matched(&assume.factor, &FACTOR)?, self.years.clone().enumerate())
        {
            change
                .cells
                .iter()
                .for_each(|cell| self.immigrants[[t, cell[0]]] *= change.path.factor(year));
        }
        self.years
            .clone()
            .zip(self.immigrants.outer_iter_mut())
            .for_each(|(year, mut of_year)| of_year *= scale(year));
        outputs.table(
            "immigrants",
            Table::grid(&IMMIGRANTS, &[&Axis::years(self.years), &self.region], [self.immigrants]),
        );
        Ok(())
    }

    /// Writes the constant profiles of the inputs `composition` and `ages`.
    pub(crate) fn with_profiles(
        self,
        races: Races,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
    ) -> Result<Self> {
        outputs.table("profiles", {
            let scheme = races.scheme();
            let (shares, age) = profiles::multiply(
                inputs.table("composition")?,
                inputs.table("ages")?,
                &self.region,
                scheme,
            )?;
            Table::grid(
                &IMMIGRANT_PROFILES,
                &[&self.region, &axes::race(scheme), &axes::origin(), &axes::sex(), &age],
                [shares],
            )
        });
        Ok(self)
    }
}

/// Writes the rates per person and the populations, by year and region, and returns their product.
pub(crate) fn from_rates(
    year: &Axis,
    region: &Axis,
    rates: Array2<f64>,
    sending: Array2<f64>,
    outputs: &mut Outputs,
) -> Array2<f64> {
    let immigrants = &rates * &sending;
    outputs.table("sending_rates", Table::grid(&SENDING_RATES, &[year, region], [rates * 1000.0]));
    outputs
        .table("sending_population", Table::grid(&SENDING_POPULATION, &[year, region], [sending]));
    immigrants
}
