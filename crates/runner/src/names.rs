//! The names of pipelines, stages, series and tables, and the keys that lead to them.

/// Whether `name` is safe as the name of a folder or a file.
pub(crate) fn is_name(name: &str) -> bool {
    name.len() <= 100
        && name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        && !name.ends_with('.')
}

pub(crate) const NAME_RULE: &str =
    "a name is up to 100 letters, digits, `-`, `_` and `.`, and starts with a letter or a digit";

pub(crate) fn keys(keys: &[&str]) -> Vec<String> {
    keys.iter().map(|&key| key.into()).collect()
}
