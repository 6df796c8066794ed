//! The data in a reader's files, plain or packed.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use stage::{Inputs, Outputs, Records};
use tables::raw::{Hint, Part, Problem, as_text, for_each_part};
use tables::{Faults, Result};

/// Calls `read` on each data file of the input `input`, an archive's one by one. It says whether
/// the file had any rows; one that has none is noted, unless that leaves none at all.
pub(crate) fn for_each_file(
    inputs: &Inputs<'_>,
    input: &str,
    outputs: &mut Outputs,
    mut read: impl FnMut(Part<'_>, &mut Outputs) -> Result<bool>,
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
        inputs.progress((done.get() as f64 / total.max(1) as f64).min(1.0));
    };
    let (mut faults, mut parts, mut empty) = (Faults::default(), 0, vec![]);
    for Records { name, file, .. } in files {
        faults.keep(for_each_part(name, Counted { file, advance: &advance }, &mut |part| {
            let name = part.name.clone();
            parts += 1;
            empty.extend((!read(part, outputs)?).then_some(name));
            Ok(())
        }));
    }
    if empty.len() == parts {
        let fault = |name| Faults::at(name, "it has no records. Check the download");
        faults.add_alike(empty.iter().map(fault));
    } else if !empty.is_empty() {
        outputs.note(format!("{} of its {parts} files had no records", empty.len()));
    }
    faults.or(())
}

/// The fault of an input that takes one file, and matches these.
pub(crate) fn several_files(input: &str, names: impl Iterator<Item = String>) -> Faults {
    let names = names.collect::<Vec<_>>().join(", ");
    Faults::at(input, format_args!("it matches several files: {names}. Keep one"))
}

/// The name and text of each file of `input`, for formats that are small tables.
pub(crate) fn texts(
    inputs: &Inputs<'_>,
    input: &str,
    outputs: &mut Outputs,
) -> Result<Vec<(String, String)>> {
    let mut texts = vec![];
    for_each_file(inputs, input, outputs, |mut part, _| {
        let text = as_text(&mut part, &|_| true)?;
        let has_rows = text.lines().filter(|line| !line.trim().is_empty()).nth(1).is_some();
        texts.extend(has_rows.then_some((part.name, text)));
        Ok(has_rows)
    })?;
    Ok(texts)
}

/// The same `faults`, without advice to use settings, which a publisher's files do not take.
pub(crate) fn as_published(faults: Faults) -> Faults {
    faults.with_hints(|fault| match fault.problem {
        Problem::Duplicate { .. } => Some(Hint::Instead("Give each figure once")),
        Problem::TotalAmongParts { .. } | Problem::NeedsMapping { .. } => Some(Hint::Instead(
            "Check that it is the right sort of file, as its publisher gives it",
        )),
        Problem::Mismatch { .. } | Problem::Other(_) => None,
    })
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
