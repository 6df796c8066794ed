//! The files in which the Census Bureau publishes a projection: coded keys, then a column per age.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tables::{Column, Mapping, Result, Schema, Type, Unit};

use crate::stream::as_published;

/// One of the Bureau's files, by the code in its name.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FileKind {
    /// Population.
    D1,
    /// Births.
    D2,
    /// Deaths.
    D3,
    /// Net international migration.
    D4,
    /// Population by nativity.
    D5,
    /// Fertility rates.
    A1,
    /// Death rates.
    A2,
    /// Life expectancy at birth.
    A3,
    /// Survival ratios.
    A4,
}

impl FileKind {
    /// All of them.
    pub const ALL: [Self; 9] =
        [Self::D1, Self::D2, Self::D3, Self::D4, Self::D5, Self::A1, Self::A2, Self::A3, Self::A4];

    /// `d1`, `a2` and so on.
    pub fn code(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The headers of the keys, in the order of the 2023 files.
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::D1 => &["SEX", "ORIGIN", "RACE", "YEAR"],
            Self::D2 | Self::D3 | Self::D4 => &["RACE_HISP", "SEX", "YEAR"],
            Self::D5 => &["NATIVITY", "RACE_HISP", "SEX", "YEAR"],
            Self::A1 => &["GROUP", "YEAR"],
            Self::A2 | Self::A3 | Self::A4 => &["NATIVITY", "SEX", "GROUP", "YEAR"],
        }
    }

    /// The ages that have a column; `0..=0` for a file with one value in a row.
    pub fn ages(self) -> RangeInclusive<usize> {
        match self {
            Self::D1 | Self::A2 | Self::A4 => 0..=100,
            Self::D3 | Self::D4 | Self::D5 => 0..=85,
            Self::A1 => 14..=54,
            Self::D2 | Self::A3 => 0..=0,
        }
    }

    /// The header of the row's total if it has one, the stem of the others, and the decimals.
    fn layout(self) -> (Option<&'static str>, &'static str, usize) {
        match self {
            Self::D1 | Self::D5 => (Some("TOTAL_POP"), "POP_", 0),
            Self::D2 => (None, "BIRTHS", 0),
            Self::D3 => (Some("TOTAL_DEATHS"), "DTH_", 0),
            Self::D4 => (Some("TOTAL_NIM"), "NIM_", 0),
            Self::A1 => (None, "ASFR_", 4),
            Self::A2 => (None, "ASDR_", 4),
            Self::A3 => (None, "E0", 1),
            Self::A4 => (None, "SRAT_", 4),
        }
    }

    /// The keys' headers, then the total's if there is one, then the stem of the values'.
    pub fn headers(self) -> Vec<&'static str> {
        let (total, stem, _) = self.layout();
        self.keys().iter().copied().chain(total).chain([stem]).collect()
    }

    /// Whether `headers` are [`Self::headers`] but for their case and the order of the keys.
    pub fn accepts_headers(self, headers: &[String]) -> bool {
        let (ours, theirs) =
            (self.headers(), headers.iter().map(|header| header.to_uppercase()).collect_vec());
        let keys = self.keys().len();
        ours.len() == theirs.len()
            && ours[keys..] == theirs[keys..]
            && self.keys().iter().all(|&key| theirs.iter().any(|header| header == key))
    }

    fn value_headers(stem: &str, ages: RangeInclusive<usize>) -> impl Iterator<Item = String> {
        ages.map(move |age| if stem.ends_with('_') { format!("{stem}{age}") } else { stem.into() })
    }

    fn schema(self) -> &'static Schema {
        static SCHEMAS: [OnceLock<Schema>; FileKind::ALL.len()] = [const { OnceLock::new() }; _];
        SCHEMAS[self as usize].get_or_init(|| {
            let unit = if self == Self::D4 {
                Unit::NetPeople
            } else if self.layout().2 == 0 {
                Unit::People
            } else {
                Unit::Ratio
            };
            let keys = self.keys().iter().map(|key| Column::new(key, Type::Integer, "a code"));
            let values = Self::value_headers(self.layout().1, self.ages())
                .map(|name| Column::new(name.leak(), Type::Number(unit), "a value"));
            Schema {
                about: "One of the Bureau's files",
                columns: keys.chain(values).collect_vec().leak(),
            }
        })
    }
}

