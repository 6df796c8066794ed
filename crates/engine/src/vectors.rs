//! Arithmetic along the ages, which are the last axis of every array.
//!
//! All of it is inlined, so that it takes on the vector instructions of the function that calls
//! it. The order of every sum is fixed here, so the width of the vectors cannot change a result.

use itertools::izip;
use ndarray::{Array, Dim, Dimension};

/// The runs of an array's last axis, each found by its `N` other indices.
pub trait ByAge<const N: usize> {
    /// One run.
    fn at(&self, index: [usize; N]) -> &[f64];
    /// The same, to change.
    fn at_mut(&mut self, index: [usize; N]) -> &mut [f64];
}

// This is several times quicker than ndarray's slicing, which costs more than a run's arithmetic.
impl<const N: usize, const AXES: usize> ByAge<N> for Array<f64, Dim<[usize; AXES]>>
where
    Dim<[usize; AXES]>: Dimension,
{
    #[inline(always)]
    fn at(&self, index: [usize; N]) -> &[f64] {
        const { assert!(N + 1 == AXES) };
        &self.as_slice().unwrap_or_default()[span(self.shape(), index)]
    }

    #[inline(always)]
    fn at_mut(&mut self, index: [usize; N]) -> &mut [f64] {
        const { assert!(N + 1 == AXES) };
        let span = span(self.shape(), index);
        &mut self.as_slice_mut().unwrap_or_default()[span]
    }
}

#[inline(always)]
fn span<const N: usize>(shape: &[usize], index: [usize; N]) -> std::ops::Range<usize> {
    let run = izip!(shape, index).fold(0, |run, (length, at)| run * length + at);
    run * shape[N]..(run + 1) * shape[N]
}

/// All of an array, in one run.
pub fn flat<D: Dimension>(array: &Array<f64, D>) -> &[f64] {
    array.as_slice().unwrap_or_default()
}

/// Adds `values` to `sums`.
#[inline(always)]
pub fn add(sums: &mut [f64], values: &[f64]) {
    izip!(sums, values).for_each(|(sum, value)| *sum += value);
}

/// Adds `factor` times `values` to `sums`.
#[inline(always)]
pub fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    izip!(sums, values).for_each(|(sum, value)| *sum += factor * value);
}

/// Adds `cohort`, one bin older, to `sums`. The last bin is open.
#[inline(always)]
pub(crate) fn add_aged(sums: &mut [f64], cohort: &[f64]) {
    add(&mut sums[1..], cohort);
    sums[cohort.len() - 1] += cohort[cohort.len() - 1];
}

/// Adds `bins`, `steps` to an age, to `by_age`, whose last age is open.
#[inline(always)]
pub(crate) fn add_by_age(
    by_age: &mut [f64],
    bins: &[f64],
    steps: usize,
    multipliers: Option<&[f64]>,
) {
    let open = by_age.len() - 1;
    if steps == 1 && multipliers.is_none() {
        add(&mut by_age[..open], bins);
        by_age[open] += sum(&bins[open..]);
        return;
    }
    for (age, bins) in bins.chunks(steps).enumerate() {
        by_age[age.min(open)] +=
            bins.iter().sum::<f64>() * multipliers.map_or(1.0, |multipliers| multipliers[age]);
    }
}

/// Every fourth value is summed apart, so that the additions need not wait for each other.
#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let (fours, rest) = values.as_chunks::<4>();
    let mut sums = [0.0; 4];
    fours.iter().for_each(|four| add(&mut sums, four));
    sums.iter().chain(rest).sum()
}
