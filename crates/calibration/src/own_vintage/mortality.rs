//! Mortality at the jump-off: the schedules of 2023, moved to the latest national rates.

use demography::{RaceScheme, Sex};
use itertools::Itertools;
use mortality::life_expectancy;
use ndarray::{Array2, Axis as Dim};
use serde_json::json;
use stage::{Groups, axes};
use tables::{Axis, Cell, Rows, Table};

use super::files::{Files, national_life_table};
use crate::Result;
use crate::base::Base;
use crate::kinds::{apply, schema};
use crate::mortality::{INFANT_YEARS_LIVED, rates_table};
use crate::published::AGES;
use crate::sources::Sources;

/// The schedules, and the history of life expectancy with the jump-off year's added.
pub(super) fn rates(files: &Files<'_>, base: &Base) -> Result<(Table, Table)> {
    let national = national_rates(files)?;
    let mapping = Sources::shipped("2023/mortality_groups.csv", "mortality/groups")?;
    let groups = Groups::read(&mapping, RaceScheme::ThirtyOne)?;
    let by = [&axes::nativity(), &axes::sex(), groups.axis(), &Axis::ages(0..=AGES - 1)];
    let mut rates =
        Sources::shipped("2023/mortality_rates.csv", "mortality/rates")?.array("rate", by)?;
    let people = base.by_group(&groups, |_| true);
    let [deaths, people] =
        [&rates * &people, people].map(|values| values.sum_axis(Dim(2)).sum_axis(Dim(0)));
    rates *= &(&national * people / deaths).insert_axis(Dim(1));

    let earlier = Sources::shipped("2023/life_expectancy.csv", "mortality/life_expectancy")?;
    let mut history = Rows::new(schema("mortality/life_expectancy")?);
    for row in earlier.rows() {
        history.push(earlier.fields().iter().map(|field| field.cell(row.index())));
    }
    for sex in Sex::ALL {
        let level = life_expectancy(&national.row(sex.index()).to_vec(), INFANT_YEARS_LIVED);
        history.push([(files.year - 1).into(), Cell::text(sex), level.into()]);
    }
    let names = groups.axis().levels().iter().map(ToString::to_string).collect_vec();
    Ok((rates_table(&rates, &names.iter().map(String::as_str).collect_vec())?, history.finish()))
}

/// By sex and age, registered deaths over the base's own vintage of estimates, as in the paper.
///
/// NCHS's life tables cannot serve outright. They rest on fewer old people than the estimates
/// have, so on this base they would give more deaths than occur. They only carry the rates on by
/// a year, since the jump-off year's deaths come late.
fn national_rates(files: &Files<'_>) -> Result<Array2<f64>> {
    let year = files.year - 2;
    let params = json!({
        "years": [year, year], "by_nativity": false, "counts_end_at": AGES - 1, "open_age": AGES - 1,
        "infant_years_lived": INFANT_YEARS_LIVED,
    });
    let inputs = [("deaths", &files.deaths(year)?), ("population", &files.population(year)?)];
    let observed = apply("mortality-rates", params, &inputs)?
        .take("national_rates")?
        .sums("rate", [&axes::sex(), &Axis::ages(0..=AGES - 1)])?;
    Ok(observed * national_life_table(files.data, files.year - 1)?
        / national_life_table(files.data, year)?)
}
