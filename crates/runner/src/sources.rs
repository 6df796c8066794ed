//! The user's files that a plan rests on: which may be copied, and which must not be overwritten.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::Plan;
use crate::files::{InputFile, relative};

/// A file of more bytes than this is known only by its hash.
const LARGEST_COPY: u64 = 64 << 20;

/// A pipeline file, an input or an attachment.
pub struct SourceFile {
    /// Where it is.
    pub path: PathBuf,
    /// The path from the pipeline's folder.
    pub recorded: String,
    /// False if it is large, or holds source records, whose use may be restricted.
    pub may_be_copied: bool,
}

#[doc(hidden)]
impl Plan {
    /// Makes the file at `path`, which the `review` section names under `key`, a part of its runs.
    pub fn attach(&mut self, key: &str, path: &Path) {
        self.attachments
            .insert(key.into(), InputFile::new(path.into(), relative(path, &self.home)));
    }

    /// Where the file is that is attached under `key`.
    pub fn attachment(&self, key: &str) -> Option<&Path> {
        self.attachments.get(key).map(|file| file.path.as_path())
    }

    /// Its `review` section, unread.
    pub fn review(&self) -> &serde_json::Value {
        &self.review
    }

    /// The recorded path of the pipeline file that was loaded.
    pub fn document(&self) -> Option<&str> {
        self.documents.last().map(|file| file.recorded.as_str())
    }

    /// Each of its files once, in the order of their recorded paths.
    pub fn source_files(&self) -> Vec<SourceFile> {
        let inputs = self.steps.iter().flat_map(|step| {
            let ports = step.kind.ports();
            // An input that is not its own is a table of the stage that it follows.
            let is_table =
                move |name| ports.iter().all(|port| port.name != name || port.is_a_table);
            step.files().map(move |(name, file)| (file, is_table(name)))
        });
        let others =
            self.documents.iter().chain(self.attachments.values()).map(|file| (file, true));
        let mut files = BTreeMap::new();
        for (InputFile { path, recorded, .. }, is_table) in inputs.chain(others) {
            let file = files.entry(recorded).or_insert_with(|| SourceFile {
                path: path.clone(),
                recorded: recorded.clone(),
                may_be_copied: path.metadata().is_ok_and(|metadata| metadata.len() <= LARGEST_COPY),
            });
            file.may_be_copied &= is_table;
        }
        files.into_values().collect()
    }

    /// What `path` is to the project, in words, if writing there would destroy a part of it.
    pub fn protects(&self, path: &Path) -> Option<&'static str> {
        let path = resolved(path)?;
        let is_it = |other: &Path| other.canonicalize().is_ok_and(|other| other == path);
        let mut others =
            self.files().chain(self.attachments.values().map(|file| file.path.as_path()));
        if self.documents.iter().any(|file| is_it(&file.path)) {
            Some("a pipeline file")
        } else if others.any(is_it) {
            Some("one of the pipeline's inputs")
        } else {
            let inside = path.strip_prefix(self.store.root.canonicalize().ok()?).ok()?;
            let is_a_table = path.extension().is_some_and(|ending| ending == "parquet");
            let is_published = inside.iter().count() == 3
                && (is_a_table || path.ends_with(crate::manifest::FILE_NAME));
            (inside.starts_with(".store") || is_published).then_some("an artifact")
        }
    }
}

/// The release that `path` is in, if any. Nothing may be written there.
pub fn release_around(path: &Path) -> Option<PathBuf> {
    let is_a_release = |folder: &&Path| {
        ["bagit.txt", "data/release.json"].iter().all(|file| folder.join(file).is_file())
    };
    resolved(path)?.ancestors().find(is_a_release).map(Into::into)
}

/// `path` without links or `..`, even if its last parts do not exist yet.
fn resolved(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    path.canonicalize().ok().or_else(|| {
        let folder = resolved(path.parent()?)?;
        let joined = match path.file_name() {
            Some(name) => folder.join(name),
            None => folder.parent()?.into(),
        };
        Some(joined.canonicalize().unwrap_or(joined))
    })
}
