//! Fertility schedules and sex ratios, from the published rates and births.

use std::ops::RangeInclusive;

use demography::interpolation::progress;
use demography::math::Line;
use demography::raking::scale_to;
use itertools::Itertools;
use ndarray::{Array1, Array2, Array3, Axis as Dim};
use sources::FileKind;
use tables::{Axis, Table};

use crate::Result;
use crate::draft::grid;
use crate::groups::{FIVE, FIVE_CODES};
use crate::published::{Gap, Series};

pub(crate) const MOTHERS: RangeInclusive<usize> = 14..=54;

/// The published rates, and how far each year is from the jump-off to convergence.
pub(crate) struct Lines {
    /// By year, group and age.
    rates: Array3<f64>,
    along: Array1<f64>,
}

impl Lines {
    pub(crate) fn of(
        series: &Series,
        groups: usize,
        years: RangeInclusive<i32>,
        jump_off: i32,
        converge_in: i32,
    ) -> Self {
        let shape = (years.clone().count(), groups, MOTHERS.count());
        let rates = Array3::from_shape_fn(shape, |(t, group, age)| {
            series.row(FileKind::A1, &[group as i32 + 1, years.start() + t as i32])[age]
        });
        Self { rates, along: years.map(|year| progress(year, jump_off, converge_in)).collect() }
    }

    /// The jump-off rates, by least squares, when the target follows from them as `target_of` says.
    pub(crate) fn jump_off(&self, target_of: impl Fn(&Array2<f64>) -> Array1<f64>) -> Array2<f64> {
        let (mut jump_off, left) = (self.rates.index_axis(Dim(0), 0).to_owned(), 1.0 - &self.along);
        for _ in 0..50 {
            let target = target_of(&jump_off);
            jump_off = Array2::from_shape_fn(jump_off.dim(), |(group, age)| {
                let departures =
                    &self.rates.slice(ndarray::s![.., group, age]) - &self.along * target[age];
                ((departures * &left).sum() / (&left * &left).sum()).max(0.0)
            });
        }
        jump_off
    }

    /// The jump-off and target rates, when the total and each age's share are lines of their own.
    pub(crate) fn level_and_pattern(&self) -> (Array2<f64>, Array1<f64>) {
        let totals = self.rates.sum_axis(Dim(2));
        let at = |along: f64| {
            let on_line = |value: &dyn Fn(usize) -> f64| {
                Line::fit(&self.along.iter().enumerate().map(|(t, &x)| (x, value(t))).collect_vec())
                    .map_or(f64::NAN, |line| line.at(along).max(0.0))
            };
            let mut rates =
                Array2::from_shape_fn((totals.ncols(), MOTHERS.count()), |(group, age)| {
                    on_line(&|t| self.rates[[t, group, age]] / totals[[t, group]])
                });
            rates
                .outer_iter_mut()
                .enumerate()
                .for_each(|(group, shares)| scale_to(shares, on_line(&|t| totals[[t, group]])));
            rates
        };
        (at(0.0), at(1.0).sum_axis(Dim(0)) / totals.ncols() as f64)
    }
}

pub(crate) fn rates_table(
    groups: &[&str],
    ages: RangeInclusive<usize>,
    rates: &Array2<f64>,
) -> Result<Table> {
    grid(
        "fertility/rates",
        &[&Axis::words("group", groups), &Axis::ages(ages)],
        rates.iter().copied(),
    )
}

/// The five groups' boys per 100 girls over `years`.
pub(crate) fn sex_ratios(series: &Series, years: RangeInclusive<i32>) -> Result<Table> {
    let births = |code, sex| {
        years.clone().map(|year| series.total(FileKind::D2, &[code, sex, year])).sum::<f64>()
    };
    grid(
        "fertility/sex_ratios",
        &[&Axis::words("group", FIVE)],
        FIVE_CODES.map(|code| 100.0 * births(code, 1) / births(code, 2)),
    )
}

/// Theirs over ours in all the births of some `years`.
pub(crate) fn births_ratio(gap: Gap<'_>, years: RangeInclusive<i32>) -> f64 {
    gap.ratio(|series| years.clone().map(|year| series.total(FileKind::D2, &[0, 0, year])).sum())
}

/// Corrects the weight of Asian or NHPI in a combination, given theirs over ours in some total, and
/// about how much that would `fall`, in proportion, as the weight went from 0 to 1.
pub(crate) fn correct_weight(weight: f64, ratio: f64, fall: f64) -> f64 {
    (weight - (ratio - 1.0) / fall).clamp(0.0, 1.0)
}
