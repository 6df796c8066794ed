//! A flow of migrants that is given in numbers: totals by source, times each source's profile.

use demography::RaceScheme;
use engine::Migration;
use engine::vectors::ByAge;
use itertools::iproduct;
use ndarray::{Array2, Axis as Dim};
use stage::{Inputs, axes};
use tables::{Axis, Faults, Result};

/// Reads the input and column of the `totals`, and the input and key of the `profiles`.
/// Without the first, there are no migrants.
pub(crate) fn read(
    inputs: &Inputs<'_>,
    (totals, count): (&str, &str),
    (profiles, source): (&str, &'static str),
    year: &Axis,
    age: &Axis,
    scheme: RaceScheme,
) -> Result<Migration> {
    let Some(totals) = inputs.optional(totals) else { return Ok(Migration::default()) };
    let (table, source) = (inputs.table(profiles)?, axes::labels(totals, source));
    let own_years = if table.has("year") { year.clone() } else { axes::labels(table, "year") };
    let profiles = table.sparse(
        "share",
        [&own_years, &source, &axes::race(scheme), &axes::origin(), &axes::sex(), age],
    )?;
    let shape = (own_years.len(), source.len(), 2 * scheme.race_origins().len(), age.len());
    let profiles = profiles.into_shape_with_order(shape).map_err(|error| table.fault(error))?;

    let mut faults = Faults::default();
    let by_source = profiles.sum_axis(Dim(3)).sum_axis(Dim(2));
    faults.add_alike(by_source.indexed_iter().filter(|(_, sum)| **sum == 0.0).map(
        |((t, s), _)| {
            let (source, years) = (&source.levels()[s], &own_years.levels()[t]);
            table.fault(format_args!(
                "there is no profile for {source} in year {years}. Add its rows"
            ))
        },
    ));
    // Where profiles change, each year's is a source of its own.
    let totals = totals.array(count, [year, &source])?;
    let totals = Array2::from_shape_fn((year.len(), shape.0 * shape.1), |(t, own)| {
        if own / shape.1 == t.min(shape.0 - 1) { totals[[t, own % shape.1]] } else { 0.0 }
    });
    let mut migration = Migration::new(totals, shape.2 / 2);
    for (year, whose, source) in iproduct!(0..shape.0, 0..shape.2, 0..shape.1) {
        let profile = migration.profile(profiles.at([year, source, whose]));
        migration.send(year * shape.1 + source, [whose / 2, whose % 2], 1.0, profile);
    }
    faults.or(migration)
}
