//! How far our files are from the Bureau's, cell by cell.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use sources::{BureauFile, FileKind};
use stage::columns::{YEAR, number};
use tables::{Cell, Column, Schema, Type, Unit};

use crate::publish::bureau::{assumption_files, data_files};
use crate::publish::export::file_stem;
use crate::run::{named_bytes, read_file};
use crate::{Error, Listing, Result, Run};

const TARGETS: Schema = Schema {
    about: "How near a pipeline must come to the Bureau's files",
    columns: &[
        Column::new("measure", Type::Label, "what is compared"),
        Column::new("series", Type::Label, "the series"),
        YEAR.named("through", "the last year compared"),
        number("target_percent", Unit::Ratio, "the largest error allowed"),
        number("recorded_miss", Unit::Ratio, "the error of a known miss, or 0").optional(),
    ],
};

/// Some rows of one file, and how their error is taken.
struct Measure {
    name: &'static str,
    about: &'static str,
    file: FileKind,
    /// Tests a row's keys.
    rows: fn(&[i32]) -> bool,
    /// Whether a year's absolute errors at every age are added up, or each row's total is compared.
    by_age: bool,
}

const fn measure(
    name: &'static str,
    about: &'static str,
    file: FileKind,
    rows: fn(&[i32]) -> bool,
) -> Measure {
    Measure { name, about, file, rows, by_age: false }
}

const MEASURES: [Measure; 9] = [
    measure("population", "total population", FileKind::D1, |key| key[..3] == [0, 0, 0]),
    Measure {
        by_age: true,
        ..measure("age_and_sex", "summed error over age and sex", FileKind::D1, |key| {
            key[0] > 0 && key[1..3] == [0, 0]
        })
    },
    measure("births", "births", FileKind::D2, |key| key[..2] == [0, 0]),
    measure("deaths", "deaths", FileKind::D3, |key| key[..2] == [0, 0]),
    measure("net_migration", "net migration", FileKind::D4, |key| key[..2] == [0, 0]),
    measure("foreign_born", "foreign-born population", FileKind::D5, |key| key[..3] == [2, 0, 0]),
    measure("large_groups", "non-Hispanic White; Black; Asian; Hispanic", FileKind::D1, |key| {
        matches!(key[..3], [0, 1, 1] | [0, 0 | 1, 2 | 4] | [0, 2, 0])
    }),
    measure(
        "small_groups",
        "AIAN; NHPI; two or more; each race in combination",
        FileKind::D1,
        |key| matches!(key[..3], [0, 0 | 1, 3 | 5 | 6] | [0, 0, 7..=11]),
    ),
    measure("births_by_group", "births in each race and origin group", FileKind::D2, |key| {
        key[0] > 0 && key[1] == 0
    }),
];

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
}

/// How a run compares with the Bureau's files.
#[non_exhaustive]
pub struct Accuracy {
    /// The measures.
    pub distances: Vec<Distance>,
    /// Each file's cells and their largest difference.
    pub files: Listing,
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
        .find(|row| !MEASURES.iter().any(|own| own.name == row.text("measure")))
    {
        return Err(row
            .fault("measure", runner::suggest(row.text("measure"), MEASURES.map(|own| own.name)))
            .into());
    }

    let mut files = Listing::new(["file", "cells", "rows not ours", "largest difference", "at"]);
    let mut distances = vec![];
    let mut compare = |ours: &BureauFile, series: Option<&str>| -> Result<Option<BureauFile>> {
        let Some(path) = find(file_stem(run, &ours.kind().code(), series)) else { return Ok(None) };
        let theirs = BureauFile::read(ours.kind(), vec![named_bytes(path)?])?;
        files.push(cell_by_cell(path, ours, &theirs));
        Ok(Some(theirs))
    };
    for series in run.detailed_series()?.into_iter().filter(|&series| {
        FileKind::ALL.iter().any(|kind| find(file_stem(run, &kind.code(), Some(series))).is_some())
    }) {
        for ours in data_files(run, series)? {
            let Some(theirs) = compare(&ours, Some(series))? else { continue };
            for measure in MEASURES.iter().filter(|measure| measure.file == ours.kind()) {
                let errors = measure.errors(&ours, &theirs);
                let own = |row: &tables::Row<'_>| {
                    row.text("measure") == measure.name
                        && row.text("series") == tables::word(series)
                };
                let declared = targets.iter().flat_map(|table| {
                    table.rows().filter(own).map(|row| {
                        (
                            row.integer("through"),
                            row.number("target_percent"),
                            row.number_or("recorded_miss", 0.0),
                        )
                    })
                });
                let undeclared = errors
                    .last_key_value()
                    .filter(|_| targets.is_none())
                    .map(|(&year, _)| (year, f64::NAN, 0.0));
                for (through, target, recorded_miss) in declared.chain(undeclared) {
                    // A target that no year tests must not pass.
                    let percent = errors
                        .range(..=through)
                        .map(|(_, error)| 100.0 * error)
                        .reduce(f64::max)
                        .unwrap_or(f64::INFINITY);
                    distances.push(Distance {
                        measure: measure.about,
                        series: series.into(),
                        through,
                        percent,
                        target,
                        recorded_miss,
                    });
                }
            }
        }
    }
    for ours in assumption_files(run)?.into_iter().flat_map(|files| files.0) {
        compare(&ours, None)?;
    }
    if files.rows.is_empty() {
        let example = file_stem(run, "d1", Some(run.main_series()));
        return Err(Error::Invalid(format!(
            "{} has no file to compare, such as {example}.csv. Check the folder, and review.export",
            folder.display()
        )));
    }
    distances.sort_by_key(|distance| {
        MEASURES.iter().position(|measure| measure.about == distance.measure)
    });
    Ok(Accuracy { distances, files })
}

impl Measure {
    /// Each year's largest relative error. A row of theirs that we lack is wholly wrong.
    fn errors(&self, ours: &BureauFile, theirs: &BureauFile) -> BTreeMap<i32, f64> {
        let mut sums: BTreeMap<(i32, &[i32]), (f64, f64)> = BTreeMap::new();
        for (key, published) in theirs.rows().filter(|(key, _)| (self.rows)(key)) {
            let (own, total) =
                (ours.row(key).unwrap_or(&[0.0; 101]), published.iter().sum::<f64>());
            let error = if self.by_age {
                own.iter().zip(published).map(|(a, b)| (a - b).abs()).sum()
            } else {
                (own.iter().sum::<f64>() - total).abs()
            };
            let sum =
                sums.entry((key[key.len() - 1], if self.by_age { &[] } else { key })).or_default();
            *sum = (sum.0 + error, sum.1 + total.abs());
        }
        let mut errors = BTreeMap::new();
        for ((year, _), (error, total)) in sums {
            let worst = errors.entry(year).or_insert(0.0);
            *worst = f64::max(*worst, error / total.max(1.0));
        }
        errors
    }
}

fn cell_by_cell(path: &Path, ours: &BureauFile, theirs: &BureauFile) -> [Cell; 5] {
    let kind = ours.kind();
    let shared = theirs
        .rows()
        .filter_map(|(key, published)| Some((key, ours.row(key)?, published)))
        .collect_vec();
    let cells = shared.iter().flat_map(|(key, own, published)| {
        kind.ages().zip(own.iter().zip(*published)).map(move |(age, (a, b))| (a - b, key, age))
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
