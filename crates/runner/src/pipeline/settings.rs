//! `$name` and `$(name)`, which stand for the values under `settings`.

use serde_json::{Map, Value};

use super::merge::Fault;
use crate::names::keys;
use crate::suggest;

/// The most bytes that `$settings` may add in all.
const MOST_FILLED: usize = 4 << 20;
const TOO_LONG: &str = "their uses expand the file past its limit. Use fewer";

/// Puts each setting's value where `$name` stands: for a whole value, or at the start of a path.
/// `$(name)` may stand anywhere in a text, and may add or subtract a whole number.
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
            match with_terms(text, settings, budget) {
                Ok(Value::String(filled)) => *text = filled,
                Ok(number) => return *value = number,
                Err(problem) => return faults.push((path.clone(), problem)),
            }
            let Some(reference) = text.strip_prefix('$') else { return };
            let (name, rest) =
                reference.split_at(reference.find(['/', '\\']).unwrap_or(reference.len()));
            if *budget > 0 {
                *budget = budget.saturating_sub(
                    settings.get(name).map_or(0, |setting| setting.to_string().len()),
                );
            }
            match settings.get(name) {
                _ if *budget == 0 => faults.push((keys(&["settings"]), TOO_LONG.into())),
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

/// `text` with each `$(…)` that names a setting filled in. One that is the whole text keeps its type.
fn with_terms(
    text: &str,
    settings: &Map<String, Value>,
    budget: &mut usize,
) -> Result<Value, String> {
    let mut pieces = text.split("$(");
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (inside, after) = piece.split_once(')').unwrap_or_default();
        let Some(value) = term(inside, settings)? else {
            filled += &format!("$({piece}");
            continue;
        };
        let shown = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        *budget = budget.checked_sub(shown.len()).ok_or(TOO_LONG)?;
        if text.len() == "$()".len() + inside.len() {
            return Ok(value);
        }
        filled += &(shown + after);
    }
    Ok(filled.into())
}

/// The value of a term like `year` or `year - 1`, if it names a setting.
fn term(written: &str, settings: &Map<String, Value>) -> Result<Option<Value>, String> {
    // A name may itself have a dash.
    let sign = written.rfind(['+', '-']).filter(|_| !settings.contains_key(written));
    let (name, offset) = written.split_at(sign.unwrap_or(written.len()));
    let (name, offset) = (name.trim_end(), offset.replace(' ', ""));
    match settings.get(name) {
        None => Ok(None),
        Some(value @ (Value::String(_) | Value::Number(_))) if offset.is_empty() => {
            Ok(Some(value.clone()))
        }
        Some(value) => {
            let sum = value
                .as_i64()
                .zip(offset.parse().ok())
                .and_then(|(value, offset)| value.checked_add(offset));
            sum.map(|sum| Some(sum.into())).ok_or(format!(
                "`$({written})` cannot be worked out, since `{name}` is {value}. Write a setting that is a word or a number, or add to one that is a whole number, as in $(year-1)"
            ))
        }
    }
}

/// Whether a tree, written as JSON, refers to the `setting`.
pub(super) fn uses(tree: &str, setting: &str) -> bool {
    ["\"", "/", "\\"].iter().any(|end| tree.contains(&format!("\"${setting}{end}")))
        || [')', '+', '-', ' '].iter().any(|end| tree.contains(&format!("$({setting}{end}")))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_term_stands_in_a_text_or_for_a_number() {
        let stage =
            json!(["$(year)", "$(year - 2)", "$data/a$(year+1)_$(a-b).csv", "costs $(5) or $("]);
        let mut tree =
            json!({ "settings": { "year": 2025, "data": "d", "a-b": "x" }, "stages": stage });
        assert!(uses(&tree.to_string(), "year") && !uses(&tree.to_string(), "yea"));
        assert_eq!(fill_settings(&mut tree), []);
        assert_eq!(tree["stages"], json!([2025, 2023, "d/a2026_x.csv", "costs $(5) or $("]));
        for wrong in ["$(data+1)", "$(year+x)", "$(yaer)"] {
            tree["stages"] = json!([wrong]);
            assert_eq!(fill_settings(&mut tree).len(), 1, "{wrong}");
        }
    }
}
