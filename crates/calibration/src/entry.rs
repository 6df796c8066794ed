//! The base population's years since entry: a seed from ACS records, tilted until the
//! zero-immigration series loses as many emigrants in its first ten years as was published.

use demography::interpolation::piecewise_linear;
use demography::math::exp;
use demography::raking::scale_to;
use demography::{AgeGroup, Arrival, RaceScheme, SETTLED_YEARS};
use denominators::fitting::{age_groups, shares_table};
use fitting::minimise;
use itertools::{Itertools, iproduct};
use ndarray::{Array3, Array4, Array5, Axis as Dim, s};
use sources::FileKind;
use stage::axes;
use tables::{Axis, Table};

use crate::Result;
use crate::base::Base;
use crate::published::{AGES, CLASSES, FLOW_AGES, Gap, STRATA, class_of, stratum_of};
use crate::sources::Sources;

const DURATIONS: usize = SETTLED_YEARS + 1;
/// The ages at which recency has a tilt of its own, with straight lines between.
const KNOTS: [f64; 8] = [5.0, 15.0, 25.0, 35.0, 45.0, 57.0, 70.0, 85.0];
/// The years since entry that have a tilt of their own. Those of the last recent year are settled
/// by the first emigration, so the files cannot tell them apart, and they share the tilt before.
const YEARS: usize = SETTLED_YEARS - 1;
/// How much the tilts of three years running may bend.
const BEND: f64 = 0.2;
/// Each origin and sex has a tilt for each of those years and each knot.
const PER_ORIGIN_AND_SEX: usize = YEARS + KNOTS.len();
/// Each race has a tilt, and its slopes with age and with the years since entry.
pub(crate) const TILTS: usize = 4 * PER_ORIGIN_AND_SEX + 3 * 6;

pub(crate) struct Entry {
    groups: Vec<AgeGroup>,
    /// By origin, age group and years since entry.
    seed: Array3<f64>,
    tilts: Vec<f64>,
}

impl Entry {
    pub(crate) fn seed(sources: &Sources) -> Result<Self> {
        let groups = age_groups();
        let by = [
            &axes::race(RaceScheme::ThirtyOne),
            &axes::origin(),
            &axes::sex(),
            &Axis::ages(0..=AGES - 1),
            &axes::years_since_entry(),
        ];
        // The mean over races, most of which are too thin to have any shares but their origin's.
        let shares = sources.entry_shares.array("share", by)?.sum_axis(Dim(2)).sum_axis(Dim(0));
        let seed = Array3::from_shape_fn((2, groups.len(), DURATIONS), |(origin, group, years)| {
            let near =
                groups[group].first().saturating_sub(3)..(groups[group].first() + 8).min(AGES);
            let smoothed = if years == SETTLED_YEARS {
                years..DURATIONS
            } else {
                years.saturating_sub(1)..(years + 2).min(SETTLED_YEARS)
            };
            let possible = years <= groups[group].last().unwrap_or(AGES);
            if possible {
                shares.slice(s![origin, near, smoothed]).mean().unwrap_or_default() + 0.1
            } else {
                0.0
            }
        });
        Ok(Self { groups, seed, tilts: vec![0.0; TILTS] })
    }

    /// By class, sex, age group and years since entry.
    fn shares(&self, tilts: &[f64]) -> Array4<f64> {
        let mut shares = Array4::zeros((CLASSES, 2, self.groups.len(), DURATIONS));
        for (class, sex, (g, group)) in iproduct!(0..CLASSES, 0..2, self.groups.iter().enumerate())
        {
            let (by_year, by_age) =
                tilts[(2 * (class % 2) + sex) * PER_ORIGIN_AND_SEX..].split_at(YEARS);
            let (by_race, age) =
                (&tilts[4 * PER_ORIGIN_AND_SEX + 3 * (class / 2)..], group.first() as f64 + 2.0);
            let recency =
                piecewise_linear(&KNOTS.into_iter().zip(by_age.iter().copied()).collect_vec(), age)
                    + by_race[0]
                    + by_race[1] * (age - 40.0) / 40.0;
            let mut of_cell = shares.slice_mut(s![class, sex, g, ..]);
            of_cell.assign(&self.seed.slice(s![class % 2, g, ..]));
            for (years, share) in of_cell.iter_mut().take(SETTLED_YEARS).enumerate() {
                let years = years.min(YEARS - 1);
                *share *= exp(by_year[years] + recency + by_race[2] * (years as f64 / 4.0 - 1.0));
            }
            scale_to(of_cell, 1.0);
        }
        shares
    }

