//! What the 2014 and 2012 vintages share: one published series, a base that was not published,
//! and mortality that follows life expectancy.

use std::ops::RangeInclusive;

use demography::Sex;
use demography::interpolation::{linear, progress};
use demography::math::exp;
use fitting::minimise;
use itertools::{Itertools, iproduct};
use mortality::{life_expectancy, scale_to_life_expectancy};
use ndarray::{Array4, Axis as Dim, aview1, s};
use serde_json::json;
use stage::axes;
use tables::{Axis, Table};

use crate::Result;
use crate::base::{Base, Margins};
use crate::draft::Draft;
use crate::groups::{self, MORTALITY};
use crate::immigration::{Curves, Evidence, Immigration};
use crate::kid_link::KidLinks;
use crate::kinds::{build, schema};
use crate::mortality::{INFANT_YEARS_LIVED, correct_age_pattern, rates_table};
use crate::published::{AGES, Gap, Series, printed};
use crate::sources::Sources;

const ROUNDS: usize = 12;
/// The year by which Hispanic life expectancy joins that of the first group.
const MERGED_IN: i32 = 2035;

pub(crate) struct Recovery<'a> {
    pub(crate) sources: &'a Sources,
    pub(crate) published: &'a Series,
    pub(crate) years: RangeInclusive<i32>,
    pub(crate) native_shares: &'a Table,
    pub(crate) mortality_year: i32,
}

impl Recovery<'_> {
    /// The first guess at the base: the first projected year, a year younger.
    pub(crate) fn first_base(&self) -> Result<(Margins, Base)> {
        let margins = Margins::of(self.published, *self.years.start()).a_year_younger();
        let base = margins.rake(self.native_shares, self.sources)?;
        Ok((margins, base))
    }

    /// Corrects the base, mortality, immigration and Kid Link in rounds. In each, `own` writes the
    /// vintage's other inputs, having first corrected them if there is a gap to go by.
    pub(crate) fn run(
        &self,
        draft: &mut Draft,
        (mut margins, mut base): (Margins, Base),
        curves: &dyn Curves,
        mut immigration: Immigration,
        mut refit: impl FnMut(&mut Draft, &[f64], Option<Gap<'_>>) -> Result<()>,
    ) -> Result<()> {
        let first = *self.years.start();
        let mut kid_links = KidLinks::seed(self.sources, &base)?;
        let mut mortality = Mortality::observed(
            self.sources,
            self.mortality_year,
            printed(draft.year(), "schedule_life_expectancy", "main")?,
        )?;
        let mut weight = 0.0;
        refit(draft, &immigration.parameters, None)?;
        for round in 0..=ROUNDS {
            if round == ROUNDS {
                // Each cell on its own, so that no person moves to a small one for a far-off digit.
                base.0.mapv_inplace(f64::round);
            }
            draft.set("base_population", base.table())?;
            draft.set_fitted("mortality_groups", groups::mortality(weight), 1)?;
            mortality.write(draft)?;
            immigration.write(draft)?;
            kid_links.write(draft)?;
            if round == ROUNDS {
                break;
            }

            let project = draft.project(&["projection.detail=races"])?;
            let run = build(&project, &[])?;
            let gap = Gap { theirs: self.published, ours: &Series::of(&run, "main")? };
            margins.correct(gap, first);
            base = margins.rake(self.native_shares, self.sources)?;
            immigration.correct(curves, Evidence { main: gap, zero: None });
            kid_links.correct(&run, &[("main", gap)], self.years.clone())?;
            correct_age_pattern(&mut mortality.rates, gap, first..=first + 14);
            weight = crate::mortality::correct_weight(weight, gap, self.years.clone()).min(1.0);
            refit(draft, &immigration.parameters, Some(gap))?;
        }
        Ok(())
    }
}

struct Mortality {
    year: i32,
    /// By one nativity, sex, group and age.
    rates: Array4<f64>,
    /// The paper's life expectancies: sex and group, year, value.
    printed: Vec<(String, i32, f64)>,
}

impl Mortality {
    fn observed(sources: &Sources, year: i32, printed: Vec<(String, i32, f64)>) -> Result<Self> {
        let recode = json!({ "white": "white_api", "api": "white_api", "black": "black_aian", "aian": "black_aian" });
        let table = sources
            .mortality([year - 2, year], &groups::mortality(0.0), recode, "kannisto", 3, AGES - 1)?
            .take("rates")?;
        let rates = table.array(
            "rate",
            [
                &Axis::years([year]),
                &axes::sex(),
                &Axis::words("group", MORTALITY),
                &Axis::ages(0..=AGES - 1),
            ],
        )?;
        Ok(Self { year, rates, printed })
    }

    /// Fits each sex's curve and starting levels to the printed life expectancies, which count
    /// for more than the levels of the rates as they stand, and scales the rates to those levels.
    fn write(&mut self, draft: &mut Draft) -> Result<()> {
        let (mut asymptotes, mut shrinking) = (vec![], vec![]);
        for sex in Sex::ALL {
            let mut rates = self.rates.slice_mut(s![0, sex.index(), .., ..]);
            let levels = rates
                .axis_iter(Dim(0))
                .map(|by_age| life_expectancy(&by_age.to_vec(), INFANT_YEARS_LIVED))
                .collect_vec();
            // The three levels, the asymptote, and the rate in percent.
            let mut fit = [&levels[..], &[100.0, -0.7]].concat();
            minimise(&mut fit, 30, |fit| {
                let tracking = |group: usize, year: i32| {
                    fit[3]
                        - (fit[3] - fit[group]) * exp(fit[4] / 100.0 * f64::from(year - self.year))
                };
                let level = |group: usize, year: i32| match group {
                    2 if year < MERGED_IN => {
                        linear(fit[2], tracking(0, MERGED_IN), progress(year, self.year, MERGED_IN))
                    }
                    _ => tracking(group % 2, year),
                };
                let schedules = iproduct!(&self.printed, 0..MORTALITY.len())
                    .filter(|((name, ..), group)| *name == format!("{sex}_{}", MORTALITY[*group]));
                let printed =
                    schedules.map(|(&(_, year, value), group)| (level(group, year) - value) / 0.03);
                printed
                    .chain(levels.iter().zip(fit).map(|(now, level)| (level - now) / 0.3))
                    .chain([(fit[3] - 100.0) / 10.0])
                    .collect()
            });
            for (mut by_age, &level) in rates.outer_iter_mut().zip(&fit) {
                let scaled = scale_to_life_expectancy(&by_age.to_vec(), level, INFANT_YEARS_LIVED);
                by_age.assign(&aview1(&scaled.ok_or("a level is out of reach")?));
            }
            asymptotes.push(fit[3]);
            shrinking.push(fit[4] / 100.0);
        }
        draft.set(
            "complement",
            Table::grid(
                schema("mortality-by-life-expectancy/complement")?,
                &[&axes::sex()],
                [asymptotes, shrinking],
            ),
        )?;
        draft.set("mortality_rates", rates_table(&self.rates, &MORTALITY)?)
    }
}
