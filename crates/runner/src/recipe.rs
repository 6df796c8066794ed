//! Everything that a stage's result depends on. Its key and the reasons given for a rerun both
//! come from here, so they cannot disagree.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::Digest;
use crate::difference::{Difference, as_typed, is_set};

/// What a result is made from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recipe {
    /// The kind of stage.
    pub kind: String,
    /// The hash of the kind's code.
    pub code_hash: String,
    /// The parameters, defaults included.
    pub params: Value,
    /// The inputs, by name.
    pub inputs: BTreeMap<String, InputRecord>,
}

/// One input of a [`Recipe`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct InputRecord {
    /// Whether it is other stages' tables, as opposed to users' files.
    pub from_stages: bool,
    /// Each `stage/table` or file's path. Names are no part of the key.
    pub from: Vec<String>,
    /// The hash of each.
    pub hashes: Vec<Digest>,
    /// The settings that say how to read it; or a list, with those of each file or table in turn.
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub reading: Value,
    /// Where each file lies in its folder; empty unless the input names a folder.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) partitions: Vec<Option<Partition>>,
}

/// Where a file lies within a folder that is read as one table. Subfolders are named for values,
/// as `year=2020` is, so unlike other names they are part of a stage's key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Partition {
    /// Whether it is its folder's first file. An input may list several folders.
    pub is_first: bool,
    /// The subfolders that lead to it.
    pub subfolders: Vec<String>,
}

impl Recipe {
    /// The hash that its result is filed under.
    pub fn key(&self) -> Digest {
        let Self { kind, code_hash, params, inputs } = self;
        let inputs = inputs.iter().map(|(name, input)| {
            input.with_partitions(vec![json!(name), json!(input.hashes), input.reading.clone()])
        });
        Digest::of_json(json!([kind, code_hash, params, inputs.collect::<Vec<_>>()]))
    }

    /// Each parameter that is set, as it would be typed.
    pub fn settings(&self) -> Vec<(&str, String)> {
        let set = self.params.as_object().into_iter().flatten().filter(|(_, value)| is_set(value));
        set.map(|(name, value)| (name.as_str(), as_typed(value))).collect()
    }

    /// How it differs from `old`, in a person's words. Empty exactly when their keys are equal.
    pub fn changes_from(&self, old: &Self) -> Vec<String> {
        self.differences_from(old).iter().map(Difference::to_string).collect()
    }

    /// The same as values.
    #[doc(hidden)]
    pub fn differences_from(&self, old: &Self) -> Vec<Difference> {
        let Self { kind, code_hash, params, inputs } = self;
        if *kind != old.kind {
            return vec![Difference::Kind { from: old.kind.clone(), to: kind.clone() }];
        }
        let mut differences =
            Vec::from_iter((*code_hash != old.code_hash).then_some(Difference::Code));
        differences.extend(Difference::of_settings(None, &old.params, params));
        for name in BTreeSet::from_iter(inputs.keys().chain(old.inputs.keys())) {
            let input = name.clone();
            match (old.inputs.get(name), inputs.get(name)) {
                (Some(old), Some(new)) => {
                    differences.extend(new.difference_from(old, input));
                    differences.extend(Difference::of_settings(
                        Some(name),
                        &old.reading,
                        &new.reading,
                    ));
                }
                (None, _) => differences.push(Difference::InputAdded { input }),
                (_, None) => differences.push(Difference::InputRemoved { input }),
            }
        }
        differences
    }
}

impl InputRecord {
    /// The stage and the name of each of its tables; none if it is users' files.
    #[doc(hidden)]
    pub fn tables(&self) -> impl Iterator<Item = (&str, &str)> {
        self.from.iter().filter(|_| self.from_stages).filter_map(|from| from.split_once('/'))
    }

    /// The list of what a hash covers: the `parts`, and the partitions if there are any.
    pub(crate) fn with_partitions(&self, mut parts: Vec<Value>) -> Value {
        parts.extend((!self.partitions.is_empty()).then(|| json!(self.partitions)));
        parts.into()
    }

    /// How its content differs from `old`'s, if it does.
    fn difference_from(&self, old: &Self, input: String) -> Option<Difference> {
        if self.partitions != old.partitions {
            return Some(Difference::Partitions { input });
        }
        if self.hashes == old.hashes {
            return None;
        }
        if self.from != old.from {
            return Some(Difference::Source {
                input,
                from: old.from.clone(),
                to: self.from.clone(),
            });
        }
        let files = self.from.iter().zip(self.hashes.iter().zip(&old.hashes));
        let changed = files.filter(|(_, (new, old))| new != old).map(|(file, _)| file.clone());
        Some(Difference::Content { input, files: changed.collect() })
    }
}
