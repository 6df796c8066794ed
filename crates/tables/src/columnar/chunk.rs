//! Encodes one column of one row group with Parquet's Arrow writer.
//!
//! Keys are most of the work of encoding, and they repeat: each part of a projection has the same
//! ages and sexes as the last, and each series has the same keys as the others. So encoded keys are
//! cached under the hash of their content.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use arrow::array::RecordBatch;
use arrow::datatypes::{FieldRef, Schema};
use bytes::Bytes;
use itertools::Itertools;
use parquet::arrow::arrow_writer::{ArrowWriter, ArrowWriterOptions};
use parquet::basic::Compression;
use parquet::column::writer::ColumnCloseResult;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::statistics::Statistics;

use super::arrays::stored_array;
use super::damage::Fallible;
use crate::Cell;
use crate::field::Values;

/// A page of this many numbers stays in the processor's cache.
const PAGE_ROWS: usize = 1 << 15;
/// The cache is emptied when it passes about this many bytes.
const CACHE_BYTES: usize = 16 << 20;

/// An encoded column, which can be appended to a row group.
pub(super) struct Chunk {
    pub(super) bytes: Bytes,
    pub(super) written: ColumnCloseResult,
}

#[derive(Default)]
struct Cache {
    chunks: HashMap<blake3::Hash, Arc<Chunk>>,
    bytes: usize,
}

fn cache() -> MutexGuard<'static, Cache> {
    static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);
    CACHE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Chunk {
    /// The `values`, of which there must be some, as the file's `column`.
    pub(super) fn of(column: &FieldRef, values: &Values) -> Fallible<Arc<Self>> {
        let Values::Keys { levels, codes } = values else {
            return encode(column, values).map(Arc::new);
        };
        let mut hasher = blake3::Hasher::new();
        // The codes come first, because the hash is fastest on whole blocks.
        hasher.update(codes.values().inner());
        hasher.update(format!("{} {column}", codes.len()).as_bytes());
        hasher.update(&unambiguous_bytes(levels));
        let hash = hasher.finalize();
        if let Some(known) = cache().chunks.get(&hash) {
            return Ok(known.clone());
        }
        let chunk = Arc::new(encode(column, values)?);
        let mut cache = cache();
        if cache.bytes > CACHE_BYTES {
            *cache = Cache::default();
        }
        cache.bytes += chunk.bytes.len() + size_of::<Self>();
        cache.chunks.insert(hash, chunk.clone());
        Ok(chunk)
    }
}

/// Bytes that no other list of `levels` has.
fn unambiguous_bytes(levels: &[Cell]) -> Vec<u8> {
    let mut bytes = vec![];
    for level in levels {
        match level {
            Cell::Text(word) => bytes.extend_from_slice(word.as_bytes()),
            other => bytes.extend_from_slice(other.to_string().as_bytes()),
        }
        // UTF-8 never has this byte.
        bytes.push(0xff);
    }
    bytes
}

/// Writes a file that has only this column, and takes the chunk from it.
fn encode(column: &FieldRef, values: &Values) -> Fallible<Chunk> {
    let is_key = matches!(values, Values::Keys { .. });
    let is_text = is_key && !column.data_type().is_integer();
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(is_key)
        .set_statistics_enabled(if is_text {
            EnabledStatistics::None
        } else {
            EnabledStatistics::Chunk
        })
        .set_offset_index_disabled(true)
        .set_write_batch_size(PAGE_ROWS)
        .set_data_page_row_count_limit(if is_key { usize::MAX } else { PAGE_ROWS });
    let options = ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_skip_arrow_metadata(true);
    let schema = Arc::new(Schema::new([column.clone()]));
    let mut file = Vec::with_capacity(if is_key { 0 } else { 9 * values.len() });
    let mut writer = ArrowWriter::try_new_with_options(&mut file, schema.clone(), options)?;
    let array = match values {
        // A column that cannot have empty cells need not be searched for them again.
        Values::Numbers(numbers) if !column.is_nullable() => Arc::new(numbers.clone()),
        _ => stored_array(values),
    };
    writer.write(&RecordBatch::try_new(schema, vec![array])?)?;
    let mut metadata = writer.close()?.row_group(0).column(0).clone();
    if is_text {
        metadata = metadata.into_builder().set_statistics(text_statistics(values)).build()?;
    }
    let written = ColumnCloseResult {
        bytes_written: metadata.compressed_size() as u64,
        rows_written: values.len() as u64,
        metadata,
        bloom_filter: None,
        column_index: None,
        offset_index: None,
    };
    Ok(Chunk { bytes: file.into(), written })
}

/// The least and greatest word. The writer would compare every row, where the levels are enough.
fn text_statistics(values: &Values) -> Statistics {
    let levels = match values.clone().without_unused_levels() {
        Values::Keys { levels, .. } => levels,
        Values::Numbers(_) => vec![],
    };
    let (least, most) = levels.iter().map(Cell::to_string).minmax().into_option().unzip();
    let [least, most] = [least, most].map(|word| word.map(|word| word.into_bytes().into()));
    Statistics::byte_array(least, most, None, Some(0), false)
}
