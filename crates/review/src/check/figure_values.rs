//! The value that a run gives for each measure that a published figure can have.

use std::cell::RefCell;
use std::collections::hash_map::{Entry, HashMap};

use demography::{Nativity, Sex};
use itertools::iproduct;
use stage::{Base, axes};
use tables::{Axis, Row, Table, word};

use super::figure_flows::{self, Flow, IMMIGRANTS, NET_MIGRATION};
use crate::compare::series::indicator;
use crate::pooled::{Fertility, Mortality};
use crate::run::{ENGINE, rows_in_year};
use crate::{Result, Run};

/// What figures are read from, in one series.
pub(super) struct Results<'a> {
    run: &'a Run<'a>,
    series: &'a str,
    indicators: Table,
    totals: Table,
    crossovers: Table,
    /// The years of `components` that have been read.
    components: RefCell<HashMap<i32, Table>>,
    fertility: Option<Fertility>,
    mortality: Option<Mortality>,
    emigration: std::cell::OnceCell<(Table, Base)>,
}

impl<'a> Results<'a> {
    pub(super) fn of(run: &'a Run<'a>, series: &'a str) -> Result<Self> {
        if !run.is_like_the_bureaus() {
            return Err(crate::Error::Invalid(
                "review.figures are of one nation by race, origin and nativity, which this projection is not. Remove it".into(),
            ));
        }
        let table = |name| run.results(series, name);
        let fertility = run
            .detailed_series()?
            .contains(&series)
            .then(|| Fertility::of(run, series))
            .transpose()?;
        let (indicators, totals, crossovers) =
            (table("indicators")?, table("totals")?, table("crossovers")?);
        Ok(Self {
            run,
            series,
            indicators,
            totals,
            crossovers,
            fertility,
            mortality: Mortality::of(run, series)?,
            components: Default::default(),
            emigration: Default::default(),
        })
    }

