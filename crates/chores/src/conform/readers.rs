//! The readers against their publishers' totals, and the estimators against independent answers.

use std::path::Path;

use calibration::kinds::{apply, build, bytes, files_in, read_as, read_records, schema};
use calibration::{Result, root};
use calibration::{bridged_estimates, national_fertility};
use demography::Sex;
use popproj::Project;
use serde_json::{Value, json};
use stage::columns::{YEAR, people};
use tables::{Mapping, Row, Schema, Table};

use super::record::Line;

pub(super) fn open(name: &str, data: &Path) -> Result<Project> {
    let setting = format!("data={}", json!(data));
    Ok(Project::open(&root().join(format!("pipelines/{name}.yaml")), &[setting])?)
}

pub(super) fn sum(table: &Table, column: &str, keep: impl Fn(Row<'_>) -> bool) -> f64 {
    table.rows().filter(|&row| keep(row)).map(|row| row.number(column)).sum()
}

pub(super) fn in_year(table: &Table, column: &str, year: i32) -> f64 {
    sum(table, column, |row| row.integer("year") == year)
}

pub(super) fn totals(data: &Path) -> Result<Vec<Line>> {
    Ok([populations(data)?, vital_events(data)?, surveys(data)?, other_tables(data)?]
        .into_iter()
        .flatten()
        .collect())
}

fn populations(data: &Path) -> Result<Vec<Line>> {
    let files = [
        ("US-EST00INT-ALLDATA", "alldata", 2010, 309_349_689),
        ("NC-EST2014-ALLDATA-R-File08", "alldata", 2013, 316_497_531),
        ("NC-EST2020-ALLDATA-R-File22", "alldata", 2020, 329_484_123),
        ("nc-est2025-agesex-res", "age_sex", 2025, 341_784_857),
    ];
    let line = |(file, layout, year, known)| {
        let (params, path) =
            (json!({ "layout": layout, "years": [year, year] }), format!("population/{file}.csv"));
        let table =
            read_records("census-estimates", params, &[data.join(path)])?.take("population")?;
        Ok(Line::count(
            &format!("Census estimate, July {year}"),
            in_year(&table, "population", year),
            known,
        ))
    };
    let mut lines: Vec<_> = files.into_iter().map(line).collect::<Result<_>>()?;
    let components = components(data)?;
    for (what, column, year, known) in [
        ("births", "births", 2025, 3_620_461),
        ("deaths", "deaths", 2025, 3_101_603),
        ("net migration", "net_migration", 2025, 1_262_202),
        ("population", "population", 2020, 329_484_123),
    ] {
        let what = format!("Census components, {what}, {year}");
        lines.push(Line::count(&what, in_year(&components, column, year), known));
    }
    Ok(lines)
}

/// The Bureau's components of change, from 2011 to 2025.
pub(super) fn components(data: &Path) -> Result<Table> {
    let files = ["nst-est2020-alldata.csv", "NST-EST2025-ALLDATA.csv"];
    let files = files.map(|name| data.join("recent").join(name));
    Ok(read_records("census-components", json!({}), &files)?.take("components")?)
}

fn vital_events(data: &Path) -> Result<Vec<Line>> {
    let wonder = |counts: &'static str, folder: &str, start, year: i32| -> Result<f64> {
        // The known totals leave out what is suppressed.
        let params = json!({ "counts": counts, "year": year, "suppressed": 0 });
        let table = read_records("cdc-wonder", params, &files_in(&data.join(folder), start)?)?
            .take(counts)?;
        Ok(in_year(&table, counts, year))
    };
    let records = |kind, file| {
        read_records(kind, json!({ "nativity": false }), &[data.join("nchs-records").join(file)])
    };
    let (mut births, mut deaths) = (
        records("nchs-births", "Nat2021us_small_30000.zip")?,
        records("nchs-deaths", "Mort2020_sample100.txt")?,
    );
    let non_residents =
        |outputs: &stage::Outputs| outputs.counted("non-residents, left out").unwrap_or(f64::NAN);
    Ok(vec![
        Line::count(
            "WONDER deaths by group, 2015 to 2019",
            5.0 * wonder("deaths", "deaths/wonder", "single-age", 2019)?,
            13_920_685,
        ),
        Line::count(
            "WONDER deaths, 2019",
            wonder("deaths", "deaths/wonder", "annual", 2019)?,
            2_854_691,
        ),
        Line::count("WONDER births, 2019", wonder("births", "births", "wonder", 2019)?, 3_743_217),
        Line::count(
            "WONDER births, 2022",
            wonder("births", "recent", "wonder_births", 2022)?,
            3_667_758,
        ),
        Line::count(
            "WONDER births by state, 2024",
            wonder("births", "recent", "wonder_state_births_2024", 2024)?,
            3_628_758,
        ),
        Line::count(
            "WONDER births, 2020 to 2024 pooled",
            5.0 * wonder("births", "recent", "wonder_state_births_2020", 2022)?,
            18_156_017,
        ),
        Line::count("NCHS sample of 2021, births to non-residents", non_residents(&births), 48),
        Line::count(
            "NCHS sample of 2021, births to residents",
            in_year(&births.take("births")?, "births", 2021),
            29_883 - 48,
        ),
        Line::count(
            "NCHS sample of 2020, deaths",
            in_year(&deaths.take("deaths")?, "deaths", 2020) + non_residents(&deaths),
            100,
        ),
    ])
}

