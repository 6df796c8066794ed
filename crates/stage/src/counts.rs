//! Births, deaths and populations, summed into the groups that rates are made for.

use std::collections::{BTreeMap, HashMap};
use std::ops::RangeInclusive;

use demography::{AgeGroup, Nativity, Race, Sex};
use itertools::Itertools;
use ndarray::{Array5, aview1, s};
use tables::{Axis, Faults, Result, Row, Table};

use crate::by_age::{ByAge, Infants};
use crate::{Groups, axes};

const TRAITS: [&str; 3] = ["race", "origin", "nativity"];

/// How counts are to be laid out.
pub struct Tabulation<'a> {
    /// The years; each must have rows.
    pub years: &'a [i32],
    /// Who belongs to which group, for tables that have no `group` of their own.
    pub mapping: Option<&'a Table>,
    /// The groups.
    pub group: &'a Axis,
    /// The single ages. Counts outside them go to the nearer end.
    pub ages: RangeInclusive<usize>,
    /// Whether an open group may be spread up to the last age, as mothers' may.
    pub spreads_open_group: bool,
}

/// Counts in the file's own ages, by the positions of year, nativity, sex and group.
pub(crate) type Series = BTreeMap<[usize; 4], ByAge>;

impl Tabulation<'_> {
    /// The groups of `mapping`, or else those of `table`, or else one for all.
    pub fn groups(mapping: Option<&Table>, table: &Table) -> Result<Axis> {
        Groups::axis_of(mapping.unwrap_or(table))
    }

    /// The `count` by year, nativity, sex, group and single age. Without a column for nativity or
    /// sex, everything is at the first position of that axis.
    pub fn sum(&self, table: &Table, count: &str) -> Result<Array5<f64>> {
        let span = if self.spreads_open_group { self.ages.clone() } else { 0..=0 };
        let split = |_, by_age: &ByAge| by_age.single_ages(span.clone(), None, Infants::OnTheCurve);
        let series = self.series(table, count)?;
        if !self.spreads_open_group {
            self.refuse_spanning_open_age(table, &series, "that")?;
        }
        Ok(self.array(&series, split))
    }

    /// The same in the table's own ages.
    pub(crate) fn series(&self, table: &Table, count: &str) -> Result<Series> {
        let mut faults = Faults::default();
        let given = table.integers("year");
        let absent = self.years.iter().filter(|year| !given.contains(year)).join(", ");
        if !absent.is_empty() {
            return Err(table.lacks(
                format_args!("column year: there are no rows for {absent}"),
                "Add them",
                Some("change `years`"),
            ));
        }

        let (mut memberships, mut series) = (HashMap::new(), Series::new());
        let (has_nativity, has_sex) = (table.has("nativity"), table.has("sex"));
        let keys = TRAITS
            .iter()
            .chain(&["group"])
            .filter_map(|&name| Some(table.field(name)?.keys()?.1))
            .collect_vec();
        for row in table.rows() {
            let Some(year) = self.years.iter().position(|&year| year == row.integer("year")) else {
                continue;
            };
            let key = keys.iter().map(|codes| codes[row.index()]).collect_vec();
            let shares = memberships
                .entry(key)
                .or_insert_with(|| faults.keep(self.membership(table, row)).unwrap_or_default());
            let ages = AgeGroup::from_word(&row.key("age").to_string())
                .ok_or_else(|| row.fault("age", "it is not an age. Correct it"))?;
            let nativity =
                usize::from(has_nativity && row.text("nativity") == Nativity::ForeignBorn.word());
            let sex = usize::from(has_sex && row.text("sex") == Sex::Female.word());
            for &(group, share) in shares.iter() {
                let by_age = series.entry([year, nativity, sex, group]).or_default();
                by_age.add(ages, share * row.number(count));
            }
        }
        faults.add_alike(series.iter().filter_map(|(key, by_age)| {
            let ((younger, older), year) = (by_age.overlap(*self.ages.end())?, self.years[key[0]]);
            Some(table.fault(format_args!(
                "in {year}, ages {older} overlap {younger}. Group ages in one way each year"
            )))
        }));
        faults.or(series)
    }

    /// Refuses a group that starts below the open age, which the parameter `name` sets, and
    /// reaches it.
    pub(crate) fn refuse_spanning_open_age(
        &self,
        table: &Table,
        series: &Series,
        name: &str,
    ) -> Result<()> {
        let open = *self.ages.end();
        match series
            .values()
            .flat_map(ByAge::groups)
            .find(|group| group.first() < open && group.contains(open))
        {
            Some(group) => Err(table.fault(format_args!(
                "column age: {group} runs across the open age, {open}. Set {name} to {}",
                group.first()
            ))),
            None => Ok(()),
        }
    }

    /// The `series`, each `split` into single ages from 0 and then cut to the ages in use.
    pub(crate) fn array(
        &self,
        series: &Series,
        split: impl Fn([usize; 4], &ByAge) -> Vec<f64>,
    ) -> Array5<f64> {
        let (youngest, oldest) = (*self.ages.start(), *self.ages.end());
        let shape = (self.years.len(), 2, 2, self.group.len(), oldest + 1 - youngest);
        let mut counts = Array5::zeros(shape);
        for (&key @ [year, nativity, sex, group], by_age) in series {
            let mut cut = vec![0.0; shape.4];
            for (age, count) in split(key, by_age).into_iter().enumerate() {
                cut[age.clamp(youngest, oldest) - youngest] += count;
            }
            counts.slice_mut(s![year, nativity, sex, group, ..]).assign(&aview1(&cut));
        }
        counts
    }

    /// The groups that a row belongs to, each with its share.
    fn membership(&self, table: &Table, row: Row<'_>) -> Result<Vec<(usize, f64)>> {
        let position = |row: Row<'_>| {
            self.group.position(row.text("group")).ok_or_else(|| {
                row.fault(
                    "group",
                    format_args!(
                        "{} is not among the groups ({}). Recode it under `values`",
                        row.text("group"),
                        self.group.levels().iter().join(", ")
                    ),
                )
            })
        };
        let mapping = match self.mapping {
            _ if table.has("group") => return Ok(vec![(position(row)?, 1.0)]),
            None if self.group.levels() == axes::labels(table, "group").levels() => {
                return Ok(vec![(0, 1.0)]);
            }
            None => {
                return Err(
                    table.fault("there is no column group. Add it, or give the input `groups`")
                );
            }
            Some(mapping) => mapping,
        };
        let agrees = |rule: &Row<'_>| {
            TRAITS.iter().filter(|&&name| table.has(name) && mapping.has(name)).all(|&name| {
                rule.text(name) == row.text(name)
                    || (row.text(name).contains('+')
                        && Race::from_word(rule.text(name)) == Some(Race::TWO_OR_MORE))
            })
        };
        // Whom the table does not tell apart, the mapping must not either.
        let by_person = mapping
            .rows()
            .filter(agrees)
            .chunk_by(|rule| TRAITS.map(|name| mapping.has(name).then(|| rule.text(name))));
        let shares = by_person.into_iter().map(|(_, rules)| {
            rules.map(|rule| Ok((position(rule)?, rule.number("share")))).collect()
        });
        let who =
            || TRAITS.iter().filter(|&&name| table.has(name)).map(|&name| row.text(name)).join(" ");
        match shares.collect::<Result<Vec<Vec<_>>>>()?.into_iter().all_equal_value() {
            Ok(shares) => Ok(shares),
            Err(None) => Err(mapping.fault(format_args!("{} is in no group. Add a row", who()))),
            Err(Some(_)) => Err(table.fault(format_args!("`groups` splits {} by a column that this table lacks. Add it, or use coarser groups", who()))),
        }
    }
}
