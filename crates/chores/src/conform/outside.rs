//! The pipelines that take outside files: a newer estimate, and the CBO's assumptions.

use std::collections::BTreeMap;
use std::path::Path;

use calibration::Result;
use calibration::kinds::{build, read, read_records};
use serde_json::json;

use tables::Table;

use super::readers::{in_year, open};
use super::record::Line;

pub(super) fn rebase_and_cbo(data: &Path) -> Result<Vec<Line>> {
    let file = data.join("population/nc-est2025-agesex-res.csv");
    let params = json!({ "layout": "age_sex", "years": [2025, 2025] });
    let by_age_and_sex = |table: Table| {
        let mut people = BTreeMap::new();
        for row in table.rows().filter(|row| row.integer("year") == 2025) {
            let age = row.key("age").to_string().replace('+', "");
            *people.entry((row.text("sex").to_owned(), age)).or_insert(0.0) +=
                row.number("population");
        }
        people
    };
    let estimate =
        by_age_and_sex(read_records("census-estimates", params, &[file])?.take("population")?);
    let rebased =
        by_age_and_sex(build(&open("rebase", data)?, &[])?.results("main", "population")?);
    let gaps =
        estimate.iter().map(|(cell, people)| (people - rebased.get(cell).unwrap_or(&0.0)).abs());

    let mapping = json!({ "columns": { "emigrants": "number_of_people" }, "keep": { "migration_flow": "emigration" }, "add_up": true });
    let given = read(
        &data.join("cbo/grossMigration_byYearAgeSexStatusFlow.csv"),
        "projection/assumptions",
        mapping,
    )?;
    let totals = build(&open("cbo", data)?, &[])?.results("main", "totals")?;
    let gap =
        |year| (in_year(&totals, "emigrants", year) - in_year(&given, "emigrants", year)).abs();
    let growth = |year, theirs: f64| {
        let ours = 100.0
            * (in_year(&totals, "population", year)
                / in_year(&totals, "starting_population", 2026)
                - 1.0);
        let what = format!("Growth from 2025 to {year}, where the CBO's own is {theirs}%");
        Line {
            what,
            off_by: format!("{:.1} points", (ours - theirs).abs()),
            target: String::new(),
            basis: None,
            is_met: None,
        }
    };
    Ok(vec![
        Line::count("Rebased population, 2025", rebased.values().sum(), 341_784_857),
        Line::count("Its largest gap by age and sex", gaps.fold(0.0, f64::max), 0),
        Line::count(
            "Immigrants under the CBO's assumptions, 2026",
            in_year(&totals, "immigrants", 2026),
            1_356_167,
        ),
        Line::count(
            "The largest gap to its emigrants, 2026 to 2098",
            (2026..=2098).map(gap).fold(0.0, f64::max),
            0,
        ),
        growth(2050, 4.7),
        growth(2098, 1.5),
    ])
}
