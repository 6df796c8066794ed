//! `copy_of`: a stage that starts as another one, with all that it reads, as the extended file has
//! them. No later file, series or `--set` reaches the copies through the originals.

use serde_json::Value;

use super::merge::Fault;
use crate::names::keys;
use crate::suggest;

pub(super) const KEY: &str = "copy_of";

/// Each copy's name, and its original's.
pub(super) type Copies = Vec<(String, String)>;

/// Adds to the `inherited` tree the copies that a file's `own` asks for.
pub(super) fn add(inherited: &mut Value, extending: &Value) -> Result<Copies, Fault> {
    let stages = inherited["stages"].as_object().cloned().unwrap_or_default();
    let mut copies = Copies::new();
    for (name, stage) in extending["stages"].as_object().into_iter().flatten() {
        let Some(original) = stage.get(KEY) else { continue };
        let fault = |problem: String| (keys(&["stages", name, KEY]), problem);
        let original = original.as_str().unwrap_or_default();
        if !stages.contains_key(original) {
            let fix = suggest(original, stages.keys());
            return Err(fault(format!(
                "the file that this one extends has no stage `{original}`. {fix}"
            )));
        }
        let name_of =
            |stage: &str| if stage == original { name.clone() } else { format!("{name}-{stage}") };
        let mut wanted = vec![original.to_owned()];
        while let Some(next) = wanted.pop() {
            if copies.contains(&(name_of(&next), next.clone())) {
                continue;
            }
            if stages.contains_key(&name_of(&next)) {
                return Err(fault(format!(
                    "there is a stage `{}` already. Choose another name",
                    name_of(&next)
                )));
            }
            let mut copy = stages[&next].clone();
            for table in copy.get_mut("inputs").into_iter().flat_map(texts) {
                let named = table.split_once('/').filter(|(stage, table)| {
                    stages.contains_key(*stage) && !table.contains(['.', '/', '*'])
                });
                if let Some((stage, table_name)) = named {
                    wanted.push(stage.into());
                    *table = format!("{}/{table_name}", name_of(stage));
                }
            }
            inherited["stages"][name_of(&next)] = copy;
            copies.push((name_of(&next), next));
        }
    }
    Ok(copies)
}

fn texts(value: &mut Value) -> Vec<&mut String> {
    match value {
        Value::String(text) => vec![text],
        Value::Array(items) => items.iter_mut().flat_map(texts).collect(),
        Value::Object(entries) => entries.values_mut().flat_map(texts).collect(),
        _ => vec![],
    }
}
