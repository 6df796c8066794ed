//! Writes tables as Parquet, with dictionary-encoded keys and column statistics.

use std::io::Write;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, SchemaRef};
use bytes::Bytes;
use parquet::arrow::ArrowSchemaConverter;
use parquet::arrow::arrow_writer::{ArrowWriter, ArrowWriterOptions};
use parquet::basic::Compression;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use rayon::prelude::*;

use super::arrays::to_array;
use super::damage::Fallible;
use super::metadata::Metadata;
use crate::Table;
use crate::field::Values;

/// The most rows in a row group, which is the unit that a reader can skip.
const GROUP_ROWS: usize = 1 << 17;
/// A page of this many numbers stays in the processor's cache.
const PAGE_ROWS: usize = 1 << 15;
/// The keys of at most this many row groups are kept for the next part to reuse.
const REMEMBERED_GROUPS: usize = 64;

impl Table {
    /// The table as a Parquet file whose bytes depend on its content alone.
    pub fn to_parquet(&self) -> Fallible<Vec<u8>> {
        let mut writer = ParquetWriter::new(vec![], self)?;
        writer.write(self)?;
        writer.finish()
    }
}

/// Writes a table one part at a time, so that it is never all in memory.
///
/// A projection's parts have the same keys apart from the year, and keys are most of the work of
/// encoding. So a key column that is the same as in the previous part is not encoded again.
pub struct ParquetWriter<W: Write + Send> {
    file: SerializedFileWriter<W>,
    schema: SchemaRef,
    /// The previous part's encoded keys, by row group and column.
    previous: Vec<Vec<Option<Arc<Chunk>>>>,
}

/// One column of one row group, and its encoding.
struct Chunk {
    values: Values,
    bytes: Bytes,
    written: ColumnCloseResult,
}

impl<W: Write + Send> ParquetWriter<W> {
    /// For parts with the columns of the `first`, and with empty cells only in columns where it has.
    pub fn new(file: W, first: &Table) -> Fallible<Self> {
        let schema = first.to_record_batch().schema();
        let entries = Metadata::entries(first).map(|(key, value)| KeyValue::new(key, value));
        // With no Arrow schema in the file, other programs read the keys as plain columns.
        let properties = WriterProperties::builder()
            .set_created_by("popproj".into())
            .set_key_value_metadata(Some(entries.into()));
        let columns = ArrowSchemaConverter::new().schema_root("schema").convert(&schema)?;
        let file =
            SerializedFileWriter::new(file, columns.root_schema_ptr(), properties.build().into());
        Ok(Self { file: file.map_err(cause)?, schema, previous: vec![] })
    }

    /// Adds the rows of a `part`, in row groups of their own.
    pub fn write(&mut self, part: &Table) -> Fallible<()> {
        let group_rows = part.len().div_ceil(part.len().div_ceil(GROUP_ROWS).max(1)).max(1);
        for (group, start) in (0..part.len()).step_by(group_rows).enumerate() {
            let rows = start..part.len().min(start + group_rows);
            let (previous, schema) = (self.previous.get(group), &self.schema);
            let chunks = part.fields.par_iter().enumerate().with_min_len(GROUP_ROWS / rows.len());
            let chunks = chunks.map(|(column, field)| {
                let values = field.values.slice(rows.clone());
                match previous.and_then(|chunks| chunks[column].as_ref()) {
                    Some(chunk) if are_the_same_keys(&chunk.values, &values) => Ok(chunk.clone()),
                    _ => encode(schema.project(&[column])?.into(), values).map(Arc::new),
                }
            });
            let chunks: Vec<_> = chunks.collect::<Fallible<_>>()?;

            let mut writer = self.file.next_row_group().map_err(cause)?;
            for chunk in &chunks {
                writer.append_column(&chunk.bytes, chunk.written.clone()).map_err(cause)?;
            }
            writer.close().map_err(cause)?;
            self.remember(group, chunks);
        }
        Ok(())
    }

    fn remember(&mut self, group: usize, chunks: Vec<Arc<Chunk>>) {
        if group < REMEMBERED_GROUPS {
            let is_key = |chunk: &Arc<Chunk>| matches!(chunk.values, Values::Keys { .. });
            self.previous.resize(self.previous.len().max(group + 1), vec![]);
            self.previous[group] = chunks.into_iter().map(|c| Some(c).filter(is_key)).collect();
        }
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

fn are_the_same_keys(a: &Values, b: &Values) -> bool {
    match (a, b) {
        (Values::Keys { levels, codes }, Values::Keys { levels: others, codes: other_codes }) => {
            levels == others && codes.values() == other_codes.values()
        }
        _ => false,
    }
}

/// Encodes `values` as a file with the one column of `schema`, whose chunk can be appended to another.
fn encode(schema: SchemaRef, values: Values) -> Fallible<Chunk> {
    let is_key = *schema.field(0).data_type() != DataType::Float64;
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(is_key)
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_statistics_truncate_length(None)
        .set_offset_index_disabled(true)
        .set_write_batch_size(PAGE_ROWS)
        .set_data_page_row_count_limit(if is_key { GROUP_ROWS } else { PAGE_ROWS });
    let options = ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_skip_arrow_metadata(true);
    let mut file = Vec::with_capacity(if is_key { 0 } else { 9 * values.len() });
    let mut writer = ArrowWriter::try_new_with_options(&mut file, schema.clone(), options)?;
    writer.write(&RecordBatch::try_new(schema, vec![to_array(&values)])?)?;
    let metadata = writer.close()?.row_group(0).column(0).clone();
    let written = ColumnCloseResult {
        bytes_written: metadata.compressed_size() as u64,
        rows_written: values.len() as u64,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    Ok(Chunk { values, bytes: file.into(), written })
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
