//! The United Nations' projections, to which nothing here was calibrated.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use calibration::Result;
use calibration::kinds::{build, read_as};
use itertools::Itertools;
use popproj::Project;
use serde_json::{Value, json};
use stage::columns::{AGE, CALENDAR_YEAR, POPULATION, SEX, number};
use tables::{Column, Schema, Table, Type, Unit};

use super::record::Line;

const COUNTRY: Column = Column::new("country", Type::Label, "");
const VALUE: Column = number("value", Unit::Plain, "");

pub(super) fn references(folder: &Path) -> Result<Vec<Line>> {
    let mut lines = vec![canada(&folder.join("canada"))?];
    lines.extend(prospects(&folder.join("wpp2024"))?);
    Ok(lines)
}

/// One `table` of a pipeline of one projection, in which the UN's migrants come at the year's end.
fn project(
    inputs: Value,
    mut params: Value,
    files: &[(&str, String)],
    table: &str,
) -> Result<Table> {
    let folder = tempfile::tempdir()?;
    params["migrants_arrive"] = json!("at_year_end");
    let stages =
        json!({ "projection": { "kind": "projection", "inputs": inputs, "params": params } });
    let pipeline = json!({ "version": 1, "name": "un", "stages": stages }).to_string();
    for (name, content) in files.iter().chain([&("pipeline.yaml", pipeline)]) {
        fs::write(folder.path().join(name), content)?;
    }
    let project = Project::open(&folder.path().join("pipeline.yaml"), &[])?;
    Ok(build(&project, &[])?.results("main", table)?)
}

/// The worked example of the UN's program ccmppWPP, whose years are those that start each step.
fn canada(folder: &Path) -> Result<Line> {
    let flow = |file: &str, columns: Value| json!({ "file": folder.join(file), "columns": columns, "add": { "year": 1 } });
    let mut sex_ratios = flow("annual.csv", json!({ "males_per_100_females": "srb" }));
    sex_ratios["multiply"] = json!({ "males_per_100_females": 100 });
    let inputs = json!({
        "base": folder.join("population.csv.gz"),
        "fertility": flow("fertility_rates.csv.gz", json!({})),
        "survival": flow("components.csv.gz", json!({})),
        "net_migration": flow("components.csv.gz", json!({ "net_migrants": "net_migration" })),
        "sex_ratios": sex_ratios,
    });
    let ours = project(inputs, json!({ "base_year": 1950, "last_year": 2020 }), &[], "population")?;
    let schema = Schema { about: "", columns: &[CALENDAR_YEAR, AGE, SEX, POPULATION] };
    let theirs = read_as(&folder.join("population.csv.gz"), &schema, json!({}))?;
    let ours: BTreeMap<_, _> =
        ours.rows().map(|row| (row.describe(), row.number("population"))).collect();
    let gaps = theirs.rows().map(|row| {
        ours.get(&row.describe())
            .map_or(f64::INFINITY, |projected| (projected - row.number("population")).abs())
    });
    let gap = gaps.fold(0.0, f64::max);
    Ok(Line {
        what: format!("Canada, 1950 to 2020: the worst of {} cells", theirs.len()),
        off_by: format!("{gap:.6} people"),
        target: "0.001".into(),
        basis: None,
        is_met: Some(gap <= 0.001),
    })
}

/// A file's `column` by the keys of `schema`, the year last.
fn by_year(
    path: &Path,
    schema: &Schema,
    column: &str,
) -> Result<BTreeMap<(Vec<String>, i32), f64>> {
    let table = read_as(path, schema, json!({ "columns": { "value": column } }))?;
    let others = table
        .fields()
        .iter()
        .filter(|field| !["year", "value"].contains(&field.name()))
        .collect_vec();
    let key = |row: usize| others.iter().map(|field| field.cell(row).to_string()).collect();
    Ok(table
        .rows()
        .map(|row| ((key(row.index()), row.integer("year")), row.number("value")))
        .collect())
}

/// CSV for years from July to July, each the mean of the two calendar years that it lies in.
fn july_to_july(header: &str, calendar: &BTreeMap<(Vec<String>, i32), f64>, factor: f64) -> String {
    let rows = calendar.iter().filter_map(|((keys, year), value)| {
        let before = calendar.get(&(keys.clone(), year - 1))?;
        Some(format!("{},{year},{}\n", keys.join(","), factor * before.midpoint(*value)))
    });
    format!("{header}\n{}", rows.format(""))
}

/// World Population Prospects 2024, all its countries in one run.
fn prospects(folder: &Path) -> Result<Vec<Line>> {
    const FIRST_AGE: Column = Column::new("age", Type::Integer, "");
    let yearly = Schema { about: "", columns: &[COUNTRY, CALENDAR_YEAR, VALUE] };
    let of_mothers = Schema { about: "", columns: &[COUNTRY, CALENDAR_YEAR, FIRST_AGE, VALUE] };
    let by_sex = Schema { about: "", columns: &[COUNTRY, CALENDAR_YEAR, SEX, AGE, VALUE] };
    let total_fertility = by_year(&folder.join("annual.csv"), &yearly, "tfr")?;
    let mut rates = by_year(&folder.join("fertility_percent.csv"), &of_mothers, "percent")?;
    for ((keys, year), percent) in &mut rates {
        *percent *= total_fertility.get(&(keys[..1].to_vec(), *year)).unwrap_or(&f64::NAN) / 5.0;
    }
    let migrants = by_year(&folder.join("net_migration.csv.gz"), &by_sex, "thousands")?;
    let boys = by_year(&folder.join("annual.csv"), &yearly, "srb")?;
    let files = [
        ("fertility.csv", july_to_july("country,age,year,rate", &rates, 0.01)),
        ("migration.csv", july_to_july("country,sex,age,year,net_migrants", &migrants, 1000.0)),
        ("boys.csv", july_to_july("country,year,males_per_100_females", &boys, 100.0)),
    ];
    let (population, death_rates) =
        (folder.join("population_july1.csv.gz"), folder.join("death_rates_abridged.csv"));
    let inputs = json!({
        "base": population,
        "fertility": "fertility.csv",
        "net_migration": "migration.csv",
        "sex_ratios": "boys.csv",
        "mortality": { "file": death_rates, "columns": { "year": "period", "rate": "mx" }, "drop": { "sex": "both" } },
    });
    let ours = project(
        inputs,
        json!({ "base_year": 2024, "last_year": 2100, "by": ["country"] }),
        &files,
        "indicators",
    )?;

    let theirs = by_year(&population, &by_sex, "population")?.into_iter();
    let theirs = theirs
        .map(|((keys, year), people)| ((keys[0].to_uppercase(), year), people))
        .into_grouping_map()
        .sum();
    let errors = ours.rows().filter(|row| row.text("group") != "total").map(|row| {
        let known = theirs.get(&(row.text("group").to_owned(), row.integer("year")));
        (
            row.text("group"),
            known.map_or(f64::INFINITY, |known| {
                100.0 * (row.number("population") / known - 1.0).abs()
            }),
        )
    });
    let worst = errors.into_grouping_map().fold(0.0, |worst: f64, _, error| worst.max(error));
    let line = |(country, error): (&str, f64)| {
        let target = if country == "QAT" { 1.5 } else { 0.5 };
        Line {
            what: format!("World Population Prospects 2024, total to 2100: {country}"),
            off_by: format!("{error:.2}%"),
            target: format!("{target}%"),
            basis: None,
            is_met: Some(error <= target),
        }
    };
    Ok(worst.into_iter().sorted_by_key(|&(key, _)| key).map(line).collect())
}
