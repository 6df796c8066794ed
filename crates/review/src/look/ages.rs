//! `--age-groups`: single ages, put back in groups.

use std::str::FromStr;

use demography::AgeGroup;
use itertools::Itertools;
use stage::columns::AGES;
use tables::{Cell, Field, Table};

use crate::look::filter::open_age;
use crate::{Error, Filter, Result};

/// A width, like `5`; or the first age of each group, like `0,18,65`.
#[derive(Clone, Debug)]
pub struct AgeGroups {
    firsts: Vec<usize>,
}

impl FromStr for AgeGroups {
    type Err = &'static str;

    fn from_str(typed: &str) -> std::result::Result<Self, Self::Err> {
        let numbers: Option<Vec<usize>> =
            typed.split(',').map(|own| own.trim().parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[width]) if width > 0 => {
                Ok(Self { firsts: (0..=AgeGroup::OLDEST).step_by(width).collect() })
            }
            Some(firsts @ [_, _, ..]) if firsts.is_sorted_by(|a, b| a < b) => {
                Ok(Self { firsts: firsts.into() })
            }
            _ => Err("give a width, like 5, or the groups' first ages in order, like 0,18,65"),
        }
    }
}

impl AgeGroups {
    pub(crate) fn firsts(&self) -> &[usize] {
        &self.firsts
    }

    /// The rows of `table` that pass the `filters`, each under its group. A group is named for the
    /// ages that it has rows for.
    pub(crate) fn apply(&self, table: Table, filters: &[Filter]) -> Result<Table> {
        let span = |table: &Table| {
            let (levels, _) = table.field("age").and_then(Field::keys)?;
            let whole = |level: &Cell| {
                if let Cell::Integer(age) = level { usize::try_from(*age).ok() } else { None }
            };
            levels.iter().map(whole).collect::<Option<Vec<_>>>()
        };
        let all = span(&table).ok_or_else(|| {
            Error::Invalid("this table has no single ages. Leave out --age-groups".into())
        })?;
        let oldest = open_age(&table);

        let table = Filter::apply(filters, table)?;
        let ages = span(&table).unwrap_or_default();
        // Ages that a filter leaves out break a group, whose name would otherwise claim them.
        let left_out = all.iter().filter(|age| !ages.contains(age)).collect_vec();
        let group_of = |age: &usize| {
            self.firsts.partition_point(|first| first <= age)
                + left_out.iter().filter(|&&gap| gap < age).count()
        };
        let groups = ages.iter().copied().sorted().chunk_by(group_of);
        let (groups, words): (Vec<_>, Vec<_>) = groups
            .into_iter()
            .filter_map(|(group, ages)| {
                let (first, last) = ages.minmax().into_option()?;
                Some((
                    group,
                    AgeGroup::new(first, Some(last).filter(|&last| Some(last) != oldest))?
                        .to_string(),
                ))
            })
            .unzip();
        let positions = ages
            .iter()
            .map(|age| groups.partition_point(|&own| own < group_of(age)) as u32)
            .collect_vec();
        let (_, codes) = table.field("age").and_then(Field::keys).unwrap_or_default();
        Ok(table.with_key(
            &["age"],
            &AGES,
            words,
            codes.iter().map(|&code| positions[code as usize]).collect(),
        ))
    }
}

#[cfg(test)]
mod tests {
    use stage::schemas::{BIRTHS_BY_GROUP, PROJECTED_POPULATION};
    use tables::Axis;

    use super::*;

    #[test]
    fn a_group_is_named_for_the_ages_in_it() {
        let names = |schema, groups: &str, filters: &[&str]| {
            let table = Table::grid(schema, &[&Axis::ages(3..=12)], [[1.0; 10]]);
            let filters = filters.iter().map(|own| own.parse().unwrap()).collect_vec();
            groups
                .parse::<AgeGroups>()
                .unwrap()
                .apply(table, &filters)
                .unwrap()
                .words("age")
                .join(" ")
        };
        assert_eq!(names(&PROJECTED_POPULATION, "5", &[]), "3-4 5-9 10+");
        assert_eq!(names(&PROJECTED_POPULATION, "5", &["age=..10"]), "3-4 5-9 10");
        assert_eq!(names(&PROJECTED_POPULATION, "0,10", &["age!=5-6,11"]), "3-4 7-9 10 12+");
        assert_eq!(names(&BIRTHS_BY_GROUP, "4,8", &[]), "3 4-7 8-12");
    }
}
