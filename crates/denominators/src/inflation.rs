//! Inflation-deflation, steps 1 and 2. The engine takes the other four.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGE, NATIVITY, ORIGIN, POPULATION, RACE, SEX};
use stage::params::Races;
use stage::schemas::DEFLATION_FACTORS;
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::{Result, Schema, Table};

const POPULATIONS: Schema = Schema {
    about: "A population on the census date",
    columns: &[RACE, ORIGIN, SEX, NATIVITY, AGE, POPULATION],
};

/// The factors of inflation-deflation: at each age, the census's population over that of
/// Demographic Analysis. Where both are empty the factor is 1.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct InflationDeflation {
    /// The races of both populations.
    #[serde(default)]
    races: Races,
}

impl Stage for InflationDeflation {
    const KIND: &'static str = "inflation-deflation";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("census", &POPULATIONS).about("The estimates base population"),
        Input::table("demographic_analysis", &POPULATIONS)
            .about("The Demographic Analysis population on the same date"),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("factors", &DEFLATION_FACTORS)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (census, analysis) = (inputs.table("census")?, inputs.table("demographic_analysis")?);
        let by = [
            &axes::race(self.races.scheme()),
            &axes::origin(),
            &axes::sex(),
            &axes::nativity(),
            &axes::ages_of(census),
        ];
        let pairs =
            census.array("population", by)?.into_iter().zip(analysis.array("population", by)?);
        let factors = Table::grid(
            &DEFLATION_FACTORS,
            &by,
            [pairs.map(
                |(counted, true_count)| {
                    if counted == true_count { 1.0 } else { counted / true_count }
                },
            )],
        );
        if let Some(row) = factors.rows().find(|row| !(0.1..=10.0).contains(&row.number("factor")))
        {
            return Err(analysis.fault(format_args!(
                "at {} it is over ten times, or under a tenth of, the census. Correct it",
                row.describe()
            )));
        }
        outputs.table("factors", factors);
        Ok(())
    }
}
