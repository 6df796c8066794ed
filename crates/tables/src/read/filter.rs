//! What one entry under `keep` or `drop` makes of its column's cells.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use itertools::Itertools;

use super::extent::Extent;
use super::header::header_of;
use super::mapping::chooses;
use super::range::{Ranges, number};
use super::sheet::as_text;
use super::spelling::may_be_total;
use super::{Mapping, word};
use crate::fault::{listed, quoted};
use crate::field::Values;

pub(super) struct Filter<'a> {
    setting: &'static str,
    pub(super) header: &'a str,
    ranges: Ranges,
    cells: Vec<Level>,
    /// Each row's position among the `cells`.
    codes: Cow<'a, [u32]>,
}

/// One of a column's distinct cells.
struct Level {
    text: String,
    /// What a range reads in it.
    meaning: String,
    /// Whether the setting lists it.
    is_named: bool,
    extent: Extent,
}

impl<'a> Filter<'a> {
    pub(super) fn all(columns: &'a HashMap<String, Values>, mapping: &'a Mapping) -> Vec<Self> {
        let filters = mapping.choices().filter_map(|(setting, header, choice)| {
            let (texts, codes) = as_text(columns.get(&word(header))?);
            let cells = texts.iter().map(|text| Level {
                meaning: meaning(text, header, mapping).into(),
                is_named: choice.options().any(|option| chooses(option, text, &texts)),
                extent: Extent::Unread,
                text: text.clone(),
            });
            let ranges = Ranges::among(choice.options());
            Some(Self { setting, header, ranges, cells: cells.collect(), codes })
        });
        filters.collect()
    }

    pub(super) fn keeps(&self) -> bool {
        self.setting == "keep"
    }

    pub(super) fn has_ranges(&self) -> bool {
        !self.ranges.is_empty()
    }

    /// Leaves out the rows that its list of values settles.
    pub(super) fn apply_names(&self, kept: &mut [bool]) {
        self.apply(kept, |cell| (cell.is_named || !self.has_ranges()).then_some(cell.is_named));
    }

    /// Reads the cells of the `kept` rows among each other, and returns them.
    pub(super) fn measure(&mut self, kept: &[bool]) -> Vec<String> {
        let rows = kept.iter().positions(|&kept| kept);
        let used = rows.map(|row| self.codes[row] as usize).unique().collect_vec();
        let meanings = used.iter().map(|&code| self.cells[code].meaning.clone()).collect_vec();
        for (&code, extent) in used.iter().zip(Extent::of_each(&meanings)) {
            self.cells[code].extent = extent;
        }
        used.into_iter().map(|code| self.cells[code].text.clone()).collect()
    }

    /// Leaves out the rows that its ranges settle beyond doubt.
    pub(super) fn apply_ranges(&self, kept: &mut [bool]) {
        self.apply(kept, |cell| match cell.extent {
            _ if cell.is_named => Some(true),
            Extent::Number(number) => Some(self.ranges.contain(number)),
            Extent::Group(..) if !cell.extent.meets(&self.ranges) => Some(false),
            // A group that `keep` covers may yet be a total.
            Extent::Group(..) if !self.keeps() && cell.extent.lies_in(&self.ranges) => Some(true),
            _ => None,
        });
    }

    fn apply(&self, kept: &mut [bool], is_chosen: impl Fn(&Level) -> Option<bool>) {
        let passes = self.cells.iter().map(|cell| is_chosen(cell) != Some(!self.keeps()));
        let passes = passes.collect_vec();
        kept.iter_mut().zip(&*self.codes).for_each(|(kept, &code)| *kept &= passes[code as usize]);
    }

