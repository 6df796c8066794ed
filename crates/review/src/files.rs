//! Writes a set of files together, so that a failure leaves the earlier set whole.

use std::fs::{self, File};
use std::io::{BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use runner::on_all_cores;
use runner::records::release_around;

use crate::{Error, Result, Run};

/// Writes the content of the file at a path, which it needs for its errors.
pub(crate) type Content<'a> = Box<dyn Fn(&mut dyn Write, &Path) -> Result<()> + Send + Sync + 'a>;

/// Content that is already in memory.
pub(crate) fn content<'a>(bytes: impl Into<Vec<u8>>) -> Content<'a> {
    let bytes = bytes.into();
    Box::new(move |file, path| file.write_all(&bytes).map_err(Error::at(path)))
}

/// Refuses a `path` that is one of the run's inputs, pipeline files or artifacts, or is in a release.
pub(crate) fn refuse_to_overwrite(run: &Run<'_>, path: &Path) -> Result<()> {
    if let Some(release) = release_around(path) {
        return Err(Error::Invalid(format!(
            "{} is a release, which must stay as it is. Give an --out outside it",
            release.display()
        )));
    }
    run.survey.plan().protects(path).map_or(Ok(()), |what| Err(in_the_way(path, what)))
}

fn in_the_way(path: &Path, what: &str) -> Error {
    Error::Invalid(format!(
        "{} is {what}, and would be overwritten. Give another --out",
        path.display()
    ))
}

/// Writes a page of `html`. It replaces no other sort of file, which another pipeline may need.
pub(crate) fn write_page(run: &Run<'_>, path: &Path, html: String) -> Result<()> {
    const START: &[u8] = b"<!doctype html>";
    refuse_to_overwrite(run, path)?;
    let mut start = vec![];
    if path.is_file() {
        let read =
            File::open(path).and_then(|file| file.take(START.len() as u64).read_to_end(&mut start));
        read.map_err(Error::at(path))?;
    }
    let is_named_as_a_page =
        path.extension().is_some_and(|ending| ending == "html" || ending == "htm");
    if !(start.is_empty() || start == START || is_named_as_a_page) {
        return Err(in_the_way(path, "a file that is not a report"));
    }
    write_together(run, vec![(path.into(), content(html))]).map(drop)
}

/// Writes all the files or, if there is no room, leaves the earlier ones as they were.
pub(crate) fn write_together(
    run: &Run<'_>,
    files: Vec<(PathBuf, Content<'_>)>,
) -> Result<Vec<PathBuf>> {
    let partial = |path: &PathBuf| path.with_added_extension("partial");
    for path in files.iter().flat_map(|(path, _)| [path.clone(), partial(path)]) {
        refuse_to_overwrite(run, &path)?;
    }
    for folder in files.iter().filter_map(|(path, _)| path.parent()) {
        fs::create_dir_all(folder).map_err(Error::at(folder))?;
    }
    let written = on_all_cores(&files, |(path, content)| {
        let mut file = BufWriter::new(File::create(partial(path)).map_err(Error::at(path))?);
        content(&mut file, path)?;
        file.flush().map_err(Error::at(path))
    });
    let mut paths = files.iter().map(|(path, _)| path);
    let placed = written.and_then(|_| {
        paths.try_for_each(|path| fs::rename(partial(path), path).map_err(Error::at(path)))
    });
    if placed.is_err() {
        files.iter().for_each(|(path, _)| drop(fs::remove_file(partial(path))));
    }
    placed.map(|()| files.into_iter().map(|(path, _)| path).collect())
}
