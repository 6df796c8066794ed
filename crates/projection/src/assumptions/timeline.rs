//! Which of a table's years or periods serve each projected year.

use std::ops::RangeInclusive;

use engine::Yearly;
use itertools::Itertools;
use ndarray::{Array, Array2, Axis as Dim, RemoveAxis};
use tables::{Axis, Result, Table};

pub(super) struct Timeline {
    /// The table's years that are of use. A period stands under its first.
    pub(super) given: Axis,
    /// For each projected year, a position among those, and how far it is on the way to the next.
    places: Vec<(usize, f64)>,
}

impl Timeline {
    /// One set of values for all these `years`.
    pub(super) fn constant(years: RangeInclusive<i32>) -> Self {
        Self { given: Axis::words("", ["all"]), places: years.map(|_| (0, 0.0)).collect() }
    }

    /// The `table` over these `years`, and a note of any that it lacks. Unless it may be `extended`,
    /// those are refused.
    pub(super) fn of(
        table: &Table,
        years: RangeInclusive<i32>,
        extended: bool,
    ) -> Result<(Self, Option<String>)> {
        if !table.has("year") {
            return Ok((Self::constant(years), None));
        }
        let firsts = table.integers("year").into_iter().sorted().collect_vec();
        let last_of = |at: usize| table.last_year_from(firsts[at]);
        let (mut lacking, mut lines) = (vec![], false);
        let place = |year| {
            let next = firsts.partition_point(|&first| first <= year);
            let at = next.saturating_sub(1);
            if next > 0 && year <= last_of(at) {
                return (at, 0.0);
            }
            lacking.push(year);
            let Some(end) = firsts.get(next).filter(|_| next > 0) else { return (at, 0.0) };
            lines = true;
            (at, f64::from(year - last_of(at)) / f64::from(end - last_of(at)))
        };
        let mut places = years.clone().map(place).collect_vec();
        let lacked = runs(&lacking);
        if !lacking.is_empty() && !extended {
            return Err(table.lacks(
                format_args!(
                    "column year: there are no rows for {lacked}, and the stage needs {} to {}",
                    years.start(),
                    years.end()
                ),
                "Add them",
                Some("put `years` in `extend`"),
            ));
        }
        let first = places.first().map_or(0, |place| place.0);
        let last = places.last().map_or(0, |place| place.0 + usize::from(place.1 > 0.0));
        places.iter_mut().for_each(|place| place.0 -= first);
        let how = if lines {
            "lie on a line between its years, and are level beyond them"
        } else {
            "have the values of the nearest year"
        };
        let note =
            (!lacking.is_empty()).then(|| format!("it has no rows for {lacked}, which {how}"));
        Ok((Self { given: Axis::years(firsts[first..=last].iter().copied()), places }, note))
    }

    /// The `values` of the given years, which are along the first axis, for each projected year.
    pub(super) fn spread<D: RemoveAxis>(&self, values: Array<f64, D>) -> Yearly<D> {
        if self.places.iter().all(|place| place.1 == 0.0) {
            return Yearly { values, editions: self.places.iter().map(|place| place.0).collect() };
        }
        let mut yearly =
            values.select(Dim(0), &self.places.iter().map(|place| place.0).collect_vec());
        for (mut of_year, &(at, way)) in
            yearly.outer_iter_mut().zip(&self.places).filter(|(_, place)| place.1 > 0.0)
        {
            of_year.zip_mut_with(&values.index_axis(Dim(0), at + 1), |value, next| {
                *value += way * (next - *value)
            });
        }
        Yearly::each_of(self.places.len(), yearly)
    }

    /// The weight of each given year in each projected one.
    pub(super) fn weights(&self) -> Array2<f64> {
        let Yearly { values, editions } = self.spread(Array2::eye(self.given.len()));
        values.select(Dim(0), &editions)
    }
}

/// The first few runs of `years`, like `2026 to 2029, 2031`.
fn runs(years: &[i32]) -> String {
    let mut runs = years.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first} to {last}"),
        _ => run.iter().join(""),
    });
    runs.by_ref().take(3).join(", ") + if runs.next().is_some() { " and more" } else { "" }
}

#[cfg(test)]
mod tests {
    use ndarray::array;
    use stage::schemas::FERTILITY_RATES;

    use super::*;

    #[test]
    fn years_that_a_table_lacks_lie_on_lines_or_are_refused() {
        let table = Table::grid(&FERTILITY_RATES, &[&Axis::years([1990, 2001, 2005])], [[0.0; 3]]);
        let (timeline, note) = Timeline::of(&table, 2001..=2006, true).unwrap();
        assert_eq!(
            timeline.spread(array![[10.0], [30.0]]).values.column(0).to_vec(),
            [10.0, 15.0, 20.0, 25.0, 30.0, 30.0]
        );
        assert!(note.unwrap().contains("2002 to 2004, 2006"));
        assert!(Timeline::of(&table, 2001..=2006, false).is_err());
    }
}
