//! Writes the answer to a query as its parts arrive.

use std::io::{self, Write};

use serde::Serializer as _;
use serde::ser::SerializeSeq;
use serde_json::{Map, Serializer};
use tables::raw::{IpcWriter, TableReader};

use crate::listing::to_json;
use crate::look::query::answer;
use crate::{Error, Format, Listing, Query, Result};

/// How to write rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// As text in this format.
    Text(Format),
    /// As an Arrow IPC file.
    Arrow,
}

/// Writes the rows asked for, and returns the query's notes. It writes nothing for a bad query.
pub fn write_query(
    reader: &TableReader,
    query: &Query,
    output: Output,
    to: &mut dyn Write,
) -> Result<Vec<String>> {
    match output {
        Output::Text(Format::Table) => {
            let mut listing = Listing::default();
            let notes = answer(reader, query, &mut |part| {
                listing.append(part);
                Ok(())
            })?;
            to.write_all(listing.render(Format::Table).as_bytes()).map_err(unwritten)?;
            Ok(notes)
        }
        Output::Text(Format::Csv) => {
            let mut is_first = true;
            answer(reader, query, &mut |part| {
                let text =
                    if std::mem::take(&mut is_first) { part.csv_header() } else { part.csv_rows() };
                to.write_all(text.as_bytes()).map_err(unwritten)
            })
        }
        Output::Text(Format::Json) => write_json(reader, query, to),
        Output::Arrow => write_arrow(reader, query, to),
    }
}

fn write_json(reader: &TableReader, query: &Query, to: &mut dyn Write) -> Result<Vec<String>> {
    let mut serializer = Serializer::pretty(&mut *to);
    let (mut unopened, mut array) = (Some(&mut serializer), None);
    let notes = answer(reader, query, &mut |part| {
        if let Some(serializer) = unopened.take() {
            array = Some(serializer.serialize_seq(None).map_err(unwritten)?);
        }
        for row in 0..part.len() {
            let cells =
                part.fields().iter().map(|field| (field.name().into(), to_json(&field.cell(row))));
            let object: Map<_, _> = cells.collect();
            array
                .iter_mut()
                .try_for_each(|array| array.serialize_element(&object))
                .map_err(unwritten)?;
        }
        Ok(())
    })?;
    array.map(SerializeSeq::end).transpose().map_err(unwritten)?;
    writeln!(to).map_err(unwritten)?;
    Ok(notes)
}

fn write_arrow(reader: &TableReader, query: &Query, to: &mut dyn Write) -> Result<Vec<String>> {
    let (mut unopened, mut file) = (Some(to), None);
    let notes = answer(reader, query, &mut |part| {
        if let Some(to) = unopened.take() {
            file = Some(IpcWriter::new(to, part).map_err(unwritten)?);
        }
        file.iter_mut().try_for_each(|file| file.write(part)).map_err(unwritten)
    })?;
    file.map(IpcWriter::finish).transpose().map_err(unwritten)?;
    Ok(notes)
}

fn unwritten(error: impl Into<io::Error>) -> Error {
    Error::Failed(format!("the rows could not be written: {}", error.into()))
}
