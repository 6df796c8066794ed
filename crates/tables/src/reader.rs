//! Reads a stored table in parts, so that a large one is never all in memory.

use std::fs::File;

use crate::columnar::ParquetFile;
use crate::field::Values;
use crate::levels::Levels;
use crate::{Cell, Field, Result, Rows, Table};

/// Says whether the column with a name is to be read.
pub type Columns<'a> = &'a dyn Fn(&str) -> bool;

impl Table {
    /// Any Parquet file as it stands: text and whole numbers are keys, the rest are numbers.
    pub fn from_parquet(source: &str, bytes: Vec<u8>) -> Result<Self> {
        TableReader::from_parquet(source, bytes)?.read(&|_| true)
    }
}

/// A table that is read one part at a time. The parts of a Parquet file are its row groups, and a
/// table in memory is one part.
pub struct TableReader {
    storage: Storage,
    part_sizes: Vec<usize>,
}

enum Storage {
    Parquet(ParquetFile),
    Memory(Table),
}

impl From<Table> for TableReader {
    fn from(table: Table) -> Self {
        Self { part_sizes: vec![table.len()], storage: Storage::Memory(table) }
    }
}

impl TableReader {
    /// Opens a Parquet `file`, whose faults will name `source`.
    pub fn open(source: &str, file: File) -> Result<Self> {
        ParquetFile::of_file(source, file).map(Self::of)
    }

    /// The same for a file's `bytes`.
    pub fn from_parquet(source: &str, bytes: Vec<u8>) -> Result<Self> {
        ParquetFile::of_bytes(source, bytes).map(Self::of)
    }

    fn of(file: ParquetFile) -> Self {
        Self { part_sizes: file.group_sizes(), storage: Storage::Parquet(file) }
    }

    /// A table with the same columns. Use it for their names and descriptions, not for its rows.
    pub fn header(&self) -> &Table {
        match &self.storage {
            Storage::Parquet(file) => &file.header,
            Storage::Memory(table) => table,
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.part_sizes.iter().sum()
    }

    /// The least and greatest value of a `key` in one part, if they are known without reading it.
    fn bounds(&self, part: usize, key: &str) -> Option<[Cell; 2]> {
        let Storage::Parquet(file) = &self.storage else { return None };
        file.bounds(part, file.header.fields.iter().position(|field| field.name == key)?)
    }

    fn part(&self, part: usize, columns: Columns<'_>) -> Result<Table> {
        match &self.storage {
            Storage::Parquet(file) => file.read(part, columns),
            Storage::Memory(table) => Ok(table.select(columns)),
        }
    }

    /// These `columns` of each part.
    pub fn parts<'a>(&'a self, columns: Columns<'a>) -> impl Iterator<Item = Result<Table>> {
        self.parts_with(&[], columns)
    }

