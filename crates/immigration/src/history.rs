//! Past immigration from censuses and surveys, and the power function through it.

use std::collections::BTreeMap;

use demography::math::{Line, ln, ratio};
use itertools::Itertools;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{CALENDAR_YEAR, REGION, people};
use stage::params::{self, Checked, Races, within};
use stage::schemas::ARRIVALS;
use stage::{Input, Inputs, Outputs, PastSurvival, Stage, Unknown};
use tables::{Axis, Faults, Result, Rows, Schema, Table};

use crate::flows::{SENDING_INPUT, SENDING_RATES};
use crate::power::{COEFFICIENTS, NOBODY};
use crate::regions::{COUNTRIES_INPUT, Regions};

const HISTORY: Schema = Schema {
    about: "Estimated immigrants by year of entry and region",
    columns: &[CALENDAR_YEAR, REGION, people("immigrants", "immigrants")],
};

/// A census gives the entries of this many years before it.
const DECADE: i32 = 10;

/// Estimates past immigration and fits each region's power function. A survey gives the entries of
/// the year before it. A census gives those of ten years, revived for the deaths and emigration
/// since. A year with no immigrants has no log, so it is counted and left out of its region's fit.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImmigrationHistory {
    /// The years in `arrivals` that are censuses. They need `survival` and `mortality_groups`.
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
        Input::table("arrivals", &ARRIVALS),
        COUNTRIES_INPUT,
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
            self.unknown.resolve("arrivals", inputs.table("arrivals")?, &ARRIVALS, outputs)?;
        let regions = Regions::read(inputs.table("countries")?)?;
        let sources = self.sources(&arrivals)?;
        let years = sources.keys().copied().collect_vec();
        let survival = (!self.censuses.is_empty())
            .then(|| PastSurvival::read(inputs, self.races.scheme()))
            .transpose()?;

        let mut immigrants = Array2::zeros((years.len(), regions.axis.len()));
        for (region, row) in regions.place(&arrivals)? {
            let (seen, entered) = (row.integer("year"), row.integer("entry_year"));
            let Some(t) = years.iter().position(|&year| year == entered && sources[&year] == seen)
            else {
                continue;
            };
            let remaining = match survival.as_ref().filter(|_| self.censuses.contains(&seen)) {
                Some(survival) => {
                    let stayed = (1.0 - self.emigration_per_1000 / 1000.0).powi(seen - entered);
                    stayed
                        * survival.over(
                            row,
                            (seen - entered) as usize,
                            seen,
                            row.integer("age") as usize,
                        )?
                }
                None => 1.0,
            };
            immigrants[[t, region]] += ratio(row.number("population"), remaining);
        }

        let (year, sending) = (Axis::years(years.clone()), inputs.table("sending_population")?);
        let rates: Array2<f64> =
            &immigrants / sending.array("population", [&year, &regions.axis])?;
        if rates.iter().any(|rate| !(0.0..=1.0).contains(rate)) {
            return Err(sending.fault(
                "a region has no more people than immigrants. Give its population in persons",
            ));
        }
        let mut coefficients = Rows::new(&COEFFICIENTS);
        for (region, rates) in regions.axis.levels().iter().zip(rates.columns()) {
            let line = self.fit(&years, &rates.to_vec(), outputs);
            coefficients.push([region.clone(), line.intercept.into(), line.slope.into()]);
        }
        outputs.table("coefficients", coefficients.finish());
        outputs.table(
            "sending_rates",
            Table::grid(&SENDING_RATES, &[&year, &regions.axis], [rates * 1000.0]),
        );
        outputs.table("immigrants", Table::grid(&HISTORY, &[&year, &regions.axis], [immigrants]));
        Ok(())
    }
}

impl ImmigrationHistory {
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
