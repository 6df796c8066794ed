//! How to read a file whose columns or codes are not ours.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Deserialize;
use unicode_normalization::UnicodeNormalization;

use super::age_codes::AgeCodes;
use super::age_reached::conversion;
use super::packed::Pair;
use super::{range, word};
use crate::{Schema, Type, near_miss};

/// The settings beside `file:` in a stage's input. The default reads a file as it is.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mapping {
    /// The worksheet, where several could be meant.
    pub(super) sheet: Option<Scalar>,
    pub(super) decimal: Option<Decimal>,
    /// Our column's name, and the file's header for it.
    pub(super) columns: BTreeMap<String, Scalar>,
    /// Our key whose values are the file's headers, and our number column that stands beneath them.
    pub(super) across: BTreeMap<String, String>,
    /// Our column's name, and a value for every row.
    pub(super) constants: BTreeMap<String, Scalar>,
    /// For each of our columns, the file's codes and what they mean.
    pub(super) values: BTreeMap<String, BTreeMap<String, Scalar>>,
    /// The file's headers, and the values of the rows to read.
    keep: BTreeMap<String, Choice>,
    /// The file's headers, and the values of the rows to skip.
    drop: BTreeMap<String, Choice>,
    /// Our number columns, and a factor that converts each to our unit.
    pub(super) multiply: BTreeMap<String, f64>,
    /// Our ages or years, and what to add to each.
    pub(super) add: BTreeMap<String, i32>,
    /// Whether rows with the same key are counts to be added up.
    pub(super) add_up: bool,
    /// The scheme by which the file numbers its age groups.
    pub(super) age_codes: Option<AgeCodes>,
    pub(super) age_definition: AgeDefinition,
}

/// What the ages of a table of rates mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum AgeDefinition {
    /// Age in completed years when the event occurs.
    #[default]
    Completed,
    /// The age reached in the year of the event.
    Reached,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Decimal {
    Point,
    Comma,
}

/// A word or a number, as text.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub(super) struct Scalar(pub(super) String);

impl TryFrom<serde_json::Value> for Scalar {
    type Error = &'static str;

    fn try_from(value: serde_json::Value) -> Result<Self, Self::Error> {
        match value {
            serde_json::Value::String(text) => Ok(Self(text)),
            _ if value.is_number() || value.is_boolean() => Ok(Self(value.to_string())),
            _ => Err("expected a word or a number"),
        }
    }
}

/// One value or a list of them; `2000..2019` is a range of numbers, and either end may be open.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "a value, a range like 2000..2019, or a list of them")]
pub(super) enum Choice {
    Several(Vec<Scalar>),
    One(Scalar),
}

impl Choice {
    pub(super) fn options(&self) -> impl Iterator<Item = &str> {
        let options = match self {
            Self::Several(options) => &options[..],
            Self::One(option) => std::slice::from_ref(option),
        };
        options.iter().map(|option| option.0.as_str())
    }
}

/// Whether two cells say the same thing, whatever their case, Unicode form or leading zeros.
pub(super) fn same(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b)
        || (!a.is_ascii() && a.nfc().eq(b.nfc()))
        || a.parse::<f64>().is_ok_and(|a| b.parse() == Ok(a))
}

/// Whether `option` chooses a `cell` of a column that has these `cells`. The codes `1.1` and `1.10`
/// are told apart if the column has the one that is asked for.
pub(super) fn chooses(option: &str, cell: &str, cells: &[String]) -> bool {
    let has_fraction = || option.parse::<f64>().is_ok_and(|number| number.fract() != 0.0);
    let is_another_code = || has_fraction() && cells.iter().any(|other| other == option);
    option == cell || (same(option, cell) && !is_another_code())
}

impl Mapping {
    /// Each entry under `keep` and `drop`: the setting, the file's header and the values.
    pub(super) fn choices(&self) -> impl Iterator<Item = (&'static str, &str, &Choice)> {
        [("keep", &self.keep), ("drop", &self.drop)].into_iter().flat_map(|(setting, choices)| {
            choices.iter().map(move |(header, choice)| (setting, header.as_str(), choice))
        })
    }

