//! A made-up table for this crate's tests.

use std::ops::RangeInclusive;

use crate::{Axis, Column, Schema, Table, Type, Unit};

const PEOPLE: Schema = Schema {
    about: "Made-up people",
    columns: &[
        Column::new("year", Type::Year, "the year").overlapping(),
        Column::new("area", Type::Label, "the area"),
        Column::new("age", Type::Age, "the age").open_ended(),
        Column::new("people", Type::Number(Unit::People), "the row's position"),
    ],
};

/// A row for each year, area and age from 0 to 2, whose `people` count up from 0.
pub(crate) fn people(years: RangeInclusive<i32>, areas: &[&str]) -> Table {
    let (year, area, age) = (Axis::years(years), Axis::words("area", areas), Axis::ages(0..=2));
    let people = (0..year.len() * area.len() * age.len()).map(|row| row as f64);
    Table::grid(&PEOPLE, &[&year, &area, &age], [people])
}
