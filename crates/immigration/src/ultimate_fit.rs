//! Each region's ultimate sending rate, as a weighted mean of its observed ones.

use demography::math::pow;
use ndarray::Array1;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{Checked, Span, within};
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Result, Schema, Table};

use crate::flows::SENDING_RATES;
use crate::ultimate::RATES;

/// Estimates the rates for `immigration-to-ultimate` from a history. The present rate is the last year's.
///
/// The 2012 paper calls the ultimate rate a weighted average of the observed ones, and gives no weights. These are
/// the least-squares weights for a rate that keeps a share p of its gap each year: 1 for the first and last years, and
/// 1 − p for each year between.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct UltimateRates {
    /// The first and last year to take. Every region needs a rate in each of them. Make the last one the
    /// `first_year` of `immigration-to-ultimate`.
    years: Span<i32>,
    /// The years in which the gap halves. Give `immigration-to-ultimate` the same.
    half_life: f64,
}

impl Stage for UltimateRates {
    const KIND: &'static str = "ultimate-sending-rates";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[Input::table("sending_rates", &SENDING_RATES)
        .about("Observed rates, such as an immigration-history stage's")];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("rates", &RATES)];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=3000)?;
        within("half_life", self.half_life, 0.1..=1000.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let history = inputs.table("sending_rates")?;
        let (year, region) = (Axis::years(self.years.range()), axes::labels(history, "region"));
        let rates = history.array("rate_per_1000", [&year, &region])?;
        let (last, kept) = (year.len() - 1, pow(0.5, 1.0 / self.half_life));
        let weights =
            Array1::from_shape_fn(
                year.len(),
                |t| if t == 0 || t == last { 1.0 } else { 1.0 - kept },
            );
        let ultimate =
            rates.columns().into_iter().map(|rates| (&rates * &weights).sum() / weights.sum());
        outputs.table(
            "rates",
            Table::grid(&RATES, &[&region], [rates.row(last).to_vec(), ultimate.collect()]),
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn the_years_between_count_for_less() {
        let history = "year,region,rate_per_1000 2000,a,2 2001,a,4 2002,a,8 2003,a,1 2004,a,3";
        let params = r#"{ "years": [2000, 2003], "half_life": 1 }"#;
        let rates =
            run::<UltimateRates>(params, &[("sending_rates", history)]).take("rates").unwrap();
        assert_column(&rates, "rate_per_1000", "", &[1.0]);
        // (2 + 4 / 2 + 8 / 2 + 1) / 3
        assert_column(&rates, "ultimate_per_1000", "", &[3.0]);
    }
}