    /// What `values` or `age_codes` says that a `cell` of our `column` means.
    pub(super) fn recoded(&self, column: &str, cell: &str) -> Option<&str> {
        let listed = self.values.get(column).and_then(|meanings| {
            let alike = || Some(meanings.iter().find(|(code, _)| same(code, cell))?.1);
            Some(meanings.get(cell).or_else(alike)?.0.as_str())
        });
        listed.or_else(|| self.age_codes.filter(|_| column == "age")?.ages(cell))
    }

    /// Checks that it speaks of `schema`'s columns. The error is a setting's path and its problem.
    pub fn check(&self, schema: &Schema) -> Result<(), (Vec<String>, String)> {
        let all: Vec<_> = schema.columns.iter().map(|column| column.name).collect();
        let numbers = schema.columns.iter().filter(|column| column.unit().is_some());
        let number_names: Vec<_> = numbers.map(|column| column.name).collect();
        let counted = schema.columns.iter().filter(|column| {
            matches!(column.holds, Type::Age | Type::AgeGroup | Type::Year | Type::Period)
        });
        let whole_numbers: Vec<_> = counted.map(|column| column.name).collect();
        let keys: Vec<_> = all.iter().copied().filter(|n| !number_names.contains(n)).collect();
        let settings: [(_, Vec<_>, _); 7] = [
            ("across", self.across.keys().collect(), &keys),
            ("across", self.across.values().collect(), &number_names),
            ("columns", self.columns.keys().collect(), &all),
            ("constants", self.constants.keys().collect(), &all),
            ("values", self.values.keys().collect(), &all),
            ("add", self.add.keys().collect(), &whole_numbers),
            ("multiply", self.multiply.keys().collect(), &number_names),
        ];
        for (setting, names, known) in settings {
            if let Some(name) = names.into_iter().find(|name| !known.contains(&name.as_str())) {
                let hint = near_miss(&word(name), known.iter().copied()).map_or_else(
                    || format!("Use one of {}", known.join(", ")),
                    |n| format!("Did you mean {n}?"),
                );
                let problem = format!("{name} is not one of this input's columns. {hint}");
                return Err((vec![setting.into(), name.clone()], problem));
            }
        }
        for (setting, header, choice) in self.choices() {
            if let Some(option) = choice.options().find(|option| range::is_mistyped(option)) {
                let problem = format!(
                    "{option} is not a range. Write its lower end, two dots and its upper end, like 15..49"
                );
                return Err((vec![setting.into(), header.into()], problem));
            }
        }
        let spread = schema.columns.iter().filter(|column| self.across.contains_key(column.name));
        let is_pair = spread.collect_array().and_then(Pair::of).is_some();
        if self.across.len() > 1 && !(is_pair && self.across.values().all_equal()) {
            let problem = "one key can run across the header, or sex and age together over one \
                number column. For more, give a list of mappings";
            return Err((vec!["across".into()], problem.into()));
        }
        if self.age_codes.is_some() && (!all.contains(&"age") || self.constants.contains_key("age"))
        {
            let problem = "this input has no column of ages to decode. Remove it";
            return Err((vec!["age_codes".into()], problem.into()));
        }
        let has_rates = schema.columns.iter().any(|column| conversion(column).is_some());
        if self.age_definition == AgeDefinition::Reached && !has_rates {
            let problem = "only fertility rates and death rates or probabilities are converted. \
                Migrants and survival ratios are by the age reached already, so remove it. For a \
                population at the start of the year, use `add: { age: -1 }`";
            return Err((vec!["age_definition".into()], problem.into()));
        }
        let is_placed =
            |name: &&String| self.columns.contains_key(*name) || self.constants.contains_key(*name);
        if let Some(name) = self.across.iter().flat_map(<[_; 2]>::from).find(is_placed) {
            let problem =
                format!("`columns` or `constants` already says where {name} is. Keep one");
            return Err((vec!["across".into()], problem));
        }
        Ok(())
    }
}