    /// The same, but skipping parts whose statistics show that they have no `wanted` row. Such a
    /// row has one of the listed values in each of the keys. Other rows are not removed.
    pub fn parts_with<'a>(
        &'a self,
        wanted: &'a [(String, Vec<Cell>)],
        columns: Columns<'a>,
    ) -> impl Iterator<Item = Result<Table>> {
        let may_have = move |part, (key, values): &(String, Vec<Cell>)| {
            self.bounds(part, key)
                .is_none_or(|[least, most]| values.iter().any(|v| least <= *v && *v <= most))
        };
        (0..self.part_sizes.len())
            .filter(move |&part| wanted.iter().all(|key| may_have(part, key)))
            .map(move |part| self.part(part, columns))
    }

    /// These `columns` of the whole table.
    pub fn read(&self, columns: Columns<'_>) -> Result<Table> {
        if self.part_sizes.len() == 1 {
            return self.part(0, columns);
        }
        let mut rows = Rows::like(&self.header().select(columns), self.rows());
        self.parts(columns).try_for_each(|part| part.map(|part| rows.append(&part)))?;
        Ok(rows.finish())
    }

    /// The table with no rows, in which each of these `keys` has all its levels and the others none.
    pub fn outline(&self, keys: Columns<'_>) -> Result<Table> {
        let outline = |field: &Field| {
            Ok(field.with_values(match field.values {
                Values::Keys { .. } if keys(&field.name) => {
                    Values::keys(self.levels(&field.name)?, vec![])
                }
                _ => field.values.take(&[]).without_unused_levels(),
            }))
        };
        let fields = self.header().fields.iter().map(outline).collect::<Result<_>>()?;
        Ok(self.header().with_fields(fields))
    }

    fn levels(&self, key: &str) -> Result<Vec<Cell>> {
        let mut levels = Levels::default();
        for part in 0..self.part_sizes.len() {
            match self.bounds(part, key) {
                Some([least, most]) if least == most => _ = levels.code_of(&least),
                _ => _ = levels.codes_of(self.part(part, &|name| name == key)?.keys(key).0),
            }
        }
        Ok(levels.finish())
    }

    /// Puts the words of each key of an `outline` in the order that they first appear in the whole
    /// table. A part that starts in the middle of a year has them in another order.
    pub fn in_table_order(&self, outline: &Table) -> Result<Table> {
        let ordered = |field: &Field| match field.keys() {
            Some((levels, _)) if levels.iter().any(|level| level.integer().is_none()) => {
                let levels = self.first_appearances(&field.name, levels)?;
                Ok(field.with_values(Values::keys(levels, vec![])))
            }
            _ => Ok(field.clone()),
        };
        Ok(outline.with_fields(outline.fields.iter().map(ordered).collect::<Result<_>>()?))
    }

    /// Some distinct `levels` of a `key` in order. It stops reading when only one is left.
    fn first_appearances(&self, key: &str, levels: &[Cell]) -> Result<Vec<Cell>> {
        let mut positions = Levels::default();
        positions.codes_of(levels);
        let (mut unseen, mut ordered): (Vec<_>, _) = (levels.iter().map(Some).collect(), vec![]);
        for part in 0..self.part_sizes.len() {
            if ordered.len() + 1 >= levels.len() {
                break;
            }
            let seen = positions.codes_of(self.part(part, &|name| name == key)?.keys(key).0);
            ordered.extend(seen.into_iter().filter_map(|at| unseen.get_mut(at as usize)?.take()));
        }
        Ok(ordered.into_iter().chain(unseen.into_iter().flatten()).cloned().collect())
    }

    /// These `columns` for each run of rows that have the same value of `key`, such as each year.
    /// The key must be among the columns.
    pub fn runs<'a>(
        &'a self,
        key: &'a str,
        columns: Columns<'a>,
    ) -> impl Iterator<Item = Result<Table>> {
        let pieces = self.parts(columns).flat_map(move |part| match part {
            Ok(part) => part.split_by(key).into_iter().map(Ok).collect(),
            Err(faults) => vec![Err(faults)],
        });
        let mut pieces = pieces.peekable();
        std::iter::from_fn(move || {
            let mut run = match pieces.next()? {
                Ok(first) => vec![first],
                failed => return Some(failed),
            };
            let value = run[0].keys(key).0[0].clone();
            let continues =
                |next: &Result<Table>| next.as_ref().is_ok_and(|t| t.keys(key).0[0] == value);
            while let Some(Ok(piece)) = pieces.next_if(continues) {
                run.push(piece);
            }
            // A run that was cut short by a damaged part must not pass for a whole one.
            Some(pieces.next_if(Result::is_err).unwrap_or_else(|| Ok(Table::concat(run))))
        })
    }
}

impl Table {
    /// The rows of all the `parts`, which have the same columns. There must be at least one.
    pub(crate) fn concat(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 {
            return parts.swap_remove(0);
        }
        let mut rows = Rows::like(&parts[0], parts.iter().map(Self::len).sum());
        parts.into_iter().for_each(|part| rows.append(&part));
        rows.finish()
    }

