//! What a table must hold.

use serde::{Deserialize, Serialize};

/// Stands in a path's column for the word `baseline`.
pub const BASELINE: f64 = f64::NEG_INFINITY;

/// The columns of a table. Those that are not numbers form its key.
#[derive(Debug)]
pub struct Schema {
    /// What one row is.
    pub about: &'static str,
    /// The columns, keys first.
    pub columns: &'static [Column],
}

/// One column of a [`Schema`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Column {
    /// Its header.
    pub name: &'static str,
    /// What it means.
    pub about: &'static str,
    /// What its cells are.
    pub holds: Type,
    /// Whether a table may lack it.
    pub optional: bool,
    /// Whether a cell may be blank or `unknown`.
    pub may_be_unknown: bool,
    /// What it means for any population, if `about` is in the Census Bureau's terms.
    general_about: Option<&'static str>,
    pub(crate) overlaps: bool,
    pub(crate) open_below: bool,
    /// Whether the oldest age includes all above it.
    pub(crate) open_ended: bool,
    /// Whether a year may be a period.
    pub(crate) in_periods: bool,
    /// Whether a cell may be blank or `baseline`.
    pub(crate) is_a_path: bool,
    pub(crate) split: Option<Split>,
    pub(crate) bounds: (f64, f64),
    pub(crate) whole_within: Option<&'static [&'static str]>,
}

impl Column {
    /// A column that must be present.
    pub const fn new(name: &'static str, holds: Type, about: &'static str) -> Self {
        let bounds = match holds {
            Type::Year | Type::Period => (1700.0, 3000.0),
            Type::Number(Unit::Share) => (0.0, 1.0),
            Type::Number(Unit::PerPerson) => (0.0, 3.0),
            Type::Number(Unit::PerThousand) => (0.0, 1000.0),
            Type::Number(Unit::Years) => (0.0, 150.0),
            Type::Number(Unit::NetPeople | Unit::Percent | Unit::Plain) => (-1e12, 1e12),
            _ => (0.0, 1e12),
        };
        Self {
            name,
            about,
            holds,
            optional: false,
            may_be_unknown: false,
            general_about: None,
            overlaps: false,
            open_below: false,
            open_ended: false,
            in_periods: false,
            is_a_path: false,
            split: match holds {
                Type::Number(Unit::People | Unit::NetPeople) => Some(Split::Count),
                _ => None,
            },
            bounds,
            whole_within: None,
        }
    }

    /// The same column, which a table may lack.
    pub const fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    /// The same column, in which a blank, `unknown` or `not stated` reads as [`crate::UNKNOWN`], or
    /// among numbers as NaN.
    pub const fn or_unknown(self) -> Self {
        Self { may_be_unknown: true, ..self }
    }

    /// The same key column, whose values count the same people, as a population's years do.
    pub const fn overlapping(self) -> Self {
        Self { overlaps: true, ..self }
    }

    /// The same column of single ages, whose youngest may include all below it, as a mother's does.
    #[doc(hidden)]
    pub const fn open_below(self) -> Self {
        Self { open_below: true, ..self }
    }

    /// The same column of single ages, whose oldest includes all above it.
    #[doc(hidden)]
    pub const fn open_ended(self) -> Self {
        Self { open_ended: true, ..self }
    }

    /// The same column of years, in which a row for a period serves each of its years.
    #[doc(hidden)]
    pub const fn in_periods(self) -> Self {
        Self { in_periods: true, ..self }
    }

    /// The same number column, in which a blank reads as NaN and `baseline` as [`BASELINE`].
    #[doc(hidden)]
    pub const fn in_a_path(self) -> Self {
        Self { is_a_path: true, ..self }
    }

    /// The same number column, whose value for a group of ages is split in this way.
    #[doc(hidden)]
    pub const fn split(self, split: Split) -> Self {
        Self { split: Some(split), ..self }
    }

