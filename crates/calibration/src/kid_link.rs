//! The Kid Link tables: recorded families, tilted within bounds, for all years alike, until
//! the projected births divide by race and origin as the published ones do, or the base's infants.

use std::ops::RangeInclusive;

use births_race_assignment::schemas::{FATHERHOOD, family_axes};
use births_race_assignment::{KidLink, link_shares, links_table};
use demography::math::{exp, ln, ratio};
use demography::raking::scale_to;
use demography::{Origin, Race, RaceOrigin};
use fitting::{held, minimise};
use itertools::{Itertools, iproduct, izip};
use ndarray::{Array1, Array2, Array3, Axis as Dim, aview1, s};
use review::Run;
use sources::FileKind;
use stage::axes;
use tables::{Axis, Table};

use crate::Result;
use crate::base::Base;
use crate::couples::same_race;
use crate::draft::{Draft, sparse};
use crate::families::{Families, Pair, SCHEME};
use crate::published::{AGES, CLASSES, Gap, class_of, everyone, has_code};
use crate::sources::Sources;

const ALONE: usize = Race::ALONE.len();
/// White, Black and Asian, whose mothers the birth records have thousands of.
const LARGE_RACES: [usize; 3] = [0, 1, 3];
/// Their share with a father of the same race is held by the cube of its gap, in these units.
const SAME_RACE_WITHIN: f64 = 0.008;

/// Each sort of tilt has one for every class.
#[derive(Clone, Copy)]
enum Towards {
    Children,
    /// Children of which a parent is of two or more races.
    ChildrenOfMixed,
    /// Children who are of their mother's class.
    LikeMother,
    LikeFather,
    /// Children whose combination has one race, by origin. It leaves two places unused.
    Combinations,
    Fathers,
    /// Fathers who are of the mother's class.
    Partners,
}

const TILTS: usize = 7 * CLASSES;

impl Towards {
    fn of(self, tilts: &[f64], class: usize) -> f64 {
        tilts[self as usize * CLASSES + class]
    }
}

pub(crate) struct KidLinks {
    seed: Families,
    /// How far the worst years count more than others. It rises from 0, as the first errors are huge.
    focus: f64,
    /// The national share of fathers of the mother's race, for each of [`LARGE_RACES`].
    same_race: [f64; 3],
    tilts: Vec<f64>,
}

/// One year of one series.
struct Observation {
    /// By the mother's race-origin and the father's, under the seed's weights.
    pairs: Array2<f64>,
    /// The births that each measure should come to, as a share of all.
    implied: Vec<f64>,
}

impl Observation {
    /// The same mothers' pairs, when the weights are multiplied by these `factors`.
    fn pairs_with(&self, factors: &Array2<f64>) -> Array2<f64> {
        let mut pairs = &self.pairs * factors;
        for (mut of_mother, before) in pairs.outer_iter_mut().zip(self.pairs.outer_iter()) {
            of_mother *= ratio(before.sum(), of_mother.sum());
        }
        pairs
    }
}

impl KidLinks {
    pub(crate) fn seed(sources: &Sources, base: &Base) -> Result<Self> {
        let same_race = LARGE_RACES.map(|race| same_race(sources.couples.known.view(), race));
        Ok(Self {
            seed: Families::of(sources, base)?,
            focus: 0.0,
            same_race,
            tilts: vec![0.0; TILTS],
        })
    }

    /// The tilt of each pair of classes, in units of its slack.
    fn of_couples(tilts: &[f64]) -> Array2<f64> {
        Array2::from_shape_fn((CLASSES, CLASSES), |(m, f)| {
            Towards::Fathers.of(tilts, f)
                + if m == f { Towards::Partners.of(tilts, m) } else { 0.0 }
        })
    }

    /// What each pair's weight is multiplied by.
    fn pair_factors(&self, tilts: &[f64]) -> Array2<f64> {
        let by_class = (Self::of_couples(tilts) * &self.seed.slack.0).mapv(exp);
        Array2::from_shape_fn((62, 62), |(m, f)| by_class[[class_of(m), class_of(f)]])
    }

    /// The listed pairs, with each child's tilt, in units of its pair's slack, for its share.
    fn of_children(&self, tilts: &[f64]) -> Vec<Pair> {
        let towards = |(who, child): (usize, RaceOrigin)| {
            let parts = (0..ALONE)
                .filter(|&race| who / 2 >= ALONE && child.race.includes(Race::ALONE[race]));
            Towards::Children.of(tilts, class_of(who))
                + parts.map(|race| Towards::Combinations.of(tilts, 2 * race + who % 2)).sum::<f64>()
        };
        let towards = everyone().into_iter().enumerate().map(towards).collect_vec();
        let mut links = self.seed.links.clone();
        for (mother, father, children) in &mut links {
            for (child, tilt) in children.iter_mut() {
                let class = class_of(*child);
                let further = [
                    (Towards::ChildrenOfMixed, usize::max(*mother, *father) / 2 >= ALONE),
                    (Towards::LikeMother, class == class_of(*mother)),
                    (Towards::LikeFather, class == class_of(*father)),
                ];
                let further = further
                    .iter()
                    .filter(|(_, applies)| *applies)
                    .map(|(tilt, _)| tilt.of(tilts, class));
                *tilt = towards[*child] + further.sum::<f64>();
            }
        }
        links
    }

