//! Regional immigration: each region's curve, and its constant profile from a smoothed ACS seed.

use std::ops::RangeInclusive;

use demography::math::{exp, ln, ratio};
use demography::raking::scale_to;
use demography::{Race, RaceScheme};
use denominators::fitting::rake_combinations;
use fitting::{held, minimise};
use itertools::{Itertools, iproduct, izip};
use ndarray::{Array1, Array2, Array3, Array4, Axis as Dim, aview1, s};
use serde_json::json;
use sources::FileKind;
use stage::axes;
use tables::{Axis, Table};

use crate::Result;
use crate::base::Base;
use crate::draft::{Draft, grid, sparse};
use crate::kinds::apply;
use crate::published::{
    AGES, CLASSES, FLOW_AGES, Gap, HISPANIC, STRATA, Series, class_of, everyone, stratum_of,
};
use crate::sources::{SURVEY_YEAR, Sources};

const ALONE: usize = Race::ALONE.len();
/// About how far, in logs, one region's share may be tilted from the survey's.
const SLACK: f64 = 0.5;
/// Non-Hispanic Whites, Blacks and Asians, whose numbers are set by those of their regions.
const LARGE: [usize; 3] = [0, 2, 6];

/// How a vintage's method makes regional totals from a few parameters.
pub(crate) trait Curves: Sync {
    /// Immigrants by projected year and region.
    fn totals(&self, parameters: &[f64]) -> Array2<f64>;

    /// How far the parameters are from what the paper says, in standard errors.
    fn departures(&self, parameters: &[f64]) -> Vec<f64>;
}

/// What the published files show of immigration, given the current estimates.
#[derive(Clone, Copy)]
pub(crate) struct Evidence<'a> {
    pub(crate) main: Gap<'a>,
    /// Where there is a series without immigration, the difference from it leaves out all else.
    pub(crate) zero: Option<Gap<'a>>,
}

impl Evidence<'_> {
    fn gap(self, row: impl Fn(&Series) -> Vec<f64>) -> Array1<f64> {
        let main = Array1::from(self.main.of(&row));
        self.zero.map_or(main.clone(), |zero| main - Array1::from(zero.of(&row)))
    }
}

pub(crate) struct Immigration {
    pub(crate) region: Axis,
    pub(crate) parameters: Vec<f64>,
    years: RangeInclusive<i32>,
    /// How many of the years have race and origin published.
    detailed: usize,
    /// Each region's share in each class, in the survey.
    seed: Array2<f64>,
    /// Towards each smaller class within its origin, for all regions alike, as the survey's states are not
    /// the nation. Then for each region: towards each class, and towards Hispanics.
    tilts: Vec<f64>,
    /// How each origin's immigrants of two or more races divide among the combinations.
    combinations: Array2<f64>,
    /// By region, origin, sex and age to 85+.
    ages: Array4<f64>,
}

/// Counts by age, smoothed with a bell curve of this many years' standard deviation.
fn smoothed(counts: &[f64], width: f64) -> Vec<f64> {
    let weight = |a: usize, b: usize| exp(-0.5 * ((a as f64 - b as f64) / width).powi(2));
    let at = |age| {
        counts.iter().enumerate().map(|(other, count)| count * weight(age, other)).sum::<f64>()
            / (0..counts.len()).map(|other| weight(age, other)).sum::<f64>()
    };
    (0..counts.len()).map(at).collect()
}

