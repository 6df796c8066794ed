//! The single-year tables of the Social Security Trustees' report.
//!
//! A sheet stacks the past and three alternatives, under headers of several rows, and footnote
//! letters stick to its numbers. The general reader rightly refuses that.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use calamine::{Data, Reader, Xlsx};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{CALENDAR_YEAR, YEAR, number as measure, people};
use stage::params::{self, Checked, Span};
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Axis, Faults, Result, Schema, Table, Unit};

const NET_MIGRATION: Schema = Schema {
    about: "The Social Security area's net immigration",
    columns: &[
        YEAR,
        measure("net_migration", Unit::NetPeople, "people who arrive less those who leave"),
    ],
};

const POPULATION: Schema = Schema {
    about: "The Social Security area's population",
    columns: &[CALENDAR_YEAR.overlapping(), people("population", "population on July 1")],
};

/// Reads the past and the intermediate assumptions from the single-year tables of the Social Security
/// Trustees' report: V.A2 and V.A3. The net migration of a year to June is the mean of two calendar years'.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct TrusteesTables {
    /// The year of the report, which its titles must have.
    report: i32,
    /// The first and last year of `net_migration`.
    years: Span<i32>,
}

impl Stage for TrusteesTables {
    const KIND: &'static str = "trustees-tables";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] =
        &[Input::records("workbook", "A file such as SingleYearTRTables_TR2026.xlsx")];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("net_migration", &NET_MIGRATION), ("population", &POPULATION)];

    fn check(&self) -> Checked {
        params::year("report", self.report)?;
        self.years.check("years", 1700..=3000)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let [workbook] = inputs.records("workbook") else {
            let names = inputs.records("workbook").iter().map(|file| file.name.clone());
            return Err(crate::stream::several_files("inputs.workbook", names));
        };
        let (name, mut content) = (&workbook.name, vec![]);
        (&workbook.file).read_to_end(&mut content).map_err(|error| Faults::at(name, error))?;
        let read = |sheet: &str, header| {
            self.sheet(&content, sheet).and_then(|rows| column(&rows, header)).map_err(|problem| {
                Faults::at(
                    name,
                    format_args!(
                        "sheet {sheet}: {problem}. Give the report of {} as it was published",
                        self.report
                    ),
                )
            })
        };
        let (net, population) = (read("V.A2", "Total net change")?, read("V.A3", "Total")?);
        let to_june =
            self.years.range().map(|year| Some(net.get(&(year - 1))?.midpoint(*net.get(&year)?)));
        let to_june: Vec<_> = to_june.collect::<Option<_>>().ok_or_else(|| {
            Faults::at(
                name,
                "sheet V.A2 lacks one of `years`, or the year before them. Change `years`",
            )
        })?;
        let largest =
            |values: &mut dyn Iterator<Item = &f64>| values.fold(0.0, |a: f64, b| a.max(b.abs()));
        let migration_rate = largest(&mut to_june.iter()) / largest(&mut population.values());
        if !(1e-5..0.05).contains(&migration_rate) {
            return Err(Faults::at(
                name,
                "the net migration of sheet V.A2 is out of scale with the population of V.A3. Both must be in thousands, as published",
            ));
        }
        outputs.table(
            "net_migration",
            Table::grid(&NET_MIGRATION, &[&Axis::years(self.years.range())], [to_june]),
        );
        let year = Axis::years(population.keys().copied());
        outputs.table("population", Table::grid(&POPULATION, &[&year], [population.into_values()]));
        Ok(())
    }
}

impl TrusteesTables {
    /// The cells of one `sheet` of a workbook.
    fn sheet(&self, workbook: &[u8], sheet: &str) -> std::result::Result<Vec<Vec<String>>, String> {
        let cells = Xlsx::new(Cursor::new(workbook))
            .and_then(|mut workbook| workbook.worksheet_range(sheet));
        let cells = cells.map_err(|error| error.to_string())?;
        let rows: Vec<Vec<_>> =
            cells.rows().map(|row| row.iter().map(Data::to_string).collect()).collect();
        let is_of_the_year =
            rows.first().is_some_and(|title| title.concat().contains(&self.report.to_string()));
        is_of_the_year.then_some(rows).ok_or("its title has another year".into())
    }
}

/// By calendar year, the people under `header`, who are printed in thousands: the past, and then the intermediate alternative.
fn column(rows: &[Vec<String>], header: &str) -> std::result::Result<BTreeMap<i32, f64>, String> {
    let position = rows.iter().find_map(|row| row.iter().position(|cell| cell.trim() == header));
    let position = position.ok_or(format!("there is no column {header}"))?;
    let starts = |row: &[String], label| row[0].trim().starts_with(label);
    let first = rows.iter().position(|row| starts(row, "Intermediate"));
    let first = first.ok_or("there is no block called Intermediate")?;
    let next = rows[first + 1..].iter().position(|row| number(&row[0]).is_none());
    let mut values = BTreeMap::new();
    for row in &rows[..next.map_or(rows.len(), |next| first + 1 + next)] {
        if let Some((year, thousands)) = number(&row[0]).zip(number(&row[position]))
            && values.insert(year as i32, 1e3 * thousands).is_some()
        {
            return Err(format!("{year} comes twice before the intermediate block ends"));
        }
    }
    Ok(values)
}

/// A number, without its footnote's letter.
fn number(cell: &str) -> Option<f64> {
    cell.trim().trim_matches(|c: char| c.is_ascii_lowercase()).replace(',', "").parse().ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_past_and_the_intermediate_block_are_read() {
        let sheet = "Year|In|Net / Past:|| / 1999|5|— / 2000c|7|g-1,200 / Intermediate:|| / 2001|8|30 / Low-cost:|| / 2001|9|40";
        let rows: Vec<Vec<_>> =
            sheet.split(" / ").map(|row| row.split('|').map(String::from).collect()).collect();
        assert_eq!(super::column(&rows, "Net"), Ok([(2000, -1.2e6), (2001, 3e4)].into()));
        assert!(super::column(&rows, "Out").is_err());
    }
}
