//! Whole numbers that keep their total.

/// Rounds `values` so that they add up to their own rounded sum.
///
/// It rounds the running sum, so each value moves by less than 1, whole numbers stay as they are,
/// and small values get their fair share, which the largest-remainder rule denies them.
pub fn round_keeping_total<'a>(values: impl IntoIterator<Item = &'a mut f64>) {
    let (mut fractions, mut given) = (0.0, 0.0);
    for value in values {
        let whole = value.floor();
        fractions += *value - whole;
        let due = f64::round(fractions);
        *value = whole + (due - given);
        given = due;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn small_values_are_not_all_lost() {
        let mut values = [0.25, 0.25, 0.0, 0.25, 0.25, 7.0];
        round_keeping_total(&mut values);
        assert_eq!(values, [0.0, 1.0, 0.0, 0.0, 0.0, 7.0]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn totals_are_kept(values in prop::collection::vec(-1e6..1e6f64, 0..200)) {
            let mut rounded = values.clone();
            round_keeping_total(&mut rounded);
            prop_assert_eq!(rounded.iter().sum::<f64>(), values.iter().sum::<f64>().round());
            for (whole, value) in rounded.iter().zip(&values) {
                prop_assert!(*whole == value.floor() || *whole == value.ceil());
            }
        }
    }
}
