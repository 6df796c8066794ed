//! What a file holds, told from its content, whatever it is packed in.

use std::fmt::Display;
use std::io::{self, BufReader, Cursor, Read, Seek};

use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;
use zip::result::ZipError;

use crate::columnar::is_ipc;
use crate::{Faults, Result};

/// The most that a packed file may expand to, unless it is streamed.
const MOST_BYTES: u64 = 256 << 20;
/// How many archives deep a file may lie.
const DEEPEST: usize = 4;
/// Small enough to stay in the processor's cache.
const BUFFER: usize = 1 << 17;

const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: [&[u8]; 2] = [b"PK\x03\x04", b"PK\x05\x06"];
const PARQUET: &[u8] = b"PAR1";

const UNPACK: &str = "Unpack it, or pack it as .zip or .gz";
const SAVE: &str = "Save the table as CSV, .xlsx or Parquet";

/// Sound files that are not read: how each starts, what it is, and the fix.
const UNREAD: [(&[u8], &str, &str); 13] = [
    (b"\xd0\xcf\x11\xe0", "an old .xls or a password-protected workbook", SAVE),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"Rar!\x1a", "a RAR archive", UNPACK),
    (b"BZh91AY", "packed with bzip2", UNPACK),
    (b"\xfd7zXZ", "packed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", "packed with Zstandard", UNPACK),
    (b"PARE", "encrypted Parquet", "Write it without encryption"),
    (b"FEA1", "a file in version 1 of Feather", "Write it with version 2, or as Parquet"),
    (b"<stata_dta>", "a Stata file", SAVE),
    (b"\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x60", "a SAS file", SAVE),
    (b"%PDF-", "a PDF", SAVE),
    (b"<!doctype html", "a web page", "Download the data file itself"),
    (b"version https://git-lfs", "a pointer of Git LFS", "Fetch the file that it stands for"),
];

/// The sorts of file that hold data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Delimited or fixed-width text.
    Text,
    /// An Excel workbook.
    Workbook,
    /// A Parquet file.
    Parquet,
    /// An Arrow IPC file or stream.
    Arrow,
}

/// One file of data, perhaps inside an archive.
pub struct Part<'a> {
    /// What to call it in a message.
    pub name: String,
    /// What sort it is.
    pub format: Format,
    /// Its content.
    pub reader: &'a mut dyn Read,
    is_packed: bool,
}

impl Part<'_> {
    /// Its whole content.
    pub fn bytes(&mut self) -> Result<Vec<u8>> {
        in_memory(&self.name, self.reader, if self.is_packed { MOST_BYTES } else { u64::MAX })
    }
}

