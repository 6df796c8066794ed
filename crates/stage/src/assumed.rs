//! What an analyst may change in any schedules of rates, and in what order.

use std::ops::RangeInclusive;

use itertools::{Itertools, iproduct};
use ndarray::{Array, ArrayView1, ArrayViewMut1, Axis as Dim, RemoveAxis, s};
use tables::{Axis, Result, Table};

use crate::params::{Checked, within};
use crate::{Changes, Measure, hold_from};

/// The `assume` of a stage that projects fertility or mortality.
pub struct Assumed<'a> {
    /// Later years have this year's rates.
    pub constant_from: Option<i32>,
    /// What sums up a schedule, such as its life expectancy.
    pub measure: &'a Measure,
    /// The values that it is to have.
    pub levels: &'a Changes,
    /// Multipliers, which come last.
    pub factors: &'a Changes,
}

/// One year of one schedule, whose level an analyst may have set.
pub struct Schedule<'a> {
    /// Its year.
    pub year: i32,
    /// Its position on each of the other axes.
    pub cell: &'a [usize],
    /// Its rates by age.
    pub rates: ArrayViewMut1<'a, f64>,
}

impl Assumed<'_> {
    /// Refuses what makes no sense in these `years`.
    pub fn check(&self, years: RangeInclusive<i32>) -> Checked {
        self.constant_from
            .map_or(Ok(()), |year| within("assume.constant_from", year, years.clone()))?;
        self.levels.check(self.measure, years.clone())?;
        self.factors.check(&Measure::FACTOR, years)
    }

    /// Makes these changes, and those in the `file`, to `rates` by year, the `axes` and age.
    /// `level_of` measures the rates at a position on the axes, and `set_level` brings them to a level.
    pub fn apply<D: RemoveAxis>(
        &self,
        rates: &mut Array<f64, D>,
        (years, axes, ages): (RangeInclusive<i32>, &[&Axis], RangeInclusive<usize>),
        file: Option<&Table>,
        level_of: impl Fn(&[usize], ArrayView1<'_, f64>) -> f64,
        mut set_level: impl FnMut(Schedule<'_>, f64) -> Result<()>,
    ) -> Result<()> {
        if let Some(year) = self.constant_from {
            hold_from(rates, (year - years.start()) as usize);
        }
        let matched = |changes: &Changes, measure| {
            changes.matched(measure, file, years.clone(), axes, ages.clone())
        };
        for change in matched(self.levels, self.measure)? {
            for cell in &change.cells {
                let baselines = (0..years.clone().count())
                    .map(|t| level_of(cell, by_age(rates, t, cell).view()))
                    .collect_vec();
                for (t, year) in years.clone().enumerate() {
                    let baseline = |year: i32| baselines[(year - years.start()).max(0) as usize];
                    if let Some(level) = change.path.in_year(year, baseline) {
                        set_level(
                            Schedule { year, cell, rates: by_age(rates, t, cell) },
                            level.max(0.0),
                        )?;
                    }
                }
            }
        }
        for change in matched(self.factors, &Measure::FACTOR)? {
            for ((t, year), cell) in iproduct!(years.clone().enumerate(), &change.cells) {
                let mut chosen = by_age(rates, t, cell).slice_move(s![change.ages.clone()]);
                chosen *= change.path.factor(year);
            }
        }
        Ok(())
    }
}

fn by_age<'a, D: RemoveAxis>(
    rates: &'a mut Array<f64, D>,
    year: usize,
    cell: &[usize],
) -> ArrayViewMut1<'a, f64> {
    let of_year = rates.index_axis_mut(Dim(0), year).into_dyn();
    let of_cell = cell.iter().fold(of_year, |rates, &at| rates.index_axis_move(Dim(0), at));
    of_cell.into_dimensionality().expect("a cell has a position on every axis but year and age")
}
