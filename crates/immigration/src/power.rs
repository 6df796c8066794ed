//! Immigration as a power function of time, times each sending region's population.

use demography::math::{exp, ln};
use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{REGION, number};
use stage::params::{self, Checked, Races, require, within};
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Result, Schema, Unit};

use crate::flows::{self, Assume, Flows};
use crate::sending;

/// The lowest intercept, which stands for a region that sends nobody.
pub(crate) const NOBODY: f64 = -50.0;

pub(crate) const COEFFICIENTS: Schema = Schema {
    about: "Each region's power function: ln(rate per person) = intercept + exponent × ln(n)",
    columns: &[
        REGION,
        number("intercept", Unit::Plain, "log of the rate per person when n is 1")
            .between(NOBODY, 50.0),
        number("exponent", Unit::Plain, "the power of n").between(-20.0, 20.0),
    ],
};

/// Projects immigration: each region's rate of emigration to the United States is a power
/// function of time, and its immigrants are that rate times its population.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Immigration {
    /// The first year projected.
    first_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The year in which the power function's n is 1.
    year_one: i32,
    /// The last year to take from `sending_population`. For ten years more, each region's growth
    /// rate goes on changing as it did over the ten before. Past those, or past the input's last
    /// year, it halves every 25 years.
    extend_sending_after: Option<i32>,
    /// The races of the profiles.
    #[serde(default)]
    races: Races,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
    /// Multiplies every year's immigration, last of all.
    #[serde(default = "params::one")]
    scale: f64,
    /// Go as far below the unscaled series, on a log scale, as `scale` would go above it.
    #[serde(default)]
    log_symmetric: bool,
}

impl Stage for Immigration {
    const KIND: &'static str = "immigration";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("coefficients", &COEFFICIENTS),
        flows::SENDING_INPUT,
        flows::COMPOSITION_INPUT,
        flows::AGES_INPUT,
        flows::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &flows::TABLES;

    fn check(&self) -> Checked {
        self.assume.check(self.first_year, self.last_year, self.scale)?;
        within("year_one", self.year_one, 1..=self.first_year)?;
        self.extend_sending_after
            .map_or(Ok(()), |year| within("extend_sending_after", year, self.first_year..=3000))?;
        require(
            !self.log_symmetric || self.scale >= 0.01,
            "log_symmetric",
            "a `scale` near 0 has no opposite. Raise it",
        )
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (coefficients, years) =
            (inputs.table("coefficients")?, self.first_year..=self.last_year);
        let region = axes::labels(coefficients, "region");
        let given = inputs.table("sending_population")?;
        let sending = sending::populations(
            given,
            years.clone(),
            &region,
            self.extend_sending_after,
            outputs,
        )?;
        let (intercept, exponent) = (
            coefficients.array("intercept", [&region])?,
            coefficients.array("exponent", [&region])?,
        );
        let rates = Array2::from_shape_fn(sending.dim(), |(t, r)| {
            let n = self.first_year + t as i32 - self.year_one + 1;
            exp(intercept[r] + exponent[r] * ln(n.into()))
        });
        if rates.iter().any(|&rate| rate > 1.0) {
            return Err(coefficients.fault("a region would send more than its whole population. Give rates per person, and check `year_one`"));
        }
        let immigrants =
            flows::from_rates(&Axis::years(years.clone()), &region, rates, sending, outputs);
        // ln(low) = ln(main) − (ln(high) − ln(main)), which is to divide by the scale.
        let scale = if self.log_symmetric { 1.0 / self.scale } else { self.scale };
        Flows { years, region, immigrants }.with_profiles(self.races, inputs, outputs)?.write(
            &self.assume,
            |_| scale,
            inputs,
            outputs,
        )
    }
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn the_rate_is_a_power_of_the_years_since_year_one() {
        // The intercept is ln 0.001, so in year n a million people send 1,000 n².
        let files = [
            ("coefficients", "region,intercept,exponent south,-6.907755278982137,2"),
            ("sending_population", "year,region,population 2002,south,1000000 2003,south,2000000"),
            ("composition", "region,race,origin,share south,white,hispanic,1"),
            ("ages", "region,sex,age,share south,male,0,0.5 south,female,0,0.5"),
        ];
        let params = r#"{ "first_year": 2002, "last_year": 2003, "year_one": 2001, "scale": 2, "log_symmetric": true }"#;
        let halved = run::<Immigration>(params, &files).take("immigrants").unwrap();
        assert_column(&halved, "immigrants", "", &[2000.0, 9000.0]);
    }
}
