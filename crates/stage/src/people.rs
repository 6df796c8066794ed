//! A national population by 31 races, origin, sex, nativity and age, as estimators use it.

use std::ops::Range;

use demography::rounding::round_keeping_total;
use demography::{Nativity, RaceOrigin, RaceScheme};
use itertools::iproduct;
use ndarray::{Array4, Array5, Axis as Dim, s};
use tables::{Axis, Result, Schema, Table};

use crate::columns::{AGE, NATIVITY, ORIGIN, POPULATION, RACE, SEX};
use crate::{Groups, Input, axes};

/// The columns of [`People`].
pub const PEOPLE: Schema = Schema {
    about: "A base population in 31 races, by nativity",
    columns: &[RACE, ORIGIN, SEX, NATIVITY, AGE, POPULATION],
};

/// A class is one of the six published races with an origin, origin varying fastest.
pub const CLASSES: usize = 12;

/// Estimators look at parents and migrants of up to this age.
const LOWEST_OPEN_AGE: usize = 60;

/// The 62 race-origins.
pub fn everyone() -> Vec<RaceOrigin> {
    RaceScheme::ThirtyOne.race_origins()
}

/// The class of the `who`-th of the 62 race-origins.
pub fn class_of(who: usize) -> usize {
    2 * (who / 2).min(5) + who % 2
}

/// People by race, origin, sex, nativity and age.
pub struct People(pub Array5<f64>);

impl People {
    /// The input that [`Self::read`] takes.
    pub const INPUT: Input = Input::table("base", &PEOPLE);

    /// Reads a table of [`PEOPLE`].
    pub fn read(table: &Table) -> Result<Self> {
        let age = axes::ages_of(table);
        if age.len() <= LOWEST_OPEN_AGE {
            return Err(table.fault(format_args!(
                "its ages end too early. Give them to {LOWEST_OPEN_AGE} or more"
            )));
        }
        Ok(Self(table.array("population", Self::axes(age).each_ref())?))
    }

    fn axes(age: Axis) -> [Axis; 5] {
        [axes::race(RaceScheme::ThirtyOne), axes::origin(), axes::sex(), axes::nativity(), age]
    }

    /// The number of single ages, the last of which is open.
    pub fn ages(&self) -> usize {
        self.0.dim().4
    }

    /// Whole people, who keep the totals of each origin, sex and age.
    pub fn whole(mut self) -> Self {
        for (origin, sex, age) in iproduct!(0..2, 0..2, 0..self.ages()) {
            round_keeping_total(self.0.slice_mut(s![.., origin, sex, .., age]));
        }
        self
    }

    /// A table of [`PEOPLE`].
    pub fn table(&self) -> Table {
        let by = Self::axes(Axis::ages(0..=self.ages() - 1));
        Table::grid(&PEOPLE, &by.each_ref(), [self.0.iter().copied()])
    }

    /// The people who follow each of the `groups`' rates, by nativity, sex, group and age. Only
    /// those race-origins are taken that `counts` accepts.
    pub fn by_group(&self, groups: &Groups, counts: impl Fn(usize) -> bool) -> Array4<f64> {
        let mut sums = Array4::zeros((2, 2, groups.axis().len(), self.ages()));
        for ((race, origin, sex, nativity, age), people) in self.0.indexed_iter() {
            let who = 2 * race + origin;
            for (group, share) in groups.of(who, Nativity::ALL[nativity]).filter(|_| counts(who)) {
                sums[[nativity, sex, group, age]] += share * people;
            }
        }
        sums
    }

    /// The people of each race-origin, of one nativity and these ages.
    pub fn by_race_origin(&self, nativity: usize, ages: Range<usize>) -> Vec<f64> {
        let people = self.0.slice(s![.., .., .., nativity, ages]);
        people.sum_axis(Dim(3)).sum_axis(Dim(2)).into_iter().collect()
    }
}
