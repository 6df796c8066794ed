//! The lines of large files, plain or compressed, in constant memory.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;
use stage::{Inputs, Records};
use tables::{Faults, Result};
use zip::ZipArchive;

const LONGEST_LINE: usize = 100_000;
/// Small enough to stay in the processor's cache, and longer than any line.
const BUFFER: usize = 1 << 17;

/// One text file, perhaps inside an archive.
pub(crate) struct Text<'a> {
    pub(crate) name: String,
    reader: &'a mut dyn Read,
}

/// Calls `read` on each text in the files of the input `input`.
pub(crate) fn for_each_text(
    inputs: &Inputs<'_>,
    input: &str,
    mut read: impl FnMut(Text<'_>) -> Result<()>,
) -> Result<()> {
    let files = inputs.records(input);
    let total: u64 = files
        .iter()
        .filter_map(|records| records.file.metadata().ok())
        .map(|metadata| metadata.len())
        .sum();
    let done = Cell::new(0);
    let advance = |bytes: usize| {
        done.set(done.get() + bytes as u64);
        inputs.progress(done.get() as f64 / total.max(1) as f64);
    };
    let mut faults = Faults::default();
    for Records { name, file, .. } in files {
        faults.keep(open(name, Counted { file, advance: &advance }, &mut read));
    }
    faults.or(())
}

fn open(
    name: &str,
    mut file: Counted<'_>,
    read: &mut dyn FnMut(Text<'_>) -> Result<()>,
) -> Result<()> {
    let mut magic = vec![];
    file.by_ref()
        .take(4)
        .read_to_end(&mut magic)
        .and_then(|_| file.rewind())
        .map_err(|error| damaged(name, error))?;
    match magic[..] {
        [0x1f, 0x8b, ..] => read(Text {
            name: name.into(),
            reader: &mut MultiGzDecoder::new(BufReader::with_capacity(BUFFER, file)),
        }),
        [b'P', b'K', 3, 4] => {
            let mut archive = ZipArchive::new(BufReader::with_capacity(BUFFER, file))
                .map_err(|error| damaged(name, error))?;
            let mut texts = 0;
            for index in 0..archive.len() {
                let mut member = archive.by_index(index).map_err(|error| {
                    Faults::at(name, format_args!("it cannot be unpacked ({error}). Unzip it with another tool, and name the files in it"))
                })?;
                let path = member.name().map_err(|error| damaged(name, error))?.into_owned();
                let lower = path.to_lowercase();
                if member.is_file()
                    && !(lower.ends_with(".pdf")
                        || lower.contains("readme")
                        || lower.starts_with("__macosx"))
                {
                    texts += 1;
                    read(Text { name: format!("{name}/{path}"), reader: &mut member })?;
                }
            }
            if texts > 0 {
                Ok(())
            } else {
                Err(Faults::at(name, "the archive holds no data file. Check the download"))
            }
        }
        _ => read(Text { name: name.into(), reader: &mut file }),
    }
}

fn damaged(name: &str, error: impl std::fmt::Display) -> Faults {
    Faults::at(
        name,
        format_args!("it is cut short or damaged ({error}). Copy or download it again"),
    )
}

/// A file that reports how much of it has been read.
struct Counted<'a> {
    file: &'a File,
    advance: &'a dyn Fn(usize),
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.read(buffer).inspect(|&bytes| (self.advance)(bytes))
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}

impl Text<'_> {
    /// Calls `take` with each line that is not empty, and its number. Its error is the line's problem.
    pub(crate) fn for_each_line(
        self,
        mut take: impl FnMut(&[u8], u64) -> std::result::Result<(), String>,
    ) -> Result<()> {
        // Bytes pass through untouched unless a byte-order mark says that they are UTF-16.
        let mut reader =
            DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(self.reader);
        let (mut buffer, mut kept, mut number) = (vec![0; BUFFER], 0, 1);
        let mut after_return = false;
        let mut faults = Faults::default();
        let mut faulty_lines = 0;
        loop {
            let added =
                reader.read(&mut buffer[kept..]).map_err(|error| damaged(&self.name, error))?;
            let (filled, mut start) = (kept + added, 0);
            let ends =
                memchr::memchr2_iter(b'\n', b'\r', &buffer[kept..filled]).map(|end| kept + end);
            for end in ends.chain((added == 0).then_some(filled)) {
                let (line, ending) = (&buffer[start..end], buffer.get(end).copied());
                if !matches!(line, [] | [0x1a])
                    && let Err(problem) = take(line, number)
                {
                    faults.add(Faults::at(format_args!("{}:{number}", self.name), problem));
                    faulty_lines += 1;
                    if faulty_lines == 3 {
                        return Err(faults);
                    }
                }
                number += u64::from(!(after_return && line.is_empty() && ending == Some(b'\n')));
                (after_return, start) = (ending == Some(b'\r'), end + 1);
            }
            if added == 0 {
                return faults.or(());
            }
            buffer.copy_within(start..filled, 0);
            kept = filled - start;
            if kept > LONGEST_LINE {
                let problem = format!(
                    "the line passes the limit of {LONGEST_LINE} bytes. Check that this is the right file"
                );
                return Err(Faults::at(format_args!("{}:{number}", self.name), problem));
            }
        }
    }
}

/// The whole of each file of `input`, for formats that are small tables.
pub(crate) fn whole_files(inputs: &Inputs<'_>, input: &str) -> Result<Vec<(String, Vec<u8>)>> {
    let read = |Records { name, file, .. }: &Records| {
        let mut bytes = vec![];
        { file }.read_to_end(&mut bytes).map_err(|error| damaged(name, error))?;
        Ok((name.clone(), bytes))
    };
    inputs.records(input).iter().map(read).collect()
}
