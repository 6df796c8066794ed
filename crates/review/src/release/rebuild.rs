//! Reruns a release in a temporary folder, and compares the results with the archived ones.

use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use runner::{Digest, Kind, RunOptions};
use stage::StageKind;

use super::bag::{checksum, files_in};
use super::index::{EXPORT, Program, Release, Source};
use super::write::write_results;
use crate::check::validate::all_checks;
use crate::{Error, Result, Run, Settings, TableDiff, Tolerance};

/// How a rebuild came out.
#[derive(Default)]
pub struct Rebuilt {
    /// The number of stages that were rerun.
    pub rerun: usize,
    /// The stages that kept their archived tables, because their source records are not at hand.
    pub kept: Vec<String>,
    /// What is not as it was released.
    pub mismatches: Vec<Mismatch>,
    /// The version that made the release, if its code is not this program's.
    pub other_program: Option<String>,
    /// Files of text and layout that this other program wrote differently.
    pub reworded: Vec<String>,
}

/// One way in which a rebuild differs from its release.
#[expect(missing_docs, reason = "the variants' comments describe their fields")]
pub enum Mismatch {
    /// This archived pipeline file or input is not the one that the run used.
    Source { copy: String },
    /// This stage did not finish.
    Stage { stage: String, reason: String },
    /// This `stage/table` has other numbers; or with no `cells`, was not written.
    Table { table: String, cells: Option<Box<TableDiff>> },
    /// This file, which is made from the tables, differs or is only on one side.
    File { file: String },
}

impl Release {
    /// Reruns it with these `kinds`. Files that were not copied are sought in the folder `records`.
    pub fn rebuild(
        &self,
        kinds: &[&'static dyn StageKind],
        records: Option<&Path>,
    ) -> Result<Rebuilt> {
        let found =
            records.map(|folder| self.find_records(folder)).transpose()?.unwrap_or_default();
        let mut rebuilt = Rebuilt { mismatches: self.altered_sources(), ..Rebuilt::default() };
        if !rebuilt.mismatches.is_empty() {
            return Ok(rebuilt);
        }
        let scratch = tempfile::tempdir().map_err(Error::at(&std::env::temp_dir()))?;
        let for_runner = kinds.iter().map(|&kind| kind as &dyn Kind).collect_vec();
        let plan = || self.plan_with(&for_runner, &|file| found.get(&file.blake3).cloned());
        let (archived, fresh) = (plan()?, plan()?.rerunning_in(&scratch.path().join("artifacts")));
        let settings = Settings::of_recorded(&archived)?;
        let (reports, survey) = fresh.run(&RunOptions::default(), &())?;
        rebuilt.kept = fresh.kept_stages().map(Into::into).collect();
        rebuilt.rerun = reports.len() - rebuilt.kept.len();
        let failed = reports.into_iter().filter(|report| report.failure.is_some());
        rebuilt.mismatches.extend(
            failed.map(|report| Mismatch::Stage { stage: report.name, reason: report.reason }),
        );
        if !rebuilt.mismatches.is_empty() {
            return Ok(rebuilt);
        }

        let (old, new) =
            (Run::new(archived.survey(&())?, &settings, kinds), Run::new(survey, &settings, kinds));
        let code_of = |run: &Run<'_>| {
            run.survey.graph().stages().map(|stage| stage.recipe.code_hash.clone()).collect_vec()
        };
        let is_this_program =
            self.index.program == Program::this() && code_of(&old) == code_of(&new);
        rebuilt.other_program = (!is_this_program).then(|| self.index.program.version.clone());
        rebuilt.mismatches = other_tables(&old, &new)?;
        for file in self.other_results(&new, &scratch.path().join("data"))? {
            // Another version may word its report otherwise, but must publish the same numbers.
            if is_this_program || (file.starts_with(EXPORT) && file.ends_with(".csv")) {
                rebuilt.mismatches.push(Mismatch::File { file });
            } else {
                rebuilt.reworded.push(file);
            }
        }
        Ok(rebuilt)
    }

    /// The copies that lack the hashes of the files that the run used, as after an edit and new manifests.
    fn altered_sources(&self) -> Vec<Mismatch> {
        let copies =
            self.index.files.iter().filter_map(|file| Some((file.copy.clone()?, file.blake3)));
        let altered = copies
            .filter(|(copy, hash)| Digest::of_file(&self.data.join(copy)).ok() != Some(*hash));
        altered.map(|(copy, _)| Mismatch::Source { copy }).collect()
    }

    /// Those of the uncopied files that are in `folder`, by hash. Each may be under any tail of its path.
    fn find_records(&self, folder: &Path) -> Result<HashMap<Digest, PathBuf>> {
        let uncopied = self.index.files.iter().filter(|file| file.copy.is_none()).collect_vec();
        let find = |file: &&Source| {
            let names = file.path.split('/').filter(|&name| name != "..").collect_vec();
            let mut places =
                (0..names.len()).map(|skipped| folder.join(names[skipped..].join("/")));
            Some((
                file.blake3,
                places.find(|place| Digest::of_file(place).ok() == Some(file.blake3))?,
            ))
        };
        let found: HashMap<_, _> = uncopied.iter().filter_map(find).collect();
        match uncopied.first() {
            None => Err(Error::Invalid(
                "the release has copies of all its inputs. Leave out --records".into(),
            )),
            Some(first) if found.is_empty() => Err(Error::Invalid(format!(
                "{} has none of the release's source records, such as {}, with the same content. data/README.txt lists them",
                folder.display(),
                first.path
            ))),
            Some(_) => Ok(found),
        }
    }

    /// Writes the results of a `run` to `scratch`, and gives the paths of those that are not the archived ones.
    fn other_results(&self, run: &Run<'_>, scratch: &Path) -> Result<Vec<String>> {
        write_results(run, &all_checks(run)?, scratch)?;
        let mut files = files_in(scratch)?;
        files.extend(files_in(&self.exported())?.iter().map(|file| format!("{EXPORT}/{file}")));
        let differs = |file: &String| {
            checksum(&scratch.join(file)).ok() != checksum(&self.data.join(file)).ok()
        };
        Ok(files.into_iter().filter(differs).collect())
    }
}

/// The tables of the `old` run whose numbers the `new` one does not give.
fn other_tables(old: &Run<'_>, new: &Run<'_>) -> Result<Vec<Mismatch>> {
    let mut mismatches = vec![];
    for (before, after) in old.survey.graph().stages().zip(new.survey.graph().stages()) {
        for (name, record) in &before.tables {
            // Opening it checks it against its recorded hash.
            let archived = old.open(before, name)?;
            let cells = match after.tables.get(name) {
                Some(rebuilt) if rebuilt.hash == record.hash => continue,
                Some(_) => {
                    Some(TableDiff::of([&archived, &new.open(after, name)?], Tolerance::default())?)
                }
                None => None,
            };
            if cells.as_ref().is_none_or(TableDiff::differs) {
                mismatches.push(Mismatch::Table {
                    table: format!("{}/{name}", before.name()),
                    cells: cells.map(Box::new),
                });
            }
        }
    }
    Ok(mismatches)
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Source { copy } => write!(f, "data/{copy} is not the file that the run used"),
            Self::Stage { stage, reason } => {
                write!(f, "the stage {stage} did not finish: {reason}")
            }
            Self::Table { table, cells: Some(cells) } => {
                write!(f, "the table {table}: {}", cells.summary())
            }
            Self::Table { table, cells: None } => write!(f, "the table {table} was not written"),
            Self::File { file } => write!(f, "data/{file} is not what the rebuild gives"),
        }
    }
}
