//! What `add_up` sums over. The run always says, and warns if those rows count the same people.

use std::hash::BuildHasher;

use itertools::{Itertools, izip};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::sheet::{Sheet, as_text};
use super::spelling::may_be_total;
use super::sums::{self, Evidence};
use super::{name_key, word};
use crate::fault::{Warning, listed, quoted};
use crate::{Field, Table};

/// Words in the header of a column whose values are different times.
const TIMES: &str = "year yr time period date jahr année año anno år jaar tid";
/// A year of birth or of arrival does divide people into parts.
const EVENTS: &str = "birth born entry arrival immigration cohort";
/// Words in the header of a column whose values are different figures for the same people.
const VERSIONS: &str =
    "variant variante scenario series projection revision vintage version unit measure indicator";
/// Among so few values, one is unlikely to be the sum of others by chance.
const FEW_VALUES: usize = 12;
/// The code of a row whose file lacks a column.
const ABSENT: u32 = u32::MAX;

/// The rows of an input that are added up, from all its files.
#[derive(Default)]
pub(super) struct Summed {
    /// Each row's sum, numbered in the order that they appear.
    sum_of_row: Vec<u32>,
    sums: FxHashMap<u64, u32>,
    amounts: Vec<f64>,
    others: Vec<Other>,
}

/// A column that is not one of ours.
#[derive(Default)]
struct Other {
    header: String,
    /// Numbered in the order that they appear.
    values: FxHashMap<String, u32>,
    codes: Vec<u32>,
}

impl Summed {
    /// Takes a `table` that was made of these `rows` of the `sheet`.
    pub(super) fn add(&mut self, table: &Table, sheet: &Sheet, rows: &[usize]) {
        let Some(amounts) = table.fields.iter().find_map(Field::numbers) else { return };
        let mut keys = vec![0; rows.len()];
        for (levels, codes) in table.fields.iter().filter_map(Field::keys) {
            let hashes = levels
                .iter()
                .map(|level| FxBuildHasher.hash_one(name_key(&level.to_string())))
                .collect_vec();
            izip!(&mut keys, codes)
                .for_each(|(key, &code)| *key = mixed(*key, hashes[code as usize]));
        }
        for (header, values) in &sheet.others {
            let known = self.others.iter().position(|other| other.header == *header);
            let at = known.unwrap_or(self.others.len());
            if known.is_none() {
                self.others.push(Other { header: header.clone(), ..Other::default() });
            }
            let (other, (cells, codes)) = (&mut self.others[at], as_text(values));
            other.codes.resize(self.amounts.len(), ABSENT);
            let mut new_codes = vec![None; cells.len()];
            for code in rows.iter().map(|&row| codes[row] as usize) {
                let next = other.values.len() as u32;
                let new = || *other.values.entry(cells[code].clone()).or_insert(next);
                other.codes.push(*new_codes[code].get_or_insert_with(new));
            }
        }
        for key in keys {
            let next = self.sums.len() as u32;
            self.sum_of_row.push(*self.sums.entry(key).or_insert(next));
        }
        self.amounts.extend(amounts);
    }

    /// Tells the finished `table` what was summed.
    pub(super) fn report(mut self, table: &mut Table) {
        let Some(longest) = self.sum_of_row.iter().counts().into_values().max() else { return };
        self.others.iter_mut().for_each(|other| other.codes.resize(self.amounts.len(), ABSENT));
        let is_key =
            |other: &&Other| self.varies_in_a_sum(other) && !other.is_a_measurement(longest);
        let varying = self.others.iter().filter(is_key).collect_vec();
        table.warnings.extend(varying.iter().filter_map(|other| self.repetition(other)));

        let keys = self.needed(varying);
        table.warnings.extend(keys.iter().filter_map(|other| self.nesting(other)));
        let described = keys
            .iter()
            .map(|other| format!("{} ({})", other.header, listed(other.quoted_values())));
        table.remarks.push(match (longest, keys.len()) {
            (1, _) => "`add_up` found no rows to sum".into(),
            (_, 0) => format!("`add_up` summed up to {longest} rows for each key, which no other column tells apart"),
            (_, 1) => format!("`add_up` summed over the column {}", described.format("")),
            _ => format!("`add_up` summed over the columns {}", described.format(", ")),
        });
    }

    fn varies_in_a_sum(&self, other: &Other) -> bool {
        let mut firsts = vec![None; self.sums.len()];
        let mut rows = izip!(&self.sum_of_row, &other.codes).filter(|(_, code)| **code != ABSENT);
        rows.any(|(&sum, code)| *firsts[sum as usize].get_or_insert(code) != code)
    }

