//! Non-negative least squares, by Lawson and Hanson's method.

use itertools::{Itertools, izip};

/// A residual this much shorter than its vector is rounding error.
const NEGLIGIBLE: f64 = 1e-10;

/// The positions of the `vectors` that have a positive weight in the combination nearest to
/// `target`, with those weights.
pub(super) fn nonnegative(vectors: &[&[f64]], target: &[f64]) -> Vec<(usize, f64)> {
    let lengths = vectors.iter().map(|vector| length(vector)).collect_vec();
    let (mut active, mut basis) = (Vec::<(usize, f64)>::new(), Basis::default());
    for _ in 0..3 * target.len() {
        let residual = basis.project(target).0;
        let gradients =
            izip!(vectors, &lengths).map(|(vector, length)| dot(vector, &residual) / length);
        let Some((next, gradient)) = gradients.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            break;
        };
        if gradient <= NEGLIGIBLE * length(target) || !basis.add(vectors[next]) {
            break;
        }
        active.push((next, 0.0));
        // Move towards the unconstrained solution, dropping each vector whose weight reaches 0.
        loop {
            let wanted = basis.weights(basis.project(target).1);
            let limits = izip!(0.., &active, &wanted).filter(|(.., wanted)| **wanted <= 0.0);
            let limits = limits.map(|(at, (_, weight), wanted)| (at, weight / (weight - wanted)));
            let limit = limits.min_by(|a, b| a.1.total_cmp(&b.1));
            let step = limit.map_or(1.0, |(_, step)| step);
            izip!(&mut active, wanted)
                .for_each(|((_, weight), wanted)| *weight += step * (wanted - *weight));
            let Some((dropped, _)) = limit else { break };
            active.remove(dropped);
            basis.directions.truncate(dropped);
            basis.coordinates.truncate(dropped);
            let later = active.split_off(dropped);
            active.extend(later.into_iter().filter(|&(at, _)| basis.add(vectors[at])));
        }
    }
    active
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    izip!(a, b).map(|(a, b)| a * b).sum()
}

fn length(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// The QR decomposition of some vectors, by modified Gram-Schmidt.
#[derive(Default)]
struct Basis {
    /// Orthonormal vectors.
    directions: Vec<Vec<f64>>,
    /// Each vector's coordinates along the directions up to its own.
    coordinates: Vec<Vec<f64>>,
}

impl Basis {
    /// What the directions leave of a `vector`, and its coordinates along them.
    fn project(&self, vector: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut residual = vector.to_vec();
        let coordinates = self.directions.iter().map(|direction| {
            let along = dot(direction, &residual);
            izip!(&mut residual, direction).for_each(|(cell, unit)| *cell -= along * unit);
            along
        });
        let coordinates = coordinates.collect();
        (residual, coordinates)
    }

    /// The weights of the vectors that add up to these `coordinates`.
    fn weights(&self, mut coordinates: Vec<f64>) -> Vec<f64> {
        for (at, of_vector) in self.coordinates.iter().enumerate().rev() {
            let weight = coordinates[at] / of_vector[at];
            izip!(&mut coordinates[..at], of_vector).for_each(|(left, own)| *left -= weight * own);
            coordinates[at] = weight;
        }
        coordinates
    }

    /// Adds a `vector`, unless it is a combination of the others. Returns whether it did.
    fn add(&mut self, vector: &[f64]) -> bool {
        let (residual, mut coordinates) = self.project(vector);
        let rest = length(&residual);
        let is_independent = rest > NEGLIGIBLE * length(vector);
        if is_independent {
            coordinates.push(rest);
            self.directions.push(residual.iter().map(|cell| cell / rest).collect());
            self.coordinates.push(coordinates);
        }
        is_independent
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_weight_is_negative() {
        // (1, 3) is 3 × (1, 1) − 2 × (1, 0). Without the second, its nearest point is 2 × (1, 1).
        let weights = nonnegative(&[&[1.0, 0.0], &[1.0, 1.0]], &[1.0, 3.0]);
        let [(1, weight)] = weights[..] else { panic!("{weights:?}") };
        assert!((weight - 2.0).abs() < 1e-12);
    }
}
