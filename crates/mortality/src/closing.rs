//! A table's death rates, however their ages end, closed at the open age in use.

use demography::math::{Line, exp, ln};
use demography::{AgeGroup, LifeTable};
use itertools::Itertools;
use ndarray::{Array2, ArrayView2, aview1};
use stage::columns::number;
use stage::estimating::note_unusual;
use stage::schemas::DEATH_RATE;
use stage::{Outputs, axes};
use tables::raw::Split;
use tables::{Axis, Column, Result, Row, Table, Unit};

use crate::OldAges;

/// Death rates as a publisher gives them. At the oldest ages they may be blank, or far above 1.
pub const PUBLISHED_RATE: Column = DEATH_RATE.between(0.0, 1e12).or_unknown();
/// The same for probabilities of dying.
pub const PUBLISHED_PROBABILITY: Column =
    number("probability", Unit::Share, "the chance of dying before the next age, or group of ages")
        .or_unknown()
        .split(Split::DeathProbability);

/// No real rate passes this before the age beside it.
const HIGHEST_RATE: (f64, usize) = (3.0, 100);
/// From this age a small population may have nobody, and so no rate.
const SPARSE: usize = 95;
/// So few reach this age that it makes no difference how a table closes there.
const VERY_OLD: usize = 110;
/// Mortality is extended along its trend over this many ages, none younger than the second figure.
const TREND_AGES: (usize, usize) = (15, 45);
/// An open group's rate is well above the trend at its first age: by half at 85+, by a sixth at 100+.
const LEAST_RISE_IF_OPEN: f64 = 1.1;

/// What to do with a table whose ages end before the open age.
#[derive(Clone, Copy, PartialEq)]
pub enum ShortTable {
    /// Extend its rates to the open age.
    Extend,
    /// Refuse it.
    Refuse,
}

/// How to close one table's schedules.
pub struct Closing<'a> {
    pub(crate) table: &'a Table,
    /// `rate` or `probability`.
    pub column: &'static str,
    pub(crate) open_age: usize,
    /// Whether ages that end before the open age may be extended to it.
    pub(crate) may_extend: bool,
}

impl<'a> Closing<'a> {
    /// For a `table` of rates or of probabilities.
    pub fn of(table: &'a Table, open_age: usize, if_short: ShortTable) -> Result<Self> {
        if table.has("rate") == table.has("probability") {
            return Err(table.fault("give one of the columns rate and probability"));
        }
        let column = if table.has("rate") { "rate" } else { "probability" };
        Ok(Self { table, column, open_age, may_extend: if_short == ShortTable::Extend })
    }

    /// Notes any of the closed schedules' life `expectancies` that no real population has.
    pub(crate) fn note_unusual(
        &self,
        expectancies: impl Iterator<Item = f64>,
        outputs: &mut Outputs,
    ) {
        // A made-up people with short lives has no usual level.
        if self.open_age >= 60 {
            let levels = expectancies.map(|level| ("a schedule".into(), level));
            note_unusual(outputs, "life expectancy", 20.0..=100.0, levels);
        }
    }

