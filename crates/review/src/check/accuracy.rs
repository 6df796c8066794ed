//! How far our files are from the Bureau's, cell by cell.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use sources::{BureauFile, FileKind};
use stage::columns::{YEAR, number};
use tables::{Cell, Column, Row, Schema, Table, Type, Unit};

use crate::check::distant;
use crate::check::measures::MEASURES;
use crate::publish::bureau::{assumption_files, data_files};
use crate::publish::names::file_stem;
use crate::run::{named_bytes, read_file};
use crate::{Basis, Check, Error, Listing, Result, Run};

pub(crate) const TARGETS: Schema = Schema {
    about: "How near a pipeline must come to the Bureau's files",
    columns: &[
        Column::new("measure", Type::Label, "what is compared"),
        Column::new("series", Type::Label, "the series"),
        YEAR.named("through", "the last year compared"),
        number("target_percent", Unit::Ratio, "the largest error allowed"),
        number("recorded_miss", Unit::Ratio, "the error of a known miss, or 0").optional(),
    ],
};

/// The largest error in one measure of one series, over the years to `through`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Distance {
    /// The measure, in words.
    pub measure: &'static str,
    /// The series.
    pub series: String,
    /// The last year compared.
    pub through: i32,
    /// The error, in percent.
    pub percent: f64,
    /// The target, in percent; NaN if the pipeline sets none.
    pub target: f64,
    /// The error of a known miss, or 0.
    pub recorded_miss: f64,
    /// What agreement is worth, if the pipeline says.
    pub basis: Option<Basis>,
}

/// How a run compares with the Bureau's files.
#[non_exhaustive]
pub struct Accuracy {
    /// The measures.
    pub distances: Vec<Distance>,
    /// Each file's cells and their largest difference.
    pub files: Listing,
    /// Whether each file is far from the Bureau's.
    #[doc(hidden)]
    pub checks: Vec<Check>,
}

/// Compares the run with those of its files that `folder` has too.
pub fn accuracy(run: &Run<'_>, folder: &Path) -> Result<Accuracy> {
    run.survey.require_fresh()?;
    let listed = std::fs::read_dir(folder).map_err(|error| {
        Error::Invalid(format!(
            "{}: {error}. Name a folder of the Bureau's files",
            folder.display()
        ))
    })?;
    let paths: Vec<PathBuf> = listed.flatten().map(|entry| entry.path()).sorted().collect();
    let find = |stem: String| {
        paths.iter().find(|path| {
            path.file_name().is_some_and(|name| {
                name.to_string_lossy()
                    .to_lowercase()
                    .starts_with(&format!("{}.", stem.to_lowercase()))
            })
        })
    };
    let targets =
        run.settings.accuracy.as_ref().map(|path| read_file(path, &TARGETS)).transpose()?;
    if let Some(row) = targets
        .iter()
        .flat_map(|table| table.rows())
        .find(|row| !MEASURES.iter().any(|measure| measure.name == row.text("measure")))
    {
        return Err(row
            .fault(
                "measure",
                runner::suggest(row.text("measure"), MEASURES.iter().map(|measure| measure.name)),
            )
            .into());
    }

    if let Some(name) =
        run.settings.fitted_to.iter().flatten().find(|name| !run.series().contains(name))
    {
        return Err(Error::Invalid(format!(
            "review.fitted_to: there is no series {name}. {}",
            runner::suggest(name, run.series())
        )));
    }

    let mut files = Listing::new(["file", "cells", "rows not ours", "largest difference", "at"]);
    let (mut distances, mut checks) = (vec![], vec![]);
    let mut compare = |ours: &BureauFile, series: Option<&str>| -> Result<Option<BureauFile>> {
        let Some(path) = find(file_stem(run, &ours.kind().code(), series)) else { return Ok(None) };
        let theirs = BureauFile::read(ours.kind(), vec![named_bytes(path)?])?;
        files.push(cell_by_cell(path, ours, &theirs));
        checks.push(distant::check(path, ours, &theirs));
        Ok(Some(theirs))
    };
    for series in run.detailed_series()?.into_iter().filter(|&series| {
        FileKind::ALL.iter().any(|kind| find(file_stem(run, &kind.code(), Some(series))).is_some())
    }) {
        for ours in data_files(run, series)? {
            let Some(theirs) = compare(&ours, Some(series))? else { continue };
            distances.extend(distances_of(run, series, [&ours, &theirs], targets.as_ref()));
        }
    }
    let (rates, total_fertility) = assumption_files(run)?.unzip();
    for ours in rates.into_iter().flatten() {
        let Some(theirs) = compare(&ours, None)? else { continue };
        let series = run.detailed_series()?[0];
        distances.extend(distances_of(run, series, [&ours, &theirs], targets.as_ref()));
    }
    if let Some((path, ours)) = find(file_stem(run, "a5", None)).zip(total_fertility) {
        checks.push(distant::check_total_fertility(path, &ours)?);
    }
    if checks.is_empty() {
        let example = file_stem(run, "d1", Some(run.main_series()));
        return Err(Error::Invalid(format!(
            "{} has no file to compare, such as {example}.csv. Check the folder, and review.export",
            folder.display()
        )));
    }
    distances.sort_by_key(|distance| {
        MEASURES.iter().position(|measure| measure.about == distance.measure)
    });
    Ok(Accuracy { distances, files, checks })
}

