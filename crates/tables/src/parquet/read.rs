//! Reading: anyone's flat file, with a short way for keys that are written as ours are.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use bytes::Bytes;
use parquet::basic::{ConvertedType, Encoding, Type as Physical};
use parquet::column::page::Page;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, RowGroupReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::metadata::{ABOUT_KEY, COLUMNS_KEY, Described, FORMAT_VERSION, Fallible, VERSION_KEY};
use super::runs;
use crate::field::Values;
use crate::table::{MOST_ROWS, MOST_WRITTEN_ROWS};
use crate::{Cell, Faults, Field, Result, Table};

const BATCH_ROWS: usize = 1 << 16;

type Decoding<T> = parquet::errors::Result<T>;

impl Table {
    /// Any Parquet file as it stands: text and whole numbers are keys, the rest are numbers.
    pub fn from_parquet(source: &str, bytes: Vec<u8>) -> Result<Self> {
        Self::from_parquet_columns(source, bytes, &|_| true)
    }

    /// The same with only the columns that are `wanted`.
    #[doc(hidden)]
    pub fn from_parquet_columns(
        source: &str,
        bytes: Vec<u8>,
        wanted: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        // The decoder asserts on some damaged files.
        let decoded = catch_unwind(AssertUnwindSafe(|| decode(bytes, wanted)))
            .unwrap_or_else(|_| Err("it is damaged. Write it again".into()));
        let table = decoded.map_err(|error| Faults::at(source, error))?;
        Ok(Self { source: source.into(), ..table })
    }
}

fn damaged(error: ParquetError) -> String {
    match error.to_string() {
        error if ["NYI", "not supported", "Disabled feature"].iter().any(|w| error.contains(w)) => {
            format!("it uses a part of Parquet that is not read ({error}). Write it with Snappy")
        }
        error => format!("it is cut short or damaged ({error}). Write it again"),
    }
}

fn broken(what: &str) -> ParquetError {
    ParquetError::General(what.into())
}

fn decode(bytes: Vec<u8>, wanted: &dyn Fn(&str) -> bool) -> Fallible<Table> {
    let file = SerializedFileReader::new(Bytes::from(bytes)).map_err(damaged)?;
    let (about, groups) = (file.metadata().file_metadata(), file.metadata().row_groups());
    let metadata =
        |key| about.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref();
    if let Some(version) = metadata(VERSION_KEY).filter(|v| v.parse() != Ok(FORMAT_VERSION)) {
        return Err(format!(
            "it has format version {version}, and this popproj reads up to {FORMAT_VERSION}. Upgrade popproj"
        )
        .into());
    }
    let described: Vec<Described> =
        metadata(COLUMNS_KEY).and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default();
    let rows =
        groups.iter().fold(0_usize, |rows, group| rows.saturating_add(group.num_rows() as usize));
    let most = if described.is_empty() { MOST_ROWS } else { MOST_WRITTEN_ROWS };
    if rows > most {
        return Err(format!("it has more than {most} rows. Tabulate it first").into());
    }

    let (schema, mut fields) = (about.schema_descr(), vec![]);
    for (root, field) in
        schema.root_schema().get_fields().iter().enumerate().filter(|own| wanted(own.1.name()))
    {
        let leaf = (0..schema.num_columns()).find(|&leaf| schema.get_column_root_idx(leaf) == root);
        let leaf =
            leaf.filter(|&leaf| field.is_primitive() && schema.column(leaf).max_rep_level() == 0);
        let mut column = Column::new(
            leaf.map_or(Sort::Other(NESTED), |leaf| Sort::of(&schema.column(leaf))),
            rows,
        );
        for group in 0..groups.len() {
            let read = file
                .get_row_group(group)
                .and_then(|group| column.extend(&*group, leaf.unwrap_or_default()));
            read.map_err(damaged)?;
        }
        let description = described.iter().find(|described| described.name == field.name());
        fields.push(Field {
            name: field.name().into(),
            about: description.map(|described| described.about.clone()).unwrap_or_default(),
            unit: description.and_then(|described| described.unit),
            overlaps: description.is_some_and(|described| described.overlaps),
            values: column.finish(),
        });
    }
    Ok(Table { about: metadata(ABOUT_KEY).unwrap_or_default().into(), fields, ..Table::default() })
}

