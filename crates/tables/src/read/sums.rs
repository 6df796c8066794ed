//! Finds the members of a set, such as areas, whose counts are the sums of other members'.
//!
//! A member is a vector of counts, say by sex and age. Sums are proposed from runs of
//! neighbours, by least squares and from whole levels, and each proposal is checked cell by cell.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::least_squares;

/// With fewer cells than this, a sum can match by chance.
const FEWEST_CELLS: usize = 6;
/// Sums of fewer people than this can match by chance too.
const FEWEST_PEOPLE: f64 = 100.0;
/// The relative error of floating-point sums.
const EXACT: f64 = 1e-9;
/// Sums that are not proven count only if their parts hold this share of the people.
const MOST: f64 = 0.9;
/// The search of runs tries as many of the largest members as this many steps allow.
const MOST_STEPS: usize = 20_000_000;

/// A member that is the sum of others.
struct Sum {
    whole: usize,
    parts: Vec<usize>,
    /// Whether chance is ruled out: it is exact, and the parts are not multiples of one pattern.
    is_proven: bool,
}

struct Members<'a> {
    counts: &'a [&'a [f64]],
    sizes: Vec<f64>,
    /// The power of ten to which the counts are rounded, or 0.
    rounding: f64,
    /// The members that have people, from the smallest up.
    by_size: Vec<usize>,
}

/// How sure a sum must be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Evidence {
    /// Chance must be ruled out, as it must among many areas.
    Strong,
    /// A match to within rounding will do, as it does among a few categories.
    Any,
}

/// The members that are sums of others, the largest first. `listed` gives each one's place in its file.
pub(super) fn totals(counts: &[&[f64]], listed: &[usize], evidence: Evidence) -> Vec<usize> {
    let members = Members::new(counts);
    if members.by_size.len() < 3 {
        return vec![];
    }
    let mut wholes = BTreeSet::from_iter(members.largest_against_rest());
    if counts[0].len() >= FEWEST_CELLS {
        let sorted = members.by_size.iter().copied().sorted().collect_vec();
        let as_listed = sorted.iter().copied().sorted_by_key(|&member| listed[member]).collect();
        let searches = [sorted, as_listed].into_iter().dedup().map(|order| members.runs(order));
        for found in searches.chain([members.combinations()]) {
            let all_count = evidence == Evidence::Any || members.are_mostly_in(&found);
            wholes
                .extend(found.iter().filter(|sum| sum.is_proven || all_count).map(|sum| sum.whole));
        }
        wholes.extend(members.highest_level());
    }
    members.by_size.iter().copied().rev().filter(|member| wholes.contains(member)).collect()
}

