//! The level of a schedule of death rates: its life expectancy at birth.

use demography::LifeTable;
use demography::math::{exp, root};

/// Life expectancy at birth; NaN for rates that make no life table.
pub fn life_expectancy(rates: &[f64], infant_years_lived: f64) -> f64 {
    LifeTable::from_rates(rates, infant_years_lived)
        .map_or(f64::NAN, |table| table.life_expectancies()[0])
}

/// `rates` times the one factor that gives this life expectancy, if any does.
pub fn scale_to_life_expectancy(
    rates: &[f64],
    target: f64,
    infant_years_lived: f64,
) -> Option<Vec<f64>> {
    let scaled = |log_factor: f64| {
        let factor = exp(log_factor);
        rates.iter().map(|rate| rate * factor).collect::<Vec<_>>()
    };
    root(|log_factor| life_expectancy(&scaled(log_factor), infant_years_lived) - target, -5.0, 5.0)
        .map(scaled)
}
