//! Finds the files that an input names.

use std::path::{Component, Path, PathBuf};

use glob::MatchOptions;

use crate::store::file_name;
use crate::{Error, Partition};

#[derive(Clone)]
pub(crate) struct InputFile {
    pub(crate) path: PathBuf,
    /// The path from the pipeline's folder, which a manifest can record.
    pub(crate) recorded: String,
    pub(crate) partition: Option<Partition>,
}

impl InputFile {
    pub(crate) fn new(path: PathBuf, recorded: String) -> Self {
        Self { path, recorded, partition: None }
    }
}

/// The data files at any depth under `folder`, in the order of their paths. The path as it was
/// `written` may itself end in partitions, as `migration/year=2027` does.
pub(crate) fn partitions(
    folder: &Path,
    written: &str,
) -> Result<Vec<(PathBuf, Option<Partition>)>, Error> {
    if folder.join("_delta_log").exists() {
        return Err(Error::Invalid(format!(
            "{} is a Delta Lake table, whose files may hold deleted rows. Write it as plain Parquet",
            folder.display()
        )));
    }
    let names = Path::new(written).iter().rev().map(|name| name.to_string_lossy().into_owned());
    let mut subfolders: Vec<_> = names.take_while(|name| name.contains('=')).collect();
    subfolders.reverse();
    let mut files = vec![];
    add_partitions(folder, &subfolders, &mut files)?;
    Ok(files)
}

fn add_partitions(
    folder: &Path,
    subfolders: &[String],
    files: &mut Vec<(PathBuf, Option<Partition>)>,
) -> Result<(), Error> {
    let entries =
        folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(Error::at(folder))?;
    paths.sort();
    for path in paths {
        let name = file_name(&path).to_string();
        // Spark and Arrow keep their own records under such names.
        let is_hidden = name.starts_with('.') || (name.starts_with('_') && !name.contains('='));
        if is_hidden || is_litter(&path) {
            continue;
        }
        if path.is_dir() {
            add_partitions(&path, &[subfolders, &[name]].concat(), files)?;
        } else {
            let partition = Partition { is_first: files.is_empty(), subfolders: subfolders.into() };
            files.push((path, Some(partition)));
        }
    }
    Ok(())
}

/// The file at `located`, or those that it matches if the `written` part has wildcards.
pub(crate) fn matching(located: &Path, written: &str) -> Vec<PathBuf> {
    if located.is_file() || !written.contains(['*', '?']) {
        return located.is_file().then(|| located.to_owned()).into_iter().collect();
    }
    // Brackets in a folder's name are no pattern.
    let pattern = located.to_string_lossy().replace('[', "[[]");
    let matches = |case_sensitive| -> Vec<_> {
        let options = MatchOptions {
            case_sensitive,
            require_literal_leading_dot: true,
            ..MatchOptions::new()
        };
        let paths = glob::glob_with(&pattern, options).into_iter().flatten().flatten();
        paths.filter(|path| path.is_file() && !is_litter(path)).collect()
    };
    // Publishers change the case of a file's name from year to year.
    Some(matches(true)).filter(|files| !files.is_empty()).unwrap_or_else(|| matches(false))
}

/// Whether it is Excel's lock on an open workbook, or something else that a program leaves behind.
fn is_litter(path: &Path) -> bool {
    let name = file_name(path).to_lowercase();
    name.starts_with("~$")
        || name.ends_with(":zone.identifier")
        || ["thumbs.db", "desktop.ini", "_success"].contains(&name.as_str())
}

/// The way from `folder` to `file`, so that a manifest reads the same wherever it was made.
pub(crate) fn relative(file: &Path, folder: &Path) -> String {
    let parts = |path: &Path| {
        let mut parts = vec![];
        for part in std::env::current_dir().unwrap_or_default().join(path).components() {
            match part {
                Component::ParentDir => drop(parts.pop()),
                _ => parts.push(part.as_os_str().to_string_lossy().into_owned()),
            }
        }
        parts
    };
    let (file, folder) = (parts(file), parts(folder));
    let shared = file.iter().zip(&folder).take_while(|(a, b)| a == b).count();
    [vec!["..".to_owned(); folder.len() - shared], file[shared..].to_vec()].concat().join("/")
}
