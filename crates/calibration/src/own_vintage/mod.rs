//! A vintage of our own: the method of 2023, from the public files of a later year.
//!
//! The year names every file, so that the next vintage needs new files and no new code. Whatever
//! those files do not show, such as how groups differ, is kept from the 2023 vintage.

mod base;
mod fertility;
mod files;
mod migration;
mod mortality;

use std::fs;

use tables::Table;

pub use self::files::national_life_table;
use self::files::{Files, agree, total};
use self::migration::Path;
use crate::draft::Draft;
use crate::kid_link::KidLinks;
use crate::kinds::build;
use crate::past::Past;
use crate::sources::Sources;
use crate::{Result, root};

/// The year of the first, whose pipeline file later ones copy.
pub(crate) const FIRST: u16 = 2025;
const ROUNDS: usize = 8;

pub(crate) fn calibrate(sources: &Sources, draft: &mut Draft) -> Result<()> {
    let year = i32::from(draft.year());
    let first = fs::read_to_string(root().join(format!("pipelines/{FIRST}.yaml")))?;
    draft.offer_pipeline(moved_on(&first, year - i32::from(FIRST)))?;
    let files = Files::new(&sources.data, year)?;

    let base = base::estimate(&files, sources)?;
    draft.set("base_population", base.table()?)?;
    let expected = base::Expected::of(draft, year)?;
    draft.set("years_since_entry", expected.years_since_entry(&files.components)?)?;
    draft.set_fitted("immigrant_composition", migration::composition(&expected, &base)?, 12)?;
    draft.set("fertility_rates", fertility::rates(&files, &base)?)?;
    let (rates, life_expectancy) = mortality::rates(&files, &base)?;
    draft.set("mortality_rates", rates)?;
    draft.set("life_expectancy", life_expectancy)?;
    draft.set("history", Past::read(&sources.data, year - 2)?.history_at(65)?)?;

    let (mut path, mut kid_links) = (Path::seed(&files)?, KidLinks::seed(sources, &base)?);
    for round in 0..=ROUNDS {
        draft.set("immigration_path", path.table()?)?;
        kid_links.write(draft)?;
        if round == ROUNDS {
            break;
        }
        let horizon = format!("last_year={}", path.last_year());
        let project = draft.project(&["projection.detail=races", &horizon])?;
        let run = build(&project, &["projection-main".into()])?;
        if round + 1 == ROUNDS {
            compare_the_start(&files, &run.results("main", "totals")?)?;
        }
        path.correct(&run)?;
        kid_links.continue_from(&base, &run, year + 1)?;
    }
    Ok(())
}

/// Holds the first projected year against the last estimated one. No real year differs by so much.
fn compare_the_start(files: &Files<'_>, totals: &Table) -> Result<()> {
    ["births", "deaths"].into_iter().try_for_each(|flow| {
        let (next, last) = (files.year + 1, files.year);
        let (ours, theirs) = (total(totals, flow, next), total(&files.components, flow, last));
        println!(
            "The {flow} of {next} are {:+.1}% from the Bureau's of {last}.",
            100.0 * (ours / theirs - 1.0)
        );
        agree(&format!("the projected {flow} of {next}"), ours, theirs, 5.0)
    })
}

/// The first vintage's pipeline file, `by` so many years later. The horizon stays, as do the
/// years before its jump-off, which are the method's or history's. The fingerprint cannot.
fn moved_on(pipeline: &str, by: i32) -> String {
    let moves = |year: &i32| (i32::from(FIRST) - 1..2200).contains(year) && *year != 2100;
    let lines = pipeline.split_inclusive('\n').filter(|line| !line.contains("fingerprint:"));
    let bytes: Vec<u8> = lines.flat_map(str::bytes).collect();
    let runs = bytes.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(String::from_utf8_lossy)
        .map(|run| {
            run.parse().ok().filter(moves).map_or(run.into(), |year| (year + by).to_string())
        })
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_vintages_own_years_move_on() {
        let pipeline = "a: [2000, 2024] # inputs/2023, x2025\nfingerprint: f\nb: 2100, 2125, 115\n";
        assert_eq!(
            super::moved_on(pipeline, 1),
            "a: [2000, 2025] # inputs/2023, x2026\nb: 2100, 2126, 115\n"
        );
    }
}
