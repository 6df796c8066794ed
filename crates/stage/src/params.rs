//! Parameters that several kinds share, and how parameters are read and checked.

use std::fmt::Display;
use std::ops::RangeInclusive;

use demography::{RaceScheme, Sex};
use runner::{SettingFault, suggest};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_path_to_error::Segment;
use tables::{Axis, Faults};

/// The most years that a stage may span.
pub const LONGEST_HORIZON: i32 = 500;

/// The result of checking parameters.
pub type Checked = Result<(), SettingFault>;

/// Typed settings from plain values; a fault says which one, and suggests the near miss.
pub fn parse<T: DeserializeOwned>(value: Value) -> Result<T, SettingFault> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let path = error.path().iter().filter_map(|segment| match segment {
            Segment::Map { key } | Segment::Enum { variant: key } => Some(key.clone()),
            Segment::Seq { index } => Some((index + 1).to_string()),
            Segment::Unknown => None,
        });
        let message = error.inner().to_string();
        let names: Vec<_> = message.split('`').skip(1).step_by(2).collect();
        let problem = match (message.split(" `").next(), &names[..]) {
            (Some("unknown field"), [typed, known @ ..]) => {
                format!("unknown key. {}", suggest(typed, known))
            }
            (Some("unknown variant"), [typed, known @ ..]) => {
                format!("there is no option `{typed}`. {}", suggest(typed, known))
            }
            (Some("missing field"), [name]) => format!("`{name}` is missing. Add it"),
            _ => ["i32", "usize", "u32", "u64"]
                .iter()
                .fold(message.clone(), |text, name| text.replace(name, "a whole number"))
                .replace("f64", "a number"),
        };
        SettingFault::new(path, problem)
    })
}

/// Refuses the parameter `name` with `problem` unless `holds`.
pub fn require(holds: bool, name: &str, problem: impl Display) -> Checked {
    if holds { Ok(()) } else { Err(SettingFault::new(name.split('.'), problem.to_string())) }
}

/// Refuses the parameter `name` unless its `value` is in `range`.
pub fn within<T: PartialOrd + Display>(name: &str, value: T, range: RangeInclusive<T>) -> Checked {
    let problem =
        format_args!("{value} is out of range. Give {} to {}", range.start(), range.end());
    require(range.contains(&value), name, problem)
}

/// Refuses a year that no table could hold.
pub fn year(name: &str, year: i32) -> Checked {
    within(name, year, 1700..=3000)
}

/// Refuses a span, from the parameter `name` to `last_year`, that is backwards or too long.
pub fn horizon(name: &str, first_year: i32, last_year: i32) -> Checked {
    year(name, first_year)?;
    within("last_year", last_year, first_year..=(first_year + LONGEST_HORIZON).min(3000))
}

/// How people are divided by race.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Races {
    /// Five races and their 26 combinations.
    #[default]
    ThirtyOne,
    /// Five races, and two or more.
    Six,
    /// White, Black, AIAN and API.
    Four,
}

impl Races {
    /// The scheme.
    pub const fn scheme(self) -> RaceScheme {
        match self {
            Self::ThirtyOne => RaceScheme::ThirtyOne,
            Self::Six => RaceScheme::Six,
            Self::Four => RaceScheme::Four,
        }
    }
}

/// A value for each sex.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BySex {
    /// For males.
    male: f64,
    /// For females.
    female: f64,
}

impl BySex {
    /// Refuses the parameter `name` if either value leaves `bounds`.
    pub fn check(self, name: &str, bounds: RangeInclusive<f64>) -> Checked {
        Sex::ALL
            .into_iter()
            .try_for_each(|sex| within(&format!("{name}.{sex}"), self.of(sex), bounds.clone()))
    }

    /// The value for `sex`.
    pub const fn of(self, sex: Sex) -> f64 {
        match sex {
            Sex::Male => self.male,
            Sex::Female => self.female,
        }
    }
}

/// `[first, last]`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Span<T>(pub T, pub T);

impl<T: Copy + PartialOrd + Display> Span<T> {
    /// The values.
    pub const fn range(self) -> RangeInclusive<T> {
        self.0..=self.1
    }

    /// Refuses the parameter `name` if it is backwards or leaves `bounds`.
    pub fn check(self, name: &str, bounds: RangeInclusive<T>) -> Checked {
        within(name, self.0, bounds.clone())?;
        within(name, self.1, self.0..=*bounds.end())
    }
}

/// The position on `axis` of the `name` that the parameter `param` gives.
pub fn position(param: &str, name: &str, axis: &Axis) -> tables::Result<usize> {
    axis.position(tables::word(name)).ok_or_else(|| {
        let fix = suggest(name, axis.levels().iter().map(ToString::to_string));
        Faults::at(format_args!("params.{param}"), format_args!("`{name}` matches nothing. {fix}"))
    })
}

/// The default of a factor.
pub const fn one() -> f64 {
    1.0
}

/// What a stage may fill in where an outside table stops short.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Extend {
    /// Years before or after the table's have its first or last year's values.
    Years,
    /// Ages that the table lacks have no births or migrants; death rates are extended by a rule.
    Ages,
    /// A table without races serves all of them: rates alike, migrants by the pattern.
    Races,
}
