//! One run of counts in a file's own ages, which may be single, grouped or absent.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use demography::AgeGroup;
use demography::graduation::graduate_over;
use itertools::Itertools;

/// Where this many are to be expected, the odds of none are e⁻²⁰.
const MANY: f64 = 20.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct ByAge(BTreeMap<AgeGroup, f64>);

/// Ages that have no row.
pub(crate) struct Gap {
    pub(crate) ages: RangeInclusive<usize>,
    /// The count and the width of the group before them, and of the group after.
    beside: [Option<(f64, usize)>; 2],
}

impl Gap {
    pub(crate) fn is_at_an_end(&self) -> bool {
        self.beside.contains(&None)
    }

    /// Whether the ages on each side have so many that these must have some.
    pub(crate) fn is_no_chance(&self) -> bool {
        // Counts fall away at either end, so there only the next age is sure.
        let ages = if self.is_at_an_end() { 1 } else { self.ages.clone().count() };
        let mut beside = self.beside.into_iter().flatten();
        beside
            .all(|(count, width)| count >= MANY / 2.0 && count * ages as f64 >= MANY * width as f64)
    }
}

/// Whether age 0 lies on the same smooth curve as the other ages.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Infants {
    OnTheCurve,
    /// Its count is kept, and has no effect on the ages beside it, as for deaths.
    Apart,
}

impl ByAge {
    pub(crate) fn add(&mut self, ages: AgeGroup, count: f64) {
        *self.0.entry(ages).or_default() += count;
    }

    pub(crate) fn groups(&self) -> impl Iterator<Item = AgeGroup> {
        self.0.keys().copied()
    }

    /// The same without the open group.
    pub(crate) fn closed(&self) -> Self {
        Self(self.0.clone().into_iter().filter(|(ages, _)| ages.last().is_some()).collect())
    }

    /// The same with every group from the `open` age up as one.
    pub(crate) fn open_from(&self, open: usize) -> Self {
        let mut opened = Self::default();
        for (&ages, &count) in &self.0 {
            opened.add(
                AgeGroup::new(open, None).filter(|_| ages.first() >= open).unwrap_or(ages),
                count,
            );
        }
        opened
    }

    /// Two groups that share an age. Those from the `open` age up are added, so they may.
    pub(crate) fn overlap(&self, open: usize) -> Option<(AgeGroup, AgeGroup)> {
        let mut pairs = self.groups().tuple_windows();
        pairs.find(|(younger, older)| younger.first() < open && younger.contains(older.first()))
    }

    /// Each run of `ages` that no group has.
    pub(crate) fn gaps(&self, ages: RangeInclusive<usize>) -> Vec<Gap> {
        let (mut gaps, mut next, mut before) = (vec![], *ages.start(), None);
        for (group, count) in &self.0 {
            let last = group.last().unwrap_or(AgeGroup::OLDEST);
            let each = (*count, group.last().map_or(5, |last| last + 1 - group.first()));
            if group.first() > next && next <= *ages.end() {
                let ages = next..=(group.first() - 1).min(*ages.end());
                gaps.push(Gap { ages, beside: [before, Some(each)] });
            }
            (next, before) = (next.max(last + 1), Some(each));
        }
        gaps.extend(
            (next <= *ages.end()).then(|| Gap { ages: next..=*ages.end(), beside: [before, None] }),
        );
        gaps
    }

    /// The counts at single ages from 0, with a smooth rate among those `at_risk` if they are given.
    ///
    /// A group that is open at either end is spread as far as `span` reaches. If that is short of
    /// it, it stays at its first age, and has no effect on the ages beside it.
    pub(crate) fn single_ages(
        &self,
        span: RangeInclusive<usize>,
        at_risk: Option<&[f64]>,
        infants: Infants,
    ) -> Vec<f64> {
        let mut single = vec![0.0; AgeGroup::OLDEST + 1];
        let (mut groups, mut next) = (vec![], 0);
        for (group, &count) in &self.0 {
            let last =
                group.last().or(Some(*span.end()).filter(|&end| end >= group.first().max(1)));
            let first = match last {
                Some(last) if group.first() == 0 && last >= *span.start() => *span.start(),
                _ => group.first(),
            };
            match last.filter(|&last| first >= next && !(infants == Infants::Apart && last == 0)) {
                Some(last) => {
                    groups.extend([(first - next, 0.0), (last + 1 - first, count)]);
                    next = last + 1;
                }
                None => single[first] += count,
            }
        }
        let split = graduate_over(&groups, at_risk.unwrap_or(&[1.0; AgeGroup::OLDEST + 1]));
        single.iter_mut().zip(split).for_each(|(single, added)| *single += added);
        single
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(groups: &[(&str, f64)]) -> ByAge {
        ByAge(
            groups
                .iter()
                .map(|&(ages, count)| (AgeGroup::from_word(ages).unwrap(), count))
                .collect(),
        )
    }

    #[test]
    fn an_open_group_bends_nothing_beside_it() {
        let single = of(&[("0-1", 4.0), ("2-3", 4.0), ("4+", 1000.0)]).single_ages(
            0..=0,
            None,
            Infants::OnTheCurve,
        );
        assert_eq!(single[..6], [2.0, 2.0, 2.0, 2.0, 1000.0, 0.0]);
    }

    #[test]
    fn mothers_under_an_age_are_not_infants() {
        let single =
            of(&[("0-14", 5.0), ("15+", 2.0)]).single_ages(10..=16, None, Infants::OnTheCurve);
        assert!(
            single[..10] == [0.0; 10]
                && single[10..17].iter().all(|count| (count - 1.0).abs() < 1e-12)
        );
    }

    #[test]
    fn a_gap_among_many_is_no_chance() {
        let gaps = of(&[("1", 30.0), ("4-5", 80.0), ("30", 1.0)]).gaps(0..=31);
        let found = gaps.into_iter().map(|gap| (gap.is_no_chance(), gap.ages)).collect_vec();
        assert_eq!(found, [(true, 0..=0), (true, 2..=3), (false, 6..=29), (false, 31..=31)]);
    }
}
