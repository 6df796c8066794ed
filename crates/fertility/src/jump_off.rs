//! Fertility at a new jump-off year: an earlier vintage's groups, moved to the latest national rates.

use demography::math::{exp, ln, ratio};
use demography::{Origin, RaceScheme};
use fitting::minimise;
use itertools::izip;
use ndarray::{Array2, Axis as Dim, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{CALENDAR_YEAR, GROUP, MOTHERS_AGE};
use stage::estimating::{People, everyone};
use stage::params::{self, Checked};
use stage::schemas::{FERTILITY_RATE, GROUPS};
use stage::{Groups, Input, Inputs, Outputs, Stage};
use tables::{Axis, Result, Row, Schema, Table};

use crate::schedules::{LIFETIME_BIRTHS, OBSERVED_RATES};

const NATIONAL: Schema = Schema {
    about: "The nation's fertility rates",
    columns: &[CALENDAR_YEAR, MOTHERS_AGE, FERTILITY_RATE],
};

const BY_RACE: Schema = Schema {
    about: "Total fertility rates of `everyone`, of `hispanic`, and of any non-Hispanic races",
    columns: &[CALENDAR_YEAR, GROUP, LIFETIME_BIRTHS],
};

/// How far a group's level may have moved against the others', in logs.
const DRIFT: f64 = 0.1;
/// How near a printed rate should be, in logs, were it for all women. A smaller share of them
/// is held less tightly, since a group's rates serve larger races too.
const NEARNESS: f64 = 0.002;

/// Moves an earlier vintage's fertility rates to a later year for which births by nativity are not at hand.
/// Together the groups get the nation's rate at every age. Their levels are fitted to how the races and
/// origins stood against the nation, in the latest year of `by_race` up to `year`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct FertilityJumpOff {
    /// The new jump-off year.
    year: i32,
}

impl Stage for FertilityJumpOff {
    const KIND: &'static str = "fertility-jump-off";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("rates", &OBSERVED_RATES).about("The groups' rates in one earlier year"),
        Input::table("groups", &GROUPS),
        Input::table("national_rates", &NATIONAL),
        Input::table("by_race", &BY_RACE).optional(),
        People::INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("rates", &OBSERVED_RATES)];

    fn check(&self) -> Checked {
        params::year("year", self.year)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let groups = Groups::read(inputs.table("groups")?, RaceScheme::ThirtyOne)?;
        let (base, given) = (People::read(inputs.table("base")?)?, inputs.table("rates")?);
        let ages = given.integers("age").into_iter().map(|age| age as usize);
        let mothers = ages.clone().min().unwrap_or_default()
            ..=ages.max().unwrap_or_default().min(base.ages() - 1);
        let by = [groups.axis(), &Axis::ages(mothers.clone())];
        let earlier = given.array("rate", by)?;

        let mut national = vec![0.0; earlier.ncols()];
        let table = inputs.table("national_rates")?;
        for row in table.rows().filter(|row| row.integer("year") == self.year) {
            let age = (row.integer("age") as usize).clamp(*mothers.start(), *mothers.end());
            national[age - mothers.start()] += row.number("rate");
        }
        let total: f64 = national.iter().sum();
        if total == 0.0 {
            return Err(table.lacks(
                format_args!("it has no births in {}", self.year),
                "Add them",
                Some("change `year`"),
            ));
        }

        // The share of these women of each age who follow each group's rates, and their number.
        let mix_of = |counts: &dyn Fn(usize) -> bool| {
            let women = base
                .by_group(&groups, counts)
                .slice(s![.., 1, .., mothers.clone()])
                .sum_axis(Dim(0));
            let all = women.sum_axis(Dim(0));
            (Array2::from_shape_fn(women.dim(), |at| ratio(women[at], all[at.1])), women.sum())
        };
        let (mix, women) = mix_of(&|_| true);
        let rates_at = |levels: &[f64]| {
            let mut rates =
                Array2::from_shape_fn(earlier.dim(), |at| earlier[at] * exp(levels[at.0]));
            let means = (&rates * &mix).sum_axis(Dim(0));
            for (mut of_age, mean, national) in izip!(rates.columns_mut(), means, &national) {
                of_age *= ratio(*national, mean);
            }
            rates
        };

        let (people, mut printed) = (everyone(), vec![]);
        for (row, relative) in
            inputs.optional("by_race").map_or(Ok(vec![]), |table| self.against_the_nation(table))?
        {
            let (mix, weight) = mix_of(&|who| match people[who].origin {
                Origin::Hispanic => row.text("group") == "hispanic",
                Origin::NonHispanic => row.text("group") == people[who].race.to_string(),
            });
            if weight == 0.0 {
                return Err(
                    row.fault("group", "the base has no such women. Name a race, or hispanic")
                );
            }
            printed.push((mix, weight, relative));
        }
        let mut levels = vec![0.0; earlier.nrows()];
        minimise(&mut levels, 50, |levels| {
            let rates = rates_at(levels);
            let errors = printed.iter().map(|(mix, weight, relative)| {
                ln((&rates * mix).sum() / total / relative) * (weight / women).sqrt() / NEARNESS
            });
            errors.chain(levels.iter().map(|level| level / DRIFT)).collect()
        });
        outputs.table("rates", Table::grid(&OBSERVED_RATES, &by, [rates_at(&levels)]));
        Ok(())
    }
}

