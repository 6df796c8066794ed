//! Immigration given in numbers for a few years.

use demography::raking::scale_to;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{YEAR, people};
use stage::params::{self, Checked, Races};
use stage::schemas::IMMIGRANTS;
use stage::{Input, Inputs, Multiplier, Outputs, Stage, axes, interpolate_years};
use tables::{Result, Schema};

use crate::flows::{self, Assume, Flows};

const TOTALS: Schema = Schema {
    about: "All immigrants in some years; the regions then give only their shares",
    columns: &[YEAR, people("immigrants", "immigrants")],
};

/// Projects immigration from numbers. Each series moves in a straight line between the years
/// given for it, and is level before and after them.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImmigrationByNumber {
    /// The first year projected.
    first_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The races of the profiles.
    #[serde(default)]
    races: Races,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
    /// Multiplies every year's immigration, last of all.
    #[serde(default = "params::one")]
    scale: f64,
    /// A high or low variant.
    multiplier: Option<Multiplier>,
}

impl Stage for ImmigrationByNumber {
    const KIND: &'static str = "immigration-by-number";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("immigrants", &IMMIGRANTS).about("Each region's immigrants in some years"),
        Input::table("totals", &TOTALS).optional(),
        flows::COMPOSITION_INPUT,
        flows::AGES_INPUT,
        flows::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[flows::TABLES[0], flows::TABLES[1]];

    fn check(&self) -> Checked {
        self.assume.check(self.first_year, self.last_year, self.scale)?;
        Multiplier::check(&self.multiplier)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (given, years) = (inputs.table("immigrants")?, self.first_year..=self.last_year);
        let mut immigrants = interpolate_years(given, "region", "immigrants", years.clone());
        if let Some(totals) = inputs.optional("totals") {
            let totals = interpolate_years(totals, "region", "immigrants", years.clone());
            for ((year, by_region), total) in
                years.clone().zip(immigrants.outer_iter_mut()).zip(totals)
            {
                if by_region.sum() == 0.0 && total > 0.0 {
                    return Err(given.fault(format_args!("no region sends anyone in {year}, so the total cannot be shared. Correct it")));
                }
                scale_to(by_region, total);
            }
        }
        let multiplier = Multiplier::by_year(&self.multiplier);
        let flows = Flows { years, region: axes::labels(given, "region"), immigrants }
            .with_profiles(self.races, inputs, outputs)?;
        flows.write(&self.assume, |year| self.scale * multiplier(year), inputs, outputs)
    }
}
