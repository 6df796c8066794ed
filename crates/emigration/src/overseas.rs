//! The migration that keeps a population overseas, such as the armed forces, unchanged.

use demography::math::ratio;
use ndarray::{Array2, Array5, Axis as Dim};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGES, ORIGIN, POPULATION, RACE, SEX, number};
use stage::params::{self, Checked, Races, within};
use stage::schemas::{NATIVE_MIGRANTS, NATIVE_PROFILES};
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::{Axis, Result, Schema, Table, Unit};

const OVERSEAS: Schema = Schema {
    about: "The population overseas; a group is spread evenly over its ages, and an absent row is 0",
    columns: &[
        RACE,
        ORIGIN,
        SEX,
        AGES,
        POPULATION.meaning("people overseas"),
        number("death_rate", Unit::PerPerson, "their deaths per person per year").between(0.0, 1.0),
    ],
};

/// Holds a population overseas constant. Each year, whoever ages past the number that the next age
/// holds comes home, and whoever is lacking goes out; in all, that is its births less its deaths.
/// The streams are `overseas_returns` and `overseas_departures`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct OverseasPopulation {
    /// The first year projected.
    first_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The races of the population.
    #[serde(default)]
    races: Races,
    /// Its yearly births, which are shared out like its infants.
    births: f64,
    /// Multiplies both streams.
    #[serde(default = "params::one")]
    scale: f64,
}

impl Stage for OverseasPopulation {
    const KIND: &'static str = "overseas-population";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[Input::table("population", &OVERSEAS)];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("migrants", &NATIVE_MIGRANTS), ("profiles", &NATIVE_PROFILES)];

    fn check(&self) -> Checked {
        params::horizon("first_year", self.first_year, self.last_year)?;
        within("births", self.births, 0.0..=1e8)?;
        within("scale", self.scale, 0.0..=100.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let table = inputs.table("population")?;
        let (race, origin, sex) = (axes::race(self.races.scheme()), axes::origin(), axes::sex());
        let mut cells = vec![];
        for row in table.rows() {
            let ages = demography::AgeGroup::from_word(row.text("age"))
                .and_then(|group| Some(group.first()..=group.last()?));
            let ages = ages.ok_or_else(|| {
                row.fault("age", "an open group has no last age to come home at. Close it")
            })?;
            let (who, people) = (
                [row.position(&race)?, row.position(&origin)?, row.position(&sex)?],
                row.number("population") / ages.clone().count() as f64,
            );
            cells.extend(ages.map(|age| (who, age, people, row.number("death_rate"))));
        }
        let age = Axis::ages(0..=cells.iter().map(|cell| cell.1 + 1).max().unwrap_or_default());
        let infants: f64 = cells.iter().filter(|cell| cell.1 == 0).map(|cell| cell.2).sum();
        if infants == 0.0 && self.births > 0.0 {
            return Err(
                table.fault("it has no infants to share `births` by. Add some, or set that to 0")
            );
        }

        let mut homeward = ndarray::Array4::<f64>::zeros((race.len(), 2, 2, age.len()));
        for ([r, o, x], age, people, death_rate) in cells {
            let born = if age == 0 { self.births * ratio(people, infants) } else { 0.0 };
            homeward[[r, o, x, age]] += born - people;
            homeward[[r, o, x, age + 1]] += people * (1.0 - death_rate);
        }
        let signs = [1.0, -1.0];
        let mut shares =
            Array5::from_shape_fn((2, race.len(), 2, 2, age.len()), |(s, r, o, x, a)| {
                f64::max(signs[s] * homeward[[r, o, x, a]], 0.0)
            });
        let totals: Vec<_> = shares.axis_iter(Dim(0)).map(|stream| stream.sum()).collect();
        for (mut stream, total) in shares.outer_iter_mut().zip(&totals) {
            // An empty stream still needs a profile, which nobody follows.
            let even = 1.0 / stream.len() as f64;
            stream.mapv_inplace(|people| if *total > 0.0 { people / total } else { even });
        }

        let (year, stream) = (
            Axis::years(self.first_year..=self.last_year),
            Axis::words("stream", ["overseas_returns", "overseas_departures"]),
        );
        let migrants =
            Array2::from_shape_fn((year.len(), 2), |(_, s)| self.scale * signs[s] * totals[s]);
        outputs.table("migrants", Table::grid(&NATIVE_MIGRANTS, &[&year, &stream], [migrants]));
        outputs.table(
            "profiles",
            Table::grid(&NATIVE_PROFILES, &[&stream, &race, &origin, &sex, &age], [shares]),
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    #[test]
    fn those_who_age_out_come_home_and_others_take_their_place() {
        let files = [(
            "population",
            "race,origin,sex,age,population,death_rate white,nh,male,20-21,200,0.1",
        )];
        let params = r#"{ "first_year": 2000, "last_year": 2000, "births": 0 }"#;
        // 90 come home at 22; 100 go out at 20, and 10 at 21.
        let migrants = run::<OverseasPopulation>(params, &files).take("migrants").unwrap();
        assert_column(&migrants, "net_migrants", "", &[90.0, -110.0]);
    }
}
