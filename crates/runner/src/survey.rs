//! The state of a pipeline's artifacts, and checked access to them.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::sync::OnceLock;

use serde::Serialize;

use crate::assess::{Assessment, FileHashes};
use crate::difference::Difference;
use crate::manifest::table_file;
use crate::plan::{Kept, Step};
use crate::record::RunRecord;
use crate::store::{Lock, open_checked, read_checked};
use crate::{Digest, Error, Input, Kind, Manifest, Plan, Progress, Report, StageGraph, suggest};

/// What `run` would do with a stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum State {
    /// Nothing: it is up to date.
    Fresh,
    /// Put back an earlier result.
    Restorable,
    /// Compute it.
    Stale,
    /// That depends on what a stage that it reads turns out to write.
    Waiting,
}

/// How one stage stands.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Standing {
    /// The stage's folder: `stage` or `stage-series`.
    pub name: String,
    /// What `run` would do.
    pub state: State,
    /// Why, in a person's words.
    pub reason: String,
    /// The manifest in its folder, current or not.
    #[serde(skip)]
    pub manifest: Option<Manifest>,
}

/// How every stage stands. No run can change the artifacts while this lives.
pub struct Survey<'a> {
    plan: &'a Plan,
    standings: Vec<Standing>,
    graph: OnceLock<StageGraph>,
    _lock: Lock,
}

impl Plan {
    /// Hashes the inputs and artifacts, and changes nothing.
    pub fn survey(&self, progress: &dyn Progress) -> Result<Survey<'_>, Error> {
        let lock = self.store.lock_shared(&|| progress.waiting())?;
        self.check_formats()?;
        let standings = self.foresee().into_iter().map(|(standing, _)| standing).collect();
        Ok(Survey { plan: self, standings, graph: OnceLock::new(), _lock: lock })
    }

    /// Each step's standing, and the result that a run would leave if that is already known.
    pub(crate) fn foresee(&self) -> Vec<(Standing, Option<Manifest>)> {
        let files = FileHashes::new(self);
        let mut seen: Vec<(Standing, Option<Manifest>)> = vec![];
        for (index, step) in self.steps.iter().enumerate() {
            if let Some(Kept { manifest, .. }) = &step.kept {
                let (name, manifest) = (step.name.clone(), Some(manifest.clone()));
                let reason = "as recorded".into();
                seen.push((
                    Standing { name, state: State::Fresh, reason, manifest: manifest.clone() },
                    manifest,
                ));
                continue;
            }
            let waits = self.feeders(index).any(|feeder| seen[feeder].1.is_none());
            let (state, reasons, manifest, result) = match self
                .recipe(step, &files, |step| seen[step].1.as_ref())
            {
                Ok(recipe) => {
                    let Assessment { published, mut reasons } = self.assess(step, &recipe);
                    if reasons.is_empty() {
                        (State::Fresh, vec!["up to date".into()], published.clone(), published)
                    } else {
                        let stored =
                            self.store.look_up(recipe.key()).map_err(|damage| reasons.push(damage));
                        let stored = stored.unwrap_or_default();
                        (
                            if stored.is_some() { State::Restorable } else { State::Stale },
                            reasons,
                            published,
                            stored,
                        )
                    }
                }
                Err(obstacle) => {
                    let (published, mut reasons) = (self.published(step).ok(), vec![]);
                    match &published {
                        Some(old) => {
                            let changes =
                                Difference::of_settings(None, &old.recipe.params, &step.params);
                            reasons.extend(changes.iter().map(Difference::to_string));
                        }
                        None => reasons.push("not built yet".into()),
                    }
                    let state =
                        if waits && reasons.is_empty() { State::Waiting } else { State::Stale };
                    reasons.push(obstacle);
                    (state, reasons, published, None)
                }
            };
            seen.push((
                Standing { name: step.name.clone(), state, reason: reasons.join("; "), manifest },
                result,
            ));
        }
        seen
    }
}

impl<'a> Survey<'a> {
    pub(crate) fn after_run(plan: &'a Plan, reports: &[Option<Report>], lock: Lock) -> Self {
        let standing = |(step, report): (&Step, &Option<Report>)| {
            let manifest = report.as_ref().and_then(|report| report.manifest.clone());
            let (state, reason) = match (&manifest, report) {
                (Some(_), _) => (State::Fresh, "up to date".into()),
                (None, Some(report)) => (State::Stale, report.reason.clone()),
                (None, None) => (State::Waiting, "left out of this run".into()),
            };
            Standing { name: step.name.clone(), state, reason, manifest }
        };
        Self {
            plan,
            standings: plan.steps.iter().zip(reports).map(standing).collect(),
            graph: OnceLock::new(),
            _lock: lock,
        }
    }

