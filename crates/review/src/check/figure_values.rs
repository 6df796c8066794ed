//! The value that a run gives for each measure that a published figure can have.

use demography::{Nativity, Sex};
use itertools::iproduct;
use stage::{Base, axes};
use tables::{Axis, Row, Table, word};

use crate::compare::series::indicator;
use crate::pooled::{Fertility, Mortality};
use crate::run::ENGINE;
use crate::{Result, Run};

/// What figures are read from, in one series.
pub(super) struct Results<'a> {
    run: &'a Run<'a>,
    series: &'a str,
    indicators: Table,
    totals: Table,
    crossovers: Table,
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
        Ok(match measure {
            "immigrants" if !is_projected => assumed("immigrants", "immigrants")?,
            "schedule_total_fertility" if !is_projected => assumed("fertility", "total_fertility")?,
            "crossover" => self.crossovers.rows().find(|row| row.text("crossover") == group).map(|row| row.number("year")),
            "immigrants" | "emigrants" => total(measure),
            "outflow" => total("emigrants").zip(total("native_net_migration")).map(|(foreign_born, natives)| foreign_born - natives),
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
            "standardised_emigration" => self.standardised_emigration(year)?,
            "percent_of_population" => self.percent("population", &group, year),
            "percent_of_net_migration" => self.percent("net_migration", &group, year),
            "peak" => self.of_group(&group).max_by(|a, b| a.number("population").total_cmp(&b.number("population"))).map(|row| row.integer("year").into()),
            "natural_decrease" => self.of_group(&group).find(|row| row.number("natural_increase") < 0.0).map(|row| row.integer("year").into()),
            _ if self.indicators.field(measure).is_some_and(|field| field.numbers().is_some()) => {
                indicator(&self.indicators, &group, year, measure)
            }
            _ => return Err(figure.fault("measure", "it is no column of `indicators`, nor another known measure. See docs/pipelines.md").into()),
        })
    }

    fn of_group(&self, group: &str) -> impl Iterator<Item = Row<'_>> {
        self.indicators.rows().filter(move |row| row.text("group") == group)
    }

    fn percent(&self, column: &str, group: &str, year: i32) -> Option<f64> {
        let of = |group| indicator(&self.indicators, group, year, column);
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
