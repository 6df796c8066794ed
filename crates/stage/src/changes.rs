//! An analyst's assumption about one measure: paths, each for everyone or for some.

use std::borrow::Cow;
use std::fmt;
use std::ops::RangeInclusive;

use demography::Sex;
use itertools::Itertools;
use runner::suggest;
use schemars::{JsonSchema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tables::raw::name_key;
use tables::{Axis, Faults, Field, Result, Table, word};

use crate::Path;
use crate::params::{self, Checked, Span, require};
use crate::path::PathValues;

/// A path; or `{ for: [names], ages: [first, last], path: … }`; or a list of those, applied in turn.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Value")]
pub struct Changes(Vec<Change>);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Change {
    /// Names of groups, regions, sexes and so on. Names of one sort add up; of two, they narrow.
    #[serde(
        default,
        rename = "for",
        deserialize_with = "one_or_more",
        skip_serializing_if = "Vec::is_empty"
    )]
    names: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ages: Option<Span<usize>>,
    path: Path,
}

fn one_or_more<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Vec<String>, D::Error> {
    let names = match Value::deserialize(deserializer)? {
        Value::Array(names) => names,
        name => vec![name],
    };
    Ok(names
        .iter()
        .map(|name| name.as_str().map_or_else(|| name.to_string(), str::to_owned))
        .collect())
}

impl TryFrom<Value> for Changes {
    type Error = String;

    fn try_from(value: Value) -> std::result::Result<Self, String> {
        let one =
            |value: Value| match ["path", "for", "ages"].iter().any(|key| value.get(key).is_some())
            {
                true => params::parse(value).map_err(|fault| match fault.path() {
                    [] => fault.problem().to_owned(),
                    _ => fault.to_string(),
                }),
                false => Ok(Change { names: vec![], ages: None, path: value.try_into()? }),
            };
        match value {
            Value::Null => Ok(Self::default()),
            Value::Array(changes) => changes.into_iter().map(one).try_collect().map(Self),
            change => Ok(Self(vec![one(change)?])),
        }
    }
}

/// The changes in words, like `1.3 for male at ages 60 to 100`.
impl fmt::Display for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = self.0.iter().map(|Change { names, ages, path }| {
            let whom = (!names.is_empty()).then(|| format!("for {}", names.join(" and ")));
            let ages = ages.map(|Span(first, last)| format!("at ages {first} to {last}"));
            [Some(path.to_string()), whom, ages].into_iter().flatten().join(", ")
        });
        write!(f, "{}", words.format("; and "))
    }
}

impl JsonSchema for Changes {
    fn schema_name() -> Cow<'static, str> {
        "Changes".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> schemars::Schema {
        json_schema!({ "title": "changes" })
    }
}

/// One change, matched against a stage's axes.
pub struct Matched {
    /// Its path.
    pub path: Path,
    /// Every combination of positions on the axes that it is for.
    pub cells: Vec<Vec<usize>>,
    /// The positions of the ages that it is for.
    pub ages: std::ops::Range<usize>,
}

/// A measure that an analyst may set.
pub struct Measure {
    /// Its name under `assume`, and its column in an `assumptions` file.
    pub name: &'static str,
    /// The values that make sense.
    pub bounds: RangeInclusive<f64>,
    /// Whether it can be set for some ages only.
    pub by_age: bool,
}

impl Measure {
    /// A multiplier of rates.
    pub const FACTOR: Self = Self { name: "factor", bounds: 0.0..=100.0, by_age: true };
}

impl Changes {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether any changes one of these `years`.
    #[doc(hidden)]
    pub fn act_in(&self, years: RangeInclusive<i32>, values: PathValues) -> bool {
        self.0.iter().any(|change| change.path.acts_in(years.clone(), values))
    }

    /// Whether any is for this `sex`, alone or with the other.
    #[doc(hidden)]
    pub fn reach(&self, sex: Sex) -> bool {
        let names = |change: &Change, sex: Sex| {
            change.names.iter().any(|name| word(name) == sex.to_string())
        };
        self.0
            .iter()
            .any(|change| names(change, sex) || !Sex::ALL.iter().any(|&other| names(change, other)))
    }

    /// Whether any chooses whom it is for.
    #[doc(hidden)]
    pub fn choose(&self) -> bool {
        self.0.iter().any(|change| !change.names.is_empty())
    }

    /// Refuses values that make no sense for `measure`, or paths that touch none of `years`.
    pub fn check(&self, measure: &Measure, years: RangeInclusive<i32>) -> Checked {
        let name = format!("assume.{}", measure.name);
        self.0.iter().try_for_each(|change| {
            require(
                measure.by_age || change.ages.is_none(),
                &name,
                "it cannot be set by age. Remove `ages`",
            )?;
            change.path.check(&name, measure.bounds.clone(), years.clone())
        })
    }

