//! One consistent series of past populations, by four races and nativity.

use std::collections::HashMap;

use demography::interpolation::piecewise_linear;
use demography::{AgeGroup, RaceScheme};
use itertools::Itertools;
use ndarray::{Array5, Array6, Axis as Dim, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGE, ORIGIN, POPULATION, RACE, SEX, YEAR_AT};
use stage::estimating::{BRIDGE_INPUT, given_fractions, note_jumps};
use stage::params::{Checked, Span, within};
use stage::schemas::{DENOMINATORS, SURVEY_POPULATION};
use stage::{Input, Inputs, Outputs, Stage, Unknown, axes};
use tables::{Axis, Result, Row, Schema, Table};

use crate::shares::{nobody, pooled_shares};

pub(crate) const ESTIMATES: Schema = Schema {
    about: "Population estimates, in any races",
    columns: &[YEAR_AT, RACE, ORIGIN, SEX, AGE, POPULATION],
};

/// The denominators of past rates: intercensal estimates, then postcensal ones, bridged to four
/// races. With `surveys` they are split by nativity: a year without a survey gets shares on the
/// line between the nearest two, or the nearest one's; empty cells follow the rule of `base-shares`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Denominators {
    /// The first and last year.
    years: Span<i32>,
    /// The first year to take from `postcensal`.
    postcensal_from: Option<i32>,
    /// The last, open age. Every year's estimates must reach it.
    open_age: usize,
    /// A survey's cell is thin if it has fewer people than this.
    #[serde(default)]
    fewest_people: f64,
    /// What to do with the surveys' unknown ages, races and origins.
    #[serde(default)]
    unknown: Unknown,
}

impl Stage for Denominators {
    const KIND: &'static str = "denominators";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("intercensal", &ESTIMATES),
        Input::table("postcensal", &ESTIMATES).optional(),
        BRIDGE_INPUT,
        Input::table("surveys", &SURVEY_POPULATION).optional(),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("population", &DENOMINATORS)];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=self.years.0.saturating_add(200).min(3000))?;
        within("open_age", self.open_age, 1..=AgeGroup::OLDEST)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let mut bridge = Bridge { table: inputs.optional("bridge"), known: HashMap::new() };
        if let (Some(postcensal), None) = (inputs.optional("postcensal"), self.postcensal_from) {
            return Err(postcensal.fault("no year is taken from it. Set `postcensal_from`"));
        }
        let mut people = Array6::zeros((self.years.range().count(), 4, 2, 2, self.open_age + 1, 1));
        for (year, mut of_year) in self.years.range().zip(people.outer_iter_mut()) {
            let source = if self.postcensal_from.is_some_and(|from| year >= from) {
                "postcensal"
            } else {
                "intercensal"
            };
            let estimates = inputs.table(source)?.filter(|row| row.integer("year") == year);
            self.check_complete(&estimates, year)?;
            of_year.assign(&bridge.tabulate(&estimates, self.open_age, 1)?);
        }

        let by_race =
            |race| people.outer_iter().map(|year| year.index_axis(Dim(0), race).sum()).collect();
        let series = RaceScheme::Four.races().into_iter().enumerate();
        let series = series.map(|(at, race)| (format!("race {race}"), by_race(at)));
        note_jumps(outputs, "people", &self.years.range().collect_vec(), series);

        let mut by = vec![
            Axis::years(self.years.range()),
            axes::race(RaceScheme::Four),
            axes::origin(),
            axes::sex(),
            Axis::ages(0..=self.open_age),
        ];
        if let Some(surveys) = inputs.optional("surveys") {
            let surveys = self.unknown.resolve("surveys", surveys, &SURVEY_POPULATION, outputs)?;
            people = self.split(&people, &surveys, &mut bridge, outputs)?;
            by.push(axes::nativity());
        }
        outputs.table("population", Table::grid(&DENOMINATORS, &by.iter().collect_vec(), [people]));
        Ok(())
    }
}

impl Denominators {
    fn check_complete(&self, estimates: &Table, year: i32) -> Result<()> {
        if estimates.is_empty() {
            return Err(estimates.lacks(
                format_args!("there are no rows for {year}"),
                "Add them",
                Some("change `years` or `postcensal_from`"),
            ));
        }
        let age = Axis::ages(0..=self.open_age.max(axes::ages_of(estimates).len() - 1));
        let by = [
            &Axis::years([year]),
            &axes::race(axes::scheme_of(estimates)),
            &axes::origin(),
            &axes::sex(),
            &age,
        ];
        estimates.array("population", by).map(drop)
    }

    fn split(
        &self,
        people: &Array6<f64>,
        surveys: &Table,
        bridge: &mut Bridge<'_>,
        outputs: &mut Outputs,
    ) -> Result<Array6<f64>> {
        let mut shares = vec![];
        for year in surveys.integers("year").into_iter().sorted() {
            let counts = bridge.tabulate(
                &surveys.filter(|row| row.integer("year") == year),
                self.open_age,
                2,
            )?;
            let (pooled, thin) = pooled_shares(counts.view(), self.fewest_people)
                .ok_or_else(|| nobody(surveys, year))?;
            outputs.count("surveys: thin cells", thin as f64);
            shares.push((f64::from(year), pooled.index_axis_move(Dim(4), 0)));
        }
        let mut split = ndarray::concatenate![Dim(5), *people, *people];
        for ((t, race, origin, sex, age), &total) in
            people.slice(s![.., .., .., .., .., 0]).indexed_iter()
        {
            let points = shares
                .iter()
                .map(|(year, of_year)| (*year, of_year[[race, origin, sex, age]]))
                .collect_vec();
            let native =
                total * piecewise_linear(&points, f64::from(self.years.0) + t as f64).min(1.0);
            (split[[t, race, origin, sex, age, 0]], split[[t, race, origin, sex, age, 1]]) =
                (native, total - native);
        }
        Ok(split)
    }
}

struct Bridge<'a> {
    table: Option<&'a Table>,
    /// The fractions of each race and origin met so far.
    known: HashMap<(String, usize), [f64; 4]>,
}

impl Bridge<'_> {
    /// People by bridged race, origin, sex, age and, if there are two `parts`, nativity.
    fn tabulate(&mut self, people: &Table, open_age: usize, parts: usize) -> Result<Array5<f64>> {
        let (origin, sex, nativity) = (axes::origin(), axes::sex(), axes::nativity());
        let mut counts = Array5::zeros((4, 2, 2, open_age + 1, parts));
        for row in people.rows() {
            let (o, x, age) = (
                row.position(&origin)?,
                row.position(&sex)?,
                open_age.min(row.integer("age") as usize),
            );
            let part = if parts == 2 { row.position(&nativity)? } else { 0 };
            let key = (row.text("race").to_owned(), o);
            let fractions =
                self.known.get(&key).copied().map_or_else(|| self.fractions(row), Ok)?;
            self.known.insert(key, fractions);
            (0..4).for_each(|race| {
                counts[[race, o, x, age, part]] += fractions[race] * row.number("population")
            });
        }
        Ok(counts)
    }

    fn fractions(&self, person: Row<'_>) -> Result<[f64; 4]> {
        let given =
            self.table.map(|bridge| given_fractions(bridge, person, Some(person.text("origin"))));
        let race = person.text("race");
        let position = axes::race(RaceScheme::Four).position(race);
        let alone = position.map(|position| [0, 1, 2, 3].map(|race| f64::from(race == position)));
        given.transpose()?.flatten().or(alone).ok_or_else(|| {
            let problem =
                format!("{race} is not one of the four races. Give its fractions in `bridge`");
            person.fault("race", problem)
        })
    }
}