impl Immigration {
    pub(crate) fn seed(
        sources: &Sources,
        countries: &Table,
        base: &Base,
        years: RangeInclusive<i32>,
        detail_through: i32,
        parameters: Vec<f64>,
    ) -> Result<Self> {
        let params = json!({ "years": [SURVEY_YEAR, SURVEY_YEAR], "entered_within": 10, "open_age": FLOW_AGES - 1 });
        let mut surveyed = apply(
            "immigrant-profiles",
            params,
            &[("arrivals", &sources.arrivals), ("countries", countries)],
        )?;
        let (composition, ages) = (surveyed.take("composition")?, surveyed.take("ages")?);
        let (region, race) =
            (axes::labels(&composition, "region"), axes::race(RaceScheme::ThirtyOne));
        let (profiles, _) =
            stage::profiles::multiply(&composition, &ages, &region, RaceScheme::ThirtyOne)?;

        let mut by_class = Array2::from_elem((region.len(), CLASSES), 3e-4);
        for (r, of_race, origin) in iproduct!(0..region.len(), 0..race.len(), 0..2) {
            by_class[[r, class_of(2 * of_race + origin)]] +=
                profiles.slice(s![r, of_race, origin, .., ..]).sum();
        }
        // The survey is too thin to tell regions' ages apart, so all start from the one profile.
        let pooled = profiles.sum_axis(Dim(0)).sum_axis(Dim(0)).sum_axis(Dim(0)).sum_axis(Dim(0));
        let mut by_age =
            smoothed(&pooled.iter().copied().pad_using(FLOW_AGES, |_| 0.0).collect_vec(), 3.0);
        scale_to(&mut by_age, 0.5);
        let foreign_born = base.by_race_origin(1, 0..50);
        let mut combinations =
            Array2::from_shape_fn((2, race.len() - ALONE), |(origin, combination)| {
                foreign_born[2 * (ALONE + combination) + origin] + 1.0
            });
        combinations.outer_iter_mut().for_each(|shares| scale_to(shares, 1.0));
        Ok(Self {
            ages: Array4::from_shape_fn((region.len(), 2, 2, FLOW_AGES), |(.., age)| by_age[age]),
            seed: by_class,
            tilts: vec![0.0; CLASSES + region.len() * (CLASSES + 1)],
            detailed: (*years.start()..=detail_through).count(),
            region,
            parameters,
            years,
            combinations,
        })
    }

    /// Each region's shares by class.
    fn composition(&self, tilts: &[f64]) -> Array2<f64> {
        let (common, by_region) = tilts.split_at(CLASSES);
        let common =
            (0..CLASSES).map(|class| if LARGE.contains(&class) { 0.0 } else { common[class] });
        let mut shares = self.seed.clone();
        for (mut shares, of_region) in izip!(shares.outer_iter_mut(), by_region.chunks(CLASSES + 1))
        {
            let by_origin = [0, 1].map(|origin| shares.slice(s![origin..;2]).sum());
            izip!(&mut shares, common.clone(), of_region)
                .for_each(|(share, common, &regional)| *share *= exp(common + regional));
            scale_to(shares.slice_mut(s![..;2]), by_origin[0]);
            scale_to(shares.slice_mut(s![1..;2]), by_origin[1] * exp(of_region[CLASSES]));
            scale_to(shares, 1.0);
        }
        shares
    }

    pub(crate) fn write(&self, draft: &mut Draft) -> Result<()> {
        let (by_class, origin) = (self.composition(&self.tilts), axes::origin());
        let shares = iproduct!(0..self.region.len(), 0..everyone().len()).map(|(r, who)| {
            let within = (who / 2)
                .checked_sub(ALONE)
                .map_or(1.0, |combination| self.combinations[[who % 2, combination]]);
            Some(by_class[[r, class_of(who)]] * within)
                .filter(|&share| share >= 1e-7)
                .unwrap_or_default()
        });
        let composition = grid(
            "immigration/composition",
            &[&self.region, &axes::race(RaceScheme::ThirtyOne), &origin],
            shares,
        )?;
        draft.set_fitted(
            "immigrant_composition",
            sparse(composition),
            self.tilts.len() + 2 * ALONE,
        )?;

        // Within 85+, each age has four fifths of the one before.
        let mut oldest = (0..=AGES - FLOW_AGES).map(|step| 0.8_f64.powi(step as i32)).collect_vec();
        scale_to(&mut oldest, 1.0);
        let single = self.ages.rows().into_iter().flat_map(|ages| {
            let open = ages[FLOW_AGES - 1];
            ages.into_iter()
                .take(FLOW_AGES - 1)
                .copied()
                .chain(oldest.iter().map(move |share| share * open))
        });
        let ages = grid(
            "immigration/ages",
            &[&self.region, &origin, &axes::sex(), &Axis::ages(0..=AGES - 1)],
            single,
        )?;
        draft.set_fitted("immigrant_ages", ages, self.ages.len())
    }

