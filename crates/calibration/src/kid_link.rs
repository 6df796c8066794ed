//! The Kid Link tables, tilted for all years alike until the projected births divide by race and
//! origin as the published ones do.

use std::ops::RangeInclusive;

use births_race_assignment::tilting::{self, Survey};
use demography::Race;
use itertools::{Itertools, iproduct};
use review::Run;
use sources::FileKind;

use crate::Result;
use crate::base::Base;
use crate::draft::Draft;
use crate::published::{CLASSES, Gap};
use crate::sources::Sources;

const ALONE: usize = Race::ALONE.len();

pub(crate) struct KidLinks(tilting::KidLinks);

impl KidLinks {
    pub(crate) fn seed(sources: &Sources, base: &Base) -> Result<Self> {
        let Sources { families, parent_ages, population, couples, .. } = sources;
        Ok(Self(tilting::KidLinks::seed(
            Survey { families, parent_ages, population },
            couples,
            base,
        )?))
    }

    pub(crate) fn write(&self, draft: &mut Draft) -> Result<()> {
        let [links, fatherhood, father_ages] = self.0.tables();
        draft.set_fitted("kid_links", links, 4 * CLASSES + 2 * ALONE)?;
        draft.set_fitted("fatherhood", fatherhood, 2 * CLASSES)?;
        draft.set("father_ages", father_ages)
    }

    /// `run` must keep every race. Each of `series` is compared in every fourth of `years`, and the last.
    pub(crate) fn correct(
        &mut self,
        run: &Run<'_>,
        series: &[(&str, Gap<'_>)],
        years: RangeInclusive<i32>,
    ) -> Result<()> {
        let mut observations = vec![];
        for &(name, gap) in series {
            let (mothers, population) =
                (run.results(name, "births_by_mother")?, run.results(name, "population")?);
            for year in years.clone().step_by(4).chain([*years.end()]).dedup() {
                let population = population.filter(|row| row.integer("year") == year);
                observations.push(self.0.observe(
                    [&mothers, &population],
                    year,
                    ratios(gap, year),
                )?);
            }
        }
        self.0.correct(observations);
        Ok(())
    }
}

/// What each measure of one year's births should be multiplied by.
fn ratios(gap: Gap<'_>, year: i32) -> Vec<f64> {
    // Infants show the classes and combinations that births are not published by.
    let infants = iproduct!(1..=6 + ALONE as i32, 1..=2).map(|(race, origin)| {
        gap.ratio(|files| {
            files.row(FileKind::D1, &[0, origin, race, year])[0]
                / files.row(FileKind::D1, &[0, 0, 0, year])[0]
        })
    });
    let born = (1..=8).map(|code| {
        gap.ratio(|files| {
            files.total(FileKind::D2, &[code, 0, year]) / files.total(FileKind::D2, &[0, 0, year])
        })
    });
    infants.chain(born).collect()
}
