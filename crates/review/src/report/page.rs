//! The content of a report, before it is rendered.

use std::fmt;

use serde::Serialize;
use serde_json::Value;

use crate::{Check, Listing, Verdict, Warning};

/// Everything in the report of a run. It serialises as JSON, with every digit of its tables.
#[derive(Serialize)]
pub struct Report {
    pub(super) title: String,
    pub(super) notice: String,
    pub(super) warnings: Vec<Warning>,
    pub(super) tally: Tally,
    pub(super) sections: Vec<Section>,
}

/// The number of checks with each verdict.
#[derive(Serialize)]
pub(super) struct Tally {
    pub(super) passed: usize,
    pub(super) warned: usize,
    pub(super) failed: usize,
}

impl Tally {
    pub(super) fn of(checks: &[Check]) -> Self {
        let count = |verdict| checks.iter().filter(|check| check.verdict == verdict).count();
        Self {
            passed: count(Verdict::Pass),
            warned: count(Verdict::Warn),
            failed: count(Verdict::Fail),
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { passed, warned, failed } = self;
        write!(f, "{passed} checks passed, {warned} gave a warning and {failed} failed.")
    }
}

#[derive(Serialize)]
pub(super) struct Diagram {
    pub(super) size: (usize, usize),
    pub(super) box_size: (usize, usize),
    /// Each stage's corner, name and key.
    pub(super) boxes: Vec<(usize, usize, String, String)>,
    /// SVG paths.
    pub(super) edges: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct Section {
    pub(super) id: String,
    pub(super) title: String,
    pub(super) blocks: Vec<Block>,
}

#[derive(Serialize)]
#[serde(tag = "sort", rename_all = "snake_case")]
pub(super) enum Block {
    Text { text: String },
    Chart { title: String, note: String, is_wide: bool, spec: Value },
    Table { title: String, is_folded: bool, table: Listing },
    Pyramid { data: Value },
    Diagram { diagram: Diagram },
}

impl Block {
    pub(super) fn text(text: impl Into<String>) -> Self {
        Self::Text { text: text.into() }
    }

    pub(super) fn table(title: impl Into<String>, listing: &Listing) -> Self {
        Self::Table { title: title.into(), is_folded: false, table: listing.clone() }
    }

    /// The same chart or table, whose title says which `series` it shows.
    pub(super) fn of_series(mut self, series: &str) -> Self {
        if let Self::Chart { title, .. } | Self::Table { title, .. } = &mut self {
            *title = format!("{title} ({series})");
        }
        self
    }

    /// A table that is closed until the reader opens it.
    pub(super) fn folded(title: impl Into<String>, listing: &Listing) -> Self {
        Self::Table { title: title.into(), is_folded: true, table: listing.clone() }
    }
}
