//! `--where`: which rows of a table are meant.

use std::str::FromStr;

use itertools::Itertools;
use runner::suggest;
use tables::{Cell, Field, Table, word};

use crate::{Error, Result};

/// `column=value`, where the value may be a range like `65..` or `5-17`, or several between commas; or `!=`.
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

/// Both ends of `5-17` or `65+`.
fn ends(text: &str) -> Option<(u32, u32)> {
    match text.split_once(['-', '–']) {
        Some((first, last)) => first.trim().parse().ok().zip(last.trim().parse().ok()),
        None => Some((text.strip_suffix('+')?.parse().ok()?, u32::MAX)),
    }
}

/// Whether a range like `5-17` takes in only a part of an age group.
fn cuts(value: &str, group: &Cell) -> bool {
    let range = ends(value).filter(|_| !value.ends_with('+'));
    range.zip(ends(&group.to_string())).is_some_and(|((low, high), (first, last))| {
        first <= high && low <= last && (first < low || high < last)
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
        (None, Cell::Text(text)) if word(text) == word(value) => true,
        (None, _) => match ends(value).zip(number) {
            Some(((low, high), number)) => (f64::from(low)..=f64::from(high)).contains(&number),
            None => !matches!(cell, Cell::Text(_)) && value.parse().ok() == number,
        },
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
        let has_ranges = field.name() == "age"
            || field.keys().is_none_or(|own| !own.0.iter().any(|own| matches!(own, Cell::Text(_))));
        // Among names, such as the codes of areas, `01-003` is a name too.
        let matches = |value: &str, cell: &Cell| match cell {
            Cell::Text(text) if !has_ranges && value.contains(['-', '–']) => {
                word(text) == word(value)
            }
            _ => matches(value, cell),
        };
        let passes =
            |cell: &Cell| self.values.iter().any(|value| matches(value, cell)) != self.negated;
        let Some((levels, codes)) = field.keys() else {
            return Ok((0..table.len()).map(|row| passes(&field.cell(row))).collect());
        };
        let mut pairs = self.values.iter().cartesian_product(levels);
        if let Some((value, group)) = pairs.find(|(value, level)| has_ranges && cuts(value, level))
        {
            return Err(Error::Invalid(format!(
                "{} {value} has only a part of the group {group}. Take whole groups",
                field.name()
            )));
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_has_both_its_ends_and_only_whole_groups() {
        let ages = [4, 5, 17, 18].map(|age| matches("5-17", &age.into()));
        assert_eq!(ages, [false, true, true, false]);
        let groups = ["0-4", "5-9", "15-19", "85+"].map(Cell::text);
        assert_eq!(groups.each_ref().map(|own| matches("5-19", own)), [false, true, true, false]);
        assert!(!groups.iter().any(|own| cuts("5-19", own)));
        assert_eq!(groups.each_ref().map(|own| cuts("5-17", own)), [false, false, true, false]);
    }
}
