//! The factor on everyone's odds of dying that moves life expectancy by so many years.

use demography::interpolation::piecewise_linear;
use demography::math::{exp, pow};
use demography::structure::life_expectancy_from_survival;
use engine::{Adjustments, with_death_odds};
use itertools::Itertools;
use tables::{Faults, Result};

use crate::projector::Projector;

/// By projected year, gains in life expectancy and the log of the factor that gives each.
pub(super) struct DeathOdds(Vec<Vec<(f64, f64)>>);

impl DeathOdds {
    /// For life expectancy at `age`, as the mean of the sexes of the largest group's natives.
    pub(super) fn of(
        projector: &Projector,
        adjustments: &[Adjustments],
        age: usize,
    ) -> Result<Self> {
        let model = &projector.model;
        let sizes = model.base.outer_iter().map(|group| group.sum());
        let largest = sizes.position_max_by(f64::total_cmp).unwrap_or_default();
        let of_year = |(year, adjustments): (i32, &Adjustments)| {
            let survival = [0, 1].map(|sex| {
                let mut ratios = vec![0.0; model.ages()];
                model.mortality.ratios(
                    (year - projector.first_year) as usize,
                    [largest, sex, 0],
                    &mut ratios,
                );
                ratios.into_iter().map(|ratio| pow(ratio, adjustments.mortality[sex])).collect_vec()
            });
            let expectancy = |log: f64| {
                let of_sex = survival.iter().map(|ratios| {
                    let factor = exp(log);
                    let ratios = ratios.iter().map(|&ratio| with_death_odds(ratio, factor));
                    life_expectancy_from_survival(&ratios.collect_vec(), age)
                });
                of_sex.sum::<f64>() / 2.0
            };
            let (unchanged, logs) =
                (expectancy(0.0), (-24..=24).map(|step| f64::from(-step) / 8.0));
            unchanged
                .is_finite()
                .then(|| logs.map(|log| (expectancy(log) - unchanged, log)).collect())
        };
        let all = (projector.base_year + 1..).zip(adjustments).map(of_year).collect::<Option<_>>();
        all.map(Self).ok_or_else(|| {
            let problem = format_args!(
                "the projection has no life expectancy at age {age} to vary. Give the history another, or none"
            );
            Faults::at("inputs.spread", problem)
        })
    }

    pub(super) fn factor(&self, year: usize, gain: f64) -> f64 {
        if gain == 0.0 { 1.0 } else { exp(piecewise_linear(&self.0[year], gain)) }
    }
}
