//! The names of exported files.

use itertools::Itertools;

use crate::Run;

/// The engine's tables that are exported as they are.
pub(crate) const TABLES: [&str; 6] = [
    "population",
    "components",
    "deaths_by_age_at_death",
    "births_by_mother",
    "totals",
    "indicators",
];
/// The same for intervals.
pub(crate) const BOUNDS: [&str; 3] = ["bounds", "bounds_by_group", "chances"];

/// How every file's name starts.
pub(crate) fn prefix(run: &Run<'_>) -> String {
    let national = if run.has_races() { "np" } else { "" };
    run.settings
        .export
        .prefix
        .clone()
        .unwrap_or_else(|| format!("{national}{}", run.survey.plan().name()))
}

/// A file's name without its extension, such as `np2023_d1_mid`.
pub(crate) fn file_stem(run: &Run<'_>, code: &str, series: Option<&str>) -> String {
    let export = &run.settings.export;
    let prefix = prefix(run);
    let suffix = series.map(|series| export.series.get(series).map_or(series, String::as_str));
    [Some(prefix.as_str()), Some(code), suffix]
        .into_iter()
        .flatten()
        .filter(|part| !part.is_empty())
        .join("_")
}
