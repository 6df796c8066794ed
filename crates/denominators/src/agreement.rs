//! Checks that a vintage's source files are whole and of the right year.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{CALENDAR_YEAR, number, people};
use stage::schemas::{DEATH_COUNTS, DENOMINATORS, ESTIMATED_COMPONENTS, TOTALS};
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Cell, Column, Faults, Result, Rows, Schema, Table, Type, Unit};

const COMPARISON: Schema = Schema {
    about: "Each total beside that of the components of change",
    columns: &[
        Column::new("input", Type::Label, "the input").overlapping(),
        Column::new("measure", Type::Label, "what is counted").overlapping(),
        CALENDAR_YEAR.meaning("the input's year").overlapping(),
        people("total", "the input's total"),
        people("expected", "that of the components of change"),
        number("percent", Unit::Plain, "how far the first is above the second"),
    ],
};

/// Each input and measure, and the most percent by which it may differ.
const LIMITS: [(&str, &str, f64); 6] = [
    ("estimate", "population", 0.0),
    ("earlier_estimate", "population", 0.0),
    ("survey", "population", 1.0),
    ("deaths", "deaths", 3.0),
    ("projected", "births", 5.0),
    ("projected", "deaths", 5.0),
];

/// Compares totals with the Census Bureau's components of change, and fails if one is far off.
/// Estimates must match, and a survey must be within 1%.
/// A calendar year's deaths must be within 3% of the mean of the two years to June that it overlaps. The births and deaths
/// of a projection's first year must be within 5% of the year before's.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct CheckTotals {}

impl Stage for CheckTotals {
    const KIND: &'static str = "check-totals";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[
        Input::table("components", &ESTIMATED_COMPONENTS),
        Input::table("estimate", &DENOMINATORS)
            .about("A population estimate of the same vintage")
            .optional(),
        Input::table("earlier_estimate", &DENOMINATORS)
            .about("Another, which may be in other detail")
            .optional(),
        Input::table("survey", &DENOMINATORS).about("A survey's population").optional(),
        Input::table("deaths", &DEATH_COUNTS).about("Registered deaths").optional(),
        Input::table("projected", &TOTALS).about("A projection's `totals`").optional(),
    ];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("comparison", &COMPARISON)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let components = inputs.table("components")?;
        let (mut rows, mut faults) = (Rows::new(&COMPARISON), Faults::default());
        for (input, measure, limit) in LIMITS {
            let Some(table) = inputs.optional(input) else { continue };
            let mut years = table.integers("year");
            years.sort_unstable();
            years.truncate(if input == "projected" { 1 } else { usize::MAX });
            for year in years {
                let like = match input {
                    "deaths" => [year, year + 1],
                    "projected" => [year - 1; 2],
                    _ => [year; 2],
                };
                let expected = total(components, measure, like[0])?
                    .midpoint(total(components, measure, like[1])?);
                let found = total(table, measure, year)?;
                let percent = 100.0 * (found / expected - 1.0);
                if (found - expected).abs() > limit / 100.0 * expected {
                    let files = match input {
                        "projected" => format!("the files behind the rates of {measure}"),
                        _ => "its source files".into(),
                    };
                    faults.add(table.fault(format_args!(
                        "its total of {measure} in {year} is {found:.0}, where the components of change have {expected:.0}. \
                         That is {percent:+.2}%, and the limit is {limit}%. \
                         Check that {files} are whole, of the right year and in the right units"
                    )));
                }
                let numbers = [found, expected, percent].map(Cell::from);
                rows.push(
                    [Cell::text(input), Cell::text(measure), year.into()]
                        .into_iter()
                        .chain(numbers),
                );
            }
        }
        if LIMITS.iter().all(|(input, ..)| inputs.optional(input).is_none()) {
            return Err(Faults::at("inputs", "there is nothing to check. Give another input"));
        }
        outputs.table("comparison", rows.finish());
        faults.or(())
    }
}

fn total(table: &Table, column: &str, year: i32) -> Result<f64> {
    let values =
        table.rows().filter(|row| row.integer("year") == year).map(|row| row.number(column));
    values.reduce(|sum, value| sum + value).ok_or_else(|| {
        table.fault(format_args!("there is no row for {year}. Give the file of the vintage's year"))
    })
}

#[cfg(test)]
mod tests {
    use stage::testing::{assert_column, run};

    use super::*;

    fn compared(deaths: &str) -> Table {
        let components = "year,starting_population,births,deaths,net_migration,residual,population 2023,0,0,90,0,0,0 2024,0,0,110,0,0,0";
        let deaths = format!("year,sex,age,deaths 2023,male,0,50 2023,female,0,{deaths}");
        run::<CheckTotals>("{}", &[("components", components), ("deaths", &deaths)])
            .take("comparison")
            .unwrap()
    }

    #[test]
    fn a_calendar_years_deaths_are_held_against_two_years_to_june() {
        assert_column(&compared("52"), "percent", "", &[2.0]);
    }

    #[test]
    #[should_panic(
        expected = "is 96, where the components of change have 100. That is -4.00%, and the limit is 3%"
    )]
    fn part_of_a_file_is_refused() {
        compared("46");
    }
}
