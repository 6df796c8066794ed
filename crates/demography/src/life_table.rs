//! The complete period life table, by single age up to an open interval.
//!
//! The identities are the standard ones: Preston, Heuveline and Guillot, *Demography*, chapter 3.

/// A life table with a radix of 1. Above age 0, those who die live half of their last year.
#[derive(Clone, Debug, PartialEq)]
pub struct LifeTable {
    death_rates: Vec<f64>,
    death_probabilities: Vec<f64>,
    survivors: Vec<f64>,
    person_years: Vec<f64>,
    life_expectancies: Vec<f64>,
}

/// Why a schedule makes no life table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LifeTableError {
    /// There is no closed age.
    #[error("a life table needs at least two ages")]
    TooShort,
    /// A rate is negative or not finite.
    #[error("the death rate at age {0} is negative or not a number")]
    Rate(usize),
    /// Nobody in the open interval would ever die.
    #[error("the death rate of the last, open age is 0, so nobody in it would ever die")]
    Immortal,
}

impl LifeTable {
    /// The table of central death `rates` at ages 0, 1, …, the last of them open.
    /// `infant_years_lived` is a₀, the part of a year lived by an infant who dies.
    pub fn from_rates(rates: &[f64], infant_years_lived: f64) -> Result<Self, LifeTableError> {
        let [closed @ .., open_rate] = rates else { return Err(LifeTableError::TooShort) };
        if closed.is_empty() {
            return Err(LifeTableError::TooShort);
        }
        if let Some(age) = rates.iter().position(|rate| !rate.is_finite() || *rate < 0.0) {
            return Err(LifeTableError::Rate(age));
        }
        if *open_rate == 0.0 {
            return Err(LifeTableError::Immortal);
        }

        let lived = |age| years_lived(age, infant_years_lived);
        let mut death_probabilities: Vec<_> =
            closed.iter().enumerate().map(|(age, &m)| death_probability(m, lived(age))).collect();
        death_probabilities.push(1.0);
        // Person-years in the interval for each person who enters it.
        let stay = |age: usize| {
            let closed_stay = 1.0 - (1.0 - lived(age)) * death_probabilities[age];
            if age == closed.len() { 1.0 / open_rate } else { closed_stay }
        };

        let mut survivors = vec![1.0; rates.len()];
        for age in 1..rates.len() {
            survivors[age] = survivors[age - 1] * (1.0 - death_probabilities[age - 1]);
        }
        let person_years = (0..rates.len()).map(|age| survivors[age] * stay(age)).collect();
        // Working back from the top needs no division, so it holds where nobody survives.
        let mut life_expectancies = vec![0.0; rates.len()];
        let mut above = 0.0;
        for age in (0..rates.len()).rev() {
            above = stay(age) + (1.0 - death_probabilities[age]) * above;
            life_expectancies[age] = above;
        }
        let death_rates = rates.to_vec();
        Ok(Self { death_rates, death_probabilities, survivors, person_years, life_expectancies })
    }

    /// The table of death `probabilities` at the closed ages, and the rate of the open one.
    pub fn from_probabilities(
        probabilities: &[f64],
        open_rate: f64,
        infant_years_lived: f64,
    ) -> Result<Self, LifeTableError> {
        let rate =
            |(age, q): (usize, &f64)| q / (1.0 - (1.0 - years_lived(age, infant_years_lived)) * q);
        let rates: Vec<_> = probabilities.iter().enumerate().map(rate).chain([open_rate]).collect();
        Self::from_rates(&rates, infant_years_lived)
    }

    /// mₓ: deaths per person-year.
    pub fn death_rates(&self) -> &[f64] {
        &self.death_rates
    }

    /// qₓ: the chance of dying before the next birthday.
    pub fn death_probabilities(&self) -> &[f64] {
        &self.death_probabilities
    }

    /// lₓ: the share of births who reach each age.
    pub fn survivors(&self) -> &[f64] {
        &self.survivors
    }

    /// Lₓ: years lived at each age, per birth.
    pub fn person_years(&self) -> &[f64] {
        &self.person_years
    }

