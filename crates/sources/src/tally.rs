//! Counts by key, in memory that grows with the keys and not with the records.

use std::hash::Hash;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use stage::{Outputs, Unknown};
use tables::{Cell, Result, Rows, Schema, UNKNOWN};

pub(crate) struct Tally<K>(FxHashMap<K, f64>);

impl<K> Default for Tally<K> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<K: Hash + Ord> Tally<K> {
    pub(crate) fn add(&mut self, key: K, amount: f64) {
        *self.0.entry(key).or_default() += amount;
    }

    /// Adds `factor` times each of the `other`'s amounts.
    pub(crate) fn absorb(&mut self, other: Self, factor: f64) {
        other.0.into_iter().for_each(|(key, amount)| self.add(key, factor * amount));
    }

    /// A table of `schema`, less the `absent` columns, whose keys are each key's `cells`.
    pub(crate) fn table(
        &self,
        schema: &Schema,
        absent: &[&str],
        cells: impl Fn(&K) -> Vec<Cell>,
    ) -> tables::Table {
        let mut rows = Rows::without(schema, absent);
        for (key, &amount) in self.0.iter().sorted_by_key(|entry| entry.0) {
            rows.push(cells(key).into_iter().chain([amount.into()]));
        }
        rows.finish()
    }

    /// Writes the same, once its unknown keys are resolved.
    pub(crate) fn write(
        &self,
        (name, schema): (&'static str, &Schema),
        unknown: Unknown,
        outputs: &mut Outputs,
        cells: impl Fn(&K) -> Vec<Cell>,
    ) -> Result<()> {
        let table = unknown.resolve(name, &self.table(schema, &[], cells), schema, outputs)?;
        outputs.table(name, table);
        Ok(())
    }
}

/// The cell of a key that may be unknown.
pub(crate) fn or_unknown(key: Option<impl std::fmt::Display>) -> Cell {
    key.map_or_else(|| Cell::text(UNKNOWN), Cell::text)
}
