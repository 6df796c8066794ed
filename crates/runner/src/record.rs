//! Everything about a finished run but the bytes of its tables and files. The store keeps the last
//! two records, and a release keeps its own.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::change::Changed;
use crate::{Digest, Manifest};

/// A finished run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunRecord {
    /// What its manifests do not say.
    pub context: Context,
    /// Its stages, in dependency order.
    pub stages: Vec<Manifest>,
}

/// All that can reach a published file without passing through a stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Context {
    /// The pipeline's name.
    pub name: String,
    /// Its series, the main one first.
    pub series: Vec<String>,
    /// The hash of its stages as they are written, and of their files.
    pub fingerprint: Digest,
    /// What its series, `--set` and its own file change.
    pub changed: Changed,
    /// Its `review` section.
    pub review: Value,
    /// The files that the section names, by their keys in it.
    pub attachments: BTreeMap<String, FileRecord>,
    /// Whether it is borrowed from a later run, because an earlier release recorded only manifests.
    #[serde(skip)]
    pub is_borrowed: bool,
}

/// One of a user's files.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FileRecord {
    /// The path from the pipeline's folder.
    pub path: String,
    /// The hash of its content.
    pub hash: Digest,
}

impl RunRecord {
    /// The files that its stages read, and its attachments. One that is read twice is listed twice.
    pub fn files(&self) -> impl Iterator<Item = (&str, Digest)> {
        let inputs = self.stages.iter().flat_map(|stage| stage.recipe.inputs.values());
        let of_stages = inputs.filter(|input| !input.from_stages).flat_map(|input| {
            input.from.iter().map(String::as_str).zip(input.hashes.iter().copied())
        });
        of_stages
            .chain(self.context.attachments.values().map(|file| (file.path.as_str(), file.hash)))
    }
}
