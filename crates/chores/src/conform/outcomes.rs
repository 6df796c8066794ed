//! How each vintage has fared since, and our intervals beside the United Nations'.

use std::path::Path;

use calibration::kinds::{build, read_as};
use calibration::{Result, root};
use itertools::{Itertools, izip};
use popproj::Project;
use serde_json::json;
use stage::columns::{CALENDAR_YEAR, people};
use tables::{Schema, Table};

use super::record::{Line, Section};

const ENDS: [&str; 5] = ["lower_95", "lower_80", "median", "upper_80", "upper_95"];

fn header(names: &str) -> Vec<Vec<String>> {
    vec![names.split('|').map(str::to_owned).collect()]
}

pub(super) fn fared(data: &Path) -> Result<Section> {
    let files = [
        "population/nc-est2025-agesex-res.csv",
        "recent/nst-est2020-alldata.csv",
        "recent/NST-EST2025-ALLDATA.csv",
    ];
    let mut rows =
        header("Vintage|Total|0-17|18-64|65+|From the base|Births|Deaths|Migration|Revisions");
    for year in [2000, 2012, 2014, 2023] {
        let path =
            if year == 2023 { "pipeline.yaml".into() } else { format!("pipelines/{year}.yaml") };
        let project = Project::open(&root().join(path), &[])?;
        let score =
            review::score(&build(&project, &[])?, None, &files.map(|file| data.join(file)), None)?;
        let percents = score
            .misses
            .iter()
            .filter(|miss| miss.year == 2025)
            .map(|miss| format!("{:+.2}%", miss.percent));
        rows.push([year.to_string()].into_iter().chain(percents).collect());
    }
    Ok(Section::of_figures("fared", &rows))
}

/// One table of the intervals of our own projection, under these `sets`.
fn population_bounds(sets: &[&str]) -> Result<(Table, f64)> {
    let project = Project::open(
        &root().join("pipelines/2025.yaml"),
        &sets.iter().map(|&set| set.into()).collect_vec(),
    )?;
    let run = build(&project, &["intervals".into()])?;
    let stage = run.manifest("intervals", "main")?;
    let distance = stage.counts.values().next().copied().unwrap_or(f64::NAN);
    Ok((run.table(stage, "bounds")?.filter(|row| row.text("measure") == "population"), distance))
}

pub(super) fn intervals(data: &Path) -> Result<Vec<Section>> {
    let mut rows = header("Millions|Year|Lower 95%|Lower 80%|Median|Upper 80%|Upper 95%");
    let mut push = |name: &str, year: i32, people: [f64; 5]| {
        rows.push(
            [name.into(), year.to_string()]
                .into_iter()
                .chain(people.map(|count| format!("{:.0}", count / 1e6)))
                .collect(),
        );
    };
    let of_year = |table: &Table, year, columns: [&str; 5]| {
        let row = table.rows().find(|row| row.integer("year") == year);
        columns.map(|column| row.map_or(f64::NAN, |row| row.number(column)))
    };
    let (shipped, distance) = population_bounds(&[])?;
    const THEIRS: [&str; 6] =
        ["dec31_95l", "dec31_80l", "dec31_male", "dec31_80u", "dec31_95u", "dec31_female"];
    let columns =
        [CALENDAR_YEAR].into_iter().chain(THEIRS.map(|name| people(name, ""))).collect_vec();
    let prospects = read_as(
        &data.join("world/wpp2024/annual.csv"),
        &Schema { about: "", columns: columns.leak() },
        json!({ "keep": { "country": "USA" } }),
    )?;
    let prospects = prospects
        .scaled("dec31_male", |row| 1.0 + row.number("dec31_female") / row.number("dec31_male"));
    for year in [2050, 2100] {
        push("Ours", year, of_year(&shipped, year, ENDS));
        let [a, b, c, d, e, _] = THEIRS;
        push(
            "United Nations, on December 31",
            year,
            of_year(&prospects, year, [a, b, c, d, e]).map(|thousands| 1e3 * thousands),
        );
    }
    for window in [30, 60] {
        let (bounds, _) = population_bounds(&[&format!("spread.window={window}")])?;
        push(&format!("Ours, fitted to {window} years"), 2100, of_year(&bounds, 2100, ENDS));
    }

    let few = "intervals.draws=200";
    let (merged, exact) =
        (population_bounds(&[few])?.0, population_bounds(&[few, "intervals.every_race=true"])?.0);
    let moves = ENDS.iter().flat_map(|end| {
        izip!(merged.numbers(end), exact.numbers(end)).map(|(a, b)| 100.0 * (a / b - 1.0).abs())
    });
    let line = |what: &str, percent: f64, target: f64| Line {
        what: what.into(),
        off_by: format!("{percent:.3}%"),
        target: format!("{target}%"),
        is_met: Some(percent <= target),
        basis: None,
    };
    let lines = vec![
        line("The median population, from the series in any year", distance, 1.0),
        line(
            "The total's bounds with six races, from those with 31",
            moves.fold(0.0, f64::max),
            0.1,
        ),
    ];
    Ok(vec![Section::of_figures("bounds", &rows), Section::new("draws", lines)])
}
