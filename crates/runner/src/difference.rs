//! The ways in which two recipes can differ, and how values are shown to people.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;
use serde_json::Value;

/// One difference between two recipes.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "change", rename_all = "snake_case")]
#[expect(missing_docs, reason = "the variants' comments describe their fields")]
pub enum Difference {
    /// The stage is of another kind.
    Kind { from: String, to: String },
    /// The kind's code changed.
    Code,
    /// The parameter at these keys changed; or, with an input, that setting of its mapping.
    Setting { input: Option<String>, keys: Vec<String>, from: Value, to: Value },
    /// An input is given that was not.
    InputAdded { input: String },
    /// An input is no longer given.
    InputRemoved { input: String },
    /// An input comes from other files or tables.
    Source { input: String, from: Vec<String>, to: Vec<String> },
    /// These files or tables of an input have other content.
    Content { input: String, files: Vec<String> },
    /// An input's folder has other partitions.
    Partitions { input: String },
}

impl Difference {
    /// Each value that differs between two sets of parameters, or two mappings of an `input`.
    pub fn of_settings(input: Option<&String>, old: &Value, new: &Value) -> Vec<Self> {
        let mut differences = vec![];
        walk(&[], Some(old), Some(new), &mut |keys, from, to| {
            differences.push(Self::Setting { input: input.cloned(), keys: keys.into(), from, to });
        });
        differences
    }
}

fn walk(
    keys: &[String],
    old: Option<&Value>,
    new: Option<&Value>,
    found: &mut dyn FnMut(&[String], Value, Value),
) {
    if let (Some(Value::Object(old)), Some(Value::Object(new))) = (old, new) {
        for key in BTreeSet::from_iter(old.keys().chain(new.keys())) {
            walk(&[keys, std::slice::from_ref(key)].concat(), old.get(key), new.get(key), found);
        }
    } else if old != new {
        found(keys, old.cloned().unwrap_or_default(), new.cloned().unwrap_or_default());
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Kind { from, to } => write!(f, "kind {from} → {to}"),
            Self::Code => f.write_str("its code changed"),
            Self::Setting { input, keys, from, to } => {
                let input = input.iter().map(|input| format!("input {input}"));
                let path: Vec<_> = input.chain(keys.iter().cloned()).collect();
                write!(f, "{} {} → {}", path.join("."), as_typed(from), as_typed(to))
            }
            Self::InputAdded { input } => write!(f, "input {input} added"),
            Self::InputRemoved { input } => write!(f, "input {input} removed"),
            Self::Source { input, from, to } => {
                write!(f, "input {input} {} → {}", from.join(", "), to.join(", "))
            }
            Self::Content { files, .. } => write!(f, "{} changed", files.join(", ")),
            Self::Partitions { input } => write!(f, "the partitions of input {input} changed"),
        }
    }
}

pub(crate) fn is_set(value: &Value) -> bool {
    match value {
        Value::Null => false,
        Value::Array(items) => !items.is_empty(),
        Value::Object(map) => map.values().any(is_set),
        _ => true,
    }
}

/// A value as it would be typed.
pub fn as_typed(value: &Value) -> String {
    let list = |items: Vec<String>| items.join(", ");
    match value {
        _ if !is_set(value) => "unset".into(),
        Value::String(text) => text.clone(),
        Value::Array(items) => format!("[{}]", list(items.iter().map(as_typed).collect())),
        Value::Object(map) => {
            let set = map.iter().filter(|(_, value)| is_set(value));
            format!(
                "{{{}}}",
                list(set.map(|(key, value)| format!("{key}: {}", as_typed(value))).collect())
            )
        }
        other => other.to_string().trim_end_matches(".0").into(),
    }
}
