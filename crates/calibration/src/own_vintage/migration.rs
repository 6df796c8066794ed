//! Immigrants: how many in the first years, and of what races.

use demography::RaceScheme;
use demography::raking::scale_to;
use itertools::izip;
use ndarray::{Array2, Axis as Dim, s};
use review::Run;
use stage::axes;
use tables::raw::BASELINE;
use tables::{Axis, Rows, Table};

use super::base::Expected;
use super::files::Files;
use crate::base::Base;
use crate::draft::{grid, sparse};
use crate::kinds::schema;
use crate::published::{CLASSES, class_of};
use crate::sources::Sources;
use crate::{Result, trustees};

/// The years after the base in which net migration is the Trustees', and in which it is the method's again.
const FOLLOWED: i32 = 5;
const REJOINED: i32 = 10;
/// Most immigrants are younger than this.
const YOUNG: usize = 45;

/// The immigrants who give the Trustees' net migration.
///
/// A target for net migration would say the same more directly, but it would undo `scale`, and
/// with it the high, low and zero series and most of what an analyst may try.
pub(super) struct Path {
    base_year: i32,
    wanted: Vec<f64>,
    immigrants: Vec<f64>,
}

impl Path {
    pub(super) fn seed(files: &Files<'_>) -> Result<Self> {
        let net = trustees::people(files.data, files.year + 1, "V.A2", "Total net change")?;
        let of = |year| net.get(&year).ok_or(format!("the Trustees' table V.A2 lacks {year}"));
        // A year to June has half of each of two calendar years.
        let wanted = (files.year + 1..=files.year + FOLLOWED)
            .map(|year| Ok(of(year - 1)?.midpoint(*of(year)?)))
            .collect::<Result<Vec<_>>>()?;
        Ok(Self { base_year: files.year, immigrants: vec![1e6; wanted.len()], wanted })
    }

    pub(super) fn last_year(&self) -> i32 {
        self.base_year + REJOINED
    }

    pub(super) fn table(&self) -> Result<Table> {
        let mut rows = Rows::without(schema("immigration/assumptions")?, &["region", "factor"]);
        let points = (self.base_year + 1..).zip(self.immigrants.iter().copied());
        for (year, immigrants) in points.chain([(self.last_year(), BASELINE)]) {
            rows.push([year.into(), immigrants.into()]);
        }
        Ok(rows.finish())
    }

    pub(super) fn correct(&mut self, run: &Run<'_>) -> Result<()> {
        let totals = run.results("main", "totals")?;
        for (row, immigrants, wanted) in izip!(totals.rows(), &mut self.immigrants, &self.wanted) {
            let outflow = row.number("emigrants") - row.number("native_net_migration");
            *immigrants = (wanted + outflow).max(0.0);
        }
        Ok(())
    }
}

/// The regions of 2023, in the races of the `base`. A race weighs as much more in a region as it
/// does among the young foreign born than was `expected`. Each region keeps its Hispanic share.
pub(super) fn composition(expected: &Expected, base: &Base) -> Result<Table> {
    let earlier = Sources::shipped("2023/immigrant_composition.csv", "immigration/composition")?;
    let by: [&Axis; 3] =
        [&axes::labels(&earlier, "region"), &axes::race(RaceScheme::ThirtyOne), &axes::origin()];
    let mut shares = earlier.sparse("share", by)?;

    let before = expected.people.slice(s![.., .., .., .., ..YOUNG]);
    let before = before.sum_axis(Dim(4)).sum_axis(Dim(3)).sum_axis(Dim(2));
    let mut by_class = Array2::<f64>::zeros((CLASSES, 2));
    for (who, (before, now)) in izip!(before, base.by_race_origin(1, 0..YOUNG)).enumerate() {
        by_class[[class_of(who), 0]] += before;
        by_class[[class_of(who), 1]] += now;
    }
    for mut region in shares.outer_iter_mut() {
        for (origin, mut races) in region.columns_mut().into_iter().enumerate() {
            let total = races.sum();
            for (race, share) in races.iter_mut().enumerate() {
                let class = by_class.row(class_of(2 * race + origin));
                *share *= class[1] / class[0];
            }
            scale_to(races, total);
        }
    }
    Ok(sparse(grid("immigration/composition", &by, shares)?))
}
