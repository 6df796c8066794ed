//! The tables of a projection, gathered year by year.

use std::array::from_fn;
use std::slice::from_mut;

use demography::{Nativity, Sex};
use engine::vectors::flat;
use engine::{Engine, Flow, Summary};
use itertools::izip;
use ndarray::s;
use stage::columns::{AGE, NATIVITY, ORIGIN, POPULATION, RACE, SEX};
use stage::schemas::*;
use stage::{Outputs, axes};
use tables::{Axis, Column, Faults, Result, Schema, Table, Type};

use crate::age_at_death::{self, DEATHS_BY_AGE};
use crate::by_schedule::BySchedule;
use crate::components::{AREAS_COUNT, RACES_COUNT, SEX_RATIO_COUNT};
use crate::indicators::Indicators;
use crate::params::Detail;
use crate::plausibility;
use crate::projector::Projector;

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

/// A pipeline takes the detailed tables in parts of about this many rows, or of one year.
const PART_ROWS: usize = 30_000;

/// Each vector is a number column, in the order of its table's rows.
pub(crate) struct Results<'a> {
    projector: &'a Projector,
    published: Summary,
    /// The summary that `indicators` takes, if ages go past the published ones.
    of_all_ages: Option<Summary>,
    /// The summary that `population` and `components` take, if it is not the published one.
    detailed: Option<Summary>,
    indicators: Indicators<'a>,
    /// The flows that these people have.
    flows: &'static [Flow],
    totals: Vec<Vec<f64>>,
    population: Vec<f64>,
    /// The flows, then the adjustment if there is inflation-deflation.
    components: Vec<Vec<f64>>,
    by_age_at_death: Vec<f64>,
    by_mother: [Vec<f64>; 2],
    by_schedule: BySchedule<'a>,
    /// Months from the start of year 0.
    dates: Vec<i32>,
    by_date: Vec<f64>,
    on_date: Option<Summary>,
    snapshot: Option<Summary>,
    /// Boys born per 100 girls in the first year, if any girls are.
    first_sex_ratio: Option<f64>,
    /// The first year whose detail is still here.
    unwritten: i32,
}

impl<'a> Results<'a> {
    pub(crate) fn new(
        projector: &'a Projector,
        engine: &Engine<'_>,
        outputs: &Outputs,
    ) -> Result<Self> {
        let (params, model) = (&projector.params, &projector.model);
        // Without tables by age, one summary serves.
        let published = match params.detail {
            Detail::Indicators => projector.summary_of_all_ages(engine),
            _ => projector.summary(engine, Detail::Published),
        };
        let of_all_ages = (published.population.dim().3 < model.ages())
            .then(|| projector.summary_of_all_ages(engine));
        let detailed =
            params.detail.keeps_every_race().then(|| projector.summary(engine, params.detail));
        let years = (params.last_year - projector.base_year + 1) as usize;
        // The rows of a table that has this many in a year.
        let rows_of = |table, yearly: usize| if params.keeps(table) { years * yearly } else { 0 };
        let summary = detailed.as_ref().unwrap_or(&published);
        let rows = rows_of("population", summary.population.len());
        let dated = rows_of("population_by_date", model.steps() * published.population.len());
        if params.snapshot_year.is_some_and(|year| year < projector.base_year) {
            return Err(Faults::at(
                "params.snapshot_year",
                format_args!(
                    "it is before the base year, {}. Give a later one",
                    projector.base_year
                ),
            ));
        }
        let room = |rows: usize| {
            Vec::with_capacity(if outputs.takes_parts() {
                rows.min(PART_ROWS + 2 * rows / years)
            } else {
                rows
            })
        };
        let flows: &[_] = if projector.people.has_nativity {
            &[Flow::Births, Flow::Deaths, Flow::Immigrants, Flow::Emigrants, Flow::NativeNet]
        } else {
            &[Flow::Births, Flow::Deaths, Flow::NativeNet]
        };
        // The last number of either table is the adjustment.
        let columns = |schema, rows| {
            let numbers = projector
                .people
                .shaped(schema)
                .columns
                .iter()
                .filter(|column| column.unit().is_some());
            numbers.skip(usize::from(model.deflation.is_none())).map(|_| room(rows)).collect()
        };
        Ok(Self {
            projector,
            indicators: Indicators::new(
                projector,
                of_all_ages.as_ref().unwrap_or(&published),
                years,
            )?,
            flows,
            totals: columns(&TOTALS, years),
            population: room(rows),
            components: columns(&COMPONENTS, rows),
            by_age_at_death: room(rows_of("deaths_by_age_at_death", published.population.len())),
            by_mother: from_fn(|_| room(rows_of("births_by_mother", summary.women.len()))),
            by_schedule: BySchedule::new(
                projector,
                rows_of("population", 1),
                published.population.dim().3,
            ),
            dates: Vec::with_capacity(rows_of("population_by_date", model.steps())),
            by_date: room(dated),
            on_date: params
                .keeps("population_by_date")
                .then(|| projector.summary(engine, Detail::Published)),
            snapshot: params.snapshot_year.map(|_| projector.summary(engine, Detail::Full)),
            first_sex_ratio: None,
            unwritten: projector.base_year,
            published,
            of_all_ages,
            detailed,
        })
    }