type Visit<'a> = &'a mut dyn FnMut(Part<'_>) -> Result<()>;

/// Calls `visit` on the data in `file`: itself, or each data file of an archive.
pub fn for_each_part(name: &str, mut file: impl Read + Seek, visit: Visit<'_>) -> Result<()> {
    let start = start_of(name, &mut file)?;
    file.rewind().map_err(|error| unreadable(name, &error))?;
    if is_zip(&start) { archive(name, file, 0, visit) } else { stream(name, &mut file, 0, visit) }
}

fn start_of(name: &str, reader: &mut dyn Read) -> Result<Vec<u8>> {
    let mut start = vec![];
    reader.take(512).read_to_end(&mut start).map_err(|error| unreadable(name, &error))?;
    Ok(start)
}

fn is_zip(start: &[u8]) -> bool {
    ZIP.iter().any(|mark| start.starts_with(mark))
}

fn stream(name: &str, rest: &mut dyn Read, depth: usize, visit: Visit<'_>) -> Result<()> {
    if depth > DEEPEST {
        return Err(Faults::at(name, "it lies too many archives deep. Unpack it"));
    }
    let start = start_of(name, rest)?;
    let reader = &mut start.as_slice().chain(rest);
    if start.starts_with(GZIP) {
        let mut unpacked = MultiGzDecoder::new(BufReader::with_capacity(BUFFER, reader));
        return stream(name, &mut unpacked, depth + 1, visit);
    }
    if is_zip(&start) {
        return archive(name, Cursor::new(in_memory(name, reader, MOST_BYTES)?), depth, visit);
    }
    if let Some((what, fix)) = unread(&start) {
        return Err(Faults::at(name, format_args!("it is {what}, which is not read. {fix}")));
    }
    let format = match &start {
        start if start.starts_with(PARQUET) => Format::Parquet,
        start if is_ipc(start) => Format::Arrow,
        _ => Format::Text,
    };
    visit(Part { name: name.into(), format, reader, is_packed: depth > 0 })
}

fn unread(start: &[u8]) -> Option<(&'static str, &'static str)> {
    if start.get(257..263).is_some_and(|mark| matches!(mark, b"ustar\0" | b"ustar ")) {
        return Some(("a tar archive", UNPACK));
    }
    let page = start.trim_ascii_start().to_ascii_lowercase();
    let is_it = |mark: &[u8]| {
        // A header may start with PARE or FEA1, but it has no bytes that are not text.
        let is_text = matches!(mark, b"PARE" | b"FEA1")
            && str::from_utf8(start).is_ok()
            && !start.contains(&0);
        (start.starts_with(mark) && !is_text) || (mark[0] == b'<' && page.starts_with(mark))
    };
    UNREAD.iter().find(|sort| is_it(sort.0)).map(|sort| (sort.1, sort.2))
}

fn archive(name: &str, file: impl Read + Seek, depth: usize, visit: Visit<'_>) -> Result<()> {
    let fault = |error| unzip_fault(name, error);
    let mut zip = ZipArchive::new(BufReader::with_capacity(BUFFER, file)).map_err(fault)?;
    let has = |member: &str| zip.index_for_name(member).is_some();
    if has("xl/workbook.bin") || (has("mimetype") && has("content.xml")) {
        let problem = format_args!("it is an .xlsb or .ods workbook, which is not read. {SAVE}");
        return Err(Faults::at(name, problem));
    }
    if has("xl/workbook.xml") {
        check_workbook(name, &mut zip)?;
        let mut reader = zip.into_inner();
        reader.rewind().map_err(|error| unreadable(name, &error))?;
        let (format, reader) = (Format::Workbook, &mut reader);
        return visit(Part { name: name.into(), format, reader, is_packed: false });
    }
    let mut has_data = false;
    for index in 0..zip.len() {
        let mut member = zip.by_index(index).map_err(fault)?;
        let path = member.name().map_err(fault)?.into_owned();
        if member.is_file() && is_data(&path) {
            has_data = true;
            stream(&format!("{name}/{path}"), &mut member, depth + 1, visit)?;
        }
    }
    let empty = || Faults::at(name, "the archive holds no data file. Check the download");
    has_data.then_some(()).ok_or_else(empty)
}

/// Expands every member, which checks its size and checksum.
fn check_workbook(name: &str, zip: &mut ZipArchive<impl Read + Seek>) -> Result<()> {
    let mut room = MOST_BYTES;
    for index in 0..zip.len() {
        let mut member = zip.by_index(index).map_err(|error| unzip_fault(name, error))?;
        room -= in_memory(name, &mut member, room)?.len() as u64;
    }
    Ok(())
}

/// Whether a member is neither documentation nor something that a desktop leaves behind.
fn is_data(path: &str) -> bool {
    let path = path.to_lowercase();
    let file = path.rsplit(['/', '\\']).next().unwrap_or_default();
    let is_document = [".pdf", ".doc", ".docx", ".htm", ".html"].iter().any(|e| file.ends_with(e));
    let is_litter = file.starts_with(['.', '~']) || ["thumbs.db", "desktop.ini"].contains(&file);
    !(is_document || is_litter || file.contains("readme") || path.starts_with("__macosx"))
}

fn in_memory(name: &str, reader: &mut dyn Read, most: u64) -> Result<Vec<u8>> {
    let mut bytes = vec![];
    let read = reader.take(most.saturating_add(1)).read_to_end(&mut bytes);
    if read.map_err(|error| unreadable(name, &error))? as u64 <= most {
        return Ok(bytes);
    }
    let limit = MOST_BYTES >> 20;
    Err(Faults::at(
        name,
        format_args!("it expands past the limit of {limit} MB. Tabulate it first"),
    ))
}

fn unzip_fault(name: &str, error: ZipError) -> Faults {
    match error {
        ZipError::Io(error) => unreadable(name, &error),
        ZipError::UnsupportedArchive(ZipError::PASSWORD_REQUIRED) => {
            Faults::at(name, "the archive has a password. Unpack it, and name the files in it")
        }
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => Faults::at(
            name,
            format_args!("it is packed in a way that is not read ({error}). {UNPACK}"),
        ),
        _ => damaged(name, error),
    }
}

/// The fault of a failed read: the system's if it gave the error, and else the file's.
pub fn unreadable(name: &str, error: &io::Error) -> Faults {
    match error.raw_os_error() {
        Some(_) => Faults::at(name, format_args!("it cannot be read ({error}). Try again")),
        None => damaged(name, error),
    }
}

pub(crate) fn damaged(name: &str, error: impl Display) -> Faults {
    Faults::at(name, format_args!("it is cut short or damaged ({error}). Copy or save it again"))
}
