//! Runs the stages of a pipeline file in dependency order, and rebuilds only what changed.
//!
//! A stage's result is filed under the hash of its kind, code, parameters and input bytes.
//! Timestamps never vouch for anything. This crate knows tables only as named bytes.

mod assess;
mod block;
mod build;
mod change;
mod cores;
mod difference;
mod digest;
mod drawing;
mod error;
mod execute;
mod files;
mod graph;
mod history;
mod kind;
mod maintenance;
mod manifest;
mod names;
mod pipeline;
mod plan;
mod progress;
mod recipe;
mod record;
mod recorded;
mod sources;
mod spool;
mod store;
mod survey;
mod wiring;

pub use cores::{both, on_all_cores};
pub use digest::Digest;
pub use drawing::GraphFormat;
pub use error::{Error, suggest};
pub use execute::RunOptions;
pub use graph::{Link, StageGraph};
pub use kind::{Failure, Input, Job, Kind, Output, Port, Product, SettingFault, Source};
pub use maintenance::{Collected, Verified};
#[doc(hidden)]
pub use manifest::NoteKind;
pub use manifest::{Manifest, TableRecord};
pub use pipeline::Pipeline;
pub use plan::Plan;
pub use progress::{Outcome, Progress, Report};
#[doc(hidden)]
pub use recipe::Partition;
pub use recipe::{InputRecord, Recipe};
#[doc(hidden)]
pub use spool::Spool;
pub use survey::{Standing, State, Survey};

/// What a user changed in a pipeline. It serves popproj's own reviewers, and may change.
#[doc(hidden)]
pub mod changed {
    pub use crate::change::{Change, Changed, Changer, Set, Swept};
    pub use crate::difference::{Difference, as_typed};
}

/// What is kept of a run. It serves popproj's own reviewers, and may change.
#[doc(hidden)]
pub mod records {
    pub use crate::record::{Context, FileRecord, RunRecord};
    pub use crate::sources::{SourceFile, release_around};
}

/// The version of pipeline files and manifests that this release writes, and the newest it reads.
const FORMAT_VERSION: u64 = 1;