    /// Each run of rows that have the same value of `key`.
    fn split_by(&self, key: &str) -> Vec<Self> {
        let mut start = 0;
        let runs = self.keys(key).1.chunk_by(|a, b| a == b).map(|run| {
            let rows = start..start + run.len();
            start = rows.end;
            let slice = |field: &Field| field.values.slice(rows.clone()).in_order_of_appearance();
            self.with_fields(self.fields.iter().map(|f| f.with_values(slice(f))).collect())
        });
        runs.collect()
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;
    use crate::columnar::ParquetWriter;
    use crate::testing::people;

    /// Three row groups: 2000 and 2001 in the north, 2001 in the south, and 2002 in both.
    fn reader() -> TableReader {
        let parts = [
            people(2000..=2001, &["north"]),
            people(2001..=2001, &["south"]),
            people(2002..=2002, &["south", "north"]),
        ];
        let mut writer = ParquetWriter::new(vec![], &parts[0]).unwrap();
        parts.iter().for_each(|part| writer.write(part).unwrap());
        TableReader::from_parquet("people", writer.finish().unwrap()).unwrap()
    }

    #[test]
    fn statistics_skip_the_row_groups_that_cannot_match() {
        let sizes = |wanted: &[(&str, Cell)]| {
            let wanted = wanted.iter().map(|(key, value)| (key.to_string(), vec![value.clone()]));
            let (reader, wanted) = (reader(), wanted.collect_vec());
            reader.parts_with(&wanted, &|_| true).map(|part| part.unwrap().len()).collect_vec()
        };
        assert_eq!(sizes(&[]), [6, 3, 6]);
        assert_eq!(sizes(&[("year", 2001.into())]), [6, 3]);
        assert_eq!(sizes(&[("area", Cell::text("south"))]), [3, 6]);
        assert_eq!(sizes(&[("year", 2001.into()), ("area", Cell::text("south"))]), [3]);
    }

    #[test]
    fn a_run_may_start_within_one_row_group_and_end_in_another() {
        let reader = reader();
        let years = reader.runs("year", &|_| true).map(Result::unwrap).collect_vec();
        let keys = years.iter().map(|year| (year.integers("year"), year.words("area").join(" ")));
        let expected = [(2000, "north"), (2001, "north south"), (2002, "south north")];
        assert_eq!(
            keys.collect_vec(),
            expected.map(|(year, areas)| (vec![year], areas.to_owned()))
        );
        assert_eq!(years[1].numbers("people"), [3.0, 4.0, 5.0, 0.0, 1.0, 2.0]);
    }

    #[test]
    fn words_keep_the_tables_order_in_a_row_group_that_starts_within_a_year() {
        let table = people(2000..=2001, &["north", "south"]);
        let mut writer = ParquetWriter::new(vec![], &table).unwrap();
        writer.write(&table.filter(|row| row.index() < 3)).unwrap();
        writer.write(&table.filter(|row| row.index() >= 3)).unwrap();
        let reader = TableReader::from_parquet("people", writer.finish().unwrap()).unwrap();

        let last_part = reader.part(1, &|_| true).unwrap().head(0);
        assert_eq!(last_part.words("area"), ["south", "north"]);
        assert_eq!(reader.in_table_order(&last_part).unwrap().words("area"), ["north", "south"]);
        let last_year = reader.runs("year", &|_| true).last().unwrap().unwrap();
        assert_eq!(last_year.words("area"), ["north", "south"]);
    }

    #[test]
    fn an_outline_has_the_levels_of_every_row_group() {
        let outline = reader().outline(&|key| key != "age").unwrap();
        assert_eq!(outline.integers("year"), [2000, 2001, 2002]);
        assert_eq!(outline.words("area"), ["north", "south"]);
        assert!(outline.is_empty() && outline.integers("age").is_empty());
    }
}
