//! Tables of rates by the age reached in the year, as France publishes them.

use demography::age_reached::{death_probabilities, death_rates, fertility_rates};
use itertools::Itertools;

use crate::field::Values;
use crate::schema::Split;
use crate::{Column, Result, Row, Schema, Table};

type Conversion = fn(&[f64]) -> Vec<f64>;

/// How a `column` is converted, if it is a rate that can be.
pub(super) fn conversion(column: &Column) -> Option<Conversion> {
    match column.split? {
        Split::Mean => Some(fertility_rates),
        Split::DeathRate => Some(death_rates),
        Split::DeathProbability => Some(death_probabilities),
        _ => None,
    }
}

/// Converts the `table`, whose `schedules` are in single ages, to ages in completed years.
pub(super) fn to_completed(
    table: &mut Table,
    schema: &Schema,
    schedules: &[Vec<usize>],
) -> Result<()> {
    for column in schema.columns.iter().filter(|column| table.has(column.name)).collect_vec() {
        let Some(convert) = conversion(column) else { continue };
        let mut rates = table.numbers(column.name).to_vec();
        for schedule in schedules {
            let rows = schedule.iter().map(|&index| Row { table, index });
            let is_of_mothers = column.split == Some(Split::Mean);
            let first =
                rows.clone().take(1).find(|_| is_of_mothers).map_or(0, |row| row.integer("age"));
            if let Some((row, age)) =
                rows.zip(first..).find(|(row, age)| row.integer("age") != *age)
            {
                let problem = format!(
                    "there is no row for age {age}, and `age_definition: reached` needs every age. Add it"
                );
                return Err(row.fault("age", problem));
            }
            let converted = convert(&schedule.iter().map(|&row| rates[row]).collect_vec());
            schedule.iter().zip(converted).for_each(|(&row, rate)| rates[row] = rate);
        }
        table.set(column.name, Values::numbers(rates));
    }
    table.remarks.push(
        "its rates were converted from the age reached in the year to completed years".into(),
    );
    Ok(())
}