    /// The `columns` without those that tell no more rows apart, as a label beside its code does not.
    fn needed<'a>(&self, mut columns: Vec<&'a Other>) -> Vec<&'a Other> {
        let distinct = |columns: &[&Other]| {
            let hash = |(row, &sum): (usize, &u32)| {
                columns.iter().fold(sum.into(), |hash, other| mixed(hash, other.codes[row].into()))
            };
            self.sum_of_row.iter().enumerate().map(hash).collect::<FxHashSet<_>>().len()
        };
        let all = distinct(&columns);
        for at in (0..columns.len()).rev() {
            let removed = columns.remove(at);
            if distinct(&columns) < all {
                columns.insert(at, removed);
            }
        }
        columns
    }

    /// A warning if the values of the `other` column are different times, versions or directions.
    fn repetition(&self, other: &Other) -> Option<Warning> {
        let header = word(&other.header);
        let has = |words: &str| header.split('_').any(|part| words.split(' ').contains(part));
        let has_year = |value: &String| {
            let mut numbers = value.split(|c: char| !c.is_ascii_digit());
            numbers.any(|digits| digits.len() == 4 && ("1900".."2200").contains(&digits))
        };
        let has_values = |starts: [&str; 2]| {
            starts
                .iter()
                .all(|start| other.values.keys().any(|value| word(value).starts_with(start)))
        };
        let seem = if (has(TIMES) || other.values.keys().all(has_year)) && !has(EVENTS) {
            "years or dates"
        } else if has(VERSIONS) || has_values(["low", "high"]) || self.are_near_copies(other) {
            "variants of the same figures"
        } else if has_values(["immigra", "emigra"]) {
            "flows in opposite directions"
        } else {
            return None;
        };
        Some(Warning {
            what: format!(
                "`add_up` summed over the column {}, whose values seem to be {seem} ({})",
                other.header,
                listed(other.quoted_values())
            ),
            fix: "Unless their sum is meant, choose one with `keep`".into(),
        })
    }

    /// Whether the `other` column has three values or more, each with about the same total.
    fn are_near_copies(&self, other: &Other) -> bool {
        let rows =
            izip!(other.codes.iter().copied(), self.amounts.iter().map(|amount| amount.abs()));
        let totals = rows.into_grouping_map().sum();
        let ends = totals.values().minmax().into_option();
        (3..=FEW_VALUES).contains(&totals.len())
            && ends.is_some_and(|(least, most)| *most < 1.1 * least)
    }

    /// A warning if some values of the `other` column are totals of the rest.
    fn nesting(&self, other: &Other) -> Option<Warning> {
        let (values, cells) = (other.sorted_values(), self.sums.len());
        let mut people =
            vec![0.0; Some(values.len() * cells).filter(|&size| size <= 8 * self.amounts.len())?];
        for (&code, &sum, amount) in izip!(&other.codes, &self.sum_of_row, &self.amounts) {
            if code != ABSENT {
                people[code as usize * cells + sum as usize] += amount.abs();
            }
        }
        let counts = values.iter().map(|(_, code)| &people[code * cells..][..cells]).collect_vec();
        let evidence = if values.len() <= FEW_VALUES { Evidence::Any } else { Evidence::Strong };
        let listed_at = values.iter().map(|(_, code)| *code).collect_vec();
        let mut totals = sums::totals(&counts, &listed_at, evidence);
        // Parts that overlap have more people than their total, but none of them alone has.
        let sizes = counts.iter().map(|counts| counts.iter().sum::<f64>());
        totals
            .extend(sizes.position_max_by(f64::total_cmp).filter(|&at| may_be_total(values[at].0)));
        (!totals.is_empty()).then(|| Warning {
            what: format!(
                "`add_up` summed over the column {}, which seems to have totals of its other values ({}), so people count twice",
                other.header,
                listed(totals.iter().unique().map(|&at| quoted(values[at].0)))
            ),
            fix: "Skip the totals with `drop`, or choose one level with `keep`".into(),
        })
    }
}

fn mixed(hash: u64, more: u64) -> u64 {
    FxBuildHasher.hash_one((hash, more))
}

impl Other {
    /// Each value and its code.
    fn sorted_values(&self) -> Vec<(&str, usize)> {
        self.values.iter().map(|(value, &code)| (value.as_str(), code as usize)).sorted().collect()
    }

    fn quoted_values(&self) -> impl Iterator<Item = String> {
        self.sorted_values().into_iter().map(|(value, _)| quoted(value))
    }

    /// Whether it is another column of figures: it has too many numbers for a key of sums this `long`.
    fn is_a_measurement(&self, long: usize) -> bool {
        let numbers = self.values.keys().filter(|value| value.starts_with(char::is_numeric));
        numbers.count() > 2 * long
    }
}
