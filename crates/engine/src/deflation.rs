//! Inflation-deflation, steps 4 to 6: from the projected Demographic Analysis population back to
//! the census's own universe, with its undercounts staying at their ages.

use demography::Nativity;
use demography::math::ratio;
use itertools::{iproduct, izip};
use ndarray::{Array2, Array3, Array4};

use crate::model::Deflation;
use crate::vectors::ByAge;

pub(crate) struct Deflator {
    /// The census-level total less the projected one, by group, sex and nativity. Both take
    /// the same deaths and migrants, so little but unregistered births changes it.
    pub(crate) gaps: Array3<f64>,
    /// What turns projected people into census-level ones, by the same and age.
    pub(crate) multipliers: Array4<f64>,
}

/// The projected total and the deflated one.
fn totals(people: &[f64], steps: usize, factors: &[f64]) -> (f64, f64) {
    let by_age = people.chunks(steps).map(|bins| bins.iter().sum::<f64>());
    izip!(by_age, factors)
        .fold((0.0, 0.0), |sums, (people, factor)| (sums.0 + people, sums.1 + people * factor))
}

impl Deflator {
    pub(crate) fn new(factors: &Array4<f64>, people: &Array4<f64>, steps: usize) -> Self {
        let gaps = Array3::from_shape_fn(
            (factors.dim().0, 2, factors.dim().2),
            |(group, sex, nativity)| {
                let (projected, deflated) = totals(
                    people.at([group, sex, nativity]),
                    steps,
                    factors.at([group, sex, nativity]),
                );
                deflated - projected
            },
        );
        Self { gaps, multipliers: factors.clone() }
    }

    /// `children` are the step's births by sex and group.
    pub(crate) fn update(
        &mut self,
        Deflation { factors, birth_registration }: &Deflation,
        people: &Array4<f64>,
        steps: usize,
        children: &Array2<f64>,
    ) {
        for (group, sex, nativity) in iproduct!(0..factors.dim().0, 0..2, 0..factors.dim().2) {
            let gap = &mut self.gaps[[group, sex, nativity]];
            if nativity == Nativity::Native.index() {
                *gap -= children[[sex, group]] * (1.0 - birth_registration);
            }
            let of_cohort = factors.at([group, sex, nativity]);
            let (projected, deflated) = totals(people.at([group, sex, nativity]), steps, of_cohort);
            // A group that dies out can lose more people than the census had counted in it.
            *gap = gap.max(-projected);
            let pro_rata = ratio(projected + *gap, deflated);
            izip!(self.multipliers.at_mut([group, sex, nativity]), of_cohort)
                .for_each(|(multiplier, factor)| *multiplier = factor * pro_rata);
        }
    }
}