/// The content of one file. Totals and overlapping groups are rows like any other.
#[derive(Clone, Debug)]
pub struct BureauFile {
    kind: FileKind,
    first_age: usize,
    rows: BTreeMap<Vec<i32>, Vec<f64>>,
}

impl BureauFile {
    /// A file with no rows, whose values will start at `first_age`.
    pub fn new(kind: FileKind, first_age: usize) -> Self {
        Self { kind, first_age, rows: BTreeMap::new() }
    }

    /// Reads one, whatever the order and case of its columns.
    pub fn read(kind: FileKind, files: Vec<(String, Vec<u8>)>) -> Result<Self> {
        let table =
            tables::read(files, kind.schema(), &Mapping::default()).map_err(as_published)?;
        let values = table.fields().iter().filter_map(|field| field.numbers()).collect_vec();
        let rows = table.rows().map(|row| {
            (
                kind.keys().iter().map(|key| row.integer(key)).collect(),
                values.iter().map(|column| column[row.index()]).collect(),
            )
        });
        Ok(Self { kind, first_age: *kind.ages().start(), rows: rows.collect() })
    }

    /// Which file it is.
    pub fn kind(&self) -> FileKind {
        self.kind
    }

    /// Adds the row with these keys, in the order of [`FileKind::keys`].
    pub fn insert(&mut self, key: Vec<i32>, values: Vec<f64>) {
        self.rows.insert(key, values);
    }

    /// The values by age in the row with these keys.
    pub fn row(&self, key: &[i32]) -> Option<&[f64]> {
        self.rows.get(key).map(Vec::as_slice)
    }

    /// Every row's keys and values.
    pub fn rows(&self) -> impl Iterator<Item = (&[i32], &[f64])> {
        self.rows.iter().map(|(key, values)| (&key[..], &values[..]))
    }

    /// The file as the Bureau lays it out, under `headers` that its kind accepts, or else its own.
    pub fn to_csv(&self, headers: Option<&[String]>) -> String {
        let (total, _, decimals) = self.kind.layout();
        let mut headers = headers.map_or_else(
            || self.kind.headers().into_iter().map(str::to_owned).collect(),
            <[_]>::to_vec,
        );
        let stem = headers.pop().unwrap_or_default();
        let order = headers
            .iter()
            .filter_map(|header| {
                self.kind.keys().iter().position(|key| key.eq_ignore_ascii_case(header))
            })
            .collect_vec();
        let width = self.rows.values().next().map_or(self.kind.ages().count(), Vec::len);
        let mut csv = headers
            .into_iter()
            .chain(FileKind::value_headers(&stem, self.first_age..=self.first_age + width - 1))
            .join(",")
            + "\n";
        let rows = self
            .rows
            .iter()
            .map(|(key, values)| (order.iter().map(|&at| key[at]).collect_vec(), values));
        for (key, values) in rows.sorted_by(|a, b| a.0.cmp(&b.0)) {
            let sum = total.map(|_| values.iter().sum());
            let numbers = sum.iter().chain(values).map(|&value| Self::print(value, decimals));
            csv += &key.iter().map(i32::to_string).chain(numbers).join(",");
            csv.push('\n');
        }
        csv
    }

    /// A number as the Bureau prints it: rounded, with no trailing zeros, and `.` if missing.
    pub fn print(value: f64, decimals: usize) -> String {
        let scale = 10_f64.powi(decimals as i32);
        if value.is_finite() {
            ((value * scale).round() / scale + 0.0).to_string()
        } else {
            ".".into()
        }
    }
}
