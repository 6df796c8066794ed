//! What reviewers do with a run. Each job has a folder, and uses only those before it: `look`,
//! `assumed`, `compare`, `publish`, `check`, `export`, `diff`, `report` and `release`. The files beside them serve them all.

mod assumed;
mod bounds;
mod check;
mod compare;
mod cube;
mod diff;
mod error;
mod export;
mod files;
mod listing;
mod look;
mod pooled;
mod publish;
mod release;
mod report;
mod run;
mod scale;
mod settings;
mod sums;

#[doc(hidden)]
pub use assumed::warning::{Advice, Obstacle, Warning};
#[doc(hidden)]
pub use assumed::warnings::warnings;
pub use check::accuracy::{Accuracy, Distance, accuracy};
pub use check::figures::{Figure, by_source, figures};
#[doc(hidden)]
pub use check::score::{Score, score};
#[doc(hidden)]
pub use check::summary::Summary;
pub use check::validate::validate;
pub use check::verdict::{Basis, Check, Verdict};
pub use compare::attribute::attribute;
#[doc(hidden)]
pub use compare::attribute::{Attribution, Part};
pub use compare::cells::Tolerance;
#[doc(hidden)]
pub use compare::cells::{CellChange, TableDiff};
#[doc(hidden)]
pub use compare::series::legend;
pub use compare::series::{compare, headline};
pub use compare::side::Side;
#[doc(hidden)]
pub use diff::comparison::{Compared, Comparison};
#[doc(hidden)]
pub use diff::model::Diff;
pub use diff::{diff_files, diff_runs};
pub use error::{Error, Result};
pub use export::export;
#[doc(hidden)]
pub use export::{Exported, export_with};
pub use listing::{Format, Listing};
#[doc(hidden)]
pub use look::ages::AgeGroups;
pub use look::filter::Filter;
#[doc(hidden)]
pub use look::inspect::describe_stored;
pub use look::inspect::{describe, list_tables};
pub use look::lineage::lineage;
#[doc(hidden)]
pub use look::lineage::{Lineage, LineageInput, Origin};
#[doc(hidden)]
pub use look::output::{Output, write_query};
pub use look::query::{Query, query};
#[doc(hidden)]
pub use look::trace::{Sources, Trace};
pub use publish::bureau::{data_files, unrounded_data_files};
#[doc(hidden)]
pub use report::Report;
#[doc(hidden)]
pub use report::record::review_record;
pub use report::report;
pub use run::Run;
pub use settings::Settings;

/// Archives of a run. It serves popproj's own command line, and may change.
#[doc(hidden)]
pub mod archive {
    pub use crate::release::bag::{Damage, Verified, verify};
    pub use crate::release::index::Release;
    pub use crate::release::rebuild::{Mismatch, Rebuilt};
    pub use crate::release::write::{FailedChecks, Released, release};
}
