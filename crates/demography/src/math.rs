//! Elementary functions that give the same bits on every platform, and the straight-line fit.

pub use libm::{exp, log as ln, pow};

/// `numerator / denominator`, or 0 where nobody is in the denominator.
pub fn ratio(numerator: f64, denominator: f64) -> f64 {
    if denominator == 0.0 { 0.0 } else { numerator / denominator }
}

/// The `x` between `low` and `high` at which the monotonic `f` is zero, if it crosses zero there.
pub fn root(mut f: impl FnMut(f64) -> f64, mut low: f64, mut high: f64) -> Option<f64> {
    let (mut at_low, mut at_high) = (f(low), f(high));
    if at_low.is_nan() || at_high.is_nan() || at_low * at_high > 0.0 {
        return None;
    }
    // The Illinois method: false position, halving the value at an end that stays put.
    for _ in 0..200 {
        if at_high == 0.0 || (high - low).abs() <= 1e-13 * (1.0 + high.abs()) {
            break;
        }
        let next = high - at_high * (high - low) / (at_high - at_low);
        let at_next = f(next);
        (low, at_low) = if at_next * at_high < 0.0 { (high, at_high) } else { (low, at_low / 2.0) };
        (high, at_high) = (next, at_next);
    }
    high.is_finite().then_some(high)
}

/// The `x` between `low` and `high` at which `f` is least, by a grid that closes in on it.
pub fn minimum(f: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    const POINTS: u8 = 20;
    for _ in 0..12 {
        let step = (high - low) / f64::from(POINTS);
        let tried = (0..=POINTS).map(|point| low + step * f64::from(point)).map(|x| (f(x), x));
        let best = tried.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(low, |best| best.1);
        (low, high) = (low.max(best - step), high.min(best + step));
    }
    low.midpoint(high)
}

/// The line `intercept + slope × x`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    /// The value at 0.
    pub intercept: f64,
    /// The rise per unit.
    pub slope: f64,
}

impl Line {
    /// The least-squares line through `points`; `None` without two different `x`.
    pub fn fit(points: &[(f64, f64)]) -> Option<Self> {
        let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            points.iter().map(|&(x, y)| term(x, y)).sum()
        };
        let count = points.len() as f64;
        let (mean_x, mean_y) = (sum(&|x, _| x) / count, sum(&|_, y| y) / count);
        let slope = sum(&|x, y| (x - mean_x) * (y - mean_y)) / sum(&|x, _| (x - mean_x).powi(2));
        slope.is_finite().then_some(Self { intercept: mean_y - slope * mean_x, slope })
    }

    /// The value at `x`.
    pub fn at(self, x: f64) -> f64 {
        self.intercept + self.slope * x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fits_a_line() {
        let line = Line::fit(&[(0.0, 0.0), (1.0, 3.0), (2.0, 3.0)]).unwrap();
        assert_eq!(line, Line { intercept: 0.5, slope: 1.5 });
        assert_eq!(Line::fit(&[(1.0, 2.0), (1.0, 3.0)]), None);
    }

    #[test]
    fn finds_a_root_going_up_or_down() {
        assert!((root(|x| x * x - 4.0, 0.0, 5.0).unwrap() - 2.0).abs() < 1e-12);
        assert!((root(|x| 3.0 - x, 0.0, 5.0).unwrap() - 3.0).abs() < 1e-12);
        assert_eq!(root(|x| x + 1.0, 0.0, 5.0), None);
    }
}