impl FertilityJumpOff {
    /// Each group's total fertility over the nation's, in the latest year that is not after the jump-off.
    fn against_the_nation<'t>(&self, table: &'t Table) -> Result<Vec<(Row<'t>, f64)>> {
        let latest = table.integers("year").into_iter().filter(|&year| year <= self.year).max();
        let rows = table.rows().filter(|row| Some(row.integer("year")) == latest);
        let (nation, groups): (Vec<_>, Vec<_>) =
            rows.partition(|row| row.text("group") == "everyone");
        let nation = nation.first().ok_or_else(|| {
            table.fault(format_args!(
                "its latest year up to {} has no row for everyone. Add one",
                self.year
            ))
        })?;
        let relative =
            |row: Row<'t>| match row.number("total_fertility") / nation.number("total_fertility") {
                relative @ 0.2..=5.0 => Ok((row, relative)),
                _ => Err(row.fault(
                    "total_fertility",
                    "it is not within a factor of 5 of everyone's. Correct it",
                )),
            };
        groups.into_iter().map(relative).collect()
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array5;
    use stage::testing::{assert_column, run};

    use super::*;

    fn moved(by_race: &[(&'static str, &str)]) -> Table {
        let base = People(Array5::ones((31, 2, 2, 2, 61))).table().to_csv();
        let files = [
            ("rates", "group,age,rate a,20,0.1 a,21,0.1 b,20,0.3 b,21,0.1"),
            ("groups", "origin,group,share non_hispanic,a,1 hispanic,b,1"),
            ("national_rates", "year,age,rate 2024,20,0.1 2024,21,0.3"),
            ("base", &base),
        ];
        run::<FertilityJumpOff>(r#"{"year": 2024}"#, &[&files, by_race].concat())
            .take("rates")
            .unwrap()
    }

    #[test]
    fn the_groups_together_have_the_nations_rate_at_each_age() {
        assert_column(&moved(&[]), "rate", "", &[0.05, 0.3, 0.15, 0.3]);
    }

    #[test]
    fn a_groups_level_follows_its_printed_ratio_to_the_nation() {
        let rates =
            moved(&[("by_race", "year,group,total_fertility 2023,everyone,2 2023,hispanic,2.5")]);
        let of_hispanics: f64 = rates.numbers("rate")[2..].iter().sum();
        assert!((of_hispanics - 0.4 * 1.25).abs() < 0.001, "{of_hispanics}");
    }
}
