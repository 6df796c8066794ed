//! A range like `15..49`, under `keep` or `drop`.

use std::ops::RangeInclusive;

/// The ranges among a setting's values.
pub(super) struct Ranges(Vec<RangeInclusive<f64>>);

impl Ranges {
    pub(super) fn among<'a>(options: impl IntoIterator<Item = &'a str>) -> Self {
        Self(options.into_iter().filter_map(range).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn contain(&self, number: f64) -> bool {
        self.0.iter().any(|range| range.contains(&number))
    }
}

/// Whether `option` is written like a range, but backwards or with a dot too many.
pub(super) fn is_mistyped(option: &str) -> bool {
    range(option).is_some_and(|range| range.is_empty() || option.contains("..."))
}

/// The number in a cell like `7` or `85+`.
pub(super) fn number(cell: &str) -> Option<f64> {
    cell.trim_end_matches('+').parse().ok()
}

fn range(option: &str) -> Option<RangeInclusive<f64>> {
    let (low, high) = option.split_once("..")?;
    let end = |text: &str, open: f64| if text.is_empty() { Some(open) } else { number(text) };
    Some(end(low.trim(), f64::MIN)?..=end(high.trim(), f64::MAX)?)
}
