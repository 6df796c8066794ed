//! The record that stands beside a stage's tables.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Digest, FORMAT_VERSION, Recipe};

pub(crate) const FILE_NAME: &str = "manifest.json";

/// What a stage's tables are, and what they were made from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    pub(crate) format_version: u64,
    /// The stage's name in the pipeline file.
    pub stage: String,
    /// The series, if the stage differs by series.
    pub series: Option<String>,
    /// The version of the program that computed the tables.
    pub program_version: String,
    /// The hash of the recipe.
    pub key: Digest,
    /// What the tables were made from.
    #[serde(flatten)]
    pub recipe: Recipe,
    /// The tables, by name.
    pub tables: BTreeMap<String, TableRecord>,
    /// What a reviewer should know.
    pub notes: Vec<String>,
    /// The positions of the notes that say how the stage adjusted its inputs to meet a target.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) adjustment_notes: Vec<usize>,
    /// The positions of the notes that warn of a likely mistake.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) warning_notes: Vec<usize>,
    /// What the stage counted on the way.
    pub counts: BTreeMap<String, f64>,
}

/// One table of a [`Manifest`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TableRecord {
    /// The hash of its file.
    pub hash: Digest,
    /// Its number of rows.
    pub rows: usize,
}

/// Why a manifest cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unusable {
    Missing,
    Damaged,
    Newer(u64),
}

/// What a stage's note is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoteKind {
    /// Something that the stage assumed or found.
    Remark,
    /// How the stage adjusted its inputs to meet a target.
    Adjustment,
    /// A likely mistake in the stage's inputs.
    Warning,
}

impl NoteKind {
    /// The kinds that are shown as notes. Warnings are shown apart.
    pub const ORDINARY: &[Self] = &[Self::Remark, Self::Adjustment];
}

impl Manifest {
    /// Its notes of these `kinds`.
    #[doc(hidden)]
    pub fn notes_of(&self, kinds: &'static [NoteKind]) -> impl Iterator<Item = &str> {
        let kind_at = |position| match position {
            _ if self.adjustment_notes.contains(&position) => NoteKind::Adjustment,
            _ if self.warning_notes.contains(&position) => NoteKind::Warning,
            _ => NoteKind::Remark,
        };
        let notes = self.notes.iter().zip(0..);
        notes.filter(move |&(_, at)| kinds.contains(&kind_at(at))).map(|(note, _)| &note[..])
    }

    /// The stage's folder: `stage` or `stage-series`.
    pub fn name(&self) -> String {
        folder_name(&self.stage, self.series.as_deref())
    }

    /// The JSON, ending with a checksum so that an edit shows.
    pub(crate) fn to_json(&self) -> Vec<u8> {
        let mut value = json!(self);
        value["checksum"] = json!(Digest::of_json(value.clone()));
        format!("{value:#}\n").into_bytes()
    }

    pub(crate) fn read(path: &Path) -> Result<Self, Unusable> {
        let bytes = fs::read(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Unusable::Missing,
            _ => Unusable::Damaged,
        })?;
        let mut value: Value = serde_json::from_slice(&bytes).map_err(|_| Unusable::Damaged)?;
        if let Some(version) = value["format_version"].as_u64().filter(|&v| v > FORMAT_VERSION) {
            return Err(Unusable::Newer(version));
        }
        let checksum = value.as_object_mut().and_then(|fields| fields.remove("checksum"));
        if checksum != Some(json!(Digest::of_json(value.clone()))) {
            return Err(Unusable::Damaged);
        }
        let manifest: Self = serde_json::from_value(value).map_err(|_| Unusable::Damaged)?;
        // Table names become paths.
        let safe = manifest.tables.keys().all(|name| crate::names::is_name(name));
        if safe { Ok(manifest) } else { Err(Unusable::Damaged) }
    }
}

/// The format of the manifest at `path`, if it is a later release's. Nothing else is checked.
pub(crate) fn later_format(path: &Path) -> Option<u64> {
    #[derive(Deserialize)]
    struct Head {
        format_version: u64,
    }
    let head: Head = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
    Some(head.format_version).filter(|&version| version > FORMAT_VERSION)
}

pub(crate) fn folder_name(stage: &str, series: Option<&str>) -> String {
    series.map_or_else(|| stage.into(), |series| format!("{stage}-{series}"))
}

pub(crate) fn table_file(table: &str) -> String {
    format!("{table}.parquet")
}

pub(crate) fn newer_format(path: &Path, version: u64) -> String {
    format!(
        "{} has format version {version}, and this popproj reads up to {FORMAT_VERSION}. Upgrade popproj",
        path.display()
    )
}
