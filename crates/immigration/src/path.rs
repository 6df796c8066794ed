//! The immigrants of a projection's first years, as a path for another.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::YEAR;
use stage::params::{self, Checked};
use stage::schemas::TOTALS;
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Cell, Column, Faults, Result, Rows, Schema, Type, Vocabulary};

const NUMBER_OR_BASELINE: Vocabulary =
    Vocabulary { words: "a number, or baseline", spelled: |text| Some(text.into()) };

const PATH: Schema = Schema {
    about: "A path of immigrants, for the input `assumptions`",
    columns: &[
        YEAR,
        Column::new(
            "immigrants",
            Type::Category(&NUMBER_OR_BASELINE),
            "whole immigrants, or baseline",
        ),
    ],
};

/// Turns a target for net migration into a path of immigrants. It takes the immigrants of a pilot projection that
/// met the target, and then returns to the method's own. Unlike the target itself, the path
/// can be scaled, so high, low and zero series still work.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct ImmigrationPath {
    /// The year in which the path is back at its baseline.
    rejoin_in: i32,
}

impl Stage for ImmigrationPath {
    const KIND: &'static str = "immigration-path";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] =
        &[Input::table("totals", &TOTALS).about("The pilot projection's `totals`")];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("path", &PATH)];

    fn check(&self) -> Checked {
        params::year("rejoin_in", self.rejoin_in)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let mut path = Rows::new(&PATH);
        for row in inputs.table("totals")?.rows() {
            let (year, immigrants) = (row.integer("year"), row.number("immigrants"));
            if year >= self.rejoin_in {
                return Err(Faults::at(
                    "params.rejoin_in",
                    format_args!("the pilot reaches {year}. Give a year after its last"),
                ));
            }
            if immigrants == 0.0 {
                outputs.warn(format!("the pilot has no immigrants in {year}, so the path may give more net migration than its target. Raise emigration to meet it"));
            }
            path.push([year.into(), Cell::Text(format!("{immigrants:.0}"))]);
        }
        path.push([self.rejoin_in.into(), Cell::text("baseline")]);
        outputs.table("path", path.finish());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_path_is_the_pilots_immigrants_and_then_the_baseline() {
        let totals = "year,starting_population,births,deaths,immigrants,emigrants,native_net_migration,population,foreign_born,outflow_shortfall
            2026,0,0,0,100.4,25,-5,0,0,0";
        let mut outputs = stage::testing::run::<super::ImmigrationPath>(
            r#"{"rejoin_in": 2030}"#,
            &[("totals", totals)],
        );
        assert_eq!(
            outputs.take("path").unwrap().to_csv(),
            "year,immigrants\n2026,100\n2030,baseline\n"
        );
    }
}
