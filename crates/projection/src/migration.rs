//! A flow of migrants that is given in numbers: totals by source, times each source's profile.

use std::ops::Range;

use demography::RaceScheme;
use itertools::iproduct;
use ndarray::{Array1, Array2, Axis as Dim};
use stage::{Inputs, axes};
use tables::{Axis, Faults, Result};

use crate::lanes::{aligned_zeros, lanes, lanes_mut, padded, zip_lanes};
use crate::ledger::Place;
use crate::vectors::ByAge;

#[derive(Default)]
pub(crate) struct Migration {
    /// By year and source.
    totals: Array2<f64>,
    /// Each source that sends anyone, and its place in `shares`: by year (or one for all), and
    /// race-origin and sex together.
    profiles: Array2<Vec<(usize, Range<usize>)>>,
    /// Shares from age 0 to the last that has any, in whole vectors, and in the order in which a
    /// step needs them.
    shares: Array1<f64>,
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
        let (mut sending, mut packed) = (Array2::<Vec<_>>::default((shape.0, shape.2)), vec![]);
        for (year, whose, source) in iproduct!(0..shape.0, 0..shape.2, 0..shape.1) {
            let by_age = profiles.at([year, source, whose]);
            if let Some(last) = by_age.iter().rposition(|&share| share > 0.0) {
                let start = packed.len();
                packed.extend(&by_age[..=last]);
                packed.resize(padded(packed.len()), 0.0);
                sending[[year, whose]].push((source, start..packed.len()));
            }
        }
        let mut shares = aligned_zeros(packed.len());
        shares.at_mut([]).copy_from_slice(&packed);
        faults.or(Self { totals: totals.array(count, [year, &source])?, profiles: sending, shares })
    }

    /// Sets `by_bin` to `factor` times one step's migrants of one race-origin and sex.
    #[inline(always)]
    pub(crate) fn spread(
        &self,
        year: usize,
        Place { who, sex, .. }: Place,
        factor: f64,
        steps: usize,
        by_bin: &mut [f64],
    ) {
        by_bin.fill(0.0);
        let own_year = year.min(self.profiles.nrows().saturating_sub(1));
        let Some(profiles) = self.profiles.get([own_year, 2 * who + sex]) else { return };
        let (totals, shares) = (self.totals.at([year]), self.shares.at([]));
        for (source, ages) in profiles {
            let (total, shares) = (factor * totals[*source], &shares[ages.clone()]);
            zip_lanes!(lanes_mut(by_bin), lanes(shares))
                .for_each(|(sum, &share)| *sum += total * share);
        }
        if steps > 1 {
            for bin in (0..by_bin.len()).rev() {
                by_bin[bin] = by_bin[bin / steps] / (steps * steps) as f64;
            }
        }
    }
}
