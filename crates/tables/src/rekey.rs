//! Putting one key in the place of others, as an area for a state and a county.

use std::collections::HashMap;

use itertools::Itertools;

use crate::field::Values;
use crate::{Cell, Column, Field, Table};

#[doc(hidden)]
impl Table {
    /// The combinations of values that it has in these key `columns`, and each row's.
    pub fn combinations(&self, columns: &[&str]) -> (Vec<Vec<String>>, Vec<u32>) {
        let keys = columns.iter().map(|column| self.keys(column)).collect_vec();
        let (mut names, mut known, mut codes) =
            (vec![], HashMap::new(), Vec::<u32>::with_capacity(self.len()));
        for row in 0..self.len() {
            let is_as_before =
                row > 0 && keys.iter().all(|(_, of_rows)| of_rows[row] == of_rows[row - 1]);
            codes.push(if is_as_before {
                codes[row - 1]
            } else {
                *known
                    .entry(keys.iter().map(|(_, of_rows)| of_rows[row]).collect_vec())
                    .or_insert_with(|| {
                        names.push(
                            keys.iter()
                                .map(|(all, of_rows)| all[of_rows[row] as usize].to_string())
                                .collect(),
                        );
                        names.len() as u32 - 1
                    })
            });
        }
        (names, codes)
    }

    /// The same table with the key `column` in place of those that it `replaces`. Each row's code
    /// is a position among the `words`.
    pub fn with_key(
        &self,
        replaces: &[&str],
        column: &Column,
        words: Vec<String>,
        codes: Vec<u32>,
    ) -> Self {
        let is_replaced = |field: &Field| replaces.contains(&field.name());
        let place = self.fields.iter().position(is_replaced).unwrap_or_default();
        let mut table = self.clone();
        table.fields.retain(|field| !is_replaced(field));
        let levels = words.into_iter().map(Cell::Text).collect();
        table.fields.insert(place, Field::of(column, Values::keys(levels, codes)));
        table
    }
}
