//! Writing: a dictionary and runs of codes for each key, and plain numbers for the rest.

use std::borrow::Cow;
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use itertools::Itertools;
use parquet::basic::{
    Compression, ConvertedType, Encoding, LogicalType, Repetition, Type as Physical,
};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::{ColumnChunkMetaData, KeyValue};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{ColumnDescPtr, Type};
use rayon::prelude::*;

use super::metadata::{ABOUT_KEY, COLUMNS_KEY, Described, FORMAT_VERSION, Fallible, VERSION_KEY};
use super::runs;
use crate::field::Values;
use crate::{Cell, Field, Table};

const GROUP_ROWS: usize = 1 << 20;
/// A page of numbers then stays in the processor's cache.
const PAGE_ROWS: usize = 1 << 15;
/// Fewer cells than this are not worth waking another thread for.
const TASK_CELLS: usize = 1 << 19;

impl Table {
    /// The table as a Parquet file whose bytes depend on its content alone.
    pub fn to_parquet(&self) -> Fallible<Vec<u8>> {
        let mut writer = ParquetWriter::new(vec![], self)?;
        writer.write(self)?;
        writer.finish()
    }
}

/// Writes a table a part at a time, so that it is never all in memory.
pub struct ParquetWriter<W: Write + Send>(SerializedFileWriter<W>);

impl<W: Write + Send> ParquetWriter<W> {
    /// For parts with the columns of the `first`, and with empty cells only in columns where it has.
    pub fn new(file: W, first: &Table) -> Fallible<Self> {
        let described = first.fields.iter().map(|field| Described {
            name: field.name.clone(),
            about: field.about.clone(),
            unit: field.unit,
            overlaps: field.overlaps,
        });
        let metadata = [
            (VERSION_KEY, FORMAT_VERSION.to_string()),
            (ABOUT_KEY, first.about.clone()),
            (COLUMNS_KEY, serde_json::to_string(&described.collect_vec())?),
        ];
        let properties = WriterProperties::builder()
            .set_created_by("popproj".into())
            .set_statistics_enabled(EnabledStatistics::None)
            .set_key_value_metadata(Some(metadata.map(|(k, v)| KeyValue::new(k.into(), v)).into()));
        let columns =
            first.fields.iter().map(|field| type_of(field).map(Arc::new)).try_collect()?;
        let schema = Type::group_type_builder("schema").with_fields(columns).build()?;
        Ok(Self(SerializedFileWriter::new(file, schema.into(), properties.build().into())?))
    }

    /// Adds the rows of a `part`.
    pub fn write(&mut self, part: &Table) -> Fallible<()> {
        let columns = self.0.schema_descr().columns().to_vec();
        for start in (0..part.len()).step_by(GROUP_ROWS) {
            let (rows, mut group) =
                (start..part.len().min(start + GROUP_ROWS), self.0.next_row_group()?);
            let chunks = part
                .fields
                .par_iter()
                .zip(&columns)
                .with_min_len(TASK_CELLS / rows.len())
                .map(|(field, column)| chunk(field, rows.clone(), column));
            for chunk in chunks.collect::<Vec<_>>() {
                let (bytes, written) = chunk?;
                group.append_column(&bytes, written)?;
            }
            group.close()?;
        }
        Ok(())
    }

    /// Ends the file.
    pub fn finish(self) -> Fallible<W> {
        Ok(self.0.into_inner()?)
    }
}

fn type_of(field: &Field) -> parquet::errors::Result<Type> {
    let required = |physical| {
        Type::primitive_type_builder(&field.name, physical).with_repetition(Repetition::REQUIRED)
    };
    match &field.values {
        Values::Numbers(numbers) if has_gaps(numbers) => {
            required(Physical::DOUBLE).with_repetition(Repetition::OPTIONAL)
        }
        Values::Numbers(_) => required(Physical::DOUBLE),
        Values::Keys { levels, .. }
            if !levels.is_empty() && levels.iter().all(|own| matches!(own, Cell::Integer(_))) =>
        {
            required(Physical::INT32)
        }
        Values::Keys { .. } => required(Physical::BYTE_ARRAY)
            .with_logical_type(Some(LogicalType::String))
            .with_converted_type(ConvertedType::UTF8),
    }
    .build()
}

fn has_gaps(numbers: &[f64]) -> bool {
    // Without a branch for each number, this takes several at once.
    numbers.iter().fold(false, |any, number| any | number.is_nan())
}

