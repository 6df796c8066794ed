//! One series in the Bureau's files, theirs or ours, and the ways that they divide people.

use std::collections::BTreeMap;
use std::path::Path;

use demography::{Origin, Race, RaceOrigin, RaceScheme};
use review::Run;
use sources::{BureauFile, FileKind};
use stage::columns::{YEAR, number};
pub(crate) use stage::estimating::{CLASSES, class_of, everyone};
use tables::{Column, Schema, Type, Unit};

use crate::kinds::{bytes, files_in, read_as};
use crate::{Result, root};

/// Ages 0 to 84, and 85 and over.
pub(crate) const FLOW_AGES: usize = 86;
/// Ages 0 to 99, and 100 and over.
pub(crate) const AGES: usize = 101;

/// The `RACE_HISP` codes that the files of flows can be cut into without overlap: non-Hispanic
/// White, Hispanic White (as code 1, less code 9), and the five other races.
pub(crate) const STRATA: [i32; 7] = [9, 1, 2, 3, 4, 5, 6];

pub(crate) const HISPANIC: i32 = 8;

pub(crate) fn stratum_of(class: usize) -> usize {
    if class < 2 { class } else { class / 2 + 1 }
}

/// Whether a person counts under a `RACE_HISP` code.
pub(crate) fn has_code(person: RaceOrigin, code: i32) -> bool {
    match code {
        0 => true,
        7 | 8 => person.origin.index() as i32 == code - 7,
        9 => person.race == Race::WHITE && person.origin == Origin::NonHispanic,
        _ => RaceScheme::Six.races()[code as usize - 1] == person.race.published(),
    }
}

#[derive(Clone)]
pub(crate) struct Series(BTreeMap<FileKind, BureauFile>);

impl Series {
    /// The files in `folder` whose names are `np<year>_<code><suffix>.…`.
    pub(crate) fn read(data: &Path, year: u16, suffix: &str) -> Result<Self> {
        let mut files = BTreeMap::new();
        for kind in FileKind::ALL {
            let suffix = if kind >= FileKind::A1 { "" } else { suffix };
            for path in files_in(
                &data.join(format!("published/{year}")),
                &format!("np{year}_{}{suffix}.", kind.code()),
            )? {
                files.insert(kind, BureauFile::read(kind, vec![bytes(&path)?])?);
            }
        }
        if !files.contains_key(&FileKind::D1) {
            return Err(format!(
                "{} has no published/{year}/np{year}_d1{suffix}.csv",
                data.display()
            )
            .into());
        }
        Ok(Self(files))
    }

    pub(crate) fn of(run: &Run<'_>, series: &str) -> Result<Self> {
        Ok(Self(
            review::unrounded_data_files(run, series)?
                .into_iter()
                .map(|file| (file.kind(), file))
                .collect(),
        ))
    }

    pub(crate) fn has(&self, kind: FileKind) -> bool {
        self.0.contains_key(&kind)
    }

    /// A row's values by age. A missing non-Hispanic White row is the non-Hispanic row, less the
    /// other races, plus their Hispanic part by its share of their population.
    pub(crate) fn row(&self, kind: FileKind, key: &[i32]) -> Vec<f64> {
        if let Some(row) = self.0.get(&kind).and_then(|file| file.row(key)) {
            return row.to_vec();
        }
        let [9, sex, year] = *key else { panic!("{} has no row {key:?}", kind.code()) };
        let mut white = self.row(kind, &[7, sex, year]);
        for race in 2..=6 {
            let people = |origin| self.total(FileKind::D1, &[sex, origin, race, year]);
            let share = people(1) / people(0);
            white
                .iter_mut()
                .zip(self.row(kind, &[race, sex, year]))
                .for_each(|(white, other)| *white -= share * other);
        }
        white
    }

    pub(crate) fn total(&self, kind: FileKind, key: &[i32]) -> f64 {
        self.row(kind, key).iter().sum()
    }

    /// The row of a stratum in d2 to d4, or of its foreign born in d5. `sex` counts from 0.
    pub(crate) fn stratum(
        &self,
        kind: FileKind,
        stratum: usize,
        sex: usize,
        year: i32,
    ) -> Vec<f64> {
        let row = |code| self.row(kind, &[2, code, sex as i32 + 1, year][4 - kind.keys().len()..]);
        let counts = row(STRATA[stratum]);
        if stratum == 1 {
            counts.iter().zip(row(9)).map(|(white, non_hispanic)| white - non_hispanic).collect()
        } else {
            counts
        }
    }

    /// The people of an origin and a `RACE` code of d1, by age. `sex` and `origin` count from 0.
    pub(crate) fn people(&self, race: usize, origin: usize, sex: usize, year: i32) -> Vec<f64> {
        self.row(FileKind::D1, &[sex as i32 + 1, origin as i32 + 1, race as i32, year])
    }
}

/// The group, year and value of each figure that a vintage's paper prints for one measure and series.
/// The total is left out.
pub(crate) fn printed(
    vintage: u16,
    measure: &str,
    series: &str,
) -> Result<Vec<(String, i32, f64)>> {
    const FIGURES: Schema = Schema {
        about: "Printed figures",
        columns: &[
            Column::new("group", Type::Label, "whom it is for"),
            YEAR,
            number("value", Unit::Plain, "the figure"),
        ],
    };
    let path = root().join(format!("inputs/{vintage}/published_figures.csv"));
    let figures = read_as(
        &path,
        &FIGURES,
        serde_json::json!({ "keep": { "measure": measure, "series": series }, "drop": { "group": "total" } }),
    )?;
    Ok(figures
        .rows()
        .map(|row| (row.text("group").into(), row.integer("year"), row.number("value")))
        .collect())
}

/// One series as published and as the current estimates give it.
#[derive(Clone, Copy)]
pub(crate) struct Gap<'a> {
    pub(crate) theirs: &'a Series,
    pub(crate) ours: &'a Series,
}

impl Gap<'_> {
    /// Theirs less ours.
    pub(crate) fn of(self, row: impl Fn(&Series) -> Vec<f64>) -> Vec<f64> {
        row(self.theirs).iter().zip(row(self.ours)).map(|(theirs, ours)| theirs - ours).collect()
    }

    /// Theirs over ours.
    pub(crate) fn ratio(self, value: impl Fn(&Series) -> f64) -> f64 {
        value(self.theirs) / value(self.ours)
    }
}
