//! Tables as Parquet files.

use std::collections::HashMap;
use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal128Type, Float32Type, Float64Type, UInt32Type};
use arrow_array::{
    Array, ArrayRef, ArrowPrimitiveType, DictionaryArray, Float64Array, Int32Array, RecordBatch,
    StringArray, UInt32Array, downcast_integer_array,
};
use arrow_schema::DataType;
use bytes::Bytes;
use itertools::Itertools;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::arrow::{ArrowWriter, ProjectionMask};
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use serde::{Deserialize, Serialize};

use crate::table::{MOST_ROWS, MOST_WRITTEN_ROWS, Values};
use crate::{Cell, Faults, Field, Result, Table, Unit};

const FORMAT_VERSION: u32 = 1;
const VERSION_KEY: &str = "popproj:format_version";
const ABOUT_KEY: &str = "popproj:about";
const COLUMNS_KEY: &str = "popproj:columns";
const BATCH_ROWS: usize = 1 << 16;

type Fallible<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

#[derive(Serialize, Deserialize)]
struct Described {
    name: String,
    about: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    unit: Option<Unit>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    overlaps: bool,
}

impl Table {
    /// The table as a Parquet file whose bytes depend on its content alone.
    pub fn to_parquet(&self) -> Fallible<Vec<u8>> {
        let described = self.fields.iter().map(|field| Described {
            name: field.name.clone(),
            about: field.about.clone(),
            unit: field.unit,
            overlaps: field.overlaps,
        });
        let metadata = [
            (VERSION_KEY, FORMAT_VERSION.to_string()),
            (ABOUT_KEY, self.about.clone()),
            (COLUMNS_KEY, serde_json::to_string(&described.collect::<Vec<_>>())?),
        ];
        let mut properties = WriterProperties::builder()
            .set_created_by("popproj".into())
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_key_value_metadata(Some(metadata.map(|(k, v)| KeyValue::new(k.into(), v)).into()));
        for field in self.fields.iter().filter(|field| field.numbers().is_some()) {
            properties = properties.set_column_dictionary_enabled(field.name().into(), false);
        }
        // Without Arrow's own schema, readers see plain strings rather than categoricals.
        let options = ArrowWriterOptions::new()
            .with_properties(properties.build())
            .with_skip_arrow_metadata(true);

        let has_gaps =
            |field: &Field| field.numbers().is_some_and(|all| all.iter().any(|n| n.is_nan()));
        let nullable: Vec<_> = self.fields.iter().map(has_gaps).collect();
        let batch = |start: usize| {
            let rows = start..self.len().min(start + BATCH_ROWS);
            RecordBatch::try_from_iter_with_nullable(self.fields.iter().zip(&nullable).map(
                |(field, &nullable)| {
                    (&field.name, to_arrow(&field.values, rows.clone(), nullable), nullable)
                },
            ))
        };
        let first = batch(0)?;
        let mut writer = ArrowWriter::try_new_with_options(vec![], first.schema(), options)?;
        writer.write(&first)?;
        for start in (BATCH_ROWS..self.len()).step_by(BATCH_ROWS) {
            writer.write(&batch(start)?)?;
        }
        Ok(writer.into_inner()?)
    }

    /// Any Parquet file as it stands: text and whole numbers are keys, the rest are numbers.
    pub fn from_parquet(source: &str, bytes: Vec<u8>) -> Result<Self> {
        Self::from_parquet_columns(source, bytes, &|_| true)
    }

