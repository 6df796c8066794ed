//! Death rates past the age at which counts end.

use demography::LifeTable;
use demography::math::{exp, ln, root};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The age to which a rule is carried before the table is closed again.
const LAST_AGE: usize = 130;
/// The closed ages whose mean rate anchors a rule.
const ANCHOR_AGES: usize = 5;

/// A rule for the rates at single ages within an open interval.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OldAges {
    /// Kannisto's logistic curve, through the mean rate of the last five closed ages, at the slope
    /// that keeps the open interval's own rate and so life expectancy. Where that rate is no
    /// higher than theirs, it holds at every age.
    Kannisto,
    /// Coale and Kisker's rule: from the last closed age, the log rate's yearly rise falls in a
    /// straight line, so that the rate is 1 at 115. The open interval's own rate is not used.
    CoaleKisker,
}

impl OldAges {
    /// `rates`, whose last age is open, extended to the later `open_age`. `None` if there are too
    /// few ages, or too few deaths at the last of them.
    pub fn extend(self, rates: &[f64], open_age: usize) -> Option<Vec<f64>> {
        let (&open_rate, closed) = rates.split_last()?;
        let anchors = &closed[closed.len().checked_sub(ANCHOR_AGES)?..];
        let ages = 0..LAST_AGE.max(open_age + 1).checked_sub(closed.len())?;
        let tail: Vec<_> = match self {
            Self::Kannisto => {
                let anchor = anchors.iter().sum::<f64>() / ANCHOR_AGES as f64;
                let curve = |slope: f64| -> Vec<f64> {
                    let odds = |step: usize| {
                        anchor / (1.0 - anchor)
                            * exp(slope * (step + ANCHOR_AGES.div_ceil(2)) as f64)
                    };
                    ages.clone().map(odds).map(|odds| odds / (1.0 + odds)).collect()
                };
                let years_left =
                    |slope| crate::life_expectancy(&curve(slope), 0.5) - 1.0 / open_rate;
                root(years_left, 0.0, 1.0).map_or_else(|| vec![open_rate; ages.len()], curve)
            }
            Self::CoaleKisker => {
                let (last, steps) =
                    (anchors[ANCHOR_AGES - 1], 116_usize.checked_sub(closed.len())? as f64);
                let rise = ln(last / anchors[0]) / (ANCHOR_AGES - 1) as f64;
                let bend = -(ln(last) + steps * rise) / (steps * (steps - 1.0) / 2.0);
                ages.map(|step| (step as f64 + 1.0).min(steps))
                    .map(|n| last * exp(n * rise + bend * n * (n - 1.0) / 2.0))
                    .collect()
            }
        };
        Some(LifeTable::from_rates(&[closed, &tail].concat(), 0.5).ok()?.rates_closed_at(open_age))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::life_expectancy;

    /// A made-up schedule that doubles every seven years, closed at 85.
    fn closed_at_85() -> Vec<f64> {
        (0..85).map(|age| 2e-5 * exp(0.099 * f64::from(age))).chain([0.16]).collect()
    }

    #[test]
    fn kannisto_keeps_life_expectancy_and_rises() {
        let extended = OldAges::Kannisto.extend(&closed_at_85(), 100).unwrap();
        assert_eq!(extended.len(), 101);
        assert!(
            (life_expectancy(&extended, 0.1) - life_expectancy(&closed_at_85(), 0.1)).abs() < 1e-9
        );
        assert!(extended[84..].is_sorted());
    }

    #[test]
    fn coale_kisker_starts_on_the_trend_and_reaches_one_at_115() {
        let extended = OldAges::CoaleKisker.extend(&closed_at_85(), 116).unwrap();
        assert!((extended[85] - 2e-5 * exp(0.099 * 85.0)).abs() < 1e-12);
        assert!((extended[115] - 1.0).abs() < 1e-12);
    }
}