    pub(crate) fn table(&self) -> Table {
        shares_table(self.shares(&self.tilts))
    }

    /// `rates` is the emigration stage's table; `zero` the series without immigration.
    pub(crate) fn correct(
        &mut self,
        base: &Base,
        base_year: i32,
        rates: &Table,
        zero: Gap<'_>,
    ) -> Result<()> {
        let leavers = self.leavers(base, rates)?;
        let emigrants = |tilts: &[f64]| {
            let mut sums =
                Array4::<f64>::zeros((STRATA.len(), 2, SETTLED_YEARS, self.groups.len()));
            for ((class, sex, group, years), share) in self.shares(tilts).indexed_iter() {
                sums.slice_mut(s![stratum_of(class), sex, .., group])
                    .scaled_add(*share, &leavers.slice(s![class, sex, group, years, ..]));
            }
            sums
        };
        let mut implied = emigrants(&self.tilts);
        for (stratum, sex, step) in iproduct!(0..STRATA.len(), 0..2, 0..SETTLED_YEARS) {
            let gaps = zero.of(|series| {
                series.stratum(FileKind::D4, stratum, sex, base_year + 1 + step as i32)
            });
            for (age, gap) in gaps.iter().enumerate().take(FLOW_AGES - 1).skip(step + 1) {
                implied[[
                    stratum,
                    sex,
                    step,
                    self.groups.partition_point(|group| group.first() < age - step) - 1,
                ]] -= gap;
            }
        }
        let mut tilts = self.tilts.clone();
        minimise(&mut tilts, 6, |tilts| {
            let gaps = emigrants(tilts) - &implied;
            // Small gaps at every age would otherwise add up unseen.
            let totals = gaps.sum_axis(Dim(3)).sum_axis(Dim(1)) / 200.0;
            let errors = (gaps / implied.mapv(|emigrants| emigrants.abs().sqrt() + 5.0))
                .into_iter()
                .chain(totals);
            let by_year =
                tilts.chunks_exact(PER_ORIGIN_AND_SEX).flat_map(|cells| cells[..YEARS].windows(3));
            let bends = by_year.map(|window| (window[0] - 2.0 * window[1] + window[2]) / BEND);
            errors.chain(tilts.iter().map(|tilt| 3.0 * tilt)).chain(bends).collect()
        });
        self.tilts = tilts;
        Ok(())
    }

    /// The emigrants of each later year, were all of a class, sex and age group to have entered
    /// so many years ago. Deaths are left out, as each correction makes up for what this misses.
    fn leavers(&self, base: &Base, rates: &Table) -> Result<Array5<f64>> {
        let rates = rates.array(
            "rate",
            [&axes::origin(), &axes::sex(), &axes::arrival(), &axes::ages_of(rates)],
        )?;
        let mut leavers = Array5::zeros((CLASSES, 2, self.groups.len(), DURATIONS, SETTLED_YEARS));
        for ((race, origin, sex, age), &people) in base.0.index_axis(Dim(3), 1).indexed_iter() {
            let group = self.groups.partition_point(|group| group.first() <= age) - 1;
            for years in 0..DURATIONS {
                let mut left = people;
                for step in (0..SETTLED_YEARS).take_while(|step| age + step + 2 < FLOW_AGES) {
                    let leaving = left
                        * rates[[
                            origin,
                            sex,
                            Arrival::after(years + step + 1).index(),
                            (age + step + 1).min(rates.dim().3 - 1),
                        ]];
                    leavers[[class_of(2 * race + origin), sex, group, years, step]] += leaving;
                    left -= leaving;
                }
            }
        }
        Ok(leavers)
    }
}
