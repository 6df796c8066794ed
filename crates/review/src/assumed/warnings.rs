//! Changes that cannot do what they say, found from the graph of the stages.

use std::collections::HashSet;

use itertools::Itertools;
use projection::components::{OVERRIDES, Override, years_with};
use runner::Manifest;
use runner::changed::{Change, Changer};
use stage::Changes;

use crate::bounds::Bounds;
use crate::run::ENGINE;
use crate::{Result, Run};

/// A sentence for each change that has less say in the projected years than it seems to, or that
/// rests on weak inputs.
pub fn warnings(run: &Run<'_>) -> Result<Vec<String>> {
    let changed = run.survey.plan().changed();
    let empty = changed
        .sets
        .iter()
        .filter(|set| set.0.split_once('=').is_some_and(|own| own.1.trim().is_empty()));
    let mut all = empty.map(|(typed, _)| format!("--set {typed} has no value, so it takes that one away. Give a value, or write null if that is meant")).collect_vec();
    let key = |typed: &'_ String| typed.split('=').next().unwrap_or_default().to_owned();
    let repeated = changed.sets.iter().map(|set| key(&set.0)).duplicates();
    all.extend(
        repeated
            .map(|key| format!("--set {key} is given more than once, and only the last counts")),
    );
    all.extend(changed.unused.iter().map(|name| format!("--set {name} changes nothing, as no stage uses ${name}. Set a stage's parameter instead")));
    // A vintage's own series are part of what was published.
    // A run of some stages does not know the others' files, and so has no fingerprint.
    let is_whole = run.survey.standings().iter().all(|own| own.manifest.is_some());
    if is_whole && run.settings.fingerprint != Some(run.survey.fingerprint().short()) {
        all.extend(cautions(run));
    }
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

/// The caution of each stage that is changed otherwise than for everyone alike.
fn cautions(run: &Run<'_>) -> Vec<String> {
    const FOR_EVERYONE: [&str; 5] = ["scale", "log_symmetric", "multiplier", "last_year", "extend"];
    let changed = run.survey.plan().changed();
    let is_selective = |change: &&Change| match &change.keys[..] {
        [key] => !FOR_EVERYONE.contains(&key.as_str()),
        // To take a file of assumptions away is to go back to the stage's own numbers.
        [section, key] => section != "assume" && !(key == "assumptions" && change.value.is_null()),
        _ => true,
    };
    // The manifests also show an assumption that was written into the stage itself.
    let manifests = run.survey.standings().iter().filter_map(|own| own.manifest.as_ref());
    let choosing = manifests.filter(|manifest| {
        let assumed = manifest.recipe.params["assume"].as_object().into_iter().flatten();
        assumed.filter_map(|own| Changes::try_from(own.1.clone()).ok()).any(|own| own.choose())
    });
    let stages = changed.changes.iter().filter(is_selective).map(|change| &change.stage);
    let known = stages.chain(choosing.map(|own| &own.stage)).unique().filter_map(|stage| {
        let caution = changed.cautions.get(stage)?.trim_end_matches('.');
        Some(format!("a change to {stage} rests on weak inputs. {caution}"))
    });
    let known = known.collect_vec();
    // Of any other edit in place, the fingerprint tells only that there was one.
    let is_edited = run.settings.fingerprint.is_some() && changed.sets.iter().all(|set| !set.1);
    if !known.is_empty() || !is_edited || changed.cautions.is_empty() {
        return known;
    }
    vec![format!(
        "the pipeline or its inputs were edited. If that changed one of {}, read its `caution`: its inputs are weak",
        changed.cautions.keys().join(", ")
    )]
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
        for own in Bounds::all(run) {
            if own.stage.stage == stage.stage
                || inputs_reached(run, own.stage, stage, false)?.contains(&"spread")
            {
                return Ok(None);
            }
        }
        let is_a_pattern = !inputs_reached(run, engine, stage, true)?.is_empty();
        let why = match is_a_pattern {
            true => "changes only a pattern that the projection borrows, and not its level",
            false => "cannot reach the projection, which does not read that stage",
        };
        let copy = if is_a_pattern { None } else { copy_in_use(run, engine, stage)? };
        return Ok(Some(format!("{why}{}", instead(run, engine, stage, copy, change))));
    }

    let (measure, changes) = assumed(stage, change).unzip();
    if let Some((measure, changes)) = measure.zip(changes.as_ref()) {
        let years = run.table(engine, "totals")?.integers("year");
        let (first, last) = (years[0], years[years.len() - 1]);
        if !changes.act_in(first..=last, measure == "factor") {
            return Ok(Some(format!(
                "changes none of the projected years, {first} to {last}. Give its path a value in those"
            )));
        }
        let file = run.input(stage, "assumptions")?.filter(|_| measure != "factor");
        if let Some(file) = file.filter(|own| stage.stage != ENGINE && own.has(measure)) {
            let later = Changes::in_file(&file, measure)?;
            let acts = |own: &Changes, year| own.act_in(year..=year, false);
            let both = (first..=last).filter(|&year| acts(changes, year) && acts(&later, year));
            if let Some((from, to)) = both.minmax().into_option() {
                return Ok(Some(format!(
                    "is then changed by the stage's file of assumptions, from {from} to {to}. Edit that file, or set {}.inputs.assumptions to null",
                    stage.stage
                )));
            }
        }
        // A factor does what it says whatever else multiplies, short of 0.
        let scale = stage.recipe.params["scale"].as_f64().unwrap_or(1.0);
        if scale == 0.0 || (scale != 1.0 && measure != "factor") {
            return Ok(Some(format!("is then changed by {}.scale, which is not 1", stage.stage)));
        }
    }
    let overrides = |own: &&Override| {
        let is_reached = match measure.filter(|_| change.stage == ENGINE) {
            Some(measure) => own.assumptions.contains(&measure),
            None => own.inputs.iter().any(|input| reached.contains(input)),
        };
        is_reached && own.sex.zip(changes.as_ref()).is_none_or(|(sex, own)| own.reach(sex))
    };
    Ok(OVERRIDES.iter().filter(overrides).find_map(|own| {
        let years = *engine.counts.get(&years_with(own.target))?;
        let years = if years == 1.0 { "one year".into() } else { format!("{years} years") };
        let whom = own.sex.map_or("in total".into(), |sex| format!("for {sex}s"));
        Some(format!("is cancelled {whom} by a target, in {years}. To change the result, change {ENGINE}.assume.{}", own.target))
    }))
}

