//! Past immigration from censuses and surveys, and the power function through it.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;

use demography::math::{Line, ln, ratio};
use itertools::Itertools;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{
    AGE, CALENDAR_YEAR, ORIGIN, POPULATION, RACE, REGION, SEX, SURVEY_YEAR, people,
};
use stage::params::{self, Checked, Races, within};
use stage::schemas::COUNTRY;
use stage::{Input, Inputs, Outputs, PastSurvival, Stage, Unknown};
use tables::{Axis, Column, Faults, Result, Row, Rows, Schema, Table, Type, Vocabulary};

use crate::flows::{SENDING_INPUT, SENDING_RATES};
use crate::power::{COEFFICIENTS, NOBODY};
use crate::regions::{COUNTRIES_INPUT, Regions};

const HISTORY: Schema = Schema {
    about: "Estimated immigrants by year of entry and region",
    columns: &[CALENDAR_YEAR, REGION, people("immigrants", "immigrants")],
};

const PERIODS: Vocabulary = Vocabulary {
    words: "a year, or a period like 1980-1989",
    spelled: |text| years_in(text).map(|years| format!("{}-{}", years.start(), years.end())),
};

const ENTRANTS: Schema = Schema {
    about: "The foreign born who entered before a census or a survey, by country of birth or by region; an absent row is 0",
    columns: &[
        SURVEY_YEAR,
        COUNTRY.optional(),
        REGION.optional(),
        Column::new("entry_year", Type::Category(&PERIODS), "the calendar year or period of entry"),
        RACE.or_unknown().optional(),
        ORIGIN.or_unknown().optional(),
        SEX.or_unknown().optional(),
        AGE.or_unknown().optional(),
        POPULATION,
    ],
};

/// The years of `1985` or of `1980-1989`.
fn years_in(text: &str) -> Option<RangeInclusive<i32>> {
    let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
    let year = |text: &str| {
        text.trim().trim_end_matches(".0").parse().ok().filter(|year| (1700..=3000).contains(year))
    };
    Some(year(first)?..=year(last)?).filter(|years| !years.is_empty())
}

/// A census gives the entries of this many years before it.
const DECADE: i32 = 10;
/// Each of the six regions sends the United States several times this share of its people in a year.
const LOWEST_RATE: f64 = 1e-5;

/// Estimates past immigration and fits each region's power function. A survey gives the entries of
/// the year before it. A census gives those of ten years, revived for the deaths and emigration
/// since. A year with no immigrants has no log, so it is counted and left out of its region's fit.
///
/// A period of entry is taken to have had the same number of immigrants in each year. Counts without
/// race, origin, sex and age are revived for emigration only.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImmigrationHistory {
    /// The years in `arrivals` that are censuses. Counts by age need `survival` and `mortality_groups`.
    #[serde(default)]
    censuses: Vec<i32>,
    /// The yearly emigration of entry cohorts before a census, per 1,000.
    #[serde(default)]
    emigration_per_1000: f64,
    /// The year in which the power function's n is 1.
    year_one: i32,
    /// The races in `arrivals`.
    #[serde(default)]
    races: Races,
    /// What to do with unknown ages, races and origins.
    #[serde(default)]
    unknown: Unknown,
}

