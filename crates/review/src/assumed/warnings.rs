//! Changes that cannot do what they say, found from the graph of the stages.

use std::collections::HashSet;

use itertools::Itertools;
use runner::Manifest;
use runner::changed::{Change, Changer};
use stage::Changes;
use stage::projecting::years_with;

use crate::run::ENGINE;
use crate::{Result, Run};

/// A sentence for each change that has no say in the projected years, or less than it seems to.
pub fn warnings(run: &Run<'_>) -> Result<Vec<String>> {
    let changed = run.survey.plan().changed();
    let empty = changed
        .sets
        .iter()
        .filter(|set| set.0.split_once('=').is_some_and(|own| own.1.trim().is_empty()));
    let mut all = empty.map(|(typed, _)| format!("--set {typed} has no value, so it takes that one away. Give a value, or write null if that is meant")).collect_vec();
    all.extend(changed.unused.iter().map(|name| format!("--set {name} changes nothing, as no stage uses ${name}. Set a stage's parameter instead")));
    if run.series().iter().any(|series| run.manifest(ENGINE, series).is_err()) {
        return Ok(all);
    }

    let (mut found, mut said) = (vec![], HashSet::new());
    for change in &changed.changes {
        for series in run.series() {
            let own = |other: &&Change| {
                other.by == Changer::Series(series.clone()) && other.stage == change.stage
            };
            let problem = match &change.by {
                Changer::Series(own) if own != series => None,
                Changer::Set(_)
                    if changed.changes.iter().filter(own).any(|own| replaces(own, change)) =>
                {
                    Some(format!(
                        "is overridden by the series' own value. To change that, set series.NAME.{}",
                        name_of(change)
                    ))
                }
                Changer::File
                    if changed.changes.iter().filter(own).any(|own| replaces(own, change)) =>
                {
                    None
                }
                _ => problem(run, change, series)?,
            };
            let subject = match &change.by {
                Changer::Set(typed) => format!("--set {typed}"),
                _ => name_of(change),
            };
            // A stage that is changed in several ways is warned of once.
            let is_new = |problem: &String| {
                said.insert((
                    series,
                    &change.stage,
                    problem.clone(),
                    matches!(change.by, Changer::Set(_)).then(|| subject.clone()),
                ))
            };
            found.extend(
                problem.filter(is_new).map(|problem| ((subject, problem), series.as_str())),
            );
        }
    }
    for key @ (subject, problem) in found.iter().map(|own| &own.0).unique() {
        let series =
            found.iter().filter(|own| own.0 == *key).map(|own| own.1).unique().collect_vec();
        all.push(match &series[..] {
            _ if series.len() == run.series().len() => format!("{subject} {problem}"),
            [one] => format!("in {one}, {subject} {}", problem.replace("NAME", one)),
            [first @ .., _] if first.len() < 4 => {
                format!("in {}, {subject} {problem}", series.join(", "))
            }
            _ => format!(
                "in {} and {} more series, {subject} {problem}",
                series[0],
                series.len() - 1
            ),
        });
    }
    Ok(all)
}

fn name_of(change: &Change) -> String {
    format!("{}.{}", change.stage, change.keys.join("."))
}

/// A series' parameter or input replaces its stage's whole.
fn replaces(own: &Change, other: &Change) -> bool {
    let length = if own.keys[0] == "inputs" { 2 } else { 1 };
    own.keys.iter().take(length).eq(other.keys.iter().take(length))
}

/// Why `change` does not act in `series`, and the mend.
fn problem(run: &Run<'_>, change: &Change, series: &str) -> Result<Option<String>> {
    let (engine, Ok(stage)) = (run.manifest(ENGINE, series)?, run.manifest(&change.stage, series))
    else {
        return Ok(None);
    };
    let reached = inputs_reached(run, engine, stage, false)?;
    if change.stage != ENGINE && reached.is_empty() {
        let why = match inputs_reached(run, engine, stage, true)?.is_empty() {
            true => "cannot reach the projection, which does not read that stage",
            false => "cannot change the projection's level, as that stage only lends it a pattern",
        };
        return Ok(Some(format!("{why}{}", instead(run, engine, stage, change))));
    }

    if let [section, measure] = &change.keys[..]
        && section == "assume"
        && let Ok(changes) = Changes::try_from(stage.recipe.params[section][measure].clone())
        && !changes.is_empty()
    {
        let years = run.table(engine, "totals")?.integers("year");
        let (first, last) = (years[0], years[years.len() - 1]);
        if !changes.act_in(first..=last, measure == "factor") {
            return Ok(Some(format!(
                "changes none of the projected years, {first} to {last}. Give its path a value in those"
            )));
        }
    }
    let is_reached = |inputs: &[&str]| inputs.iter().any(|input| reached.contains(input));
    let mut overrides = run.kind(engine)?.overrides().iter().filter(|own| is_reached(own.1));
    Ok(overrides.find_map(|(target, _)| {
        let years = engine.counts.get(&years_with(target))?;
        Some(format!("is cancelled in total by a target, in {years} years. To change the total, change {ENGINE}.assume.{target}"))
    }))
}

/// The inputs of `reader` that rest on `stage`, by way of patterns too or not.
fn inputs_reached<'m>(
    run: &Run<'_>,
    reader: &'m Manifest,
    stage: &Manifest,
    by_patterns: bool,
) -> Result<Vec<&'m str>> {
    let declared = run.kind(reader)?.inputs();
    let mut reached = vec![];
    for name in reader.recipe.inputs.keys() {
        let is_followed =
            by_patterns || !declared.iter().any(|own| own.name == name && own.is_a_pattern);
        for feeder in run.feeders(reader, name).filter(|_| is_followed) {
            if feeder.name() == stage.name()
                || !inputs_reached(run, feeder, stage, by_patterns)?.is_empty()
            {
                reached.push(name.as_str());
            }
        }
    }
    Ok(reached)
}

/// What stands in the place of `stage`: whatever gives the engine a table like one of its own.
fn instead(run: &Run<'_>, engine: &Manifest, stage: &Manifest, change: &Change) -> String {
    let schemas = |manifest: &Manifest| run.kind(manifest).map_or(&[][..], |kind| kind.outputs());
    let feeders = engine.recipe.inputs.keys().flat_map(|input| run.feeders(engine, input));
    let main_table = |manifest| schemas(manifest).first().map(|table| table.1.about);
    let Some(other) = feeders.into_iter().find(|feeder| main_table(feeder) == main_table(stage))
    else {
        let files = engine
            .recipe
            .inputs
            .iter()
            .filter(|input| !input.1.from_stages)
            .map(|input| input.0)
            .join(", ");
        let files = if files.is_empty() { files } else { format!(", or its files ({files})") };
        return format!(". Change {ENGINE}.assume instead{files}");
    };
    let has_it =
        change.keys.iter().try_fold(&other.recipe.params, |params, key| params.get(key)).is_some();
    if has_it {
        format!(". Set {}.{} instead", other.stage, change.keys.join("."))
    } else {
        format!(". Change the stage {} instead", other.stage)
    }
}
