//! The indicators of a group of people, each worked out from its summed people and events.

use demography::{AgeGroup, Sex};
use engine::Flow;
use itertools::{Itertools, iproduct};
use stage::columns::{aged_column, people};
use stage::schemas::INDICATORS;
use tables::raw::{kept_name, kept_schema};
use tables::{Faults, Result, Schema};

use crate::params::Projection;
use crate::people::People;
use crate::tally::{Tally, per};

/// The columns of `indicators`, which end with a count for each of some ranges of ages.
pub(crate) struct Measures {
    pub(crate) schema: &'static Schema,
    ranges: Vec<AgeGroup>,
}

impl Measures {
    /// For these `people`, whose published ages end at the `open` one.
    pub(crate) fn new(params: &Projection, carried: &People, open: usize) -> Result<Self> {
        let asked = params.age_ranges.iter().map(|range| range.0);
        if let Some(range) =
            asked.clone().find(|range| range.last().map_or(range.first(), |last| last + 1) > open)
        {
            return Err(Faults::at(
                "params.age_ranges",
                format_args!(
                    "{range} is only part of the last age, {open}+. End it sooner, or leave it open"
                ),
            ));
        }
        let usual = ["0-17", "18-64", "15-64", "65+"].into_iter().filter_map(AgeGroup::from_word);
        let ranges = usual.chain(asked).unique().collect_vec();
        let counts = ranges.iter().map(|range| {
            let name = aged_column(*range);
            people(kept_name(&name), kept_name(&format!("people aged {range}"))).optional()
        });
        let shaped = carried.shaped(&INDICATORS);
        Ok(Self {
            schema: kept_schema(
                shaped.about,
                shaped.columns.iter().copied().chain(counts).collect(),
            ),
            ranges,
        })
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.schema
            .columns
            .iter()
            .filter(|column| column.unit().is_some())
            .map(|column| column.name)
    }

    /// The measures of the population at a date, as opposed to those of a year's events.
    pub(crate) fn stocks(&self) -> impl Iterator<Item = &'static str> {
        let first_count = self.names().count() - self.ranges.len();
        // The year's events stand between these and the counts by age.
        self.names().take_while(|&name| name != "births").chain(self.names().skip(first_count))
    }

    /// In the order of [`Self::names`]. The base year has no events.
    pub(crate) fn values(&self, tally: &Tally, has_events: bool) -> impl Iterator<Item = f64> {
        let counts = self.ranges.iter().map(|range| {
            tally.aged(range.first(), range.last().map_or(usize::MAX, |last| last + 1))
        });
        values(tally, has_events).chain(counts)
    }
}

fn per_hundred(numerator: f64, denominator: f64) -> f64 {
    per(100.0 * numerator, denominator)
}

/// The number columns of [`INDICATORS`].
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