impl Stage for ImmigrationHistory {
    const KIND: &'static str = "immigration-history";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("arrivals", &ENTRANTS),
        COUNTRIES_INPUT.optional(),
        SENDING_INPUT,
        PastSurvival::RATIOS.optional(),
        PastSurvival::GROUPS.optional(),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        ("immigrants", &HISTORY),
        ("sending_rates", &SENDING_RATES),
        ("coefficients", &COEFFICIENTS),
    ];

    fn check(&self) -> Checked {
        self.censuses.iter().try_for_each(|&year| params::year("censuses", year))?;
        within("year_one", self.year_one, 1..=3000)?;
        within("emigration_per_1000", self.emigration_per_1000, 0.0..=500.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let arrivals =
            self.unknown.resolve("arrivals", inputs.table("arrivals")?, &ENTRANTS, outputs)?;
        self.check_periods(&arrivals)?;
        let (region, rows) = by_region(&arrivals, inputs)?;
        let sources = self.sources(&arrivals)?;
        let years = sources.keys().copied().collect_vec();
        let survival = self.survival(&arrivals, inputs, outputs)?;

        let mut immigrants = Array2::zeros((years.len(), region.len()));
        for (region, row) in rows {
            let seen = row.integer("year");
            let entered = years_in(row.text("entry_year")).into_iter().flatten();
            let measured =
                entered.clone().filter(|year| sources.get(year) == Some(&seen)).collect_vec();
            if measured.is_empty() {
                continue;
            }
            let remaining = entered
                .filter(|&year| year <= seen)
                .map(|year| self.remaining(row, year, survival.as_ref()));
            let yearly = ratio(row.number("population"), remaining.sum::<Result<f64>>()?);
            for t in years.iter().positions(|year| measured.contains(year)) {
                immigrants[[t, region]] += yearly;
            }
        }

        let (year, sending) = (Axis::years(years.clone()), inputs.table("sending_population")?);
        let rates: Array2<f64> = &immigrants / sending.array("population", [&year, &region])?;
        if rates.iter().any(|rate| !(0.0..=1.0).contains(rate)) {
            return Err(sending.fault(
                "a region has no more people than immigrants. Give its population in persons",
            ));
        }
        if rates.iter().all(|&rate| rate < LOWEST_RATE) {
            outputs.warn(
                "no region sends 1 in 100,000 of its people in any year. If the arrivals are in thousands, set `multiply: { population: 1000 }`",
            );
        }
        let mut coefficients = Rows::new(&COEFFICIENTS);
        for (name, rates) in region.levels().iter().zip(rates.columns()) {
            let line = self.fit(&years, &rates.to_vec(), outputs);
            coefficients.push([name.clone(), line.intercept.into(), line.slope.into()]);
        }
        outputs.table("coefficients", coefficients.finish());
        outputs.table(
            "sending_rates",
            Table::grid(&SENDING_RATES, &[&year, &region], [rates * 1000.0]),
        );
        outputs.table("immigrants", Table::grid(&HISTORY, &[&year, &region], [immigrants]));
        Ok(())
    }
}

