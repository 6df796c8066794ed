//! `$name` and `$(name)`, which stand for the values under `settings`.

use serde_json::{Map, Value};

use super::merge::Fault;
use crate::names::keys;
use crate::suggest;

/// The most bytes that `$settings` may add in all.
const MOST_FILLED: usize = 4 << 20;

/// Puts each setting's value where `$name` stands: for a whole value, or at the start of a path.
pub(super) fn fill_settings(tree: &mut Value) -> Vec<Fault> {
    let (mut faults, mut budget) = (vec![], MOST_FILLED);
    // A setting may use others that are plain, so the settings go first.
    for section in ["settings", "stages", "series", "sweeps", "review"] {
        let settings = tree["settings"].as_object().cloned().unwrap_or_default();
        if let Some(values) = tree.get_mut(section) {
            fill(values, &settings, &mut keys(&[section]), &mut faults, &mut budget);
        }
    }
    faults
}

fn fill(
    value: &mut Value,
    settings: &Map<String, Value>,
    path: &mut Vec<String>,
    faults: &mut Vec<Fault>,
    budget: &mut usize,
) {
    match value {
        Value::Array(items) => {
            items.iter_mut().for_each(|item| fill(item, settings, path, faults, budget))
        }
        Value::Object(entries) => {
            for (key, entry) in entries {
                path.push(key.clone());
                fill(entry, settings, path, faults, budget);
                path.pop();
            }
        }
        Value::String(text) => {
            let Some(reference) = text.strip_prefix('$') else { return };
            let (name, rest) =
                reference.split_at(reference.find(['/', '\\']).unwrap_or(reference.len()));
            if *budget > 0 {
                *budget = budget.saturating_sub(
                    settings.get(name).map_or(0, |setting| setting.to_string().len()),
                );
            }
            match settings.get(name) {
                _ if *budget == 0 => faults.push((
                    keys(&["settings"]),
                    "their uses expand the file past its limit. Use fewer".into(),
                )),
                Some(setting) if rest.is_empty() => *value = setting.clone(),
                Some(Value::String(folder)) => *text = format!("{folder}{rest}"),
                Some(_) => faults
                    .push((path.clone(), format!("the setting `{name}` must be a folder's path"))),
                None => faults.push((
                    path.clone(),
                    format!("there is no setting `{name}`. {}", suggest(name, settings.keys())),
                )),
            }
        }
        _ => {}
    }
}

/// Whether a tree, written as JSON, refers to the `setting`.
pub(super) fn uses(tree: &str, setting: &str) -> bool {
    ["\"", "/", "\\"].iter().any(|end| tree.contains(&format!("\"${setting}{end}")))
}