    /// The same column with another meaning.
    pub const fn meaning(self, about: &'static str) -> Self {
        Self { about, general_about: None, ..self }
    }

    /// The same column, which has this meaning for populations other than the United States.
    #[doc(hidden)]
    pub const fn generally(self, about: &'static str) -> Self {
        Self { general_about: Some(about), ..self }
    }

    /// The same column with its general meaning, if it has one.
    #[doc(hidden)]
    pub fn generalised(self) -> Self {
        self.meaning(self.general_about.unwrap_or(self.about))
    }

    /// The same column under another name.
    pub const fn named(self, name: &'static str, about: &'static str) -> Self {
        Self { name, open_ended: false, ..self.meaning(about) }
    }

    /// The same column, refusing values outside `least..=most`.
    pub const fn between(self, least: f64, most: f64) -> Self {
        Self { bounds: (least, most), ..self }
    }

    /// The same column, which must add up to 1 over rows that agree on `keys`.
    pub const fn summing_to_one_within(self, keys: &'static [&'static str]) -> Self {
        Self { whole_within: Some(keys), split: Some(Split::Count), ..self }
    }

    /// Its unit, unless it is a key.
    pub const fn unit(&self) -> Option<Unit> {
        match self.holds {
            Type::Number(unit) => Some(unit),
            _ => None,
        }
    }
}

/// How a number that is given for a group of ages becomes one for each age.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Split {
    /// The ages add up to it.
    Count,
    /// The same, for the living: nobody is older than a last group that is closed.
    Population,
    /// The same, for migrants: in wide groups, they are mostly young adults.
    Migrants,
    /// It is the mean of a curve over the ages.
    Mean,
    /// It holds at each age.
    Level,
    /// It is the group's deaths over its person-years.
    DeathRate,
    /// It is the chance of dying within the group.
    DeathProbability,
}

/// What the cells of a column are.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Type {
    /// A calendar year.
    Year,
    /// A single age; the oldest may be written as open, like `100+`. Groups of ages are split,
    /// where the table's numbers allow it.
    Age,
    /// A single age or a group of ages, like `0-4` or `85+`.
    AgeGroup,
    /// A whole number.
    Integer,
    /// A number that is part of the key, held as its digits.
    Decimal,
    /// One of a fixed set of words.
    Category(&'static Vocabulary),
    /// A name of the user's choosing. Case, spaces and punctuation do not tell names apart.
    Label,
    /// A measurement.
    Number(Unit),
    /// A label that keeps its spelling, and of which there may be any number.
    #[doc(hidden)]
    Name,
    /// The first year of a period, whose last [`crate::Table::last_year_from`] gives.
    #[doc(hidden)]
    Period,
}

/// The words of a [`Type::Category`].
#[derive(Debug)]
pub struct Vocabulary {
    /// The words, as a message would list them.
    pub words: &'static str,
    /// The word that a cell's text spells, if any.
    pub spelled: fn(&str) -> Option<String>,
}

/// The unit of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Unit {
    /// A count of people or of events.
    People,
    /// A count that may be negative.
    NetPeople,
    /// Events per person per year.
    PerPerson,
    /// Events per 1,000 people per year.
    PerThousand,
    /// A fraction from 0 to 1.
    Share,
    /// A percentage.
    Percent,
    /// A length of life.
    Years,
    /// A ratio or a weight.
    Ratio,
    /// Any number.
    Plain,
}

impl Unit {
    /// Whether rows can be added up.
    pub const fn is_count(self) -> bool {
        matches!(self, Self::People | Self::NetPeople)
    }

    /// The unit in words.
    pub const fn words(self) -> &'static str {
        match self {
            Self::People => "people",
            Self::NetPeople => "people, net",
            Self::PerPerson => "per person per year",
            Self::PerThousand => "per 1,000 per year",
            Self::Share => "fraction of 1",
            Self::Percent => "percent",
            Self::Years => "years",
            Self::Ratio => "ratio",
            Self::Plain => "number",
        }
    }
}