/// What a column's values mean.
#[derive(PartialEq)]
enum Sort {
    Words,
    Integers {
        are_signed: bool,
    },
    /// Whole numbers have this many decimals.
    Numbers(i32),
    /// Dates and the like, which may stand in a file so long as they are not used.
    Other(&'static str),
}

/// What every cell says, of a column whose values are not read.
const NESTED: &str = "(lists or records)";
const TIMES: &str = "(dates, times or nothing)";
const BYTES: &str = "(bytes, UUIDs or 16-bit numbers)";
const LONG_DECIMALS: &str = "(decimals of over 38 digits)";

/// What a column holds, if its values were not read.
pub(crate) fn unread(field: &Field) -> Option<&str> {
    let ([Cell::Text(only)], _) = field.keys()? else { return None };
    let is_unread = [NESTED, TIMES, BYTES, LONG_DECIMALS].contains(&only.as_str());
    is_unread.then(|| only.trim_matches(['(', ')']))
}

impl Sort {
    fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType as Is;
        match (column.physical_type(), column.converted_type()) {
            (Physical::FLOAT | Physical::DOUBLE, _) => Self::Numbers(0),
            (_, Is::DECIMAL) if column.type_precision() > 38 => Self::Other(LONG_DECIMALS),
            (_, Is::DECIMAL) => Self::Numbers(column.type_scale()),
            (Physical::BOOLEAN, _) | (_, Is::UTF8 | Is::ENUM | Is::JSON) => Self::Words,
            (_, Is::UINT_8 | Is::UINT_16 | Is::UINT_32 | Is::UINT_64) => {
                Self::Integers { are_signed: false }
            }
            (_, Is::INT_8 | Is::INT_16 | Is::INT_32 | Is::INT_64) => {
                Self::Integers { are_signed: true }
            }
            (Physical::INT32 | Physical::INT64, Is::NONE)
                if column.logical_type_ref().is_none() =>
            {
                Self::Integers { are_signed: true }
            }
            (Physical::INT32 | Physical::INT64 | Physical::INT96, _) => Self::Other(TIMES),
            _ => Self::Other(BYTES),
        }
    }
}

/// A column being decoded.
struct Column {
    sort: Sort,
    numbers: Vec<f64>,
    codes: Vec<u32>,
    levels: Vec<Cell>,
    words: HashMap<String, u32>,
    integers: HashMap<i128, u32>,
}

impl Column {
    fn new(sort: Sort, rows: usize) -> Self {
        let (numbers, codes) = if matches!(sort, Sort::Numbers(_)) { (rows, 0) } else { (0, rows) };
        let (numbers, codes) = (Vec::with_capacity(numbers), Vec::with_capacity(codes));
        Self {
            sort,
            numbers,
            codes,
            levels: vec![],
            words: HashMap::new(),
            integers: HashMap::new(),
        }
    }

    fn len(&self) -> usize {
        self.numbers.len() + self.codes.len()
    }

    fn finish(self) -> Values {
        match self.sort {
            Sort::Numbers(_) => Values::Numbers(self.numbers),
            _ => Values::Keys { levels: self.levels, codes: self.codes },
        }
    }

    fn extend(&mut self, group: &dyn RowGroupReader, leaf: usize) -> Decoding<()> {
        let end = self.len() + group.metadata().num_rows() as usize;
        if let Sort::Other(what) = self.sort {
            let code = self.word(what);
            self.codes.resize(end, code);
        } else if !self.extend_by_codes(group, leaf, end)? {
            self.extend_by_values(
                group.get_column_reader(leaf)?,
                group.metadata().column(leaf).column_descr(),
                end,
            )?;
        }
        if self.len() == end { Ok(()) } else { Err(broken("a column is not as long as the table")) }
    }

    /// Takes keys with no gaps whose pages are all in their dictionary, and otherwise nothing.
    fn extend_by_codes(
        &mut self,
        group: &dyn RowGroupReader,
        leaf: usize,
        end: usize,
    ) -> Decoding<bool> {
        let (column, start) = (group.metadata().column(leaf).column_descr(), self.codes.len());
        let are_words =
            (&self.sort, column.physical_type()) == (&Sort::Words, Physical::BYTE_ARRAY);
        let are_integers = (&self.sort, column.physical_type())
            == (&Sort::Integers { are_signed: true }, Physical::INT32);
        if column.max_def_level() > 0 || !(are_words || are_integers) {
            return Ok(false);
        }
        let mut dictionary = Bytes::new();
        for page in group.get_column_page_reader(leaf)? {
            match page? {
                Page::DictionaryPage { buf, .. } => dictionary = buf,
                Page::DataPage { buf, num_values, encoding: Encoding::RLE_DICTIONARY, .. } => {
                    let (width, packed) = buf.split_first().ok_or(broken("a page is empty"))?;
                    let count = (num_values as usize).min(end - self.codes.len());
                    runs::decode(packed, (*width).into(), count, &mut self.codes)
                        .ok_or(broken("a page is too short"))?;
                }
                _ => {
                    self.codes.truncate(start);
                    return Ok(false);
                }
            }
        }

        let (mut entries, mut rest) = (vec![], &dictionary[..]);
        while let Some((&first, after)) = rest.split_first_chunk() {
            let length = if are_words { u32::from_le_bytes(first) as usize } else { 0 };
            let (word, after) =
                after.split_at_checked(length).ok_or(broken("a dictionary is too short"))?;
            entries.push((i32::from_le_bytes(first), std::str::from_utf8(word)?));
            rest = after;
        }
        // Levels are in the order in which rows first have them.
        let (mut ours, mut codes) =
            (vec![u32::MAX; entries.len()], std::mem::take(&mut self.codes));
        for code in &mut codes[start..] {
            let Some(own) = ours.get_mut(*code as usize) else {
                return Err(broken("a key is not in its dictionary"));
            };
            if *own == u32::MAX {
                let (integer, word) = entries[*code as usize];
                *own = if are_words { self.word(word) } else { self.integer(integer.into()) };
            }
            *code = *own;
        }
        self.codes = codes;
        Ok(true)
    }