impl<'a> Members<'a> {
    fn new(counts: &'a [&'a [f64]]) -> Self {
        let sizes = counts.iter().map(|cells| cells.iter().sum::<f64>()).collect_vec();
        let divides = |unit: &f64| {
            let is_multiple = |count: &f64| (count / unit - (count / unit).round()).abs() < 1e-6;
            counts.iter().copied().flatten().all(is_multiple)
        };
        let rounding = [1e3, 1e2, 10.0, 1.0, 0.1, 0.01, 0.001].into_iter().find(divides);
        let by_size = (0..counts.len()).filter(|&member| sizes[member] > 0.0);
        let by_size = by_size.sorted_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).collect();
        Self { counts, sizes, rounding: rounding.unwrap_or_default(), by_size }
    }

    /// How far rounding can move the sum of so many `terms`: five standard deviations, and the
    /// bias of rounding halves up.
    fn tolerance(&self, terms: usize) -> f64 {
        self.rounding * (1.5 * (terms as f64).sqrt() + 0.05 * terms as f64)
    }

    /// The share of `whole`'s people by which its cells differ from the `parts`, scaled to its size.
    fn difference_in_shape(&self, whole: usize, parts: &[usize]) -> f64 {
        let scale = self.sizes[whole] / parts.iter().map(|&part| self.sizes[part]).sum::<f64>();
        let gaps = self.gaps(whole, parts, scale);
        gaps.sum::<f64>() / self.sizes[whole]
    }

    /// By cell, the distance from `whole` to the sum of the `parts` times `scale`.
    fn gaps(&self, whole: usize, parts: &[usize], scale: f64) -> impl Iterator<Item = f64> {
        self.counts[whole].iter().enumerate().map(move |(cell, count)| {
            (count - scale * parts.iter().map(|&part| self.counts[part][cell]).sum::<f64>()).abs()
        })
    }

    /// The sum, if `whole` is that of the `parts` in every cell, to within rounding.
    fn checked(&self, whole: usize, parts: &[usize]) -> Option<Sum> {
        let size = self.sizes[whole];
        let tolerance = self.tolerance(parts.len() + 1) + EXACT * size;
        let gaps = self.gaps(whole, parts, 1.0).map(|gap| (gap <= tolerance).then_some(gap));
        let gap = gaps.sum::<Option<f64>>()? / size;
        (gap < 0.01 && size >= FEWEST_PEOPLE).then(|| Sum {
            whole,
            parts: parts.into(),
            is_proven: gap < EXACT && self.are_distinctive(whole, parts),
        })
    }

    /// Whether `whole` and its `parts` differ enough in shape that an exact match is no accident.
    fn are_distinctive(&self, whole: usize, parts: &[usize]) -> bool {
        // Rounding errors alone can cancel between two parts, or by chance among many members.
        let rounding_counts = parts.len() > 2 && self.by_size.len() <= 100;
        let rounding = if rounding_counts { 0.0 } else { self.rounding };
        parts.iter().any(|&part| {
            let from_rounding = 2.0 * rounding * self.counts[part].len() as f64 / self.sizes[part];
            self.difference_in_shape(whole, &[part]) > from_rounding + 1e3 * EXACT
        })
    }

    /// Whether the parts of these `sums` hold most of the people who are not in a total.
    fn are_mostly_in(&self, sums: &[Sum]) -> bool {
        let wholes: BTreeSet<_> = sums.iter().map(|sum| sum.whole).collect();
        let parts: BTreeSet<_> = sums.iter().flat_map(|sum| &sum.parts).collect();
        let others = self.by_size.iter().filter(|member| !wholes.contains(member));
        let size = |member: &usize| self.sizes[*member];
        let inside: f64 = others.clone().filter(|member| parts.contains(member)).map(size).sum();
        inside >= MOST * others.map(size).sum::<f64>()
    }

    /// The largest member, if the rest are one or more complete levels below it.
    fn largest_against_rest(&self) -> Option<usize> {
        let (&whole, rest) = self.by_size.split_last()?;
        let levels = rest.iter().map(|&part| self.sizes[part]).sum::<f64>() / self.sizes[whole];
        let (miss, gap) = ((levels - levels.round()).abs(), self.difference_in_shape(whole, rest));
        // One part may be left out, but then no cell of the others is larger than the total's.
        let holds_the_rest = || {
            let in_rest =
                |cell: usize| rest.iter().map(|&part| self.counts[part][cell]).sum::<f64>();
            let mut cells = self.counts[whole].iter().enumerate();
            rest.len() >= 8
                && cells.len() >= FEWEST_CELLS
                && cells.all(|(cell, &count)| in_rest(cell) <= count)
        };
        let is_total = match levels.round() {
            0.0 => false,
            // The parts may be in other age groups, or lack some suppressed cells.
            1.0 => miss < EXACT || (miss < 0.001 && gap < 0.03) || (miss < 0.1 && holds_the_rest()),
            _ => {
                miss < 0.001 && 100.0 * gap.max(EXACT) < self.difference_in_shape(whole, &rest[..1])
            }
        };
        is_total.then_some(whole)
    }

    /// The sums of members that stand together in `order`. Each total then stands for its parts.
    fn runs(&self, mut order: Vec<usize>) -> Vec<Sum> {
        let (mut sums, cells) = (vec![], self.counts[0].len());
        // An area with one part repeats it, and only one of the two is a part of the next level.
        let (smallest, largest) = (self.by_size[0], self.by_size[self.by_size.len() - 1]);
        if self.difference_in_shape(largest, &[smallest]) > 1e3 * EXACT {
            order.dedup_by(|a, b| self.counts[*a] == self.counts[*b]);
        }
        let passed_over = order.len().saturating_sub(MOST_STEPS / order.len());
        for &whole in self.by_size.iter().skip(passed_over) {
            let size = self.sizes[whole];
            let smaller =
                order.iter().copied().filter(|&part| self.sizes[part] < size).collect_vec();
            let tolerance = self.tolerance(cells * smaller.len()).min(0.001 * size) + EXACT * size;
            let (mut start, mut people) = (0, 0.0);
            let found = smaller.iter().enumerate().find_map(|(end, &part)| {
                people += self.sizes[part];
                while people > size + tolerance {
                    people -= self.sizes[smaller[start]];
                    start += 1;
                }
                let is_near = people >= size - tolerance && start < end;
                is_near.then(|| self.checked(whole, &smaller[start..=end])).flatten()
            });
            if let Some(sum) = found {
                let parts: BTreeSet<_> = sum.parts.iter().collect();
                order.retain(|member| !parts.contains(member));
                sums.push(sum);
            }
        }
        sums
    }

    /// The sums of members in any order, from the largest total down. It finds those with few
    /// parts for the number of cells.
    fn combinations(&self) -> Vec<Sum> {
        const MOST_FAILURES: usize = 6;
        const MOST_PARTS: usize = 1000;
        let (mut sums, mut failures) = (vec![], 0);
        for (smaller, &whole) in self.by_size.iter().enumerate().rev() {
            let pool = &self.by_size[smaller.saturating_sub(MOST_PARTS)..smaller];
            let parts = self.parts_of(self.counts[whole], pool);
            match self.checked(whole, &parts).filter(|_| parts.len() > 1) {
                Some(sum) => sums.push(sum),
                None if failures == MOST_FAILURES => break,
                None => failures += 1,
            }
        }
        sums
    }

    /// The highest of two or three complete levels, however many members the lower ones have. Its
    /// members add up to a half or a third of everyone.
    fn highest_level(&self) -> Vec<usize> {
        let (members, cells) = (self.by_size.len(), self.counts[0].len());
        let largest = &self.by_size[members - (members / 2).min(cells - 2)..];
        let in_cell = |cell: usize, among: &[usize]| -> f64 {
            among.iter().map(|&member| self.counts[member][cell]).sum()
        };
        let everyone = (0..cells).map(|cell| in_cell(cell, &self.by_size)).collect_vec();
        let level = [2.0, 3.0].into_iter().find_map(|levels| {
            let share = everyone.iter().map(|count| count / levels).collect_vec();
            let level = self.parts_of(&share, largest);
            let gaps = (0..cells).map(|cell| (share[cell] - in_cell(cell, &level)).abs());
            let gap = gaps.sum::<f64>() / share.iter().sum::<f64>();
            // The match must be far closer than the members are to each other.
            let [first, second, ..] = level[..] else { return None };
            (100.0 * gap.max(EXACT) < self.difference_in_shape(first, &[second])).then_some(level)
        });
        level.unwrap_or_default()
    }

    /// The members of the `pool` whose sum may be the `target`.
    fn parts_of(&self, target: &[f64], pool: &[usize]) -> Vec<usize> {
        let vectors = pool.iter().map(|&member| self.counts[member]).collect_vec();
        let weights = least_squares::nonnegative(&vectors, target).into_iter();
        weights.filter(|&(_, weight)| weight > 0.5).map(|(at, _)| pool[at]).collect()
    }
}

