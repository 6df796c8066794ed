//! The artifacts folder: published tables, and the store of every result behind them.
//!
//! ```text
//! <pipeline>/<stage>/<table>.parquet, manifest.json    what people read
//! .store/tables/<hash>                                 a separate copy of each table
//! .store/results/<key>                                 the manifest of each result
//! .store/inputs/<hash>                                 a copy of each input table's file
//! .store/runs/<pipeline>.json                          the records of the last two complete runs
//! .store/scratch/, .store/lock
//! ```
//!
//! A file is written in `scratch` and renamed into place, and is hashed before it is believed. So
//! a crash at any moment leaves nothing that a later run trusts wrongly, and no flush is needed.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::manifest::{self, Unusable, table_file};
use crate::spool::{Content, partial};
use crate::{Digest, Error, Manifest, on_all_cores};

#[derive(Clone, Debug)]
pub(crate) struct Store {
    pub(crate) root: PathBuf,
}

/// The operating system's lock on the folder, which ends with the process at the latest.
pub(crate) struct Lock(#[expect(dead_code, reason = "held for its lock")] Option<File>);

impl Store {
    pub(crate) fn part(&self, name: &str) -> PathBuf {
        self.root.join(".store").join(name)
    }

    pub(crate) fn table(&self, hash: Digest) -> PathBuf {
        self.part("tables").join(hash.to_string())
    }

    pub(crate) fn input(&self, hash: Digest) -> PathBuf {
        self.part("inputs").join(hash.to_string())
    }

    pub(crate) fn result(&self, key: Digest) -> PathBuf {
        self.part("results").join(key.to_string())
    }

    /// Takes the folder for writing, calling `waiting` first if another process has it.
    pub(crate) fn lock(&self, waiting: &dyn Fn()) -> Result<Lock, Error> {
        for part in ["tables", "results", "scratch"].map(|name| self.part(name)) {
            fs::create_dir_all(&part).map_err(Error::at(&part))?;
        }
        let path = self.part("lock");
        // Windows refuses to lock a file that is open for appending only.
        let file = File::options().create(true).read(true).write(true).truncate(false).open(&path);
        let file = file.map_err(Error::at(&path))?;
        wait_for(file.try_lock(), || file.lock(), waiting).map_err(Error::at(&path))?;
        for leftover in entries(&self.part("scratch"))? {
            if file_name(&leftover).ends_with(".partial") {
                fs::remove_file(&leftover).map_err(Error::at(&leftover))?;
            }
        }
        Ok(Lock(Some(file)))
    }

    /// Keeps writers out. A folder that has no lock file has had none, or is someone's copy.
    pub(crate) fn lock_shared(&self, waiting: &dyn Fn()) -> Result<Lock, Error> {
        let path = self.part("lock");
        let Ok(file) = File::open(&path) else { return Ok(Lock(None)) };
        wait_for(file.try_lock_shared(), || file.lock_shared(), waiting)
            .map_err(Error::at(&path))?;
        Ok(Lock(Some(file)))
    }

    /// Writes all the `files`, or none if there is no room for one.
    /// Once there is room, and before any is in place, it removes the `obsolete` ones.
    pub(crate) fn write(
        &self,
        files: &[(PathBuf, &Content)],
        obsolete: &[PathBuf],
    ) -> Result<(), Error> {
        let partials: Vec<_> = files.iter().map(|_| partial(&self.part("scratch"))).collect();
        let pairs = || files.iter().zip(&partials);
        let write = |((path, content), partial): &(&(PathBuf, &Content), &PathBuf)| {
            let folder = path.parent().unwrap_or(path);
            content
                .write_to(partial)
                .and_then(|()| fs::create_dir_all(folder))
                .map_err(Error::at(path))
        };
        let written = on_all_cores(&pairs().collect::<Vec<_>>(), write)
            .and_then(|_| obsolete.iter().try_for_each(|path| remove(path)))
            .and_then(|()| {
                pairs().try_for_each(|((path, _), partial)| {
                    fs::rename(partial, path).map_err(Error::at(path))
                })
            });
        if written.is_err() {
            // The room is needed by other stages; whatever stays goes at the next lock.
            partials.iter().for_each(|partial| drop(fs::remove_file(partial)));
        }
        written
    }

    /// Files a result. `tables` are in the order of the manifest's.
    pub(crate) fn keep(&self, manifest: &Manifest, tables: &[Content]) -> Result<(), Error> {
        let json = Content::Bytes(manifest.to_json());
        let paths = manifest.tables.values().map(|table| self.table(table.hash));
        let files = paths
            .zip(tables)
            .filter(|(path, content)| !matches!(content, Content::File(from) if from == path));
        self.write(&files.chain([(self.result(manifest.key), &json)]).collect::<Vec<_>>(), &[])
    }

    /// Puts a result in `folder`, in place of the `old` one. Other people's files there stay.
    pub(crate) fn publish(
        &self,
        folder: &Path,
        manifest: &Manifest,
        tables: &[Content],
        old: Option<&Manifest>,
    ) -> Result<(), Error> {
        let json = Content::Bytes(manifest.to_json());
        let path = |name: &String| folder.join(table_file(name));
        let files = manifest.tables.keys().map(path).zip(tables);
        let files: Vec<_> = files.chain([(folder.join(manifest::FILE_NAME), &json)]).collect();
        let old_tables = old.into_iter().flat_map(|old| old.tables.keys());
        let obsolete = old_tables.filter(|name| !manifest.tables.contains_key(*name));
        self.write(&files, &obsolete.map(path).collect::<Vec<_>>())
    }

    /// Whether a result is undamaged, both in its `folder` and in the store.
    pub(crate) fn is_intact(&self, manifest: &Manifest, folder: &Path) -> bool {
        let is_listed = Manifest::read(&self.result(manifest.key)).is_ok_and(|stored| {
            stored.recipe.key() == manifest.key && stored.tables == manifest.tables
        });
        is_listed
            && manifest.tables.iter().all(|(name, table)| {
                Digest::of_twins([&self.table(table.hash), &folder.join(table_file(name))])
                    .is_ok_and(|found| found == Some(table.hash))
            })
    }

    /// The stored result for `key`: `Ok(None)` if there is none, or else what is wrong with it.
    pub(crate) fn look_up(&self, key: Digest) -> Result<Option<Manifest>, String> {
        let manifest = match Manifest::read(&self.result(key)) {
            Err(Unusable::Missing) => return Ok(None),
            Ok(manifest) if manifest.recipe.key() == key => manifest,
            _ => return Err("its stored manifest is corrupt".into()),
        };
        let damaged = manifest.tables.iter().find_map(|(name, table)| {
            let damage = damage(&self.table(table.hash), table.hash)?;
            Some(format!("the stored copy of {} {damage}", table_file(name)))
        });
        damaged.map_or(Ok(Some(manifest)), Err)
    }
}

fn wait_for(
    attempt: Result<(), TryLockError>,
    block: impl FnOnce() -> io::Result<()>,
    waiting: &dyn Fn(),
) -> io::Result<()> {
    match attempt {
        Ok(()) => Ok(()),
        Err(TryLockError::Error(error)) => Err(error),
        Err(TryLockError::WouldBlock) => {
            waiting();
            block()
        }
    }
}

/// What is wrong with the file that should have this hash, if anything.
pub(crate) fn damage(path: &Path, hash: Digest) -> Option<&'static str> {
    match Digest::of_file(path) {
        Ok(found) if found == hash => None,
        Ok(_) => Some("was edited or damaged"),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Some("is missing"),
        Err(_) => Some("cannot be read"),
    }
}

