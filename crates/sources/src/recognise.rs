//! Which of the Bureau's estimates a file is, told by its headers.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use stage::columns::CALENDAR_YEAR;
use stage::{StageKind, kind};
use tables::{Column, Faults, Result, Schema, Type};

use crate::components::{CensusComponents, dates_in};
use crate::estimates::{AGE, CensusEstimates};

/// The reader of every July in the file of this `name` and `text`, and its parameters; `None` if
/// the file is not one of the Bureau's estimates.
pub fn estimates_reader(name: &str, text: &str) -> Result<Option<(&'static dyn StageKind, Value)>> {
    let capitals = text.to_uppercase();
    let (layout, years) = match dates_in(&capitals) {
        _ if capitals.contains("TOT_POP") && capitals.contains("MONTH") => {
            ("alldata", julys(name, text)?)
        }
        dates if dates.is_empty() => return Ok(None),
        _ if capitals.contains("SUMLEV") => {
            return Ok(Some((kind::<CensusComponents>(), json!({}))));
        }
        dates => ("age_sex", dates),
    };
    let params = json!({ "layout": layout, "years": [years.first(), years.last()] });
    Ok(Some((kind::<CensusEstimates>(), params)))
}

fn julys(name: &str, text: &str) -> Result<BTreeSet<i32>> {
    const DATES: Schema = Schema {
        about: "The dates of an ALLDATA file",
        columns: &[
            CALENDAR_YEAR,
            Column::new("month", Type::Decimal, "the month"),
            AGE,
            stage::columns::people("tot_pop", "everyone"),
        ],
    };
    let table = crate::estimates::read(name, text, &DATES, json!({}))?;
    let julys = table.rows().filter(|row| row.text("month").parse() == Ok(7.0));
    let years: BTreeSet<_> = julys.map(|row| row.integer("year")).collect();
    if years.is_empty() {
        return Err(Faults::at(name, "it has no July. Give the file of the year's second half"));
    }
    Ok(years)
}
