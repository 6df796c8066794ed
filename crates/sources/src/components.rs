//! The Census Bureau's estimates of the components of change.

use std::collections::BTreeSet;

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use stage::columns::{YEAR, number};
use stage::schemas::ESTIMATED_COMPONENTS as OF_NATION;
use stage::{Input, Inputs, Outputs, Stage, params};
use tables::raw::Coverage;
use tables::{Cell, Column, Faults, Result, Row, Rows, Schema, Table, Type, Unit};

use crate::stream::{as_published, texts};

/// The `SUMLEV` of the nation, and of a state.
const NATION: i32 = 10;
const STATE: i32 = 40;

const START: Column = OF_NATION.columns[1];
const BIRTHS: Column = OF_NATION.columns[2];
const DEATHS: Column = OF_NATION.columns[3];
const ABROAD: Column = OF_NATION.columns[4];
const RESIDUAL: Column = OF_NATION.columns[5];
const END: Column = OF_NATION.columns[6];
const AT_HOME: Column =
    number("net_domestic_migration", Unit::NetPeople, "net migration from other states");

const OF_STATES: Schema = Schema {
    about: "The same for each state, the District of Columbia and Puerto Rico, which is no part of the nation's",
    columns: &[
        YEAR.overlapping(),
        Column::new("state", Type::Label, "its name"),
        START,
        BIRTHS,
        DEATHS,
        ABROAD,
        AT_HOME,
        RESIDUAL,
        END,
    ],
};

const ONE_YEAR: Schema = Schema {
    about: "One year of an NST-EST file",
    columns: &[
        Column::new("sumlev", Type::Integer, "the sort of area"),
        Column::new("name", Type::Label, "the area"),
        START,
        BIRTHS,
        DEATHS,
        ABROAD,
        AT_HOME,
        RESIDUAL,
        END,
    ],
};

/// Reads the Bureau's population and components of change, as in NST-EST2025-ALLDATA.csv. A file's
/// first year is left out, since it runs only from April to June. Every row must balance. Files of
/// different decades go together, but a census breaks the population between them.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct CensusComponents {}

impl Stage for CensusComponents {
    const KIND: &'static str = "census-components";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[Input::records("files", "One file for each decade")];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("components", &OF_NATION), ("by_state", &OF_STATES)];

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (mut faults, mut covered, mut years) = (Faults::default(), vec![], vec![]);
        for (name, text) in texts(inputs, "files", outputs)? {
            let of_file = faults.keep(whole_years(&name, &text)).unwrap_or_default();
            covered.push(Coverage::of(name).within("year", of_file.iter().map(|&(year, _)| year)));
            years.extend(of_file);
        }
        faults.or(())?;
        Coverage::refuse_overlaps(&covered)?;
        years.sort_by_key(|&(year, _)| year);

        let (mut nation, mut states) = (Rows::new(&OF_NATION), Rows::new(&OF_STATES));
        for (year, table) in &years {
            for row in table.rows() {
                let numbers = |schema: &Schema| {
                    let columns = schema.columns.iter().filter(|column| column.unit().is_some());
                    columns.map(|column| Cell::from(row.number(column.name))).collect_vec()
                };
                match row.integer("sumlev") {
                    NATION => nation.push([vec![(*year).into()], numbers(&OF_NATION)].concat()),
                    STATE => states.push(
                        [vec![(*year).into(), row.key("name").clone()], numbers(&OF_STATES)]
                            .concat(),
                    ),
                    _ => {}
                }
            }
        }
        let nation = nation.finish();
        for (before, after) in nation.rows().tuple_windows() {
            let (year, step) =
                (before.integer("year"), after.number(START.name) - before.number(END.name));
            if after.integer("year") == year + 1 && step != 0.0 {
                outputs.note(format!(
                    "its files differ by {step:+} people on July 1, {year}, which no component accounts for"
                ));
            }
        }
        let states = states.finish();
        let is_short = |row: &Row<'_>| {
            let of_year = states.rows().filter(|state| state.key("year") == row.key("year"));
            let people = of_year
                .filter(|state| state.text("state") != "puerto_rico")
                .map(|state| state.number(END.name));
            people.sum::<f64>() != row.number(END.name)
        };
        if let Some(row) = nation.rows().find(is_short) {
            let year = row.integer("year");
            outputs.note(format!(
                "the states do not add up to the nation in {year}; check that the file is whole"
            ));
        }
        outputs.table("components", nation);
        outputs.table("by_state", states);
        Ok(())
    }
}

/// The years of the columns like POPESTIMATE2020.
pub(crate) fn dates_in(text_in_capitals: &str) -> BTreeSet<i32> {
    text_in_capitals
        .split("POPESTIMATE")
        .skip(1)
        .filter_map(|rest| rest.split(|c: char| !c.is_ascii_digit()).next())
        .filter(|digits| digits.len() == 4)
        .filter_map(|digits| digits.parse().ok())
        .collect()
}

/// The table of each year whose start and end the file has.
fn whole_years(name: &str, text: &str) -> Result<Vec<(i32, Table)>> {
    let text_in_capitals = text.to_uppercase();
    let dates = dates_in(&text_in_capitals);
    let (Some(first), Some(last), true) =
        (dates.first(), dates.last(), dates.len() > 1 && text_in_capitals.contains("BIRTHS"))
    else {
        let problem = "it has no columns like POPESTIMATE2024, POPESTIMATE2025 and BIRTHS2025. Give a file like NST-EST2025-ALLDATA.csv";
        return Err(Faults::at(name, problem));
    };
    (first + 1..=*last).map(|year| Ok((year, one_year(name, text, year)?))).collect()
}

fn one_year(name: &str, text: &str, year: i32) -> Result<Table> {
    let headers = [
        (START, "POPESTIMATE", year - 1),
        (BIRTHS, "BIRTHS", year),
        (DEATHS, "DEATHS", year),
        (ABROAD, "INTERNATIONALMIG", year),
        (AT_HOME, "DOMESTICMIG", year),
        (RESIDUAL, "RESIDUAL", year),
        (END, "POPESTIMATE", year),
    ];
    let columns: Value =
        headers.iter().map(|(ours, stem, year)| (ours.name, format!("{stem}{year}"))).collect();
    let mapping = params::parse(json!({ "columns": columns }))
        .map_err(|fault| Faults::at("params", fault))?;
    let table = tables::read(vec![(name.into(), text.into())], &ONE_YEAR, &mapping)
        .map_err(as_published)?;

    let mut faults = Faults::default();
    let gap = |row: Row<'_>| {
        let [start, births, deaths, abroad, at_home, residual, end] =
            headers.each_ref().map(|(column, ..)| row.number(column.name));
        start + births - deaths + abroad + at_home + residual - end
    };
    faults.add_alike(table.rows().filter(|&row| gap(row) != 0.0).map(|row| {
        row.fault(
            &format!("POPESTIMATE{year}"),
            format_args!("the components miss it by {}. Download the file again", gap(row)),
        )
    }));
    if table.rows().filter(|row| row.integer("sumlev") == NATION).count() != 1 {
        faults
            .add(table.fault(
                "it needs one row for the nation, whose SUMLEV is 010. Give the whole file",
            ));
    }
    faults.or(table)
}
