//! The draws, summed up in quantiles and in each component's share of their variance.

use std::ops::Range;

use itertools::{Itertools, iproduct};
use ndarray::Array2;
use rayon::prelude::*;
use stage::columns::{YEAR_AT, number};
use tables::{Axis, Column, Schema, Table, Type, Unit};

const YEAR: Column = YEAR_AT.meaning("July 1 of this year, or the twelve months before it");
const MEASURE: Column =
    Column::new("measure", Type::Label, "a column of `indicators`").overlapping();

const fn value(name: &'static str, about: &'static str) -> Column {
    number(name, Unit::Plain, about).optional()
}

const fn with_bounds(key: Column) -> [Column; 7] {
    [
        YEAR,
        key,
        value("median", "half of the draws are below it"),
        value("lower_80", "a tenth are below it"),
        value("upper_80", "a tenth are above it"),
        value("lower_95", "a fortieth are below it"),
        value("upper_95", "a fortieth are above it"),
    ]
}

/// Those of the columns above.
const QUANTILES: [f64; 5] = [0.5, 0.1, 0.9, 0.025, 0.975];

pub(crate) const BOUNDS: Schema = Schema {
    about: "The median and prediction intervals of each indicator; empty where over a fortieth of the draws have none",
    columns: &with_bounds(MEASURE),
};

pub(crate) const BY_GROUP: Schema = Schema {
    about: "The same for the population of each nativity, origin and race. Bounds do not add up",
    columns: &with_bounds(
        Column::new("group", Type::Label, "a group of `indicators`").overlapping(),
    ),
};

pub(crate) const SHARES: Schema = Schema {
    about: "The percentage of each indicator's variance that comes from each component",
    columns: &[
        YEAR,
        MEASURE,
        number("fertility", Unit::Percent, "from fertility").optional(),
        number("mortality", Unit::Percent, "from mortality").optional(),
        number("migration", Unit::Percent, "from net migration").optional(),
    ],
};

/// The bounds of these `columns` of the `draws`, which `key` names.
pub(crate) fn bounds(
    schema: &Schema,
    [year, key]: [&Axis; 2],
    columns: Range<usize>,
    draws: &[Array2<f64>],
) -> Table {
    let cells = iproduct!(0..year.len(), columns).collect_vec();
    let of_cell = |&cell: &(usize, usize)| quantiles(draws.iter().map(|draw| draw[cell]).collect());
    let all: Vec<_> = cells.par_iter().map(of_cell).collect();
    Table::grid(
        schema,
        &[year, key],
        (0..QUANTILES.len()).map(|at| all.iter().map(move |of_cell| of_cell[at])),
    )
}

/// Whether the draws that have a value are too few of `all` to speak for them. In an extreme draw
/// some age has nobody left, and so no rates.
pub(crate) fn is_too_few(known: usize, all: usize) -> bool {
    40 * known < 39 * all
}

/// Between the sorted values in a straight line, as R and NumPy do by default.
fn quantiles(mut values: Vec<f64>) -> [f64; 5] {
    let all = values.len();
    values.retain(|value| value.is_finite());
    if is_too_few(values.len(), all) {
        return [f64::NAN; 5];
    }
    values.sort_unstable_by(f64::total_cmp);
    QUANTILES.map(|share| {
        let place = share * (values.len() - 1) as f64;
        let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
        below + place.fract() * (above - below)
    })
}

/// `squares` has, for each component alone, the summed squares of the draws' distances from the series.
pub(crate) fn shares([year, measure]: [&Axis; 2], squares: &[Array2<f64>; 3]) -> Table {
    let share = |component: usize| {
        iproduct!(0..year.len(), 0..measure.len()).map(move |cell| {
            100.0 * squares[component][cell]
                / squares.iter().map(|of_component| of_component[cell]).sum::<f64>()
        })
    };
    Table::grid(&SHARES, &[year, measure], (0..3).map(share))
}

#[cfg(test)]
mod tests {
    #[test]
    fn quantiles_lie_between_the_sorted_values() {
        let values = (0..=20).rev().map(|root| f64::from(root * root)).collect();
        assert_eq!(super::quantiles([vec![3.0; 39], vec![f64::NAN]].concat()), [3.0; 5]);
        assert!(super::quantiles([vec![3.0; 38], vec![f64::NAN]].concat())[0].is_nan());
        assert_eq!(super::quantiles(values), [100.0, 4.0, 324.0, 0.5, 380.5]);
    }
}