    /// Each region's immigrants in each stratum and origin, per immigrant of the region.
    fn reach(&self, tilts: &[f64]) -> Array3<f64> {
        let mut reach = Array3::zeros((STRATA.len(), self.region.len(), 2));
        self.composition(tilts)
            .indexed_iter()
            .for_each(|((r, class), share)| reach[[stratum_of(class), r, class % 2]] += share);
        reach
    }

    /// The weight of each region and origin in every published cell's group: the strata in each
    /// detailed year, then everyone in each later year.
    fn weights(&self, totals: &Array2<f64>, tilts: &[f64]) -> Vec<Array2<f64>> {
        let reach = self.reach(tilts);
        let groups = |t: usize| {
            if t < self.detailed {
                reach.outer_iter().map(|of_group| of_group.to_owned()).collect()
            } else {
                vec![reach.sum_axis(Dim(0))]
            }
        };
        totals
            .outer_iter()
            .enumerate()
            .flat_map(|(t, totals)| {
                groups(t).into_iter().map(move |shares| shares * totals.insert_axis(Dim(1)))
            })
            .collect()
    }

    /// One group's immigrants by sex and age.
    fn expected(&self, weights: &Array2<f64>) -> Array2<f64> {
        let mut sum = Array2::zeros((2, FLOW_AGES));
        weights.indexed_iter().for_each(|((r, origin), &weight)| {
            sum.scaled_add(weight, &self.ages.slice(s![r, origin, .., ..]))
        });
        sum
    }

    pub(crate) fn correct(&mut self, curves: &dyn Curves, evidence: Evidence<'_>) {
        // Net migration moves by a little less than immigration does, so this approaches from one side.
        let weights = self.weights(&curves.totals(&self.parameters), &self.tilts);
        let keys = self.years.clone().enumerate().flat_map(|(t, year)| {
            let strata =
                if t < self.detailed { (0..STRATA.len()).map(Some).collect() } else { vec![None] };
            strata.into_iter().map(move |stratum| (year, stratum))
        });
        let implied = izip!(keys, &weights).map(|((year, stratum), weights)| {
            let mut implied = self.expected(weights);
            for (sex, mut of_sex) in implied.outer_iter_mut().enumerate() {
                of_sex += &evidence.gap(|series| match stratum {
                    Some(stratum) => series.stratum(FileKind::D4, stratum, sex, year),
                    None => series.row(FileKind::D4, &[0, sex as i32 + 1, year]),
                });
            }
            implied
        });
        let implied = implied.collect_vec();

        self.fit_curves(curves, &implied.iter().map(|cells| cells.sum()).collect_vec(), evidence);
        self.rake_ages(&self.weights(&curves.totals(&self.parameters), &self.tilts), &implied);
        if let Some(zero) = evidence.zero {
            self.rake_combinations(evidence.main, zero);
        }
    }

