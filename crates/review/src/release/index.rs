//! `release.json`: what a release holds, and the record from which its run can be repeated.

use std::fs;
use std::path::{Component, Path, PathBuf};

use runner::records::{RunRecord, SourceFile};
use runner::{Digest, Kind, Plan};
use serde::{Deserialize, Serialize};

use super::bag::DECLARATION;
use crate::{Error, Result};

/// The places in a release's `data`.
pub(super) const INDEX: &str = "release.json";
pub(super) const EXPORT: &str = "export";
pub(super) const TABLES: &str = "tables";
const PROJECT: &str = "project";

pub(super) const FORMAT_VERSION: u64 = 1;

/// The content of `release.json`. It is stored, so a new field needs a default.
#[derive(Serialize, Deserialize)]
pub(super) struct Index {
    pub(super) format_version: u64,
    pub(super) program: Program,
    /// The recorded path of the pipeline file.
    pub(super) pipeline: Option<String>,
    /// The checks that failed, in words.
    pub(super) failed_checks: Vec<String>,
    pub(super) files: Vec<Source>,
    pub(super) run: RunRecord,
}

/// The program that wrote a release.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) struct Program {
    pub(super) version: String,
    /// The hash of the code that writes the exported files and the report.
    code_hash: String,
}

/// A pipeline file or an input.
#[derive(Serialize, Deserialize)]
pub(super) struct Source {
    /// Its path from the pipeline's folder.
    pub(super) path: String,
    pub(super) blake3: Digest,
    /// The path of its copy from `data`, if it has one.
    pub(super) copy: Option<String>,
}

/// A release, opened for reading.
pub struct Release {
    pub(super) data: PathBuf,
    pub(super) index: Index,
}

impl Program {
    pub(super) fn this() -> Self {
        Self { version: env!("CARGO_PKG_VERSION").into(), code_hash: env!("CODE_HASH").into() }
    }
}

/// Where each of the `files` is copied to. They keep their places relative to one another, so the
/// pipeline's folder lies as deep as any of their paths climbs.
pub(super) fn places(files: &[SourceFile]) -> impl Iterator<Item = String> {
    let climb =
        |file: &SourceFile| file.recorded.split('/').take_while(|&part| part == "..").count();
    let depth = files.iter().filter(|file| file.may_be_copied).map(climb).max().unwrap_or(0);
    let mut folder = "pipeline".to_owned();
    while files.iter().any(|file| file.recorded.split('/').nth(climb(file)) == Some(&folder)) {
        folder.push('_');
    }
    files.iter().map(move |file| {
        let names = Path::new(&file.recorded).components().filter_map(|part| match part {
            Component::Normal(name) => name.to_str(),
            _ => None,
        });
        let folders = std::iter::repeat_n(folder.as_str(), depth.saturating_sub(climb(file)));
        [PROJECT].into_iter().chain(folders).chain(names).collect::<Vec<_>>().join("/")
    })
}

impl Release {
    /// Whether `folder` says that it is a release.
    pub fn is_in(folder: &Path) -> bool {
        folder.join(DECLARATION).is_file()
    }

    /// Reads the index of the release in `folder`.
    pub fn open(folder: &Path) -> Result<Self> {
        let data = folder.join("data");
        let path = data.join(INDEX);
        let unusable = |problem: &dyn std::fmt::Display| {
            Error::Invalid(format!(
                "{}: {problem}. Name a folder that `popproj release` wrote",
                path.display()
            ))
        };
        let bytes = fs::read(&path).map_err(|error| unusable(&error))?;
        let index: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|error| unusable(&error))?;
        if let Some(version) =
            index["format_version"].as_u64().filter(|&version| version > FORMAT_VERSION)
        {
            return Err(Error::Invalid(format!(
                "{} has format version {version}, and this popproj reads up to {FORMAT_VERSION}. Upgrade popproj",
                path.display()
            )));
        }
        let index: Index = serde_json::from_value(index).map_err(|error| unusable(&error))?;
        let leaves = |copy: &str| {
            Path::new(copy).components().any(|part| !matches!(part, Component::Normal(_)))
        };
        match index.files.iter().filter_map(|file| file.copy.as_deref()).find(|copy| leaves(copy)) {
            Some(copy) => Err(unusable(&format_args!("{copy} is outside the release"))),
            None => Ok(Self { data, index }),
        }
    }

    /// The checks that had failed when it was made, in words.
    pub fn failed_checks(&self) -> &[String] {
        &self.index.failed_checks
    }

    /// The folder of its exported files.
    pub fn exported(&self) -> PathBuf {
        self.data.join(EXPORT)
    }

    /// Its run, whose stages are of these `kinds`.
    pub fn plan(&self, kinds: &[&'static dyn Kind]) -> Result<Plan> {
        self.plan_with(kinds, &|_| None)
    }

    /// The same, where `find` may give the place of a file that was not copied.
    pub(super) fn plan_with(
        &self,
        kinds: &[&'static dyn Kind],
        find: &dyn Fn(&Source) -> Option<PathBuf>,
    ) -> Result<Plan> {
        let locate = |path: &str, _| {
            let file = self.index.files.iter().find(|file| file.path == path);
            let place = |file: &Source| {
                file.copy.as_ref().map(|copy| self.data.join(copy)).or_else(|| find(file))
            };
            file.and_then(place).unwrap_or_default()
        };
        Ok(Plan::of_record(self.index.run.clone(), kinds, &self.data.join(TABLES), &locate)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copies_keep_their_places_relative_to_one_another() {
        let placed = |paths: &[&str]| {
            let file = |&path: &&str| SourceFile {
                path: path.into(),
                recorded: path.into(),
                may_be_copied: true,
            };
            places(&paths.iter().map(file).collect::<Vec<_>>()).collect::<Vec<_>>()
        };
        assert_eq!(placed(&["a.yaml", "in/b.csv"]), ["project/a.yaml", "project/in/b.csv"]);
        assert_eq!(
            placed(&["a.yaml", "../in/b.csv"]),
            ["project/pipeline/a.yaml", "project/in/b.csv"]
        );
        assert_eq!(placed(&["a", "../pipeline/a"]), ["project/pipeline_/a", "project/pipeline/a"]);
    }
}
