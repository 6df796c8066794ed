//! Values between known ones.

use crate::math::{exp, ln};

/// How far `year` is along the way from `start` to `end`: 0 before it, 1 after it.
pub fn progress(year: i32, start: i32, end: i32) -> f64 {
    if year >= end { 1.0 } else { (f64::from(year - start) / f64::from(end - start)).max(0.0) }
}

/// The value a fraction `progress` of the way from `from` to `to`.
pub fn linear(from: f64, to: f64, progress: f64) -> f64 {
    from * (1.0 - progress) + to * progress
}

/// The same on a log scale. Zero has no log, so a path that starts or ends there is linear.
pub fn log_linear(from: f64, to: f64, progress: f64) -> f64 {
    if from > 0.0 && to > 0.0 {
        from * exp(progress * ln(to / from))
    } else {
        linear(from, to, progress).max(0.0)
    }
}

/// The broken line through `points`, which are in order of `x`, held level beyond both ends.
/// It is 0 when there are no points.
pub fn piecewise_linear(points: &[(f64, f64)], x: f64) -> f64 {
    let after = points.partition_point(|point| point.0 <= x);
    match (after.checked_sub(1).map(|i| points[i]), points.get(after).copied()) {
        (Some((x0, y0)), Some((x1, y1))) => linear(y0, y1, (x - x0) / (x1 - x0)),
        (Some((_, y)), None) | (None, Some((_, y))) => y,
        (None, None) => 0.0,
    }
}

/// A natural cubic spline: the smoothest curve through its points, straight beyond both ends.
#[derive(Clone, Debug)]
pub struct Spline {
    points: Vec<(f64, f64)>,
    curvatures: Vec<f64>,
}

impl Spline {
    /// The spline through `points`, which are in strict order of `x`.
    pub fn through(points: &[(f64, f64)]) -> Self {
        let count = points.len();
        let width = |i: usize| points[i + 1].0 - points[i].0;
        let slope = |i: usize| (points[i + 1].1 - points[i].1) / width(i);
        // Thomas's algorithm on the tridiagonal equations for the second derivatives.
        let (mut upper, mut curvatures) = (vec![0.0; count], vec![0.0; count]);
        let inner = 1..count.saturating_sub(1);
        for i in inner.clone() {
            let pivot = 2.0 * (width(i - 1) + width(i)) - width(i - 1) * upper[i - 1];
            upper[i] = width(i) / pivot;
            curvatures[i] =
                (6.0 * (slope(i) - slope(i - 1)) - width(i - 1) * curvatures[i - 1]) / pivot;
        }
        for i in inner.rev() {
            curvatures[i] -= upper[i] * curvatures[i + 1];
        }
        Self { points: points.to_vec(), curvatures }
    }

    /// The value at `x`.
    pub fn at(&self, x: f64) -> f64 {
        if self.points.len() < 2 {
            return piecewise_linear(&self.points, x);
        }
        let i = self.points.partition_point(|p| p.0 <= x).clamp(1, self.points.len() - 1) - 1;
        let ((x0, y0), (x1, y1)) = (self.points[i], self.points[i + 1]);
        let t = (x - x0) / (x1 - x0);
        // Past an end, the cubic term gives way to its tangent.
        let bend = |t: f64| {
            if t < 0.0 {
                -t
            } else if t > 1.0 {
                2.0 * (t - 1.0)
            } else {
                t.powi(3) - t
            }
        };
        let bends = bend(1.0 - t) * self.curvatures[i] + bend(t) * self.curvatures[i + 1];
        linear(y0, y1, t) + bends * (x1 - x0).powi(2) / 6.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log_linear_is_geometric_except_at_zero() {
        assert!((log_linear(0.04, 0.01, 0.5) - 0.02).abs() < 1e-15);
        assert_eq!(log_linear(0.0, 0.5, 0.5), 0.25);
        assert_eq!(log_linear(0.5, 0.0, 1.0), 0.0);
    }

    #[test]
    fn broken_line_holds_its_ends() {
        let at = |x| piecewise_linear(&[(10.0, 1.0), (20.0, 3.0)], x);
        assert_eq!([0.0, 10.0, 15.0, 20.0, 99.0].map(at), [1.0, 1.0, 2.0, 3.0, 3.0]);
    }

    #[test]
    fn spline_matches_the_hand_solution() {
        // On 0..1 this spline is 1.5x - 0.5x³, and it is symmetric about 1.
        let spline = Spline::through(&[(0.0, 0.0), (1.0, 1.0), (2.0, 0.0)]);
        let values = [-1.0, 0.5, 1.0, 1.5, 3.0].map(|x| spline.at(x));
        assert_eq!(values, [-1.5, 0.6875, 1.0, 0.6875, -1.5]);
    }
}
