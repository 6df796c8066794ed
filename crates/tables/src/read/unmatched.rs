//! Values that a mapping names and no file has. A misspelt one would do nothing, unseen.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::extent::Extent;
use super::header::header_of;
use super::mapping::same;
use super::range::Ranges;
use super::sheet::{Sheet, as_text};
use super::{Mapping, filter, parse_age_group, word};
use crate::fault::{listed, quoted};
use crate::near_miss;

/// By setting and column, what has been found of each value. One file among several is enough.
#[derive(Default)]
pub(super) struct UnmatchedValues<'a>(BTreeMap<(&'static str, &'a str), BTreeMap<&'a str, Search>>);

#[derive(Default)]
struct Search {
    is_found: bool,
    /// What it may be a slip for.
    near: Option<String>,
}

impl<'a> UnmatchedValues<'a> {
    pub(super) fn search(&mut self, sheet: &Sheet, mapping: &'a Mapping) {
        let cells =
            |header| sheet.columns.get(&header).map(|values| as_text(values).0).unwrap_or_default();
        for (setting, header, choice) in mapping.choices() {
            let cells = cells(word(header));
            let meanings = cells.iter().map(|cell| filter::meaning(cell, header, mapping).into());
            let has_ranges = !Ranges::among(choice.options()).is_empty();
            let extents =
                if has_ranges { Extent::of_each(&meanings.collect_vec()) } else { vec![] };
            self.look((setting, header), &choice.options().collect_vec(), &cells, &extents);
        }
        for (column, codes) in &mapping.values {
            let codes = codes.keys().map(String::as_str).collect_vec();
            self.look(("values", column), &codes, &cells(header_of(column, mapping)), &[]);
        }
    }

    /// Looks for the `values` among the `cells`, and for those that are ranges among the `extents`.
    fn look(
        &mut self,
        place: (&'static str, &'a str),
        values: &[&'a str],
        cells: &[String],
        extents: &[Extent],
    ) {
        for &value in values {
            let search = self.0.entry(place).or_default().entry(value).or_default();
            let range = Ranges::among([value]);
            search.is_found |= cells.iter().any(|cell| same(value, cell))
                || (!range.is_empty() && extents.iter().any(|extent| extent.meets(&range)));
            if !search.is_found && search.near.is_none() && !cells.is_empty() {
                let spare =
                    cells.iter().filter(|cell| !values.iter().any(|value| same(value, cell)));
                search.near = meant(value, spare.map(String::as_str), place.0 != "values");
            }
        }
    }

    pub(super) fn remarks(self) -> impl Iterator<Item = String> {
        self.0.into_iter().filter_map(|((setting, column), searches)| {
            let unmatched = searches.into_iter().filter(|(_, search)| !search.is_found);
            let likeliest_slips_first =
                unmatched.sorted_by_key(|(_, search)| search.near.is_none());
            let values = listed(likeliest_slips_first.map(|(value, search)| match search.near {
                Some(near) => format!("{} (did you mean {}?)", quoted(value), quoted(&near)),
                None => quoted(value),
            }));
            (!values.is_empty())
                .then(|| format!("`{setting}` names what no row has in column {column}: {values}"))
        })
    }
}

/// The one of the `cells`, or the range, that `value` may be a slip for.
fn meant<'a>(
    value: &str,
    mut cells: impl Iterator<Item = &'a str>,
    takes_ranges: bool,
) -> Option<String> {
    let Some(ages) = parse_age_group(value) else {
        // One number is no misspelling of another.
        return near_miss(value, cells)
            .filter(|_| value.contains(char::is_alphabetic))
            .map(Into::into);
    };
    let last = ages.last().map(|last| last.to_string()).unwrap_or_default();
    let range = (takes_ranges && ages.last() != Some(ages.first()))
        .then(|| format!("{}..{last}", ages.first()));
    cells.find(|cell| parse_age_group(cell) == Some(ages)).map(Into::into).or(range)
}
