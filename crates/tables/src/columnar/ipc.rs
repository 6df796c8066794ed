//! Arrow IPC files, which are also called Feather, and IPC streams.

use std::io::{Cursor, Write};

use arrow::array::{ArrayRef, RecordBatch, RecordBatchReader};
use arrow::compute::take;
use arrow::error::ArrowError;
use arrow::ipc::reader::{FileReader, StreamReader};
use arrow::ipc::writer::FileWriter;

use super::arrays::{levels_array, to_array, words_array};
use super::damage::{Fallible, decoded};
use crate::fault::Hint;
use crate::field::Values;
use crate::table::{MOST_ROWS, too_many_rows};
use crate::{Faults, Result, Table};

const FILE_START: &[u8] = b"ARROW1";
const STREAM_START: &[u8] = &[0xff; 4];
const STREAM_END: &[u8] = &[0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0];
const UNKNOWN_TYPES: &str =
    "if a column's type is not standard Arrow, as polars' Int128 is not, cast it first";

/// Whether a file that has this `start` is an IPC file or stream.
pub(crate) fn is_ipc(start: &[u8]) -> bool {
    start.starts_with(FILE_START) || start.starts_with(STREAM_START)
}

impl Table {
    /// The table in an IPC file or stream.
    pub(crate) fn from_ipc(source: &str, bytes: &[u8]) -> Result<Self> {
        let mut unread = bytes;
        let mut batches = decoded(source, || reader(&mut unread))
            .map_err(|faults| faults.with_hints(|_| Some(Hint::Also(UNKNOWN_TYPES))))?;
        let empty = decoded(source, || Fallible::Ok(RecordBatch::new_empty(batches.schema())))?;
        let (mut parts, mut rows) = (vec![], 0_usize);
        while let Some(batch) = decoded(source, || batches.next().transpose())? {
            rows = rows.saturating_add(batch.num_rows());
            if rows > MOST_ROWS {
                return Err(too_many_rows(source, MOST_ROWS));
            }
            parts.push(Self::from_record_batch(source, &batch)?);
        }
        drop(batches);
        if !unread.is_empty() {
            let problem = "there is more data after the end of its Arrow stream. Write each stream to a file of its own";
            return Err(Faults::at(source, problem));
        }
        if parts.is_empty() {
            Self::from_record_batch(source, &empty)
        } else {
            Ok(Self::concat(parts))
        }
    }
}

/// A reader that advances `bytes` past what it has read.
fn reader<'a>(bytes: &'a mut &[u8]) -> Fallible<Box<dyn RecordBatchReader + 'a>> {
    if bytes.starts_with(FILE_START) {
        return Ok(Box::new(FileReader::try_new(Cursor::new(std::mem::take(bytes)), None)?));
    }
    // A stream that was cut between two batches would otherwise pass for a shorter table.
    if !bytes.ends_with(STREAM_END) {
        return Err("the stream has no end marker".into());
    }
    Ok(Box::new(StreamReader::try_new(bytes, None)?))
}

/// Writes a table as an IPC file, one part at a time. The columns have the types that other
/// programs get from our Parquet files: `Int32`, `Utf8` and `Float64`.
pub struct IpcWriter<W: Write>(FileWriter<W>);

impl<W: Write> IpcWriter<W> {
    /// For parts with the columns of `header`. A key is written as integers if it has some levels
    /// there, and they are all integers.
    pub fn new(file: W, header: &Table) -> std::io::Result<Self> {
        let schema = plain_batch(&header.take(&[])).map_err(io_error)?.schema();
        FileWriter::try_new(file, &schema).map(Self).map_err(io_error)
    }

    /// Adds the rows of a `part`.
    pub fn write(&mut self, part: &Table) -> std::io::Result<()> {
        if part.is_empty() {
            return Ok(());
        }
        let schema = self.0.schema().clone();
        let columns =
            part.fields.iter().zip(schema.fields()).map(|(field, column)| match &field.values {
                Values::Keys { levels, codes } if column.data_type().is_string() => {
                    take(&words_array(levels), codes, None)
                }
                values => plain_array(values),
            });
        let batch = columns
            .collect::<std::result::Result<_, _>>()
            .and_then(|columns| RecordBatch::try_new(schema.clone(), columns));
        batch.and_then(|batch| self.0.write(&batch)).map_err(io_error)
    }

    /// Ends the file.
    pub fn finish(mut self) -> std::io::Result<()> {
        self.0.finish().map_err(io_error)
    }
}

fn plain_array(values: &Values) -> std::result::Result<ArrayRef, ArrowError> {
    match values {
        Values::Keys { levels, codes } => take(&levels_array(levels), codes, None),
        Values::Numbers(_) => Ok(to_array(values)),
    }
}

fn plain_batch(table: &Table) -> std::result::Result<RecordBatch, ArrowError> {
    let arrays = table.fields.iter().map(|field| plain_array(&field.values));
    Ok(table.batch_of(arrays.collect::<std::result::Result<_, _>>()?, |_| true))
}

fn io_error(error: ArrowError) -> std::io::Error {
    match error {
        ArrowError::IoError(_, cause) => cause,
        other => std::io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use arrow::ipc::writer::StreamWriter;

    use super::*;
    use crate::testing::people;

    #[test]
    fn a_file_of_several_parts_reads_back() {
        let table = people(2000..=2001, &["north", "south"]);
        let mut bytes = vec![];
        let mut writer = IpcWriter::new(&mut bytes, &table).unwrap();
        for year in [2000, 1999, 2001] {
            writer.write(&table.filter(|row| row.integer("year") == year)).unwrap();
        }
        writer.finish().unwrap();
        let read = Table::from_ipc("file", &bytes).unwrap();
        assert_eq!((read.to_csv(), read.about()), (table.to_csv(), table.about()));
    }

    #[test]
    fn a_stream_that_is_cut_between_batches_or_appended_to_is_refused() {
        let batch = people(2000..=2000, &["north"]).to_record_batch();
        let mut writer = StreamWriter::try_new(vec![], &batch.schema()).unwrap();
        writer.write(&batch).unwrap();
        let cut = writer.get_ref().clone();
        writer.write(&batch).unwrap();
        let whole = writer.into_inner().unwrap();
        assert_eq!(Table::from_ipc("whole", &whole).unwrap().len(), 6);
        let appended = Table::from_ipc("appended", &whole.repeat(2)).unwrap_err();
        assert!(appended.to_string().contains("more data after the end"));
        assert!(Table::from_ipc("cut", &cut).unwrap_err().to_string().contains("cut short"));
    }
}
