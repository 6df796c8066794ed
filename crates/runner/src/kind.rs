//! What the runner asks of a kind of stage, and what it hands one.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::path::PathBuf;
use std::sync::OnceLock;

use serde_json::Value;

use crate::{Digest, NoteKind, Partition, Spool};

/// A kind of stage: named tables from named inputs and parameters, and from nothing else.
pub trait Kind: Sync {
    /// The name after `kind:`.
    fn name(&self) -> &'static str;

    /// A hash that changes whenever the kind's code does.
    fn code_hash(&self) -> &str;

    /// The inputs that it takes.
    fn ports(&self) -> Vec<Port>;

    /// `params` checked, with every default filled in.
    fn resolve(&self, params: Value) -> Result<Value, SettingFault>;

    /// Checks the settings that say how to read the input `port`.
    fn check_reading(&self, port: &str, reading: &Value) -> Result<(), SettingFault>;

    /// The names of the tables that it writes, given resolved parameters.
    fn tables(&self, params: &Value) -> Vec<&'static str>;

    /// [`Self::check_reading`], for a kind whose `params` add to its inputs' columns.
    #[doc(hidden)]
    fn check_reading_for(
        &self,
        _params: &Value,
        port: &str,
        reading: &Value,
    ) -> Result<(), SettingFault> {
        self.check_reading(port, reading)
    }

    /// [`Self::tables`], for a kind that writes some only if it has certain `inputs`.
    #[doc(hidden)]
    fn tables_for(&self, params: &Value, _inputs: &[&str]) -> Vec<&'static str> {
        self.tables(params)
    }

    /// The stage, of the kind of that name, whose inputs it is given too. It gets that stage's
    /// parameters as one more of its own, of the same name.
    #[doc(hidden)]
    fn follows(&self) -> Option<&'static str> {
        None
    }

    /// Does the work.
    fn run(&self, job: &Job<'_>) -> Result<Product, Failure>;
}

/// One input of a [`Kind`].
#[derive(Clone, Copy, Debug)]
pub struct Port {
    pub(crate) name: &'static str,
    pub(crate) required: bool,
    pub(crate) is_a_table: bool,
}

impl Port {
    /// The input called `name`.
    pub fn new(name: &'static str, required: bool) -> Self {
        Self { name, required, is_a_table: false }
    }

    /// The same input, which is a table and not source records. It may be given as a folder of
    /// partitions, and its files may be copied.
    #[doc(hidden)]
    pub fn of_a_table(self) -> Self {
        Self { is_a_table: true, ..self }
    }
}

/// A setting that a [`Kind`] refuses.
#[derive(Clone, Debug)]
pub struct SettingFault {
    pub(crate) path: Vec<String>,
    pub(crate) problem: String,
}

impl SettingFault {
    /// The `problem`, with its fix, of the setting that these keys lead to.
    pub fn new(path: impl IntoIterator<Item: Into<String>>, problem: impl Into<String>) -> Self {
        Self { path: path.into_iter().map(Into::into).collect(), problem: problem.into() }
    }

    /// The keys that lead to the setting.
    pub fn path(&self) -> &[String] {
        &self.path
    }

    /// What is wrong, and how to fix it.
    pub fn problem(&self) -> &str {
        &self.problem
    }
}

/// Why a stage did not finish.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The user's files or settings are at fault.
    #[error("{0}")]
    BadInput(String),
    /// Anything else.
    #[error("{0}")]
    Failed(String),
}

/// One run of a stage.
#[non_exhaustive]
pub struct Job<'a> {
    /// The resolved parameters.
    pub params: &'a Value,
    /// The inputs that the pipeline gives, by name.
    pub inputs: BTreeMap<&'a str, Input>,
    /// Takes the fraction of the work that is done.
    pub progress: &'a (dyn Fn(f64) + Sync),
    /// The folder for a [`Spool`].
    #[doc(hidden)]
    pub scratch: PathBuf,
}

/// One input of a [`Job`].
#[non_exhaustive]
pub struct Input {
    /// Another stage's table, or one or more files.
    pub sources: Vec<Source>,
    /// The settings that say how to read them; or a list, with those of each in turn.
    pub reading: Value,
    /// Whether they are other stages' tables, as opposed to users' files.
    pub from_stages: bool,
}

