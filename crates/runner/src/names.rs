//! The names of pipelines, stages, series and tables, and the keys that lead to them.

use std::path::Path;

/// Whether `name` is safe as the name of a folder or a file.
pub(crate) fn is_name(name: &str) -> bool {
    name.len() <= 100
        && name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        && !name.ends_with('.')
}

/// A file's name without its ending, unless a folder of that name would be hidden or, on Windows, lost.
pub(crate) fn name_of_file(path: &Path) -> Option<String> {
    path.file_stem()?.to_str().filter(|stem| is_folder_name(stem)).map(Into::into)
}

/// Whether `name` can be that of a pipeline's folder.
pub(crate) fn is_folder_name(name: &str) -> bool {
    !name.starts_with('.')
        && !name.ends_with(['.', ' '])
        && !name.contains(char::is_control)
        && Path::new(name).file_name().is_some_and(|last| last == name)
}

pub(crate) const NAME_RULE: &str =
    "a name is up to 100 letters, digits, `-`, `_` and `.`, and starts with a letter or a digit";

pub(crate) fn keys(keys: &[&str]) -> Vec<String> {
    keys.iter().map(|&key| key.into()).collect()
}
