//! Whom a file counts, and the one check that no two files count the same people.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use itertools::Itertools;

use crate::{Faults, Result};

/// The people or events that a file covers: all those that lie within each of its extents.
#[derive(Clone, Debug, Default)]
pub struct Coverage {
    file: String,
    /// A dimension that is absent is covered whole.
    extents: BTreeMap<String, Extent>,
}

#[derive(Clone, Debug)]
enum Extent {
    /// Values of a key, such as years.
    Values(BTreeSet<String>),
    /// Hashes of what identifies a record. One in common is one counted twice.
    Identities(BTreeSet<u64>),
    /// Hashes of whole records, and the share of them that may be alike by chance.
    Likenesses(BTreeSet<u64>, f64),
}

impl Coverage {
    /// Everyone, until it is narrowed.
    pub fn of(file: impl Display) -> Self {
        Self { file: file.to_string(), extents: BTreeMap::new() }
    }

    /// The same, narrowed to these `values` of a `dimension`.
    pub fn within(self, dimension: &str, values: impl IntoIterator<Item: Display>) -> Self {
        self.with(dimension, Extent::Values(values.into_iter().map(|v| v.to_string()).collect()))
    }

    /// The same, narrowed to the `things` whose identities have these hashes.
    pub fn identified(self, things: &str, hashes: impl IntoIterator<Item = u64>) -> Self {
        self.with(things, Extent::Identities(hashes.into_iter().collect()))
    }

    /// The same, narrowed to `things` whose contents have these hashes. Up to the share `by_chance`
    /// of them may be like another file's.
    pub fn resembling(
        self,
        things: &str,
        hashes: impl IntoIterator<Item = u64>,
        by_chance: f64,
    ) -> Self {
        self.with(things, Extent::Likenesses(hashes.into_iter().collect(), by_chance))
    }

    fn with(mut self, dimension: &str, extent: Extent) -> Self {
        self.extents.insert(dimension.into(), extent);
        self
    }

    /// An instance of what both cover, if there is any.
    fn shared_with(&self, other: &Self) -> Option<String> {
        let mut shared = vec![];
        // Values are the quicker to compare, and mostly settle it.
        let is_hashed = |(_, extent): &(_, &Extent)| !matches!(extent, Extent::Values(_));
        for (name, extent) in self.extents.iter().sorted_by_key(is_hashed) {
            let common = |a: &BTreeSet<u64>, b| a.intersection(b).count();
            shared.push(match (extent, other.extents.get(name)) {
                (Extent::Values(a), Some(Extent::Values(b))) => {
                    format!("{name} {}", a.intersection(b).min_by_key(|v| (v.len(), *v))?)
                }
                (Extent::Identities(a), Some(Extent::Identities(b))) => {
                    (common(a, b) > 0).then(|| format!("the same {name}"))?
                }
                (Extent::Likenesses(a, ours), Some(Extent::Likenesses(b, theirs))) => {
                    let by_chance = ours.min(*theirs) * a.len().min(b.len()) as f64;
                    (common(a, b) as f64 > by_chance).then(|| format!("the same {name}"))?
                }
                _ => continue,
            });
        }
        Some(if shared.is_empty() { "the same people".into() } else { shared.join(", ") })
    }

    /// Refuses any two of `all` that cover someone in common. Each file is named once.
    pub fn refuse_overlaps(all: &[Self]) -> Result<()> {
        let overlaps = all.iter().tuple_combinations().filter_map(|(first, second)| {
            Some((&second.file, &first.file, second.shared_with(first)?))
        });
        let mut faults = Faults::default();
        faults.add_alike(overlaps.unique_by(|found| found.0).map(|(second, first, shared)| {
            let problem = format!(
                "it overlaps {first}: both have {shared}, which would count twice. \
                 Leave one out, or use files that do not overlap"
            );
            Faults::at(second, problem)
        }));
        faults.or(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn overlap(first: Coverage, second: Coverage) -> Option<String> {
        Coverage::refuse_overlaps(&[first, second]).err().map(|fault| fault.to_string())
    }

    #[test]
    fn a_total_overlaps_its_parts_and_parts_do_not_overlap() {
        let of = |file| Coverage::of(file).within("year", [2019, 2020]);
        let sex = |file, sex| of(file).within("sex", [sex]);
        assert_eq!(overlap(sex("a", "male"), sex("b", "female")), None);
        assert_eq!(overlap(of("a"), Coverage::of("b").within("year", [2021])), None);
        let said = overlap(of("a"), sex("b", "male")).unwrap();
        assert!(said.starts_with("b: it overlaps a: both have year 2019,"), "{said}");
    }

    #[test]
    fn one_shared_identity_is_an_overlap_but_one_likeness_is_chance() {
        let (first, second) = ([1, 2, 3], [3, 4, 5]);
        let identified = |hashes| Coverage::of("").identified("households", hashes);
        let resembling = |hashes| Coverage::of("").resembling("records", hashes, 0.5);
        assert!(overlap(identified(first), identified(second)).is_some());
        assert!(overlap(resembling(first), resembling(second)).is_none());
        assert!(overlap(resembling(first), resembling([2, 3, 4])).is_some());
    }
}
