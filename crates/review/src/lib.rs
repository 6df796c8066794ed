//! What reviewers do with a run: look at it, check it, compare it and publish it.

mod accounting;
mod accuracy;
mod attribute;
mod compare;
mod cube;
mod diff;
mod error;
mod export;
mod figures;
mod filter;
mod inspect;
mod listing;
mod plausibility;
mod pooled;
mod report;
mod run;
mod settings;
mod validate;
mod workbook;

pub use accuracy::{Accuracy, Distance, accuracy};
pub use attribute::attribute;
pub use compare::{compare, headline};
pub use diff::{Side, Tolerance, diff_files, diff_runs};
pub use error::{Error, Result};
pub use export::{data_files, export};
pub use figures::{Figure, figures};
pub use filter::Filter;
pub use inspect::{Query, describe, lineage, list_tables, query};
pub use listing::{Format, Listing};
pub use report::report;
pub use run::Run;
pub use settings::Settings;
pub use validate::{Check, Verdict, validate};
