//! Checking the whole artifacts folder, and clearing out what is no longer used.

use std::collections::HashSet;
use std::fs;
use std::path::PathBuf;

use crate::manifest::{self, Unusable, newer_format, table_file};
use crate::store::{damage, entries, file_name, published_damage, remove};
use crate::{Digest, Error, Manifest, Plan, Progress};

/// What `verify` found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Verified {
    /// How many files were hashed.
    pub files: usize,
    /// Each file that is not as recorded, with what is wrong.
    pub damage: Vec<String>,
}

/// What `gc` removed, or would.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Collected {
    /// The files.
    pub files: Vec<PathBuf>,
    /// Their size.
    pub bytes: u64,
}

impl Plan {
    /// Rehashes every artifact, manifest and stored copy in the folder, of any pipeline.
    pub fn verify(&self, progress: &dyn Progress) -> Result<Verified, Error> {
        let _lock = self.store.lock_shared(&|| progress.waiting())?;
        let mut verified = Verified::default();
        let in_use: Vec<_> = self.steps.iter().map(|step| self.folder_of(step)).collect();
        for folder in self.stage_folders()? {
            let path = folder.join(manifest::FILE_NAME);
            match Manifest::read(&path) {
                Ok(manifest) => {
                    verified.files += 1 + manifest.tables.len();
                    let damaged = published_damage(&folder, &manifest).into_iter();
                    verified
                        .damage
                        .extend(damaged.map(|damage| format!("{}/{damage}", folder.display())));
                    if !self.store.result(manifest.key).exists() {
                        verified.damage.push(format!(
                            "the stored manifest of {} is missing",
                            folder.display()
                        ));
                    }
                }
                Err(Unusable::Missing) if !in_use.contains(&folder) => {}
                Err(Unusable::Missing) => {
                    verified.damage.push(format!("{} is missing", path.display()))
                }
                Err(Unusable::Damaged) => {
                    verified.damage.push(format!("{} was edited or damaged", path.display()))
                }
                Err(Unusable::Newer(version)) => {
                    return Err(Error::Invalid(newer_format(&path, version)));
                }
            }
        }

        let mut hashed = HashSet::new();
        for (path, key) in self.stored("results")? {
            verified.files += 1;
            let Some(result) =
                Manifest::read(&path).ok().filter(|result| result.recipe.key() == key)
            else {
                verified
                    .damage
                    .push(format!("{}, a stored manifest, was edited or damaged", path.display()));
                continue;
            };
            for (name, table) in result.tables.iter().filter(|(_, table)| hashed.insert(table.hash))
            {
                verified.files += 1;
                let path = self.store.table(table.hash);
                verified.damage.extend(damage(&path, table.hash).map(|damage| {
                    format!(
                        "{}, the stored copy of {}/{name}, {damage}",
                        path.display(),
                        result.name()
                    )
                }));
            }
        }
        for (path, hash) in self.stored("inputs")? {
            verified.files += 1;
            let damage = damage(&path, hash);
            verified.damage.extend(
                damage.map(|damage| format!("{}, a stored input, {damage}", path.display())),
            );
        }
        Ok(verified)
    }

    /// Drops the stored results that no pipeline's artifacts rest on and this plan does not call for.
    pub fn collect_garbage(
        &self,
        dry_run: bool,
        progress: &dyn Progress,
    ) -> Result<Collected, Error> {
        let _lock = self.store.lock(&|| progress.waiting())?;
        let mut live: Vec<_> =
            self.foresee().into_iter().filter_map(|(_, result)| result).collect();
        for path in self.stage_folders()?.iter().map(|folder| folder.join(manifest::FILE_NAME)) {
            match Manifest::read(&path) {
                Ok(manifest) => live.push(manifest),
                Err(Unusable::Missing) => {}
                Err(Unusable::Newer(version)) => {
                    return Err(Error::Invalid(newer_format(&path, version)));
                }
                Err(Unusable::Damaged) => {
                    return Err(Error::OutOfDate(format!(
                        "{} is damaged, so what it uses cannot be told. Run its pipeline first",
                        path.display()
                    )));
                }
            }
        }
        let tables =
            live.iter().flat_map(|manifest| manifest.tables.values().map(|table| table.hash));
        let inputs = live.iter().flat_map(|manifest| manifest.recipe.inputs.values());
        let mut used: HashSet<_> = tables.chain(live.iter().map(|manifest| manifest.key)).collect();
        used.extend(
            inputs.flat_map(|input| input.hashes.iter().copied()).chain(self.attachments_in_use()?),
        );

        let mut collected = Collected::default();
        // Manifests go first, so that an interruption leaves none without its tables.
        for (path, hash) in
            [self.stored("results")?, self.stored("tables")?, self.stored("inputs")?].concat()
        {
            if !used.contains(&hash) {
                collected.bytes += fs::metadata(&path).map_err(Error::at(&path))?.len();
                if !dry_run {
                    remove(&path)?;
                }
                collected.files.push(path);
            }
        }
        Ok(collected)
    }

    /// Removes the artifacts of stages that have left the pipeline, lest they pass for current.
    pub(crate) fn retire_others(&self, progress: &dyn Progress) -> Result<(), Error> {
        let current: HashSet<_> = self.steps.iter().map(|step| step.name.to_lowercase()).collect();
        for folder in entries(&self.folder())? {
            let (name, path) = (file_name(&folder), folder.join(manifest::FILE_NAME));
            // A copy that someone made under another name is theirs.
            if !current.contains(&name.to_lowercase())
                && let Some(manifest) =
                    Manifest::read(&path).ok().filter(|manifest| manifest.name() == name)
            {
                manifest
                    .tables
                    .keys()
                    .try_for_each(|table| remove(&folder.join(table_file(table))))?;
                remove(&path)?;
                // This fails, rightly, if someone keeps other files there.
                drop(fs::remove_dir(&folder));
                progress.retired(&name);
            }
        }
        Ok(())
    }

    /// The stage folders of every pipeline that shares the store.
    fn stage_folders(&self) -> Result<Vec<PathBuf>, Error> {
        let pipelines =
            entries(&self.store.root)?.into_iter().filter(|path| file_name(path) != ".store");
        let folders =
            pipelines.map(|pipeline| entries(&pipeline)).collect::<Result<Vec<_>, _>>()?;
        Ok(folders.into_iter().flatten().filter(|folder| folder.is_dir()).collect())
    }

    /// The files in a part of the store that are named by a hash, and so are its own.
    fn stored(&self, part: &str) -> Result<Vec<(PathBuf, Digest)>, Error> {
        let files = entries(&self.store.part(part))?.into_iter().filter(|path| path.is_file());
        Ok(files
            .filter_map(|path| Some((path.clone(), file_name(&path).try_into().ok()?)))
            .collect())
    }
}
