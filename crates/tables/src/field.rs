//! One column of a table.

use crate::{Cell, Column, Unit};

/// One column of a [`crate::Table`].
#[derive(Clone, Debug)]
pub struct Field {
    pub(crate) name: String,
    pub(crate) about: String,
    pub(crate) unit: Option<Unit>,
    pub(crate) overlaps: bool,
    pub(crate) values: Values,
}

#[derive(Clone, Debug)]
pub(crate) enum Values {
    /// Each row's position among the distinct `levels`.
    Keys { levels: Vec<Cell>, codes: Vec<u32> },
    /// NaN stands for an empty cell.
    Numbers(Vec<f64>),
}

impl Field {
    pub(crate) fn of(column: &Column, values: Values) -> Self {
        Self {
            name: column.name.into(),
            about: column.about.into(),
            unit: column.unit(),
            overlaps: column.overlaps,
            values,
        }
    }

    /// Its header.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it means; empty if its file does not say.
    pub fn about(&self) -> &str {
        &self.about
    }

    /// Its unit, if it holds numbers whose unit is known.
    pub fn unit(&self) -> Option<Unit> {
        self.unit
    }

    /// Whether adding up rows across this key would count the same people more than once.
    pub fn overlaps(&self) -> bool {
        self.overlaps
    }

    /// Its distinct values and each row's position among them, if it is a key.
    pub fn keys(&self) -> Option<(&[Cell], &[u32])> {
        match &self.values {
            Values::Keys { levels, codes } => Some((levels, codes)),
            Values::Numbers(_) => None,
        }
    }

    /// Its values, unless it is a key.
    pub fn numbers(&self) -> Option<&[f64]> {
        match &self.values {
            Values::Keys { .. } => None,
            Values::Numbers(numbers) => Some(numbers),
        }
    }

    /// Its content in one row.
    pub fn cell(&self, row: usize) -> Cell {
        match &self.values {
            Values::Keys { levels, codes } => levels[codes[row] as usize].clone(),
            Values::Numbers(numbers) => Cell::Number(numbers[row]),
        }
    }
}

impl Values {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Keys { codes, .. } => codes.len(),
            Self::Numbers(numbers) => numbers.len(),
        }
    }

    pub(crate) fn take(&self, rows: &[usize]) -> Self {
        match self {
            Self::Keys { levels, codes } => Self::Keys {
                levels: levels.clone(),
                codes: rows.iter().map(|&r| codes[r]).collect(),
            },
            Self::Numbers(numbers) => Self::Numbers(rows.iter().map(|&r| numbers[r]).collect()),
        }
    }
}

pub(crate) fn drop_unused(levels: &mut Vec<Cell>, codes: &mut [u32]) {
    let mut renumbered = vec![None; levels.len()];
    codes.iter().for_each(|&code| renumbered[code as usize] = Some(0));
    renumbered.iter_mut().flatten().zip(0..).for_each(|(slot, code)| *slot = code);
    codes.iter_mut().for_each(|code| *code = renumbered[*code as usize].unwrap_or_default());
    let mut used = renumbered.iter();
    levels.retain(|_| used.next().is_some_and(Option::is_some));
}
