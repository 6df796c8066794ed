//! Whether one step is up to date, and why not. `status` asks here, and so does `run` unless the
//! step has its key and `Store::is_intact` finds every byte in place.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::manifest::{self, Unusable, newer_format};
use crate::plan::{Feed, Step};
use crate::store::published_damage;
use crate::{Digest, Error, InputRecord, Manifest, Plan, Recipe};

/// The hash of each user's file, taken once however many steps read it.
pub(crate) struct FileHashes<'a>(HashMap<&'a Path, OnceLock<Result<Digest, String>>>);

impl<'a> FileHashes<'a> {
    pub(crate) fn new(plan: &'a Plan) -> Self {
        Self(plan.files().map(|path| (path, OnceLock::new())).collect())
    }

    fn of(&self, path: &Path) -> Result<Digest, String> {
        let hash = || Digest::of_file(path).map_err(|error| format!("{}: {error}", path.display()));
        self.0[path].get_or_init(hash).clone()
    }
}

/// How a step's published tables compare with its recipe.
pub(crate) struct Assessment {
    /// What stands in its folder, current or not.
    pub(crate) published: Option<Manifest>,
    /// Why that will not do; empty if it is up to date.
    pub(crate) reasons: Vec<String>,
}

impl Plan {
    pub(crate) fn folder_of(&self, step: &Step) -> PathBuf {
        self.folder().join(&step.name)
    }

    /// What the step would be made from now, given the results of the steps that it reads.
    pub(crate) fn recipe<'m>(
        &self,
        step: &Step,
        files: &FileHashes<'_>,
        result_of: impl Fn(usize) -> Option<&'m Manifest>,
    ) -> Result<Recipe, String> {
        let mut inputs = BTreeMap::new();
        for (name, (feed, reading)) in &step.inputs {
            let parts: Result<Vec<_>, String> = match feed {
                Feed::Files(given) => given
                    .iter()
                    .map(|file| Ok((file.recorded.clone(), files.of(&file.path)?)))
                    .collect(),
                Feed::Tables(named) => named
                    .iter()
                    .map(|(step, table)| {
                        let stage = &self.steps[*step].name;
                        let record = result_of(*step).and_then(|result| result.tables.get(table));
                        Ok((
                            format!("{stage}/{table}"),
                            record.ok_or_else(|| format!("waits for {stage}"))?.hash,
                        ))
                    })
                    .collect(),
            };
            let (from, hashes) = parts?.into_iter().unzip();
            let from_stages = matches!(feed, Feed::Tables(_));
            let mut reading = reading.clone();
            reading.sort_all_objects();
            let partitions = match feed {
                Feed::Files(given) if given.iter().any(|file| file.partition.is_some()) => {
                    given.iter().map(|file| file.partition.clone()).collect()
                }
                _ => vec![],
            };
            inputs.insert(
                name.clone(),
                InputRecord { from_stages, from, hashes, reading, partitions },
            );
        }
        let (kind, code_hash) = (step.kind.name().into(), step.kind.code_hash().into());
        Ok(Recipe { kind, code_hash, params: step.params.clone(), inputs })
    }

    pub(crate) fn published(&self, step: &Step) -> Result<Manifest, Unusable> {
        Manifest::read(&self.folder_of(step).join(manifest::FILE_NAME))
    }

    pub(crate) fn assess(&self, step: &Step, recipe: &Recipe) -> Assessment {
        let published = self.published(step);
        let reasons = match &published {
            Ok(old) if old.recipe.key() == recipe.key() => {
                published_damage(&self.folder_of(step), old)
            }
            Ok(old) => recipe.changes_from(&old.recipe),
            Err(Unusable::Missing) if !self.folder_of(step).exists() => {
                vec!["not built yet".into()]
            }
            Err(Unusable::Missing) => vec![format!("{} is missing", manifest::FILE_NAME)],
            Err(_) => vec![format!("{} was edited or damaged", manifest::FILE_NAME)],
        };
        let same_key = published.as_ref().is_ok_and(|old| old.recipe.key() == recipe.key());
        // Values such as 0 and -0 compare equal but hash apart: the key has the last word.
        let reasons = if reasons.is_empty() && !same_key {
            vec!["its parameters changed".into()]
        } else {
            reasons
        };
        Assessment { published: published.ok(), reasons }
    }

    /// Refuses to go near artifacts that a later release wrote.
    pub(crate) fn check_formats(&self) -> Result<(), Error> {
        for step in &self.steps {
            let path = self.folder_of(step).join(manifest::FILE_NAME);
            if let Some(version) = manifest::later_format(&path) {
                return Err(Error::Invalid(
                    newer_format(&path, version) + ", or remove that folder",
                ));
            }
        }
        Ok(())
    }
}
