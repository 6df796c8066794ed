//! Sweeps: lists of values, expanded into one series for each combination.
//!
//! ```yaml
//! sweeps:
//!   grid:
//!     vary: { immigration.scale: [0.5, 1], fertility.converge_in: [2060, 2120] }
//!     with: { projection: { detail: indicators } }
//! ```

use serde_json::{Map, Value};

use super::merge::{self, Fault};
use crate::change::Swept;
use crate::names::keys;
use crate::suggest;

pub(crate) const MOST_SERIES: usize = 2000;

/// Adds the series of every sweep. Each is named for its values, as in `grid-0.5-2060`.
pub(super) fn expand(tree: &mut Value, swept: &mut Vec<Swept>) -> Vec<Fault> {
    let sweeps = tree["sweeps"].as_object().cloned().unwrap_or_default();
    if !sweeps.is_empty() && tree["series"].as_object().is_none_or(Map::is_empty) {
        tree["series"] = serde_json::json!({ "main": {} });
    }
    sweeps.iter().filter_map(|(name, sweep)| expand_one(tree, name, sweep, swept).err()).collect()
}

fn expand_one(
    tree: &mut Value,
    name: &str,
    sweep: &Value,
    swept: &mut Vec<Swept>,
) -> Result<(), Fault> {
    let fault = |within: &[&str], problem: &str| {
        (keys(&[&["sweeps", name], within].concat()), problem.to_owned())
    };
    let known = ["vary", "with"];
    if let Some(key) =
        sweep.as_object().into_iter().flat_map(Map::keys).find(|key| !known.contains(&key.as_str()))
    {
        return Err(fault(&[key], &format!("unknown key. {}", suggest(key, known))));
    }
    let vary = sweep["vary"].as_object().filter(|vary| !vary.is_empty());
    let vary = vary.ok_or_else(|| fault(&[], "give `vary: { STAGE.PARAMETER: [values] }`"))?;

    let mut all = vec![(name.to_owned(), sweep["with"].clone(), vec![])];
    for (key, values) in vary {
        let values = values.as_array().filter(|values| !values.is_empty() && key.contains('.'));
        let values = values
            .ok_or_else(|| fault(&["vary", key], "write it as `STAGE.PARAMETER: [values]`"))?;
        if all.len() * values.len() > MOST_SERIES {
            return Err(fault(
                &[],
                &format!("it passes the limit of {MOST_SERIES} series. Vary less"),
            ));
        }
        let combined = all.iter().flat_map(|(name, overrides, so_far)| {
            values.iter().enumerate().map(move |(index, value)| {
                let mut overrides = overrides.clone();
                *merge::slot(&mut overrides, key.split('.')) = value.clone();
                (
                    format!("{name}-{}", label(value).unwrap_or_else(|| (index + 1).to_string())),
                    overrides,
                    [&so_far[..], &[(key.clone(), value.clone())]].concat(),
                )
            })
        });
        all = combined.collect();
    }
    for (series, overrides, values) in all {
        if tree["series"].get(&series).is_some() {
            return Err(fault(
                &[],
                &format!(
                    "it makes a second series called {series}. Rename it, or drop the repeated value"
                ),
            ));
        }
        tree["series"][&series] = overrides;
        swept.push(Swept { series, sweep: name.into(), values });
    }
    Ok(())
}

/// A value as part of a name, if it can be.
fn label(value: &Value) -> Option<String> {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    super::is_name(&format!("x{text}")).then_some(text)
}

/// The keys under which a file has the setting at `path`: a sweep's own, for one of its series.
pub(super) fn as_written(tree: &Value, path: &[String]) -> Vec<String> {
    let mut sweeps = tree["sweeps"].as_object().into_iter().flat_map(Map::keys);
    match path {
        [section, series, ..] if section == "series" => sweeps
            .find(|sweep| series.starts_with(&format!("{sweep}-")))
            .map_or_else(|| path.to_vec(), |sweep| keys(&["sweeps", sweep])),
        _ => path.to_vec(),
    }
}