    fn extend_by_values(
        &mut self,
        reader: ColumnReader,
        column: &ColumnDescriptor,
        end: usize,
    ) -> Decoding<()> {
        let is_unsigned = self.sort == Sort::Integers { are_signed: false };
        match reader {
            ColumnReader::DoubleColumnReader(mut own) if column.max_def_level() == 0 => {
                own.read_records(end - self.numbers.len(), None, None, &mut self.numbers).map(drop)
            }
            ColumnReader::DoubleColumnReader(own) => {
                self.each(own, end, |all, &value| all.push_number(value))
            }
            // By way of its digits, so that 0.1 stays 0.1.
            ColumnReader::FloatColumnReader(own) => self.each(own, end, |all, value| {
                all.push_number(value.to_string().parse().unwrap_or(f64::NAN))
            }),
            ColumnReader::Int32ColumnReader(own) => self.each(own, end, |all, &value| {
                all.push_whole(if is_unsigned {
                    value.cast_unsigned().into()
                } else {
                    value.into()
                })
            }),
            ColumnReader::Int64ColumnReader(own) => self.each(own, end, |all, &value| {
                all.push_whole(if is_unsigned {
                    value.cast_unsigned().into()
                } else {
                    value.into()
                })
            }),
            ColumnReader::BoolColumnReader(own) => {
                self.each(own, end, |all, value| all.push_bytes(value.to_string().as_bytes()))
            }
            ColumnReader::ByteArrayColumnReader(own) => {
                self.each(own, end, |all, value| all.push_bytes(value.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(own) => {
                self.each(own, end, |all, value| all.push_bytes(value.data()))
            }
            ColumnReader::Int96ColumnReader(_) => Err(broken("a time is marked as something else")),
        }
    }

    /// Calls `push` on each value up to the row `end`, and leaves the gaps between them empty.
    fn each<T: DataType>(
        &mut self,
        mut reader: ColumnReaderImpl<T>,
        end: usize,
        push: impl Fn(&mut Self, &T::T) -> Decoding<()>,
    ) -> Decoding<()> {
        loop {
            let (mut filled, mut values) = (vec![], vec![]);
            let (rows, ..) = reader.read_records(
                BATCH_ROWS.min(end - self.len()),
                Some(&mut filled),
                None,
                &mut values,
            )?;
            if rows == 0 {
                return Ok(());
            }
            // A column that cannot have gaps says nothing of them.
            filled.resize(rows, 1);
            let mut values = values.iter();
            for is_filled in filled {
                match (is_filled > 0).then(|| values.next()).flatten() {
                    Some(value) => push(self, value)?,
                    None if matches!(self.sort, Sort::Numbers(_)) => self.numbers.push(f64::NAN),
                    None => self.push_word(""),
                }
            }
        }
    }

    fn push_number(&mut self, value: f64) -> Decoding<()> {
        self.numbers.push(value);
        Ok(())
    }

    fn push_whole(&mut self, value: i128) -> Decoding<()> {
        if let Sort::Numbers(decimals) = self.sort {
            // By way of its digits, since a division would make 97 of 20 decimals 96.999….
            self.numbers.push(format!("{value}e{}", -decimals).parse().unwrap_or(f64::NAN));
        } else {
            let code = self.integer(value);
            self.codes.push(code);
        }
        Ok(())
    }

    /// A word, or a decimal's digits in two's complement with the largest byte first.
    fn push_bytes(&mut self, bytes: &[u8]) -> Decoding<()> {
        if self.sort == Sort::Words {
            self.push_word(std::str::from_utf8(bytes)?);
            return Ok(());
        }
        let sign = bytes.first().map_or(0, |first| i128::from(first.cast_signed() >> 7));
        let whole = bytes
            .iter()
            .try_fold(sign, |all, &byte| Some(all.checked_mul(256)? | i128::from(byte)));
        self.push_whole(whole.ok_or(broken("a decimal has more digits than its column"))?)
    }

    fn push_word(&mut self, word: &str) {
        // Long tables repeat a word for many rows running.
        let last =
            self.codes.last().copied().filter(
                |&code| matches!(&self.levels[code as usize], Cell::Text(own) if own == word),
            );
        let code = last.unwrap_or_else(|| self.word(word));
        self.codes.push(code);
    }

    fn word(&mut self, word: &str) -> u32 {
        self.words.get(word).copied().unwrap_or_else(|| {
            self.levels.push(Cell::text(word));
            *self.words.entry(word.into()).or_insert(self.levels.len() as u32 - 1)
        })
    }

    fn integer(&mut self, integer: i128) -> u32 {
        *self.integers.entry(integer).or_insert_with(|| {
            self.levels
                .push(i32::try_from(integer).map_or_else(|_| Cell::text(integer), Cell::Integer));
            self.levels.len() as u32 - 1
        })
    }
}
