//! Changes that cannot do what they say, found from the graph of the stages.

use std::collections::HashSet;

use itertools::{Itertools, iproduct};
use projection::components::{OVERRIDES, Override, years_with};
use runner::Manifest;
use runner::changed::{Change, Changer};
use stage::Changes;
use stage::projecting::PathValues;

use crate::assumed::from_stages;
use crate::assumed::warning::{Advice, Obstacle, Warning};
use crate::bounds::Bounds;
use crate::run::ENGINE;
use crate::{Result, Run};

/// The stages' own warnings, and one for each change that has less effect in the projected years
/// than it seems to, or that rests on weak inputs.
pub fn warnings(run: &Run<'_>) -> Result<Vec<Warning>> {
    let changed = run.survey.plan().changed();
    let blank = changed.sets.iter().filter(|set| set.key_and_value().1.trim().is_empty());
    let mut all = from_stages::warnings(run);
    all.extend(blank.map(|set| Warning::BlankSet { typed: set.typed.clone() }));
    let repeated = changed.sets.iter().map(|set| set.key_and_value().0).duplicates();
    all.extend(repeated.map(|key| Warning::RepeatedSet { key: key.into() }));
    all.extend(changed.unused.iter().map(|setting| Warning::UnusedSetting {
        name: setting.name.clone(),
        place: setting.place.clone(),
    }));
    // A vintage's own series are part of what was published.
    if run.differs_from_its_fingerprint() {
        all.extend(cautions(run));
    }
    if run.series().iter().any(|series| run.manifest(ENGINE, series).is_err()) {
        return Ok(all);
    }

    let (mut found, mut seen) = (vec![], HashSet::new());
    for (change, series) in iproduct!(&changed.changes, run.series()) {
        let is_replaced = changed.changes.iter().any(|other| {
            other.by == Changer::Series(series.clone())
                && other.stage == change.stage
                && replaces(other, change)
        });
        let obstacle = match &change.by {
            Changer::Series(name) if name != series => None,
            Changer::Set(_) if is_replaced => Some(Obstacle::SeriesValue { key: name_of(change) }),
            Changer::File if is_replaced => None,
            _ => obstacle(run, change, series)?,
        };
        let Some(obstacle) = obstacle else { continue };
        let set = if let Changer::Set(typed) = &change.by { Some(typed) } else { None };
        // A stage that is changed in several ways is warned of once.
        if seen.insert((series, &change.stage, obstacle.clone(), set)) {
            let change = set.map_or_else(|| name_of(change), |typed| format!("--set {typed}"));
            found.push(((change, obstacle), series));
        }
    }
    for case in found.iter().map(|(case, _)| case).unique() {
        let alike = found.iter().filter(|(other, _)| other == case);
        let series = alike.map(|&(_, series)| series.clone()).unique().collect_vec();
        let (change, obstacle) = case.clone();
        let series = Some(series).filter(|series| series.len() < run.series().len());
        all.push(Warning::Obstructed { change, series, obstacle });
    }
    Ok(all)
}

/// The caution of each stage that is changed otherwise than for everyone alike.
fn cautions(run: &Run<'_>) -> Vec<Warning> {
    const FOR_EVERYONE: [&str; 5] = ["scale", "log_symmetric", "multiplier", "last_year", "extend"];
    let changed = run.survey.plan().changed();
    let is_selective = |change: &&Change| match &change.keys[..] {
        [key] => !FOR_EVERYONE.contains(&key.as_str()),
        // To take a file of assumptions away is to go back to the stage's own numbers.
        [section, key] => section != "assume" && !(key == "assumptions" && change.value.is_null()),
        _ => true,
    };
    // The manifests also show an assumption that was written into the stage itself.
    let manifests = run.survey.standings().iter().filter_map(|standing| standing.manifest.as_ref());
    let choosing = manifests.filter(|manifest| {
        let assumed = manifest.recipe.params["assume"].as_object().into_iter().flatten();
        assumed
            .filter_map(|(_, value)| Changes::try_from(value.clone()).ok())
            .any(|changes| changes.choose())
    });
    let stages = changed.changes.iter().filter(is_selective).map(|change| &change.stage);
    let known =
        stages.chain(choosing.map(|manifest| &manifest.stage)).unique().filter_map(|stage| {
            Some(Warning::WeakInputs {
                stage: stage.clone(),
                caution: changed.cautions.get(stage)?.clone(),
            })
        });
    let known = known.collect_vec();
    // Of any other edit in place, the fingerprint tells only that there was one.
    let is_edited =
        run.settings.fingerprint.is_some() && changed.sets.iter().all(|set| !set.affects_results);
    if !known.is_empty() || !is_edited || changed.cautions.is_empty() {
        return known;
    }
    vec![Warning::Edited { stages: changed.cautions.keys().cloned().collect() }]
}

fn name_of(change: &Change) -> String {
    format!("{}.{}", change.stage, change.keys.join("."))
}

/// A series' parameter or input replaces its stage's whole.
fn replaces(of_series: &Change, other: &Change) -> bool {
    let length = if of_series.keys[0] == "inputs" { 2 } else { 1 };
    of_series.keys.iter().take(length).eq(other.keys.iter().take(length))
}

