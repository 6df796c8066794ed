//! The tables of a projection, gathered year by year.

use std::array::from_fn;

use demography::{Nativity, Race, RaceOrigin};
use engine::vectors::{ByAge, add, add_scaled};
use engine::{Engine, FLOWS, Summary};
use itertools::{Itertools, iproduct, izip};
use ndarray::{Array, Array2, Array4, ArrayView, Dimension, s};
use stage::columns::{AGE, NATIVITY, ORIGIN, POPULATION, RACE, SEX};
use stage::schemas::*;
use stage::{Base, Outputs, axes};
use tables::{Axis, Column, Faults, Result, Schema, Table, Type};

use crate::indicators::Indicators;
use crate::params::Detail;
use crate::setup::Setup;

pub(crate) const BY_DATE: Schema = Schema {
    about: "The resident population at the base date and the end of every step",
    columns: &[
        Column::new("date", Type::Label, "the date, as YYYY-MM-DD").overlapping(),
        AGE,
        SEX,
        RACE,
        ORIGIN,
        NATIVITY,
        POPULATION,
    ],
};

/// The most rows that one table may come to.
const MOST_ROWS: usize = 30_000_000;

/// Where the outflow shortfall stands among the number columns of [`TOTALS`].
const SHORTFALL: usize = 8;

/// Each vector is a number column, in the order of its table's rows.
pub(crate) struct Results<'a> {
    setup: &'a Setup<'a>,
    published: Summary,
    /// The summary that `population` and `components` take, if it is not the published one.
    detailed: Option<Summary>,
    indicators: Indicators,
    /// Like `components`, it ends with the adjustment if there is inflation-deflation.
    totals: Vec<Vec<f64>>,
    population: Vec<f64>,
    /// The flows, then the adjustment if there is inflation-deflation.
    components: Vec<Vec<f64>>,
    in_combination: Vec<f64>,
    by_mother: [Vec<f64>; 2],
    by_fertility_group: [Vec<f64>; 2],
    by_mortality_group: Vec<f64>,
    /// Months from the start of year 0.
    dates: Vec<i32>,
    by_date: Vec<f64>,
    snapshot: Option<Summary>,
    people: Vec<RaceOrigin>,
    scratch: Scratch,
}

/// One year's rows of the tables that sum people in their own way.
struct Scratch {
    by_age: Vec<f64>,
    women: Array2<f64>,
    by_mortality_group: Array4<f64>,
    in_combination: Array4<f64>,
    on_date: Summary,
}

fn append<D: Dimension>(column: &mut Vec<f64>, values: ArrayView<'_, f64, D>) {
    match values.as_slice() {
        Some(values) => column.extend_from_slice(values),
        None => column.extend(values),
    }
}

impl<'a> Results<'a> {
    pub(crate) fn new(setup: &'a Setup<'a>, engine: &Engine<'_>) -> Result<Self> {
        let (params, model) = (setup.params, &setup.model);
        let published = setup.summary(engine, Detail::Published);
        let detailed =
            params.detail.keeps_every_race().then(|| setup.summary(engine, params.detail));
        let years = (params.last_year - setup.base_year + 1) as usize;
        // The rows of a table that has this many in a year.
        let rows_of = |table, yearly: usize| if params.keeps(table) { years * yearly } else { 0 };
        let summary = detailed.as_ref().unwrap_or(&published);
        let rows = rows_of("population", summary.population.len());
        if rows > MOST_ROWS {
            return Err(Faults::at(
                "params.detail",
                format_args!(
                    "a table would pass the limit of {MOST_ROWS} rows. Ask for less detail or fewer years"
                ),
            ));
        }
        if params.snapshot_year.is_some_and(|year| year < setup.base_year) {
            return Err(Faults::at(
                "params.snapshot_year",
                format_args!("it is before the base year, {}. Give a later one", setup.base_year),
            ));
        }
        let adjustments = usize::from(model.deflation.is_some());
        let ages = published.population.dim().3;
        let scratch = Scratch {
            by_age: vec![0.0; ages],
            women: Array2::zeros((setup.fertility_group.len(), model.fertility.ages())),
            by_mortality_group: Array4::zeros((2, 2, setup.mortality_group.len(), ages)),
            in_combination: Array4::zeros((Race::ALONE.len(), 2, 2, ages)),
            on_date: setup.summary(engine, Detail::Published),
        };
        let column = |table, yearly| Vec::with_capacity(rows_of(table, yearly));
        Ok(Self {
            setup,
            indicators: Indicators::new(setup, &published, years),
            totals: (0..SHORTFALL + 1 + adjustments).map(|_| column("totals", 1)).collect(),
            population: Vec::with_capacity(rows),
            components: (0..FLOWS + adjustments).map(|_| Vec::with_capacity(rows)).collect(),
            in_combination: column("population", scratch.in_combination.len()),
            by_mother: from_fn(|_| column("births_by_mother", summary.women.len())),
            by_fertility_group: from_fn(|_| column("births_by_group", scratch.women.len())),
            by_mortality_group: column("population_by_group", scratch.by_mortality_group.len()),
            dates: Vec::with_capacity(rows_of("population_by_date", model.steps())),
            by_date: column("population_by_date", model.steps() * published.population.len()),
            snapshot: params.snapshot_year.map(|_| setup.summary(engine, Detail::Full)),
            people: setup.scheme.race_origins(),
            scratch,
            published,
            detailed,
        })
    }

