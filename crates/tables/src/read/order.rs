//! Rows in the order of their keys.

use std::borrow::Cow;
use std::cmp::Ordering;

use crate::{Field, Table};

/// The rows of a table in the order of some keys, and otherwise in their own.
pub(super) struct Order<'a> {
    pub(super) rows: Vec<usize>,
    /// As many of each row's leading keys as fit in one number, which is quicker to compare.
    ranks: Vec<u64>,
    /// The keys that did not fit.
    others: Vec<&'a [u32]>,
    /// False once it is known that no two rows agree on every key.
    may_tie: bool,
}

impl<'a> Order<'a> {
    /// By these `columns`, whose levels are sorted.
    pub(super) fn by<'c>(table: &'a Table, columns: impl Iterator<Item = &'c str>) -> Self {
        let (mut order, mut count) = (
            Self { rows: vec![], ranks: vec![0; table.len()], others: vec![], may_tie: true },
            1_u64,
        );
        for (levels, codes) in columns.filter_map(|name| table.field(name).and_then(Field::keys)) {
            let base = levels.len().max(1) as u64;
            match count.checked_mul(base).filter(|_| order.others.is_empty()) {
                Some(more) => {
                    count = more;
                    order
                        .ranks
                        .iter_mut()
                        .zip(codes)
                        .for_each(|(rank, &code)| *rank = *rank * base + u64::from(code));
                }
                None => order.others.push(codes),
            }
        }
        let mut rows = Vec::from_iter(0..table.len());
        if order.others.is_empty() && count <= 8 * table.len() as u64 {
            // Most tables are grids, or nearly, and so each rank's place can be counted.
            let mut next = vec![0_u32; count as usize + 1];
            order.ranks.iter().for_each(|&rank| next[rank as usize + 1] += 1);
            order.may_tie = next.iter().any(|&rows| rows > 1);
            (1..next.len()).for_each(|rank| next[rank] += next[rank - 1]);
            for (row, &rank) in order.ranks.iter().enumerate() {
                rows[next[rank as usize] as usize] = row;
                next[rank as usize] += 1;
            }
        } else {
            rows.sort_by(|&a, &b| order.compare(a, b));
        }
        Self { rows, ..order }
    }

    fn compare(&self, a: usize, b: usize) -> Ordering {
        let by_others = || {
            self.others
                .iter()
                .map(|codes| codes[a].cmp(&codes[b]))
                .fold(Ordering::Equal, Ordering::then)
        };
        self.ranks[a].cmp(&self.ranks[b]).then_with(by_others)
    }

    /// The rows that agree on every key.
    pub(super) fn runs(&self) -> impl Iterator<Item = &[usize]> + Clone {
        self.rows.chunk_by(|&a, &b| self.compare(a, b).is_eq())
    }

    /// The runs of more than one row.
    pub(super) fn ties(&self) -> impl Iterator<Item = &[usize]> {
        self.runs().take_while(|_| self.may_tie).filter(|run| run.len() > 1)
    }

    /// The first row of each run.
    pub(super) fn firsts(&self) -> Cow<'_, [usize]> {
        if self.may_tie { self.runs().map(|run| run[0]).collect() } else { Cow::from(&self.rows) }
    }

    /// Puts the rows of each run in the order of their `numbers`.
    pub(super) fn break_ties(&mut self, numbers: &[&[f64]]) {
        if !self.may_tie {
            return;
        }
        let mut rows = std::mem::take(&mut self.rows);
        for run in
            rows.chunk_by_mut(|&a, &b| self.compare(a, b).is_eq()).filter(|run| run.len() > 1)
        {
            run.sort_by(|&a, &b| {
                numbers
                    .iter()
                    .map(|column| column[a].total_cmp(&column[b]))
                    .fold(Ordering::Equal, Ordering::then)
            });
        }
        self.rows = rows;
    }
}