    /// Leaves out the groups that are totals, and the cells that are no numbers, with remarks that
    /// name them. `key` gives a row's other keys, which a total shares with its parts.
    pub(super) fn pass_over(
        &self,
        kept: &mut [bool],
        key: impl Fn(usize) -> Vec<u32>,
    ) -> Vec<String> {
        let has_groups = self.cells.iter().any(|cell| matches!(cell.extent, Extent::Group(..)));
        let numbers = self.rows(kept).filter(|(_, cell)| matches!(cell.extent, Extent::Number(_)));
        let parts = numbers.take_while(|_| has_groups).map(|(row, cell)| (key(row), cell.extent));
        let parts = parts.into_group_map();
        let (mut rows, mut totals, mut unread) = (vec![], BTreeSet::new(), BTreeSet::new());
        for (row, cell) in self.rows(kept).filter(|(_, cell)| !cell.is_named) {
            let holds = |parts: &Vec<_>| parts.iter().any(|&part| cell.extent.holds(part));
            match cell.extent {
                Extent::Group(..) if parts.get(&key(row)).is_some_and(holds) => {
                    totals.insert(&cell.text);
                }
                Extent::Unread if may_be_total(&cell.text) => {}
                Extent::Unread if !self.may_mean(cell) => _ = unread.insert(&cell.text),
                _ => continue,
            }
            rows.push(row);
        }
        rows.into_iter().for_each(|row| kept[row] = false);
        let why = [
            (totals, "as totals of the single ages or years beside them"),
            (unread, "as they are not numbers"),
        ];
        let remarks = why.into_iter().filter(|(cells, _)| !cells.is_empty()).map(|(cells, why)| {
            let (header, cells) = (self.header, listed(cells.into_iter().map(|cell| quoted(cell))));
            format!("`keep` left out {cells} in column {header}, {why}. To read them, list them")
        });
        remarks.collect()
    }

    /// Whether a cell that cannot be read, like `2028*`, has a number in it that the ranges take.
    fn may_mean(&self, cell: &Level) -> bool {
        let mut numbers = cell.meaning.split(|c: char| !c.is_ascii_digit()).filter_map(number);
        !may_be_total(&cell.text) && numbers.any(|number| self.ranges.contain(number))
    }

    /// The `kept` rows that its ranges neither take nor leave, each with the problem and fix.
    pub(super) fn doubts(&self, kept: &[bool]) -> impl Iterator<Item = (usize, String)> {
        let setting = self.setting;
        let doubt = |cell: &Level| match cell.extent {
            _ if cell.is_named => None,
            extent @ Extent::Group(first, Some(last))
                if extent.meets(&self.ranges) && !extent.lies_in(&self.ranges) =>
            {
                Some(format!(
                    "takes only part of {}, which is {first} to {last}. \
                     Have the range take all of that or none, or list the values",
                    quoted(&cell.text)
                ))
            }
            Extent::Unread if self.may_mean(cell) => Some(format!(
                "cannot tell what {} is. Correct it, give its meaning under `values`, or list it \
                 under `drop`",
                quoted(&cell.text)
            )),
            _ => None,
        };
        let doubts = self.cells.iter().map(doubt).collect_vec();
        self.rows(kept).filter_map(move |(row, _)| {
            let doubt = doubts[self.codes[row] as usize].as_ref()?;
            Some((row, format!("column {}: the range under `{setting}` {doubt}", self.header)))
        })
    }

    fn rows(&self, kept: &[bool]) -> impl Iterator<Item = (usize, &Level)> {
        let rows = kept.iter().positions(|&kept| kept);
        rows.map(|row| (row, &self.cells[self.codes[row] as usize]))
    }
}

/// What a range reads in a `cell` under `header`: its number, or else its meaning under `values`.
pub(super) fn meaning<'a>(cell: &'a str, header: &str, mapping: &'a Mapping) -> &'a str {
    let mut columns = mapping
        .values
        .keys()
        .filter(|column| number(cell).is_none() && header_of(column, mapping) == word(header));
    columns.find_map(|column| mapping.recoded(column, cell)).unwrap_or(cell)
}
