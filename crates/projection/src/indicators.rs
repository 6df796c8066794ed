//! The tables of indicators and of crossovers, gathered year by year.

use engine::{Flow, Summary};
use itertools::{izip, zip_eq};
use stage::schemas::CROSSOVERS;
use tables::{Axis, Cell, Result, Rows, Table};

use crate::groups::Groups;
use crate::measures::Measures;
use crate::projector::Projector;
use crate::tally::{Tallies, Tally};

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
pub(crate) struct Indicators<'a> {
    measures: &'a Measures,
    /// Where non-Hispanic Whites are among the groups, if races are carried.
    white: Option<usize>,
    names: Vec<String>,
    tallies: Tallies,
    columns: Vec<Vec<f64>>,
    years: Vec<i32>,
    crossed: [Option<i32>; CROSSOVER_TESTS.len()],
}

impl<'a> Indicators<'a> {
    pub(crate) fn new(projector: &'a Projector, summary: &Summary, years: usize) -> Result<Self> {
        let (groups, measures) = (Groups::all(&projector.people)?, &projector.measures);
        Ok(Self {
            measures,
            white: projector
                .people
                .scheme
                .and(groups.names.iter().position(|name| name == "non_hispanic_white")),
            columns: measures
                .names()
                .map(|_| Vec::with_capacity(years * groups.names.len()))
                .collect(),
            tallies: Tallies::new(groups.names.len(), groups.members, &projector.model, summary),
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
            zip_eq(&mut self.columns, self.measures.values(tally, has_events))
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
            Table::grid(self.measures.schema, &[&Axis::years(self.years), &group], self.columns),
            crossovers.finish(),
        )
    }
}
