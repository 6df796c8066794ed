//! What a projection made of its inputs, in the few figures that show most misreadings.

use projection::components::{AREAS_COUNT, SEX_RATIO_COUNT};
use serde::Serialize;
use tables::Cell;

use crate::compare::series::{indicator, shared_years};
use crate::listing::grouped;
use crate::run::ENGINE;
use crate::{Listing, Result, Run};

const COLUMNS: [&str; 8] = [
    "year",
    "group",
    "population",
    "median_age",
    "total_fertility",
    "male_life_expectancy",
    "female_life_expectancy",
    "net_migration",
];

/// The main series at its start. A measure that its people are too few to give is NaN.
#[derive(Serialize)]
pub struct Summary {
    base_year: i32,
    population: f64,
    areas: usize,
    median_age: f64,
    /// This and those below are of the first projected year.
    total_fertility: f64,
    male_life_expectancy: f64,
    female_life_expectancy: f64,
    sex_ratio_at_birth: f64,
    net_migration_per_1000: f64,
}

impl Summary {
    /// That of a `run` whose projection is built. A published projection that is unchanged has none.
    pub fn of(run: &Run<'_>) -> Result<Option<Self>> {
        if run.settings.fingerprint.is_some() && !run.differs_from_its_fingerprint() {
            return Ok(None);
        }
        let engine = run.manifest(ENGINE, run.main_series())?;
        let indicators = run.open(engine, "indicators")?.read(&|name| COLUMNS.contains(&name))?;
        let (base_year, _) = shared_years([&indicators]);
        let value =
            |year, column| indicator(&indicators, "total", year, column).unwrap_or(f64::NAN);
        let (population, first) = (value(base_year, "population"), base_year + 1);
        let mid_year = population.midpoint(value(first, "population"));
        Ok(Some(Self {
            base_year,
            population,
            areas: engine.counts.get(AREAS_COUNT).map_or(1, |&areas| areas as usize),
            median_age: value(base_year, "median_age"),
            total_fertility: value(first, "total_fertility"),
            male_life_expectancy: value(first, "male_life_expectancy"),
            female_life_expectancy: value(first, "female_life_expectancy"),
            sex_ratio_at_birth: engine.counts.get(SEX_RATIO_COUNT).copied().unwrap_or(f64::NAN),
            net_migration_per_1000: 1000.0 * value(first, "net_migration") / mid_year,
        }))
    }

    /// A row for each figure.
    pub fn listing(&self) -> Listing {
        let (base, first) = (self.base_year, self.base_year + 1);
        let mut listing =
            Listing::new(["Check that the inputs were understood", ""]).right_aligned();
        for (measure, value, decimals) in [
            (format!("Base population, {base}"), self.population, 0),
            ("Number of areas".into(), self.areas as f64, 0),
            (format!("Median age, {base}"), self.median_age, 1),
            (format!("Total fertility rate, {first}"), self.total_fertility, 2),
            (format!("Male life expectancy, {first}"), self.male_life_expectancy, 1),
            (format!("Female life expectancy, {first}"), self.female_life_expectancy, 1),
            (format!("Sex ratio at birth, {first}"), self.sex_ratio_at_birth, 1),
            (format!("Net migration rate per 1,000, {first}"), self.net_migration_per_1000, 2),
        ] {
            let shown = if value.is_finite() {
                grouped(value, decimals)
            } else {
                "too few people at some age".into()
            };
            listing.push([measure, shown].map(Cell::Text));
        }
        listing
    }
}