    /// eₓ: years of life left at each birthday.
    pub fn life_expectancies(&self) -> &[f64] {
        &self.life_expectancies
    }

    /// Sₓ: the share of a cohort that lives through the year at whose end it is aged x.
    /// S₀ = L₀/l₀, Sₓ = Lₓ/Lₓ₋₁, and for the open age Tₓ/Tₓ₋₁.
    pub fn survival_ratios(&self) -> Vec<f64> {
        let years = &self.person_years;
        let open = years.len() - 1;
        let entering = |age: usize| match age {
            0 => 1.0,
            _ if age == open => years[age - 1] + years[age],
            _ => years[age - 1],
        };
        (0..=open).map(|age| crate::math::ratio(years[age], entering(age)).min(1.0)).collect()
    }

    /// The death rates of the same table with everyone from `open_age` up in one interval.
    pub fn rates_closed_at(&self, open_age: usize) -> Vec<f64> {
        let open_age = open_age.min(self.death_rates.len() - 1);
        [&self.death_rates[..open_age], &[1.0 / self.life_expectancies[open_age]]].concat()
    }
}

/// aₓ.
fn years_lived(age: usize, infant_years_lived: f64) -> f64 {
    if age == 0 { infant_years_lived } else { 0.5 }
}

/// qₓ from mₓ and aₓ.
fn death_probability(rate: f64, years_lived: f64) -> f64 {
    (rate / (1.0 + (1.0 - years_lived) * rate)).min(1.0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn assert_close(ours: &[f64], expected: &[f64]) {
        assert_eq!(ours.len(), expected.len());
        let close = ours.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
        assert!(close, "{ours:?} is not {expected:?}");
    }

    #[test]
    fn three_ages_by_hand() {
        // Of 100 born, 10 die at a mean age of 0.2, then 18 at age 1; 72 live two more years.
        let table = LifeTable::from_rates(&[10.0 / 92.0, 18.0 / 81.0, 0.5], 0.2).unwrap();
        assert_close(table.death_probabilities(), &[0.1, 0.2, 1.0]);
        assert_close(table.survivors(), &[1.0, 0.9, 0.72]);
        assert_close(table.person_years(), &[0.92, 0.81, 1.44]);
        assert_close(table.life_expectancies(), &[3.17, 2.5, 2.0]);
        assert_close(&table.survival_ratios(), &[0.92, 81.0 / 92.0, 1.44 / 2.25]);
        assert_close(&table.rates_closed_at(1), &[10.0 / 92.0, 0.4]);
    }

    #[test]
    fn an_age_that_nobody_survives_leaves_no_nan() {
        let table = LifeTable::from_rates(&[0.0, 3.0, 0.1, 0.5], 0.1).unwrap();
        assert_close(&table.survival_ratios(), &[1.0, 0.5, 0.0, 0.0]);
        assert_close(&table.life_expectancies()[..2], &[1.5, 0.5]);
    }

    #[test]
    fn impossible_schedules_are_refused() {
        assert_eq!(LifeTable::from_rates(&[0.1], 0.1), Err(LifeTableError::TooShort));
        assert_eq!(LifeTable::from_rates(&[0.1, -1.0], 0.1), Err(LifeTableError::Rate(1)));
        assert_eq!(LifeTable::from_rates(&[0.1, 0.0], 0.1), Err(LifeTableError::Immortal));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn identities_hold_both_ways(
            rates in prop::collection::vec(1e-4..0.3f64, 2..40),
            infant in 0.05..0.5f64,
        ) {
            let table = LifeTable::from_rates(&rates, infant).unwrap();
            let (open, closed) = (rates.len() - 1, table.death_probabilities());
            let back = LifeTable::from_probabilities(&closed[..open], rates[open], infant).unwrap();
            assert_close(back.death_rates(), &rates);
            for age in 0..=open {
                let (alive, years) = (table.survivors()[age], &table.person_years()[age..]);
                assert_close(&[alive * closed[age] / years[0]], &[rates[age]]);
                let left = years.iter().sum::<f64>() / alive;
                assert_close(&[left / table.life_expectancies()[age]], &[1.0]);
            }
        }
    }
}
