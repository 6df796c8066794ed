//! Runs a plan: independent steps side by side, each as soon as what it reads is done.

use std::collections::{HashMap, HashSet};
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::time::Instant;

use crate::assess::FileHashes;
use crate::cores::{cores, on_threads};
use crate::sources::release_around;
use crate::{Digest, Error, Failure, Outcome, Plan, Progress, Report, Standing, State, Survey};

/// What to run, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Build only these stages and what they read; all if empty.
    pub stages: Vec<String>,
    /// Run `stages` even if they are up to date, then whatever their outputs change.
    pub rerun: bool,
    /// How many stages may run at once; one for each core if `None`.
    pub jobs: Option<NonZeroUsize>,
}

impl Plan {
    /// Brings the artifacts up to date. A stage that fails is in the reports, not an error.
    ///
    /// Returns a report for each stage looked at, in dependency order, and the state in which
    /// they were left, which keeps the folder locked while it lives.
    pub fn run(
        &self,
        options: &RunOptions,
        progress: &dyn Progress,
    ) -> Result<(Vec<Report>, Survey<'_>), Error> {
        if let Some(release) = release_around(&self.store.root) {
            return Err(Error::Invalid(format!(
                "the artifacts would be in the release {}, which must stay as it is. Add --set artifacts=FOLDER to build elsewhere",
                release.display()
            )));
        }
        let named = self.select(&options.stages)?;
        let wanted = match (named.is_empty(), options.rerun) {
            (true, _) => (0..self.steps.len()).collect(),
            (false, true) => self.with_upstream(&self.with_downstream(&named)),
            (false, false) => self.with_upstream(&named),
        };
        let lock = match self.store.lock(&|| progress.waiting()) {
            Err(error) if error.is_read_only() && !options.rerun => {
                return self.confirm(&wanted, progress);
            }
            lock => lock?,
        };
        self.check_formats()?;
        progress.planned(wanted.len());

        let forced = if options.rerun { named } else { vec![] };
        let jobs = options.jobs.map_or_else(cores, usize::from);
        let reports = self.schedule(&wanted, &forced, jobs, progress);
        let results: Option<Vec<_>> =
            reports.iter().map(|report| report.as_ref()?.manifest.as_ref()).collect();
        if let Some(results) = results {
            self.retire_others(progress)?;
            self.remember_run(&results)?;
        }
        let survey = Survey::after_run(self, &reports, lock);
        Ok((reports.into_iter().flatten().collect(), survey))
    }

    /// A run in a folder that cannot be written, which succeeds if there is nothing to do.
    fn confirm(
        &self,
        wanted: &HashSet<usize>,
        progress: &dyn Progress,
    ) -> Result<(Vec<Report>, Survey<'_>), Error> {
        let survey = self.survey(progress)?;
        let standings =
            survey.standings().iter().enumerate().filter(|(step, _)| wanted.contains(step));
        let reports = standings.map(|(_, Standing { name, state, reason, manifest })| {
            if *state != State::Fresh {
                return Err(Error::OutOfDate(format!(
                    "{name} is out of date ({reason}), and {} cannot be written. \
                     Add --set artifacts=FOLDER to build elsewhere",
                    self.store.root.display()
                )));
            }
            Ok(Report {
                name: name.clone(),
                outcome: Outcome::Fresh,
                reason: reason.clone(),
                seconds: 0.0,
                failure: None,
                manifest: manifest.clone(),
                needed_nothing: true,
            })
        });
        let reports: Vec<_> = reports.collect::<Result<_, _>>()?;
        progress.planned(reports.len());
        reports.iter().for_each(|report| progress.finished(report));
        Ok((reports, survey))
    }

    fn schedule(
        &self,
        wanted: &HashSet<usize>,
        forced: &[usize],
        jobs: usize,
        progress: &dyn Progress,
    ) -> Vec<Option<Report>> {
        let reports: Vec<OnceLock<Report>> = self.steps.iter().map(|_| OnceLock::new()).collect();
        let files = FileHashes::new(self);
        let twins = Twins::default();
        let settle = |index: usize| {
            let (step, start) = (&self.steps[index], Instant::now());
            let result_of = |step: usize| reports[step].get()?.manifest.as_ref();
            let unfinished = self.feeders(index).find(|&feeder| result_of(feeder).is_none());
            let (built, reasons) =
                match (&step.kept, unfinished, self.recipe(step, &files, result_of)) {
                    (Some(kept), ..) => (Some(self.adopt(step, kept)), vec!["as recorded".into()]),
                    (None, Some(feeder), _) => {
                        (None, vec![format!("{} did not finish", self.steps[feeder].name)])
                    }
                    (None, None, Err(unreadable)) => {
                        (Some(Err(Failure::BadInput(unreadable))), vec![])
                    }
                    (None, None, Ok(recipe)) => {
                        let (built, reasons) = twins.one_at_a_time(recipe.key(), || {
                            self.build(step, recipe, forced.contains(&index), progress)
                        });
                        (Some(built), reasons)
                    }
                };
            let (outcome, manifest, failure) = match built {
                Some(Ok((outcome, manifest))) => (outcome, Some(manifest), None),
                Some(Err(failure)) => (Outcome::Failed, None, Some(failure)),
                None => (Outcome::Skipped, None, None),
            };
            let needed_nothing = outcome == Outcome::Fresh && reasons.is_empty();
            let reason = match &failure {
                Some(failure) => failure.to_string(),
                None if reasons.is_empty() => "up to date".into(),
                None => reasons.join("; "),
            };
            let seconds = start.elapsed().as_secs_f64();
            Report {
                name: step.name.clone(),
                outcome,
                reason,
                seconds,
                failure,
                manifest,
                needed_nothing,
            }
        };

        let pending =
            Mutex::new(Vec::from_iter((0..self.steps.len()).filter(|step| wanted.contains(step))));
        let (changed, lock) =
            (Condvar::new(), || pending.lock().unwrap_or_else(PoisonError::into_inner));
        let ready =
            |&step: &usize| self.feeders(step).all(|feeder| reports[feeder].get().is_some());
        let next = || {
            let must_wait =
                |pending: &mut Vec<_>| !pending.is_empty() && !pending.iter().any(ready);
            let mut pending =
                changed.wait_while(lock(), must_wait).unwrap_or_else(PoisonError::into_inner);
            pending.iter().position(ready).map(|next| pending.remove(next))
        };
        on_threads(jobs.min(wanted.len()), || {
            while let Some(step) = next() {
                let settled = catch_unwind(AssertUnwindSafe(|| {
                    let report = settle(step);
                    let _one_at_a_time = lock();
                    progress.finished(reports[step].get_or_init(|| report));
                }));
                // After a panic, no thread may be left waiting for ever.
                let settled = settled.inspect_err(|_| lock().clear());
                changed.notify_all();
                settled.unwrap_or_else(|panic| resume_unwind(panic));
            }
        });
        reports.into_iter().map(OnceLock::into_inner).collect()
    }
}

/// Steps with one key take turns, so that the first computes and the rest restore.
#[derive(Default)]
struct Twins(Mutex<HashMap<Digest, Arc<Mutex<()>>>>);

impl Twins {
    fn one_at_a_time<T>(&self, key: Digest, work: impl FnOnce() -> T) -> T {
        let turn =
            self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(key).or_default().clone();
        let _held = turn.lock();
        work()
    }
}