    /// The last year recorded, at the published detail.
    pub(crate) fn latest(&self) -> &Summary {
        &self.published
    }

    pub(crate) fn record_date(&mut self, engine: &Engine<'_>) {
        if self.setup.params.keeps("population_by_date") {
            let Setup { params, model, base_year, .. } = self.setup;
            let base = 12 * base_year + 6 - params.base_months_before_july as i32;
            self.dates.push(base + (self.dates.len() * 12 / model.steps()) as i32);
            self.scratch.on_date.count_population(engine);
            append(&mut self.by_date, self.scratch.on_date.population.view());
        }
    }

    pub(crate) fn record_year(&mut self, year: i32, engine: &Engine<'_>) {
        let (params, has_events) = (self.setup.params, year > self.setup.base_year);
        self.published.update(engine);
        self.indicators.record(year, &self.published);
        if has_events {
            self.record_totals(engine);
        }
        if let Some(snapshot) =
            self.snapshot.as_mut().filter(|_| params.snapshot_year == Some(year))
        {
            snapshot.count_population(engine);
        }
        if params.detail == Detail::Indicators {
            return;
        }

        let summary = self.detailed.as_mut().map_or(&self.published, |detailed| {
            detailed.update(engine);
            detailed
        });
        append(&mut self.population, summary.population.view());
        if has_events {
            izip!(&mut self.components, &summary.flows)
                .for_each(|(column, flow)| append(column, flow.view()));
            if let Some(adjustments) = self.components.get_mut(FLOWS) {
                adjustments.extend(summary.adjustment());
            }
            izip!(&mut self.by_mother, [&summary.women, &summary.borne])
                .for_each(|(column, values)| append(column, values.view()));
            self.record_fertility_groups(engine);
        }
        self.record_race_sums(engine);
    }

    fn record_totals(&mut self, engine: &Engine<'_>) {
        let Summary { started, population, flows, .. } = &self.published;
        let foreign_born = population.slice(s![.., .., Nativity::ForeignBorn.index(), ..]).sum();
        let sums = [started].into_iter().chain(flows).chain([population]).map(|array| array.sum());
        let adjustment =
            self.setup.model.deflation.as_ref().map(|_| self.published.adjustment().sum());
        let values = sums.chain([foreign_born, engine.shortfall()]).chain(adjustment);
        itertools::zip_eq(&mut self.totals, values).for_each(|(column, value)| column.push(value));
    }

    fn record_fertility_groups(&mut self, engine: &Engine<'_>) {
        let women = &mut self.scratch.women;
        women.fill(0.0);
        for (who, nativity) in iproduct!(0..self.people.len(), Nativity::ALL) {
            let own = engine.women().at([who, nativity.index()]);
            for &(group, share) in &self.setup.model.fertility.followed[[who, nativity.index()]] {
                add_scaled(women.at_mut([group]), share, own);
            }
        }
        izip!(&mut self.by_fertility_group, [&*women, engine.births_by_schedule()])
            .for_each(|(column, values)| append(column, values.view()));
    }

    /// The population by mortality group, and by race alone or in combination.
    fn record_race_sums(&mut self, engine: &Engine<'_>) {
        let Scratch { by_age, by_mortality_group, in_combination, .. } = &mut self.scratch;
        by_mortality_group.fill(0.0);
        in_combination.fill(0.0);
        for ((who, person), sex, nativity) in
            iproduct!(self.people.iter().enumerate(), 0..2, Nativity::ALL)
        {
            by_age.fill(0.0);
            engine.add_people([who, sex, nativity.index()], by_age);
            for &(group, share) in &self.setup.model.mortality.followed[[who, nativity.index()]] {
                add_scaled(
                    by_mortality_group.at_mut([nativity.index(), sex, group]),
                    share,
                    by_age,
                );
            }
            for race in Race::ALONE.iter().positions(|&race| person.race.includes(race)) {
                add(in_combination.at_mut([race, person.origin.index(), sex]), by_age);
            }
        }
        append(&mut self.by_mortality_group, by_mortality_group.view());
        append(&mut self.in_combination, in_combination.view());
    }

