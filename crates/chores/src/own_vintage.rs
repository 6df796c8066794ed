//! Copies the tables of `pipelines/vintage.yaml` into `inputs/`, so that a vintage of our own can be
//! shipped without its source files.

use std::fs;
use std::path::Path;

use calibration::kinds::build;
use calibration::{Draft, Mode, Result, root};
use popproj::Project;
use review::Run;
use serde_json::json;
use tables::Table;

/// The year of the first, whose pipeline file later ones extend.
pub(crate) const FIRST: u16 = 2025;

/// Each shipped file, and the table that it holds.
const FILES: [(&str, &str); 11] = [
    ("base_population", "base-detail/population"),
    ("years_since_entry", "recent-arrivals/years_since_entry"),
    ("fertility_rates", "fertility-jump-off/rates"),
    ("mortality_rates", "mortality-jump-off/rates"),
    ("life_expectancy", "mortality-jump-off/life_expectancy"),
    ("immigrant_composition", "immigrant-races/composition"),
    ("immigration_path", "immigration-path/path"),
    ("kid_links", "kid-link/links"),
    ("fatherhood", "kid-link/fatherhood"),
    ("father_ages", "kid-link/father_ages"),
    ("history", "history/history"),
];

/// The pipeline of one `year`, over the public files in `data`.
pub(crate) fn open(data: &Path, year: u16) -> Result<Project> {
    let sets = [format!("data={}", json!(std::path::absolute(data)?)), format!("year={year}")];
    Ok(Project::open(&root().join("pipelines/vintage.yaml"), &sets)?)
}

/// One of a run's tables, named as `stage/table`.
pub(crate) fn table(run: &Run<'_>, name: &str) -> Result<Table> {
    let (stage, table) = name.split_once('/').unwrap_or_default();
    Ok(run.table(run.manifest(stage, "main")?, table)?)
}

pub(crate) fn ship(data: &Path, year: u16, mode: Mode) -> Result<()> {
    let project = open(data, year)?;
    let stages =
        FILES.iter().filter_map(|(_, table)| table.split('/').next()).chain(["check-totals"]);
    let run = build(&project, &stages.map(Into::into).collect::<Vec<_>>())?;
    let mut draft = Draft::new(year, mode)?;
    for (file, name) in FILES {
        draft.set(file, table(&run, name)?)?;
    }
    draft.finish()?;

    let pipeline = root().join(format!("pipelines/{year}.yaml"));
    if mode == Mode::Write && !pipeline.exists() {
        let text = format!(
            "version: 1\nextends: {FIRST}.yaml\nartifacts: ../artifacts\nsettings: {{ year: {year} }}\n\
             review: {{ title: \"An unofficial projection of the United States from {year}, by popproj\" }}\n"
        );
        fs::write(&pipeline, text)?;
        println!("Wrote {}", pipeline.display());
    }
    Ok(())
}
