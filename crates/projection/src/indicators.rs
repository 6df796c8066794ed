//! Indicators of a group of people, each worked out from its summed people and events.

use demography::Sex;
use engine::{Flow, Summary};
use itertools::{iproduct, izip, zip_eq};
use stage::schemas::{CROSSOVERS, INDICATORS};
use tables::{Axis, Cell, Result, Rows, Schema, Table};

use crate::groups::Groups;
use crate::setup::Setup;
use crate::tally::{Tallies, Tally, per};

fn per_hundred(numerator: f64, denominator: f64) -> f64 {
    per(100.0 * numerator, denominator)
}

/// The number columns of [`INDICATORS`]. The base year has no events.
fn values(tally: &Tally, has_events: bool) -> impl Iterator<Item = f64> {
    let (total, old) = (tally.people(None), tally.aged(65, usize::MAX));
    let dependency = |adult| {
        let (young, working) = (tally.aged(0, adult), tally.aged(adult, 65));
        [young, old, young + old].map(|dependants| per_hundred(dependants, working))
    };
    let stocks =
        [total, tally.median_age(), per_hundred(tally.aged(0, 18), total), per_hundred(old, total)]
            .into_iter()
            .chain(tally.has_nativity.then(|| per_hundred(tally.foreign_born, total)))
            .chain([per_hundred(tally.people(Some(Sex::Male)), tally.people(Some(Sex::Female)))]);
    let (births, deaths) = (tally.flow(Flow::Births), tally.flow(Flow::Deaths));
    let growth = total - tally.started;
    let events = [
        births,
        deaths,
        births - deaths,
        tally.net_migration(),
        growth,
        per_hundred(growth, tally.started),
        tally.total_fertility(),
        tally.net_reproduction(),
    ];
    let lives = iproduct!([0, 65], [None, Some(Sex::Male), Some(Sex::Female)])
        .map(|(age, sex)| tally.life_expectancy(sex, age));
    let events =
        events.into_iter().chain(lives).map(move |value| if has_events { value } else { f64::NAN });
    stocks.chain(dependency(18)).chain(dependency(15)).chain(events)
}

/// Each crossover, and whether a year's total and non-Hispanic White tallies have passed it.
type Crossover = (&'static str, fn(&Tally, &Tally) -> bool);

/// The first four are for any population, and the rest for the United States by race.
const CROSSOVER_TESTS: [Crossover; 7] = [
    ("older_outnumber_children", |all, _| all.aged(65, usize::MAX) > all.aged(0, 18)),
    ("deaths_exceed_births", |all, _| all.flow(Flow::Deaths) > all.flow(Flow::Births)),
    ("migration_exceeds_natural_increase", |all, _| {
        all.net_migration() > all.flow(Flow::Births) - all.flow(Flow::Deaths)
    }),
    ("population_declines", |all, _| all.people(None) < all.started),
    ("population_reaches_400_million", |all, _| all.people(None) >= 400e6),
    ("majority_minority", |all, white| 2.0 * white.people(None) < all.people(None)),
    ("majority_minority_under_18", |all, white| 2.0 * white.aged(0, 18) < all.aged(0, 18)),
];

/// The indicators of every group in the years so far.
pub(crate) struct Indicators {
    schema: &'static Schema,
    /// Where non-Hispanic Whites are among the groups, if races are carried.
    white: Option<usize>,
    names: Vec<String>,
    tallies: Tallies,
    columns: Vec<Vec<f64>>,
    years: Vec<i32>,
    crossed: [Option<i32>; CROSSOVER_TESTS.len()],
}

impl Indicators {
    pub(crate) fn new(setup: &Setup<'_>, summary: &Summary, years: usize) -> Result<Self> {
        let (groups, schema) = (Groups::all(&setup.people)?, setup.people.shaped(&INDICATORS));
        let numbers = schema.columns.iter().filter(|column| column.unit().is_some());
        Ok(Self {
            schema,
            white: setup
                .people
                .scheme
                .and(groups.names.iter().position(|name| name == "non_hispanic_white")),
            columns: numbers.map(|_| Vec::with_capacity(years * groups.names.len())).collect(),
            tallies: Tallies::new(groups.names.len(), groups.members, &setup.model, summary),
            names: groups.names,
            years: Vec::with_capacity(years),
            crossed: Default::default(),
        })
    }

    pub(crate) fn record(&mut self, year: i32, summary: &Summary) {
        let has_events = !self.years.is_empty();
        self.years.push(year);
        self.tallies.count(summary);
        let tallies = &self.tallies.of_groups;
        for tally in tallies {
            zip_eq(&mut self.columns, values(tally, has_events))
                .for_each(|(column, value)| column.push(value));
        }
        let white = &tallies[self.white.unwrap_or_default()];
        for (crossed, (_, passed)) in izip!(&mut self.crossed, CROSSOVER_TESTS) {
            if has_events && crossed.is_none() && passed(&tallies[0], white) {
                *crossed = Some(year);
            }
        }
    }

    /// The tables of indicators and of crossovers.
    pub(crate) fn finish(self) -> (Table, Table) {
        let mut crossovers = Rows::new(&CROSSOVERS);
        for (year, (name, _)) in izip!(self.crossed, CROSSOVER_TESTS)
            .take(if self.white.is_some() { usize::MAX } else { 4 })
        {
            crossovers.push([Cell::text(name), year.map_or(f64::NAN, f64::from).into()]);
        }
        let group = Axis::words("group", self.names);
        (
            Table::grid(self.schema, &[&Axis::years(self.years), &group], self.columns),
            crossovers.finish(),
        )
    }
}
