//! What differs between two runs, two series or two tables: the assumptions, then the numbers.

mod changes;
pub(crate) mod comparison;
mod exports;
pub(crate) mod model;
mod publication;
pub(crate) mod results;
pub(crate) mod words;

use std::fs::File;
use std::path::Path;

use tables::raw::TableReader;

use self::comparison::Comparison;
use self::model::Diff;
use crate::run::unopened;
use crate::{Result, Side, TableDiff, Tolerance};

/// The differences as text, and whether any number differs by more than `tolerance`.
pub fn diff_runs(a: &Side<'_>, b: &Side<'_>, tolerance: Tolerance) -> Result<(String, bool)> {
    let diff = Diff::of(&Comparison::of_series(a, b), tolerance, None)?;
    Ok((diff.to_string(), diff.differs))
}

/// The same for two Parquet files.
pub fn diff_files(a: &Path, b: &Path, tolerance: Tolerance) -> Result<(String, bool)> {
    let diff = TableDiff::of_files([a, b], tolerance)?;
    Ok((format!("From {} to {}: {diff}", a.display(), b.display()), diff.differs()))
}

impl TableDiff {
    /// Of two Parquet files.
    pub fn of_files([a, b]: [&Path; 2], tolerance: Tolerance) -> Result<Self> {
        let open = |path: &Path| -> Result<_> {
            let file = File::open(path).map_err(unopened(path))?;
            Ok(TableReader::open(&path.display().to_string(), file)?)
        };
        Self::of([&open(a)?, &open(b)?], tolerance)
    }
}