#[cfg(test)]
mod tests {
    use itertools::izip;

    use super::*;

    /// Made-up districts, each with its own size and uneven ages.
    fn districts(count: usize) -> Vec<Vec<f64>> {
        let mut state = 1_u64;
        let mut next = move |below: u64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            ((state >> 33) % below) as f64
        };
        let district = |_| {
            let size = 500.0 + next(2000);
            (0..36).map(|_| size + next(300)).collect()
        };
        (0..count).map(district).collect()
    }

    fn sum<'a>(parts: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
        parts.fold(vec![0.0; 36], |sum, part| izip!(sum, part).map(|(a, b)| a + b).collect())
    }

    fn found(members: &[Vec<f64>]) -> Vec<usize> {
        let counts = members.iter().map(Vec::as_slice).collect_vec();
        totals(&counts, &Vec::from_iter(0..members.len()), Evidence::Strong)
            .into_iter()
            .sorted()
            .collect()
    }

    #[test]
    fn totals_are_found_at_every_level_even_if_rounded() {
        let districts = districts(300);
        let mut members = vec![sum(districts.iter())];
        for region in districts.chunks(100) {
            members.extend([sum(region.iter())].into_iter().chain(region.to_vec()));
        }
        assert_eq!(found(&members), [0, 1, 102, 203]);
        members.iter_mut().flatten().for_each(|count| *count = (*count / 10.0).round() * 10.0);
        assert_eq!(found(&members), [0, 1, 102, 203]);
    }

    #[test]
    fn a_total_is_found_among_parts_that_are_not_together() {
        let mut members = districts(40);
        members.push(sum(members.iter().step_by(4)));
        assert_eq!(found(&members), [40]);

        let mut members = districts(400);
        let regions = [0, 1, 2, 3].map(|first| sum(members.iter().skip(first).step_by(4)));
        members.extend(regions);
        assert_eq!(found(&members), [400, 401, 402, 403]);

        let mut members = districts(40);
        members[7] = sum(members.iter());
        assert_eq!(found(&members), [7]);

        let mut members = districts(300);
        let [odd, even] = [0, 1].map(|first| sum(members.iter().skip(first).step_by(2)));
        members.extend([sum(members.iter()), odd, even]);
        assert!(found(&members).contains(&300));
    }

    #[test]
    fn separate_members_are_no_totals_even_if_proportional() {
        assert!(found(&districts(3000)).is_empty());
        let pattern = &districts(1)[0];
        for count in [4, 5, 7, 50, 400] {
            let scaled = |factor: usize| pattern.iter().map(|cell| cell * factor as f64).collect();
            let mut members: Vec<Vec<_>> = (1..=count).map(scaled).collect();
            assert!(found(&members).is_empty(), "{count}");
            members.iter_mut().flatten().for_each(|cell| *cell = (*cell / 41.0).floor());
            assert!(found(&members).is_empty(), "{count}, rounded");
        }
    }
}