fn surveys(data: &Path) -> Result<Vec<Line>> {
    let mut lines = vec![];
    for (name, file, races, everyone, foreign_born) in [
        ("Hawaii 2018", "pums-2018/csv_phi.zip", "thirty_one", 1_420_491, 264_546),
        ("New Mexico 2018", "pums-2018/csv_pnm.zip", "thirty_one", 2_095_428, 197_508),
        ("United States 2024", "psam_pus_2024_subset.csv.gz", "six", 340_110_990, 50_280_846),
    ] {
        let params = json!({ "tables": ["population"], "races": races });
        let table = read_records("acs-persons", params, &[data.join("acs").join(file)])?
            .take("population")?;
        let abroad = sum(&table, "population", |row| row.text("nativity") == "foreign_born");
        lines.push(Line::count(
            &format!("ACS, {name}"),
            sum(&table, "population", |_| true),
            everyone,
        ));
        lines.push(Line::count(&format!("ACS, {name}, foreign born"), abroad, foreign_born));
    }
    Ok(lines)
}

/// Third parties' tables, which go through the general reader.
fn other_tables(data: &Path) -> Result<Vec<Line>> {
    const YEARLY: Schema =
        Schema { about: "A count by year", columns: &[YEAR, people("count", "people")] };
    let by = |header: &str, keep: Value| json!({ "columns": { "count": header }, "keep": keep, "add_up": true });
    let green_cards = json!({ "columns": { "count": "1980" }, "constants": { "year": 1980 }, "keep": { "OdName": "Total" } });
    let files = [
        (
            "Bridged-race estimate, 2000",
            "population/bridged_race_national_single_age_1990-2020.csv",
            by("pop_est", json!({})),
            2000,
            282_162_411,
        ),
        (
            "NCHS deaths, 2019",
            "deaths/deaths_1990-2020.csv",
            by("n_deaths", json!({})),
            2019,
            2_854_838,
        ),
        (
            "Human Fertility Database births, 2020",
            "births/hfd_USAbirthsRR.txt",
            by("Total", json!({})),
            2020,
            3_613_647,
        ),
        (
            "ACS tables, foreign born, 2018",
            "acs/tables_2005-2018.csv.gz",
            by("estimate", json!({ "variable": "B05008_001E" })),
            2018,
            44_728_721,
        ),
        (
            "International Data Base, Mexico, 2060",
            "migration/idb_countries.csv.gz",
            by("POP", json!({ "ISO2": "MX" })),
            2060,
            155_420_240,
        ),
        (
            "Green cards, 1980",
            "migration/permanent_residents_1980-2013.csv",
            green_cards,
            1980,
            530_639,
        ),
    ];
    let line = |(what, file, mapping, year, known)| {
        Ok(Line::count(
            what,
            in_year(&read_as(&data.join(file), &YEARLY, mapping)?, "count", year),
            known,
        ))
    };
    files.into_iter().map(line).collect()
}

pub(super) fn estimates(data: &Path) -> Result<Vec<Line>> {
    let project = open("sources", data)?;
    let run = build(&project, &["mortality".into()])?;
    let observed = run.table(run.manifest("mortality-trend", "main")?, "life_expectancy")?;
    let trend = run.table(run.manifest("mortality", "main")?, "life_expectancy_trend")?;
    let mut lines = vec![];
    for (table, year, known) in [(&observed, 2019, [76.7, 81.9]), (&trend, 2123, [87.2, 90.6])] {
        for sex in Sex::ALL {
            let ours = sum(table, "life_expectancy", |row| {
                row.integer("year") == year && row.text("sex") == sex.word()
            });
            lines.push(Line::against(
                &format!("Life expectancy, {sex}, {year}"),
                ours,
                known[sex.index()],
                0.2,
                2,
            ));
        }
    }

    let rates = national_fertility(data, &bridged_estimates(data)?, [2020, 2020], [14, 54])?;
    lines.push(Line::against(
        "Total fertility, 2020",
        in_year(&rates, "rate", 2020),
        1.638,
        0.002,
        4,
    ));
    for (number, who, known) in [(1, "everyone", 76.37), (2, "male", 73.55), (3, "female", 79.33)] {
        let ours =
            nchs_life_expectancy(&data.join(format!("life-tables/nchs_2021_Table0{number}.xlsx")))?;
        lines.push(Line::against(&format!("NCHS life table of 2021, {who}"), ours, known, 0.02, 3));
    }
    Ok(lines)
}

/// Life expectancy at birth from the table's probabilities of dying alone.
fn nchs_life_expectancy(path: &Path) -> Result<f64> {
    let columns = json!({ "age": "Age (years)", "probability": "Probability of dying between ages x and x + 1" });
    let of_sex = |sex| {
        let mapping = json!({ "columns": columns, "constants": { "year": 2021, "sex": sex } });
        stage::params::parse::<Mapping>(mapping).map_err(|fault| fault.to_string())
    };
    let (mappings, (name, content)) = ([of_sex("male")?, of_sex("female")?], bytes(path)?);
    let file = || tables::raw::Source::File { name: name.clone(), bytes: content.clone() };
    let files = mappings.iter().map(|mapping| (file(), mapping)).collect();
    let rates = tables::raw::read_mapped(files, schema("mortality-given/rates")?)?;
    let groups = vec![("groups".into(), "group,share\neveryone,1".into())];
    let groups = tables::read(groups, schema("mortality-given/groups")?, &Mapping::default())?;
    let params = json!({
        "first_year": 2021, "last_year": 2021, "extend": ["races"],
        "life_table": { "open_age": 100, "oldest_age": 115, "infant_years_lived": 0.12 },
    });
    let tables = apply("mortality-given", params, &[("rates", &rates), ("groups", &groups)])?
        .take("life_tables")?;
    Ok(tables.numbers("life_expectancy")[0])
}
