//! Brings one step up to date: leaves it, restores it or runs it.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use crate::assess::Assessment;
use crate::manifest::{self, table_file};
use crate::plan::{Feed, Kept, Step};
use crate::spool::Content;
use crate::store::{Store, read_checked};
use crate::{
    Digest, Error, FORMAT_VERSION, Failure, Input, Job, Manifest, Outcome, Plan, Product, Progress,
    Recipe, Source, TableRecord,
};

/// A stored table of more bytes than this is copied without being held in memory.
const LARGE: u64 = 1 << 24;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Failed(error.to_string())
    }
}

/// How a step was brought up to date, or why it could not be; and why it had to be.
pub(crate) type Built = (Result<(Outcome, Manifest), Failure>, Vec<String>);

impl Plan {
    pub(crate) fn build(
        &self,
        step: &Step,
        recipe: Recipe,
        forced: bool,
        progress: &dyn Progress,
    ) -> Built {
        let folder = self.folder_of(step);
        // The usual case is settled in one reading of the files. Any other gets a closer look.
        let intact = self.published(step).ok().filter(|published| {
            published.recipe.key() == recipe.key() && self.store.is_intact(published, &folder)
        });
        let is_intact = intact.is_some();
        let Assessment { published, mut reasons } = if is_intact {
            Assessment { published: intact, reasons: vec![] }
        } else {
            self.assess(step, &recipe)
        };
        if forced && reasons.is_empty() {
            reasons.push("asked to rerun".into());
        }
        // A result is the same under any name, but its manifest says where it stands now.
        let relabel = |manifest: &Manifest| Manifest {
            stage: step.stage.clone(),
            series: step.series.clone(),
            recipe: recipe.clone(),
            ..manifest.clone()
        };
        let stored = || self.store.look_up(recipe.key());

        let built = (|| {
            if let Some(published) = published.as_ref().filter(|_| reasons.is_empty()) {
                let manifest = relabel(published);
                if !is_intact {
                    let damage =
                        stored().err().unwrap_or_else(|| "its stored manifest is missing".into());
                    reasons.push(format!("{damage}; repaired from the artifacts"));
                    self.store.keep(
                        &manifest,
                        &tables_of(&manifest, |name, _| folder.join(table_file(name)))?,
                    )?;
                }
                if manifest != *published {
                    self.store.write(
                        &[(folder.join(manifest::FILE_NAME), &Content::Bytes(manifest.to_json()))],
                        &[],
                    )?;
                }
                return Ok((Outcome::Fresh, manifest));
            }
            let (outcome, manifest, tables) = match stored() {
                Ok(Some(stored)) if !forced => (
                    Outcome::Restored,
                    relabel(&stored),
                    tables_of(&stored, |_, hash| self.store.table(hash))?,
                ),
                other => {
                    reasons.extend(other.err());
                    progress.started(&step.name, &reasons.join("; "));
                    let product =
                        self.compute(step, &recipe, &|done| progress.advanced(&step.name, done))?;
                    let (manifest, tables) = record(step, recipe.clone(), product, &self.store)?;
                    self.store.keep(&manifest, &tables)?;
                    (Outcome::Ran, manifest, tables)
                }
            };
            self.store.publish(&folder, &manifest, &tables, published.as_ref())?;
            Ok((outcome, manifest))
        })();
        (built, reasons)
    }

    /// Gives a step the result that is `kept` for it.
    pub(crate) fn adopt(&self, step: &Step, kept: &Kept) -> Result<(Outcome, Manifest), Failure> {
        let tables = tables_of(&kept.manifest, |name, _| kept.folder.join(table_file(name)))?;
        self.store.keep(&kept.manifest, &tables)?;
        self.store.publish(&self.folder_of(step), &kept.manifest, &tables, None)?;
        Ok((Outcome::Restored, kept.manifest.clone()))
    }