    pub(crate) fn record_date(&mut self, engine: &Engine<'_>) {
        let Some(on_date) = &mut self.on_date else { return };
        let Projector { params, model, base_year, .. } = self.projector;
        let base = 12 * base_year + 6 - params.base_months_before_july as i32;
        self.dates.push(base + (self.dates.len() * 12 / model.steps()) as i32);
        on_date.count_population(engine);
        self.by_date.extend_from_slice(flat(&on_date.population));
    }

    /// The `shortfall` is of the emigrants who are given in numbers.
    pub(crate) fn record_year(&mut self, year: i32, engine: &Engine<'_>, shortfall: f64) {
        let (params, has_events) = (&self.projector.params, year > self.projector.base_year);
        self.published.update(engine);
        self.of_all_ages.iter_mut().for_each(|summary| summary.update(engine));
        self.indicators.record(year, self.of_all_ages.as_ref().unwrap_or(&self.published));
        if has_events {
            self.record_totals(engine.shortfall() + shortfall);
        }
        if year == self.projector.base_year + 1 {
            let births = self.published.flow(Flow::Births);
            let [boys, girls] = Sex::ALL.map(|sex| births.slice(s![.., sex.index(), .., ..]).sum());
            self.first_sex_ratio = (girls > 0.0).then(|| 100.0 * boys / girls);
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
        self.population.extend_from_slice(flat(&summary.population));
        if has_events {
            izip!(&mut self.components, self.flows)
                .for_each(|(column, &flow)| column.extend_from_slice(flat(summary.flow(flow))));
            if let Some(adjustments) = self.components.get_mut(self.flows.len()) {
                adjustments.extend(summary.adjustment());
            }
            izip!(&mut self.by_mother, [&summary.women, &summary.borne])
                .for_each(|(column, values)| column.extend_from_slice(flat(values)));
            self.by_schedule.record_births(engine);
            age_at_death::record(&self.published, &mut self.by_age_at_death);
        }
        self.by_schedule.record_people(engine);
    }

    fn record_totals(&mut self, shortfall: f64) {
        let summary @ Summary { started, population, .. } = &self.published;
        let flows = self.flows.iter().map(|&flow| summary.flow(flow));
        let sums = [started].into_iter().chain(flows).chain([population]).map(|array| array.sum());
        let foreign_born = || population.slice(s![.., .., Nativity::ForeignBorn.index(), ..]).sum();
        let values = sums
            .chain(self.projector.people.has_nativity.then(foreign_born))
            .chain([shortfall])
            .chain(self.projector.model.deflation.as_ref().map(|_| summary.adjustment().sum()));
        itertools::zip_eq(&mut self.totals, values).for_each(|(column, value)| column.push(value));
    }

    pub(crate) fn write(mut self, outputs: &mut Outputs) {
        let Projector { params, model, people, base_year, .. } = self.projector;
        let year = Axis::years(base_year + 1..=params.last_year);
        if params.detail != Detail::Indicators {
            self.write_detail(params.last_year, outputs);
        }
        let totals = Table::grid(people.shaped(&TOTALS), &[&year], self.totals);
        account_for(self.projector, &totals, outputs);
        if let Some(ratio) = self.first_sex_ratio {
            outputs.count(SEX_RATIO_COUNT, ratio);
        }
        let (indicators, crossovers) = self.indicators.finish();
        plausibility::check(self.projector, &indicators, outputs);
        outputs.table("totals", totals);
        outputs.table("indicators", indicators);
        outputs.table("crossovers", crossovers);

        if let Some((year, full)) = params.snapshot_year.zip(self.snapshot) {
            let schema = people.shaped(&BASE_POPULATION);
            outputs.table(
                "snapshot",
                self.projector.population_table(schema, year, Detail::Full, full),
            );
        }
        if params.detail == Detail::Indicators {
            return;
        }

        let (fertility, year_at) = (&model.fertility, Axis::years(*base_year..=params.last_year));
        let mothers_age =
            Axis::ages(fertility.first_age..=fertility.first_age + fertility.ages() - 1);
        self.by_schedule.write([&year_at, &year, &mothers_age], outputs);
    }

    /// Hands on the detailed tables up to the `year` just recorded, once they have enough rows.
    pub(crate) fn write_a_part(&mut self, year: i32, outputs: &mut Outputs) {
        let is_enough = self.population.len().max(self.by_date.len()) >= PART_ROWS;
        if is_enough && outputs.takes_parts() && year < self.projector.params.last_year {
            self.write_detail(year, outputs);
        }
    }

    fn write_detail(&mut self, last: i32, outputs: &mut Outputs) {
        let Projector { params, model, people, base_year, .. } = self.projector;
        let first = std::mem::replace(&mut self.unwritten, last + 1);
        let (year_at, year) =
            (Axis::years(first..=last), Axis::years(first.max(base_year + 1)..=last));
        let (area, origin, sex, nativity) =
            (people.areas.axis(), people.origin(), axes::sex(), people.nativity());
        let [race, status] = self.projector.race_and_status(params.detail);
        let (age, published_race) =
            (ages_of(self.detailed.as_ref().unwrap_or(&self.published)), people.published_race());
        let mut write = |name, schema, by: &[&Axis], columns: &mut [Vec<f64>]| {
            let columns = columns
                .iter_mut()
                .map(|column| std::mem::replace(column, Vec::with_capacity(column.capacity())));
            outputs.part(name, Table::grid(schema, by, columns));
        };

        let by = |year| [year, &area, &race, &origin, &sex, &status, &age];
        let population =
            people.shaped_as(&PROJECTED_POPULATION, "The population on the base date in each year");
        write("population", population, &by(&year_at), from_mut(&mut self.population));
        write("components", people.shaped(&COMPONENTS), &by(&year), &mut self.components);
        let at_death = Axis::ages(0..=self.published.population.dim().3 - 2);
        let by = [&year, &area, &published_race, &origin, &sex, &nativity, &at_death];
        write(
            "deaths_by_age_at_death",
            people.shaped(&DEATHS_BY_AGE),
            &by,
            from_mut(&mut self.by_age_at_death),
        );
        let fertility = &model.fertility;
        let mothers_age =
            Axis::ages(fertility.first_age..=fertility.first_age + fertility.ages() - 1);
        let by = [&year, &area, &race, &origin, &nativity, &mothers_age];
        write("births_by_mother", people.shaped(&BIRTHS_BY_MOTHER), &by, &mut self.by_mother);

        if let Some(on_date) = &self.on_date {
            let count = self.by_date.len() / on_date.population.len();
            let dates = self.dates[self.dates.len() - count..]
                .iter()
                .map(|month| format!("{}-{:02}-01", month / 12, month % 12 + 1));
            let by = [
                &Axis::words("date", dates),
                &area,
                &published_race,
                &origin,
                &sex,
                &nativity,
                &ages_of(on_date),
            ];
            let schema = people
                .shaped_as(&BY_DATE, "The population at the base date and the end of every step");
            write("population_by_date", schema, &by, from_mut(&mut self.by_date));
        }
    }
}

impl Projector {
    /// The population of one `year`, from its `summary` at this `detail`.
    pub(crate) fn population_table(
        &self,
        schema: &Schema,
        year: i32,
        detail: Detail,
        summary: Summary,
    ) -> Table {
        let (people, [race, status]) = (&self.people, self.race_and_status(detail));
        let (year, area, age) = (Axis::years([year]), people.areas.axis(), ages_of(&summary));
        let by = [&year, &area, &race, &people.origin(), &axes::sex(), &status, &age];
        Table::grid(schema, &by, [summary.population])
    }

