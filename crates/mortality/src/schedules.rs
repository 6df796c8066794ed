//! What every projection of mortality reads and writes, and what an analyst may change in it.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use demography::{AgeGroup, LifeTable, Nativity, Sex};
use itertools::iproduct;
use ndarray::{Array4, Array5, ArrayView1, Axis as Dim, aview1, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGE, CALENDAR_YEAR, GROUP, NATIVITY, SEX, YEAR, number};
use stage::params::{Checked, Races, within};
use stage::projecting::{Assumed, Schedule};
use stage::schemas::{DEATH_RATE, GROUPS, LIFE_EXPECTANCY, LIFE_TABLES, SURVIVAL};
use stage::{Changes, Groups, Input, Inputs, Measure, Outputs, axes};
use tables::{Axis, Faults, Result, Schema, Table, Unit};

use crate::closing::{Closing, PUBLISHED_RATE, ShortTable};
use crate::{life_expectancy, scale_to_life_expectancy};

pub(crate) const OBSERVED_RATES: Schema = Schema {
    about: "Observed death rates; without `year`, those of the jump-off year",
    columns: &[CALENDAR_YEAR.optional(), NATIVITY.optional(), SEX, GROUP, AGE, PUBLISHED_RATE],
};

pub(crate) const RATES_BY_SEX: Schema = Schema {
    about: "Death rates of the whole population",
    columns: &[CALENDAR_YEAR.optional(), SEX, AGE, DEATH_RATE],
};

const ASSUMPTIONS: Schema = Schema {
    about: "The paths of `assume`, in a file",
    columns: &[
        YEAR,
        NATIVITY.optional(),
        SEX.optional(),
        GROUP.optional(),
        LIFE_EXPECTANCY.optional().in_a_path(),
        number("factor", Unit::Ratio, "a multiplier").optional().in_a_path(),
    ],
};

pub(crate) const GROUPS_INPUT: Input = Input::table("groups", &GROUPS);
pub(crate) const ASSUMPTIONS_INPUT: Input = Input::table("assumptions", &ASSUMPTIONS).optional();
pub(crate) const TABLES: [(&str, &Schema); 3] =
    [("life_tables", &LIFE_TABLES), ("survival", &SURVIVAL), ("groups", &GROUPS)];

/// How life tables are made from death rates.
#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Conventions {
    /// The last, open age of the rates.
    pub(crate) open_age: usize,
    /// The last age of the survival ratios.
    oldest_age: usize,
    /// The survival ratios from the open age to the oldest.
    #[serde(default)]
    past_open_age: PastOpenAge,
    /// The part of a year lived by a native infant who dies.
    pub(crate) infant_years_lived: f64,
    /// The same for the foreign born, who miss the first days; if left out, as for natives.
    foreign_born_infant_years_lived: Option<f64>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum PastOpenAge {
    /// The rule in the Bureau's papers: they fall in a line to 0. That loses people, since the open
    /// age's ratio is already that of everyone above it.
    #[default]
    Falling,
    /// The rule in its files: the line starts at the last closed age's ratio, and the open age's is
    /// not used.
    FallingFromClosed,
    /// All are the open age's, which keeps the open group's person-years.
    Steady,
}

impl Conventions {
    pub(crate) fn check(&self) -> Checked {
        within("life_table.open_age", self.open_age, 1..=AgeGroup::OLDEST - 1)?;
        within("life_table.oldest_age", self.oldest_age, self.open_age + 1..=AgeGroup::OLDEST)?;
        within("life_table.infant_years_lived", self.infant_years_lived, 0.0..=1.0)?;
        within(
            "life_table.foreign_born_infant_years_lived",
            self.infant(Nativity::ForeignBorn),
            0.0..=1.0,
        )
    }

    pub(crate) fn ages(&self) -> Axis {
        Axis::ages(0..=self.open_age)
    }

    pub(crate) fn infant(&self, nativity: Nativity) -> f64 {
        let special =
            self.foreign_born_infant_years_lived.filter(|_| nativity == Nativity::ForeignBorn);
        special.unwrap_or(self.infant_years_lived)
    }

    /// One year of `observed` rates by nativity, sex, group and age.
    pub(crate) fn read(
        &self,
        observed: &Table,
        year: i32,
        group: &Axis,
        outputs: &mut Outputs,
    ) -> Result<Array4<f64>> {
        let closing = Closing::of(observed, self.open_age, ShortTable::Refuse)?;
        let otherwise = "lower `life_table.open_age` and set `life_table.past_open_age: steady`";
        let rates = self.closed(&closing, otherwise, [&Axis::years([year]), group], outputs)?;
        Ok(rates.index_axis_move(Dim(0), 0))
    }