/// The regions, and the rows that are in one, each with its region's position.
fn by_region<'t>(
    arrivals: &'t Table,
    inputs: &Inputs<'_>,
) -> Result<(Axis, Vec<(usize, Row<'t>)>)> {
    if arrivals.has("country") {
        let regions = Regions::read(inputs.table("countries")?)?;
        return regions.place(arrivals).map(|rows| (regions.axis, rows));
    } else if !arrivals.has("region") {
        return Err(arrivals.lacks("there is no column country or region", "Add one", None));
    } else if let Some(countries) = inputs.optional("countries") {
        return Err(countries.fault("the arrivals are by region already. Remove this input"));
    }
    let region = Axis::words("region", arrivals.words("region"));
    let rows =
        arrivals.rows().map(|row| Ok::<_, Faults>((row.position(&region)?, row))).try_collect()?;
    Ok((region, rows))
}

impl ImmigrationHistory {
    /// Refuses periods of entry that would be counted twice, or only in part.
    fn check_periods(&self, arrivals: &Table) -> Result<()> {
        let keys = ["year", "country", "region", "race", "origin", "sex", "age"];
        let keys = keys.into_iter().filter(|name| arrivals.has(name)).collect_vec();
        let mut earlier_rows = HashMap::<_, Vec<RangeInclusive<i32>>>::new();
        for row in arrivals.rows() {
            let (seen, Some(period)) = (row.integer("year"), years_in(row.text("entry_year")))
            else {
                continue;
            };
            let (first, last) = (*period.start(), *period.end());
            if first < last && period.contains(&(seen - 1)) && !self.censuses.contains(&seen) {
                return Err(row.fault(
                    "entry_year",
                    format_args!("a survey gives only the year before it, and this is a period. Add {seen} to `censuses`, or give single years"),
                ));
            }
            let others = earlier_rows
                .entry(keys.iter().map(|name| row.key(name).to_string()).collect_vec())
                .or_default();
            let overlaps = |other: &&RangeInclusive<i32>| {
                **other != period && *other.start() <= last && first <= *other.end()
            };
            if let Some(other) = others.iter().find(overlaps) {
                return Err(row.fault(
                    "entry_year",
                    format_args!(
                        "it overlaps {}-{}, so its people would count twice. Keep one of the rows",
                        other.start(),
                        other.end()
                    ),
                ));
            }
            others.push(period);
        }
        Ok(())
    }

    /// Past survival, if there are censuses to revive and they say who their people are.
    fn survival(
        &self,
        arrivals: &Table,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
    ) -> Result<Option<PastSurvival>> {
        let lacking = ["race", "origin", "sex", "age"].into_iter().find(|name| !arrivals.has(name));
        match lacking {
            _ if self.censuses.is_empty() => Ok(None),
            None => PastSurvival::read(inputs, self.races.scheme()).map(Some),
            Some(name) if inputs.optional("survival").is_some() => Err(arrivals.lacks(
                format_args!("there is no column {name}"),
                "Add it",
                Some("remove the input `survival`"),
            )),
            Some(name) => {
                outputs.note(format!(
                    "the censuses have no {name}, so those who had died by then are not added back"
                ));
                Ok(None)
            }
        }
    }

    /// The share of the people like those in `row` who `entered` in that year and were still here to be counted.
    fn remaining(
        &self,
        row: Row<'_>,
        entered: i32,
        survival: Option<&PastSurvival>,
    ) -> Result<f64> {
        let seen = row.integer("year");
        if !self.censuses.contains(&seen) {
            return Ok(1.0);
        }
        let alive = |survival: &PastSurvival| {
            survival.over(row, (seen - entered) as usize, seen, row.integer("age") as usize)
        };
        Ok((1.0 - self.emigration_per_1000 / 1000.0).powi(seen - entered)
            * survival.map_or(Ok(1.0), alive)?)
    }

    /// For each year of entry, the census or survey that measures it: the soonest after it.
    fn sources(&self, arrivals: &Table) -> Result<BTreeMap<i32, i32>> {
        let taken = arrivals.integers("year");
        if let Some(census) = self.censuses.iter().find(|census| !taken.contains(census)) {
            return Err(arrivals.lacks(
                format_args!("there are no rows for the census of {census}"),
                "Add them",
                Some("change `censuses`"),
            ));
        }
        let covered = |year: i32| {
            (year - if self.censuses.contains(&year) { DECADE } else { 1 }..year)
                .map(move |entry| (entry, year))
        };
        let sources: BTreeMap<_, _> = taken.into_iter().sorted().rev().flat_map(covered).collect();
        match sources.keys().next().filter(|&&first| first < self.year_one) {
            Some(first) => Err(Faults::at(
                "params.year_one",
                format_args!("entries start in {first}, before it. Make it no later"),
            )),
            None => Ok(sources),
        }
    }

    fn fit(&self, years: &[i32], rates: &[f64], outputs: &mut Outputs) -> Line {
        let positive = years.iter().zip(rates).filter(|(_, rate)| **rate > 0.0);
        let points = positive
            .map(|(year, &rate)| (ln((year - self.year_one + 1).into()), ln(rate)))
            .collect_vec();
        outputs.count(
            "region-years without immigrants, left out of the fit",
            (years.len() - points.len()) as f64,
        );
        Line::fit(&points).unwrap_or(Line {
            intercept: points.first().map_or(NOBODY, |point| point.1),
            slope: 0.0,
        })
    }
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    fn estimate(censuses: &str, rows: &str) {
        let sending = (1990..=2000).map(|year| format!("{year},a,1000000")).join(" ");
        let files = [
            ("arrivals", &format!("year,region,entry_year,population {rows}")[..]),
            ("sending_population", &format!("year,region,population {sending}")),
        ];
        run::<ImmigrationHistory>(
            &format!(r#"{{"censuses": {censuses}, "year_one": 1990}}"#),
            &files,
        );
    }

    #[test]
    #[should_panic(expected = "would count twice")]
    fn overlapping_periods_are_refused() {
        estimate("[2000]", "2000,a,1990-1999,750 2000,a,1995,70");
    }

    #[test]
    #[should_panic(expected = "Add 2000 to `censuses`")]
    fn a_period_needs_a_census() {
        estimate("[]", "2000,a,1990-1999,750");
    }

    #[test]
    fn a_regions_period_of_entry_is_spread_evenly_and_revived() {
        let sending = (1990..=2000).map(|year| format!("{year},a,1000000")).join(" ");
        let files = [
            ("arrivals", "year,region,entry_year,population 2000,a,1998-1999,750 2001,a,2000,400"),
            ("sending_population", &format!("year,region,population {sending}")),
        ];
        let params = r#"{"censuses": [2000], "emigration_per_1000": 500, "year_one": 1990}"#;
        let immigrants = run::<ImmigrationHistory>(params, &files).take("immigrants").unwrap();
        // A quarter of 1998's and half of 1999's remain, so each year had 750 / 0.75.
        assert_column(
            &immigrants.filter(|row| row.integer("year") >= 1997),
            "immigrants",
            "",
            &[0.0, 1000.0, 1000.0, 400.0],
        );
    }
}