    /// The same with only the columns that are `wanted`.
    pub(crate) fn from_parquet_columns(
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

fn to_arrow(values: &Values, rows: std::ops::Range<usize>, nullable: bool) -> ArrayRef {
    match values {
        Values::Numbers(numbers) if nullable => Arc::new(Float64Array::from_iter(
            numbers[rows].iter().map(|&n| (!n.is_nan()).then_some(n)),
        )),
        Values::Numbers(numbers) => Arc::new(Float64Array::from(numbers[rows].to_vec())),
        Values::Keys { levels, codes } => {
            let integer =
                |level: &Cell| if let Cell::Integer(key) = level { Some(*key) } else { None };
            let integers: Option<Vec<_>> = levels.iter().map(integer).collect();
            if let Some(integers) = integers.filter(|integers| !integers.is_empty()) {
                let keys = codes[rows].iter().map(|&code| integers[code as usize]);
                return Arc::new(Int32Array::from_iter_values(keys));
            }
            let words = StringArray::from_iter_values(levels.iter().map(Cell::to_string));
            let codes = UInt32Array::from(codes[rows].to_vec());
            Arc::new(DictionaryArray::<UInt32Type>::new(codes, Arc::new(words)))
        }
    }
}

fn decode(bytes: Vec<u8>, wanted: &dyn Fn(&str) -> bool) -> Fallible<Table> {
    let damaged = |error: &dyn Error| match error.to_string() {
        error if ["NYI", "not supported", "Disabled feature"].iter().any(|w| error.contains(w)) => {
            format!("it uses a part of Parquet that is not read ({error}). Write it with Snappy")
        }
        error => format!("it is cut short or damaged ({error}). Write it again"),
    };
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let builder =
        ParquetRecordBatchReaderBuilder::try_new_with_options(Bytes::from(bytes), options)
            .map_err(|error| damaged(&error))?;
    let pairs =
        builder.metadata().file_metadata().key_value_metadata().cloned().unwrap_or_default();
    let metadata = |key| pairs.iter().find(|pair| pair.key == key)?.value.as_deref();
    if let Some(version) = metadata(VERSION_KEY).filter(|v| v.parse() != Ok(FORMAT_VERSION)) {
        return Err(format!(
            "it has format version {version}, and this popproj reads up to {FORMAT_VERSION}. Upgrade popproj"
        )
        .into());
    }
    let described: Vec<Described> =
        metadata(COLUMNS_KEY).and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default();

    let kept = builder.schema().fields().iter().positions(|field| wanted(field.name()));
    let kept: Vec<_> = kept.collect();
    let schema = builder.schema().project(&kept)?;
    let mask = ProjectionMask::roots(builder.parquet_schema(), kept);
    let builder = builder.with_projection(mask);
    let mut columns: Vec<_> = schema.fields().iter().map(|f| Decoded::new(f.data_type())).collect();
    let mut rows = 0;
    let most = if described.is_empty() { MOST_ROWS } else { MOST_WRITTEN_ROWS };
    for batch in builder.with_batch_size(BATCH_ROWS).build().map_err(|error| damaged(&error))? {
        let batch = batch.map_err(|error| damaged(&error))?;
        rows += batch.num_rows();
        if rows > most {
            return Err(format!("it has more than {most} rows. Tabulate it first").into());
        }
        columns.iter_mut().zip(batch.columns()).for_each(|(column, array)| column.extend(array));
    }
    let fields = schema.fields().iter().zip(columns).map(|(field, column)| {
        let description = described.iter().find(|described| described.name == *field.name());
        Field {
            name: field.name().clone(),
            about: description.map(|described| described.about.clone()).unwrap_or_default(),
            unit: description.and_then(|described| described.unit),
            overlaps: description.is_some_and(|described| described.overlaps),
            values: column.values,
        }
    });
    let about = metadata(ABOUT_KEY).unwrap_or_default().into();
    Ok(Table { about, fields: fields.collect(), ..Table::default() })
}

/// A column being decoded.
struct Decoded {
    values: Values,
    words: HashMap<String, u32>,
    integers: HashMap<i128, u32>,
}

impl Decoded {
    fn new(data_type: &DataType) -> Self {
        let values = match data_type {
            DataType::Float32 | DataType::Float64 | DataType::Decimal128(..) => {
                Values::Numbers(vec![])
            }
            _ => Values::Keys { levels: vec![], codes: vec![] },
        };
        Self { values, words: HashMap::new(), integers: HashMap::new() }
    }

    fn extend(&mut self, array: &dyn Array) {
        fn floats<T: ArrowPrimitiveType>(
            array: &dyn Array,
            widen: impl Fn(T::Native) -> f64,
        ) -> impl Iterator<Item = f64> {
            array.as_primitive::<T>().iter().map(move |value| value.map_or(f64::NAN, &widen))
        }
        match (&mut self.values, array.data_type()) {
            (Values::Numbers(numbers), DataType::Float64) => {
                numbers.extend(floats::<Float64Type>(array, |value| value));
            }
            // By way of its digits, so that 0.1 stays 0.1.
            (Values::Numbers(numbers), DataType::Float32) => numbers
                .extend(floats::<Float32Type>(array, |v| {
                    v.to_string().parse().unwrap_or(f64::NAN)
                })),
            (Values::Numbers(numbers), &DataType::Decimal128(_, scale)) => {
                let unit = 10_f64.powi(scale.into());
                numbers.extend(floats::<Decimal128Type>(array, |value| value as f64 / unit));
            }
            (_, DataType::Utf8) => {
                self.push_words(array.as_string::<i32>().iter().map(Option::unwrap_or_default));
            }
            (_, DataType::Boolean) => self.push_words(
                array
                    .as_boolean()
                    .iter()
                    .map(|v| v.map_or("", |v| if v { "true" } else { "false" })),
            ),
            _ => downcast_integer_array!(
                array => self.push_integers(array.iter().map(|value| value.map(i128::from))),
                other => {
                    let placeholder = format!("({other})");
                    self.push_words(std::iter::repeat_n(placeholder.as_str(), array.len()));
                }
            ),
        }
    }

    fn push_words<'a>(&mut self, words: impl Iterator<Item = &'a str>) {
        let Values::Keys { levels, codes } = &mut self.values else { return };
        // Long tables repeat a word for many rows running.
        let mut last = None;
        for word in words {
            let code = match last {
                Some((same, code)) if same == word => code,
                _ => self.words.get(word).copied().unwrap_or_else(|| {
                    levels.push(Cell::text(word));
                    *self.words.entry(word.into()).or_insert(levels.len() as u32 - 1)
                }),
            };
            last = Some((word, code));
            codes.push(code);
        }
    }

    fn push_integers(&mut self, integers: impl Iterator<Item = Option<i128>>) {
        // Years and ages are looked up without hashing.
        let mut small = [None; 4096];
        for integer in integers {
            let Some(integer) = integer else {
                self.push_words(std::iter::once(""));
                continue;
            };
            let Values::Keys { levels, codes } = &mut self.values else { return };
            let mut look_up = || {
                *self.integers.entry(integer).or_insert_with(|| {
                    levels.push(
                        i32::try_from(integer).map_or_else(|_| Cell::text(integer), Cell::Integer),
                    );
                    levels.len() as u32 - 1
                })
            };
            let slot = usize::try_from(integer).ok().and_then(|index| small.get_mut(index));
            codes.push(match slot {
                Some(slot) => *slot.get_or_insert_with(look_up),
                None => look_up(),
            });
        }
    }
}
