//! What differs in how two runs are published and checked, apart from their stages' numbers.

use runner::changed::Difference;
use runner::records::Context;
use serde::Serialize;
use serde_json::{Value, json};

use super::comparison::{Compared, Comparison};
use crate::check::accuracy::TARGETS;
use crate::check::figures::FIGURES;
use crate::publish::names::prefix;
use crate::run::read_file;
use crate::{Result, TableDiff};

#[derive(Clone, Debug, Serialize)]
#[serde(tag = "change", rename_all = "snake_case")]
pub(crate) enum PublicationChange {
    /// The series, or their order.
    Series { from: Vec<String>, to: Vec<String> },
    /// How the exported files' names start.
    Prefix { from: String, to: String },
    /// A key under `review`.
    Setting { keys: Vec<String>, from: Value, to: Value },
    /// The file under this `key` of `review`. A side without one has no path.
    File { key: &'static str, from: Option<String>, to: Option<String>, cells: Option<TableDiff> },
    /// A table that only the side with this label keeps.
    Table { stage: String, table: String, only_in: String },
}

impl PublicationChange {
    /// False for a file whose values are the same.
    pub(super) fn matters(&self) -> bool {
        !matches!(self, Self::File { cells: Some(cells), .. } if !cells.differs())
    }
}

/// The changes between two runs, whose records have these `contexts`.
pub(super) fn of(
    comparison: &Comparison<'_>,
    contexts: [&Context; 2],
) -> Result<Vec<PublicationChange>> {
    let (runs, [old, new]) = (&comparison.runs, contexts);
    let mut changes = vec![];
    if old.series != new.series {
        changes
            .push(PublicationChange::Series { from: old.series.clone(), to: new.series.clone() });
    }
    let [from, to] = runs.each_ref().map(|compared| prefix(compared.run));
    let [old_settings, new_settings] = contexts.map(settings);
    if from != to && old_settings["export"]["prefix"] == new_settings["export"]["prefix"] {
        changes.push(PublicationChange::Prefix { from, to });
    }
    for difference in Difference::of_settings(None, &old_settings, &new_settings) {
        if let Difference::Setting { keys, from, to, .. } = difference {
            changes.extend((from != to).then_some(PublicationChange::Setting { keys, from, to }));
        }
    }
    changes.extend(files(runs, contexts)?);
    for [a, b] in comparison.pairs.iter().map(|pair| &pair.sides) {
        for (side, other) in [(a, b), (b, a)] {
            for (stage, its) in
                side.all_stages().filter_map(|stage| Some((stage, other.stage(&stage.stage)?)))
            {
                let unshared = stage.tables.keys().filter(|table| !its.tables.contains_key(*table));
                changes.extend(unshared.map(|table| PublicationChange::Table {
                    stage: stage.name(),
                    table: table.clone(),
                    only_in: side.label.clone(),
                }));
            }
        }
    }
    Ok(changes)
}

/// The `review` section, without the files, whose content is compared, and what it passes on.
fn settings(context: &Context) -> Value {
    let mut section = context.review.as_object().cloned().unwrap_or_default();
    section.retain(|key, value| {
        !(value.is_null() || ["figures", "accuracy", "inherited"].contains(&&key[..]))
    });
    section.entry("export").or_insert(json!({}));
    section.into()
}

/// The changes to the figures and targets that `validate` uses.
fn files(runs: &[Compared<'_>; 2], contexts: [&Context; 2]) -> Result<Vec<PublicationChange>> {
    let mut changes = vec![];
    for (key, schema) in [("figures", &FIGURES), ("accuracy", &TARGETS)] {
        let records = contexts.map(|context| context.attachments.get(key));
        if records[0].map(|file| file.hash) == records[1].map(|file| file.hash) {
            continue;
        }
        let [old, new] = runs
            .each_ref()
            .map(|compared| read_file(compared.run.survey.plan().attachment(key)?, schema).ok());
        let cells = old.zip(new).map(|(old, new)| TableDiff::of_inputs(old, new)).transpose()?;
        let [from, to] = records.map(|file| file.map(|file| file.path.clone()));
        changes.push(PublicationChange::File { key, from, to, cells });
    }
    Ok(changes)
}
