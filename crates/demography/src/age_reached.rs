//! Rates by the age reached in the year, turned into rates by age in completed years.
//!
//! Those who reach age `x` in a year spend half of it, on average, at completed age `x - 1`. A
//! completed age therefore takes half of its own cohort's rate and half of the next one's.

use crate::math::{exp, ln};

/// Death rates of adults rise by less than this factor from one age to the next.
const STEEPEST_RISE: f64 = 1.15;

/// Fertility rates at consecutive ages. The youngest keeps the half that belongs to the age
/// before, so the total is unchanged.
pub fn fertility_rates(reached: &[f64]) -> Vec<f64> {
    let with_next = reached.iter().zip(reached.iter().skip(1).chain([&0.0]));
    let mut completed: Vec<_> = with_next.map(|(own, next)| own.midpoint(*next)).collect();
    completed.iter_mut().zip(reached).take(1).for_each(|(rate, own)| *rate += own / 2.0);
    completed
}

/// Death rates from age 0, the last of them open. The newborn are at risk for half of the year.
pub fn death_rates(reached: &[f64]) -> Vec<f64> {
    let mut hazards = reached.to_vec();
    hazards.iter_mut().take(1).for_each(|rate| *rate /= 2.0);
    shifted(&hazards).unwrap_or_else(|| reached.to_vec())
}

/// Each cohort's probability of dying in the year, from age 0. A last one of 1 stays so.
pub fn death_probabilities(reached: &[f64]) -> Vec<f64> {
    let hazards = reached.iter().map(|probability| -ln(1.0 - probability)).collect::<Vec<_>>();
    let completed = |hazards: Vec<f64>| hazards.iter().map(|hazard| 1.0 - exp(-hazard)).collect();
    shifted(&hazards).map_or_else(|| reached.to_vec(), completed)
}

/// The hazard of each completed age, from that of each cohort. Values from the first that is not
/// finite are left alone. `None` if fewer than four come before it.
fn shifted(cohorts: &[f64]) -> Option<Vec<f64>> {
    let usable = cohorts.iter().take_while(|hazard| hazard.is_finite()).count();
    let [newborn, one, two, ..] = cohorts[..usable] else { return None };
    let [_, .., earlier, before, last] = cohorts[..usable] else { return None };
    // What the last cohort's hazard would be if it were not open.
    let rise = if earlier > 0.0 { (before / earlier).clamp(1.0, STEEPEST_RISE) } else { 1.0 };
    let closed = last.min(before * rise);

    let mut completed = cohorts.to_vec();
    for age in 2..usable - 2 {
        completed[age] = cohorts[age].midpoint(cohorts[age + 1]);
    }
    // Most of those who die in the year that they reach 1 are still infants.
    let past_infancy = one.min(two) / 2.0;
    completed[0] = newborn + one - past_infancy;
    completed[1] = past_infancy + two / 2.0;
    completed[usable - 2] = before.midpoint(closed);
    // The open group loses its youngest half year, and the life expectancy that goes with it.
    let survival = exp(-closed / 2.0);
    let expectancy = (1.0 / last - 0.5 * survival.midpoint(1.0)) / survival;
    completed[usable - 1] = last.max(1.0 / expectancy);
    Some(completed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fertility_moves_half_a_year_down_and_keeps_its_total() {
        assert_eq!(fertility_rates(&[2.0, 8.0, 4.0]), [6.0, 6.0, 2.0]);
    }

    #[test]
    fn infants_get_their_deaths_from_two_cohorts() {
        // Of 30 deaths per 10,000 newborn, and 7 in the next cohort, 1 is after the first birthday.
        let rates = death_rates(&[0.0060, 0.0007, 0.0002, 0.0002, 0.0002, 0.1]);
        assert!((rates[0] - 0.0036).abs() < 1e-12 && (rates[1] - 0.0002).abs() < 1e-12);
    }

    #[test]
    fn a_gompertz_curve_moves_half_a_year() {
        let force = |age: f64| 2e-5 * exp(0.1 * age);
        let survival = |from: f64, to: f64| exp((force(from) - force(to)) / 0.1);
        let open_rate = |from: f64| {
            let steps = (0..6000).map(|step| from + (f64::from(step) + 0.5) / 100.0);
            100.0 / steps.map(|age| survival(from, age)).sum::<f64>()
        };
        let reached =
            (0..85).map(|age| force(age.into())).chain([open_rate(84.5)]).collect::<Vec<_>>();
        let completed = death_rates(&reached);
        for (age, known) in [(40, force(40.5)), (84, force(84.5)), (85, open_rate(85.0))] {
            assert!((completed[age] / known - 1.0).abs() < 0.002, "{age}");
        }
    }
}
