//! Every check of a run, and its verdict.

use itertools::Itertools;
use runner::{Manifest, NoteKind, both, on_all_cores};

use crate::assumed::warnings::warnings;
use crate::check::accounting::{self, Accounts};
use crate::check::plausibility;
use crate::compare::series::whole_population;
use crate::cube::Cube;
use crate::listing::grouped;
use crate::run::ENGINE;
use crate::{
    Basis, Check, Distance, Error, Figure, Result, Run, Verdict, Warning, by_source, figures,
};

impl Figure {
    /// How ours compares.
    pub fn verdict(&self) -> Verdict {
        match Verdict::of(self.distance(), self.tolerance, self.recorded_miss) {
            Verdict::Pass if self.basis == Some(Basis::Echo) => Verdict::Info,
            verdict => verdict,
        }
    }

    /// Whether ours is outside the tolerance, be the miss recorded or not.
    #[doc(hidden)]
    pub fn is_missed(&self) -> bool {
        self.verdict() > Verdict::Pass
    }

    /// A value with enough decimals to judge it against the tolerance.
    pub fn show(&self, value: f64) -> String {
        match self.tolerance {
            _ if !value.is_finite() => "none".into(),
            _ if self.is_a_year => value.to_string(),
            100.0.. => grouped(value, 0),
            0.1.. => grouped(value, 2),
            _ => grouped(value, 3),
        }
    }
}

impl Distance {
    /// It as a check.
    pub fn check(&self) -> Check {
        let target = if self.target.is_nan() {
            "no target".into()
        } else {
            format!("target {}%", self.target)
        };
        let basis = self.basis.map(|basis| format!("; {}", basis.word())).unwrap_or_default();
        let subject = format!("{}: {} through {}", self.series, self.measure, self.through);
        Check::new(
            Verdict::of(self.percent, self.target, self.recorded_miss),
            subject,
            format!("off by {:.3}%; {target}{basis}", self.percent),
        )
    }
}

/// A warning for each note that a stage made, once for all the series that share it.
fn stages_notes(run: &Run<'_>) -> Vec<Check> {
    let manifests = run.survey.standings().iter().filter_map(|stage| stage.manifest.as_ref());
    let notes = manifests.flat_map(|manifest| {
        manifest.notes_of(NoteKind::ORDINARY).map(move |note| (manifest, note))
    });
    let check = |(manifest, note): (&Manifest, &str)| {
        Check::new(Verdict::Warn, format!("{}: a note", manifest.name()), note.into())
    };
    notes.unique_by(|(manifest, note)| (&manifest.stage, *note)).map(check).collect()
}

/// Checks the accounting and plausibility of every series, and the declared published figures, and
/// warns of every stage's notes. It refuses stale or damaged artifacts.
pub fn validate(run: &Run<'_>) -> Result<Vec<Check>> {
    run.survey.require_fresh()?;
    let idle = warnings(run)?.into_iter().map(|warning| {
        let subject = match warning {
            Warning::FromStage { .. } | Warning::MoreFromStages { .. } => "an input needs a look",
            _ => "a change needs a look",
        };
        Check::new(Verdict::Warn, subject.into(), warning.to_string())
    });
    let mut checks = idle.chain(stages_notes(run)).collect_vec();
    if run.survey.stage(ENGINE, run.main_series()).is_err() {
        return Ok(checks);
    }
    let (of_series, figures) =
        both(|| on_all_cores(run.series(), |series| of_series(run, series)), || figures(run));
    checks.extend(of_series?.into_iter().flatten());
    for figures in by_source(&figures?) {
        let (source, all) = (figures[0].heading(), figures.len());
        let (missed, met): (Vec<_>, Vec<_>) =
            figures.into_iter().partition(|figure| figure.is_missed());
        if let Some(first) = met.first() {
            let how = if first.verdict() == Verdict::Info {
                "repeat an input, which tests no method"
            } else {
                "within tolerance"
            };
            checks.push(Check::new(
                first.verdict(),
                source.clone(),
                format!("{} of {all} figures {how}", met.len()),
            ));
        }
        checks.extend(missed.iter().map(|figure| {
            let [ours, published, tolerance] =
                [figure.ours, figure.published, figure.tolerance].map(|value| figure.show(value));
            let remark = match figure.verdict() {
                Verdict::Warn => "; a recorded miss",
                _ if figure.ours.is_nan() => "; this series has no such value. Check the row's group and year against docs/pipelines.md",
                _ => "",
            };
            Check::new(
                figure.verdict(),
                format!("{source}: {}", figure.what),
                format!("ours {ours}, published {published} ± {tolerance}{remark}"),
            )
        }));
    }
    Ok(checks)
}

/// The same, where a fault that stops the checks, such as in the file of figures, is one failed check.
pub(crate) fn all_checks(run: &Run<'_>) -> Result<Vec<Check>> {
    run.survey.require_fresh()?;
    let stopped = |error: Error| {
        Check::new(Verdict::Fail, "the checks could not be run".into(), error.to_string())
    };
    Ok(validate(run).unwrap_or_else(|error| vec![stopped(error)]))
}

/// One series' accounting and plausibility.
fn of_series(run: &Run<'_>, series: &str) -> Result<Vec<Check>> {
    let (open, kept) =
        (|name| run.open_results(series, name), &run.manifest(ENGINE, series)?.tables);
    let totals = run.results(series, "totals")?;
    let mut checks = vec![accounting::check_totals(series, &totals)];
    if !kept.contains_key("population") {
        return Ok(checks);
    }
    let accounts = Accounts {
        population: open("population")?,
        components: open("components")?,
        by_mother: open("births_by_mother")?,
        totals,
        whole: whole_population(run, series)?,
    };
    let mut audit = accounts.audit(series)?;
    checks.append(&mut audit.checks);
    if kept.contains_key("alone_or_in_combination") {
        let combined = Cube::read(&open("alone_or_in_combination")?, "population")?;
        checks.push(accounting::check_combinations(series, &audit.people, &combined));
    }
    checks.extend(plausibility::check(series, &accounts.totals, &audit));
    Ok(checks)
}
