//! How often the plausibility check warns of real populations.

use std::collections::BTreeMap;
use std::path::Path;

use calibration::Result;
use calibration::kinds::{kind, read_as, schema};
use itertools::Itertools;
use runner::on_all_cores;
use serde_json::json;
use stage::Inputs;
use stage::columns::{CALENDAR_YEAR, SEX, number};
use tables::{Column, Mapping, Row, Schema, Table, Type, Unit};

use super::record::Line;

const FIRST_YEAR: i32 = 1990;
const TARGET: f64 = 5.0;

const COUNTRY: Column = Column::new("country", Type::Label, "");
const FIRST_AGE: Column = Column::new("age", Type::Integer, "");
const VALUE: Column = number("value", Unit::Plain, "");
const BY_AGE: Schema =
    Schema { about: "", columns: &[COUNTRY, CALENDAR_YEAR, SEX.optional(), FIRST_AGE, VALUE] };
const ANNUAL: Schema = Schema {
    about: "",
    columns: &[
        COUNTRY,
        CALENDAR_YEAR,
        number("total_fertility", Unit::Plain, ""),
        number("sex_ratio_at_birth", Unit::Plain, ""),
        number("net_migration", Unit::Plain, ""),
    ],
};

/// A table's rows by country and year.
struct ByYear<'a> {
    rows: BTreeMap<(&'a str, i32), Vec<Row<'a>>>,
    has_sex: bool,
}

impl<'a> ByYear<'a> {
    fn of(table: &'a Table) -> Self {
        let rows = table.rows().into_group_map_by(|row| (row.text("country"), row.integer("year")));
        Self { rows: rows.into_iter().collect(), has_sex: table.has("sex") }
    }

    /// A country's latest rows up to the year of `annual`, as CSV with its values in `column`.
    fn csv(&self, annual: Row<'a>, column: &str, factor: f64) -> Result<String> {
        let (country, year) = (annual.text("country"), annual.integer("year"));
        let (_, rows) = self
            .rows
            .range((country, 0)..=(country, year))
            .next_back()
            .ok_or(format!("{country} has no rows for {year}"))?;
        let lines = rows.iter().map(|row| {
            let sex = if self.has_sex { row.text("sex") } else { "female" };
            format!("{sex},{},{}", row.integer("age"), factor * row.number("value"))
        });
        Ok(format!("sex,age,{column}\n{}", lines.format("\n")))
    }
}

/// Projects each country for one year from each year since 1990, and counts those that warn.
pub(super) fn measure(folder: &Path) -> Result<Vec<Line>> {
    let read =
        |file: &str, columns| read_as(&folder.join(file), &BY_AGE, json!({ "columns": columns }));
    let tables = [
        read("population.csv.gz", json!({ "value": "population" }))?,
        read("fertility_percent.csv.gz", json!({ "value": "percent" }))?,
        read("death_rates.csv.gz", json!({ "value": "rate", "year": "period_start" }))?,
    ];
    let [people, mothers, deaths] = tables.each_ref().map(ByYear::of);
    let annual = read_as(&folder.join("annual.csv.gz"), &ANNUAL, json!({}))?;
    let years = annual.rows().filter(|row| row.integer("year") >= FIRST_YEAR).collect_vec();

    let warns = |&row: &Row<'_>| -> Result<bool> {
        let files = [
            ("base", people.csv(row, "population", 1.0)?),
            ("fertility", mothers.csv(row, "rate", row.number("total_fertility") / 500.0)?),
            ("mortality", deaths.csv(row, "rate", 1.0)?),
            ("net_migration", format!("net_migrants\n{}", row.number("net_migration"))),
        ];
        let mut inputs = Inputs::default();
        for (name, text) in files {
            let file = (format!("{name} of {}", row.describe()), text.into());
            inputs = inputs.with(
                name,
                tables::read(
                    vec![file],
                    schema(&format!("projection/{name}"))?,
                    &Mapping::default(),
                )?,
            );
        }
        let params = json!({
            "base_year": row.integer("year"), "last_year": row.integer("year") + 1, "detail": "indicators",
            "sex_ratio": 100.0 * row.number("sex_ratio_at_birth"),
        });
        let outputs = kind("projection")?.apply(params, inputs)?;
        Ok(outputs.warnings().next().is_some())
    };
    let warned = on_all_cores(&years, |row| warns(row).map_err(|error| error.to_string()))?;
    let percent = 100.0 * warned.iter().filter(|&&warns| warns).count() as f64 / years.len() as f64;
    Ok(vec![Line {
        what: format!(
            "Countries' years since {FIRST_YEAR} that give a warning, of {}",
            years.len()
        ),
        off_by: format!("{percent:.1}%"),
        target: format!("{TARGET}%"),
        is_met: Some(percent < TARGET),
        basis: None,
    }])
}