/// Why `change` does not act in `series`.
fn obstacle(run: &Run<'_>, change: &Change, series: &str) -> Result<Option<Obstacle>> {
    let (engine, Ok(stage)) = (run.manifest(ENGINE, series)?, run.manifest(&change.stage, series))
    else {
        return Ok(None);
    };
    let reached = inputs_reached(run, engine, stage, Through::Levels)?;
    if change.stage != ENGINE && reached.is_empty() {
        for bounds in Bounds::all(run) {
            if bounds.stage.stage == stage.stage
                || inputs_reached(run, bounds.stage, stage, Through::Levels)?.contains(&"spread")
            {
                return Ok(None);
            }
        }
        let is_a_pattern = !inputs_reached(run, engine, stage, Through::PatternsToo)?.is_empty();
        let copy = if is_a_pattern { None } else { copy_in_use(run, engine, stage)? };
        let advice = instead(run, engine, stage, copy, change);
        return Ok(Some(if is_a_pattern {
            Obstacle::PatternOnly { advice }
        } else {
            Obstacle::Unread { advice }
        }));
    }

    let (measure, changes) = assumed(stage, change).unzip();
    if let Some((measure, changes)) = measure.zip(changes.as_ref()) {
        let years = run.table(engine, "totals")?.integers("year");
        let (first, last) = (years[0], years[years.len() - 1]);
        let values = if measure == "factor" { PathValues::Factors } else { PathValues::Levels };
        if !changes.act_in(first..=last, values) {
            return Ok(Some(Obstacle::OutsideYears { first, last }));
        }
        let file = run.input(stage, "assumptions")?.filter(|_| measure != "factor");
        if let Some(file) = file.filter(|file| stage.stage != ENGINE && file.has(measure)) {
            let later = Changes::in_file(&file, measure)?;
            let acts = |changes: &Changes, year| changes.act_in(year..=year, PathValues::Levels);
            let both = (first..=last).filter(|&year| acts(changes, year) && acts(&later, year));
            if let Some((from, to)) = both.minmax().into_option() {
                return Ok(Some(Obstacle::AssumptionsFile {
                    stage: stage.stage.clone(),
                    from,
                    to,
                }));
            }
        }
        // A factor does what it says whatever else multiplies, short of 0.
        let scale = stage.recipe.params["scale"].as_f64().unwrap_or(1.0);
        if scale == 0.0 || (scale != 1.0 && measure != "factor") {
            return Ok(Some(Obstacle::Scale { stage: stage.stage.clone() }));
        }
    }
    let overrides = |candidate: &&Override| {
        let is_reached = match measure.filter(|_| change.stage == ENGINE) {
            Some(measure) => candidate.assumptions.contains(&measure),
            None => candidate.inputs.iter().any(|input| reached.contains(input)),
        };
        is_reached
            && candidate.sex.zip(changes.as_ref()).is_none_or(|(sex, changes)| changes.reach(sex))
    };
    Ok(OVERRIDES.iter().filter(overrides).find_map(|&Override { target, sex, .. }| {
        let years = *engine.counts.get(&years_with(target))? as usize;
        Some(Obstacle::Target { target, years, sex: sex.map(|sex| sex.word()) })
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
    for other in run.survey.standings().iter().filter_map(|standing| standing.manifest.as_ref()) {
        if other.recipe.kind == stage.recipe.kind
            && !inputs_reached(run, engine, other, Through::PatternsToo)?.is_empty()
        {
            return Ok(Some(other));
        }
    }
    Ok(None)
}

/// Which inputs a change is followed through.
#[derive(Clone, Copy, PartialEq)]
enum Through {
    /// Those whose level matters.
    Levels,
    /// Also those from which only shares are taken.
    PatternsToo,
}

/// The inputs of `reader` that depend on `stage`.
fn inputs_reached<'m>(
    run: &Run<'_>,
    reader: &'m Manifest,
    stage: &Manifest,
    through: Through,
) -> Result<Vec<&'m str>> {
    let declared = run.kind(reader)?.inputs();
    let mut reached = vec![];
    for name in reader.recipe.inputs.keys() {
        let is_followed = through == Through::PatternsToo
            || !declared.iter().any(|input| input.name == name && input.is_a_pattern);
        for feeder in run.feeders(reader, name).filter(|_| is_followed) {
            if feeder.name() == stage.name()
                || !inputs_reached(run, feeder, stage, through)?.is_empty()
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
) -> Advice {
    let schemas = |manifest: &Manifest| run.kind(manifest).map_or(&[][..], |kind| kind.outputs());
    let mut feeders = engine.recipe.inputs.keys().flat_map(|input| run.feeders(engine, input));
    let main_table = |manifest| {
        schemas(manifest)
            .first()
            .map(|(_, schema)| schema.columns.iter().map(|column| column.name).collect_vec())
    };
    let Some(other) = feeders.find(|feeder| main_table(feeder) == main_table(stage)) else {
        let files = engine.recipe.inputs.iter().filter(|(_, input)| !input.from_stages);
        return Advice::Projection { files: files.map(|(name, _)| name.clone()).collect() };
    };
    // Another stage has other names for its groups.
    let is_portable = !assumed(stage, change).is_some_and(|(_, changes)| changes.choose());
    let has_it = |other: &&Manifest| {
        change.keys.iter().try_fold(&other.recipe.params, |params, key| params.get(key)).is_some()
    };
    if has_it(&other) && is_portable {
        return Advice::Key { key: format!("{}.{}", other.stage, change.keys.join(".")) };
    }
    let upstream = copy.filter(|copy| has_it(copy) && !has_it(&other));
    Advice::Stage { stage: other.stage.clone(), upstream: upstream.map(|copy| copy.stage.clone()) }
}