/// A file whose hash is already part of the stage's key.
pub struct Source {
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    pub(crate) digest: Digest,
    pub(crate) partition: Option<Partition>,
    pub(crate) written_by: Option<String>,
    /// How the file looked when it was first streamed.
    pub(crate) opened: OnceLock<Stamp>,
}

impl Source {
    pub(crate) fn new(name: String, path: PathBuf, digest: Digest) -> Self {
        Self { name, path, digest, partition: None, written_by: None, opened: OnceLock::new() }
    }

    /// What to call it in a message. A result must not depend on it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The hash of its content.
    #[doc(hidden)]
    pub fn digest(&self) -> Digest {
        self.digest
    }

    /// Where it lies in its folder, if the input names a folder.
    #[doc(hidden)]
    pub fn partition(&self) -> Option<&Partition> {
        self.partition.as_ref()
    }

    /// The stage that wrote it, unless it is a user's file.
    #[doc(hidden)]
    pub fn written_by(&self) -> Option<&str> {
        self.written_by.as_deref()
    }

    /// Its content, which is sure to be what was hashed.
    pub fn read(&self) -> Result<Vec<u8>, Failure> {
        let bytes = fs::read(&self.path).map_err(|error| self.unreadable(&error))?;
        if Digest::of(&bytes) == self.digest { Ok(bytes) } else { Err(self.changed()) }
    }

    /// The file, for streaming. The stage's result is dropped if the file changes meanwhile.
    pub fn open(&self) -> Result<File, Failure> {
        let file = File::open(&self.path).map_err(|error| self.unreadable(&error))?;
        let metadata = file.metadata().map_err(|error| self.unreadable(&error))?;
        self.opened.get_or_init(|| Stamp::of(&metadata));
        Ok(file)
    }

    /// Checks that a streamed file is what was hashed, and was not changed and changed back.
    pub(crate) fn check_unchanged(&self) -> Result<(), Failure> {
        let Some(stamp) = self.opened.get() else { return Ok(()) };
        let same = Digest::of_file(&self.path).is_ok_and(|digest| digest == self.digest)
            && fs::metadata(&self.path).is_ok_and(|metadata| Stamp::of(&metadata) == *stamp);
        if same { Ok(()) } else { Err(self.changed()) }
    }

    fn changed(&self) -> Failure {
        Failure::Failed(format!(
            "{} changed during the run, so nothing was recorded. Run again",
            self.name
        ))
    }

    fn unreadable(&self, error: &std::io::Error) -> Failure {
        Failure::Failed(format!("{}: {error}", self.name))
    }
}

/// Marks that any write to a file leaves. They only ever cast doubt on a hash.
#[derive(PartialEq)]
pub(crate) struct Stamp {
    modified: Option<std::time::SystemTime>,
    #[cfg(unix)]
    inode_and_change_time: (u64, i64, i64),
}

impl Stamp {
    fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode_and_change_time: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
        }
    }
}

/// What a stage made.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Product {
    /// Its tables, by name.
    pub tables: BTreeMap<&'static str, Output>,
    /// What a reviewer should know, in sentences.
    pub notes: Vec<String>,
    /// What it counted on the way, such as records of unknown age.
    pub counts: BTreeMap<String, f64>,
    pub(crate) adjustment_notes: Vec<usize>,
    pub(crate) warning_notes: Vec<usize>,
}

impl Product {
    /// Adds a note of this `kind`.
    #[doc(hidden)]
    pub fn add_note(&mut self, kind: NoteKind, note: String) {
        match kind {
            NoteKind::Remark => {}
            NoteKind::Adjustment => self.adjustment_notes.push(self.notes.len()),
            NoteKind::Warning => self.warning_notes.push(self.notes.len()),
        }
        self.notes.push(note);
    }
}

/// One table of a [`Product`].
#[derive(Debug)]
pub struct Output {
    pub(crate) spool: Spool,
    pub(crate) rows: usize,
}

impl Output {
    /// A file's content, and how many rows it holds.
    pub fn new(bytes: Vec<u8>, rows: usize) -> Self {
        Self::spooled(Spool::holding(bytes), rows)
    }

    /// The same, as it was written.
    #[doc(hidden)]
    pub fn spooled(spool: Spool, rows: usize) -> Self {
        Self { spool, rows }
    }
}

impl std::fmt::Display for SettingFault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: {}", self.path.join("."), self.problem)
    }
}
