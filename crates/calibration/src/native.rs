//! Net migration of natives: a constant outflow, and the inflow from Puerto Rico.

use std::ops::RangeInclusive;

use demography::RaceScheme;
use demography::interpolation::piecewise_linear;
use demography::math::{Line, ratio};
use demography::raking::scale_to;
use fitting::minimise;
use itertools::{Itertools, iproduct};
use ndarray::{Array1, Array2, Array4, Axis as Dim, aview1, s};
use sources::FileKind;
use stage::axes;
use tables::{Axis, Cell, Rows};

use crate::Result;
use crate::base::Base;
use crate::draft::{Draft, grid, sparse};
use crate::kinds::schema;
use crate::published::{FLOW_AGES, Gap, HISPANIC, STRATA, Series, class_of, everyone, stratum_of};

const STREAMS: [&str; 2] = ["native_emigration", "puerto_rico"];

pub(crate) struct Native {
    years: RangeInclusive<i32>,
    /// Puerto Rico's inflow in a few years. The last is known, and so fixes the constant outflow.
    path: Vec<(f64, f64)>,
    outflow: f64,
    /// By stream and race-origin.
    composition: Array2<f64>,
    /// By stream, origin, sex and age to 85+.
    ages: Array4<f64>,
}

impl Native {
    /// Streams that are like the base's young natives; Puerto Rico's are its Hispanic ones.
    pub(crate) fn seed(
        base: &Base,
        years: RangeInclusive<i32>,
        outflow: f64,
        path: &[(i32, f64)],
    ) -> Self {
        let natives = base.by_race_origin(0, 0..45);
        let mut composition = Array2::from_shape_fn((2, natives.len()), |(stream, who)| {
            if stream == 0 || who % 2 == 1 { natives[who] } else { 0.0 }
        });
        composition.outer_iter_mut().for_each(|shares| scale_to(shares, 1.0));
        let ages = Array4::from_elem((2, 2, 2, FLOW_AGES), 0.5 / FLOW_AGES as f64);
        Self {
            years,
            path: path.iter().map(|&(year, people)| (year.into(), people)).collect(),
            outflow,
            composition,
            ages,
        }
    }

    pub(crate) fn write(&self, draft: &mut Draft) -> Result<()> {
        let mut streams = Rows::new(schema("native-migration/streams")?);
        streams.push([
            (*self.years.start()).into(),
            Cell::text(STREAMS[0]),
            (-self.outflow).round().into(),
        ]);
        self.path.iter().for_each(|&(year, people)| {
            streams.push([(year as i32).into(), Cell::text(STREAMS[1]), people.round().into()])
        });
        draft.set("native_streams", streams.finish())?;
        let (stream, origin) = (Axis::words("stream", STREAMS), axes::origin());
        let shares = self.composition.iter().map(|&share| if share < 1e-6 { 0.0 } else { share });
        draft.set_fitted(
            "native_composition",
            sparse(grid(
                "native-migration/composition",
                &[&stream, &axes::race(RaceScheme::ThirtyOne), &origin],
                shares,
            )?),
            STRATA.len(),
        )?;
        let ages = grid(
            "native-migration/ages",
            &[&stream, &origin, &axes::sex(), &Axis::ages(0..=FLOW_AGES - 1)],
            self.ages.iter().copied(),
        )?;
        draft.set(
            "native_ages",
            ages.filter(|row| row.text("stream") == STREAMS[0] || row.text("origin") == "hispanic"),
        )
    }

    /// The current estimates' net migration of one origin, by year, sex and age.
    fn current(&self, origin: usize) -> ndarray::Array3<f64> {
        let shares = self.composition.slice(s![.., origin..;2]).sum_axis(Dim(1));
        ndarray::Array3::from_shape_fn(
            (self.years.clone().count(), 2, FLOW_AGES),
            |(t, sex, age)| {
                let totals = [
                    -self.outflow,
                    piecewise_linear(&self.path, f64::from(*self.years.start()) + t as f64),
                ];
                (0..2)
                    .map(|stream| {
                        totals[stream] * shares[stream] * self.ages[[stream, origin, sex, age]]
                    })
                    .sum()
            },
        )
    }

    /// Theirs less ours in natives' net migration: the gap in everyone's, less that in the
    /// foreign born's, which is how the gap in their cohorts grows. The open age is left as 0.
    fn gap(gap: Gap<'_>, code: i32, sex: usize, year: i32) -> Array1<f64> {
        let sex = sex as i32 + 1;
        let foreign_born =
            |year| gap.of(|series: &Series| series.row(FileKind::D5, &[2, code, sex, year]));
        let (before, after) = (foreign_born(year - 1), foreign_born(year));
        let (deaths, people) = (
            gap.ours.row(FileKind::D3, &[code, sex, year]),
            gap.ours.row(FileKind::D5, &[1, code, sex, year]),
        );
        let all = gap.of(|series| series.row(FileKind::D4, &[code, sex, year]));
        let carried = |age: usize| {
            age.checked_sub(1).map_or(0.0, |younger| {
                before[younger] * (1.0 - ratio(deaths[age], people[age] + deaths[age]))
            })
        };
        (0..FLOW_AGES)
            .map(
                |age| {
                    if age + 1 == FLOW_AGES { 0.0 } else { all[age] - (after[age] - carried(age)) }
                },
            )
            .collect()
    }

