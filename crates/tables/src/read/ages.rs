//! What an age means, which can depend on the other ages in its column.

use std::collections::{BTreeMap, BTreeSet};

use demography::AgeGroup;
use itertools::Itertools;

use super::parse_age_group;

/// Fewer ages than this show no pattern.
const FEWEST_GROUPS: usize = 4;
/// A last group that starts at this age or later is open. One that starts earlier is of mothers.
const OLD: usize = 60;

/// Whether `cell` is Eurostat's code for all the ages above those listed.
pub(super) fn is_open_code(cell: &str) -> bool {
    cell.eq_ignore_ascii_case("Y_OPEN")
}

/// The meaning of each cell that is an age.
#[derive(Clone)]
pub(super) struct Ages(BTreeMap<String, AgeGroup>);

impl Ages {
    pub(super) fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let (mut ages, mut dashed) = (Self(BTreeMap::new()), vec![]);
        let mut open_code = None;
        for cell in cells.unique() {
            open_code = open_code.or(is_open_code(cell).then_some(cell));
            let undashed = cell.strip_suffix(['-', '–']).and_then(parse_age_group);
            dashed.extend(undashed.map(|_| cell));
            ages.0.extend(undashed.or_else(|| parse_age_group(cell)).map(|age| (cell.into(), age)));
        }
        ages.open_dashed_ends(&dashed);
        ages.drop_shared_ends();
        ages.0.extend(open_code.map(String::from).zip(ages.all_above()));
        ages
    }

    /// The open group that follows every age, unless one of them is open.
    fn all_above(&self) -> Option<AgeGroup> {
        let lasts: Vec<_> = self.0.values().map(|age| age.last()).collect::<Option<_>>()?;
        AgeGroup::new(lasts.into_iter().max()? + 1, None)
    }

    /// The `kept` cells, read among their `neighbours`. If all are the first ages of groups, the
    /// neighbours stay, to be regrouped with them.
    pub(super) fn among(kept: &[&str], neighbours: &[String]) -> Self {
        let mut ages = Self::of(kept.iter().copied().chain(neighbours.iter().map(String::as_str)));
        let are_groups = || ages.are_first_ages() && ages.clone().regroup().is_some();
        if !neighbours.is_empty() && !are_groups() {
            ages.narrow(kept);
            // An odd neighbour may have hidden the pattern.
            ages.drop_shared_ends();
        }
        ages
    }

    /// Forgets all but the `kept` cells.
    pub(super) fn narrow(&mut self, kept: &[&str]) {
        let kept: BTreeSet<_> = kept.iter().copied().collect();
        self.0.retain(|cell, _| kept.contains(cell.as_str()));
    }

    fn distinct(&self) -> Vec<AgeGroup> {
        self.0.values().copied().sorted().dedup().collect()
    }

    fn change(&mut self, new: impl Fn(AgeGroup) -> Option<AgeGroup>) {
        self.0.values_mut().for_each(|age| *age = new(*age).unwrap_or(*age));
    }

    /// `12-` is "and under" at the young end, and `85-` "and over" at the old one. Where ages
    /// between have the dash too, each starts a group.
    fn open_dashed_ends(&mut self, dashed: &[&str]) {
        let firsts = self.0.values().map(|age| age.first());
        let (youngest, oldest) = firsts.minmax().into_option().unwrap_or_default();
        let all_start_groups = dashed.len() >= FEWEST_GROUPS;
        for &cell in dashed {
            let open = match self.0[cell].first() {
                age if age == oldest && age > youngest => AgeGroup::new(age, None),
                _ if all_start_groups => continue,
                age if age == youngest && age < oldest => AgeGroup::new(0, Some(age)),
                _ => None,
            };
            self.0.remove(cell);
            self.0.extend(open.map(|open| (cell.into(), open)));
        }
    }

    /// A life table's `0-1`, `1-2` run from one birthday to another, so each lacks its last age.
    fn drop_shared_ends(&mut self) {
        let ages = self.distinct();
        let shares_end = |(age, next): (&AgeGroup, &AgeGroup)| {
            age.last() == Some(next.first()) && age.first() < next.first()
        };
        let sharing = ages.iter().tuple_windows().map(shares_end).collect_vec();
        let all = sharing.len() > 1 && !sharing.contains(&false);
        let infants = AgeGroup::new(0, Some(1)).filter(|_| sharing.first() == Some(&true));
        self.change(|age| {
            let last = age.last().filter(|_| all || Some(age) == infants)?;
            AgeGroup::new(age.first(), Some(last.checked_sub(1)?))
        });
    }

    /// Whether the ages skip, as 0, 1, 5, 10 do, so that each must be the first of a group.
    pub(super) fn are_first_ages(&self) -> bool {
        let ages = self.distinct();
        let Some((last, closed)) = ages.split_last() else { return false };
        let is_single = |age: &AgeGroup| age.last() == Some(age.first());
        let skips = |(age, next): (&AgeGroup, &AgeGroup)| {
            age.first() == 0 || next.first() > age.first() + 1
        };
        let spans_life = ages[0].first() == 0 && last.first() >= OLD;
        (ages.len() >= FEWEST_GROUPS || (spans_life && ages.len() > 2))
            && closed.iter().all(is_single)
            && (is_single(last) || last.last().is_none())
            && ages.iter().tuple_windows().all(skips)
            && 2 * ages.iter().filter(|age| age.first() % 5 == 0).count() > ages.len()
    }

    /// Takes each age for the first of a group, and lists the groups. They must be of one width, or
    /// of a few that grow with age; otherwise a wide group could be two, of which one has no row.
    pub(super) fn regroup(&mut self) -> Option<String> {
        let ages = self.distinct();
        let steps = ages.iter().map(|age| age.first()).tuple_windows();
        let widths = steps
            .filter(|step| ![(0, 1), (1, 5), (0, 5)].contains(step))
            .map(|(age, next)| next - age);
        let runs = widths.dedup_with_count().collect_vec();
        if !runs.iter().all(|run| run.0 > 1) || !runs.is_sorted_by_key(|run| run.1) {
            return None;
        }
        let (last, width) = (ages.last()?.last(), runs.last()?.1);
        let end = last.filter(|&age| age < OLD).map(|age| age + width - 1);
        self.change(|age| {
            let next = ages.iter().find(|next| next.first() > age.first());
            AgeGroup::new(age.first(), next.map_or(end, |next| Some(next.first() - 1)))
        });
        Some(self.distinct().iter().join(", "))
    }

    /// Whether any closed group has several ages, other than a youngest that is `open_below`.
    pub(super) fn are_groups(&self, open_below: bool) -> bool {
        let is_wide = |age: &AgeGroup| age.last().is_some_and(|last| last > age.first());
        self.0.values().any(|age| is_wide(age) && !(open_below && age.first() == 0))
    }

    /// Takes "12 and under" for age 12.
    pub(super) fn close_below(&mut self) {
        if let [youngest, next, ..] = self.distinct()[..]
            && let Some(last) = youngest.last().filter(|last| last + 1 == next.first())
            && youngest.first() == 0
        {
            self.change(|age| AgeGroup::new(last, Some(last)).filter(|_| age == youngest));
        }
    }

    /// The oldest age that is written as open.
    pub(super) fn open_age(&self) -> Option<usize> {
        self.0.values().filter(|age| age.last().is_none()).map(|age| age.first()).max()
    }

    /// Whether some rows may end at a younger open age than others.
    pub(super) fn may_end_unevenly(&self) -> bool {
        let mut open_ages = self.0.values().filter(|age| age.last().is_none());
        !open_ages.all_equal() || self.0.keys().any(|cell| is_open_code(cell))
    }

    /// The `cell` in our own spelling, or as it is if it is no age.
    pub(super) fn spelling(&self, cell: &str) -> String {
        self.0.get(cell).map_or_else(|| cell.into(), AgeGroup::to_string)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_age_is_read_among_its_neighbours() {
        for (written, meant) in [
            ("0–1 1–2 2–3 3+", "0 1 2 3+"),
            ("0-1 1-5 5-10 10-15", "0 1-4 5-9 10-14"),
            ("0-1 1-4 5-9", "0 1-4 5-9"),
            ("0-1 2-4 5-9", "0-1 2-4 5-9"),
            ("0-4 4-9 10-14", "0-4 4-9 10-14"),
            ("12- 13 14 55+", "0-12 13 14 55+"),
            ("83 84 85-", "83 84 85+"),
            ("Y_OPEN Y83 Y84", "85+ 83 84"),
            ("Y84 Y_GE85 Y_OPEN", "84 85+ Y_OPEN"),
            ("20 21- 22", "20 21- 22"),
            ("0 1 5 15 25+", "0 1-4 5-14 15-24 25+"),
            ("70 75 80 85", "70-74 75-79 80-84 85+"),
            ("0- 5- 10- 15-", "0-4 5-9 10-14 15+"),
            ("30 35 40 45 unknown", "30-34 35-39 40-44 45-49 unknown"),
            ("20 25 30", "20 25 30"),
            ("50 55 65 70 75", "50 55 65 70 75"),
            ("0 20 40 60", "0-19 20-39 40-59 60+"),
            ("20 25 30 31", "20 25 30 31"),
        ] {
            let mut ages = Ages::of(written.split(' '));
            if ages.are_first_ages() {
                ages.regroup();
            }
            assert_eq!(written.split(' ').map(|cell| ages.spelling(cell)).join(" "), meant);
        }
    }
}