    /// These changes and then those in `file`, matched against `axes` and the `ages` in use.
    pub fn matched(
        &self,
        measure: &Measure,
        file: Option<&Table>,
        years: RangeInclusive<i32>,
        axes: &[&Axis],
        ages: RangeInclusive<usize>,
    ) -> Result<Vec<Matched>> {
        let place = format!("params.assume.{}", measure.name);
        let mut all: Vec<_> = self.0.iter().map(|change| (change.clone(), None)).collect();
        if let Some(file) = file {
            let from_file = Self::in_file(file, measure.name)?;
            from_file.check(measure, years).map_err(|fault| file.fault(fault))?;
            all.extend(from_file.0.into_iter().map(|change| (change, Some(file))));
        }
        let matched = all.into_iter().map(|(change, file)| {
            change.matched(axes, &ages).map_err(|problem| {
                file.map_or_else(|| Faults::at(&place, &problem), |file| file.fault(&problem))
            })
        });
        matched.collect()
    }

    /// A warning for each name under `for` that is on several of the `axes`.
    #[doc(hidden)]
    pub fn ambiguities(&self, measure: &Measure, axes: &[&Axis]) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|change| &change.names).filter_map(|name| {
            let columns = meanings(name, axes).map(|(axis, _)| axes[axis].column());
            let (first, second) = columns.filter(|column| !column.is_empty()).next_tuple()?;
            Some(format!(
                "assume.{}: `{name}` is ambiguous, and was taken as the {first} rather than the \
                 {second}. Write `{first}={name}` or `{second}={name}`",
                measure.name
            ))
        })
    }

    /// A change for each combination of the file's keys other than the year.
    #[doc(hidden)]
    pub fn in_file(file: &Table, column: &str) -> Result<Self> {
        if file.fields().iter().filter_map(Field::numbers).flatten().all(|number| number.is_nan()) {
            return Err(file.fault(format_args!("it sets nothing. Add a column, such as {column}")));
        }
        let keys = file
            .fields()
            .iter()
            .filter(|field| field.keys().is_some())
            .map(Field::name)
            .filter(|&name| name != "year")
            .collect_vec();
        let rows = file.rows().filter(|_| file.has(column));
        let by_names = rows
            .into_group_map_by(|row| keys.iter().map(|key| row.key(key).to_string()).collect_vec());
        let changes =
            by_names.into_iter().sorted_by(|a, b| a.0.cmp(&b.0)).filter_map(|(names, rows)| {
                Some(Change { names, ages: None, path: Path::in_rows(rows.into_iter(), column)? })
            });
        Ok(Self(changes.collect()))
    }
}

/// Each of the `axes` that has `name`, with its position there. `county=Washington` names the axis.
fn meanings(name: &str, axes: &[&Axis]) -> impl Iterator<Item = (usize, usize)> {
    let is_called = |axis: &Axis, column: &str| !column.is_empty() && axis.column() == word(column);
    let qualified =
        name.split_once('=').filter(|(column, _)| axes.iter().any(|axis| is_called(axis, column)));
    let name = qualified.map_or(name, |(_, name)| name.trim());
    axes.iter().enumerate().filter_map(move |(at, axis)| {
        let spellings = [name_key(name), word(name), name.into()];
        let position = spellings.iter().find_map(|spelling| axis.position(spelling))?;
        qualified.is_none_or(|(column, _)| is_called(axis, column)).then_some((at, position))
    })
}

impl Change {
    fn matched(
        self,
        axes: &[&Axis],
        ages: &RangeInclusive<usize>,
    ) -> std::result::Result<Matched, String> {
        let mut chosen = vec![vec![]; axes.len()];
        for name in &self.names {
            let found = meanings(name, axes).next();
            let known =
                || axes.iter().flat_map(|axis| axis.levels()).map(ToString::to_string).unique();
            let (axis, position) = found
                .ok_or_else(|| format!("`{name}` matches nothing. {}", suggest(name, known())))?;
            chosen[axis].push(position);
        }
        let Span(first, last) = self.ages.unwrap_or(Span(*ages.start(), *ages.end()));
        let (first, last) = (first.max(*ages.start()), last.min(*ages.end()));
        if first > last {
            return Err(format!(
                "its ages match nothing. Give the younger first, from {} to {}",
                ages.start(),
                ages.end()
            ));
        }
        let positions = chosen.into_iter().zip(axes).map(|(chosen, axis)| {
            (0..axis.len()).filter(|at| chosen.is_empty() || chosen.contains(at)).collect_vec()
        });
        Ok(Matched {
            path: self.path,
            cells: positions.multi_cartesian_product().collect(),
            ages: first - ages.start()..last + 1 - ages.start(),
        })
    }
}