/// What is wrong with the tables that `manifest` lists in `folder`.
pub(crate) fn published_damage(folder: &Path, manifest: &Manifest) -> Vec<String> {
    let damaged = manifest.tables.iter().filter_map(|(name, table)| {
        let file = table_file(name);
        Some(format!("{file} {}", damage(&folder.join(&file), table.hash)?))
    });
    damaged.collect()
}

/// The content of the file, which must have this hash.
pub(crate) fn read_checked(path: &Path, hash: Digest) -> Result<Vec<u8>, Error> {
    let bytes = fs::read(path).map_err(Error::at(path))?;
    if Digest::of(&bytes) == hash { Ok(bytes) } else { Err(damaged(path)) }
}

/// The file at `path`, if it has this `hash`.
pub(crate) fn open_checked(path: &Path, hash: Digest) -> Result<File, Error> {
    let file = File::open(path).map_err(Error::at(path))?;
    if Digest::of_file(path).map_err(Error::at(path))? == hash {
        Ok(file)
    } else {
        Err(damaged(path))
    }
}

fn damaged(path: &Path) -> Error {
    Error::OutOfDate(format!("{} was edited or damaged. `popproj run` repairs it", path.display()))
}

/// Removes a file, if it is there.
pub(crate) fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(Error::at(path)(error)),
        _ => Ok(()),
    }
}

/// The paths in `folder`, sorted; none if it is absent or not a folder.
pub(crate) fn entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    if !folder.is_dir() {
        return Ok(vec![]);
    }
    let listed = fs::read_dir(folder).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<_> = listed.map_err(Error::at(folder))?;
    paths.sort();
    Ok(paths)
}

pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
