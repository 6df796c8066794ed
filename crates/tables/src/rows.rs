//! Builds a table one row at a time.

use std::collections::HashMap;

use crate::field::Values;
use crate::{Cell, Column, Field, Schema, Table};

/// Builds a [`Table`] a row at a time.
pub struct Rows {
    table: Table,
    known: Vec<HashMap<String, u32>>,
}

impl Rows {
    /// An empty table with every column of `schema`.
    pub fn new(schema: &Schema) -> Self {
        Self::without(schema, &[])
    }

    /// An empty table with the columns of `schema` except those in `absent`.
    pub fn without(schema: &Schema, absent: &[&str]) -> Self {
        let empty = |column: &Column| match column.unit() {
            Some(_) => Field::of(column, Values::Numbers(vec![])),
            None => Field::of(column, Values::Keys { levels: vec![], codes: vec![] }),
        };
        let present = schema.columns.iter().filter(|column| !absent.contains(&column.name));
        let fields: Vec<_> = present.map(empty).collect();
        let known = vec![HashMap::new(); fields.len()];
        Self { table: Table { about: schema.about.into(), fields, ..Table::default() }, known }
    }

    /// Adds a row. Panics unless it has one cell of the right sort for each column.
    pub fn push(&mut self, cells: impl IntoIterator<Item = Cell>) {
        let columns = self.table.fields.iter_mut().zip(&mut self.known);
        for ((field, known), cell) in itertools::zip_eq(columns, cells) {
            match (&mut field.values, cell) {
                (Values::Numbers(numbers), Cell::Number(number)) => numbers.push(number),
                (Values::Numbers(_), _) => panic!("column {} takes numbers", field.name),
                (Values::Keys { levels, codes }, cell) => {
                    codes.push(*known.entry(cell.to_string()).or_insert_with(|| {
                        levels.push(cell);
                        levels.len() as u32 - 1
                    }));
                }
            }
        }
    }

    /// The table.
    pub fn finish(self) -> Table {
        self.table
    }
}
