//! From an abridged life table's rates or probabilities to those of single ages.
//!
//! Each function takes consecutive closed groups, each a number of ages and its value, and the age
//! at which the first starts.

use std::iter::{repeat_n, zip};

use crate::graduation::{graduate, graduate_over};
use crate::math::{exp, ln};

/// The part of a first group's mortality that is assumed to fall on infants, where age 0 is not given
/// apart. The group keeps its own rate whatever this is.
const INFANTS_SHARE: f64 = 0.75;
/// A middling a₀. It only weights age 0 within a wider group.
const INFANT_YEARS_LIVED: f64 = 0.15;

/// Death rates on a smooth curve, whose life table gives each group its own rate back.
pub fn single_rates(groups: &[(usize, f64)], first_age: usize) -> Vec<f64> {
    let (infants, older) = infants_apart(groups, first_age, |width, rate| width as f64 * rate);
    let older: Vec<_> = older.iter().map(|&(width, sum)| (width, sum / width as f64)).collect();
    let mut rates: Vec<_> = older.iter().flat_map(|&(width, rate)| repeat_n(rate, width)).collect();
    // The weights depend on the rates, but so little that they settle at once.
    for _ in 0..3 {
        let (mut deaths, mut at_risk) = (vec![], vec![]);
        for &(width, rate) in &older {
            let first = at_risk.len();
            // None of these groups has age 0.
            at_risk.extend(person_years(&rates[first..][..width], 1));
            deaths.push((width, rate * at_risk[first..].iter().sum::<f64>()));
        }
        rates =
            zip(graduate_over(&deaths, &at_risk), at_risk).map(|(dead, all)| dead / all).collect();
    }
    rates.splice(..0, infants);

    let mut first = 0;
    for &(width, rate) in groups {
        scale_to_rate(&mut rates[first..][..width], rate, first_age + first);
        first += width;
    }
    rates
}

/// Chances of dying within a year, which compound to each group's chance of dying within it.
pub fn single_probabilities(groups: &[(usize, f64)], first_age: usize) -> Vec<f64> {
    // A certain death has no finite hazard, and is put back afterwards.
    let hazard = |_, chance: f64| if chance == 1.0 { 0.0 } else { -ln(1.0 - chance) };
    let (infants, older) = infants_apart(groups, first_age, hazard);
    let given = groups.iter().flat_map(|&group| repeat_n(group, group.0));
    zip(infants.into_iter().chain(graduate(&older)), given)
        .map(
            |(hazard, (width, chance))| {
                if width == 1 || chance == 1.0 { chance } else { 1.0 - exp(-hazard) }
            },
        )
        .collect()
}

/// The `hazard` of age 0, which lies on no curve with the rest, and that of each older group.
fn infants_apart(
    groups: &[(usize, f64)],
    first_age: usize,
    hazard: impl Fn(usize, f64) -> f64,
) -> (Option<f64>, Vec<(usize, f64)>) {
    let mut older: Vec<_> =
        groups.iter().map(|&(width, value)| (width, hazard(width, value))).collect();
    match older.first().copied().filter(|_| first_age == 0) {
        None => (None, older),
        Some((1, all)) => (Some(all), older.split_off(1)),
        Some((width, all)) => {
            older[0] = (width - 1, (1.0 - INFANTS_SHARE) * all);
            (Some(INFANTS_SHARE * all), older)
        }
    }
}

/// Lₓ, for each person who reaches the first of these ages. None is quite 0, as they are weights.
fn person_years(rates: &[f64], first_age: usize) -> impl Iterator<Item = f64> {
    rates.iter().enumerate().scan(1.0, move |alive, (at, rate)| {
        let lived = if first_age + at == 0 { INFANT_YEARS_LIVED } else { 0.5 };
        let dying = (rate / (1.0 + (1.0 - lived) * rate)).min(0.99);
        let years = *alive * (1.0 - (1.0 - lived) * dying);
        *alive *= 1.0 - dying;
        Some(years)
    })
}

/// Scales one group's `rates` until its deaths over its person-years are the `wanted` rate.
fn scale_to_rate(rates: &mut [f64], wanted: f64, first_age: usize) {
    if rates.len() == 1 || wanted == 0.0 {
        return rates.fill(wanted);
    }
    for _ in 0..50 {
        let (deaths, years) = zip(person_years(rates, first_age), &*rates)
            .fold((0.0, 0.0), |(deaths, all), (years, rate)| (deaths + years * rate, all + years));
        let factor = wanted * years / deaths;
        rates.iter_mut().for_each(|rate| *rate *= factor);
        if (factor - 1.0).abs() < 1e-13 {
            break;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::LifeTable;

    /// A made-up life table to 100+: childhood's falling rates, and Makeham's law.
    fn known() -> LifeTable {
        let rate = |age: f64| 0.004 * exp(-0.6 * age) + 3e-4 + 3e-5 * exp(0.095 * age);
        let rates: Vec<_> =
            [0.02].into_iter().chain((1..=100).map(|age| rate(age.into()))).collect();
        LifeTable::from_rates(&rates, INFANT_YEARS_LIVED).unwrap()
    }

    /// Each group's width, nMx and nqx.
    fn abridge(table: &LifeTable, firsts: &[usize]) -> [Vec<(usize, f64)>; 2] {
        let (alive, years) = (table.survivors(), table.person_years());
        let group = |ends: &[usize]| {
            let (width, deaths) = (ends[1] - ends[0], alive[ends[0]] - alive[ends[1]]);
            let lived: f64 = years[ends[0]..ends[1]].iter().sum();
            ((width, deaths / lived), (width, deaths / alive[ends[0]]))
        };
        <(Vec<_>, Vec<_>)>::from_iter(firsts.windows(2).map(group)).into()
    }

    #[test]
    fn groups_keep_their_rates_and_life_expectancy_comes_back() {
        let known = known();
        let (open, fives) = (known.death_rates()[100], (5..=100).step_by(5));
        for start in [&[0, 1][..], &[0]] {
            let firsts: Vec<_> = start.iter().copied().chain(fives.clone()).collect();
            let given = abridge(&known, &firsts);
            let rates = [single_rates(&given[0], 0), vec![open]].concat();
            let chances = single_probabilities(&given[1], 0);
            let tables = [
                LifeTable::from_rates(&rates, INFANT_YEARS_LIVED).unwrap(),
                LifeTable::from_probabilities(&chances, open, INFANT_YEARS_LIVED).unwrap(),
            ];
            for (measure, ours) in tables.iter().enumerate() {
                let mut back = zip(&abridge(ours, &firsts)[measure], &given[measure])
                    .map(|(ours, given)| ours.1 / given.1)
                    .collect::<Vec<_>>();
                back.retain(|ratio| (ratio - 1.0).abs() > 1e-10);
                assert_eq!(back, [0.0; 0]);
                assert!((ours.life_expectancies()[0] - known.life_expectancies()[0]).abs() < 0.01);
                let adults = zip(ours.death_rates(), known.death_rates()).skip(20);
                assert!(adults.into_iter().all(|(ours, known)| (ours / known - 1.0).abs() < 0.005));
            }
        }
    }

    #[test]
    fn zeros_gaps_and_certain_deaths_stay_what_they_are() {
        let rates = single_rates(&[(2, 0.0), (2, f64::NAN), (2, 0.5)], 20);
        assert!(rates[..2] == [0.0; 2] && rates[2].is_nan() && (rates[5] - 0.5).abs() < 1e-12);
        assert_eq!(single_probabilities(&[(2, 0.75), (2, 1.0)], 20), [0.5, 0.5, 1.0, 1.0]);
    }
}
