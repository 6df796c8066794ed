//! What is compared in the Bureau's files, and how its error is taken.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use sources::BureauFile;
use sources::FileKind::{self, A1, A2, A3, A4, D1, D2, D3, D4, D5};

/// Some cells of one file.
pub(super) struct Measure {
    pub(super) name: &'static str,
    pub(super) about: &'static str,
    pub(super) file: FileKind,
    /// Tests a row's keys.
    rows: fn(&[i32]) -> bool,
    /// Positions among a row's values.
    ages: RangeInclusive<usize>,
    error: Error,
}

/// A year's error, which is always relative.
#[derive(Clone, Copy, PartialEq)]
enum Error {
    /// That of the worst row's total.
    OfTotals,
    /// The absolute errors of all cells, added up.
    Summed,
    /// That of the worst cell.
    OfCells,
}

const fn totals(
    name: &'static str,
    about: &'static str,
    file: FileKind,
    rows: fn(&[i32]) -> bool,
) -> Measure {
    Measure { name, about, file, rows, ages: 0..=100, error: Error::OfTotals }
}

impl Measure {
    const fn at(self, ages: RangeInclusive<usize>) -> Self {
        Self { ages, ..self }
    }

    const fn taken(self, error: Error) -> Self {
        Self { error, ..self }
    }
}

/// The year is always the last key.
fn everyone(key: &[i32]) -> bool {
    key[..key.len() - 1].iter().all(|&code| code == 0)
}

fn each_sex(key: &[i32]) -> bool {
    key[0] == 0 && key[1] > 0
}

fn large_groups(key: &[i32]) -> bool {
    matches!(key[..2], [2 | 4 | 8 | 9, 0])
}

fn small_groups(key: &[i32]) -> bool {
    matches!(key[..2], [3 | 5 | 6, 0])
}

fn schedules(key: &[i32]) -> bool {
    !key.contains(&0)
}

fn pooled(key: &[i32]) -> bool {
    key.contains(&0)
}

#[rustfmt::skip]
pub(super) const MEASURES: &[Measure] = &[
    totals("population", "total population", D1, everyone),
    totals("age_and_sex", "summed error over age and sex", D1, |key| key[0] > 0 && key[1..3] == [0, 0]).taken(Error::Summed),
    totals("aged_85_and_over", "population aged 85+", D1, everyone).at(85..=100),
    totals("aged_100_and_over", "population aged 100+", D1, everyone).at(100..=100),
    totals("aged_100_and_over_by_sex", "population aged 100+ of each sex", D1, |key| key[0] > 0 && key[1..3] == [0, 0]).at(100..=100),
    totals("aged_100_and_over_by_race", "population aged 100+ of each race", D1, |key| matches!(key[..3], [0, 0, 1..=11])).at(100..=100),
    totals("large_groups", "non-Hispanic White; Black; Asian; Hispanic", D1, |key| matches!(key[..3], [0, 1, 1] | [0, 0 | 1, 2 | 4] | [0, 2, 0])),
    totals("small_groups", "AIAN; NHPI; two or more; each race in combination", D1, |key| matches!(key[..3], [0, 0 | 1, 3 | 5 | 6] | [0, 0, 7..=11])),
    totals("hispanic_races", "Hispanics of each race", D1, |key| matches!(key[..3], [0, 2, 1..=6])),
    totals("foreign_born", "foreign-born population", D5, |key| key[..3] == [2, 0, 0]),
    totals("foreign_born_by_age", "foreign born, summed over age and sex", D5, |key| key[0] == 2 && each_sex(&key[1..])).taken(Error::Summed),
    totals("foreign_born_by_group", "foreign born in each race and origin group", D5, |key| matches!(key[..3], [2, 1..=9, 0])),
    totals("births", "births", D2, everyone),
    totals("births_by_group", "births in each race and origin group", D2, |key| key[0] > 0 && key[1] == 0),
    totals("deaths", "deaths", D3, everyone),
    totals("deaths_by_age", "deaths, summed over age and sex", D3, each_sex).taken(Error::Summed),
    totals("deaths_at_0", "deaths at age 0", D3, everyone).at(0..=0),
    totals("deaths_at_1", "deaths at age 1", D3, everyone).at(1..=1),
    totals("deaths_at_each_age", "deaths at each age", D3, everyone).taken(Error::OfCells),
    totals("deaths_at_85_and_over", "deaths at 85+", D3, everyone).at(85..=85),
    totals("deaths_by_group", "deaths in each race and origin group", D3, |key| key[0] > 0 && key[1] == 0),
    totals("net_migration", "net migration", D4, everyone),
    totals("net_migration_by_age", "net migration, summed over age and sex", D4, each_sex).taken(Error::Summed),
    totals("net_migration_at_85_and_over", "net migration at 85+", D4, everyone).at(85..=85),
    totals("net_migration_of_large_groups", "net migration of the four large groups", D4, large_groups),
    totals("net_migration_of_small_groups", "net migration of AIAN; NHPI; two or more", D4, small_groups),
    totals("fertility_rates", "fertility rates, summed over age and group", A1, |_| true).taken(Error::Summed),
    totals("life_expectancy", "life expectancy in each row", A3, |_| true),
    totals("death_rates", "each schedule's death rates at 65+", A2, schedules).at(65..=100).taken(Error::OfCells),
    totals("total_death_rates", "total rows' death rates at 65+", A2, pooled).at(65..=100).taken(Error::OfCells),
    totals("survival_ratios", "each schedule's survival ratios", A4, schedules).taken(Error::OfCells),
    totals("total_survival_ratios", "total rows' survival ratios", A4, pooled).taken(Error::OfCells),
];

impl Measure {
    /// Each year's error. A row of theirs that we lack is wholly wrong.
    pub(super) fn errors(&self, ours: &BureauFile, theirs: &BureauFile) -> BTreeMap<i32, f64> {
        let mut sums: BTreeMap<(i32, &[i32], usize), (f64, f64)> = BTreeMap::new();
        for (key, published) in theirs.rows().filter(|(key, _)| (self.rows)(key)) {
            let (projected, year) = (ours.row(key).unwrap_or_default(), key[key.len() - 1]);
            for (age, published) in
                published.iter().enumerate().filter(|(age, _)| self.ages.contains(age))
            {
                let error = projected.get(age).unwrap_or(&0.0) - published;
                let (place, error, size) = match self.error {
                    Error::OfTotals => ((year, key, 0), error, *published),
                    Error::Summed => ((year, &[][..], 0), error.abs(), published.abs()),
                    Error::OfCells => ((year, key, age), error, *published),
                };
                let sum = sums.entry(place).or_default();
                *sum = (sum.0 + error, sum.1 + size);
            }
        }
        // The least that each sort of file can show.
        let least = if self.file < A1 { 1.0 } else { 1e-4 };
        let mut errors = BTreeMap::new();
        for ((year, ..), (error, size)) in sums {
            let worst = errors.entry(year).or_insert(0.0);
            *worst = f64::max(*worst, error.abs() / size.abs().max(least));
        }
        errors
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_cancel_in_a_total_but_not_in_a_sum_or_a_cell() {
        let file = |values: [f64; 2]| {
            let mut file = BureauFile::new(D3, 0);
            file.insert(vec![0, 0, 2030], values.to_vec());
            file
        };
        let error = |error| {
            totals("", "", D3, everyone)
                .taken(error)
                .errors(&file([12.0, 87.0]), &file([10.0, 90.0]))[&2030]
        };
        assert_eq!([Error::OfTotals, Error::Summed, Error::OfCells].map(error), [0.01, 0.05, 0.2]);
    }
}
