//! Everything that a stage's result depends on. Its key and the reasons given for a rerun both
//! come from here, so they cannot disagree.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Digest, Partition};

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
        set.map(|(name, value)| (name.as_str(), show(Some(value)))).collect()
    }

    /// How it differs from `old`, in a person's words. Empty exactly when their keys are equal.
    pub fn changes_from(&self, old: &Self) -> Vec<String> {
        let Self { kind, code_hash, params, inputs } = self;
        if *kind != old.kind {
            return vec![format!("kind {} → {kind}", old.kind)];
        }
        let mut changes = vec![];
        if *code_hash != old.code_hash {
            changes.push("its code changed".into());
        }
        describe_changes("", &old.params, params, &mut changes);
        for name in BTreeSet::from_iter(inputs.keys().chain(old.inputs.keys())) {
            match (old.inputs.get(name), inputs.get(name)) {
                (Some(old), Some(new)) => {
                    if old.hashes != new.hashes || old.partitions != new.partitions {
                        changes.push(new.change_from(old, name));
                    }
                    describe_changes(
                        &format!("input {name}"),
                        &old.reading,
                        &new.reading,
                        &mut changes,
                    );
                }
                (None, _) => changes.push(format!("input {name} added")),
                (_, None) => changes.push(format!("input {name} removed")),
            }
        }
        changes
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

    fn change_from(&self, old: &Self, name: &str) -> String {
        if self.partitions != old.partitions {
            return format!("the partitions of input {name} changed");
        }
        if self.from != old.from {
            return format!("input {name} {} → {}", old.from.join(", "), self.from.join(", "));
        }
        let pairs = self.from.iter().zip(self.hashes.iter().zip(&old.hashes));
        let changed: Vec<_> =
            pairs.filter(|(_, (new, old))| new != old).map(|p| p.0.as_str()).collect();
        format!("{} changed", changed.join(", "))
    }
}

pub(crate) fn describe_changes(path: &str, old: &Value, new: &Value, changes: &mut Vec<String>) {
    if let (Value::Object(old), Value::Object(new)) = (old, new) {
        for key in BTreeSet::from_iter(old.keys().chain(new.keys())) {
            let path = if path.is_empty() { key.clone() } else { format!("{path}.{key}") };
            match (old.get(key), new.get(key)) {
                (Some(old), Some(new)) => describe_changes(&path, old, new, changes),
                (old, new) => changes.push(format!("{path} {} → {}", show(old), show(new))),
            }
        }
    } else if old != new {
        changes.push(format!("{path} {} → {}", show(Some(old)), show(Some(new))));
    }
}

fn is_set(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Array(items) => !items.is_empty(),
        Value::Object(map) => map.values().any(is_set),
        _ => true,
    }
}

/// A value as it would be typed.
pub fn as_typed(value: &Value) -> String {
    show(Some(value))
}

fn show(value: Option<&Value>) -> String {
    let list = |items: Vec<String>| items.join(", ");
    match value {
        None => "unset".into(),
        Some(value) if !is_set(value) => "unset".into(),
        Some(Value::String(text)) => text.clone(),
        Some(Value::Array(items)) => {
            format!("[{}]", list(items.iter().map(Some).map(show).collect()))
        }
        Some(Value::Object(map)) => {
            let set = map.iter().filter(|(_, value)| is_set(value));
            format!(
                "{{{}}}",
                list(set.map(|(key, value)| format!("{key}: {}", show(Some(value)))).collect())
            )
        }
        Some(other) => other.to_string().trim_end_matches(".0").into(),
    }
}
