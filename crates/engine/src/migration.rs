//! Migrants who are given in numbers: totals by source, times each source's profile.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::Array2;

use crate::lanes::{lanes, lanes_mut, padded, zip_lanes};
use crate::vectors::{ByAge, add_scaled};

/// A flow of migrants. The default has none.
#[derive(Default)]
pub struct Migration {
    /// By year and source.
    totals: Array2<f64>,
    /// By group and sex together, each source that sends them anyone.
    senders: Vec<Vec<Sender>>,
    /// The profiles, each from age 0 to the last that has anyone, in whole vectors.
    shares: Vec<f64>,
}

struct Sender {
    source: usize,
    weight: f64,
    profile: Profile,
}

/// A pattern by age that a [`Migration`] holds.
#[derive(Clone)]
pub struct Profile(Range<usize>);

impl Migration {
    /// These `totals` by year and source, which go to none of the `groups` until they are sent.
    pub fn new(totals: Array2<f64>, groups: usize) -> Self {
        Self { totals, senders: (0..2 * groups).map(|_| vec![]).collect(), shares: vec![] }
    }

    /// Keeps a pattern, which several groups and sources can then share.
    pub fn profile(&mut self, by_age: &[f64]) -> Profile {
        let (start, last) = (self.shares.len(), by_age.iter().rposition(|&share| share != 0.0));
        self.shares.extend(&by_age[..last.map_or(0, |last| last + 1)]);
        self.shares.resize(padded(self.shares.len()), 0.0);
        Profile(start..self.shares.len())
    }

    /// Gives one group and sex, each year, the `source`'s total times `weight` times `profile`.
    pub fn send(&mut self, source: usize, [group, sex]: [usize; 2], weight: f64, profile: Profile) {
        if weight != 0.0 && !profile.0.is_empty() {
            self.senders[2 * group + sex].push(Sender { source, weight, profile });
        }
    }

    /// The same migrants, when each group has become the one that `merged_into` names.
    pub(crate) fn merged(&self, merged_into: &[usize], groups: usize) -> Self {
        let mut sums = BTreeMap::<_, Vec<f64>>::new();
        for (member, senders) in self.senders.iter().enumerate() {
            for Sender { source, weight, profile } in senders {
                let shares = &self.shares[profile.0.clone()];
                let sum = sums.entry((merged_into[member / 2], member % 2, *source)).or_default();
                sum.resize(sum.len().max(shares.len()), 0.0);
                add_scaled(sum, *weight, shares);
            }
        }
        let mut merged = Self::new(self.totals.clone(), groups);
        for ((group, sex, source), by_age) in sums {
            let profile = merged.profile(&by_age);
            merged.send(source, [group, sex], 1.0, profile);
        }
        merged
    }

    /// Adds `factor` times a year's migrants of one group and sex to `by_age`.
    #[inline(always)]
    pub(crate) fn add(
        &self,
        year: usize,
        [group, sex]: [usize; 2],
        factor: f64,
        by_age: &mut [f64],
    ) {
        let Some(senders) = self.senders.get(2 * group + sex) else { return };
        let totals = self.totals.at([year]);
        for Sender { source, weight, profile } in senders {
            let total = factor * totals[*source] * weight;
            if total != 0.0 {
                zip_lanes!(lanes_mut(by_age), lanes(&self.shares[profile.0.clone()]))
                    .for_each(|(sum, &share)| *sum += total * share);
            }
        }
    }
}

/// Turns a year's migrants by age, at the start of `migrants`, into one step's by bin.
#[inline(always)]
pub(crate) fn divide_among_steps(migrants: &mut [f64], steps: usize) {
    if steps > 1 {
        for bin in (0..migrants.len()).rev() {
            migrants[bin] = migrants[bin / steps] / (steps * steps) as f64;
        }
    }
}
