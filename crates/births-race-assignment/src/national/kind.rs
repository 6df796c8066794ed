//! The kind `kid-link-national`.

use ndarray::{Array1, Axis as Dim, aview1};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::estimating::People;
use stage::schemas::{
    BIRTHS_BY_MOTHER, COMPONENTS, COUPLES, FAMILIES, PARENT_AGES, PROJECTED_POPULATION,
    SURVEY_POPULATION,
};
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Result, Schema, Table};

use super::families::{SCHEME, Survey};
use super::tilt::KidLinks;
use crate::schemas::{FATHER_AGES, FATHERHOOD, LINKS};

const PILOT: [&str; 3] = ["pilot_mothers", "pilot_population", "pilot_components"];

/// Estimates the Kid Link tables in 31 races where no census of families is at hand. A survey's
/// two-parent families are smoothed, and their pairs are raked to the base's women and men and to the
/// couples in birth records.
///
/// With a pilot projection, the tables are then tilted, by no more than the records' sampling error allows,
/// until the first projected year's infants divide by race and origin as the base's infants do.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct KidLinkNational {}

impl Stage for KidLinkNational {
    const KIND: &'static str = "kid-link-national";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("families", &FAMILIES),
        Input::table("parent_ages", &PARENT_AGES),
        Input::table("population", &SURVEY_POPULATION).about("Everyone in the same survey"),
        Input::table("couples", &COUPLES),
        People::INPUT,
        Input::table(PILOT[0], &BIRTHS_BY_MOTHER)
            .about("`births_by_mother` of a projection from the base with `detail: races`, and any Kid Link tables")
            .optional(),
        Input::table(PILOT[1], &PROJECTED_POPULATION).about("Its `population`").optional(),
        Input::table(PILOT[2], &COMPONENTS).about("Its `components`").optional(),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("links", &LINKS), ("fatherhood", &FATHERHOOD), ("father_ages", &FATHER_AGES)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let base = People::read(inputs.table("base")?)?;
        let survey = Survey {
            families: inputs.table("families")?,
            parent_ages: inputs.table("parent_ages")?,
            population: inputs.table("population")?,
        };
        let mut kid_links = KidLinks::seed(survey, inputs.table("couples")?, &base)?;
        if PILOT.iter().any(|name| inputs.optional(name).is_some()) {
            let [mothers, population, components] = PILOT.map(|name| inputs.table(name));
            let (mothers, population, components) = (mothers?, population?, components?);
            let year = mothers.integers("year").into_iter().min().unwrap_or_default();
            let infants =
                Array1::from(base.by_race_origin(0, 0..1)) + aview1(&base.by_race_origin(1, 0..1));
            let pilot =
                [at_age_0(components, "births", year)?, at_age_0(population, "population", year)?];
            let wanted = wanted_births(&infants, &pilot);
            if !wanted.iter().all(|share| share.is_finite() && *share > 0.0) {
                return Err(components.fault(
                    "some race and origin has no infants in it or in the base. Leave out the pilot",
                ));
            }
            kid_links.settle(&[kid_links.observe([mothers, population], year, wanted)?]);
        }
        for (&(name, _), table) in Self::TABLES.iter().zip(kid_links.tables()) {
            outputs.table(name, table);
        }
        Ok(())
    }
}

/// A `column` at age 0 in one `year`, by race-origin.
fn at_age_0(table: &Table, column: &str, year: i32) -> Result<Array1<f64>> {
    let (year, age) =
        (Axis::years([year]).ignoring_others(), Axis::integers("age", [0]).ignoring_others());
    Ok(table.sums(column, [&axes::race(SCHEME), &axes::origin(), &year, &age])?.into_flat())
}

/// Each measure's share of births that would give these `infants`, when a pilot's births gave its own.
fn wanted_births(infants: &Array1<f64>, [births, pilot_infants]: &[Array1<f64>; 2]) -> Vec<f64> {
    let wanted = KidLinks::measures().into_iter().map(|members| {
        let share = |all: &Array1<f64>| all.select(Dim(0), &members).sum() / all.sum();
        share(births) * share(infants) / share(pilot_infants)
    });
    wanted.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_whose_infants_survive_less_needs_more_births() {
        let with_first = |first: f64| {
            Array1::from_shape_fn(62, |who| if who == 0 { first } else { (1.0 - first) / 61.0 })
        };
        // It had 50% of the births but 40% of the infants, and should have 60% of them.
        let wanted = wanted_births(&with_first(0.6), &[with_first(0.5), with_first(0.4)]);
        assert!((wanted[0] - 0.75).abs() < 1e-12);
    }
}