/// Some `rows` of one column, as pages.
fn chunk(
    field: &Field,
    rows: Range<usize>,
    column: &ColumnDescPtr,
) -> Fallible<(Bytes, ColumnCloseResult)> {
    let (count, mut content) = (rows.len(), vec![]);
    let mut pages = Pages::new(field.numbers().map_or(count, |_| count * size_of::<f64>()));
    let mut about = ColumnChunkMetaData::builder(column.clone())
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE])
        .set_data_page_offset(0);
    match &field.values {
        Values::Numbers(numbers) => {
            for numbers in numbers[rows].chunks(PAGE_ROWS) {
                let content = plain(numbers, column.max_def_level() > 0);
                pages.add(&content, numbers.len(), Some(Encoding::PLAIN))?;
            }
        }
        Values::Keys { levels, codes } => {
            let (codes, are_words) = (&codes[rows], column.physical_type() == Physical::BYTE_ARRAY);
            let (place_of, size) = dictionary(levels, codes, are_words, &mut content);
            pages.add(&content, size, None)?;
            about = about
                .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
                .set_dictionary_page_offset(Some(0))
                .set_data_page_offset(pages.file.bytes_written() as i64);
            let width = size.next_power_of_two().ilog2().max(1);
            for codes in codes.chunks(8 * PAGE_ROWS) {
                content.clear();
                content.push(width as u8);
                runs::encode(codes, &place_of, width, &mut content);
                pages.add(&content, codes.len(), Some(Encoding::RLE_DICTIONARY))?;
            }
        }
    }
    let bytes = Bytes::from(pages.file.into_inner()?);
    let metadata = about
        .set_compression(Compression::SNAPPY)
        .set_num_values(count as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(pages.unpacked as i64)
        .build()?;
    let (bytes_written, rows_written) = (bytes.len() as u64, count as u64);
    Ok((
        bytes,
        ColumnCloseResult {
            bytes_written,
            rows_written,
            metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        },
    ))
}

/// The `numbers` as they are. If the column `has_gaps`, the page first says which cells are filled.
fn plain(numbers: &[f64], has_gaps: bool) -> Cow<'_, [u8]> {
    if !has_gaps && cfg!(target_endian = "little") {
        return bytemuck::cast_slice(numbers).into();
    }
    let mut page = vec![];
    if has_gaps {
        let is_filled = numbers.iter().map(|own| u32::from(!own.is_nan())).collect_vec();
        runs::encode(&is_filled, &[0, 1], 1, &mut page);
        page.splice(..0, (page.len() as u32).to_le_bytes());
    }
    page.extend(numbers.iter().filter(|own| !own.is_nan()).flat_map(|own| own.to_le_bytes()));
    page.into()
}

/// Lists the `levels` in the order in which the `codes` first have them. Returns each one's place
/// in that list, and its length.
fn dictionary(
    levels: &[Cell],
    codes: &[u32],
    are_words: bool,
    page: &mut Vec<u8>,
) -> (Vec<u32>, usize) {
    let (mut place_of, mut size) = (vec![u32::MAX; levels.len()], 0);
    for &code in codes {
        if place_of[code as usize] != u32::MAX {
            continue;
        }
        match &levels[code as usize] {
            Cell::Integer(key) if !are_words => page.extend(key.to_le_bytes()),
            level => {
                let word = level.to_string();
                page.extend((word.len() as u32).to_le_bytes().into_iter().chain(word.bytes()));
            }
        }
        place_of[code as usize] = size as u32;
        size += 1;
        if size == levels.len() {
            break;
        }
    }
    (place_of, size)
}

/// One column's pages so far.
struct Pages {
    file: TrackedWrite<Vec<u8>>,
    /// Their size without compression.
    unpacked: usize,
    snappy: snap::raw::Encoder,
}

impl Pages {
    /// With room for about so many `bytes`.
    fn new(bytes: usize) -> Self {
        Self {
            file: TrackedWrite::new(Vec::with_capacity(bytes + bytes / 64)),
            unpacked: 0,
            snappy: snap::raw::Encoder::new(),
        }
    }

    /// Makes a page of `content`, which has so many values. One with no `encoding` is a dictionary.
    fn add(&mut self, content: &[u8], values: usize, encoding: Option<Encoding>) -> Fallible<()> {
        let (buf, num_values) = (self.snappy.compress_vec(content)?.into(), values as u32);
        let page = match encoding {
            None => Page::DictionaryPage {
                buf,
                num_values,
                encoding: Encoding::PLAIN,
                is_sorted: false,
            },
            Some(encoding) => Page::DataPage {
                buf,
                num_values,
                encoding,
                def_level_encoding: Encoding::RLE,
                rep_level_encoding: Encoding::RLE,
                statistics: None,
            },
        };
        let page = CompressedPage::new(page, content.len());
        self.unpacked +=
            SerializedPageWriter::new(&mut self.file).write_page(page)?.uncompressed_size;
        Ok(())
    }
}
