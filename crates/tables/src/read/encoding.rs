//! Text encodings.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Faults, Result};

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
        let problem =
            "it is not text, or not all of it is. Save it as CSV (UTF-8), .xlsx or Parquet";
        return Err(Faults::at(name, problem));
    };
    if !text.contains(['\r', '\x1a']) {
        return Ok(text);
    }
    let text = text.trim_end_matches('\x1a').replace("\r\r\n", "\n").replace("\r\n", "\n");
    Ok(text.replace('\r', "\n").into())
}
