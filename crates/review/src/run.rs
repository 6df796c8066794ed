//! A pipeline's artifacts, as tables.

use std::collections::BTreeMap;
use std::path::Path;

use projection::components::{AREAS_COUNT, RACES_COUNT};
use runner::{Digest, Manifest, Survey};
use serde_json::json;
use stage::StageKind;
use tables::raw::{Fault, Hint, Problem, TableReader};
use tables::{Mapping, Rows, Schema, Table};

use crate::{Error, Result, Settings};

/// The name of the engine's stage in every pipeline.
pub(crate) const ENGINE: &str = "projection";

/// A factor in each year that has one.
pub(crate) struct Factors(BTreeMap<i32, f64>);

impl Factors {
    pub(crate) fn of(&self, year: i32) -> f64 {
        self.0.get(&year).copied().unwrap_or(1.0)
    }

    pub(crate) fn are_none(&self) -> bool {
        self.0.is_empty()
    }
}

/// A pipeline's artifacts as they stand, and how to review them.
pub struct Run<'a> {
    pub(crate) survey: Survey<'a>,
    pub(crate) settings: &'a Settings,
    kinds: &'a [&'static dyn StageKind],
}

impl<'a> Run<'a> {
    /// The run that `survey` describes, whose stages are of these `kinds`.
    pub fn new(
        survey: Survey<'a>,
        settings: &'a Settings,
        kinds: &'a [&'static dyn StageKind],
    ) -> Self {
        Self { survey, settings, kinds }
    }

    /// How its stages stand.
    pub fn survey(&self) -> &Survey<'a> {
        &self.survey
    }

    /// Its series, the main one first.
    pub fn series(&self) -> &'a [String] {
        self.survey.plan().series()
    }

    pub(crate) fn main_series(&self) -> &'a str {
        &self.series()[0]
    }

    /// The series that a user named; by default the main one.
    pub(crate) fn named_series(&self, name: Option<&str>) -> Result<&'a str> {
        let name = name.unwrap_or(self.main_series());
        self.series().iter().map(String::as_str).find(|&series| series == name).ok_or_else(|| {
            Error::Invalid(format!(
                "there is no series `{name}`. {}",
                runner::suggest(name, self.series())
            ))
        })
    }

    /// The manifest of a stage, as `series` has it.
    pub fn manifest(&self, stage: &str, series: &str) -> Result<&Manifest> {
        let standing = self.survey.stage(stage, series)?;
        standing.manifest.as_ref().ok_or_else(|| {
            Error::Failed(format!(
                "{}: {}. `popproj run` builds it",
                standing.name, standing.reason
            ))
        })
    }

    /// A table of a manifest.
    pub fn table(&self, manifest: &Manifest, name: &str) -> Result<Table> {
        Ok(Table::from_parquet(
            &format!("{}/{name}", manifest.name()),
            self.survey.read(manifest, name)?,
        )?)
    }

    /// The same table, to be read in parts.
    #[doc(hidden)]
    pub fn open(&self, manifest: &Manifest, name: &str) -> Result<TableReader> {
        let file = self.survey.open(manifest, name)?;
        Ok(TableReader::open(&format!("{}/{name}", manifest.name()), file)?)
    }

    /// A table of the engine in one series, to be read in parts.
    pub(crate) fn open_results(&self, series: &str, name: &str) -> Result<TableReader> {
        self.open(self.manifest(ENGINE, series)?, name)
    }

    /// A table of the engine in one series.
    pub fn results(&self, series: &str, name: &str) -> Result<Table> {
        self.table(self.manifest(ENGINE, series)?, name)
    }

    /// The series whose engine keeps its full tables.
    pub fn detailed_series(&self) -> Result<Vec<&'a str>> {
        let mut detailed = vec![];
        for series in self.series() {
            detailed.extend(
                self.manifest(ENGINE, series)?
                    .tables
                    .contains_key("population")
                    .then_some(series.as_str()),
            );
        }
        Ok(detailed)
    }

    /// A hash of its stages' settings and inputs, then a dash and a hash of how it is exported.
    pub(crate) fn fingerprint(&self) -> String {
        let review = self.survey.plan().review();
        let export = Digest::of_json(json!([review["export"], review["pool_schedules_by"]]));
        format!("{}-{}", self.survey.fingerprint().short(), export.short())
    }

    /// Whether its stages' settings and inputs are not those of the fingerprint under `review`, or
    /// there is none. A run of some stages does not know the others' files, and is taken not to differ.
    pub(crate) fn differs_from_its_fingerprint(&self) -> bool {
        let of_stages = self.survey.fingerprint().short();
        self.survey.standings().iter().all(|standing| standing.manifest.is_some())
            && !self
                .settings
                .fingerprint
                .as_ref()
                .is_some_and(|recorded| recorded.starts_with(&of_stages))
    }

    /// Whether every series carries race and origin.
    pub(crate) fn has_races(&self) -> bool {
        self.all_engines(|engine| engine.counts.contains_key(RACES_COUNT))
    }

    /// Whether the series are each the sum of separate populations.
    pub(crate) fn has_areas(&self) -> bool {
        self.all_engines(|engine| engine.counts.contains_key(AREAS_COUNT))
    }

    /// Whether it has all that the Bureau's files and figures show: one nation by race, origin and
    /// nativity, with its rates in groups.
    pub(crate) fn is_like_the_bureaus(&self) -> bool {
        let has_groups = |engine: &Manifest| {
            let has = |table| engine.tables.contains_key(table);
            !has("population") || (has("births_by_group") && has("population_by_group"))
        };
        let has_nativity = |engine: &Manifest| {
            self.table(engine, "totals").is_ok_and(|totals| totals.has("foreign_born"))
        };
        let is_whole = |engine: &Manifest| !engine.counts.contains_key(AREAS_COUNT);
        self.has_races()
            && self.all_engines(|engine| {
                is_whole(engine) && has_groups(engine) && has_nativity(engine)
            })
    }

    fn all_engines(&self, holds: impl Fn(&Manifest) -> bool) -> bool {
        let mut built =
            self.series().iter().filter_map(|series| self.manifest(ENGINE, series).ok()).peekable();
        built.peek().is_some() && built.all(holds)
    }

    /// The stage whose table is the input `input` of `reader`; `None` if a file is, or nothing.
    pub(crate) fn feeder(&self, reader: &Manifest, input: &str) -> Option<&Manifest> {
        self.feeders(reader, input).next()
    }

    /// The same for an input that may be several stages' tables.
    pub(crate) fn feeders(
        &self,
        reader: &Manifest,
        input: &str,
    ) -> impl Iterator<Item = &Manifest> + use<'_, 'a> {
        let feeders = self.survey.graph().feeders(reader).into_iter();
        let of_input = feeders.filter(|(link, _)| link.input == input).map(|(_, feeder)| feeder);
        of_input.collect::<Vec<_>>().into_iter()
    }

    /// What a series' targets multiplied an input by in each year: a `column` of `adjustments`.
    pub(crate) fn factors(&self, series: &str, column: &str) -> Result<Factors> {
        let table = self.results(series, "adjustments")?;
        let all = table.rows().map(|row| (row.integer("year"), row.number_or(column, 1.0)));
        Ok(Factors(all.filter(|&(_, factor)| factor != 1.0).collect()))
    }

    /// A table of the stage that feeds one input of the engine, if that stage has it.
    pub(crate) fn assumption(
        &self,
        series: &str,
        input: &str,
        name: &str,
    ) -> Result<Option<Table>> {
        let feeder = self.feeder(self.manifest(ENGINE, series)?, input);
        feeder
            .filter(|feeder| feeder.tables.contains_key(name))
            .map(|feeder| self.table(feeder, name))
            .transpose()
    }

    pub(crate) fn kind(&self, manifest: &Manifest) -> Result<&'static dyn StageKind> {
        let kind = self.kinds.iter().find(|kind| kind.name() == manifest.recipe.kind);
        kind.copied().ok_or_else(|| {
            Error::Failed(format!(
                "{} is of an unknown kind. `popproj run` rebuilds it",
                manifest.name()
            ))
        })
    }

    /// One input of a stage as the user gave it, if it is a table and its files are still at hand.
    pub(crate) fn input_as_given(&self, manifest: &Manifest, name: &str) -> Option<Table> {
        let is_its_own = self.survey.graph().stages().any(|stage| stage == manifest);
        let input = is_its_own.then(|| self.survey.inputs(manifest).ok()?.remove(name))??;
        self.kind(manifest).ok()?.read_as_given(&manifest.recipe.params, name, input).ok()
    }

    /// One input of a stage as the stage read it, if it has that input.
    pub(crate) fn input(&self, manifest: &Manifest, name: &str) -> Result<Option<Table>> {
        let kind = self.kind(manifest)?;
        Ok(self
            .survey
            .inputs(manifest)?
            .get(name)
            .map(|input| kind.read_for(&manifest.recipe.params, name, input))
            .transpose()?)
    }
}

