//! Summaries of a population by single age, the last age open.

/// The age that half of the people are below, taking each year of age as evenly spread.
/// NaN if there is nobody.
pub fn median_age(people: &[f64]) -> f64 {
    let mut left = people.iter().sum::<f64>() / 2.0;
    for (age, &count) in people.iter().enumerate() {
        if count > 0.0 && left <= count {
            return age as f64 + left / count;
        }
        left -= count;
    }
    f64::NAN
}

/// Life expectancy at exact `age` from survival ratios, which undoes
/// [`crate::LifeTable::survival_ratios`]. It is exact at birth; at a later age, the survivors
/// are taken as the mean of the years lived on either side. NaN if a needed ratio is.
pub fn life_expectancy_from_survival(ratios: &[f64], age: usize) -> f64 {
    let [closed @ .., open] = ratios else { return f64::NAN };
    let Some(&first) = closed.get(age) else { return f64::NAN };
    let (mut lived, mut total) = (1.0, 0.0);
    for ratio in &closed[age..] {
        lived *= ratio;
        total += lived;
    }
    let survivors = if age == 0 { 1.0 } else { first.midpoint(1.0) };
    let expectancy = (total + lived * open / (1.0 - open)) / survivors;
    if expectancy.is_finite() { expectancy } else { f64::NAN }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_falls_within_its_year() {
        assert_eq!(median_age(&[10.0, 40.0, 10.0, 20.0]), 1.75);
        assert!(median_age(&[0.0, 0.0]).is_nan());
    }

    #[test]
    fn survival_ratios_give_back_life_expectancy() {
        // Years lived of 0.92, 0.81 and 1.44 add up to 3.17.
        let expectancy = life_expectancy_from_survival(&[0.92, 0.81 / 0.92, 1.44 / 2.25], 0);
        assert!((expectancy - 3.17).abs() < 1e-12);
    }
}
