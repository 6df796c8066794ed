//! How a run is going: bars on a terminal, plain lines elsewhere.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use runner::{NoteKind, Outcome, Progress, Report};

use crate::say;

/// One line for each stage that needed something.
pub(crate) struct Lines;

impl Progress for Lines {
    fn waiting(&self) {
        say("Waiting for another popproj to finish with the artifacts folder…");
    }

    fn finished(&self, report: &Report) {
        let Report { name, outcome, reason, seconds, .. } = report;
        match outcome {
            _ if report.needed_nothing => {}
            Outcome::Failed => say(format_args!("failed    {name}")),
            Outcome::Ran => say(format_args!("ran       {name}: {reason} ({seconds:.2} s)")),
            _ => say(format_args!("{:<10}{name}: {reason}", word(*outcome))),
        }
        for note in
            report.manifest.iter().flat_map(|manifest| manifest.notes_of(NoteKind::ORDINARY))
        {
            say(format_args!("note      {name}: {note}"));
        }
    }

    fn retired(&self, stage: &str) {
        say(format_args!(
            "removed   {stage}: it is no longer in the pipeline; its result stays stored"
        ));
    }
}

pub(crate) fn word(outcome: Outcome) -> String {
    format!("{outcome:?}").to_lowercase()
}

/// The same lines, and one more for a stage each time that it has run twice as long, from a second.
#[derive(Default)]
pub(crate) struct Log(Mutex<HashMap<String, (Instant, Duration)>>);

impl Progress for Log {
    fn waiting(&self) {
        Lines.waiting();
    }

    fn started(&self, stage: &str, _: &str) {
        let first = (Instant::now(), Duration::from_secs(1));
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(stage.into(), first);
    }

    fn advanced(&self, stage: &str, done: f64) {
        let mut running = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((began, due)) =
            running.get_mut(stage).filter(|(began, due)| began.elapsed() >= *due)
        {
            *due = 2 * began.elapsed();
            say(format_args!("running   {stage}: {:.0}%", 100.0 * done));
        }
    }

    fn finished(&self, report: &Report) {
        Lines.finished(report);
    }

    fn retired(&self, stage: &str) {
        Lines.retired(stage);
    }
}

/// The same lines, above a bar for each running stage and one for the whole run.
pub(crate) struct Bars {
    all: MultiProgress,
    whole: ProgressBar,
    running: Mutex<HashMap<String, ProgressBar>>,
}

const STEPS: f64 = 1000.0;

fn bar(template: &str, length: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style.progress_chars("=> "))
}

impl Bars {
    pub(crate) fn new() -> Self {
        let all = MultiProgress::new();
        Self {
            whole: all.add(bar("  [{bar:24}] {pos}/{len} stages", 0)),
            all,
            running: Mutex::default(),
        }
    }

    fn running(&self) -> std::sync::MutexGuard<'_, HashMap<String, ProgressBar>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Bars {
    fn drop(&mut self) {
        self.whole.finish_and_clear();
    }
}

impl Progress for Bars {
    fn waiting(&self) {
        self.all.suspend(|| Lines.waiting());
    }

    fn planned(&self, stages: usize) {
        self.whole.set_length(stages as u64);
    }

    fn started(&self, stage: &str, reason: &str) {
        let stage_bar = self
            .all
            .insert_before(&self.whole, bar("{spinner} [{bar:24}] {wide_msg}", STEPS as u64));
        stage_bar.set_message(format!("{stage}: {reason}"));
        stage_bar.enable_steady_tick(Duration::from_millis(100));
        self.running().insert(stage.into(), stage_bar);
    }

    fn advanced(&self, stage: &str, done: f64) {
        self.running()
            .get(stage)
            .inspect(|stage_bar| stage_bar.set_position((done * STEPS) as u64));
    }

    fn finished(&self, report: &Report) {
        self.running().remove(&report.name).inspect(|stage_bar| stage_bar.finish_and_clear());
        self.all.suspend(|| Lines.finished(report));
        self.whole.inc(1);
    }

    fn retired(&self, stage: &str) {
        self.all.suspend(|| Lines.retired(stage));
    }
}