    /// `first_year` is the first whose year before is published.
    pub(crate) fn correct(&mut self, gap: Gap<'_>, first_year: i32, unknown: Unknown) {
        let (years, skipped) =
            (first_year..=*self.years.end(), (first_year - self.years.start()) as usize);
        let [others, hispanics] = [0, 1].map(|origin| {
            let mut implied = self.current(origin).slice_move(s![skipped.., .., ..]);
            for ((t, year), sex) in iproduct!(years.clone().enumerate(), 0..2) {
                let mut by_age = implied.slice_mut(s![t, sex, ..]);
                by_age += &Self::gap(gap, HISPANIC - 1 + origin as i32, sex, year);
                // About four times those aged 84 are older.
                by_age[FLOW_AGES - 1] = 4.0 * by_age[FLOW_AGES - 2];
            }
            implied
        });
        let times = years.clone().map(f64::from).collect_vec();
        if unknown == Unknown::ProfilesAndTotals {
            self.fit_path(&times, &hispanics.sum_axis(Dim(2)).sum_axis(Dim(1)));
        }

        // At each sex and age, Hispanics' net migration is a line in Puerto Rico's inflow.
        let mut counts = Array4::zeros(self.ages.dim());
        for (sex, age) in iproduct!(0..2, 0..FLOW_AGES) {
            let points = times
                .iter()
                .zip(hispanics.slice(s![.., sex, age]))
                .map(|(&year, &net)| (piecewise_linear(&self.path, year), net))
                .collect_vec();
            let mean = |part: fn(&(f64, f64)) -> f64| {
                points.iter().map(part).sum::<f64>() / points.len() as f64
            };
            let line = Line::fit(&points).filter(|line| line.intercept < 0.0 && line.slope > 0.0);
            let (inflow, net) = (mean(|point| point.0), mean(|point| point.1));
            let line =
                line.unwrap_or(Line { intercept: net.min(0.0), slope: net.max(0.0) / inflow });
            counts[[0, 0, sex, age]] =
                (-others.slice(s![.., sex, age]).sum() / times.len() as f64).max(0.0);
            (counts[[0, 1, sex, age]], counts[[1, 0, sex, age]], counts[[1, 1, sex, age]]) =
                (-line.intercept, line.slope, line.slope);
        }
        let by_origin = counts.index_axis(Dim(0), 0).sum_axis(Dim(2)).sum_axis(Dim(1));
        let mut outflows = self.composition.row(0).to_owned() * self.outflow;
        // The smaller races' flows are not published by origin, and are put down to non-Hispanics.
        for stratum in (0..STRATA.len()).filter(|&stratum| stratum != 1) {
            let more = -iproduct!(years.clone(), 0..2)
                .map(|(year, sex)| Self::gap(gap, STRATA[stratum], sex, year).sum())
                .sum::<f64>()
                / times.len() as f64;
            let members = (0..everyone().len())
                .step_by(2)
                .filter(|&who| stratum_of(class_of(who)) == stratum)
                .collect_vec();
            let now: f64 = members.iter().map(|&who| outflows[who]).sum();
            members.iter().for_each(|&who| outflows[who] *= (1.0 + more / now).max(0.1));
        }
        (0..2).for_each(|origin| scale_to(outflows.slice_mut(s![origin..;2]), by_origin[origin]));
        self.composition.row_mut(0).assign(&(&outflows / by_origin.sum()));
        if unknown == Unknown::ProfilesAndTotals {
            self.outflow = by_origin.sum();
        }
        iproduct!(0..2, 0..2).for_each(|(stream, origin)| {
            scale_to(counts.slice_mut(s![stream, origin, .., ..]), 1.0)
        });
        self.ages = counts;
    }

    /// Fits every point but the last, and the constant outflow beside it, to Hispanics' totals.
    fn fit_path(&mut self, years: &[f64], totals: &Array1<f64>) {
        const UNIT: f64 = 1e4;
        let free = self.path.len() - 1;
        let path_of = |values: &[f64]| {
            self.path
                .iter()
                .enumerate()
                .map(|(i, &(year, known))| (year, if i < free { UNIT * values[i] } else { known }))
                .collect_vec()
        };
        let mut values = vec![0.0; free + 1];
        minimise(&mut values, 5, |values| {
            let path = path_of(values);
            (aview1(years).mapv(|year| piecewise_linear(&path, year) + UNIT * values[free])
                - totals)
                .to_vec()
        });
        self.path = path_of(&values);
    }
}

/// What the published files are to determine about natives' migration.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unknown {
    Profiles,
    ProfilesAndTotals,
}
