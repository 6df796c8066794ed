//! Values that a mapping names and no file has. A misspelt one would do nothing, unseen.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::header::header_of;
use super::mapping::same;
use super::sheet::{Sheet, as_text};
use super::{Mapping, filter, word};
use crate::fault::quoted;
use crate::near_miss;

/// The most values that one remark lists.
const MOST_LISTED: usize = 5;

/// By setting and column, what has been found of each value. One file among several is enough.
#[derive(Default)]
pub(super) struct Unfound<'a>(BTreeMap<(&'static str, &'a str), BTreeMap<&'a str, Search>>);

#[derive(Default)]
struct Search {
    is_found: bool,
    /// A cell that it may be a misspelling of.
    near: Option<String>,
}

impl<'a> Unfound<'a> {
    pub(super) fn search(&mut self, sheet: &Sheet, mapping: &'a Mapping) {
        let cells =
            |header| sheet.columns.get(&header).map(|own| as_text(own).0).unwrap_or_default();
        for (setting, choices) in [("keep", &mapping.keep), ("drop", &mapping.drop)] {
            for (header, choice) in choices {
                let values = choice.options().collect_vec();
                self.look((setting, header), &values, &cells(word(header)), filter::reaches);
            }
        }
        for (column, codes) in &mapping.values {
            let codes = codes.keys().map(String::as_str).collect_vec();
            let has = |code: &str, cells: &[String]| cells.iter().any(|cell| same(code, cell));
            self.look(("values", column), &codes, &cells(header_of(column, mapping)), has);
        }
    }

    fn look(
        &mut self,
        place: (&'static str, &'a str),
        values: &[&'a str],
        cells: &[String],
        finds: fn(&str, &[String]) -> bool,
    ) {
        for &value in values {
            let search = self.0.entry(place).or_default().entry(value).or_default();
            search.is_found = search.is_found || finds(value, cells);
            // One number is no misspelling of another.
            if !search.is_found && search.near.is_none() && value.contains(char::is_alphabetic) {
                let spare = cells.iter().filter(|cell| !values.iter().any(|own| same(own, cell)));
                search.near = near_miss(value, spare.map(String::as_str)).map(quoted);
            }
        }
    }

    pub(super) fn remarks(self) -> impl Iterator<Item = String> {
        self.0.into_iter().filter_map(|((setting, column), searches)| {
            let unfound = searches.into_iter().filter(|(_, search)| !search.is_found);
            let likeliest_slips_first = unfound.sorted_by_key(|(_, search)| search.near.is_none());
            let mut named = likeliest_slips_first.map(|(value, search)| match search.near {
                Some(near) => format!("{} (did you mean {near}?)", quoted(value)),
                None => quoted(value),
            });
            let listed = named.by_ref().take(MOST_LISTED).join(", ");
            let more = match named.count() {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            (!listed.is_empty()).then(|| {
                format!("`{setting}` names what no row has in column {column}: {listed}{more}")
            })
        })
    }
}
