//! What a run tells of each stage.

use serde::Serialize;

use crate::{Failure, Manifest};

/// What became of a stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// It was computed.
    Ran,
    /// It was up to date.
    Fresh,
    /// An earlier result was put back.
    Restored,
    /// It could not finish; its last good output is untouched.
    Failed,
    /// A stage that it reads could not finish.
    Skipped,
}

/// What became of a stage, and why.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The stage's folder: `stage` or `stage-series`.
    pub name: String,
    /// What became of it.
    pub outcome: Outcome,
    /// Why, in a person's words.
    pub reason: String,
    /// How long that took.
    pub seconds: f64,
    /// What went wrong, if it failed.
    #[serde(skip)]
    pub failure: Option<Failure>,
    /// Its result, unless it failed or was skipped.
    #[serde(skip)]
    pub manifest: Option<Manifest>,
    /// Whether it was up to date and needed no repair.
    #[serde(skip)]
    #[doc(hidden)]
    pub needed_nothing: bool,
}

/// Hears how a run is going. Every method may be left out.
pub trait Progress: Sync {
    /// Another process holds the artifacts folder, and this one waits.
    fn waiting(&self) {}
    /// The run will look at this many stages.
    fn planned(&self, _stages: usize) {}
    /// A stage is being computed.
    fn started(&self, _stage: &str, _reason: &str) {}
    /// It has done this fraction of its work.
    fn advanced(&self, _stage: &str, _done: f64) {}
    /// A stage is settled, one way or another.
    fn finished(&self, _report: &Report) {}
    /// The artifacts of a stage that has left the pipeline were removed; its result stays stored.
    fn retired(&self, _stage: &str) {}
}

impl Progress for () {}
