//! `--age-groups`: single ages, put back in groups.

use std::collections::HashMap;
use std::str::FromStr;

use demography::AgeGroup;
use itertools::Itertools;
use stage::columns::AGES;
use tables::{Field, Table};

use crate::look::filter::open_age;
use crate::{Error, Result};

/// A width, like `5`; or the first age of each group, like `0,18,65`.
#[derive(Clone, Debug)]
pub struct AgeGroups {
    firsts: Vec<usize>,
}

impl FromStr for AgeGroups {
    type Err = &'static str;

    fn from_str(typed: &str) -> std::result::Result<Self, Self::Err> {
        let numbers: Option<Vec<usize>> =
            typed.split(',').map(|age| age.trim().parse().ok()).collect();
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

    /// The groups of the `kept` ages, given the outline of the `whole` table. A group is named for
    /// the ages that it has rows for.
    pub(crate) fn grouping(&self, whole: &Table, kept: &Table) -> Result<Grouping> {
        let all = single_ages(whole).ok_or_else(|| {
            Error::Invalid("this table has no single ages. Leave out --age-groups".into())
        })?;
        let (oldest, ages) = (open_age(whole), single_ages(kept).unwrap_or_default());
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
        let position = |age: &usize| groups.partition_point(|&group| group < group_of(age)) as u32;
        Ok(Grouping { positions: ages.iter().map(|age| (*age, position(age))).collect(), words })
    }
}

/// The levels of the column `age`, if they are all single ages.
fn single_ages(table: &Table) -> Option<Vec<usize>> {
    let (levels, _) = table.field("age").and_then(Field::keys)?;
    levels.iter().map(|level| usize::try_from(level.integer()?).ok()).collect()
}

/// The age groups of one table.
pub(crate) struct Grouping {
    words: Vec<String>,
    /// Each age's position among the `words`.
    positions: HashMap<usize, u32>,
}

impl Grouping {
    /// The same `header`, which has no rows, with a column of age groups.
    pub(crate) fn header(&self, header: &Table) -> Table {
        header.with_key(&["age"], &AGES, self.words.clone(), vec![])
    }

    /// The same `rows`, each under the group of its age.
    pub(crate) fn apply(&self, rows: &Table) -> Table {
        let ages = single_ages(rows).unwrap_or_default();
        let positions = ages.iter().map(|age| self.positions[age]).collect_vec();
        let (_, codes) = rows.field("age").and_then(Field::keys).unwrap_or_default();
        let codes = codes.iter().map(|&code| positions[code as usize]).collect();
        rows.with_key(&["age"], &AGES, self.words.clone(), codes)
    }
}

#[cfg(test)]
mod tests {
    use stage::schemas::{BIRTHS_BY_GROUP, PROJECTED_POPULATION};
    use tables::Axis;

    use super::*;
    use crate::Filter;

    #[test]
    fn a_group_is_named_for_the_ages_in_it() {
        let names = |schema, groups: &str, filters: &[&str]| {
            let table = Table::grid(schema, &[&Axis::ages(3..=12)], [[1.0; 10]]);
            let filters = filters.iter().map(|filter| filter.parse().unwrap()).collect_vec();
            let kept = Filter::apply(&filters, table.clone()).unwrap();
            let grouping = groups.parse::<AgeGroups>().unwrap().grouping(&table, &kept).unwrap();
            grouping.apply(&kept).words("age").join(" ")
        };
        assert_eq!(names(&PROJECTED_POPULATION, "5", &[]), "3-4 5-9 10+");
        assert_eq!(names(&PROJECTED_POPULATION, "5", &["age=..10"]), "3-4 5-9 10");
        assert_eq!(names(&PROJECTED_POPULATION, "0,10", &["age!=5-6,11"]), "3-4 7-9 10 12+");
        assert_eq!(names(&BIRTHS_BY_GROUP, "4,8", &[]), "3 4-7 8-12");
    }
}
