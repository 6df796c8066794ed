//! Writes tables as Parquet, with dictionary-encoded keys and column statistics.

use std::io::Write;

use arrow::datatypes::SchemaRef;
use parquet::arrow::ArrowSchemaConverter;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use rayon::prelude::*;

use super::arrays::stored_array;
use super::chunk::Chunk;
use super::damage::Fallible;
use super::metadata::Metadata;
use crate::Table;

/// The most rows in a row group, which is the unit that a reader can skip.
const GROUP_ROWS: usize = 1 << 17;

impl Table {
    /// The table as a Parquet file whose bytes depend on its content alone.
    pub fn to_parquet(&self) -> Fallible<Vec<u8>> {
        let mut writer = ParquetWriter::new(vec![], self)?;
        writer.write(self)?;
        writer.finish()
    }
}

/// Writes a table one part at a time, so that it is never all in memory.
pub struct ParquetWriter<W: Write + Send> {
    file: SerializedFileWriter<W>,
    schema: SchemaRef,
}

impl<W: Write + Send> ParquetWriter<W> {
    /// For parts with the columns of the `first`, and with empty cells only in columns where it has.
    pub fn new(file: W, first: &Table) -> Fallible<Self> {
        let arrays = first.fields.iter().map(|field| stored_array(&field.values)).collect();
        let schema = first.batch_of(arrays, |array| array.null_count() > 0).schema();
        let entries = Metadata::entries(first).map(|(key, value)| KeyValue::new(key, value));
        // With no Arrow schema in the file, other programs read the keys as plain columns.
        let properties = WriterProperties::builder()
            .set_created_by("popproj".into())
            .set_key_value_metadata(Some(entries.into()));
        let columns = ArrowSchemaConverter::new().schema_root("schema").convert(&schema)?;
        let file =
            SerializedFileWriter::new(file, columns.root_schema_ptr(), properties.build().into());
        Ok(Self { file: file.map_err(cause)?, schema })
    }

    /// Adds the rows of a `part`, in row groups of their own.
    pub fn write(&mut self, part: &Table) -> Fallible<()> {
        let group_rows = part.len().div_ceil(part.len().div_ceil(GROUP_ROWS).max(1)).max(1);
        for start in (0..part.len()).step_by(group_rows) {
            let rows = start..part.len().min(start + group_rows);
            let columns = part.fields.par_iter().zip(&self.schema.fields()[..]);
            let chunks = columns
                .with_min_len(GROUP_ROWS / rows.len())
                .map(|(field, column)| Chunk::of(column, &field.values.slice(rows.clone())));
            let chunks: Vec<_> = chunks.collect::<Fallible<_>>()?;

            let mut writer = self.file.next_row_group().map_err(cause)?;
            for chunk in &chunks {
                writer.append_column(&chunk.bytes, chunk.written.clone()).map_err(cause)?;
            }
            writer.close().map_err(cause)?;
        }
        Ok(())
    }

    /// Ends the file.
    pub fn finish(self) -> Fallible<W> {
        self.file.into_inner().map_err(cause)
    }
}

/// The system's own error where there is one, such as a full disk.
fn cause(error: ParquetError) -> Box<dyn std::error::Error + Send + Sync> {
    match error {
        ParquetError::External(cause) => cause,
        other => other.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::people;

    #[test]
    fn a_key_is_reused_only_where_it_is_the_same() {
        let parts = [
            people(2000..=2000, &["north", "south"]),
            people(2001..=2001, &["north", "south"]),
            people(2002..=2002, &["south", "north"]),
            people(2003..=2004, &["south"]),
        ];
        let mut writer = ParquetWriter::new(vec![], &parts[0]).unwrap();
        parts.iter().for_each(|part| writer.write(part).unwrap());
        let read = Table::from_parquet("parts", writer.finish().unwrap()).unwrap();
        let lines =
            |table: &Table| table.to_csv().lines().skip(1).map(str::to_owned).collect::<Vec<_>>();
        assert_eq!(lines(&read), parts.iter().flat_map(lines).collect::<Vec<_>>());
    }

    #[test]
    fn the_order_of_a_keys_levels_does_not_change_the_bytes() {
        let table = people(2000..=2000, &["north", "south"]).take(&[5, 0, 3]);
        let bytes = table.to_parquet().unwrap();
        let read = Table::from_parquet("table", bytes.clone()).unwrap();
        assert_ne!(read.words("area"), table.words("area"));
        assert!(read.to_parquet().unwrap() == bytes);
    }

    #[test]
    fn an_empty_table_keeps_its_columns() {
        let empty = people(2000..=2000, &["north"]).filter(|_| false);
        let read = Table::from_parquet("empty", empty.to_parquet().unwrap()).unwrap();
        assert_eq!(read.to_csv(), "year,area,age,people\n");
    }
}
