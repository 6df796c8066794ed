//! The stages, parameters and files that a stage's tables were made from.

use std::collections::HashSet;
use std::fmt;

use runner::{Digest, Manifest, StageGraph};
use serde::Serialize;
use serde_json::Value;

use crate::Run;

/// A stage, and the tree of its inputs. It prints as indented text.
#[derive(Clone, Debug, Serialize)]
pub struct Lineage {
    /// The stage's folder: `stage` or `stage-series`.
    pub stage: String,
    /// Its kind.
    pub kind: String,
    /// The hash of the kind's code.
    pub code_hash: String,
    /// The hash of its recipe.
    pub key: Digest,
    /// Each parameter that is set, and its value as it would be typed.
    pub parameters: Vec<(String, String)>,
    /// Each file and table that it read.
    pub inputs: Vec<LineageInput>,
}

/// One file or table that a stage read.
#[derive(Clone, Debug, Serialize)]
pub struct LineageInput {
    /// The name of the input.
    pub input: String,
    /// A file's path, or `stage/table`.
    pub from: String,
    /// The hash of its content.
    pub hash: Digest,
    /// The input's mapping, or null.
    pub reading: Value,
    /// What made it.
    pub origin: Origin,
}

/// What made a [`LineageInput`].
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// It is a user's file.
    File,
    /// This stage did.
    Stage(Box<Lineage>),
    /// A stage that appears earlier in the tree did.
    Repeated,
    /// The stage of this name did, but it has changed since.
    Changed(String),
}

/// The stages, parameters and files that a stage's tables rest on, as a tree.
pub fn lineage(run: &Run<'_>, manifest: &Manifest) -> String {
    Lineage::of(run, manifest).to_string()
}

impl Lineage {
    /// That of the stage with this `manifest`.
    pub fn of(run: &Run<'_>, manifest: &Manifest) -> Self {
        Self::trace(run.survey.graph(), manifest, &mut HashSet::new())
    }

    fn trace(graph: &StageGraph, manifest: &Manifest, seen: &mut HashSet<String>) -> Self {
        let (recipe, feeders, mut inputs) = (&manifest.recipe, graph.feeders(manifest), vec![]);
        for (input, record) in &recipe.inputs {
            for (position, (from, &hash)) in record.from.iter().zip(&record.hashes).enumerate() {
                let feeder = feeders.iter().find(|(link, _)| {
                    link.input == *input && link.position == position && link.is_current
                });
                let origin = match (feeder, record.tables().nth(position)) {
                    (Some((_, feeder)), _) if seen.insert(feeder.name()) => {
                        Origin::Stage(Self::trace(graph, feeder, seen).into())
                    }
                    (Some(_), _) => Origin::Repeated,
                    (None, Some((stage, _))) => Origin::Changed(stage.into()),
                    (None, None) => Origin::File,
                };
                let (input, from, reading) = (input.clone(), from.clone(), record.reading.clone());
                inputs.push(LineageInput { input, from, hash, reading, origin });
            }
        }
        Self {
            stage: manifest.name(),
            kind: recipe.kind.clone(),
            code_hash: recipe.code_hash.clone(),
            key: manifest.key,
            parameters: recipe
                .settings()
                .into_iter()
                .map(|(name, value)| (name.into(), value))
                .collect(),
            inputs,
        }
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        let (Self { stage, kind, code_hash, key, .. }, indent) = (self, "    ".repeat(depth));
        writeln!(f, "{indent}{stage} (kind {kind}, code {code_hash:.8}, key {})", key.short())?;
        for (name, value) in &self.parameters {
            writeln!(f, "{indent}  {name} = {value}")?;
        }
        for LineageInput { input, from, hash, reading, origin } in &self.inputs {
            let mapping =
                if reading.is_null() { String::new() } else { format!(", read with {reading}") };
            writeln!(f, "{indent}  {input} ← {from} ({}){mapping}", hash.short())?;
            match origin {
                Origin::Stage(feeder) => feeder.write(f, depth + 1)?,
                Origin::Changed(stage) => {
                    writeln!(f, "{indent}    {stage} has changed since, so the trail ends here")?;
                }
                Origin::File | Origin::Repeated => {}
            }
        }
        Ok(())
    }
}

impl fmt::Display for Lineage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}