    /// Fits the curves and the composition to each group's immigrants in each year.
    fn fit_curves(&mut self, curves: &dyn Curves, implied: &[f64], evidence: Evidence<'_>) {
        let count = self.parameters.len();
        let by_class = |all: &[f64]| {
            let (totals, shares) = (curves.totals(&all[..count]), self.composition(&all[count..]));
            Array2::from_shape_fn((self.detailed, CLASSES), |(t, class)| {
                (&totals.row(t) * &shares.column(class)).sum()
            })
        };
        let hispanics = |by_class: &Array2<f64>| by_class.slice(s![.., 1..;2]).sum_axis(Dim(1));
        let mut all = [&self.parameters[..], &self.tilts].concat();
        let now = by_class(&all);
        let hispanic_gap =
            |year| evidence.gap(|series| series.row(FileKind::D4, &[HISPANIC, 0, year])).sum();
        let implied_hispanics = hispanics(&now)
            + Array1::from_iter(self.years.clone().take(self.detailed).map(hispanic_gap));
        // The files of flows do not split the smaller races by origin, but the populations do.
        let minor = (3..CLASSES).step_by(2).map(|class| {
            let people = |series: &Series, sex, year| series.people(class / 2 + 1, 1, sex, year);
            let (ours, main) = (now.column(class), evidence.main);
            let ratio = match evidence.zero {
                Some(zero) => self.surviving_ratio(main, zero, &people),
                None => {
                    let gap = self.alive(main.theirs, &people) - self.alive(main.ours, &people);
                    (1.0 + gap / ours.slice(s![..self.detailed / 2]).sum()).max(0.3)
                }
            };
            (class, ours.sum() * ratio)
        });
        let minor = minor.collect_vec();

        let error =
            |(ours, implied): (f64, &f64)| (ours - implied) / (0.001 * implied.abs() + 40.0);
        minimise(&mut all, 30, |all| {
            let groups = self.weights(&curves.totals(&all[..count]), &all[count..]);
            let by_class = by_class(all);
            let minor = minor
                .iter()
                .map(|(class, wanted)| ln(by_class.column(*class).sum() / wanted) / 0.005);
            groups
                .iter()
                .map(|cells| cells.sum())
                .zip(implied)
                .map(error)
                .chain(hispanics(&by_class).into_iter().zip(&implied_hispanics).map(error))
                .chain(minor)
                .chain(curves.departures(&all[..count]))
                .chain(all[count..].iter().map(|tilt| tilt / 0.5))
                .chain(all[count + CLASSES..].iter().map(|tilt| held(tilt / SLACK, 15.0)))
                .collect()
        });
        (self.parameters, self.tilts) = (all[..count].to_vec(), all[count..].to_vec());
    }

    /// Theirs over ours, for some of the immigrants still here half-way through the detailed years.
    /// Cohorts born before the base differ between the two series by those immigrants alone.
    fn surviving_ratio(
        &self,
        main: Gap<'_>,
        zero: Gap<'_>,
        people: &dyn Fn(&Series, usize, i32) -> Vec<f64>,
    ) -> f64 {
        let alive = |series| self.alive(series, people);
        (alive(main.theirs) - alive(zero.theirs)) / (alive(main.ours) - alive(zero.ours))
    }

    /// The `people` born before the base who are here half-way through the detailed years.
    fn alive(&self, series: &Series, people: &dyn Fn(&Series, usize, i32) -> Vec<f64>) -> f64 {
        let elapsed = self.detailed / 2;
        let year = self.years.start() + elapsed as i32 - 1;
        (0..2).map(|sex| people(series, sex, year)[elapsed..].iter().sum::<f64>()).sum()
    }

    fn rake_combinations(&mut self, main: Gap<'_>, zero: Gap<'_>) {
        let races = RaceScheme::ThirtyOne.races();
        for origin in 0..2 {
            let mut shares = self.combinations.row(origin).to_vec();
            let all = self.surviving_ratio(main, zero, &|series, sex, year| {
                series.people(6, origin, sex, year)
            });
            let including = (0..ALONE).map(|race| {
                let in_combination = |series: &Series, sex, year| {
                    (Array1::from(series.people(race + 7, origin, sex, year))
                        - aview1(&series.people(race + 1, origin, sex, year)))
                    .to_vec()
                };
                let now: f64 = izip!(&races[ALONE..], &shares)
                    .filter(|(combination, _)| combination.includes(Race::ALONE[race]))
                    .map(|(_, share)| share)
                    .sum();
                now * self.surviving_ratio(main, zero, &in_combination) / all
            });
            let including = including.collect_vec();
            rake_combinations(&mut shares, 1.0, |race| including[race]);
            self.combinations.row_mut(origin).assign(&aview1(&shares));
        }
    }

