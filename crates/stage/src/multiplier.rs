//! A multiplier whose distance from 1 grows ever more slowly, for high and low series.

use std::collections::BTreeMap;

use demography::math::{exp, ln, root};
use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::params::{Checked, require};

/// 1 + a ln(1 + b t), where t is the years since it was 1.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Multiplier {
    /// Three years and their multipliers, the first of them 1, which fix a and b.
    logarithmic: BTreeMap<i32, f64>,
    /// Divide by it instead.
    #[serde(default)]
    reciprocal: bool,
}

impl Multiplier {
    /// The first year, a and b.
    fn curve(&self) -> Option<(i32, f64, f64)> {
        let ((&start, &one), (&middle, &near), (&end, &far)) =
            self.logarithmic.iter().collect_tuple()?;
        let rise =
            |log_b: f64, year: i32| ln(1.0 + exp(log_b) * (f64::from(year) - f64::from(start)));
        let log_b = root(
            |log_b| rise(log_b, end) / rise(log_b, middle) - (far - 1.0) / (near - 1.0),
            -20.0,
            20.0,
        )?;
        (one == 1.0 && near > 1.0 && far <= 100.0)
            .then(|| (start, (near - 1.0) / rise(log_b, middle), exp(log_b)))
    }

    /// Refuses points that no such curve passes through.
    pub fn check(multiplier: &Option<Self>) -> Checked {
        let holds = multiplier.as_ref().is_none_or(|multiplier| multiplier.curve().is_some());
        require(
            holds,
            "multiplier.logarithmic",
            "give three years whose multipliers start at 1 and rise ever more slowly",
        )
    }

    /// Its value by year; always 1 if there is none.
    pub fn by_year(multiplier: &Option<Self>) -> impl Fn(i32) -> f64 {
        let curve = multiplier
            .as_ref()
            .and_then(|multiplier| Some((multiplier.curve()?, multiplier.reciprocal)));
        move |year| {
            let Some(((start, a, b), reciprocal)) = curve else { return 1.0 };
            let value = 1.0 + a * ln(1.0 + b * (f64::from(year) - f64::from(start)).max(0.0));
            if reciprocal { 1.0 / value } else { value }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_lowest_series_of_the_2000_papers_table_g() {
        let logarithmic = BTreeMap::from([(1998, 1.0), (2010, 1.75), (2100, 2.5)]);
        let multiplier = Some(Multiplier { logarithmic, reciprocal: false });
        for (year, printed) in [(2000, 15.4), (2005, 19.2), (2030, 25.3), (2070, 28.8)] {
            assert!(
                (12.1 * Multiplier::by_year(&multiplier)(year) - printed).abs() < 0.1,
                "{year}"
            );
        }
    }
}
