//! Someone else's projected immigrants, by year, sex and age.

use demography::math::ratio;
use ndarray::{Array2, Array5, Axis as Dim};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGE_AT_END, SEX, YEAR, people};
use stage::params::{self, Checked, Extend, Races, require};
use stage::projecting::Given;
use stage::schemas::{IMMIGRANT_PROFILES, IMMIGRANTS};
use stage::{Input, Inputs, Outputs, Stage, axes};
use tables::raw::Split;
use tables::{Axis, Result, Schema, Table};

use crate::flows::{self, Assume, Flows};

const COUNTS: Schema = Schema {
    about: "Projected immigrants",
    columns: &[YEAR, SEX, AGE_AT_END, people("immigrants", "immigrants").split(Split::Migrants)],
};

/// Takes immigration that is already projected, as one region called `all`. Each sex and age is
/// spread over race and origin like the same year's immigrants in another projection, the pattern.
/// It fills in nothing unless asked to.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImmigrationGiven {
    /// The first year projected.
    first_year: i32,
    /// The last year projected.
    last_year: i32,
    /// The races of the pattern.
    #[serde(default)]
    races: Races,
    /// What it may fill in; `races` is always needed.
    extend: Vec<Extend>,
    /// An analyst's changes.
    #[serde(default)]
    assume: Assume,
    /// Multiplies every year's immigration, last of all.
    #[serde(default = "params::one")]
    scale: f64,
}

impl Stage for ImmigrationGiven {
    const KIND: &'static str = "immigration-given";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("immigrants", &COUNTS),
        Input::table("pattern_immigrants", &IMMIGRANTS)
            .about("The pattern's `immigrants`")
            .pattern(),
        Input::table("pattern_profiles", &IMMIGRANT_PROFILES)
            .about("The pattern's `profiles`")
            .pattern(),
        flows::ASSUMPTIONS_INPUT,
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[flows::TABLES[0], flows::TABLES[1]];

    fn check(&self) -> Checked {
        self.assume.check(self.first_year, self.last_year, self.scale)?;
        require(
            self.extend.contains(&Extend::Races),
            "extend",
            "the counts have no races. Add `races`, to spread them like the pattern",
        )
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let years = self.first_year..=self.last_year;
        let given = Given::new(inputs.table("immigrants")?, years.clone(), &self.extend)?;
        let Given { table, year: read, positions, .. } = &given;
        let (year, race, origin, sex, age) = (
            Axis::years(years.clone()),
            axes::race(self.races.scheme()),
            axes::origin(),
            axes::sex(),
            axes::ages_of(table),
        );
        let by = [read, &sex, &age];
        let counts = if given.extends_ages() {
            let (given, youngest) =
                (table.integers("age"), table.integers("age").into_iter().min());
            let within = youngest.unwrap_or_default()..age.len() as i32;
            if let Some(absent) = within.into_iter().find(|age| !given.contains(age)) {
                outputs.note(format!("age {absent} has no rows, though ages on both sides have, so it has no immigrants"));
            }
            table.sparse("immigrants", by)?
        } else {
            table.array("immigrants", by)?
        };
        let totals = counts.sum_axis(Dim(2)).sum_axis(Dim(1));
        if let Some(empty) =
            read.levels().iter().find(|year| !table.rows().any(|row| row.key("year") == *year))
        {
            return Err(table.lacks(
                format_args!("column year: there are no rows for {empty}"),
                "Add them",
                None,
            ));
        }

        let (flows, profiles) =
            (inputs.table("pattern_immigrants")?, inputs.table("pattern_profiles")?);
        let (region, pattern_age) = (axes::labels(flows, "region"), axes::ages_of(profiles));
        let regional = profiles.sparse("share", [&region, &race, &origin, &sex, &pattern_age])?;
        let mut shares = Array5::zeros((year.len(), race.len(), 2, 2, age.len()));
        for ((mut shares, weights), &read) in shares
            .outer_iter_mut()
            .zip(flows.array("immigrants", [&year, &region])?.outer_iter())
            .zip(positions)
        {
            let mut pattern = ndarray::Array4::zeros((race.len(), 2, 2, pattern_age.len()));
            regional
                .outer_iter()
                .zip(weights)
                .for_each(|(profile, &weight)| pattern.scaled_add(weight, &profile));
            if pattern.sum() == 0.0 {
                return Err(flows
                    .fault("a year has no immigrants, so no pattern. Use a series that has some"));
            }
            let (by_age, by_race) = (
                pattern.sum_axis(Dim(0)).sum_axis(Dim(0)),
                pattern.sum_axis(Dim(3)).sum_axis(Dim(2)) / pattern.sum(),
            );
            for ((r, o, x, a), share) in shares.indexed_iter_mut() {
                let at_age = a.min(pattern_age.len() - 1);
                let of_cell = if by_age[[x, at_age]] > 0.0 {
                    pattern[[r, o, x, at_age]] / by_age[[x, at_age]]
                } else {
                    by_race[[r, o]]
                };
                // A year without immigrants still needs a profile, which nobody follows.
                let unused = if a == 0 { 0.5 } else { 0.0 };
                *share = of_cell
                    * if totals[read] > 0.0 {
                        ratio(counts[[read, x, a]], totals[read])
                    } else {
                        unused
                    };
            }
        }
        let region = axes::labels(table, "region");
        outputs.table(
            "profiles",
            Table::grid(
                &IMMIGRANT_PROFILES,
                &[&year, &region, &race, &origin, &sex, &age],
                [shares],
            ),
        );
        let immigrants = Array2::from_shape_fn((positions.len(), 1), |(t, _)| totals[positions[t]]);
        Flows { years, region, immigrants }.write(&self.assume, |_| self.scale, inputs, outputs)
    }
}