    /// The table's ages, once its values in these years are known to be usable.
    pub fn ages(&self, year: &Axis) -> Result<Axis> {
        let (age, value) =
            (|row: &Row<'_>| row.integer("age") as usize, |row: &Row<'_>| row.number(self.column));
        let ages = axes::ages_of(self.table);
        let (last, has_years) = (ages.len() - 1, self.table.has("year"));
        let is_needed = |row: &Row<'_>| {
            age(row) < SPARSE
                && (age(row) < self.open_age || last <= self.open_age)
                && (!has_years || year.levels().contains(row.key("year")))
        };
        let is_useless =
            |row: &Row<'_>| value(row).is_nan() || (value(row) == 0.0 && age(row) == last);
        if let Some(row) = self.table.rows().filter(is_useless).find(is_needed) {
            return Err(row.fault(
                self.column,
                match value(&row) {
                    0.0 => "it is 0 at the open age, so nobody there would ever die. Correct it",
                    _ => "the value is missing or suppressed, which is not 0. Fill it in",
                },
            ));
        }
        let (highest, below) = HIGHEST_RATE;
        if let Some(row) = self.table.rows().find(|row| value(row) > highest && age(row) < below) {
            return Err(row.fault(self.column, format_args!(
                "{} is too high for a rate per person. If it is per 1,000, set `multiply: {{ rate: 0.001 }}`",
                value(&row)
            )));
        }
        Ok(ages)
    }

    /// Each row of `given`, whose infants live these parts of a year, as rates up to the open age.
    pub fn close(
        &self,
        given: ArrayView2<'_, f64>,
        infant_years_lived: impl Fn(usize) -> f64,
        outputs: &mut Outputs,
    ) -> Result<Array2<f64>> {
        let last = given.ncols() - 1;
        let schedules = given
            .outer_iter()
            .enumerate()
            .map(|(at, schedule)| self.as_rates(schedule.to_vec(), infant_years_lived(at)));
        let schedules = schedules.collect_vec();
        let is_certain = given.column(last).iter().all(|&value| value == 1.0);
        if self.column == "rate" && is_certain && (60..VERY_OLD).contains(&last) {
            outputs.note("every rate at the last age is 1, as a probability of dying is; if they are probabilities, head the column `probability`");
        }
        let ends_closed = self.ends_closed(&schedules, outputs);
        let mut rates = Array2::zeros((given.nrows(), self.open_age + 1));
        for (at, mut schedule) in schedules.into_iter().enumerate() {
            let is_thin = |(age, rate): (usize, &f64)| {
                let is_folded = age >= self.open_age && last > self.open_age;
                let is_empty = |rate: &f64| rate.is_nan() || *rate == 0.0;
                let ends_here = || rate.is_nan() || schedule[age..].iter().all(is_empty);
                is_empty(rate) && (is_folded || (age >= SPARSE && ends_here()))
            };
            let is_certain = |&value: &f64| self.column == "probability" && value == 1.0;
            let certain = given.row(at).iter().take(VERY_OLD).position(is_certain);
            let thin = schedule.iter().enumerate().position(is_thin);
            let known = [
                thin.map(|age| (age, "a rate of 0 or none, as where few are alive,")),
                certain.map(|age| (age, "a probability of 1, which tells no rate,")),
                ends_closed.then_some((last + 1, "")),
            ];
            let known = known.into_iter().flatten().min();
            let fault = |problem: &dyn std::fmt::Display| {
                self.table.fault(format_args!("{problem}. Correct it"))
            };
            if let Some((known, why)) = known {
                schedule.truncate(known);
                schedule = along_trend(schedule).ok_or_else(|| {
                    self.table.fault(format_args!(
                        "it has no usable rate from age {known}, and the ages before show no trend to \
                         extend. Give the death rate of the open group"
                    ))
                })?;
                if !why.is_empty() {
                    outputs.note(format!(
                        "where the oldest ages have {why} they follow the trend of the ages before"
                    ));
                }
            }
            let table = LifeTable::from_rates(&schedule, infant_years_lived(at))
                .map_err(|error| fault(&error))?;
            schedule = match schedule.len().cmp(&(self.open_age + 1)) {
                std::cmp::Ordering::Equal => schedule,
                std::cmp::Ordering::Greater => table.rates_closed_at(self.open_age),
                std::cmp::Ordering::Less => OldAges::Kannisto
                    .extend(&schedule, self.open_age)
                    .ok_or_else(|| fault(&"there are too few ages to extend"))?,
            };
            rates.row_mut(at).assign(&aview1(&schedule));
        }
        Ok(rates)
    }

    /// Refuses ages that end before the open age, unless they may be extended.
    pub(crate) fn refuse_short(&self, ages: &Axis, otherwise: &str) -> Result<()> {
        if ages.len() > self.open_age || self.may_extend {
            return Ok(());
        }
        Err(self.table.fault(format_args!(
            "column age: there are no rows for {} to {}, the open age. Add them, or {otherwise}",
            ages.len(),
            self.open_age
        )))
    }

    fn as_rates(&self, mut values: Vec<f64>, infant_years_lived: f64) -> Vec<f64> {
        if self.column == "probability" {
            for (age, q) in values.iter_mut().enumerate() {
                *q /= 1.0 - (1.0 - if age == 0 { infant_years_lived } else { 0.5 }) * *q;
            }
        }
        values
    }

    /// Whether the last age is one year of age, and not all above it. Unless the file says, the
    /// rates do. Where the stage's open age says otherwise, that stands, with a note.
    fn ends_closed(&self, schedules: &[Vec<f64>], outputs: &mut Outputs) -> bool {
        let last = schedules.first().map_or(0, |schedule| schedule.len() - 1);
        if self.table.open_age().is_some() || last >= HIGHEST_RATE.1 || !lie_on_trend(schedules) {
            return false;
        }
        let is_declared = last == self.open_age;
        outputs.note(if is_declared {
            format!(
                "the rate at the open age, {last}, is like that of the one age {last}, and far too low \
                 for everyone above it; if the table is cut short there, use a higher open age"
            )
        } else {
            format!("the last age, {last}, was taken as closed, and older ages follow its trend; write {last}+ if it is open")
        });
        !is_declared
    }
}

