//! Carrying rates into years that have none of their own.

use std::ops::RangeInclusive;

use demography::interpolation::piecewise_linear;
use itertools::Itertools;
use ndarray::{Array, Array2, Axis as Dim, RemoveAxis};
use tables::{Axis, Result, Table};

/// Gives every year after `index`, along the first axis, that year's values.
pub fn hold_from<D: RemoveAxis>(values: &mut Array<f64, D>, index: usize) {
    let held = values.index_axis(Dim(0), index).to_owned();
    values.outer_iter_mut().skip(index).for_each(|mut year| year.assign(&held));
}

/// The years to read from `table`, and for each of `wanted` its position among them.
///
/// If `extended`, a year before the table's first or after its last takes that one's values.
pub fn years_to_read(
    table: &Table,
    wanted: RangeInclusive<i32>,
    extended: bool,
) -> Result<(Axis, Vec<usize>)> {
    let (first, last) =
        table.integers("year").into_iter().minmax().into_option().unwrap_or_default();
    if !extended && (*wanted.start() < first || *wanted.end() > last) {
        return Err(table.lacks(
            format_args!(
                "its years are {first} to {last}, and {} to {} are needed",
                wanted.start(),
                wanted.end()
            ),
            "Add them",
            Some("put `years` in `extend`"),
        ));
    }
    let (start, end) = (first.max(*wanted.start()).min(last), last.min(*wanted.end()).max(first));
    Ok((
        Axis::years(start..=end),
        wanted.map(|year| (year.clamp(start, end) - start) as usize).collect(),
    ))
}

/// The `value` by year and by each label of `key`: on the line between the label's own years, and
/// level before and after them.
pub fn interpolate_years(
    table: &Table,
    key: &'static str,
    value: &str,
    years: RangeInclusive<i32>,
) -> Array2<f64> {
    let points_of = |label| {
        let rows = table.rows().filter(|row| !table.has(key) || row.key(key) == label);
        rows.map(|row| (row.integer("year").into(), row.number(value))).collect_vec()
    };
    let labels = crate::axes::labels(table, key);
    let paths = labels.levels().iter().map(points_of).collect_vec();
    Array2::from_shape_fn((years.clone().count(), paths.len()), |(t, label)| {
        piecewise_linear(&paths[label], f64::from(*years.start()) + t as f64)
    })
}