    /// A table's rates by year, nativity, sex, group and age, closed at the open age. `otherwise`
    /// is the fix for ages that end too soon, besides adding them.
    pub(crate) fn closed(
        &self,
        closing: &Closing<'_>,
        otherwise: &str,
        [year, group]: [&Axis; 2],
        outputs: &mut Outputs,
    ) -> Result<Array5<f64>> {
        let (table, age) = (closing.table, closing.ages(year)?);
        closing.refuse_short(&age, otherwise)?;
        let given =
            table.array(closing.column, [year, &axes::nativity(), &axes::sex(), group, &age])?;
        let given =
            given.to_shape((given.len() / age.len(), age.len())).map_err(|e| table.fault(e))?;
        let infant = |row: usize| self.infant(Nativity::ALL[row / (2 * group.len()) % 2]);
        let shape = (year.len(), 2, 2, group.len(), self.open_age + 1);
        closing
            .close(given.view(), infant, outputs)?
            .into_shape_with_order(shape)
            .map_err(|e| table.fault(e))
    }

    /// The life table's survival ratios, with that of the open age split into single ages.
    fn survival_ratios(&self, table: &LifeTable) -> Vec<f64> {
        let mut ratios = table.survival_ratios();
        let (open, span) = (ratios[self.open_age], self.oldest_age - self.open_age);
        let closed = ratios[self.open_age - 1];
        ratios.pop();
        ratios.extend((0..=span).rev().map(|left| match self.past_open_age {
            PastOpenAge::Falling if left == span => open,
            PastOpenAge::Falling => open * left as f64 / span as f64,
            PastOpenAge::FallingFromClosed => closed * left as f64 / (span + 1) as f64,
            PastOpenAge::Steady => open,
        }));
        ratios
    }

    /// The share of the open group of a `table` that these `ratios` lose.
    fn loss(&self, table: &LifeTable, ratios: &[f64]) -> f64 {
        let years = table.person_years();
        let (before, last) = (&ratios[self.open_age..self.oldest_age], ratios[self.oldest_age]);
        let kept = before.iter().rfold(last / (1.0 - last), |above, ratio| ratio * (1.0 + above));
        1.0 - kept * years[self.open_age - 1] / years[self.open_age]
    }
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Assume {
    /// Later years have this year's rates.
    constant_from: Option<i32>,
    /// Each chosen schedule's life expectancy at birth. Its rates are scaled alike to meet it, and
    /// its survival past the open age is `steady`, since it would fall short otherwise.
    life_expectancy: Changes,
    /// A multiplier of the rates, applied last.
    factor: Changes,
}

const LEVEL: Measure = Measure { name: "life_expectancy", bounds: 20.0..=110.0, by_age: false };

impl Assume {
    fn assumed(&self) -> Assumed<'_> {
        let Self { constant_from, life_expectancy: levels, factor: factors } = self;
        Assumed { constant_from: *constant_from, measure: &LEVEL, levels, factors }
    }

    pub(crate) fn check(&self, years: RangeInclusive<i32>) -> Checked {
        self.assumed().check(years)
    }
}

/// Projected death rates by year, nativity, sex, group and age.
pub(crate) struct Schedules<'a> {
    pub(crate) years: RangeInclusive<i32>,
    pub(crate) group: Axis,
    pub(crate) rates: Array5<f64>,
    pub(crate) conventions: &'a Conventions,
}

impl Schedules<'_> {
    pub(crate) fn write(
        mut self,
        races: Races,
        assume: &Assume,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
    ) -> Result<()> {
        let (mapping, conventions) = (Groups::mapping(inputs), self.conventions);
        Groups::read(&mapping, races.scheme())?;
        let levelled = self.apply(assume, inputs.optional("assumptions"))?;
        let steady = Conventions { past_open_age: PastOpenAge::Steady, ..*conventions };

        let (mut columns, mut survival) = (LifeTableColumns::default(), vec![]);
        let is_falling = conventions.past_open_age != PastOpenAge::Steady;
        let (notes_loss, mut loss) = (is_falling && conventions.open_age < 100, 0.0);
        let groups = self.group.levels().iter().enumerate();
        for ((t, year), nativity, sex, (g, group)) in
            iproduct!(self.years.clone().enumerate(), Nativity::ALL, Sex::ALL, groups)
        {
            let rates = self.rates.slice(s![t, nativity.index(), sex.index(), g, ..]).to_vec();
            let table =
                LifeTable::from_rates(&rates, conventions.infant(nativity)).map_err(|error| {
                    Faults::at(
                        format_args!("the rates of {nativity} {sex} {group} in {year}"),
                        format_args!("{error}. Correct it"),
                    )
                })?;
            let is_levelled = levelled.contains(&(year, vec![nativity.index(), sex.index(), g]));
            let ratios = if is_levelled { &steady } else { conventions }.survival_ratios(&table);
            if notes_loss && !is_levelled {
                loss = conventions.loss(&table, &ratios).max(loss);
            }
            survival.extend(ratios);
            columns.push(&table);
        }
        if !levelled.is_empty() {
            outputs.note("each chosen schedule has the life expectancy assumed; people of several together may differ by some tenths of a year, which `projection.assume.life_expectancy` avoids");
        }
        if is_falling && !levelled.is_empty() {
            outputs.note(format!(
                "where life expectancy is assumed, survival is steady past age {}, as in its life table; elsewhere it falls, so fewer are that old",
                conventions.open_age
            ));
        }
        if notes_loss {
            outputs.note(format!(
                "survival that falls from the open age to 0 loses up to {:.0}% of those aged {}+; \
                 `life_table.past_open_age: steady` keeps them",
                100.0 * loss,
                conventions.open_age
            ));
        }
        let (year, nativity, sex) = (Axis::years(self.years), axes::nativity(), axes::sex());
        outputs.table(
            "life_tables",
            columns
                .finish(&LIFE_TABLES, &[&year, &nativity, &sex, &self.group, &conventions.ages()]),
        );
        let ages = Axis::ages(0..=conventions.oldest_age);
        outputs.table(
            "survival",
            Table::grid(&SURVIVAL, &[&year, &nativity, &sex, &self.group, &ages], [survival]),
        );
        outputs.table("groups", mapping);
        Ok(())
    }

    /// Gives the year and position of each schedule whose life expectancy it sets.
    fn apply(
        &mut self,
        assume: &Assume,
        file: Option<&Table>,
    ) -> Result<HashSet<(i32, Vec<usize>)>> {
        let axes = [&axes::nativity(), &axes::sex(), &self.group];
        let by = (self.years.clone(), &axes[..], 0..=self.conventions.open_age);
        let infant = |cell: &[usize]| self.conventions.infant(Nativity::ALL[cell[0]]);
        let level_of = |cell: &[usize], rates: ArrayView1<'_, f64>| {
            life_expectancy(&rates.to_vec(), infant(cell))
        };
        let mut levelled = HashSet::new();
        assume.assumed().apply(&mut self.rates, by, file, level_of, |Schedule { year, cell, mut rates }, level| {
            let scaled = scale_to_life_expectancy(&rates.to_vec(), level, infant(cell)).ok_or_else(|| {
                Faults::at("params.assume.life_expectancy", format_args!("no scaling of the rates gives {level} in {year}. Assume a value nearer theirs"))
            })?;
            rates.assign(&aview1(&scaled));
            levelled.insert((year, cell.to_vec()));
            Ok(())
        })?;
        Ok(levelled)
    }
}

