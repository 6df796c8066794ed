//! The texts in large files, plain or compressed.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::bufread::MultiGzDecoder;
use stage::{Inputs, Records};
use tables::{Faults, Result};
use zip::ZipArchive;

/// Small enough to stay in the processor's cache.
const BUFFER: usize = 1 << 17;

/// One text file, perhaps inside an archive.
pub(crate) struct Text<'a> {
    pub(crate) name: String,
    pub(crate) reader: &'a mut dyn Read,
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

pub(crate) fn damaged(name: &str, error: impl std::fmt::Display) -> Faults {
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

/// The whole of each file of `input`, for formats that are small tables.
pub(crate) fn whole_files(inputs: &Inputs<'_>, input: &str) -> Result<Vec<(String, Vec<u8>)>> {
    let read = |Records { name, file, .. }: &Records| {
        let mut bytes = vec![];
        { file }.read_to_end(&mut bytes).map_err(|error| damaged(name, error))?;
        Ok((name.clone(), bytes))
    };
    inputs.records(input).iter().map(read).collect()
}
