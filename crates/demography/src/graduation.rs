//! From counts in age groups to counts at single ages.

/// Splits consecutive groups, each a number of ages and a count, into single ages.
///
/// The running total is interpolated by Fritsch and Butland's monotone cubic, so every group keeps
/// its total, no count is negative, and neighbouring groups join smoothly.
pub fn graduate(groups: &[(usize, f64)]) -> Vec<f64> {
    let density = |i: usize| groups[i].1 / groups[i].0 as f64;
    // The density at the boundary before group `i`.
    let boundary = |i: usize| {
        if i == 0 || i == groups.len() {
            return density(i.min(groups.len() - 1));
        }
        let (before, after) = (groups[i - 1].0 as f64, groups[i].0 as f64);
        let (near, far) = (2.0 * after + before, after + 2.0 * before);
        if density(i - 1) * density(i) > 0.0 {
            (near + far) / (near / density(i - 1) + far / density(i))
        } else {
            0.0
        }
    };
    let split = |(i, &(width, count)): (usize, &(usize, f64))| {
        let (start, end) = (boundary(i) * width as f64, boundary(i + 1) * width as f64);
        let below = move |age: usize| {
            let t = age as f64 / width as f64;
            count * t * t * (3.0 - 2.0 * t) + t * (1.0 - t) * (start * (1.0 - t) - end * t)
        };
        (0..width).map(move |age| (below(age + 1) - below(age)).max(0.0))
    };
    groups.iter().enumerate().flat_map(split).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn level_groups_give_level_ages_and_single_ages_stay() {
        assert_eq!(graduate(&[(2, 20.0), (4, 40.0)]), [10.0; 6]);
        assert_eq!(graduate(&[(1, 3.0), (1, 0.0), (1, 8.0)]), [3.0, 0.0, 8.0]);
    }

    #[test]
    fn counts_lean_towards_the_fuller_neighbour() {
        // The boundaries' densities are 0 and 8, so half-way the running total is 8 + (0 − 16) / 8.
        assert_eq!(graduate(&[(2, 0.0), (2, 16.0)]), [0.0, 0.0, 6.0, 10.0]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn totals_are_kept(groups in prop::collection::vec((1..12_usize, prop_oneof![Just(0.0), 0.0..1e6f64]), 1..12)) {
            let mut ages = graduate(&groups).into_iter();
            for (width, count) in groups {
                prop_assert!((ages.by_ref().take(width).sum::<f64>() - count).abs() < 1e-6);
            }
        }
    }
}
