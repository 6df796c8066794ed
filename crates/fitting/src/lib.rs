//! Nonlinear least squares, for popproj's own estimators. It may change.

use itertools::izip;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// Moves `parameters` towards the least sum of squared `residuals`, by up to `steps` steps of
/// Levenberg and Marquardt's method. The parameters should be of order 1.
pub fn minimise(
    parameters: &mut [f64],
    steps: usize,
    residuals: impl Fn(&[f64]) -> Vec<f64> + Sync,
) {
    const NUDGE: f64 = 1e-5;
    let squares = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>();
    // Written out, so that the result does not depend on the processor's vector instructions.
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut damping, count) = (1e-4, parameters.len());
    let mut current = residuals(parameters);
    for _ in 0..steps {
        // A one-sided difference would leave the last steps anywhere within its error.
        let slopes = |position: usize| {
            let [up, down] = [NUDGE, -NUDGE].map(|nudge| {
                let mut nudged = parameters.to_vec();
                nudged[position] += nudge;
                residuals(&nudged)
            });
            izip!(up, down).map(|(up, down)| (up - down) / (2.0 * NUDGE)).collect::<Vec<_>>()
        };
        let jacobian: Vec<_> = (0..count).into_par_iter().map(slopes).collect();
        let mut normal = DMatrix::from_fn(count, count, |i, j| {
            if j <= i { dot(&jacobian[i], &jacobian[j]) } else { 0.0 }
        });
        normal.fill_upper_triangle_with_lower_triangle();
        let gradient = DVector::from_fn(count, |i, _| dot(&jacobian[i], &current));

        let improved = (0..12).find_map(|_| {
            let damped = &normal
                + DMatrix::from_diagonal(
                    &normal.diagonal().map(|diagonal| damping * diagonal + 1e-9),
                );
            damping *= 10.0;
            let step = damped.cholesky()?.solve(&gradient);
            let moved: Vec<_> =
                parameters.iter().zip(&step).map(|(parameter, step)| parameter - step).collect();
            let after = residuals(&moved);
            (squares(&after) < squares(&current)).then_some((moved, after))
        });
        let Some((moved, after)) = improved else { return };
        let is_settled = izip!(&moved, &*parameters).all(|(a, b)| (a - b).abs() < 1e-7);
        parameters.copy_from_slice(&moved);
        if is_settled {
            return;
        }
        (current, damping) = (after, damping / 100.0);
    }
}

/// A residual that holds a tilt to about 1 either way. A normal prior gives way to the published
/// files, whose hundreds of cells share any error of the model and so count far too often. This one
/// has steep walls, and still only one bottom.
pub fn held(tilt: f64, strength: f64) -> f64 {
    strength * tilt.powi(3)
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_finds_the_bottom_of_rosenbrocks_valley() {
        let mut point = [-1.2, 1.0];
        super::minimise(&mut point, 100, |p| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
        assert!(point.iter().all(|coordinate| (coordinate - 1.0).abs() < 1e-6), "{point:?}");
    }
}
