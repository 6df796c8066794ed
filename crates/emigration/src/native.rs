//! Net migration of natives, Puerto Rico's included.

use itertools::iproduct;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{self, Checked, Races};
use stage::schemas::{NATIVE_MIGRANTS, NATIVE_PROFILES};
use stage::{
    Changes, Input, Inputs, Measure, Multiplier, Outputs, Stage, axes, interpolate_years, profiles,
};
use tables::{Axis, Result, Schema, Table};

const COMPOSITION: Schema = Schema {
    about: "Each stream's migrants by race and origin; an absent row is 0",
    columns: &profiles::STREAM_COMPOSITION,
};
const AGES: Schema =
    Schema { about: "Each stream's migrants by sex and age", columns: &profiles::STREAM_AGES };

/// Projects the net migration of natives as streams, each with a constant profile. A stream
/// moves in a straight line between the years given for it, and is level before and after them.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NativeMigration {
    /// The first year projected.
    first_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The races of the profiles.
    #[serde(default)]
    races: Races,
    /// Multiplies every stream.
    #[serde(default = "params::one")]
    scale: f64,
    /// A high or low variant.
    multiplier: Option<Multiplier>,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct Assume {
    /// A multiplier of the chosen streams.
    factor: Changes,
}

const FACTOR: Measure = Measure { by_age: false, ..Measure::FACTOR };

impl Stage for NativeMigration {
    const KIND: &'static str = "native-migration";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("streams", &NATIVE_MIGRANTS)
            .about("Each stream's net migration in some years"),
        Input::table("composition", &COMPOSITION),
        Input::table("ages", &AGES),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("migrants", &NATIVE_MIGRANTS), ("profiles", &NATIVE_PROFILES)];

    fn check(&self) -> Checked {
        params::horizon("first_year", self.first_year, self.last_year)?;
        params::within("scale", self.scale, 0.0..=100.0)?;
        Multiplier::check(&self.multiplier)?;
        self.assume.factor.check(&FACTOR, self.first_year..=self.last_year)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (given, scheme) = (inputs.table("streams")?, self.races.scheme());
        let (years, stream) = (self.first_year..=self.last_year, axes::labels(given, "stream"));
        let mut migrants =
            interpolate_years(given, "stream", "net_migrants", years.clone()) * self.scale;
        let multiplier = Multiplier::by_year(&self.multiplier);
        years
            .clone()
            .zip(migrants.outer_iter_mut())
            .for_each(|(year, mut of_year)| of_year *= multiplier(year));
        let changes =
            self.assume.factor.matched(&FACTOR, None, years.clone(), &[&stream], 0..=0)?;
        for (change, (t, year)) in iproduct!(&changes, years.clone().enumerate()) {
            change.cells.iter().for_each(|cell| migrants[[t, cell[0]]] *= change.path.factor(year));
        }
        outputs.table(
            "migrants",
            Table::grid(&NATIVE_MIGRANTS, &[&Axis::years(years), &stream], [migrants]),
        );

        let (shares, age) = profiles::multiply(
            inputs.table("composition")?,
            inputs.table("ages")?,
            &stream,
            scheme,
        )?;
        let by = [&stream, &axes::race(scheme), &axes::origin(), &axes::sex(), &age];
        outputs.table("profiles", Table::grid(&NATIVE_PROFILES, &by, [shares]));
        Ok(())
    }
}
