//! Which surveys a person file holds: its years, its states, and a sample of its households.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};
use tables::raw::Coverage;
use tables::{Faults, Result};

use super::record::{Identity, whole_number};

/// How many households of a year and state are remembered: those with the least hashes, so that
/// two files remember the same ones.
const SAMPLE: usize = 512;
/// `ADJINC` brings incomes to the prices of a file's last year. It has been at most 1.043 in a
/// file of one year, and at least 1.056 in the first year of a file of five.
const MOST_IN_ONE_YEAR: f64 = 1.05;

const LAST_OF_THREE_YEARS: i16 = 2013;

#[derive(Default)]
pub(super) struct Surveys {
    /// By year and state.
    samples: FxHashMap<(i16, Option<u32>), Sample>,
    /// The `ADJINC` of each year, and whether the records themselves give that year.
    income_factors: BTreeMap<i16, (Option<f64>, bool)>,
}

struct Sample {
    /// By the hash of the serial number: each member's number, and the hash of their line.
    households: BTreeMap<u64, Vec<(u32, u64)>>,
    greatest: u64,
}

impl Surveys {
    #[inline]
    pub(super) fn add(
        &mut self,
        year: i16,
        record: &Identity<'_>,
    ) -> std::result::Result<(), String> {
        let sample = self.samples.entry((year, record.state)).or_insert_with(|| {
            let factor =
                record.income_factor.and_then(|text| str::from_utf8(text).ok()?.parse().ok());
            let factor =
                factor.map(|written: f64| if written > 1e3 { written / 1e6 } else { written });
            self.income_factors.insert(year, (factor, record.has_own_year));
            Sample { households: BTreeMap::new(), greatest: u64::MAX }
        });
        // Some programs drop a number's leading zeros.
        let zeros = record.serial.iter().take_while(|&&digit| digit == b'0').count();
        let hash = FxBuildHasher.hash_one(&record.serial[zeros..]);
        if hash > sample.greatest {
            return Ok(());
        }
        let lines = sample.households.entry(hash).or_default();
        if let Some((number, line)) = record.person.filter(|_| lines.len() < SAMPLE) {
            let member = (whole_number(number).unwrap_or_default(), FxBuildHasher.hash_one(line));
            if lines.contains(&member) {
                return Err("the record repeats an earlier one, and would count twice. Keep each person once".into());
            }
            lines.push(member);
        }
        if sample.households.len() > SAMPLE {
            sample.greatest = sample.households.pop_last().map_or(u64::MAX, |last| last.0 - 1);
        }
        Ok(())
    }

    /// What it covers of each year and state: as a whole, and down to its people.
    pub(super) fn coverage(&self, file: &str) -> impl Iterator<Item = (Coverage, Coverage)> {
        self.samples.iter().sorted_by_key(|&(key, _)| key).map(move |(&(year, state), sample)| {
            let whole = Coverage::of(file).within("year", [year]);
            let whole =
                state.into_iter().fold(whole, |coverage, state| coverage.within("state", [state]));
            let mut by_people =
                whole.clone().identified("households", sample.households.keys().copied());
            let members = sample.households.iter().flat_map(|(household, members)| {
                members.iter().map(move |member| FxBuildHasher.hash_one((household, member.0)))
            });
            if members.clone().next().is_some() {
                by_people = by_people.identified("members", members);
            }
            (whole, by_people)
        })
    }

    /// Whether any record gives its own year, and another than `year`.
    pub(super) fn has_year_other_than(&self, year: i32) -> bool {
        self.income_factors
            .iter()
            .any(|(&of_year, (_, is_given))| *is_given && i32::from(of_year) != year)
    }

    /// The `ADJINC`, in millionths, of records that do not give their year.
    pub(super) fn undated(&self) -> BTreeSet<u64> {
        let undated = self.income_factors.values().filter(|(_, is_given)| !is_given);
        undated.filter_map(|&(factor, _)| Some((factor? * 1e6).round() as u64)).collect()
    }

    /// How many years' records share one year's weights.
    pub(super) fn years_pooled(&self, file: &str) -> Result<u8> {
        let years = self.income_factors.keys().copied().collect_vec();
        let are_consecutive = years.iter().tuple_windows().all(|(year, next)| year + 1 == *next);
        let factors: Option<Vec<_>> =
            self.income_factors.values().map(|&(factor, _)| factor).collect();
        let spans_years = factors.map(|all| all.iter().any(|&factor| factor > MOST_IN_ONE_YEAR));
        let is_sure = |factors: &BTreeMap<_, (Option<f64>, bool)>| {
            // Prices rise, so the factors of one file fall year by year.
            !factors
                .values()
                .map(|&(factor, _)| factor)
                .tuple_windows()
                .all(|(first, next)| first >= next)
        };
        match (years.len(), are_consecutive, spans_years) {
            (3, true, Some(true)) if years[2] <= LAST_OF_THREE_YEARS => Ok(3),
            (5, true, Some(true)) => Ok(5),
            (5 | 3, true, Some(false)) if is_sure(&self.income_factors) => Ok(1),
            (5 | 3, true, _) | (_, _, Some(true)) => Err(Faults::at(
                file,
                format_args!(
                    "it has records of {}, and may be of a file of three or five years, whose weights make \
                 one year's people only all together. Set `years_per_file` to 5 or 3, or to 1 if it stacks files of one year",
                    years.iter().join(", ")
                ),
            )),
            _ => Ok(1),
        }
    }
}
