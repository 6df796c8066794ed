//! How two runs' exported files differ.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::Serialize;

use super::comparison::Compared;
use crate::publish::names::prefix;
use crate::{Error, Result, export};

/// A changed line is shown from this many characters before the change, and for this many in all.
const LEAD: usize = 30;
const WIDTH: usize = 80;

/// An exported file that differs.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct FileChange {
    pub(super) file: String,
    /// The label of the side that has it, if only one does.
    pub(super) only_in: Option<String>,
    /// The first line that differs, if it is text.
    pub(super) first_line: Option<LineChange>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct LineChange {
    pub(super) number: usize,
    pub(super) from: String,
    pub(super) to: String,
}

/// Exports both `runs` to a temporary folder, and compares the files.
pub(super) fn compare(runs: &[Compared<'_>; 2]) -> Result<Vec<FileChange>> {
    let scratch = tempfile::tempdir().map_err(Error::at(&std::env::temp_dir()))?;
    let old = exported(&runs[0], &scratch.path().join("a"))?;
    let new = exported(&runs[1], &scratch.path().join("b"))?;
    let mut changes = vec![];
    for pair in old.iter().merge_join_by(&new, |(old, _), (new, _)| old.cmp(new)) {
        let only_in =
            (!pair.is_both()).then(|| runs[usize::from(pair.is_right())].label.to_owned());
        let pair = pair.map_any(|(_, path)| path, |(_, path)| path);
        let first_line = match pair.clone().both() {
            Some((old, new)) => match first_change(old, new).map_err(Error::at(new))? {
                None => continue,
                line => line.filter(|_| new.extension().is_none_or(|ending| ending != "xlsx")),
            },
            None => None,
        };
        let file = pair.into_right().file_name().unwrap_or_default().display().to_string();
        changes.push(FileChange { file, only_in, first_line });
    }
    Ok(changes)
}

/// A run's exported files, by their names without the prefix. A release has them already.
fn exported(compared: &Compared<'_>, scratch: &Path) -> Result<BTreeMap<String, PathBuf>> {
    let files: Vec<PathBuf> = match &compared.exported {
        Some(folder) => fs::read_dir(folder)
            .and_then(|entries| entries.map_ok(|entry| entry.path()).try_collect())
            .map_err(Error::at(folder))?,
        None => export(compared.run, scratch)?,
    };
    let prefix = prefix(compared.run);
    let named = files.into_iter().map(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        (name.strip_prefix(&prefix).unwrap_or(&name).trim_start_matches('_').to_owned(), path)
    });
    Ok(named.collect())
}

fn first_change(old: &Path, new: &Path) -> io::Result<Option<LineChange>> {
    let mut files = [BufReader::new(File::open(old)?), BufReader::new(File::open(new)?)];
    let mut lines = [vec![], vec![]];
    for number in 1.. {
        for (file, line) in files.iter_mut().zip(&mut lines) {
            line.clear();
            file.read_until(b'\n', line)?;
        }
        match &lines {
            [old, new] if old != new => return Ok(Some(LineChange::of(number, old, new))),
            [old, _] if old.is_empty() => break,
            _ => {}
        }
    }
    Ok(None)
}

impl LineChange {
    fn of(number: usize, old: &[u8], new: &[u8]) -> Self {
        let lines = [old, new].map(String::from_utf8_lossy);
        let shared = lines[0].chars().zip(lines[1].chars()).take_while(|(a, b)| a == b).count();
        let start = shared.saturating_sub(LEAD);
        let [from, to] = lines.map(|line| {
            let mut rest = line.trim_end().chars().skip(start);
            let shown: String = rest.by_ref().take(WIDTH).collect();
            let dots = |is_cut: bool| if is_cut { "…" } else { "" };
            format!(
                "{}{}{}",
                dots(start > 0),
                shown.replace(char::is_control, " "),
                dots(rest.next().is_some())
            )
        });
        Self { number, from, to }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_is_shown_around_its_change() {
        let line = |middle: &str| format!("{}{middle}{}\n", "a".repeat(100), "z".repeat(100));
        let change = LineChange::of(1, line("1").as_bytes(), line("2").as_bytes());
        assert_eq!(change.to, format!("…{}2{}…", "a".repeat(30), "z".repeat(49)));
    }
}
