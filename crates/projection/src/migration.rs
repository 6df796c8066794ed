//! A flow of migrants that is given in numbers: totals by source, times each source's profile.

use demography::RaceScheme;
use ndarray::{Array2, Array3, Array4, ArrayViewMut1, Axis as Dim, s};
use stage::{Inputs, axes};
use tables::{Axis, Faults, Result};

#[derive(Default)]
pub(crate) struct Migration {
    /// By year and source.
    totals: Array2<f64>,
    /// By year (or one for all), source, race-origin and sex together, and age.
    profiles: Array4<f64>,
    /// The same summed over age, to skip the many that are empty.
    shares: Array3<f64>,
}

impl Migration {
    /// Reads the input and column of the `totals`, and the input and key of the `profiles`.
    /// Without the first, there are no migrants.
    pub(crate) fn read(
        inputs: &Inputs<'_>,
        (totals, count): (&str, &str),
        (profiles, source): (&str, &'static str),
        year: &Axis,
        age: &Axis,
        scheme: RaceScheme,
    ) -> Result<Self> {
        let Some(totals) = inputs.optional(totals) else { return Ok(Self::default()) };
        let (table, source) = (inputs.table(profiles)?, axes::labels(totals, source));
        let own_years = if table.has("year") { year.clone() } else { axes::labels(table, "year") };
        let profiles = table.sparse(
            "share",
            [&own_years, &source, &axes::race(scheme), &axes::origin(), &axes::sex(), age],
        )?;
        let shape = (own_years.len(), source.len(), 2 * scheme.race_origins().len(), age.len());
        let profiles = profiles.into_shape_with_order(shape).map_err(|error| table.fault(error))?;
        let shares = profiles.sum_axis(Dim(3));

        let mut faults = Faults::default();
        let by_source = shares.sum_axis(Dim(2));
        faults.add_alike(by_source.indexed_iter().filter(|(_, sum)| **sum == 0.0).map(
            |((t, s), _)| {
                let (source, years) = (&source.levels()[s], &own_years.levels()[t]);
                table.fault(format_args!(
                    "there is no profile for {source} in year {years}. Add its rows"
                ))
            },
        ));
        faults.or(Self { totals: totals.array(count, [year, &source])?, profiles, shares })
    }

    /// Adds `factor` times one year's migrants of one race-origin and sex to `by_age`.
    #[inline(always)]
    pub(crate) fn add(&self, year: usize, who: usize, sex: usize, factor: f64, by_age: &mut [f64]) {
        let own_year = year.min(self.profiles.dim().0.saturating_sub(1));
        for source in (0..self.totals.ncols())
            .filter(|&source| self.shares[[own_year, source, 2 * who + sex]] > 0.0)
        {
            let total = factor * self.totals[[year, source]];
            ArrayViewMut1::from(&mut *by_age)
                .scaled_add(total, &self.profiles.slice(s![own_year, source, 2 * who + sex, ..]));
        }
    }
}