/// The measure and paths that `change` gives `stage`, if it is under `assume`.
fn assumed<'c>(stage: &Manifest, change: &'c Change) -> Option<(&'c str, Changes)> {
    let [section, measure] = &change.keys[..] else { return None };
    let changes = Changes::try_from(stage.recipe.params[section][measure].clone()).ok()?;
    (section == "assume" && !changes.is_empty()).then_some((measure.as_str(), changes))
}

/// A stage of the same kind as `stage`, that the projection does rest on.
fn copy_in_use<'r>(
    run: &'r Run<'_>,
    engine: &Manifest,
    stage: &Manifest,
) -> Result<Option<&'r Manifest>> {
    for other in run.survey.standings().iter().filter_map(|own| own.manifest.as_ref()) {
        if other.recipe.kind == stage.recipe.kind
            && !inputs_reached(run, engine, other, true)?.is_empty()
        {
            return Ok(Some(other));
        }
    }
    Ok(None)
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

/// What stands in the place of `stage`: whatever gives the engine a table like one of its own, or
/// else its `copy`.
fn instead(
    run: &Run<'_>,
    engine: &Manifest,
    stage: &Manifest,
    copy: Option<&Manifest>,
    change: &Change,
) -> String {
    let schemas = |manifest: &Manifest| run.kind(manifest).map_or(&[][..], |kind| kind.outputs());
    let mut feeders = engine.recipe.inputs.keys().flat_map(|input| run.feeders(engine, input));
    let main_table = |manifest| schemas(manifest).first().map(|table| table.1.about);
    let Some(other) = feeders.find(|feeder| main_table(feeder) == main_table(stage)) else {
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
    // Another stage has other names for its groups.
    let is_portable = !assumed(stage, change).is_some_and(|own| own.1.choose());
    let has_it = |other: &&Manifest| {
        change.keys.iter().try_fold(&other.recipe.params, |params, key| params.get(key)).is_some()
    };
    match (has_it(&other), copy.filter(has_it)) {
        (true, _) if is_portable => {
            format!(". Set {}.{} instead", other.stage, change.keys.join("."))
        }
        (false, Some(copy)) => format!(
            ". Change the stage {} instead, or the {} that it rests on",
            other.stage, copy.stage
        ),
        _ => format!(". Change the stage {} instead", other.stage),
    }
}
