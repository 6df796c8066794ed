//! Past survival of the foreign born, which estimates of migration must allow for.

use demography::{Nativity, Origin, Race, RaceOrigin, RaceScheme, Sex};
use ndarray::Array5;
use tables::{Axis, Result, Row, Table};

use crate::schemas::{GROUPS, SURVIVAL};
use crate::{Groups, Input, Inputs, axes};

/// Survival ratios of the foreign born. A year without its own has the nearest year's.
pub struct PastSurvival {
    years: Vec<i32>,
    people: Vec<RaceOrigin>,
    groups: Groups,
    /// By year, nativity, sex, group and age.
    ratios: Array5<f64>,
}

impl PastSurvival {
    /// The input of ratios.
    pub const RATIOS: Input = Input::table("survival", &SURVIVAL)
        .about("Past survival ratios, such as a mortality-rates stage's `life_tables`");
    /// The input of groups.
    pub const GROUPS: Input = Input::table("mortality_groups", &GROUPS);

    /// Reads the two inputs, for people of this `scheme`.
    pub fn read(inputs: &Inputs<'_>, scheme: RaceScheme) -> Result<Self> {
        let (table, groups): (&Table, _) =
            (inputs.table("survival")?, Groups::read(inputs.table("mortality_groups")?, scheme)?);
        let years = table.integers("year");
        let by = [
            &Axis::years(years.clone()),
            &axes::nativity(),
            &axes::sex(),
            groups.axis(),
            &axes::ages_of(table),
        ];
        Ok(Self {
            ratios: table.array("survival_ratio", by)?,
            years,
            people: scheme.race_origins(),
            groups,
        })
    }

    /// The share of people like those in `row` who live through `years` years, to be aged `age` in `year`.
    pub fn over(&self, row: Row<'_>, years: usize, year: i32, age: usize) -> Result<f64> {
        let named = Race::from_word(row.text("race")).zip(Origin::from_word(row.text("origin")));
        let who = self.people.iter().position(|person| Some((person.race, person.origin)) == named);
        let who = who
            .ok_or_else(|| row.fault("race", "it is not among the races in use. Check `races`"))?;
        let sex = usize::from(row.text("sex") == Sex::Female.word());
        let one_year = |back: usize| -> f64 {
            let nearest = (0..self.years.len())
                .min_by_key(|&t| (self.years[t] - (year - back as i32)).abs())
                .unwrap_or_default();
            let age = (age - back).min(self.ratios.dim().4 - 1);
            let groups = self.groups.of(who, Nativity::ForeignBorn);
            groups
                .map(|(group, share)| {
                    share * self.ratios[[nearest, Nativity::ForeignBorn.index(), sex, group, age]]
                })
                .sum()
        };
        Ok((0..years.min(age + 1)).map(one_year).product())
    }
}
