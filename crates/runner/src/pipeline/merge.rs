//! The three ways in which a pipeline's values are changed: `extends`, `--set` and `$settings`.

use serde_json::{Map, Value};

use super::yaml;
use crate::names::keys;
use crate::suggest;

/// Takes the place of an inherited stage or series to drop it.
const INHERITED: &str = "inherited";
const REMOVED: &str = "removed";

/// The keys of a setting, and its problem.
pub(super) type Fault = (Vec<String>, String);

/// Lays `own` over `base`. A parameter or an input is replaced whole.
pub(super) fn extend(base: &mut Value, extending: &Value) {
    let original = base["review"].clone();
    // These would make a variant overwrite, or pass for, the pipeline that it starts from.
    for key in ["name", "artifacts", "review"] {
        base.as_object_mut().map(|base| base.shift_remove(key));
    }
    for (key, value) in extending.as_object().into_iter().flatten() {
        match (key.as_str(), value, base[key].as_object_mut()) {
            ("stages" | "series", Value::Object(items), Some(inherited)) => {
                for (name, item) in items {
                    let old = inherited.entry(name).or_insert(Value::Null);
                    let other_kind = key == "stages"
                        && item.get("kind").is_some_and(|kind| *kind != old["kind"]);
                    if item == REMOVED && !old.is_null() {
                        inherited.shift_remove(name);
                    } else {
                        overlay(old, item, if other_kind { 0 } else { 2 });
                    }
                }
            }
            _ => overlay(&mut base[key], value, 1),
        }
    }
    // What a pipeline says of all that rest on it holds for itself too.
    let passed_on = extending["review"]
        .get(INHERITED)
        .or(original.get(INHERITED))
        .filter(|value| value.is_object());
    if let Some(passed_on) =
        passed_on.filter(|_| base["review"].is_object() || base["review"].is_null())
    {
        let mut review = passed_on.clone();
        if base["review"].is_object() {
            overlay(&mut review, &base["review"], 2);
        }
        review[INHERITED] = passed_on.clone();
        base["review"] = review;
    }
    // A title that is repeated keeps its fingerprint.
    if let Some(review) = base.get_mut("review").and_then(Value::as_object_mut)
        && review.get("title") == original.get("title")
        && let Some(fingerprint) = original.get("fingerprint")
    {
        review.entry("fingerprint").or_insert(fingerprint.clone());
    }
}

/// Merges mappings for `levels` levels, and replaces what is below.
fn overlay(base: &mut Value, overlaid: &Value, levels: usize) {
    match (base, overlaid) {
        (Value::Object(base), Value::Object(overlaid)) if levels > 0 => {
            for (key, value) in overlaid {
                overlay(base.entry(key).or_insert(Value::Null), value, levels - 1);
            }
        }
        (_, Value::Null) if levels > 0 => {}
        (base, overlaid) => *base = overlaid.clone(),
    }
}

/// Applies one `KEY=VALUE`, and returns the keys that it reached.
pub(super) fn set(tree: &mut Value, typed: &str) -> Result<Vec<String>, String> {
    let (key, value) =
        typed.split_once('=').ok_or("write it as KEY=VALUE, like immigration.scale=0.5")?;
    let value = yaml::parse(value).map_err(|fault| fault.1)?;
    let parts: Vec<_> = key.trim().split('.').collect();
    let names = |section: &str| -> Vec<String> {
        tree[section].as_object().into_iter().flat_map(Map::keys).cloned().collect()
    };
    let is_in = |section, name: &str| names(section).iter().any(|known| known == name);
    let path = match parts[..] {
        [section @ ("series" | "sweeps"), name, _, ..] if !is_in(section, name) => {
            let fix = suggest(name, names(section));
            return Err(format!(
                "{section} has no `{name}`; to add it, first set {section}.{name}={{}}. {fix}"
            ));
        }
        ["series" | "sweeps", _, ..] | ["name" | "artifacts"] | ["review", ..] => parts.clone(),
        ["stages", name, _, ..] if is_in("stages", name) => parts.clone(),
        ["settings", name, ..] if is_in("settings", name) => parts.clone(),
        [name, "inputs" | "params", _, ..] | [name, "series"] if is_in("stages", name) => {
            [&["stages"], &parts[..]].concat()
        }
        [name, _, ..] if is_in("stages", name) => {
            [&["stages", name, "params"], &parts[1..]].concat()
        }
        [name, ..] if is_in("settings", name) => [&["settings"], &parts[..]].concat(),
        [name] if is_in("stages", name) => {
            return Err(format!("name a parameter, as in {name}.PARAMETER=VALUE"));
        }
        _ => {
            let name = if ["stages", "settings"].contains(&parts[0]) {
                parts[parts.len().min(2) - 1]
            } else {
                parts[0]
            };
            let fix = suggest(name, [names("stages"), names("settings")].concat());
            return Err(format!("there is no stage or setting `{name}`. {fix}"));
        }
    };
    *slot(tree, path.iter().copied()) = value;
    Ok(keys(&path))
}

/// The value at `path`, made on the way if need be.
pub(super) fn slot<'a, 'k>(
    tree: &'a mut Value,
    path: impl Iterator<Item = &'k str>,
) -> &'a mut Value {
    path.fold(tree, |tree, key| {
        if !tree.is_object() {
            *tree = Value::Object(Map::new());
        }
        &mut tree[key]
    })
}