    pub(crate) fn write(self, outputs: &mut Outputs) {
        let (setup, model, params) = (self.setup, &self.setup.model, self.setup.params);
        let (year_at, year) = (
            Axis::years(setup.base_year..=params.last_year),
            Axis::years(setup.base_year + 1..=params.last_year),
        );
        let shortfall: f64 = self.totals[SHORTFALL].iter().sum();
        outputs.count("outflow shortfall", shortfall);
        let adjustment: f64 = self.totals[SHORTFALL + 1..].iter().flatten().sum();
        let noticeable = 1e-6 * model.base.sum().max(1.0);
        if adjustment.abs() >= noticeable {
            outputs.note(format!("inflation-deflation changed the total by {adjustment:.0} people, since some group died out"));
        }
        if shortfall >= noticeable {
            outputs.note(format!("outflows were capped where a cohort was too small, so {shortfall:.0} fewer people left than assumed"));
        }
        let (indicators, crossovers) = self.indicators.finish();
        outputs.table("totals", Table::grid(&TOTALS, &[&year], self.totals));
        outputs.table("indicators", indicators);
        outputs.table("crossovers", crossovers);
        if let Some((year, full)) = params.snapshot_year.zip(self.snapshot) {
            let people = Array::from_shape_fn(
                (model.groups() / 2, 2, 2, stage::STATUSES, model.ages()),
                |(race, origin, sex, status, age)| {
                    full.population[[2 * race + origin, sex, status, age]]
                },
            );
            outputs.table("snapshot", Base { year, scheme: setup.scheme, people }.to_table());
        }
        if params.detail == Detail::Indicators {
            return;
        }

        let summary = self.detailed.as_ref().unwrap_or(&self.published);
        let (race, origin, sex, nativity) = (
            axes::race(if self.detailed.is_some() {
                setup.scheme
            } else {
                setup.scheme.published()
            }),
            axes::origin(),
            axes::sex(),
            axes::nativity(),
        );
        let status = if params.detail == Detail::Full { axes::status() } else { axes::nativity() };
        let age = Axis::ages(0..=summary.population.dim().3 - 1);
        outputs.table(
            "population",
            Table::grid(
                &PROJECTED_POPULATION,
                &[&year_at, &race, &origin, &sex, &status, &age],
                [self.population],
            ),
        );
        outputs.table(
            "components",
            Table::grid(
                &COMPONENTS,
                &[&year, &race, &origin, &sex, &status, &age],
                self.components,
            ),
        );

        let fertility = &model.fertility;
        let mothers_age =
            Axis::ages(fertility.first_age..=fertility.first_age + fertility.ages() - 1);
        outputs.table(
            "births_by_mother",
            Table::grid(
                &BIRTHS_BY_MOTHER,
                &[&year, &race, &origin, &nativity, &mothers_age],
                self.by_mother,
            ),
        );
        outputs.table(
            "births_by_group",
            Table::grid(
                &BIRTHS_BY_GROUP,
                &[&year, &setup.fertility_group, &mothers_age],
                self.by_fertility_group,
            ),
        );

        let age = Axis::ages(0..=self.scratch.by_age.len() - 1);
        let by_group = [&year_at, &nativity, &sex, &setup.mortality_group, &age];
        outputs.table(
            "population_by_group",
            Table::grid(&POPULATION_BY_GROUP, &by_group, [self.by_mortality_group]),
        );
        let in_combination = [&year_at, &Axis::words("race", Race::ALONE), &origin, &sex, &age];
        outputs.table(
            "alone_or_in_combination",
            Table::grid(&IN_COMBINATION, &in_combination, [self.in_combination]),
        );
        let dates =
            self.dates.iter().map(|month| format!("{}-{:02}-01", month / 12, month % 12 + 1));
        let by_date = [
            &Axis::words("date", dates),
            &axes::race(setup.scheme.published()),
            &origin,
            &sex,
            &nativity,
            &age,
        ];
        outputs.table("population_by_date", Table::grid(&BY_DATE, &by_date, [self.by_date]));
    }
}
