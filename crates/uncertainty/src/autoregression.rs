//! The model of every component's errors: each year keeps a share of the last one's, and adds its own.
//!
//! Its parameters are uncertain too. Each path draws them from their distribution under a flat prior,
//! which for least squares is a scaled inverse chi-square for the variance, and normal given that.

use demography::math::ln;
use fastrand::Rng;
use itertools::Itertools;

/// x(t) − mean = persistence × (x(t − 1) − mean) + a normal innovation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Autoregression {
    /// The pairs of years running that it was fitted to.
    pub(crate) pairs: usize,
    /// `None` if it is taken to be 0.
    pub(crate) mean: Option<f64>,
    pub(crate) persistence: f64,
    /// The standard error of the persistence.
    pub(crate) persistence_error: f64,
    /// The standard deviation of an innovation.
    pub(crate) innovation: f64,
}

/// Errors that kept more than this would all but grow without end.
pub(crate) const MOST_PERSISTENCE: f64 = 0.99;
pub(crate) const FEWEST_PAIRS: usize = 10;

impl Autoregression {
    /// By least squares, to yearly `values` that are NaN where unknown.
    pub(crate) fn fit(values: &[f64], has_mean: bool) -> Self {
        let known = values.iter().filter(|value| value.is_finite());
        let mean = has_mean.then(|| known.clone().sum::<f64>() / known.count() as f64);
        let centred = values.iter().map(|value| value - mean.unwrap_or(0.0));
        let pairs = centred.tuple_windows().filter(|(a, b): &(f64, f64)| (a + b).is_finite());
        let sum =
            |term: &dyn Fn(f64, f64) -> f64| pairs.clone().map(|(a, b)| term(a, b)).sum::<f64>();
        let squares = sum(&|before, _| before * before);
        let persistence = (sum(&|before, after| before * after) / squares)
            .clamp(-MOST_PERSISTENCE, MOST_PERSISTENCE);
        let mut model = Self {
            pairs: pairs.clone().count(),
            mean,
            persistence,
            persistence_error: 0.0,
            innovation: 0.0,
        };
        let residuals = sum(&|before, after| (after - persistence * before).powi(2));
        model.innovation = (residuals / model.degrees_of_freedom() as f64).sqrt();
        model.persistence_error = model.innovation / squares.sqrt();
        model
    }

    fn degrees_of_freedom(&self) -> usize {
        self.pairs.saturating_sub(1 + usize::from(self.mean.is_some()))
    }

    /// One future's errors, in each of so many `years`.
    pub(crate) fn draw(&self, years: usize, random: &mut Rng) -> Vec<f64> {
        let freedom = self.degrees_of_freedom();
        let chi_square: f64 = (0..freedom).map(|_| normal(random).powi(2)).sum();
        let wider = (freedom as f64 / chi_square).sqrt();
        let innovation = wider * self.innovation;
        let persistence = (0..100)
            .map(|_| self.persistence + wider * self.persistence_error * normal(random))
            .find(|drawn| drawn.abs() < 1.0)
            .unwrap_or(self.persistence);
        // An error in the mean pushes every year the same way.
        let push =
            self.mean.map_or(0.0, |_| innovation / (self.pairs as f64).sqrt() * normal(random));
        let errors = (0..years).scan(0.0, |error, _| {
            *error = push + persistence * *error + innovation * normal(random);
            Some(*error)
        });
        errors.collect()
    }
}

/// By Marsaglia's polar method, with our own logarithm so that every machine draws the same.
fn normal(random: &mut Rng) -> f64 {
    loop {
        let [x, y] = [(); 2].map(|()| 2.0 * random.f64() - 1.0);
        let square = x * x + y * y;
        if square > 0.0 && square < 1.0 {
            return x * (-2.0 * ln(square) / square).sqrt();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_least_squares_on_the_pairs_that_are_known() {
        // The pairs (2, 2), (2, 0) and (1, 2) give 6 ÷ 9, and residuals of 2/3, −4/3 and 4/3.
        let model = Autoregression::fit(&[2.0, 2.0, 0.0, f64::NAN, 1.0, 2.0], false);
        let found = [model.persistence, model.innovation.powi(2), model.persistence_error.powi(2)];
        assert_eq!(model.pairs, 3);
        assert!(
            found.iter().zip([2.0 / 3.0, 2.0, 2.0 / 9.0]).all(|(a, b)| (a - b).abs() < 1e-12),
            "{model:?}"
        );
    }

    #[test]
    fn errors_have_the_variance_of_students_t() {
        let (mut random, draws) = (Rng::with_seed(1), 40_000);
        let model = Autoregression {
            pairs: 12,
            mean: Some(3.0),
            persistence: 0.5,
            persistence_error: 0.0,
            innovation: 2.0,
        };
        let squares: f64 = (0..draws).map(|_| model.draw(2, &mut random)[1].powi(2)).sum();
        // Two innovations, and the mean's error 1.5 times; ten degrees of freedom widen it by 10/8.
        let expected = 4.0 * (1.25 + 1.5 * 1.5 / 12.0) * 10.0 / 8.0;
        assert!((squares / f64::from(draws) / expected - 1.0).abs() < 0.03);
    }
}
