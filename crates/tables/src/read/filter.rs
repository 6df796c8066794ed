//! What one entry under `keep` or `drop` makes of its column's cells.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::RangeInclusive;

use itertools::Itertools;

use super::ages::Ages;
use super::mapping::same;
use super::sheet::as_text;
use super::{Mapping, parse_age_group, periods, word};
use crate::fault::quoted;
use crate::table::Values;

pub(super) struct Filter<'a> {
    keeps: bool,
    header: &'a str,
    ranges: Vec<RangeInclusive<f64>>,
    /// The distinct cells, with each one's verdict, and each row's position among them.
    cells: Vec<String>,
    verdicts: Vec<Verdict>,
    codes: Cow<'a, [u32]>,
}

#[derive(Clone, Copy)]
enum Verdict {
    Chosen,
    NotChosen,
    /// A range reaches it, but it may be a total of other rows, or be only partly in the range.
    Reached(Group),
}

/// The ages or years of a cell that is not a plain number.
#[derive(Clone, Copy)]
struct Group {
    first: i32,
    last: Option<i32>,
}

impl Group {
    /// An open group counts as its first age.
    fn members(self) -> impl Iterator<Item = f64> {
        (self.first..=self.last.unwrap_or(self.first)).map(f64::from)
    }

    fn holds(self, number: f64) -> bool {
        (self.first.into()..=self.last.map_or(f64::MAX, f64::from)).contains(&number)
    }
}

impl<'a> Filter<'a> {
    pub(super) fn all(columns: &'a HashMap<String, Values>, mapping: &'a Mapping) -> Vec<Self> {
        let keep = mapping.keep.iter().map(|entry| (true, entry));
        let entries = keep.chain(mapping.drop.iter().map(|entry| (false, entry)));
        let filters = entries.filter_map(|(keeps, (header, choice))| {
            let (cells, codes) = as_text(columns.get(&word(header))?);
            let options = choice.options().collect_vec();
            let (ranges, verdicts) = (ranges(&options), verdicts(&options, &cells));
            Some(Self { keeps, header, ranges, cells, verdicts, codes })
        });
        filters.collect()
    }

    fn setting(&self) -> &'static str {
        if self.keeps { "keep" } else { "drop" }
    }

    /// Leaves out the rows that it refuses. Those of a group that is not yet settled stay.
    pub(super) fn apply(&self, kept: &mut [bool]) {
        for (kept, &code) in kept.iter_mut().zip(&*self.codes) {
            *kept &= match self.verdicts[code as usize] {
                Verdict::Chosen => self.keeps,
                Verdict::NotChosen => !self.keeps,
                Verdict::Reached(_) => true,
            };
        }
    }

    /// Chooses the groups that lie wholly in its ranges, but for totals of single ages or years
    /// among the `kept` rows. The remark names those totals.
    pub(super) fn settle_groups(&mut self, kept: &[bool]) -> Option<String> {
        self.verdicts.iter().find(|verdict| matches!(verdict, Verdict::Reached(_)))?;
        let used = self.rows(kept).map(|(_, code)| code).unique().collect_vec();
        let singles = used.iter().filter_map(|&code| number(&self.cells[code])).collect_vec();
        let mut totals = vec![];
        for code in used {
            let Verdict::Reached(group) = self.verdicts[code] else { continue };
            if singles.iter().any(|&single| group.holds(single)) {
                self.verdicts[code] = Verdict::NotChosen;
                totals.push(quoted(&self.cells[code]));
            } else if group.members().all(|member| is_in(&self.ranges, member)) {
                self.verdicts[code] = Verdict::Chosen;
            }
        }
        let (setting, header) = (self.setting(), self.header);
        (!totals.is_empty()).then(|| {
            let totals = totals.iter().sorted().join(", ");
            format!("`{setting}` passed over totals of other rows in column {header}: {totals}")
        })
    }

    /// The `kept` rows whose group is only partly in its ranges, each with the problem and mend.
    pub(super) fn cuts(&self, kept: &[bool]) -> impl Iterator<Item = (usize, String)> {
        self.rows(kept).filter_map(|(row, code)| {
            let Verdict::Reached(Group { first, last }) = self.verdicts[code] else { return None };
            let (setting, header, cell) = (self.setting(), self.header, quoted(&self.cells[code]));
            let problem = format!(
                "column {header}: the range under `{setting}` takes only part of {cell}, which is \
                 {first} to {}. End the range between two groups, or list the groups",
                last?
            );
            Some((row, problem))
        })
    }

    /// Each of the `kept` rows, with the position of its cell.
    fn rows(&self, kept: &[bool]) -> impl Iterator<Item = (usize, usize)> {
        kept.iter().positions(|&kept| kept).map(|row| (row, self.codes[row] as usize))
    }
}

/// Whether a value or range takes any of the `cells`, in whole or in part.
pub(super) fn reaches(option: &str, cells: &[String]) -> bool {
    verdicts(&[option], cells).iter().any(|verdict| !matches!(verdict, Verdict::NotChosen))
}

fn verdicts(options: &[&str], cells: &[String]) -> Vec<Verdict> {
    let ranges = ranges(options);
    let groups = if ranges.is_empty() { vec![None; cells.len()] } else { groups(cells) };
    let verdict = |(cell, group): (&String, Option<Group>)| match group {
        _ if options.iter().any(|option| same(option, cell)) => Verdict::Chosen,
        _ if number(cell).is_some_and(|number| is_in(&ranges, number)) => Verdict::Chosen,
        Some(group) if group.members().any(|own| is_in(&ranges, own)) => Verdict::Reached(group),
        _ => Verdict::NotChosen,
    };
    cells.iter().zip(groups).map(verdict).collect()
}

/// The group that each of the `cells` is, read among the others as it would be in a key.
fn groups(cells: &[String]) -> Vec<Option<Group>> {
    let (ages, mut spelled) = (Ages::of(cells.iter().map(String::as_str)), cells.to_vec());
    // Periods that are written in two ways stay as they are: those that are kept may agree.
    periods::respell(spelled.iter_mut()).ok();
    let group = |(cell, spelled): (&String, String)| {
        let years = periods::years_of(&spelled).or_else(|| Some([spelled.parse().ok()?; 2]));
        let period = years.map(|[first, last]| Group { first, last: Some(last) });
        let ages = || parse_age_group(&ages.spelling(cell));
        let age = |own: usize| own as i32;
        period
            .or_else(|| {
                ages().map(|own| Group { first: age(own.first()), last: own.last().map(age) })
            })
            .filter(|_| number(cell).is_none())
    };
    cells.iter().zip(spelled).map(group).collect()
}

/// The number in a cell like `7` or `85+`.
fn number(cell: &str) -> Option<f64> {
    cell.trim_end_matches('+').parse().ok()
}

fn ranges(options: &[&str]) -> Vec<RangeInclusive<f64>> {
    options.iter().copied().filter_map(range).collect()
}

fn range(option: &str) -> Option<RangeInclusive<f64>> {
    let (low, high) = option.split_once("..")?;
    let end = |text: &str, open: f64| if text.is_empty() { Some(open) } else { text.parse().ok() };
    Some(end(low, f64::MIN)?..=end(high, f64::MAX)?)
}

fn is_in(ranges: &[RangeInclusive<f64>], number: f64) -> bool {
    ranges.iter().any(|range| range.contains(&number))
}
