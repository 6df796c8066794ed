//! Each region's rate moves towards an ultimate one, from a start controlled to an estimate.

use demography::interpolation::{linear, progress};
use demography::math::pow;
use demography::raking::scale_to;
use ndarray::{Array2, s};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{REGION, YEAR, people};
use stage::params::{self, Checked, Races, within};
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Result, Schema};

use crate::flows::{self, Assume, Flows, SENDING_RATE};

pub(crate) const RATES: Schema = Schema {
    about: "Each region's present and ultimate rate of emigration to the United States",
    columns: &[
        REGION,
        SENDING_RATE,
        SENDING_RATE.named("ultimate_per_1000", "the rate that it moves towards"),
    ],
};

const CONTROL: Schema = Schema {
    about: "The estimate of the first year's immigrants",
    columns: &[YEAR, people("immigrants", "immigrants")],
};

/// Projects immigration: each region's rate closes its gap to an ultimate rate at a steady pace,
/// and its immigrants are that rate times its population. With `control`, the first year is
/// scaled to an estimate, and later ones lie on the line from there back to the series.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImmigrationToUltimate {
    /// The year of the present rates, and the first written.
    first_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The years in which the gap halves.
    half_life: f64,
    /// The year in which the line from `control` rejoins the series.
    rejoin_in: Option<i32>,
    /// The races of the profiles.
    #[serde(default)]
    races: Races,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
    /// Multiplies every year's immigration, last of all.
    #[serde(default = "params::one")]
    scale: f64,
}

impl Stage for ImmigrationToUltimate {
    const KIND: &'static str = "immigration-to-ultimate";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("rates", &RATES),
        Input::table("control", &CONTROL).optional(),
        flows::SENDING_INPUT,
        flows::COMPOSITION_INPUT,
        flows::AGES_INPUT,
        flows::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &flows::TABLES;

    fn check(&self) -> Checked {
        self.assume.check(self.first_year, self.last_year, self.scale)?;
        within("half_life", self.half_life, 0.1..=1000.0)?;
        let possible = self.first_year + 1..=self.first_year + params::LONGEST_HORIZON;
        self.rejoin_in.map_or(Ok(()), |year| within("rejoin_in", year, possible))
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let given = inputs.table("rates")?;
        let last_needed = self.last_year.max(self.rejoin_in.unwrap_or_default());
        let (year, region) =
            (Axis::years(self.first_year..=last_needed), axes::labels(given, "region"));
        let sending = inputs.table("sending_population")?;
        let sending = crate::sending::populations(
            sending,
            self.first_year..=last_needed,
            &region,
            None,
            outputs,
        )?;
        let (present, ultimate) = (
            given.array("rate_per_1000", [&region])?,
            given.array("ultimate_per_1000", [&region])?,
        );
        let rates = Array2::from_shape_fn(sending.dim(), |(t, r)| {
            linear(ultimate[r], present[r], pow(0.5, t as f64 / self.half_life)) / 1000.0
        });
        let mut immigrants = flows::from_rates(&year, &region, rates, sending, outputs);

        if let (Some(control), None) = (inputs.optional("control"), self.rejoin_in) {
            return Err(control.fault("it needs a year to rejoin the series in. Set `rejoin_in`"));
        }
        if let Some(rejoin_in) = self.rejoin_in {
            let estimate =
                inputs.table("control")?.array("immigrants", [&Axis::years([self.first_year])])?[0];
            if immigrants.row(0).sum() == 0.0 && estimate > 0.0 {
                return Err(given.fault(
                    "no region sends anyone, so `control` has nothing to scale. Correct the rates",
                ));
            }
            scale_to(immigrants.row_mut(0), estimate);
            let end = (rejoin_in - self.first_year) as usize;
            for (t, r) in itertools::iproduct!(1..end, 0..region.len()) {
                immigrants[[t, r]] = linear(
                    immigrants[[0, r]],
                    immigrants[[end, r]],
                    progress(t as i32, 0, end as i32),
                );
            }
        }
        let years = self.first_year..=self.last_year;
        let immigrants = immigrants.slice_move(s![..years.clone().count(), ..]);
        Flows { years, region, immigrants }.with_profiles(self.races, inputs, outputs)?.write(
            &self.assume,
            |_| self.scale,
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
    fn the_gap_halves_and_a_control_rejoins_the_series() {
        // Without the control, the years would have 9, 5, 3 and 2 immigrants.
        let files = [
            ("rates", "region,rate_per_1000,ultimate_per_1000 south,9,1"),
            ("control", "year,immigrants 2000,13"),
            (
                "sending_population",
                "year,region,population 2000,south,1000 2001,south,1000 2002,south,1000 2003,south,1000",
            ),
            ("composition", "region,race,origin,share south,white,hispanic,1"),
            ("ages", "region,sex,age,share south,male,0,0.5 south,female,0,0.5"),
        ];
        let params =
            r#"{ "first_year": 2000, "last_year": 2003, "half_life": 1, "rejoin_in": 2002 }"#;
        let immigrants = run::<ImmigrationToUltimate>(params, &files).take("immigrants").unwrap();
        assert_column(&immigrants, "immigrants", "", &[13.0, 8.0, 3.0, 2.0]);
    }
}