/// Whether the last rate of these `schedules` is, on the whole, what the ages before it lead to.
pub(crate) fn lie_on_trend(schedules: &[Vec<f64>]) -> bool {
    let rises = schedules.iter().filter_map(|schedule| {
        let (&last, before) = schedule.split_last()?;
        let expected = logistic(trend(before)?.at(before.len() as f64));
        (last > 0.0).then(|| ln(last / expected))
    });
    let rises = rises.collect_vec();
    !rises.is_empty() && rises.iter().sum::<f64>() / (rises.len() as f64) < ln(LEAST_RISE_IF_OPEN)
}

/// Kannisto's curve through the last of `closed`: a rising line in the log odds of the rates.
fn trend(closed: &[f64]) -> Option<Line> {
    let first = closed.len().checked_sub(TREND_AGES.0).filter(|&first| first >= TREND_AGES.1)?;
    let usable =
        closed.iter().enumerate().skip(first).filter(|(_, rate)| **rate > 0.0 && **rate < 1.0);
    let points = usable.map(|(age, rate)| (age as f64, ln(rate / (1.0 - rate)))).collect_vec();
    Line::fit(&points).filter(|line| line.slope > 0.0)
}

fn logistic(log_odds: f64) -> f64 {
    1.0 / (1.0 + exp(-log_odds))
}

/// The `closed` rates, carried along their trend to the oldest age.
fn along_trend(mut closed: Vec<f64>) -> Option<Vec<f64>> {
    let older = closed.len()..=AgeGroup::OLDEST;
    match (trend(&closed), closed.last().copied()) {
        (Some(line), _) => closed.extend(older.map(|age| logistic(line.at(age as f64)))),
        // Among centenarians a rate is mostly noise, and a level one does as well.
        (None, Some(last)) if closed.len() >= HIGHEST_RATE.1 && last > 0.0 => {}
        (None, _) => return None,
    }
    Some(closed)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kannisto(ages: usize) -> Vec<f64> {
        (0..ages).map(|age| logistic(-10.5 + 0.1 * age as f64)).collect()
    }

    #[test]
    fn a_logistic_curve_is_carried_on_exactly() {
        let (extended, known) = (along_trend(kannisto(85)).unwrap(), kannisto(151));
        assert!(extended.iter().zip_eq(known).all(|(ours, known)| (ours - known).abs() < 1e-12));
        assert_eq!(along_trend(kannisto(30)), None);
    }

    #[test]
    fn an_open_group_stands_above_the_trend() {
        let whole = LifeTable::from_rates(&kannisto(151), 0.1).unwrap();
        for last in [65, 85, 99] {
            assert!(lie_on_trend(&[kannisto(last + 1)]));
            assert!(!lie_on_trend(&[whole.rates_closed_at(last)]));
        }
    }
}
