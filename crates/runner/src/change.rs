//! What a user changed in a pipeline, so that its outputs can say so. These types are stored in
//! the record of a run, so a new field needs a default.

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// One parameter or input of a stage, given otherwise than the stage was first written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    /// Who changed it.
    pub by: Changer,
    /// The stage.
    pub stage: String,
    /// The keys within it, like `scale`, `assume` and `factor`, or `inputs` and `rates`.
    pub keys: Vec<String>,
    /// The new value.
    pub value: Value,
}

/// Where a [`Change`] is written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Changer {
    /// In the file that was loaded, over the one that it extends.
    File,
    /// In this `--set`, for every series.
    Set(String),
    /// In this series.
    Series(String),
}

/// One series of a sweep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Swept {
    /// Its name.
    pub series: String,
    /// The sweep's.
    pub sweep: String,
    /// Each key that is varied, and its value here.
    pub values: Vec<(String, Value)>,
}

/// One `--set`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Set {
    /// `KEY=VALUE`, as it was typed.
    pub typed: String,
    /// Whether it can change the results, which a name or a folder cannot.
    pub affects_results: bool,
}

impl Set {
    /// Its key and its value, as they were typed.
    pub fn key_and_value(&self) -> (&str, &str) {
        self.typed.split_once('=').unwrap_or((&self.typed, ""))
    }
}

/// A setting that no stage refers to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct UnusedSetting {
    /// Its name.
    pub name: String,
    /// Its file's name and line, or `--set`.
    pub place: String,
}

/// All that was changed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Changed {
    /// The changes to stages.
    pub changes: Vec<Change>,
    /// Each `--set`.
    pub sets: Vec<Set>,
    /// The settings that are set but never used.
    pub unused: Vec<UnusedSetting>,
    /// What the pipeline says to whoever changes a stage, by stage.
    pub cautions: std::collections::BTreeMap<String, String>,
    /// The series of the sweeps.
    pub swept: Vec<Swept>,
}

impl Change {
    /// A change for each of these `overrides` of a `stage`; for `assume` and `inputs`, for each key in them.
    pub(crate) fn each_of(by: &Changer, stage: &str, overrides: &Value) -> Vec<Self> {
        let one = |keys: Vec<&String>, value: &Value| Self {
            by: by.clone(),
            stage: stage.into(),
            keys: keys.into_iter().cloned().collect(),
            value: value.clone(),
        };
        let entries = overrides.as_object().into_iter().flatten();
        let changes = entries.flat_map(|(key, value)| {
            match value.as_object().filter(|_| key == "assume" || key == "inputs") {
                Some(inner) => inner
                    .iter()
                    .map(|(inner_key, value)| one(vec![key, inner_key], value))
                    .collect(),
                None => vec![one(vec![key], value)],
            }
        });
        changes.collect()
    }
}
