//! The rates behind the records.

use demography::math::{exp, pow};
use demography::{Nativity, Origin, Race, Sex};

use crate::bell;

/// Boys per 100 girls.
pub const SEX_RATIO: f64 = 105.0;

/// The yearly emigration, per person, of those who entered before the census of 2000.
pub const EMIGRATION_BEFORE_CENSUS: f64 = 0.02;

/// Each region's name, its power function's rate per person when n is 1, and its exponent.
pub const REGIONS: [(&str, f64, f64); 3] =
    [("east", 2e-4, 0.3), ("north", 4e-4, 0.0), ("south", 4e-3, -0.2)];

/// The fertility group of a woman of one of the four bridged races.
pub fn fertility_group(race: Race, nativity: Nativity) -> &'static str {
    match nativity {
        Nativity::ForeignBorn => "foreign_born",
        Nativity::Native if race == Race::BLACK => "native_black",
        Nativity::Native => "native_other",
    }
}

/// Births per woman per year, the same in every year.
pub fn fertility_rate(group: &str, age: usize) -> f64 {
    let (peak, centre) = match group {
        "foreign_born" => (0.16, 30.0),
        "native_black" => (0.13, 27.0),
        _ => (0.11, 29.0),
    };
    if (15..=49).contains(&age) { peak * bell(age, centre, 6.0) } else { 0.0 }
}

/// Deaths per person per year.
pub fn death_rate(year: i32, origin: Origin, nativity: Nativity, sex: Sex, age: usize) -> f64 {
    let by_age = if age == 0 { 0.006 } else { 2e-4 + 3e-5 * exp(0.093 * age as f64) };
    let level =
        [1.0, 0.9][origin.index()] * [1.0, 0.8][nativity.index()] * [1.25, 0.85][sex.index()];
    let pandemic = if year == 2020 { 1.2 } else { 1.0 };
    by_age * level * pandemic * exp(-0.012 * f64::from(year.max(2010) - 2010))
}

/// A region's population.
pub fn sending_population(region: usize, year: i32) -> f64 {
    ([3e6, 2e6, 1e6][region] * exp([0.01, 0.0, 0.005][region] * f64::from(year - 2000)) / 2.0)
        .round()
        * 2.0
}

/// A region's immigrants; n counts from 1990.
pub fn immigrants(region: usize, year: i32) -> f64 {
    let (_, rate, exponent) = REGIONS[region];
    rate * pow((year - 1989).into(), exponent) * sending_population(region, year)
}

/// How a region's immigrants divide by race and origin.
pub fn composition(region: usize) -> &'static [(Race, Origin, f64)] {
    [
        &[(Race::ASIAN, Origin::NonHispanic, 1.0)][..],
        &[(Race::WHITE, Origin::NonHispanic, 0.6), (Race::BLACK, Origin::NonHispanic, 0.4)],
        &[(Race::WHITE, Origin::Hispanic, 1.0)],
    ][region]
}

/// Emigrants per foreign-born person per year, since 2000.
pub fn emigration_rate(is_recent: bool, origin: Origin, sex: Sex) -> f64 {
    (if is_recent { 0.03 } else { 0.01 }) * [1.0, 1.5][origin.index()] * [1.2, 0.8][sex.index()]
}

/// Of the children of a White and a Black parent, the share who have both races; the rest are Black.
pub const BOTH_RACES: f64 = 0.75;

/// Of the children of one Hispanic and one non-Hispanic parent, the share who are Hispanic.
pub const HISPANIC: f64 = 0.5;

/// How much older than the mother the father is; each is as common as the other.
pub const AGE_GAPS: [isize; 2] = [-1, 5];
