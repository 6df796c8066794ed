//! What the user changed in the stages, and where each change leads.

use itertools::Itertools;
use projection::components::Component;
use runner::changed::Difference;
use runner::{Manifest, Recipe};
use serde::Serialize;

use super::comparison::{Pair, Scope};
use super::results::SeriesDiff;
use crate::run::ENGINE;
use crate::{Result, Side, TableDiff};

/// One change to a stage, but not what merely followed from another.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Change {
    pub(crate) stage: String,
    #[serde(flatten)]
    pub(crate) what: What,
    /// The series that have it.
    pub(crate) series: Vec<String>,
    /// The cells that differ, if it is to an input table and both versions are at hand.
    pub(crate) cells: Option<TableDiff>,
    /// The stages, from its own onwards, whose numbers differ.
    pub(crate) path: Vec<String>,
    /// Its effect on each series' population in the headline's year.
    pub(crate) effects: Vec<Effect>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum What {
    /// Only the side with this label has the stage.
    Unshared {
        only_in: String,
    },
    Recipe(Difference),
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Effect {
    pub(crate) series: String,
    pub(crate) year: i32,
    pub(crate) people: f64,
    /// If other changes have a part in that figure, what they are changes to, such as fertility.
    pub(crate) joint_with: Option<String>,
}

/// Every change once, however many of the `pairs` have it. Their `results` gain their parts.
pub(super) fn of(
    pairs: &[Pair<'_>],
    scope: Scope,
    results: &mut [SeriesDiff],
) -> Result<Vec<Change>> {
    let mut all: Vec<Change> = vec![];
    for (Pair { sides, name }, result) in pairs.iter().zip(results) {
        let mut changes = of_pair(sides, scope, name);
        follow(&mut changes, sides, result);
        for mut change in changes {
            match all
                .iter_mut()
                .find(|known| known.stage == change.stage && known.what == change.what)
            {
                Some(known) => {
                    known.series.append(&mut change.series);
                    known.effects.append(&mut change.effects);
                    known.path = known.path.drain(..).chain(change.path).unique().collect();
                }
                None => all.push(Change { cells: change.changed_cells(sides)?, ..change }),
            }
        }
    }
    Ok(all)
}

/// The changes to the stages, parameters and files of one `series`.
fn of_pair([a, b]: &[Side<'_>; 2], scope: Scope, series: &str) -> Vec<Change> {
    let change = |stage: &Manifest, what| Change {
        stage: stage.stage.clone(),
        what,
        series: vec![series.into()],
        cells: None,
        path: vec![],
        effects: vec![],
    };
    // That only one of two series has intervals is no difference in what they assume.
    let unshared = |stage: &Manifest, side: &Side<'_>| {
        (scope == Scope::Run || !side.after.contains(stage))
            .then(|| change(stage, What::Unshared { only_in: side.label.clone() }))
    };
    let mut changes = vec![];
    for new in b.all_stages() {
        let Some(old) = a.stage(&new.stage) else {
            changes.extend(unshared(new, b));
            continue;
        };
        let (before, after) = (assumed(a, old), assumed(b, new));
        let rewired = after.inputs.iter().filter_map(|(name, input)| {
            let was = before
                .inputs
                .get(name)
                .filter(|was| was.from_stages && input.from_stages && was.from != input.from)?;
            Some(Difference::Source {
                input: name.clone(),
                from: was.from.clone(),
                to: input.from.clone(),
            })
        });
        let differences = after.differences_from(&before).into_iter().chain(rewired);
        changes.extend(differences.map(|difference| change(new, What::Recipe(difference))));
    }
    let dropped = a.all_stages().filter(|old| b.stage(&old.stage).is_none());
    changes.extend(dropped.filter_map(|old| unshared(old, a)));
    changes
}

/// A stage's recipe without what it takes from other stages.
fn assumed(side: &Side<'_>, manifest: &Manifest) -> Recipe {
    let mut recipe = manifest.recipe.clone();
    if recipe.kind == crate::bounds::KIND {
        recipe.params[ENGINE].take();
        recipe.inputs.retain(|name, _| !side.engine().recipe.inputs.contains_key(name));
    }
    let feeders = side.graph.feeders(manifest);
    for (name, input) in recipe.inputs.iter_mut().filter(|(_, input)| input.from_stages) {
        // Under any series' name, it is the same stage's table.
        let tables = feeders.iter().filter(|(link, _)| link.input == *name);
        input.from =
            tables.map(|(link, feeder)| format!("{}/{}", feeder.stage, link.table)).collect();
        input.hashes.clear();
    }
    recipe
}

/// Gives each of one pair's `changes` its path through the stages, and its effect.
fn follow(changes: &mut [Change], sides @ [a, b]: &[Side<'_>; 2], result: &mut SeriesDiff) {
    for change in changes.iter_mut() {
        let Some((old, new)) = a.stage(&change.stage).zip(b.stage(&change.stage)) else { continue };
        let rests_on_it = |name: &&String| {
            b.stage(name).is_some_and(|stage| b.graph.upstream(stage).contains(&new))
        };
        if old.tables != new.tables {
            change.path = result.stages.iter().filter(rests_on_it).cloned().collect();
        }
    }
    let mut reaching = changes
        .iter_mut()
        .filter(|change| change.path.iter().any(|stage| stage == ENGINE))
        .collect_vec();
    let is_one_of_several = reaching.len() > 1;
    if is_one_of_several {
        result.split(sides);
    }
    let Some(headline) = &result.headline else { return };
    let parts_of = |change: &Change| {
        let parts = result.parts.iter();
        parts
            .positions(|part| part.component.is_some_and(|component| change.enters(component, b)))
            .collect_vec()
    };
    let claimed = reaching.iter().flat_map(|change| parts_of(change)).counts();
    for change in &mut reaching {
        let (people, joint_with) = match &parts_of(change)[..] {
            [] => (
                headline.change_in_population(),
                is_one_of_several.then(|| "the projection".into()),
            ),
            parts => (
                parts.iter().map(|&part| result.parts[part].people).sum(),
                parts
                    .iter()
                    .any(|part| claimed[part] > 1)
                    .then(|| parts.iter().map(|&part| result.parts[part].name).join(" and ")),
            ),
        };
        change.effects.push(Effect {
            series: result.series.clone(),
            year: headline.year,
            people,
            joint_with,
        });
    }
}

impl Change {
    /// The input whose content it changes, if any.
    pub(super) fn rewritten_input(&self) -> Option<&str> {
        use Difference::{Content, Partitions, Source};
        match &self.what {
            What::Recipe(Content { input, .. } | Source { input, .. } | Partitions { input }) => {
                Some(input)
            }
            _ => None,
        }
    }

    fn changed_cells(&self, sides: &[Side<'_>; 2]) -> Result<Option<TableDiff>> {
        let [old, new] = sides.each_ref().map(|side| {
            let (stage, input) = (side.stage(&self.stage)?, self.rewritten_input()?);
            stage.recipe.inputs.get(input).filter(|input| !input.from_stages)?;
            side.run.input_as_given(stage, input)
        });
        old.zip(new).map(|(old, new)| TableDiff::of_inputs(old, new)).transpose()
    }

    /// Whether it reaches the engine of `side` as a part of this `component`.
    fn enters(&self, component: &Component, side: &Side<'_>) -> bool {
        use Difference::{InputAdded, InputRemoved, Setting};
        let has_input = |input: &str| component.inputs.contains(&input);
        if self.stage != ENGINE {
            let mut feeders = side.graph.feeders(side.engine()).into_iter();
            return feeders
                .any(|(link, feeder)| has_input(&link.input) && self.path.contains(&feeder.stage));
        }
        match &self.what {
            What::Recipe(Setting { input: None, keys, .. }) => {
                keys.iter().take(2).any(|key| component.settings.contains(&key.as_str()))
            }
            What::Recipe(
                Setting { input: Some(input), .. } | InputAdded { input } | InputRemoved { input },
            ) => has_input(input),
            _ => self.rewritten_input().is_some_and(has_input),
        }
    }
}