/// The rows of a stored table for one `year`.
pub(crate) fn rows_in_year(reader: &TableReader, year: i32) -> Result<Table> {
    let mut rows = Rows::like(reader.header(), 0);
    for part in reader.parts_with(&[("year".into(), vec![year.into()])], &|_| true) {
        let runs = TableReader::from(part?);
        for run in runs.runs("year", &|_| true) {
            let run = run?;
            if run.integers("year") == [year] {
                rows.append(&run);
            }
        }
    }
    Ok(rows.finish())
}

/// A user's file that no stage reads. It has no mapping, so no advice may name one.
pub(crate) fn read_file(path: &Path, schema: &Schema) -> Result<Table> {
    let hint = |fault: &Fault| match fault.problem {
        Problem::NeedsMapping { .. } => Some(Hint::Instead("Correct the file")),
        Problem::Duplicate { .. } | Problem::TotalAmongParts { .. } => {
            Some(Hint::Instead("Remove the row"))
        }
        Problem::Mismatch { .. } | Problem::Other(_) => None,
    };
    let table = tables::read(vec![named_bytes(path)?], schema, &Mapping::default());
    Ok(table.map_err(|faults| faults.with_hints(hint))?)
}

pub(crate) fn named_bytes(path: &Path) -> Result<(String, Vec<u8>)> {
    Ok((path.display().to_string(), std::fs::read(path).map_err(unopened(path))?))
}

/// The error for a file that the user named, which cannot be opened.
pub(crate) fn unopened(path: &Path) -> impl FnOnce(std::io::Error) -> Error {
    move |error| Error::Invalid(format!("{}: {error}. Check the path", path.display()))
}
