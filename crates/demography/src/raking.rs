//! Iterative proportional fitting.

use crate::math::ratio;

/// Some cells, and what they should add up to.
#[derive(Clone, Debug)]
pub struct Margin {
    /// Positions of the cells.
    pub cells: Vec<usize>,
    /// Their total.
    pub total: f64,
}

/// Scales the `seed` until it meets the `margins`, keeping its odds ratios. Returns the largest
/// gap left, which is not small only if the margins contradict each other or the seed's zeros.
pub fn rake(seed: &mut [f64], margins: &[Margin]) -> f64 {
    const SWEEPS: usize = 2000;
    let close_enough = 1e-10 * margins.iter().map(|margin| margin.total).fold(0.0, f64::max);
    let mut largest_gap = 0.0;
    for _ in 0..SWEEPS {
        largest_gap = 0.0;
        for Margin { cells, total } in margins {
            let sum: f64 = cells.iter().map(|&cell| seed[cell]).sum();
            largest_gap = f64::max(largest_gap, (sum - total).abs());
            cells.iter().for_each(|&cell| seed[cell] *= ratio(*total, sum));
        }
        if largest_gap <= close_enough {
            break;
        }
    }
    largest_gap
}

/// Scales `values` to add up to `total`. Values that are all zero stay so.
pub fn scale_to<'a>(values: impl IntoIterator<Item = &'a mut f64>, total: f64) {
    let values: Vec<_> = values.into_iter().collect();
    let factor = ratio(total, values.iter().map(|value| **value).sum());
    values.into_iter().for_each(|value| *value *= factor);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flat_seed_becomes_the_product_of_its_margins() {
        let margin = |cells: [usize; 2], total| Margin { cells: cells.to_vec(), total };
        let rows = [margin([0, 1], 30.0), margin([2, 3], 70.0)];
        let columns = [margin([0, 2], 40.0), margin([1, 3], 60.0)];
        let mut cells = [1.0; 4];
        assert!(rake(&mut cells, &[rows, columns].concat()) < 1e-8);
        assert_eq!(cells.map(|cell| (cell * 1e6).round() / 1e6), [12.0, 18.0, 28.0, 42.0]);
    }

    #[test]
    fn a_margin_that_cannot_be_met_is_reported() {
        assert_eq!(rake(&mut [0.0], &[Margin { cells: vec![0], total: 5.0 }]), 5.0);
    }
}