    /// Rakes each region and origin's ages to the cells that its immigrants are in.
    ///
    /// The files hardly show a small flow, such as Hispanics from Asia, whose ages would follow the
    /// noise. So each flow also gets 1 in 5,000 of its origin's immigrants, with their ages.
    fn rake_ages(&mut self, weights: &[Array2<f64>], implied: &[Array2<f64>]) {
        for _ in 0..150 {
            let mut factors = Array4::zeros(self.ages.dim());
            for (weights, implied) in izip!(weights, implied) {
                let ratios = ndarray::Zip::from(implied)
                    .and(&self.expected(weights))
                    .map_collect(|&implied, &expected| ratio(implied.max(0.0), expected));
                weights.indexed_iter().for_each(|((r, origin), &weight)| {
                    factors.slice_mut(s![r, origin, .., ..]).scaled_add(weight, &ratios)
                });
            }
            self.ages *= &factors;
            self.ages += &(self.ages.sum_axis(Dim(0)) / 5000.0);
            iproduct!(0..self.region.len(), 0..2)
                .for_each(|(r, origin)| scale_to(self.ages.slice_mut(s![r, origin, .., ..]), 1.0));
        }
    }
}

/// A figure that a paper gives for one region and year, and its standard error.
pub(crate) enum Printed {
    Immigrants(&'static str, i32, f64, f64),
    PerThousand(&'static str, i32, f64, f64),
}

/// The power function. Each region has two parameters: its log rate per 1,000 when n is 50, and its exponent.
pub(crate) struct Power {
    pub(crate) region: Axis,
    pub(crate) first_year: i32,
    /// By year from `first_year`, and region.
    pub(crate) sending: Array2<f64>,
    pub(crate) printed: &'static [Printed],
    /// How many of the files' yearly cells each printed figure counts as.
    pub(crate) printed_weight: f64,
}

impl Power {
    const YEAR_ONE: i32 = 1980;
    const PIVOT: f64 = 50.0;

    fn per_thousand(parameters: &[f64], region: usize, year: i32) -> f64 {
        exp(parameters[2 * region]
            + parameters[2 * region + 1] * ln(f64::from(year - Self::YEAR_ONE + 1) / Self::PIVOT))
    }

    /// The parameters that meet the printed figures alone.
    pub(crate) fn start(&self) -> Vec<f64> {
        let mut parameters = [-1.0, 0.0].repeat(self.region.len());
        minimise(&mut parameters, 50, |parameters| self.departures(parameters));
        parameters
    }

    pub(crate) fn table(&self, parameters: &[f64]) -> Result<Table> {
        let intercepts = parameters
            .chunks(2)
            .map(|pair| pair[0] - ln(1000.0) - pair[1] * ln(Self::PIVOT))
            .collect_vec();
        let exponents = parameters.chunks(2).map(|pair| pair[1]).collect_vec();
        Ok(Table::grid(
            crate::kinds::schema("immigration/coefficients")?,
            &[&self.region],
            [intercepts, exponents],
        ))
    }
}

impl Curves for Power {
    fn totals(&self, parameters: &[f64]) -> Array2<f64> {
        Array2::from_shape_fn(self.sending.dim(), |(t, r)| {
            self.sending[[t, r]] * Self::per_thousand(parameters, r, self.first_year + t as i32)
                / 1000.0
        })
    }

    fn departures(&self, parameters: &[f64]) -> Vec<f64> {
        let departure = |printed: &Printed| {
            let (&Printed::Immigrants(region, year, value, error)
            | &Printed::PerThousand(region, year, value, error)) = printed;
            let r = self.region.position(region).unwrap_or_default();
            let people = if matches!(printed, Printed::Immigrants(..)) {
                self.sending[[(year - self.first_year) as usize, r]]
            } else {
                1000.0
            };
            (people * Self::per_thousand(parameters, r, year) / 1000.0 - value) / error
                * self.printed_weight.sqrt()
        };
        self.printed
            .iter()
            .map(departure)
            .chain(parameters.chunks(2).map(|pair| pair[1] / 0.3))
            .collect()
    }
}
