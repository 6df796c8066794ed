//! Four neighbouring bins as one value, which a vector instruction takes at once.
//!
//! Each lane is worked out by itself, so the result is the same with narrower vectors or none.
//! The crate `wide` picks its instructions when compiled, so it misses the AVX2 that is found at run
//! time; the engine measured a sixth slower with it.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

use bytemuck::TransparentWrapper;
use ndarray::{Array, Array1, Axis, Dimension, IntoDimension};

pub(crate) const LANES: usize = 4;

#[derive(Clone, Copy, Default, TransparentWrapper)]
#[repr(transparent)]
pub(crate) struct Lanes(pub(crate) [f64; LANES]);

/// As many whole vectors as `bins` holds.
#[inline(always)]
pub(crate) fn lanes(bins: &[f64]) -> &[Lanes] {
    Lanes::wrap_slice(bins.as_chunks().0)
}

#[inline(always)]
pub(crate) fn lanes_mut(bins: &mut [f64]) -> &mut [Lanes] {
    Lanes::wrap_slice_mut(bins.as_chunks_mut().0)
}

/// Zips runs of [`Lanes`]. The barrier stops the compiler from vectorising the loop a second time,
/// across its turns, which costs more in shuffling than the arithmetic does.
macro_rules! zip_lanes {
    ($($run:expr),+ $(,)?) => {
        itertools::izip!($($run),+).inspect(|_| std::hint::black_box(()))
    };
}
pub(crate) use zip_lanes;

/// The room that `bins` take in whole vectors.
pub(crate) fn padded(bins: usize) -> usize {
    bins.next_multiple_of(LANES)
}

/// Zeros that start on a cache line. A vector that straddles two lines is far slower to store.
pub(crate) fn aligned_zeros<D: Dimension>(shape: impl IntoDimension<Dim = D>) -> Array<f64, D> {
    const LINE: usize = 64;
    let shape = shape.into_dimension();
    let room = Array1::<f64>::zeros(shape.size() + LINE / size_of::<f64>());
    let skipped = room.as_ptr().addr().wrapping_neg() % LINE / size_of::<f64>();
    let zeros = room.slice_axis_move(Axis(0), (skipped..skipped + shape.size()).into());
    zeros.into_shape_with_order(shape.clone()).unwrap_or_else(|_| Array::zeros(shape))
}

impl Lanes {
    /// Keeps its own value where the other is NaN.
    #[inline(always)]
    pub(crate) fn at_least(self, other: impl Into<Self>) -> Self {
        self.zip(other.into(), |value, other| if other > value { other } else { value })
    }

    #[inline(always)]
    pub(crate) fn at_most(self, other: impl Into<Self>) -> Self {
        self.zip(other.into(), |value, other| if other < value { other } else { value })
    }

    #[inline(always)]
    fn zip(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        Self(from_fn(|lane| operation(self.0[lane], other.0[lane])))
    }
}

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; LANES])
    }
}

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: Into<Lanes>> $operator<T> for Lanes {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: T) -> Lanes {
                self.zip(other.into(), f64::$method)
            }
        }

        impl $operator<Lanes> for f64 {
            type Output = Lanes;

            #[inline(always)]
            fn $method(self, other: Lanes) -> Lanes {
                Lanes::from(self).$method(other)
            }
        }
    )*};
}

lane_by_lane!(Add add, Sub sub, Mul mul, Div div);