    /// The plan that was surveyed.
    pub fn plan(&self) -> &'a Plan {
        self.plan
    }

    /// Every stage, in dependency order.
    pub fn standings(&self) -> &[Standing] {
        &self.standings
    }

    /// The stages that have been built, and which read which.
    pub fn graph(&self) -> &StageGraph {
        let built = || self.standings.iter().filter_map(|standing| standing.manifest.clone());
        self.graph.get_or_init(|| StageGraph::new(built()))
    }

    /// A hash of all that the user controls: the stages as they are written, and the bytes of their
    /// files. Unlike a key, it stays the same from one release to the next.
    #[doc(hidden)]
    pub fn fingerprint(&self) -> Digest {
        self.plan.fingerprint(self.standings.iter().map(|standing| standing.manifest.as_ref()))
    }

    /// An error that lists the stages that are not up to date, if there are any.
    pub fn require_fresh(&self) -> Result<(), Error> {
        let stale = self.standings.iter().filter(|standing| standing.state != State::Fresh);
        let lines: String =
            stale.map(|stale| format!("\n  {}: {}", stale.name, stale.reason)).collect();
        if lines.is_empty() {
            return Ok(());
        }
        Err(Error::OutOfDate(format!(
            "the artifacts of {} are out of date. `popproj run` rebuilds them, given the same --pipeline and --set{lines}",
            self.plan().name()
        )))
    }

    /// The stage whose folder is `name`, or else the one that `series` uses of the stage `name`.
    pub fn stage(&self, name: &str, series: &str) -> Result<&Standing, Error> {
        self.position(name, series).map(|step| &self.standings[step])
    }

    fn position(&self, name: &str, series: &str) -> Result<usize, Error> {
        let steps = &self.plan.steps;
        let in_series = |step: &Step| step.stage == name && step.series.as_deref() == Some(series);
        steps
            .iter()
            .position(|step| step.name == name)
            .or_else(|| steps.iter().position(in_series))
            .ok_or_else(|| {
                Error::Invalid(format!(
                    "there is no stage `{name}`. {}",
                    suggest(name, steps.iter().map(|step| &step.name))
                ))
            })
    }

    /// The content of a table of `manifest`, which is one of this survey's or of an earlier run's.
    pub fn read(&self, manifest: &Manifest, table: &str) -> Result<Vec<u8>, Error> {
        self.sound_copy(manifest, table, read_checked)
    }

    /// The same table's file, for reading in parts. Its hash has been checked.
    #[doc(hidden)]
    pub fn open(&self, manifest: &Manifest, table: &str) -> Result<File, Error> {
        self.sound_copy(manifest, table, open_checked)
    }

    /// What `take` makes of the published table, or failing that, of the stored copy.
    fn sound_copy<T>(
        &self,
        manifest: &Manifest,
        table: &str,
        take: fn(&Path, Digest) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let name = manifest.name();
        let Some(record) = manifest.tables.get(table) else {
            return Err(Error::Invalid(format!(
                "{name} has no table `{table}`. {}",
                suggest(table, manifest.tables.keys())
            )));
        };
        let published = self.plan.folder().join(name).join(table_file(table));
        take(&published, record.hash).or_else(|error| {
            take(&self.plan.store.table(record.hash), record.hash).map_err(|_| error)
        })
    }

    /// The record of the stages that are built.
    #[doc(hidden)]
    pub fn record(&self) -> RunRecord {
        self.plan.record(self.graph().stages().cloned().collect())
    }

    /// The manifests of the last complete run whose results or `review` section differ from the
    /// present ones.
    pub fn previous_run(&self) -> Result<Vec<Manifest>, Error> {
        Ok(self.plan.run_before(self.record(), self.require_fresh().is_ok())?.stages)
    }

    /// That run as a plan, whose stages are of these `kinds`. Its files are the store's copies.
    #[doc(hidden)]
    pub fn previous_plan(&self, kinds: &[&'static dyn Kind]) -> Result<Plan, Error> {
        let (record, store) =
            (self.plan.run_before(self.record(), self.require_fresh().is_ok())?, &self.plan.store);
        Plan::of_record(record, kinds, &store.root, &|_, hash| store.input(hash))
    }

    /// The inputs of an up-to-date stage, by name, as its kind would be given them.
    pub fn inputs(&self, manifest: &Manifest) -> Result<BTreeMap<&'a str, Input>, Error> {
        self.require_fresh()?;
        let step = &self.plan.steps[self.position(&manifest.name(), "")?];
        Ok(step
            .inputs
            .keys()
            .map(|name| (name.as_str(), self.plan.input(step, &manifest.recipe, name)))
            .collect())
    }
}
