//! The sending regions' populations, carried past the last year that is given.

use std::ops::RangeInclusive;

use demography::math::{exp, ln, pow};
use ndarray::{Array2, s};
use stage::Outputs;
use tables::{Axis, Result, Table};

const DECADE: i32 = 10;
/// A growth rate halves in this many years, so all later growth is that of 36 years at its start.
const HALF_LIFE: f64 = 25.0;

/// The populations by year and region. After the table's last year, each growth rate fades away.
/// After `trend_after` it first goes on changing for ten years, as in the 2014 paper.
pub(crate) fn populations(
    table: &Table,
    years: RangeInclusive<i32>,
    region: &Axis,
    trend_after: Option<i32>,
    outputs: &mut Outputs,
) -> Result<Array2<f64>> {
    let (first, last) = years.clone().into_inner();
    let given_to = table.integers("year").into_iter().max().unwrap_or_default();
    let end = trend_after.unwrap_or(given_to);
    if end >= last || end < first {
        return table.array("population", [&Axis::years(years), region]);
    }
    let growth_in = |year| {
        let people = table.array("population", [&Axis::years([year - 1, year]), region])?;
        if people.iter().any(|&count| count == 0.0) {
            return Err(table.fault("an empty region has no growth rate to extend. Remove it"));
        }
        Ok((&people.row(1) / &people.row(0)).mapv(ln))
    };
    let mut growth = growth_in(end)?;
    let change = trend_after
        .map(|_| growth_in(end - DECADE))
        .transpose()?
        .map(|before| (&growth - before) / f64::from(DECADE));
    let fades_after = end + change.as_ref().map_or(0, |_| DECADE);

    let given = table.array("population", [&Axis::years(first..=end), region])?;
    let mut all = Array2::zeros((years.count(), region.len()));
    all.slice_mut(s![..given.nrows(), ..]).assign(&given);
    for (t, year) in (given.nrows()..).zip(end + 1..=last) {
        match change.as_ref().filter(|_| year <= fades_after) {
            Some(change) => growth += change,
            None => growth *= pow(0.5, 1.0 / HALF_LIFE),
        }
        let people = &all.row(t - 1) * growth.mapv(exp);
        all.row_mut(t).assign(&people);
    }
    if last > fades_after {
        outputs.note(format!("after {fades_after}, each sending region's growth rate was assumed to halve every {HALF_LIFE} years"));
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flows::SENDING_POPULATION;

    #[test]
    fn growth_of_either_sign_is_bounded() {
        let region = Axis::words("region", ["rising", "falling"]);
        let people = [1000.0, 1000.0, 1000.0 * exp(0.01), 1000.0 * exp(-0.01)];
        let table =
            Table::grid(&SENDING_POPULATION, &[&Axis::years([2000, 2001]), &region], [people]);
        let all = populations(&table, 2000..=2500, &region, None, &mut Outputs::default()).unwrap();
        // The rates add up to 0.01 ÷ (1 − 2^(−1/25)), which is 0.36570.
        assert!((ln(all[[500, 0]] / 1000.0) - 0.3657).abs() < 1e-4);
        assert!((ln(all[[500, 1]] / 1000.0) + 0.3657).abs() < 1e-4);
    }
}
