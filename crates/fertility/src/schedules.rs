//! What every projection of fertility reads and writes, and what an analyst may change in it.

use std::ops::RangeInclusive;

use demography::raking::scale_to;
use ndarray::{Array2, Array3, Axis as Dim};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{CALENDAR_YEAR, GROUP, MOTHERS_AGE, YEAR, number};
use stage::params::{self, Checked, Races, Span};
use stage::projecting::{Assumed, Schedule};
use stage::schemas::{FERTILITY_RATE, FERTILITY_RATES, GROUPS, SEX_RATIO, SEX_RATIOS};
use stage::{Changes, Groups, Input, Inputs, Measure, Outputs, axes};
use tables::{Axis, Column, Faults, Result, Schema, Table, Unit};

pub(crate) const OBSERVED_RATES: Schema = Schema {
    about: "Observed fertility rates; without `year`, those of the jump-off year",
    columns: &[CALENDAR_YEAR.optional(), GROUP, MOTHERS_AGE, FERTILITY_RATE],
};

pub(crate) const GROUP_SEX_RATIOS: Schema =
    Schema { about: "Sex ratios at birth by group", columns: &[GROUP.optional(), SEX_RATIO] };

pub(crate) const LIFETIME_BIRTHS: Column =
    number("total_fertility", Unit::Ratio, "births per woman over a lifetime at these rates");

pub(crate) const TOTAL_FERTILITY: Schema = Schema {
    about: "Total fertility rates by year and group",
    columns: &[YEAR, GROUP, LIFETIME_BIRTHS],
};

const ASSUMPTIONS: Schema = Schema {
    about: "The paths of `assume`, in a file",
    columns: &[
        YEAR,
        GROUP.optional(),
        LIFETIME_BIRTHS.optional().in_a_path(),
        number("factor", Unit::Ratio, "a multiplier").optional().in_a_path(),
    ],
};

/// The inputs of a kind that starts from these `rates`.
pub(crate) const fn inputs(rates: &'static Schema) -> [Input; 5] {
    [
        Input::table("rates", rates),
        Input::table("groups", &GROUPS),
        Input::table("sex_ratios", &GROUP_SEX_RATIOS),
        Input::table("sex_ratio_groups", &GROUPS)
            .optional()
            .about("Who has which sex ratio, if not by `groups`"),
        Input::table("assumptions", &ASSUMPTIONS).optional(),
    ]
}

pub(crate) const TABLES: &[(&str, &Schema)] = &[
    ("rates", &FERTILITY_RATES),
    ("total_fertility", &TOTAL_FERTILITY),
    ("groups", &GROUPS),
    ("sex_ratios", &SEX_RATIOS),
];

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Assume {
    /// Later years have this year's rates.
    constant_from: Option<i32>,
    /// Each chosen group's total fertility rate. Its age pattern stays.
    total_fertility: Changes,
    /// A multiplier of the rates, applied last.
    factor: Changes,
}

const LEVEL: Measure = Measure { name: "total_fertility", bounds: 0.0..=10.0, by_age: false };

impl Assume {
    fn assumed(&self) -> Assumed<'_> {
        let Self { constant_from, total_fertility: levels, factor: factors } = self;
        Assumed { constant_from: *constant_from, measure: &LEVEL, levels, factors }
    }

    /// Checks it, the mothers' `ages`, and the `years`, whose first is the parameter `start`.
    pub(crate) fn check(
        &self,
        start: &str,
        years: RangeInclusive<i32>,
        ages: Span<usize>,
    ) -> Checked {
        params::horizon(start, *years.start(), *years.end())?;
        ages.check("ages", 1..=100)?;
        self.assumed().check(years)
    }
}

/// The rates of one year by group and age.
pub(crate) fn jump_off(
    observed: &Table,
    year: i32,
    group: &Axis,
    ages: RangeInclusive<usize>,
) -> Result<Array2<f64>> {
    Ok(observed
        .array("rate", [&Axis::years([year]), group, &Axis::ages(ages)])?
        .index_axis_move(Dim(0), 0))
}

/// Projected rates by year, group and age.
pub(crate) struct Schedules {
    pub(crate) years: RangeInclusive<i32>,
    pub(crate) group: Axis,
    pub(crate) ages: RangeInclusive<usize>,
    pub(crate) rates: Array3<f64>,
}

impl Schedules {
    pub(crate) fn write(
        mut self,
        races: Races,
        assume: &Assume,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
    ) -> Result<()> {
        self.apply(assume, inputs.optional("assumptions"))?;
        let (year, groups) = (Axis::years(self.years), &Groups::mapping(inputs));
        Groups::read(groups, races.scheme())?;
        outputs.table(
            "total_fertility",
            Table::grid(&TOTAL_FERTILITY, &[&year, &self.group], [self.rates.sum_axis(Dim(2))]),
        );
        outputs.table(
            "rates",
            Table::grid(
                &FERTILITY_RATES,
                &[&year, &self.group, &Axis::ages(self.ages)],
                [self.rates],
            ),
        );
        outputs.table("groups", groups.clone());
        outputs.table(
            "sex_ratios",
            sex_ratios(
                inputs.table("sex_ratios")?,
                inputs.optional("sex_ratio_groups").unwrap_or(groups),
                races,
            )?,
        );
        Ok(())
    }

    fn apply(&mut self, assume: &Assume, file: Option<&Table>) -> Result<()> {
        let by = (self.years.clone(), &[&self.group][..], self.ages.clone());
        assume.assumed().apply(
            &mut self.rates,
            by,
            file,
            |_, rates| rates.sum(),
            |Schedule { year, cell, rates }, total| {
                if rates.sum() == 0.0 && total > 0.0 {
                    let group = &self.group.levels()[cell[0]];
                    return Err(Faults::at(
                        "params.assume.total_fertility",
                        format_args!(
                            "{group} has no births in {year} to scale. Leave it out with `for`"
                        ),
                    ));
                }
                scale_to(rates, total);
                Ok(())
            },
        )?;
        if self.rates.iter().any(|&rate| rate > 1.0) {
            return Err(Faults::at(
                "params",
                "a rate would pass one birth per woman per year. Assume less",
            ));
        }
        Ok(())
    }
}

/// Each race, origin and nativity's sex ratio: the mean of its groups'.
fn sex_ratios(by_group: &Table, mapping: &Table, races: Races) -> Result<Table> {
    let groups = Groups::read(mapping, races.scheme())?;
    let ratios = by_group.array("males_per_100_females", [groups.axis()])?;
    let mixed = (&groups.shares() * &ratios).sum_axis(Dim(2));
    Ok(Table::grid(
        &SEX_RATIOS,
        &[&axes::race(races.scheme()), &axes::origin(), &axes::nativity()],
        [mixed],
    ))
}