    /// The two axes that depend on a table's `detail`.
    fn race_and_status(&self, detail: Detail) -> [Axis; 2] {
        let people = &self.people;
        [
            if detail.keeps_every_race() { people.race() } else { people.published_race() },
            if detail == Detail::Full { people.status() } else { people.nativity() },
        ]
    }
}

fn ages_of(summary: &Summary) -> Axis {
    Axis::ages(0..=summary.population.dim().3 - 1)
}

/// Records whom the projection carried, and notes where its `totals` are not as assumed.
fn account_for(Projector { model, people, .. }: &Projector, totals: &Table, outputs: &mut Outputs) {
    if let Some(scheme) = people.scheme {
        outputs.count(RACES_COUNT, scheme.races().len() as f64);
    }
    if !people.areas.columns.is_empty() {
        outputs.count(AREAS_COUNT, people.areas.len() as f64);
    }
    // A made-up people with short lives has no old age to speak of.
    if (20..65).contains(&(model.ages() - 1)) {
        outputs.note(format!("the last age is {}+, so indicators of those aged 65 and over are empty; death rates for older ages would give them", model.ages() - 1));
    }
    let [shortfall, adjustment] = ["outflow_shortfall", "deflation_adjustment"]
        .map(|column| totals.rows().map(|row| row.number_or(column, 0.0)).sum::<f64>());
    outputs.count("outflow shortfall", shortfall);
    let noticeable = 1e-6 * model.base.sum().max(1.0);
    if adjustment.abs() >= noticeable {
        outputs.note(format!("inflation-deflation changed the total by {adjustment:.0} people, since some group died out"));
    }
    if shortfall >= noticeable {
        outputs.note(format!("outflows were capped where a cohort was too small, so {shortfall:.0} fewer people left than assumed"));
    }
}
