//! An assumption over time, given as a few points.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use demography::interpolation::{linear, progress};
use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::params::{Checked, require, within};

/// Stands for whatever the value would be without the assumption.
const BASELINE: &str = "baseline";

/// One number for all years, or values in some years. It runs in a straight line between its
/// points and stays at the last; before the first, nothing changes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct Path {
    /// `None` is the baseline.
    points: BTreeMap<i32, Option<f64>>,
}

/// The year of the one point of a constant path.
const ALWAYS: i32 = i32::MIN;

impl Path {
    /// The path through these years and values.
    pub fn through(points: impl IntoIterator<Item = (i32, f64)>) -> Self {
        Self { points: points.into_iter().map(|(year, value)| (year, Some(value))).collect() }
    }

    /// Its value in `year`, given what the value would otherwise be; `None` if it has no say.
    pub fn at(&self, year: i32, baseline: impl FnOnce() -> f64) -> Option<f64> {
        let (&start, &from) = self.points.range(..=year).next_back()?;
        let Some((&end, &to)) = self.points.range(year..).next().filter(|_| start < year) else {
            return from;
        };
        let baseline = match (from, to) {
            (None, None) => return None,
            (Some(_), Some(_)) => 0.0,
            _ => baseline(),
        };
        Some(linear(from.unwrap_or(baseline), to.unwrap_or(baseline), progress(year, start, end)))
    }

    /// Its value in `year` as a factor, whose baseline is 1.
    pub fn factor(&self, year: i32) -> f64 {
        self.at(year, || 1.0).unwrap_or(1.0)
    }

    /// Refuses the parameter `name` if a value leaves `bounds`, or it touches none of `years`.
    pub fn check(
        &self,
        name: &str,
        bounds: RangeInclusive<f64>,
        years: RangeInclusive<i32>,
    ) -> Checked {
        self.points
            .values()
            .flatten()
            .try_for_each(|&value| within(name, value, bounds.clone()))?;
        let problem = format_args!("it changes no year up to {}. Check its years", years.end());
        require(years.clone().any(|year| self.at(year, || 0.0).is_some()), name, problem)
    }
}

impl TryFrom<Value> for Path {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        if let Some(constant) = value.as_f64() {
            return Ok(Self::through([(ALWAYS, constant)]));
        }
        let points = value
            .as_object()
            .ok_or("expected a number, or values by year like { 2030: 1.5, 2050: 1.8 }")?;
        let point = |(year, value): (&String, &Value)| {
            let year = year
                .parse()
                .ok()
                .filter(|year| (1700..=3000).contains(year))
                .ok_or(format!("`{year}` is not a year"))?;
            match value.as_f64() {
                None if value != BASELINE => {
                    Err(format!("the value in {year} must be a number or `{BASELINE}`"))
                }
                number => Ok((year, number)),
            }
        };
        Ok(Self { points: points.iter().map(point).collect::<Result<_, _>>()? })
    }
}

impl From<Path> for Value {
    fn from(path: Path) -> Self {
        let point = |(year, value): (&i32, &Option<f64>)| {
            (year.to_string(), value.map_or(json!(BASELINE), Value::from))
        };
        path.points
            .get(&ALWAYS)
            .map_or_else(|| path.points.iter().map(point).collect(), |constant| json!(constant))
    }
}

impl JsonSchema for Path {
    fn schema_name() -> Cow<'static, str> {
        "Path".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> schemars::Schema {
        json_schema!({ "title": "path" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_leaves_and_rejoins_the_baseline() {
        let path =
            Path::try_from(json!({ "2030": "baseline", "2032": 4, "2036": 8, "2038": "baseline" }))
                .unwrap();
        let values =
            [2029, 2030, 2031, 2032, 2033, 2037, 2038, 2099].map(|year| path.at(year, || 2.0));
        assert_eq!(values, [None, None, Some(3.0), Some(4.0), Some(5.0), Some(5.0), None, None]);
    }

    #[test]
    fn the_last_value_holds() {
        assert_eq!(Path::through([(2030, 0.5)]).factor(2100), 0.5);
        assert_eq!(Path::try_from(json!(3)).unwrap().factor(1900), 3.0);
    }
}