/// Life tables, one after another.
#[derive(Default)]
pub struct LifeTableColumns([Vec<f64>; 6]);

impl LifeTableColumns {
    /// Adds one.
    pub fn push(&mut self, table: &LifeTable) {
        let values = [
            table.death_rates(),
            table.death_probabilities(),
            table.survivors(),
            table.person_years(),
            table.life_expectancies(),
            &table.survival_ratios(),
        ];
        self.0.iter_mut().zip(values).for_each(|(column, values)| column.extend(values));
    }

    /// They are laid out along `axes`, in a `schema` with the numbers of [`LIFE_TABLES`].
    pub fn finish(self, schema: &Schema, axes: &[&Axis]) -> Table {
        Table::grid(schema, axes, self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steady_ratios_keep_the_open_group_and_falling_ones_lose_some() {
        // Years lived of 1 at age 0 and of 3 above it make a ratio of 3/4.
        let table = LifeTable::from_rates(&[0.0, 1.0 / 3.0], 0.5).unwrap();
        let rule = |past_open_age| Conventions {
            open_age: 1,
            oldest_age: 4,
            past_open_age,
            infant_years_lived: 0.5,
            foreign_born_infant_years_lived: None,
        };
        assert_eq!(
            rule(PastOpenAge::Steady).survival_ratios(&table),
            [1.0, 0.75, 0.75, 0.75, 0.75]
        );
        let falling = rule(PastOpenAge::Falling);
        assert_eq!(falling.survival_ratios(&table), [1.0, 0.75, 0.5, 0.25, 0.0]);
        assert!(
            rule(PastOpenAge::Steady).loss(&table, &[1.0, 0.75, 0.75, 0.75, 0.75]).abs() < 1e-12
        );
        // For each person aged 1 there are 1 + 1/2 + 1/8, where there should be 4.
        assert!(
            (falling.loss(&table, &falling.survival_ratios(&table)) - (1.0 - 1.625 / 4.0)).abs()
                < 1e-12
        );
    }

    #[test]
    fn survival_past_the_open_age_follows_each_rule() {
        // People live 1, 0.8 and 0.8 years at the three ages, so the last two ratios are 0.8 and 0.5.
        let table = LifeTable::from_probabilities(&[0.0, 0.4], 0.75, 0.5).unwrap();
        for (past_open_age, known) in [
            (PastOpenAge::Falling, [0.5, 0.25, 0.0]),
            (PastOpenAge::FallingFromClosed, [1.6 / 3.0, 0.8 / 3.0, 0.0]),
            (PastOpenAge::Steady, [0.5; 3]),
        ] {
            let conventions = Conventions {
                open_age: 2,
                oldest_age: 4,
                past_open_age,
                infant_years_lived: 0.5,
                foreign_born_infant_years_lived: None,
            };
            let ours = conventions.survival_ratios(&table);
            assert!(
                itertools::zip_eq(&ours[2..], known).all(|(a, b)| (a - b).abs() < 1e-12),
                "{ours:?}"
            );
        }
    }
}
