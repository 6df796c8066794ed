//! One column of a table, held as Arrow arrays.

use arrow::array::{Float64Array, UInt32Array};
use demography::AgeGroup;
use serde::{Deserialize, Serialize};

use crate::{Cell, Column, Unit};

/// One column of a [`crate::Table`]: either a key or a column of numbers.
#[derive(Clone, Debug)]
pub struct Field {
    pub(crate) name: String,
    pub(crate) description: Description,
    pub(crate) values: Values,
    /// What the file has in this column, if it is a type whose values are not read.
    pub(crate) unread: Option<Unread>,
}

/// What a column means. It is stored in a file's metadata.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) about: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) unit: Option<Unit>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) overlaps: bool,
    /// For single ages, whether the oldest includes all above it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) open_ended: Option<bool>,
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    /// A dictionary: the distinct `levels`, and each row's position among them.
    Keys { levels: Vec<Cell>, codes: UInt32Array },
    /// An empty cell is NaN. The array has no null buffer.
    Numbers(Float64Array),
}

/// The types of column that a file may have, so long as they are not used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unread {
    Nested,
    Times,
    Bytes,
    LongDecimals,
    Runs,
}

impl Unread {
    pub(crate) const fn words(self) -> &'static str {
        match self {
            Self::Nested => "lists or records",
            Self::Times => "dates, times or nothing",
            Self::Bytes => "bytes, UUIDs or 16-bit numbers",
            Self::LongDecimals => "decimals of over 38 digits",
            Self::Runs => "run-end encoded values",
        }
    }

    /// A key whose cells all say what the column holds.
    pub(crate) fn placeholder(self, rows: usize) -> Values {
        Values::constant(Cell::Text(format!("({})", self.words())), rows)
    }
}

impl Field {
    pub(crate) fn of(column: &Column, values: Values) -> Self {
        let description = Description {
            about: column.about.into(),
            unit: column.unit(),
            overlaps: column.overlaps,
            open_ended: matches!(column.holds, crate::Type::Age).then_some(column.open_ended),
        };
        Self { name: column.name.into(), description, values, unread: None }
    }

    /// The same column with other `values`.
    pub(crate) fn with_values(&self, values: Values) -> Self {
        let (name, description) = (self.name.clone(), self.description.clone());
        Self { name, description, values, unread: self.unread }
    }

    /// Its header.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it means; empty if its file does not say.
    pub fn about(&self) -> &str {
        &self.description.about
    }

    /// Its unit, if it holds numbers whose unit is known.
    pub fn unit(&self) -> Option<Unit> {
        self.description.unit
    }

    /// Whether adding up rows across this key would count the same people more than once.
    pub fn overlaps(&self) -> bool {
        self.description.overlaps
    }

    /// For a column of ages, the first age of its open-ended group, if it has one.
    #[doc(hidden)]
    pub fn open_age(&self) -> Option<usize> {
        let (levels, _) = self.keys()?;
        let groups = levels.iter().filter_map(|level| AgeGroup::from_word(&level.to_string()));
        let oldest = groups.max_by_key(|group| (group.last().is_none(), group.first()))?;
        let is_open = oldest.last().is_none() || self.description.open_ended == Some(true);
        is_open.then_some(oldest.first())
    }

    /// Its distinct values and each row's position among them, if it is a key.
    pub fn keys(&self) -> Option<(&[Cell], &[u32])> {
        match &self.values {
            Values::Keys { levels, codes } => Some((levels, codes.values())),
            Values::Numbers(_) => None,
        }
    }

    /// Its values, unless it is a key.
    pub fn numbers(&self) -> Option<&[f64]> {
        match &self.values {
            Values::Keys { .. } => None,
            Values::Numbers(numbers) => Some(numbers.values()),
        }
    }

    /// Its content in one row.
    pub fn cell(&self, row: usize) -> Cell {
        match &self.values {
            Values::Keys { levels, codes } => levels[codes.value(row) as usize].clone(),
            Values::Numbers(numbers) => Cell::Number(numbers.value(row)),
        }
    }
}

impl Values {
    pub(crate) fn keys(levels: Vec<Cell>, codes: Vec<u32>) -> Self {
        Self::Keys { levels, codes: codes.into() }
    }

    pub(crate) fn numbers(numbers: Vec<f64>) -> Self {
        Self::Numbers(numbers.into())
    }

    /// A key that is the same in all its `rows`.
    pub(crate) fn constant(level: Cell, rows: usize) -> Self {
        Self::keys(vec![level], vec![0; rows])
    }

    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Keys { codes, .. } => codes.len(),
            Self::Numbers(numbers) => numbers.len(),
        }
    }

    pub(crate) fn take(&self, rows: &[usize]) -> Self {
        fn take<T: Copy>(values: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().map(|&row| values[row]).collect()
        }
        match self {
            Self::Keys { levels, codes } => Self::keys(levels.clone(), take(codes.values(), rows)),
            Self::Numbers(numbers) => Self::numbers(take(numbers.values(), rows)),
        }
    }

    /// The values in these `rows`, which share their memory with the original.
    pub(crate) fn slice(&self, rows: std::ops::Range<usize>) -> Self {
        match self {
            Self::Keys { levels, codes } => {
                Self::Keys { levels: levels.clone(), codes: codes.slice(rows.start, rows.len()) }
            }
            Self::Numbers(numbers) => Self::Numbers(numbers.slice(rows.start, rows.len())),
        }
    }

    /// The same values, without the levels that no row has.
    pub(crate) fn without_unused_levels(self) -> Self {
        let Self::Keys { levels, codes } = &self else { return self };
        let mut used = first_appearances(codes.values(), levels.len());
        used.sort_unstable();
        self.with_levels_at(&used)
    }

    /// The same values, whose levels are those that rows have, in the order that they first appear.
    pub(crate) fn in_order_of_appearance(self) -> Self {
        let Self::Keys { levels, codes } = &self else { return self };
        let order = first_appearances(codes.values(), levels.len());
        self.with_levels_at(&order)
    }

    /// The same values with only the levels at these `positions`, in that order.
    fn with_levels_at(self, positions: &[u32]) -> Self {
        let Self::Keys { mut levels, codes } = self else { return self };
        if positions.iter().copied().eq(0..positions.len() as u32) {
            levels.truncate(positions.len());
            return Self::Keys { levels, codes };
        }
        let mut new_codes = vec![0; levels.len()];
        positions.iter().zip(0..).for_each(|(&old, new)| new_codes[old as usize] = new);
        Self::keys(
            positions.iter().map(|&position| levels[position as usize].clone()).collect(),
            recoded(codes.values(), &new_codes).collect(),
        )
    }
}

/// The `codes`, each replaced by its entry in `new_codes`.
pub(crate) fn recoded(codes: &[u32], new_codes: &[u32]) -> impl Iterator<Item = u32> {
    codes.iter().map(|&code| new_codes[code as usize])
}

/// The distinct `codes`, all of which are less than `count`, in the order that they first appear.
fn first_appearances(codes: &[u32], count: usize) -> Vec<u32> {
    let (mut is_seen, mut order) = (vec![false; count], Vec::with_capacity(count));
    for &code in codes {
        if !is_seen[code as usize] {
            is_seen[code as usize] = true;
            order.push(code);
            if order.len() == count {
                break;
            }
        }
    }
    order
}
