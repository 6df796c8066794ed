//! A table's bytes as they are written: in memory while they are few, and then in a file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::{Digest, Error};

/// No more of a table is held in memory. So many bytes are hashed while still in the processor's cache.
const HELD: usize = 1 << 19;

/// A new name in the `scratch` folder. Whatever is left under it goes at the next lock.
pub(crate) fn partial(scratch: &Path) -> PathBuf {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    scratch.join(format!("{}.partial", NEXT.fetch_add(1, Ordering::Relaxed)))
}

/// Takes a table's bytes, and hashes them on the way.
#[derive(Debug)]
pub struct Spool {
    hasher: blake3::Hasher,
    bytes: Vec<u8>,
    path: PathBuf,
    /// Open once the bytes are many.
    file: Option<File>,
}

/// A finished table.
pub(crate) enum Content {
    Bytes(Vec<u8>),
    File(PathBuf),
}

impl Spool {
    /// One that overflows into the `scratch` folder.
    pub fn new(scratch: &Path) -> Self {
        Self { hasher: blake3::Hasher::new(), bytes: vec![], path: partial(scratch), file: None }
    }

    pub(crate) fn holding(bytes: Vec<u8>) -> Self {
        Self { hasher: blake3::Hasher::new(), bytes, path: PathBuf::new(), file: None }
    }

    fn overflow(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(File::create(&self.path)?),
        };
        file.write_all(&self.bytes)?;
        self.hasher.update(&self.bytes);
        self.bytes.clear();
        Ok(())
    }

    /// Its hash and content. If that is a file, it moves to the place that `stored` gives its hash.
    pub(crate) fn finish(
        mut self,
        stored: impl Fn(Digest) -> PathBuf,
    ) -> io::Result<(Digest, Content)> {
        if self.file.is_none() {
            return Ok((Digest::of(&self.bytes), Content::Bytes(std::mem::take(&mut self.bytes))));
        }
        self.overflow()?;
        let hash = Digest::of_hashed(&self.hasher);
        fs::rename(&self.path, stored(hash))?;
        self.file = None;
        Ok((hash, Content::File(stored(hash))))
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.extend_from_slice(bytes);
        if self.bytes.len() > HELD {
            self.overflow()
                .map_err(|error| io::Error::new(error.kind(), Error::at(&self.path)(error)))?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        // A stage that failed leaves the room to the others.
        if self.file.take().is_some() {
            drop(fs::remove_file(&self.path));
        }
    }
}

impl Content {
    pub(crate) fn write_to(&self, path: &Path) -> io::Result<()> {
        match self {
            Self::Bytes(bytes) => fs::write(path, bytes),
            Self::File(from) => {
                io::copy(&mut File::open(from)?, &mut File::create(path)?).map(drop)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_names_its_file() {
        let gone = tempfile::tempdir().unwrap().path().to_owned();
        let error = Spool::new(&gone).write_all(&vec![0; HELD + 1]).unwrap_err();
        assert!(error.to_string().starts_with(gone.to_str().unwrap()), "{error}");
    }

    #[test]
    fn many_bytes_end_in_a_file_under_their_hash_or_leave_nothing() {
        let (folder, bytes) = (
            tempfile::tempdir().unwrap(),
            Vec::from_iter((0..2 * HELD + 5).map(|at| (at % 251) as u8)),
        );
        let written = || {
            let mut spool = Spool::new(folder.path());
            bytes.chunks(1 << 12).for_each(|part| spool.write_all(part).unwrap());
            spool
        };
        drop(written());
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
        let (hash, _) = written().finish(|hash| folder.path().join(hash.to_string())).unwrap();
        assert_eq!(hash, Digest::of(&bytes));
        assert!(fs::read(folder.path().join(hash.to_string())).unwrap() == bytes);
    }
}
