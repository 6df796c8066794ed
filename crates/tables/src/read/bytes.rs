//! Compression, containers and text encodings.

use std::borrow::Cow;
use std::io::{Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use crate::{Faults, Result};

/// The most that a compressed table may expand to.
const MOST_BYTES: u64 = 256 << 20;

pub(super) enum Content {
    Text(Vec<u8>),
    Workbook(Vec<u8>),
    Parquet(Vec<u8>),
}

pub(super) fn unpack(name: &str, mut bytes: Vec<u8>) -> Result<Content> {
    if bytes.starts_with(&[0x1f, 0x8b]) {
        bytes = expand(name, MultiGzDecoder::new(&bytes[..]))?;
    }
    if bytes.starts_with(b"PAR1") {
        Ok(Content::Parquet(bytes))
    } else if bytes.starts_with(b"PK\x03\x04") {
        unzip(name, bytes)
    } else if bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) {
        let problem = "it is an old .xls or a password-protected workbook. Save it as .xlsx or CSV";
        Err(Faults::at(name, problem))
    } else {
        Ok(Content::Text(bytes))
    }
}

fn unzip(name: &str, bytes: Vec<u8>) -> Result<Content> {
    let mut archive = ZipArchive::new(Cursor::new(&bytes)).map_err(|e| damaged(name, e))?;
    let is_workbook = archive.by_name("xl/workbook.xml").is_ok();
    let (mut members, mut total) = (vec![], 0);
    // Expanding every member checks the size and checksum of a workbook too.
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(|error| damaged(name, error))?;
        let path = member.name().map_err(|error| damaged(name, error))?;
        let is_data = member.is_file() && !path.starts_with("__MACOSX");
        let content = expand(name, member)?;
        total += content.len() as u64;
        if total > MOST_BYTES {
            return Err(too_large(name));
        }
        members.extend((is_data && !is_workbook).then_some(content));
    }
    match members.pop() {
        None if is_workbook => Ok(Content::Workbook(bytes)),
        Some(only) if members.is_empty() => Ok(Content::Text(only)),
        _ => Err(Faults::at(
            name,
            "the archive does not hold exactly one file. Unpack the one meant",
        )),
    }
}

fn expand(name: &str, compressed: impl Read) -> Result<Vec<u8>> {
    let mut bytes = vec![];
    compressed.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(|e| damaged(name, e))?;
    if bytes.len() as u64 > MOST_BYTES { Err(too_large(name)) } else { Ok(bytes) }
}

fn too_large(name: &str) -> Faults {
    let limit = MOST_BYTES >> 20;
    Faults::at(name, format_args!("it expands past the limit of {limit} MB. Tabulate it first"))
}

pub(super) fn damaged(name: &str, error: impl std::fmt::Display) -> Faults {
    Faults::at(name, format_args!("it is cut short or damaged ({error}). Copy or save it again"))
}

/// The text of a file that is plain or compressed.
pub fn unpacked_text(name: &str, bytes: Vec<u8>) -> Result<String> {
    match unpack(name, bytes)? {
        Content::Text(bytes) => Ok(decode(name, &bytes)?.into_owned()),
        _ => Err(Faults::at(name, "it is not text. Use the file as its publisher gives it")),
    }
}

/// The text in `bytes`, with `\n` for every line end.
///
/// The encoding is the one that a byte-order mark names; else UTF-16 if the first characters have
/// its zero bytes; else UTF-8 if it is valid; else Windows-1252.
pub(super) fn decode<'a>(name: &str, bytes: &'a [u8]) -> Result<Cow<'a, str>> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let Some(text) = text.filter(|text| !text.contains('\0')) else {
        let problem = "it is not a whole text file. Save it again as CSV (UTF-8), .xlsx or Parquet";
        return Err(Faults::at(name, problem));
    };
    if !text.contains(['\r', '\x1a']) {
        return Ok(text);
    }
    let text = text.trim_end_matches('\x1a').replace("\r\r\n", "\n").replace("\r\n", "\n");
    Ok(text.replace('\r', "\n").into())
}
