//! Builds a table one row, or one part, at a time.

use crate::field::{Values, recoded};
use crate::levels::Levels;
use crate::{Cell, Column, Field, Schema, Table};

/// Builds a [`Table`] a row at a time.
pub struct Rows {
    /// The columns' names and descriptions.
    header: Table,
    columns: Vec<Growing>,
}

/// A column that is being built.
enum Growing {
    Keys { levels: Levels, codes: Vec<u32> },
    Numbers(Vec<f64>),
}

impl Rows {
    /// An empty table with every column of `schema`.
    pub fn new(schema: &Schema) -> Self {
        Self::without(schema, &[])
    }

    /// An empty table with the columns of `schema` except those in `absent`.
    pub fn without(schema: &Schema, absent: &[&str]) -> Self {
        let empty = |column: &Column| match column.unit() {
            Some(_) => Field::of(column, Values::numbers(vec![])),
            None => Field::of(column, Values::keys(vec![], vec![])),
        };
        let present = schema.columns.iter().filter(|column| !absent.contains(&column.name));
        let fields = present.map(empty).collect();
        Self::like(&Table { about: schema.about.into(), fields, ..Table::default() }, 0)
    }

    /// An empty table with the columns of `table`, and with room for so many `rows`.
    #[doc(hidden)]
    pub fn like(table: &Table, rows: usize) -> Self {
        let empty = |field: &Field| match field.values {
            Values::Keys { .. } => {
                Growing::Keys { levels: Levels::default(), codes: Vec::with_capacity(rows) }
            }
            Values::Numbers(_) => Growing::Numbers(Vec::with_capacity(rows)),
        };
        Self { header: table.take(&[]), columns: table.fields.iter().map(empty).collect() }
    }

    /// Adds a row. Panics unless it has one cell of the right sort for each column.
    pub fn push(&mut self, cells: impl IntoIterator<Item = Cell>) {
        let columns = self.columns.iter_mut().zip(&self.header.fields);
        for ((column, field), cell) in itertools::zip_eq(columns, cells) {
            match (column, cell) {
                (Growing::Numbers(numbers), Cell::Number(number)) => numbers.push(number),
                (Growing::Numbers(_), _) => panic!("column {} takes numbers", field.name),
                (Growing::Keys { levels, codes }, cell) => codes.push(levels.code_of(&cell)),
            }
        }
    }

    /// Adds the rows and levels of a `part`. Panics unless it has the same columns.
    #[doc(hidden)]
    pub fn append(&mut self, part: &Table) {
        for (column, field) in itertools::zip_eq(&mut self.columns, &part.fields) {
            match (column, &field.values) {
                (Growing::Numbers(numbers), Values::Numbers(more)) => {
                    numbers.extend_from_slice(more.values());
                }
                (Growing::Keys { levels, codes }, Values::Keys { levels: more, codes: added }) => {
                    codes.extend(recoded(added.values(), &levels.codes_of(more)));
                }
                _ => panic!("column {} is a key in only some parts", field.name),
            }
        }
    }

    /// The table.
    pub fn finish(mut self) -> Table {
        for (field, column) in self.header.fields.iter_mut().zip(self.columns) {
            field.values = match column {
                Growing::Keys { levels, codes } => Values::keys(levels.finish(), codes),
                Growing::Numbers(numbers) => Values::numbers(numbers),
            };
        }
        self.header
    }
}
