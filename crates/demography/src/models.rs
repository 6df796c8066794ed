//! Published regularities, for what a user's data leave out.

use crate::Sex;
use crate::math::exp;

/// a₀, the part of a year lived by an infant who dies, from the death rate at age 0. The rule is
/// Andreev and Kingkade's (2015), as in the Human Mortality Database's protocol, version 6.
pub fn infant_years_lived(sex: Sex, rate: f64) -> f64 {
    match (sex, rate) {
        (Sex::Male, ..0.023) => 0.14929 - 1.99545 * rate,
        (Sex::Male, ..0.08307) => 0.02832 + 3.26021 * rate,
        (Sex::Male, _) => 0.29915,
        (Sex::Female, ..0.01724) => 0.14903 - 2.05527 * rate,
        (Sex::Female, ..0.06891) => 0.04667 + 3.88089 * rate,
        (Sex::Female, _) => 0.31411,
    }
}

/// How readily people migrate at this age, in the standard schedule of Rogers and Castro, *Model
/// Migration Schedules* (1981): children with their parents, young adults, and a constant.
pub fn migration_rate(age: f64) -> f64 {
    let since = age - 20.0;
    0.02 * exp(-0.1 * age) + 0.06 * exp(-0.1 * since - exp(-0.4 * since)) + 0.003
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pieces_of_the_infant_rule_meet() {
        for (sex, joints) in [(Sex::Male, [0.023, 0.08307]), (Sex::Female, [0.01724, 0.06891])] {
            for rate in joints {
                let step = infant_years_lived(sex, rate) - infant_years_lived(sex, rate - 1e-9);
                assert!(step.abs() < 1e-4);
            }
        }
    }

    #[test]
    fn migration_peaks_among_young_adults() {
        // At 20 it is 0.02 / e² + 0.06 / e + 0.003, and the hump tops out at 20 + ln(4) / 0.4.
        assert!((migration_rate(20.0) - 0.027_779).abs() < 1e-6);
        let peak =
            (0..100).max_by(|&a, &b| migration_rate(a.into()).total_cmp(&migration_rate(b.into())));
        assert_eq!(peak, Some(23));
    }
}