/// Every measure of one file: through each year that has one of the `targets`, and through its last.
fn distances_of(
    run: &Run<'_>,
    series: &str,
    [ours, theirs]: [&BureauFile; 2],
    targets: Option<&Table>,
) -> Vec<Distance> {
    let basis = run.settings.fitted_to.as_ref().map(|fitted| {
        if fitted.iter().any(|name| name == series) { Basis::Fitted } else { Basis::Independent }
    });
    // A run that stops early is compared as far as it goes, and meets no target for later years.
    let horizon = ours.rows().filter_map(|row| row.0.last().copied()).max().unwrap_or(i32::MAX);
    let mut distances = vec![];
    for measure in MEASURES.iter().filter(|measure| measure.file == ours.kind()) {
        let mut errors = measure.errors(ours, theirs);
        errors.retain(|&year, _| year <= horizon);
        let is_own = |row: &Row<'_>| {
            row.text("measure") == measure.name
                && row.text("series") == tables::word(series)
                && row.integer("through") <= horizon
        };
        let mut horizons = targets
            .iter()
            .flat_map(|table| table.rows().filter(is_own))
            .map(|row| {
                (
                    row.integer("through"),
                    row.number("target_percent"),
                    row.number_or("recorded_miss", 0.0),
                )
            })
            .collect_vec();
        let last =
            errors.keys().last().filter(|&&last| horizons.iter().all(|&(year, _, _)| year < last));
        horizons.extend(last.map(|&last| (last, f64::NAN, 0.0)));
        distances.extend(horizons.into_iter().map(|(through, target, recorded_miss)| {
            // A target that no year tests must not pass.
            let worst = errors.range(..=through).map(|(_, error)| *error).reduce(f64::max);
            let percent = 100.0 * worst.unwrap_or(f64::INFINITY);
            Distance {
                measure: measure.about,
                series: series.into(),
                through,
                percent,
                target,
                recorded_miss,
                basis,
            }
        }));
    }
    distances
}

fn cell_by_cell(path: &Path, ours: &BureauFile, theirs: &BureauFile) -> [Cell; 5] {
    let kind = ours.kind();
    let shared = theirs
        .rows()
        .filter_map(|(key, published)| Some((key, ours.row(key)?, published)))
        .collect_vec();
    let cells = shared.iter().flat_map(|(key, projected, published)| {
        kind.ages()
            .zip(projected.iter().zip(*published))
            .map(move |(age, (a, b))| (a - b, key, age))
    });
    let (difference, place) = cells.clone().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).map_or(
        (f64::NAN, String::new()),
        |(difference, key, age)| {
            let keys = kind.keys().iter().zip(*key).map(|(name, code)| format!("{name} {code}"));
            (
                difference,
                keys.chain((kind.ages().count() > 1).then(|| format!("age {age}"))).join(", "),
            )
        },
    );
    let name = path.file_name().unwrap_or_default().display();
    let difference =
        crate::listing::grouped(difference, if difference.fract() == 0.0 { 0 } else { 4 });
    [
        Cell::text(name),
        (cells.count() as f64).into(),
        ((theirs.rows().count() - shared.len()) as f64).into(),
        Cell::Text(difference),
        Cell::Text(place),
    ]
}
