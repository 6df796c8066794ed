//! `--where`: which rows of a table are meant.

use std::str::FromStr;

use itertools::Itertools;
use runner::suggest;
use tables::{Cell, Field, Table, word};

use crate::{Error, Result};

/// `column=value`, where the value may be a range like `65..` or several between commas; or `!=`.
#[derive(Clone, Debug)]
pub struct Filter {
    column: String,
    negated: bool,
    values: Vec<String>,
}

impl FromStr for Filter {
    type Err = String;

    fn from_str(typed: &str) -> std::result::Result<Self, String> {
        let (column, values) =
            typed.split_once('=').ok_or("write it as COLUMN=VALUE, like year=2060 or age=65..")?;
        let values = values.split(',').map(|value| value.trim().to_owned()).collect();
        Ok(Self {
            column: column.trim_end_matches('!').trim().into(),
            negated: column.ends_with('!'),
            values,
        })
    }
}

impl std::fmt::Display for Filter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{}{}={}",
            self.column,
            if self.negated { "!" } else { "" },
            self.values.join(",")
        )
    }
}

/// The column of `table` that the user calls `name`.
pub(crate) fn field<'t>(table: &'t Table, name: &str) -> Result<&'t Field> {
    table.field(name).or_else(|| table.field(&word(name))).ok_or_else(|| {
        Error::Invalid(format!(
            "there is no column `{name}`. {}",
            suggest(name, table.fields().iter().map(Field::name))
        ))
    })
}

fn matches(value: &str, cell: &Cell) -> bool {
    let number = match cell {
        Cell::Integer(key) => Some(f64::from(*key)),
        Cell::Number(number) => Some(*number),
        // An age group goes by its first age.
        Cell::Text(text) => text.split(['-', '+']).next().and_then(|first| first.parse().ok()),
    };
    let open_ended = value
        .strip_suffix('+')
        .filter(|first| first.parse::<f64>().is_ok())
        .map(|first| (first, ""));
    match (value.split_once("..").or(open_ended), cell) {
        (Some((low, high)), _) => {
            let end = |text: &str, open: f64| {
                if text.is_empty() { Some(open) } else { text.parse().ok() }
            };
            number
                .zip(end(low, f64::MIN).zip(end(high, f64::MAX)))
                .is_some_and(|(number, (low, high))| (low..=high).contains(&number))
        }
        (None, Cell::Text(text)) => word(text) == word(value),
        (None, _) => value.parse().ok() == number,
    }
}

impl Filter {
    /// The name of the column that it tests.
    pub(crate) fn column(&self) -> &str {
        &self.column
    }

    /// Whether each row passes. A value that no row of a key has is an error, lest a typo read as 0.
    fn test(&self, table: &Table) -> Result<Vec<bool>> {
        let field = field(table, &self.column)?;
        let passes =
            |cell: &Cell| self.values.iter().any(|value| matches(value, cell)) != self.negated;
        let Some((levels, codes)) = field.keys() else {
            return Ok((0..table.len()).map(|row| passes(&field.cell(row))).collect());
        };
        if let Some(value) =
            self.values.iter().find(|value| !levels.iter().any(|level| matches(value, level)))
        {
            let mend = match levels
                .iter()
                .filter_map(|level| if let Cell::Integer(key) = level { Some(key) } else { None })
                .minmax()
                .into_option()
            {
                Some((least, most)) => format!("It runs from {least} to {most}"),
                None => suggest(value, levels.iter().map(Cell::to_string)),
            };
            return Err(Error::Invalid(format!("no row has {} {value}. {mend}", field.name())));
        }
        let by_level = levels.iter().map(passes).collect_vec();
        Ok(codes.iter().map(|&code| by_level[code as usize]).collect())
    }

    /// The rows of `table` that pass all the `filters`.
    pub(crate) fn apply(filters: &[Self], table: Table) -> Result<Table> {
        if filters.is_empty() {
            return Ok(table);
        }
        let tests: Vec<_> = filters.iter().map(|filter| filter.test(&table)).try_collect()?;
        Ok(table.filter(|row| tests.iter().all(|passes| passes[row.index()])))
    }
}
