//! Reads any flat Parquet file, one row group at a time.

use std::fs::File;
use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::{RecordBatch, new_empty_array};
use arrow::datatypes::{DataType, Schema as ArrowSchema};
use bytes::Bytes;
use itertools::Itertools;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::{Compression, ConvertedType};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::ChunkReader;
use parquet::file::statistics::Statistics;

use super::arrays::from_array;
use super::batch::field_of;
use super::damage::{Fallible, decoded};
use super::metadata::Metadata;
use crate::table::{MOST_ROWS, MOST_WRITTEN_ROWS, too_many_rows};
use crate::{Cell, Faults, Field, Result, Table};

/// An open Parquet file.
pub(crate) struct ParquetFile {
    content: Content,
    layout: ArrowReaderMetadata,
    /// The table without its rows.
    pub(crate) header: Table,
}

enum Content {
    Bytes(Bytes),
    /// Behind a lock, because a file has only one position to read from.
    File(Mutex<File>),
}

impl ParquetFile {
    pub(crate) fn of_bytes(source: &str, bytes: Vec<u8>) -> Result<Self> {
        let bytes = Bytes::from(bytes);
        let layout = decoded(source, || layout_of(&bytes))?;
        Self::new(source, Content::Bytes(bytes), layout)
    }

    pub(crate) fn of_file(source: &str, file: File) -> Result<Self> {
        let layout = decoded(source, || layout_of(&file))?;
        Self::new(source, Content::File(file.into()), layout)
    }

    fn new(source: &str, content: Content, layout: ArrowReaderMetadata) -> Result<Self> {
        let entries = layout.metadata().file_metadata().key_value_metadata();
        let metadata =
            Metadata::read(|key| entries?.iter().find(|entry| entry.key == key)?.value.as_deref())
                .map_err(|problem| Faults::at(source, problem))?;
        let groups = layout.metadata().row_groups();
        let most = if metadata.is_ours() { MOST_WRITTEN_ROWS } else { MOST_ROWS };
        if groups.iter().map(rows_in).fold(0, usize::saturating_add) > most {
            return Err(too_many_rows(source, most));
        }
        let mut chunks = groups.iter().flat_map(RowGroupMetaData::columns);
        if chunks.any(|chunk| chunk.compression() == Compression::LZO) {
            let problem = "it is compressed with LZO, which is not read. Write it with Snappy";
            return Err(Faults::at(source, problem));
        }
        let columns = layout.schema().fields().iter();
        let fields = columns
            .map(|column| field_of(column.name(), &new_empty_array(column.data_type()), &metadata));
        let fields = fields.collect();
        let header =
            Table { about: metadata.about, fields, source: source.into(), ..Table::default() };
        Ok(Self { content, layout, header })
    }

    /// The number of rows in each row group.
    pub(crate) fn group_sizes(&self) -> Vec<usize> {
        self.layout.metadata().row_groups().iter().map(rows_in).collect()
    }

    /// The least and greatest value of a key in a row group, if the file's statistics give them.
    /// Text is ordered by its bytes.
    pub(crate) fn bounds(&self, group: usize, column: usize) -> Option<[Cell; 2]> {
        let schema = self.layout.parquet_schema();
        let leaf = (0..schema.num_columns()).find(|&i| schema.get_column_root_idx(i) == column)?;
        let statistics = self.layout.metadata().row_group(group).column(leaf).statistics()?;
        if statistics.null_count_opt() != Some(0) {
            return None;
        }
        match (statistics, self.layout.schema().field(column).data_type()) {
            (Statistics::Int32(keys), DataType::Int32) => {
                Some([*keys.min_opt()?, *keys.max_opt()?].map(Cell::Integer))
            }
            (Statistics::ByteArray(words), DataType::Dictionary(..))
                if words.min_is_exact() && words.max_is_exact() =>
            {
                let ends = [words.min_opt()?.as_utf8().ok()?, words.max_opt()?.as_utf8().ok()?];
                Some(ends.map(Cell::text))
            }
            _ => None,
        }
    }

    /// The columns of one row group that are `wanted`.
    pub(crate) fn read(&self, group: usize, wanted: &dyn Fn(&str) -> bool) -> Result<Table> {
        let fields = self.header.fields.iter().enumerate().filter(|(_, field)| wanted(&field.name));
        let fields = fields.collect_vec();
        let columns = fields.iter().filter(|(_, field)| field.unread.is_none());
        let columns = columns.map(|&(column, _)| column);
        let mask = ProjectionMask::roots(self.layout.parquet_schema(), columns);
        let rows = rows_in(self.layout.metadata().row_group(group));
        let batch = decoded(&self.header.source, || match &self.content {
            Content::Bytes(bytes) => self.decode(bytes.clone(), group, mask),
            Content::File(file) => {
                let file = file.lock().unwrap_or_else(PoisonError::into_inner);
                self.decode(file.try_clone()?, group, mask)
            }
        })?;
        let mut arrays = batch.columns().iter();
        let mut read = |field: &Field| {
            let values = match field.unread {
                Some(unread) => Err(unread),
                None => from_array(arrays.next().expect("the batch has each projected column")),
            };
            field.with_values(values.unwrap_or_else(|unread| unread.placeholder(rows)))
        };
        Ok(self.header.with_fields(fields.into_iter().map(|(_, field)| read(field)).collect()))
    }

    /// A row group as one batch, so that each key keeps the dictionary that it has in the file.
    fn decode(
        &self,
        content: impl ChunkReader + 'static,
        group: usize,
        columns: ProjectionMask,
    ) -> Fallible<RecordBatch> {
        let rows = rows_in(self.layout.metadata().row_group(group));
        let mut reader =
            ParquetRecordBatchReaderBuilder::new_with_metadata(content, self.layout.clone())
                .with_row_groups(vec![group])
                .with_projection(columns)
                .with_batch_size(rows.max(1))
                .build()?;
        let schema = arrow::array::RecordBatchReader::schema(&reader);
        let batch = reader.next().transpose()?.unwrap_or_else(|| RecordBatch::new_empty(schema));
        if batch.num_rows() != rows {
            return Err("a column is not as long as the table".into());
        }
        Ok(batch)
    }
}

fn rows_in(group: &RowGroupMetaData) -> usize {
    usize::try_from(group.num_rows()).unwrap_or(usize::MAX)
}

/// A file's footer, and the Arrow types to read its columns as: text is read as a dictionary.
fn layout_of(content: &impl ChunkReader) -> Fallible<ArrowReaderMetadata> {
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let plain = ArrowReaderMetadata::load(content, options)?;
    let columns = plain.parquet_schema().root_schema().get_fields();
    let fields = plain.schema().fields().iter().zip(columns).map(|(field, column)| {
        let is_text = match field.data_type() {
            DataType::Binary => column.get_basic_info().converted_type() == ConvertedType::ENUM,
            other => *other == DataType::Utf8,
        };
        let dictionary = || DataType::Dictionary(DataType::UInt32.into(), DataType::Utf8.into());
        match is_text {
            true => Arc::new(field.as_ref().clone().with_data_type(dictionary())),
            false => field.clone(),
        }
    });
    let schema = ArrowSchema::new(fields.collect_vec());
    let options = ArrowReaderOptions::new().with_schema(schema.into());
    Ok(ArrowReaderMetadata::try_new(plain.metadata().clone(), options)?)
}
