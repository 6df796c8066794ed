//! Mortality at a new jump-off year: an earlier vintage's schedules, moved to the latest national rates.

use demography::math::ratio;
use demography::{RaceScheme, Sex};
use ndarray::{Axis as Dim, Zip};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::estimating::People;
use stage::params::{self, Checked, within};
use stage::schemas::{GROUPS, LIFE_TABLES};
use stage::{Groups, Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Cell, Result, Rows, Schema, Table};

use crate::life_expectancy;
use crate::schedules::{OBSERVED_RATES, RATES_BY_SEX};
use crate::trend::HISTORY;

/// Moves an earlier vintage's death rates to a later year for which deaths by group are not at hand. At each
/// sex and age the groups keep their ratios, and together get the nation's rate.
///
/// That is the observed rate of `observed_year`, carried to `year` by the change in official life tables.
/// Those tables cannot serve outright, since they rest on other populations than the base.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct MortalityJumpOff {
    /// The new jump-off year.
    year: i32,
    /// The year of `national_rates`. If it is not `year`, `life_tables` must have both.
    observed_year: i32,
    /// The part of a year lived by an infant who dies.
    infant_years_lived: f64,
}

impl Stage for MortalityJumpOff {
    const KIND: &'static str = "mortality-jump-off";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("rates", &OBSERVED_RATES).about("The groups' rates in one earlier year"),
        Input::table("groups", &GROUPS),
        Input::table("national_rates", &RATES_BY_SEX),
        Input::table("life_tables", &LIFE_TABLES)
            .about("National life tables, such as a mortality-given stage's")
            .optional(),
        Input::table("life_expectancy", &HISTORY)
            .about("Earlier years' life expectancy, to which the jump-off's is added"),
        People::INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("rates", &OBSERVED_RATES), ("life_expectancy", &HISTORY)];

    fn check(&self) -> Checked {
        params::year("year", self.year)?;
        within("observed_year", self.observed_year, 1700..=self.year)?;
        within("infant_years_lived", self.infant_years_lived, 0.0..=1.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let base = People::read(inputs.table("base")?)?;
        let (sex, age) = (axes::sex(), Axis::ages(0..=base.ages() - 1));
        let in_year = |table: &Table, column, year| {
            let year = Axis::years([year]).ignoring_others();
            Ok::<_, tables::Faults>(table.array(column, [&year, &sex, &age])?.remove_axis(Dim(0)))
        };
        let mut national = in_year(inputs.table("national_rates")?, "rate", self.observed_year)?;
        if self.observed_year < self.year {
            let official = inputs.table("life_tables")?;
            let official = official
                .filter(|row| !official.has("nativity") || row.text("nativity") == "native");
            let [before, after] =
                [self.observed_year, self.year].map(|year| in_year(&official, "death_rate", year));
            let (before, after) = (before?, after?);
            if before == after {
                return Err(inputs.table("life_tables")?.fault(format_args!(
                    "the life tables of {} and {} are identical. Give each year's own file",
                    self.observed_year, self.year
                )));
            }
            Zip::from(&mut national)
                .and(&before)
                .and(&after)
                .for_each(|rate, &before, &after| *rate = ratio(*rate * after, before));
        } else if inputs.optional("life_tables").is_some() {
            outputs.note(
                "input life_tables: the observed year is the jump-off year, so it was not used",
            );
        }

        let groups = Groups::read(inputs.table("groups")?, RaceScheme::ThirtyOne)?;
        let by = [&axes::nativity(), &sex, groups.axis(), &age];
        let (mut rates, people) =
            (inputs.table("rates")?.array("rate", by)?, base.by_group(&groups, |_| true));
        let [deaths, people] =
            [&rates * &people, people].map(|values| values.sum_axis(Dim(2)).sum_axis(Dim(0)));
        let factors = Zip::from(&national)
            .and(&people)
            .and(&deaths)
            .map_collect(|rate, people, &deaths| ratio(rate * people, deaths));
        rates *= &factors.insert_axis(Dim(1));
        outputs.table("rates", Table::grid(&OBSERVED_RATES, &by, [rates]));

        let mut history = Rows::new(&HISTORY);
        for row in
            inputs.table("life_expectancy")?.rows().filter(|row| row.integer("year") < self.year)
        {
            history.push([
                row.key("year").clone(),
                row.key("sex").clone(),
                row.number("life_expectancy").into(),
            ]);
        }
        for sex in Sex::ALL {
            let level =
                life_expectancy(&national.row(sex.index()).to_vec(), self.infant_years_lived);
            history.push([self.year.into(), Cell::text(sex), level.into()]);
        }
        outputs.table("life_expectancy", history.finish());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use itertools::{Itertools, iproduct};
    use ndarray::Array5;
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn the_groups_keep_their_ratio_and_together_have_the_nations_rate() {
        let rows = |end: &str| {
            iproduct!(Sex::ALL, 0..=60).map(|(sex, age)| format!("{sex},{age},{end}")).join(" ")
        };
        let files = [
            ("rates", &format!("sex,age,group,rate {} {}", rows("a,0.01"), rows("b,0.03"))[..]),
            ("groups", "origin,group,share non_hispanic,a,1 hispanic,b,1"),
            ("national_rates", &format!("sex,age,rate {}", rows("0.04"))),
            ("life_expectancy", "year,sex,life_expectancy 2000,male,20 2000,female,21"),
            ("base", &People(Array5::ones((31, 2, 2, 2, 61))).table().to_csv()),
        ];
        let params = r#"{"year": 2024, "observed_year": 2024, "infant_years_lived": 0.5}"#;
        let mut outputs = run::<MortalityJumpOff>(params, &files);
        assert_column(
            &outputs.take("rates").unwrap(),
            "rate",
            "nativity=native sex=male age=30",
            &[0.02, 0.06],
        );
        // With one rate at every age, life expectancy is its reciprocal.
        assert_column(
            &outputs.take("life_expectancy").unwrap(),
            "life_expectancy",
            "sex=male",
            &[20.0, 25.0],
        );
    }
}
