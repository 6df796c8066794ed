//! An assumption over time, given as a few points.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;

use demography::interpolation::{linear, progress};
use itertools::Itertools;
use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tables::{Row, raw};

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

/// What the values of a [`Path`] are.
#[derive(Clone, Copy, PartialEq)]
pub enum PathValues {
    /// Levels, such as life expectancies.
    Levels,
    /// Factors, of which 1 changes nothing.
    Factors,
}

impl Path {
    /// The path through these years and values.
    pub fn through(points: impl IntoIterator<Item = (i32, f64)>) -> Self {
        Self { points: points.into_iter().map(|(year, value)| (year, Some(value))).collect() }
    }

    /// The path in a `column` of these `rows`, unless all its cells there are blank.
    #[doc(hidden)]
    pub fn in_rows<'a>(rows: impl Iterator<Item = Row<'a>>, column: &str) -> Option<Self> {
        let cells = rows.map(|row| (row.integer("year"), row.number(column)));
        let points = cells.filter(|cell| !cell.1.is_nan());
        let points: BTreeMap<_, _> = points
            .map(|(year, value)| (year, Some(value).filter(|&value| value != raw::BASELINE)))
            .collect();
        (!points.is_empty()).then_some(Self { points })
    }

    /// Its value in `year`, given a baseline that is the same in every year; `None` if it has no say.
    pub fn at(&self, year: i32, baseline: impl FnOnce() -> f64) -> Option<f64> {
        let baseline = LazyCell::new(baseline);
        self.in_year(year, |_| *baseline)
    }

    /// The same, given the `baseline` of any year up to this one.
    ///
    /// It leaves the baseline in a straight line from that year's value. It rejoins it by closing
    /// its last gap to it in equal steps, which needs no year that is yet to come.
    #[doc(hidden)]
    pub fn in_year(&self, year: i32, baseline: impl Fn(i32) -> f64) -> Option<f64> {
        let (&start, &from) = self.points.range(..=year).next_back()?;
        let Some((&end, &to)) = self.points.range(year..).next().filter(|_| start < year) else {
            return from;
        };
        let way = progress(year, start, end);
        match (from, to) {
            (None, None) => None,
            (_, Some(to)) => Some(linear(from.unwrap_or_else(|| baseline(start)), to, way)),
            (Some(from), None) => Some(baseline(year) + linear(from - baseline(start), 0.0, way)),
        }
    }

    /// Whether it will ask for the baseline of `year`. The `first` year stands for those before it.
    #[doc(hidden)]
    pub fn needs_baseline(&self, year: i32, first: i32) -> bool {
        self.points.iter().tuple_windows().any(|((&start, from), (&end, to))| {
            let is_in_use = if to.is_some() { year == start.max(first) } else { year >= start };
            from.is_some() != to.is_some() && is_in_use && year < end + i32::from(to.is_some())
        })
    }

    /// Whether it changes any of these `years`.
    #[doc(hidden)]
    pub fn acts_in(&self, mut years: RangeInclusive<i32>, values: PathValues) -> bool {
        let acts = |value: f64| values == PathValues::Levels || value != 1.0;
        years.any(|year| self.at(year, || 1.0).is_some_and(acts))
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
        require(self.acts_in(years.clone(), PathValues::Levels), name, problem)
    }
}

/// The path in words, like `its baseline in 2025, then 1.9 from 2040`.
impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// A path from a file may have a point in every year.
        const MOST_POINTS: usize = 6;
        let last = self.points.len().saturating_sub(1);
        let shown =
            self.points.iter().enumerate().filter(|(at, _)| at + 1 < MOST_POINTS || *at == last);
        let words = shown.map(|(at, (&year, value))| {
            let value = value.map_or("its baseline".into(), |value| value.to_string());
            match year {
                ALWAYS => value,
                _ if at < last => format!("{value} in {year}"),
                _ if last >= MOST_POINTS => {
                    format!("by {} more points {value} from {year}", last + 1 - MOST_POINTS)
                }
                _ => format!("{value} from {year}"),
            }
        });
        write!(f, "{}", words.format(", then "))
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
    fn a_moving_baseline_bends_no_line() {
        let path =
            Path::try_from(json!({ "2000": "baseline", "2004": 4, "2008": "baseline" })).unwrap();
        // The baseline is 0, 10, 20 and so on, so the gap to close from 2004 is 36.
        let values = [2001, 2003, 2004, 2005, 2007]
            .map(|year| path.in_year(year, |year| 10.0 * f64::from(year - 2000)));
        assert_eq!(values, [1.0, 3.0, 4.0, 23.0, 61.0].map(Some));
        let needed = (1999..2010).filter(|&year| path.needs_baseline(year, 1999)).collect_vec();
        assert_eq!(needed, [2000, 2004, 2005, 2006, 2007]);
        assert_eq!(
            path.to_string(),
            "its baseline in 2000, then 4 in 2004, then its baseline from 2008"
        );
    }

    #[test]
    fn the_last_value_holds() {
        assert_eq!(Path::through([(2030, 0.5)]).factor(2100), 0.5);
        assert_eq!(Path::try_from(json!(3)).unwrap().factor(1900), 3.0);
    }
}
