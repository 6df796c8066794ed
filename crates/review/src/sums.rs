//! Adds up the rows that share their keys, one part of a table at a time.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use tables::{Cell, Field, Table};

/// A key column, and its values in the order that groups are to be sorted in.
pub(crate) struct Key {
    pub(crate) name: String,
    pub(crate) levels: Vec<Cell>,
}

/// The sums of some columns within each combination of some keys.
pub(crate) struct Sums<'a> {
    keys: &'a [Key],
    /// For each key, the position of each level, by its text.
    ranks: Vec<FxHashMap<String, u32>>,
    columns: &'a [String],
    /// Each group's position in each key, and where its sums start.
    groups: FxHashMap<Box<[u32]>, usize>,
    sums: Vec<f64>,
    rows: usize,
}

impl<'a> Sums<'a> {
    pub(crate) fn new(keys: &'a [Key], columns: &'a [String]) -> Self {
        let ranks = |key: &Key| key.levels.iter().map(Cell::to_string).zip(0..).collect();
        let ranks = keys.iter().map(ranks).collect();
        Self { keys, ranks, columns, groups: FxHashMap::default(), sums: vec![], rows: 0 }
    }

    /// Adds the rows of a `part`, which has all the columns, and no level that the keys lack.
    pub(crate) fn add(&mut self, part: &Table) {
        let keys = self.keys.iter().zip(&self.ranks).map(|(key, ranks)| {
            let (levels, codes) = part.field(&key.name).and_then(Field::keys).unwrap_or_default();
            (levels.iter().map(|level| ranks[&level.to_string()]).collect_vec(), codes)
        });
        let keys = keys.collect_vec();
        let columns = self.columns.iter().map(|name| part.numbers(name)).collect_vec();
        let mut group = vec![0; keys.len()];
        for row in 0..part.len() {
            for (rank, (ranks, codes)) in group.iter_mut().zip(&keys) {
                *rank = ranks[codes[row] as usize];
            }
            let numbers = columns.iter().map(|numbers| numbers[row]);
            if let Some(&start) = self.groups.get(&group[..]) {
                self.sums[start..].iter_mut().zip(numbers).for_each(|(sum, number)| *sum += number);
            } else {
                self.groups.insert(group[..].into(), self.sums.len());
                self.sums.extend(numbers);
            }
        }
        self.rows += part.len();
    }

    /// Whether any group has more than one row.
    pub(crate) fn has_added(&self) -> bool {
        self.rows > self.groups.len()
    }

    /// Each group's position in each key and its sums, in order.
    pub(crate) fn sorted(&self) -> impl ExactSizeIterator<Item = (&[u32], &[f64])> {
        let groups = self.groups.iter().sorted_unstable();
        groups.map(|(group, &start)| (&group[..], &self.sums[start..][..self.columns.len()]))
    }
}

/// The values of a `group`, which is a position in each of the `keys`.
pub(crate) fn cells_of<'k>(keys: &'k [Key], group: &'k [u32]) -> impl Iterator<Item = Cell> + 'k {
    keys.iter().zip(group).map(|(key, &rank)| key.levels[rank as usize].clone())
}
