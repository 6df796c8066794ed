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
    let stem = path.file_stem()?.to_str()?;
    let is_safe =
        !stem.starts_with('.') && !stem.ends_with(['.', ' ']) && !stem.contains(char::is_control);
    is_safe.then(|| stem.into())
}

pub(crate) const NAME_RULE: &str =
    "a name is up to 100 letters, digits, `-`, `_` and `.`, and starts with a letter or a digit";

pub(crate) fn keys(keys: &[&str]) -> Vec<String> {
    keys.iter().map(|&key| key.into()).collect()
}
