//! Finds each birth a father. It is three products of small matrices.
//!
//! A matrix library would fuse or reorder the arithmetic to suit the processor. Here every sum runs
//! in one order, with race-origins side by side in the vectors, so every machine gets the same bits.

use std::iter::repeat;
use std::ops::Range;

use itertools::izip;
use multiversion::multiversion;
use ndarray::{Array2, ArrayView2, s};

/// Race-origins that are summed at once: as many as the vector registers hold, with room to work.
const WIDTH: usize = 32;

/// A matrix whose columns are race-origins, in strips of [`WIDTH`] columns.
#[derive(Clone, Debug, Default)]
struct Strips {
    /// By strip and row.
    cells: Vec<Strip>,
    rows: usize,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct Strip([f64; WIDTH]);

impl Strips {
    /// Allocates only the first time.
    fn shape(&mut self, rows: usize, columns: usize) {
        self.cells.resize(rows * columns.div_ceil(WIDTH), Strip::default());
        self.rows = rows;
    }

    /// Takes the rows of `matrix` as its columns.
    #[inline(always)]
    fn transpose(&mut self, matrix: ArrayView2<'_, f64>) {
        self.shape(matrix.ncols(), matrix.nrows());
        for (column, values) in matrix.outer_iter().enumerate() {
            let strip = &mut self.cells[column / WIDTH * self.rows..];
            let set = |(row, value): (&mut Strip, &f64)| row.0[column % WIDTH] = *value;
            // A slice is quicker to walk than a view, whose stride is not known.
            match values.as_slice() {
                Some(values) => izip!(strip, values).for_each(set),
                None => izip!(strip, values).for_each(set),
            }
        }
    }

    #[inline(always)]
    fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.cells[column / WIDTH * self.rows..][..self.rows]
            .iter()
            .map(move |row| row.0[column % WIDTH])
    }

    #[inline(always)]
    fn strips(&self) -> impl Iterator<Item = &[Strip]> {
        self.cells.chunks(self.rows.max(1))
    }

    #[inline(always)]
    fn strips_mut(&mut self) -> impl Iterator<Item = &mut [Strip]> {
        self.cells.chunks_mut(self.rows.max(1))
    }
}

impl Strip {
    /// Adds each of `rows`, times its factor.
    #[inline(always)]
    fn add(&mut self, factors: impl Iterator<Item = f64>, rows: &[Self]) {
        let mut sums = self.0;
        for (factor, row) in izip!(factors, rows) {
            izip!(&mut sums, &row.0).for_each(|(sum, value)| *sum += factor * value);
        }
        self.0 = sums;
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Pairing {
    /// By mother and father; and the same the other way round.
    weights: Array2<f64>,
    weights_by_father: Strips,
    /// The fathers' ages, for each age of mother from 0; the last serves all above it.
    windows: Vec<Range<usize>>,
    /// Men by age; and those in the window, by the mother's age.
    men: Strips,
    pool: Strips,
    /// Births by the mother's age, and then the same per weighted man in her pool.
    per_man: Strips,
    /// Births for which the pool had nobody, by mother.
    fatherless: Vec<Strip>,
    /// Births by mother and father.
    pairs: Array2<f64>,
}

impl Pairing {
    pub(crate) fn new(weights: ArrayView2<'_, f64>, windows: Vec<Range<usize>>) -> Self {
        let [mut weights_by_father, men, pool, per_man] = <[Strips; 4]>::default();
        weights_by_father.transpose(weights);
        let (weights, pairs) = (weights.to_owned(), Array2::zeros(weights.dim()));
        let fatherless = vec![Strip::default(); weights.nrows().div_ceil(WIDTH)];
        Self { weights, weights_by_father, windows, men, pool, per_man, fatherless, pairs }
    }

    pub(crate) fn pair(
        &mut self,
        births: ArrayView2<'_, f64>,
        first_age: usize,
        men: ArrayView2<'_, f64>,
    ) -> ArrayView2<'_, f64> {
        pair(self, births, first_age, men);
        self.pairs.view()
    }

    #[inline(always)]
    fn fill_pools(&mut self, men: ArrayView2<'_, f64>, mothers_ages: Range<usize>) {
        let window = |age: usize| &self.windows[age.min(self.windows.len() - 1)];
        let end =
            mothers_ages.clone().map(|age| window(age).end).max().unwrap_or(1).min(men.ncols());
        self.men.transpose(men.slice(s![.., ..end]));
        self.pool.cells.clear();
        self.pool.shape(mothers_ages.len(), men.nrows());
        for (pool, men) in izip!(self.pool.strips_mut(), self.men.strips()) {
            for (pool, window) in izip!(pool, mothers_ages.clone().map(window)) {
                pool.add(repeat(1.0), &men[window.start.min(end)..window.end.min(end)]);
            }
        }
    }

    #[inline(always)]
    fn divide_by_pools(&mut self, births: ArrayView2<'_, f64>) {
        self.per_man.transpose(births);
        self.fatherless.fill(Strip::default());
        let strips = izip!(self.per_man.strips_mut(), self.weights_by_father.strips());
        for ((per_man, weights), fatherless) in izip!(strips, &mut self.fatherless) {
            for (age, per_man) in per_man.iter_mut().enumerate() {
                let mut weighted = Strip::default();
                for (pool, weights) in izip!(self.pool.strips(), weights.chunks(WIDTH)) {
                    weighted.add(pool[age].0.iter().copied(), weights);
                }
                for (births, men, fatherless) in
                    izip!(&mut per_man.0, weighted.0, &mut fatherless.0)
                {
                    // Fewer men than this could overflow the division.
                    let (found, all) = (men > 1e-100, *births);
                    *births = if found { all / men } else { 0.0 };
                    *fatherless += if found { 0.0 } else { all };
                }
            }
        }
    }

    #[inline(always)]
    fn share_among_fathers(&mut self) {
        if self.pool.rows == 0 {
            self.pairs.fill(0.0);
        }
        for (strip, pool) in self.pool.strips().enumerate() {
            for (mother, pairs) in self.pairs.outer_iter_mut().enumerate() {
                let mut by_father = Strip::default();
                by_father.add(self.per_man.column(mother), pool);
                let weights = self.weights.row(mother).to_slice().unwrap_or_default();
                let pairs =
                    izip!(pairs.into_slice().unwrap_or_default(), weights).skip(strip * WIDTH);
                izip!(pairs, by_father.0)
                    .for_each(|((pair, weight), births)| *pair = births * weight);
            }
        }
        let fatherless = self.fatherless.iter().flat_map(|strip| strip.0);
        izip!(self.pairs.diag_mut(), fatherless).for_each(|(pair, births)| *pair += births);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn pair<'a, 'b>(
    pairing: &mut Pairing,
    births: ArrayView2<'a, f64>,
    first_age: usize,
    men: ArrayView2<'b, f64>,
) {
    pairing.fill_pools(men, first_age..first_age + births.ncols());
    pairing.divide_by_pools(births);
    pairing.share_among_fathers();
}