    /// The listed pairs' shares, tilted.
    fn shares(&self, tilts: &[f64]) -> Vec<Pair> {
        let mut links = self.of_children(tilts);
        for ((mother, father, children), seed) in izip!(&mut links, &self.seed.links) {
            let slack = self.seed.slack.1[[*mother, *father]];
            izip!(&mut *children, &seed.2)
                .for_each(|(child, seed)| child.1 = seed.1 * exp(slack * child.1));
            scale_to(children.iter_mut().map(|child| &mut child.1), 1.0);
        }
        links
    }

    /// How far the `tilts` are from the records, as residuals.
    fn departures(&self, tilts: &[f64], first: &Observation) -> Vec<f64> {
        let pairs = first.pairs_with(&self.pair_factors(tilts));
        let same_race = izip!(LARGE_RACES, self.same_race).map(|(race, known)| {
            held((same_race(pairs.view(), race) - known) / SAME_RACE_WITHIN, 1.0)
        });
        let children = izip!(self.of_children(tilts), &self.seed.links).flat_map(|(link, seed)| {
            izip!(link.2, &seed.2).map(|(child, seed)| held(child.1, 2.5 * seed.1.sqrt()))
        });
        let couples = Self::of_couples(tilts).into_iter().map(|tilt| held(tilt, 5.0));
        same_race
            .chain(children)
            .chain(couples)
            .chain(tilts.iter().map(|tilt| tilt / 0.5))
            .collect()
    }

    fn fatherhood(&self, tilts: &[f64]) -> Table {
        let mut weights = &self.seed.weights * self.pair_factors(tilts);
        // Only ratios within a mother's weights matter, so the largest is made 1.
        weights
            .outer_iter_mut()
            .for_each(|mut of_mother| of_mother /= of_mother.fold(0.0, |a, &b| f64::max(a, b)));
        sparse(Table::grid(&FATHERHOOD, &family_axes(SCHEME).each_ref()[..4], [weights]))
    }

    pub(crate) fn write(&self, draft: &mut Draft) -> Result<()> {
        let mut shares = Array3::zeros((62, 62, 62));
        for (m, f, children) in self.shares(&self.tilts) {
            children.into_iter().for_each(|(child, share)| shares[[m, f, child]] = share);
        }
        draft.set_fitted("kid_links", links_table(&shares, SCHEME), 4 * CLASSES + 2 * ALONE)?;
        draft.set_fitted("fatherhood", self.fatherhood(&self.tilts), 2 * CLASSES)?;
        draft.set("father_ages", self.seed.father_ages.clone())
    }

    /// The measures: each class, each race in combination by origin, then each `RACE_HISP` code.
    fn measures() -> Vec<Vec<usize>> {
        let people = everyone();
        let classes = (0..CLASSES)
            .map(|class| (0..people.len()).filter(|&who| class_of(who) == class).collect());
        let combined = iproduct!(Race::ALONE, Origin::ALL).map(|(race, origin)| {
            people
                .iter()
                .positions(|person| person.race.includes(race) && person.origin == origin)
                .collect()
        });
        classes
            .chain(combined)
            .chain(
                (1..=8).map(|code| {
                    people.iter().positions(|&person| has_code(person, code)).collect()
                }),
            )
            .collect()
    }

    /// Each measure's share of the births in each of `observations`; `unlisted` has every pair's
    /// children, for those that the links lack.
    fn predict(
        &self,
        tilts: &[f64],
        observations: &[Observation],
        unlisted: &[(usize, usize, usize, f64)],
    ) -> Vec<Vec<f64>> {
        let (factors, links, measures) =
            (self.pair_factors(tilts), self.shares(tilts), Self::measures());
        let predict = |observation: &Observation| {
            let pairs = observation.pairs_with(&factors);
            let mut children = Array1::<f64>::zeros(62);
            links.iter().for_each(|(m, f, shares)| {
                shares.iter().for_each(|&(child, share)| children[child] += pairs[[*m, *f]] * share)
            });
            unlisted
                .iter()
                .for_each(|&(m, f, child, share)| children[child] += pairs[[m, f]] * share);
            measures
                .iter()
                .map(|members| {
                    members.iter().map(|&who| children[who]).sum::<f64>() / children.sum()
                })
                .collect()
        };
        observations.iter().map(predict).collect()
    }

