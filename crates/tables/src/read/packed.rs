//! Several keys in one cell: Eurostat's `unit,sex,age,geo`, and labels like `Male 0-4` or `F85+`.

use itertools::Itertools;

use crate::{Column, Type};

/// The cells of a `row` whose first holds `count` values joined by commas. Any other row, such as a
/// note, stays as it is.
pub(super) fn unpack_first(mut row: Vec<String>, count: usize) -> Vec<String> {
    let values =
        row.iter().take(1).flat_map(|cell| cell.split(',')).map(|value| value.trim().into());
    let values: Vec<String> = values.collect();
    if values.len() == count {
        row.splice(..1, values);
    }
    row
}

/// The names in the first cell of a `header`, if it joins several with commas. What follows a
/// backslash, as in `geo\TIME_PERIOD`, describes the other headers.
pub(super) fn names_in_first(header: &[String]) -> Option<Vec<String>> {
    let [first, _, ..] = header else { return None };
    let names = first.split('\\').next()?.split(',').map(String::from).collect_vec();
    (names.len() > 1 && !first.contains(", ")).then_some(names)
}

/// A category, such as sex, and an age that are written together.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub(super) category: &'a Column,
    pub(super) age: &'a Column,
}

impl<'a> Pair<'a> {
    /// The pair that these `columns` make in either order, if they make one.
    pub(super) fn of(columns: [&'a Column; 2]) -> Option<Self> {
        let find = |is_it: fn(Type) -> bool| columns.into_iter().find(|column| is_it(column.holds));
        Some(Self {
            category: find(|holds| matches!(holds, Type::Category(_)))?,
            age: find(|holds| matches!(holds, Type::Age | Type::AgeGroup))?,
        })
    }

    /// The category at either end of `text`, and the rest of it.
    pub(super) fn split(self, text: &str) -> Option<[&str; 2]> {
        let Type::Category(vocabulary) = self.category.holds else { return None };
        let letters = text.char_indices().map(|(at, c)| (at, c.is_alphabetic())).tuple_windows();
        let edges = letters.filter(|(before, after)| before.1 != after.1).map(|(_, after)| after.0);
        let halves = edges.map(|at| text.split_at(at)).flat_map(|(a, b)| [[a, b], [b, a]]);
        let halves = halves.map(|halves| halves.map(|half| half.trim_matches(is_separator)));
        let spelled = halves.filter(|[category, _]| (vocabulary.spelled)(category).is_some());
        spelled.max_by_key(|[category, _]| category.len()).filter(|[_, rest]| !rest.is_empty())
    }

    /// The part of `text` that is for our `column`.
    pub(super) fn part(self, text: &str, column: &str) -> Option<String> {
        self.split(text).map(|parts| parts[usize::from(column == self.age.name)].into())
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || "_,;:/|.!-".contains(c)
}
