//! The warnings that the stages left in their manifests.

use itertools::Itertools;
use runner::NoteKind;

use crate::Run;
use crate::assumed::warning::Warning;

/// A sweep can give a different value, and so a different warning, in each of its series.
const MOST_SHOWN: usize = 20;

/// Each distinct warning once, with the series that have it.
pub(super) fn warnings(run: &Run<'_>) -> Vec<Warning> {
    let manifests = run.survey.standings().iter().filter_map(|standing| standing.manifest.as_ref());
    let given = manifests.flat_map(|manifest| {
        let texts = manifest.notes_of(&[NoteKind::Warning]);
        texts.map(move |text| ((&manifest.stage, text), manifest.series.clone()))
    });
    let given = given.collect_vec();
    let mut distinct = given.iter().map(|(key, _)| *key).unique();
    let shown = distinct.by_ref().take(MOST_SHOWN).map(|key @ (stage, text)| {
        let alike = given.iter().filter(|(other, _)| *other == key);
        let series: Option<Vec<_>> = alike.map(|(_, series)| series.clone()).collect();
        Warning::FromStage {
            stage: stage.clone(),
            series: series.filter(|series| series.len() < run.series().len()),
            text: text.into(),
        }
    });
    let mut warnings = shown.collect_vec();
    let count = distinct.count();
    warnings.extend((count > 0).then_some(Warning::MoreFromStages { count }));
    warnings
}
