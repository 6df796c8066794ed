//! The last two complete runs, so that one can be compared with the other.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::record::{Context, FileRecord, RunRecord};
use crate::spool::Content;
use crate::store::{damage, entries, read_checked};
use crate::{Digest, Error, FORMAT_VERSION, Manifest, Plan};

#[derive(Default, Serialize, Deserialize)]
struct Runs {
    format_version: u64,
    latest: Vec<Manifest>,
    previous: Vec<Manifest>,
    /// The first releases recorded no contexts.
    #[serde(default)]
    latest_context: Option<Context>,
    #[serde(default)]
    previous_context: Option<Context>,
}

impl Runs {
    /// A record that is lost or damaged costs only the comparison.
    fn read(path: &Path) -> Self {
        serde_json::from_slice(&fs::read(path).unwrap_or_default()).unwrap_or_default()
    }

    /// Whether the latest run is that of the `record`.
    fn end_with(&self, record: &RunRecord) -> bool {
        let keys = |stages: &[Manifest]| -> HashSet<_> {
            stages.iter().map(|stage| (stage.name(), stage.key)).collect()
        };
        keys(&self.latest) == keys(&record.stages)
            && self.latest_context.as_ref().is_none_or(|context| *context == record.context)
    }
}

impl Plan {
    fn runs_file(&self) -> PathBuf {
        self.store.part("runs").join(format!("{}.json", self.name))
    }

    /// The hash of the stages as they are written, and of the files in each step's manifest.
    pub(crate) fn fingerprint<'m>(
        &self,
        manifests: impl Iterator<Item = Option<&'m Manifest>>,
    ) -> Digest {
        if let Some(context) = &self.recorded {
            return context.fingerprint;
        }
        let steps = self.steps.iter().zip(manifests).map(|(step, manifest)| {
            let inputs = manifest.iter().flat_map(|manifest| &manifest.recipe.inputs).map(
                |(name, input)| {
                    let content =
                        if input.from_stages { json!(input.from) } else { json!(input.hashes) };
                    input.with_partitions(vec![json!(name), input.reading.clone(), content])
                },
            );
            (step.name.clone(), json!([step.kind.name(), step.written, inputs.collect::<Vec<_>>()]))
        });
        Digest::of_json(steps.collect())
    }

    /// The record of a run whose steps have these manifests.
    pub(crate) fn record(&self, stages: Vec<Manifest>) -> RunRecord {
        // An attachment that cannot be read is reported by whatever needs it.
        let attachments = self.attachments.iter().filter_map(|(key, file)| {
            let hash = Digest::of_file(&file.path).ok()?;
            Some((key.clone(), FileRecord { path: file.recorded.clone(), hash }))
        });
        let context = self.recorded.clone().unwrap_or_else(|| Context {
            name: self.name.clone(),
            series: self.series.clone(),
            fingerprint: self.fingerprint(stages.iter().map(Some)),
            changed: self.changed.clone(),
            review: self.review.clone(),
            attachments: attachments.collect(),
            is_borrowed: false,
        });
        RunRecord { context, stages }
    }

    pub(crate) fn remember_run(&self, results: &[&Manifest]) -> Result<(), Error> {
        let record = self.record(results.iter().map(|&result| result.clone()).collect());
        self.keep_inputs(&record)?;
        let mut runs = Runs::read(&self.runs_file());
        if !runs.end_with(&record) {
            (runs.previous, runs.previous_context) = (runs.latest, runs.latest_context);
        } else if runs.latest_context.is_some() {
            return Ok(());
        }
        (runs.latest, runs.latest_context) = (record.stages, Some(record.context));
        let runs = json!(Runs { format_version: FORMAT_VERSION, ..runs });
        self.store.write(&[(self.runs_file(), &Content::Bytes(runs.to_string().into()))], &[])
    }

    /// Stores a copy of each input that may be copied, so that a later edit can be shown cell by cell.
    fn keep_inputs(&self, record: &RunRecord) -> Result<(), Error> {
        let hashes: HashMap<_, _> = record.files().collect();
        for file in self.source_files().into_iter().filter(|file| file.may_be_copied) {
            let Some(&hash) = hashes.get(file.recorded.as_str()) else { continue };
            let copy = self.store.input(hash);
            // A file that changed after its stage read it has no copy to give.
            if damage(&copy, hash).is_some()
                && let Ok(bytes) = read_checked(&file.path, hash)
            {
                self.store.write(&[(copy, &Content::Bytes(bytes))], &[])?;
            }
        }
        Ok(())
    }

    /// The hashes of the attachments of every pipeline's latest run.
    pub(crate) fn attachments_in_use(&self) -> Result<Vec<Digest>, Error> {
        let all = entries(&self.store.part("runs"))?;
        let contexts = all.iter().filter_map(|path| Runs::read(path).latest_context);
        Ok(contexts
            .flat_map(|context| context.attachments.into_values())
            .map(|file| file.hash)
            .collect())
    }

    /// The last complete run that differs from the `current` one. Editing the `review` section needs
    /// no run, so that may be the latest, unless the stages are not fresh.
    pub(crate) fn run_before(
        &self,
        current: RunRecord,
        is_fresh: bool,
    ) -> Result<RunRecord, Error> {
        let runs = Runs::read(&self.runs_file());
        let (stages, context) = match runs.end_with(&current) || !is_fresh {
            true => (runs.previous, runs.previous_context),
            false => (runs.latest, runs.latest_context),
        };
        let is_stored = |old: &Manifest| {
            old.tables.values().all(|table| self.store.table(table.hash).is_file())
        };
        if stages.is_empty() || !stages.iter().all(is_stored) {
            let problem = "no earlier run with other results is stored: there has been none, or `gc` dropped it";
            return Err(Error::Invalid(problem.into()));
        }
        let context = context.unwrap_or_else(|| borrowed(current.context, &stages));
        Ok(RunRecord { context, stages })
    }
}

/// A later run's `context`, for these `stages` of a run that has none.
fn borrowed(context: Context, stages: &[Manifest]) -> Context {
    let mut series = vec![];
    for name in stages.iter().filter_map(|stage| stage.series.clone()) {
        series.extend((!series.contains(&name)).then_some(name));
    }
    let series = if series.is_empty() { context.series } else { series };
    Context { series, is_borrowed: true, ..context }
}