    pub(super) fn value(&self, figure: Row<'_>) -> Result<Option<f64>> {
        let (measure, group, year) =
            (figure.text("measure"), word(figure.text("group")), figure.integer("year"));
        let total = |column| {
            self.totals.rows().find(|row| row.integer("year") == year).map(|row| row.number(column))
        };
        // The base year is at most part of a projected one, so it has only what was assumed for it.
        let assumed = |input, column| -> Result<Option<f64>> {
            let Some(table) = self.run.assumption(self.series, input, column)? else {
                return Ok(None);
            };
            let is_own = |row: &Row<'_>| {
                row.integer("year") == year && (!table.has("group") || row.text("group") == group)
            };
            Ok(table.rows().filter(is_own).map(|row| row.number(column)).reduce(|a, b| a + b))
        };
        let is_projected = total("births").is_some();
        if let Some(flow) = figure_flows::named(measure).filter(|_| is_projected) {
            return self.flow(flow, &group, year);
        }
        let of_region = |table, column| -> Result<Option<f64>> {
            let is_own = |row: &Row<'_>| row.integer("year") == year && row.text("region") == group;
            let table = self.run.assumption(self.series, "immigrants", table)?;
            Ok(table.and_then(|table| table.rows().find(is_own).map(|row| row.number(column))))
        };
        Ok(match measure {
            "immigrants" if group == "total" => assumed("immigrants", "immigrants")?,
            _ if figure_flows::named(measure).is_some() => None,
            "regional_immigrants" => of_region("immigrants", "immigrants")?,
            "sending_rate" => of_region("sending_rates", "rate_per_1000")?,
            "net_migrant_sex_ratio" => {
                let of_sex = |sex| self.in_components(NET_MIGRATION, &group, year, Some(sex));
                of_sex(Sex::Male)?.zip(of_sex(Sex::Female)?).map(|(males, females)| 100.0 * males / females)
            }
            "schedule_total_fertility" if !is_projected => assumed("fertility", "total_fertility")?,
            "crossover" => self.crossovers.rows().find(|row| row.text("crossover") == group).map(|row| row.number("year")),
            "schedule_total_fertility" => self.fertility.as_ref().and_then(|fertility| {
                let choice = if group == "total" { None } else { Some(fertility.group.position(&group)?) };
                Some(fertility.rates(year, choice)?.iter().sum())
            }),
            "schedule_life_expectancy" if self.mortality.as_ref().is_some_and(|mortality| year < mortality.years[0]) => {
                self.run.assumption(self.series, "survival", "life_tables")?.and_then(|tables| {
                    let is_own = |row: &Row<'_>| (row.integer("year"), row.integer("age")) == (year, 0) && format!("{}_{}", row.text("sex"), row.text("group")) == group;
                    tables.rows().find(is_own).map(|row| row.number("life_expectancy"))
                })
            }
            "schedule_life_expectancy" => self.life_expectancy(&group, year, 0),
            "schedule_life_expectancy_65" => self.life_expectancy(&group, year, 65),
            "standardised_emigration" if group != "total" => None,
            "standardised_emigration" => self.standardised_emigration(year)?,
            "percent_of_population" => self.percent_of_population(&group, year),
            "percent_of_net_migration" => self.percent_of_flow(NET_MIGRATION, &group, year)?,
            "percent_of_immigrants" => self.percent_of_flow(IMMIGRANTS, &group, year)?,
            "highest_fertility_rate" => self.fertility.as_ref().filter(|_| group == "total").and_then(|fertility| fertility.rates(year, None)?.into_iter().reduce(f64::max)),
            "peak" => self.of_group(&group).max_by(|a, b| a.number("population").total_cmp(&b.number("population"))).map(|row| row.integer("year").into()),
            "natural_decrease" => self.of_group(&group).find(|row| row.number("natural_increase") < 0.0).map(|row| row.integer("year").into()),
            _ if self.indicators.field(measure).is_some_and(|field| field.numbers().is_some()) => {
                indicator(&self.indicators, &group, year, measure)
            }
            _ => return Err(figure.fault("measure", "it is no column of `indicators`, nor another known measure. See docs/pipelines.md").into()),
        })
    }

    /// A series that keeps only indicators has no `components`, so those are the last resort.
    fn flow(&self, flow: Flow, group: &str, year: i32) -> Result<Option<f64>> {
        if group == "total" {
            let totals = self.totals.filter(|row| row.integer("year") == year);
            return Ok(figure_flows::sum(&totals, flow, group, None));
        }
        let net_migration = indicator(&self.indicators, group, year, "net_migration");
        match net_migration.filter(|_| flow == NET_MIGRATION) {
            None => self.in_components(flow, group, year, None),
            known => Ok(known),
        }
    }

    fn in_components(
        &self,
        flow: Flow,
        group: &str,
        year: i32,
        sex: Option<Sex>,
    ) -> Result<Option<f64>> {
        if !self.run.detailed_series()?.contains(&self.series) {
            return Ok(None);
        }
        let mut components = self.components.borrow_mut();
        let rows = match components.entry(year) {
            Entry::Occupied(read) => read.into_mut(),
            Entry::Vacant(unread) => unread
                .insert(rows_in_year(&self.run.open_results(self.series, "components")?, year)?),
        };
        Ok(figure_flows::sum(rows, flow, group, sex))
    }

    fn percent_of_flow(&self, flow: Flow, group: &str, year: i32) -> Result<Option<f64>> {
        let both = self.flow(flow, group, year)?.zip(self.flow(flow, "total", year)?);
        Ok(both.map(|(part, all)| 100.0 * part / all))
    }

    fn of_group(&self, group: &str) -> impl Iterator<Item = Row<'_>> {
        self.indicators.rows().filter(move |row| row.text("group") == group)
    }

    fn percent_of_population(&self, group: &str, year: i32) -> Option<f64> {
        let of = |group| indicator(&self.indicators, group, year, "population");
        Some(100.0 * of(group)? / of("total")?)
    }

    /// `group` is a nativity, a sex and a mortality group, of which any may be left out.
    fn life_expectancy(&self, group: &str, year: i32, age: usize) -> Option<f64> {
        let mortality = self.mortality.as_ref()?;
        let any = |length: usize| std::iter::once(None).chain((0..length).map(Some));
        let (nativity, sex, schedule) = iproduct!(any(2), any(2), any(mortality.group.len()))
            .find(|&(nativity, sex, schedule)| {
                let words = [
                    nativity.map(|n| Nativity::ALL[n].to_string()),
                    sex.map(|x| Sex::ALL[x].to_string()),
                    schedule.map(|g| mortality.group.levels()[g].to_string()),
                ];
                let name = words.into_iter().flatten().collect::<Vec<_>>().join("_");
                name == group || (name.is_empty() && group == "total")
            })?;
        mortality.life_table(year, nativity, sex, schedule)?.life_expectancies().get(age).copied()
    }

    /// Emigrants per 1,000 of the base's foreign born who are at risk, at the year's rates.
    fn standardised_emigration(&self, year: i32) -> Result<Option<f64>> {
        if self.emigration.get().is_none() {
            let engine = self.run.manifest(ENGINE, self.series)?;
            let Some((rates, base)) =
                self.run.input(engine, "emigration")?.zip(self.run.input(engine, "base")?)
            else {
                return Ok(None);
            };
            let base = Base::read(&base, axes::scheme_of(&base))?;
            self.emigration.get_or_init(|| (rates, base));
        }
        let Some((rates, base)) = self.emigration.get() else { return Ok(None) };
        let age = if rates.has("age") { axes::ages_of(rates) } else { Axis::ages(0..=0) };
        let rates = rates.array(
            "rate",
            [
                &Axis::years([year]),
                &axes::race_for_rates(base.scheme),
                &axes::origin(),
                &axes::sex(),
                &axes::arrival(),
                &age,
            ],
        )?;
        let foreign_born = base.people.indexed_iter().filter(|(cell, _)| cell.3 > 0);
        let (leaving, all) =
            foreign_born.fold((0.0, 0.0), |sums, ((race, origin, sex, status, at_age), people)| {
                let arrival = demography::Arrival::after(status - 1).index();
                (
                    sums.0
                        + people
                            * rates[[0, race, origin, sex, arrival, at_age.min(age.len() - 1)]],
                    sums.1 + people,
                )
            });
        let stage = self.run.feeder(self.run.manifest(ENGINE, self.series)?, "emigration");
        let at_risk =
            stage.and_then(|stage| stage.recipe.params["share_at_risk"].as_f64()).unwrap_or(1.0);
        Ok(Some(1000.0 * leaving / (all * at_risk)))
    }
}
