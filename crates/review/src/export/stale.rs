//! Files that an earlier export left in a folder. They are named and never removed, because a
//! folder may hold several exports on purpose.

use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use sources::FileKind;

use crate::publish::names::{BOUNDS, TABLES};
use crate::{Error, Result};

/// The files in `folder` that are named as an export names them, but are not among those `written`.
pub(super) fn others(folder: &Path, written: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder.join(".")).map_err(Error::at(folder))?;
    let names = entries.flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let names = names.sorted().collect_vec();
    // Every export writes its assumptions, so those files show each prefix that has been used.
    let prefixes =
        names.iter().filter_map(|name| name.strip_suffix("assumptions.txt")).collect_vec();
    let is_exported = |name: &str| {
        prefixes.iter().filter_map(|prefix| name.strip_prefix(prefix)).any(is_an_ending)
    };
    let paths = names.iter().filter(|name| is_exported(name)).map(|name| folder.join(name));
    Ok(paths.filter(|path| !written.contains(path)).collect())
}

/// Whether an exported file's name can have this `ending` after its prefix.
fn is_an_ending(ending: &str) -> bool {
    let Some(stem) = ending.strip_suffix(".csv") else {
        return ["assumptions.txt", "summary.xlsx"].contains(&ending);
    };
    let others = TABLES.into_iter().chain(BOUNDS).chain(["a5", "series"]).map(String::from);
    let mut codes = FileKind::ALL.iter().map(|kind| kind.code()).chain(others);
    codes.any(|code| {
        stem.strip_prefix(&code).is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
    })
}