    /// `run` must keep every race. Each of `series` is compared in every fourth of `years`, and the last.
    pub(crate) fn correct(
        &mut self,
        run: &Run<'_>,
        series: &[(&str, Gap<'_>)],
        years: RangeInclusive<i32>,
    ) -> Result<()> {
        let years = years.clone().step_by(4).chain([*years.end()]).dedup().collect_vec();
        let names = series.iter().map(|&(name, _)| name).collect_vec();
        self.tilt(run, &names, &years, |position, year| {
            let gap = series[position].1;
            // Infants show the classes and combinations that births are not published by.
            let infants = |race: usize, origin: usize| {
                gap.ratio(|files| {
                    files.row(FileKind::D1, &[0, origin as i32 + 1, race as i32, year])[0]
                        / files.row(FileKind::D1, &[0, 0, 0, year])[0]
                })
            };
            let born = |code| {
                gap.ratio(|files| {
                    files.total(FileKind::D2, &[code, 0, year])
                        / files.total(FileKind::D2, &[0, 0, year])
                })
            };
            let infants =
                iproduct!(1..=6 + ALONE, 0..2).map(|(race, origin)| infants(race, origin));
            infants.chain((1..=8).map(born)).collect()
        })
    }

    /// Makes the infants of the `run`'s first projected `year` divide as the `base`'s own do.
    pub(crate) fn continue_from(&mut self, base: &Base, run: &Run<'_>, year: i32) -> Result<()> {
        let by = [
            &axes::race(SCHEME),
            &axes::origin(),
            &Axis::years([year]).ignoring_others(),
            &Axis::integers("age", [0]).ignoring_others(),
        ];
        let ours = run.results("main", "population")?.sums("population", by)?.into_flat();
        let theirs =
            Array1::from(base.by_race_origin(0, 0..1)) + aview1(&base.by_race_origin(1, 0..1));
        let ratios = Self::measures().into_iter().map(|members| {
            let [theirs, ours] =
                [&theirs, &ours].map(|all| all.select(Dim(0), &members).sum() / all.sum());
            theirs / ours
        });
        let ratios = ratios.collect_vec();
        self.tilt(run, &["main"], &[year], |_, _| ratios.clone())
    }

    /// `ratios` says what each measure should be multiplied by, given a position in `series` and a year.
    fn tilt(
        &mut self,
        run: &Run<'_>,
        series: &[&str],
        years: &[i32],
        ratios: impl Fn(usize, i32) -> Vec<f64>,
    ) -> Result<()> {
        let complete = run.table(run.manifest("births-race-assignment", series[0])?, "links")?;
        let mut kid_link = KidLink::read(
            &complete,
            &self.fatherhood(&[0.0; TILTS]),
            &self.seed.father_ages,
            SCHEME,
        )?;
        let mut shares = link_shares(&complete, SCHEME)?;
        self.seed.links.iter().for_each(|&(m, f, _)| shares.slice_mut(s![m, f, ..]).fill(0.0));
        let unlisted = shares
            .indexed_iter()
            .filter(|&((m, f, _), &share)| share > 0.0 && self.seed.weights[[m, f]] > 0.0)
            .map(|((m, f, c), &share)| (m, f, c, share))
            .collect_vec();

        let (year, race, origin) =
            (Axis::years(years.iter().copied()), axes::race(SCHEME), axes::origin());
        let mut observations = vec![];
        for (position, &name) in series.iter().enumerate() {
            let (mothers, male) = (
                run.results(name, "births_by_mother")?,
                Axis::words("sex", ["male"]).ignoring_others(),
            );
            let ages = mothers.integers("age");
            let births = mothers
                .sums("births", [&year, &race, &origin, &Axis::integers("age", ages.clone())])?;
            let men = run
                .results(name, "population")?
                .sums("population", [&year, &race, &origin, &male, &Axis::ages(0..=AGES - 1)])?;
            for (t, &year) in years.iter().enumerate() {
                let (births, men) = (
                    births.index_axis(Dim(0), t).into_shape_with_order((62, ages.len()))?,
                    men.index_axis(Dim(0), t).into_shape_with_order((62, AGES))?,
                );
                observations.push(Observation {
                    pairs: kid_link.pair(births, ages[0] as usize, men).to_owned(),
                    implied: ratios(position, year),
                });
            }
        }
        for (now, observation) in
            self.predict(&self.tilts, &observations, &unlisted).into_iter().zip(&mut observations)
        {
            observation.implied.iter_mut().zip(now).for_each(|(ratio, now)| *ratio *= now);
        }

        let mut tilts = self.tilts.clone();
        minimise(&mut tilts, 20, |tilts| {
            let predicted = self.predict(tilts, &observations, &unlisted);
            let pairs = predicted
                .iter()
                .zip(&observations)
                .flat_map(|(ours, observation)| ours.iter().zip(&observation.implied));
            // Large groups are held tighter, and the worst years count most, as in the targets.
            let errors = pairs.map(|(ours, implied)| {
                let error = ln(ours / implied);
                error * (1.0 + self.focus * (error / 0.015).powi(2)).sqrt()
                    / (0.002 + 0.0006 / implied.sqrt())
            });
            errors.chain(self.departures(tilts, &observations[0])).collect()
        });
        self.tilts = tilts;
        self.focus = (self.focus + 0.25).min(1.0);
        Ok(())
    }
}