    /// The files behind one input of a step, under the hashes in its `recipe`.
    pub(crate) fn input(&self, step: &Step, recipe: &Recipe, name: &str) -> Input {
        let record = &recipe.inputs[name];
        let sources = match &step.inputs[name].0 {
            Feed::Files(files) => std::iter::zip(files, &record.hashes)
                .map(|(file, &hash)| Source {
                    partition: file.partition.clone(),
                    ..Source::new(file.path.display().to_string(), file.path.clone(), hash)
                })
                .collect(),
            Feed::Tables(tables) => std::iter::zip(&record.from, &record.hashes)
                .zip(tables)
                .map(|((name, &hash), (writer, table))| {
                    let (writer, stored) = (&self.steps[*writer], self.store.table(hash));
                    // A release has its tables, but no store.
                    let kept = writer.kept.as_ref().filter(|_| !stored.exists());
                    let path = kept.map_or(stored, |kept| kept.folder.join(table_file(table)));
                    Source {
                        written_by: Some(writer.name.clone()),
                        ..Source::new(name.clone(), path, hash)
                    }
                })
                .collect(),
        };
        Input { sources, reading: record.reading.clone(), from_stages: record.from_stages }
    }

    fn compute(
        &self,
        step: &Step,
        recipe: &Recipe,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Product, Failure> {
        let inputs = step.inputs.keys().map(|name| (name.as_str(), self.input(step, recipe, name)));
        let job = Job {
            params: &step.params,
            inputs: inputs.collect(),
            progress,
            scratch: self.store.part("scratch"),
        };
        let product =
            catch_unwind(AssertUnwindSafe(|| step.kind.run(&job))).unwrap_or_else(|panic| {
                let message = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref().copied());
                Err(Failure::Failed(format!(
                    "it panicked, which is a bug in popproj: {}",
                    message.unwrap_or("no message")
                )))
            });
        job.inputs
            .values()
            .flat_map(|input| &input.sources)
            .try_for_each(Source::check_unchanged)?;
        product
    }
}

/// The tables of `manifest`, which have just been hashed where `path` says they are.
fn tables_of(
    manifest: &Manifest,
    path: impl Fn(&str, Digest) -> PathBuf,
) -> Result<Vec<Content>, Error> {
    let content = |(name, table): (&String, &TableRecord)| {
        let path = path(name, table.hash);
        if path.metadata().is_ok_and(|metadata| metadata.len() > LARGE) {
            return Ok(Content::File(path));
        }
        read_checked(&path, table.hash).map(Content::Bytes)
    };
    manifest.tables.iter().map(content).collect()
}

fn record(
    step: &Step,
    recipe: Recipe,
    product: Product,
    store: &Store,
) -> Result<(Manifest, Vec<Content>), Failure> {
    let made: Vec<_> = product.tables.keys().copied().collect();
    if made.len() != step.tables.len() || !step.tables.iter().all(|table| made.contains(table)) {
        let promised = &step.tables;
        return Err(Failure::Failed(format!(
            "it wrote {made:?} instead of {promised:?}, which is a bug in popproj"
        )));
    }
    let (mut records, mut tables) = (BTreeMap::new(), vec![]);
    for (name, output) in product.tables {
        let (hash, content) = output
            .spool
            .finish(|hash| store.table(hash))
            .map_err(Error::at(&store.part("tables")))?;
        records.insert(name.into(), TableRecord { hash, rows: output.rows });
        tables.push(content);
    }
    let manifest = Manifest {
        format_version: FORMAT_VERSION,
        stage: step.stage.clone(),
        series: step.series.clone(),
        program_version: env!("CARGO_PKG_VERSION").into(),
        key: recipe.key(),
        recipe,
        tables: records,
        notes: product.notes,
        adjustment_notes: product.adjustment_notes,
        warning_notes: product.warning_notes,
        counts: product.counts,
    };
    Ok((manifest, tables))
}
