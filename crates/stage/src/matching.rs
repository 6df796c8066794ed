//! Checks that events and the people at risk of them leave out nobody whom the other has.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use demography::{AgeGroup, Origin, Race};
use itertools::Itertools;
use tables::{Faults, Result, Row, Table};

use crate::by_age::{ByAge, Gap};

/// People who would have this many events at the general rate must have some.
const MANY: f64 = 100.0;

/// One side of a rate.
#[derive(Clone, Copy)]
pub(crate) struct Side<'a> {
    pub(crate) table: &'a Table,
    /// The column of its counts.
    pub(crate) count: &'a str,
    pub(crate) years: &'a [i32],
    /// The columns that tell its people apart, if it has them.
    pub(crate) traits: &'a [&'a str],
}

/// A year, and people in words.
type Class = (i32, String);

impl Side<'_> {
    fn class(&self, row: Row<'_>, columns: &[&str]) -> Option<Class> {
        let is_hispanic =
            columns.contains(&"origin") && row.text("origin") == Origin::Hispanic.word();
        // Sources differ in their lists of races, and many give Hispanics none.
        let value =
            |column: &str| match Race::from_word(row.text(column)).filter(|_| column == "race") {
                Some(_) if is_hispanic => None,
                Some(Race::ASIAN | Race::NHPI) => Some(Race::API.to_string()),
                Some(race) => Some(race.published().to_string()),
                None => Some(row.text(column).to_owned()),
            };
        let mut words =
            columns.iter().filter_map(|column| Some(format!("{column} {}", value(column)?)));
        self.years.contains(&row.integer("year")).then(|| (row.integer("year"), words.join(", ")))
    }

    fn totals(&self, columns: &[&str]) -> BTreeMap<Class, f64> {
        let mut totals = BTreeMap::new();
        for row in self.table.rows() {
            if let Some(class) = self.class(row, columns) {
                *totals.entry(class).or_default() += row.number(self.count);
            }
        }
        totals
    }

    /// The runs of `ages` that some class lacks, and not by chance.
    pub(crate) fn gaps(&self, ages: RangeInclusive<usize>) -> Vec<(Class, Gap)> {
        let columns = self.traits.iter().copied().filter(|name| self.table.has(name)).collect_vec();
        let mut classes = BTreeMap::<_, ByAge>::new();
        for row in self.table.rows() {
            let ages_of_row = AgeGroup::from_word(&row.key("age").to_string());
            if let Some((class, ages_of_row)) = self.class(row, &columns).zip(ages_of_row) {
                classes.entry(class).or_default().add(ages_of_row, row.number(self.count));
            }
        }
        let gaps = classes.into_iter().flat_map(|(class, by_age)| {
            by_age.gaps(ages.clone()).into_iter().map(move |gap| (class.clone(), gap))
        });
        gaps.filter(|(_, gap)| gap.is_no_chance()).collect()
    }

    pub(crate) fn absent(&self, ((year, who), gap): &(Class, Gap)) -> Faults {
        let ages = AgeGroup::new(*gap.ages.start(), Some(*gap.ages.end())).iter().join("");
        let who = if who.is_empty() { String::new() } else { format!(" of {who}") };
        self.table.lacks(format_args!("column age: in {year} there are no rows for {ages}{who}, though the ages beside have \
             many"), "Add them, even if they are 0; write a group like 5-9, and the open age like 85+", None)
    }
}

/// Refuses `events` that leave out some of the `people`, or take in others, as a filtered export does.
pub(crate) fn refuse_uncovered(events: Side<'_>, people: Side<'_>) -> Result<()> {
    let is_shared = |name: &&str| events.table.has(name) && people.table.has(name);
    let columns = events.traits.iter().copied().filter(is_shared).collect_vec();
    let (counted, at_risk) = (events.totals(&columns), people.totals(&columns));
    let in_year = |totals: &BTreeMap<Class, f64>, year: i32| -> f64 {
        totals.iter().filter(|(class, _)| class.0 == year).map(|(_, total)| total).sum()
    };
    for (side, totals_of_side, other) in
        [(events, &counted, &at_risk), (people, &at_risk, &counted)]
    {
        let mut lacking = other.iter().filter(|(class, _)| !totals_of_side.contains_key(class));
        let found = lacking.find(|((year, who), amount)| {
            // Where no group goes by race, one side may be bridged and the other not.
            !who.contains(&Race::TWO_OR_MORE.to_string())
                && in_year(&counted, *year) * **amount / in_year(other, *year) >= MANY
        });
        if let Some(((year, who), _)) = found {
            return Err(side.table.fault(format_args!(
                "it has no {} of {who} in {year}, and the other side of the rate has many. \
                 Add them, or leave them out of both with `drop`",
                side.count
            )));
        }
    }
    Ok(())
}
