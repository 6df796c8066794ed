//! Recorded families, tilted within bounds until their births divide by race and origin as wanted.

use demography::math::{exp, ln, ratio};
use demography::raking::scale_to;
use demography::{Origin, Race, RaceOrigin, RaceScheme};
use fitting::{held, minimise};
use itertools::{Itertools, iproduct, izip};
use ndarray::{Array1, Array2, Array3, s};
use stage::axes;
use stage::estimating::{CLASSES, People, class_of, everyone};
use tables::{Axis, Result, Table};

use super::couples::{Couples, same_race};
use super::families::{Families, Pair, SCHEME, Survey};
use crate::complete::{Fallback, complete};
use crate::schemas::{FATHERHOOD, family_axes};
use crate::{KidLink, links_table};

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

/// The Kid Link tables of a nation, and how far they have been tilted from the records.
pub struct KidLinks {
    seed: Families,
    /// How far the worst years count more than others. It rises from 0, as the first errors are huge.
    focus: f64,
    /// The national share of fathers of the mother's race, for each of [`LARGE_RACES`].
    same_race: [f64; 3],
    tilts: Vec<f64>,
}

/// One year of one projection.
pub struct Observation {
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
    /// The untilted tables of a `survey` and of the `couples` in birth records, for the nation of this `base`.
    pub fn seed(survey: Survey<'_>, couples: &Table, base: &People) -> Result<Self> {
        let recorded = Couples::read(couples)?;
        let same_race = LARGE_RACES.map(|race| same_race(recorded.known.view(), race));
        if same_race.iter().any(|share| !share.is_finite()) {
            return Err(couples.fault(
                "it needs White, Black and Asian mothers with a known father. Give more records",
            ));
        }
        Ok(Self {
            seed: Families::of(survey, &recorded, base)?,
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
        Table::grid(&FATHERHOOD, &family_axes(SCHEME).each_ref()[..4], [weights])
            .filter(|row| row.number("weight") != 0.0)
    }

    /// The listed pairs' children by mother, father and child.
    fn links(&self, tilts: &[f64]) -> Array3<f64> {
        let mut shares = Array3::zeros((62, 62, 62));
        for (m, f, children) in self.shares(tilts) {
            children.into_iter().for_each(|(child, share)| shares[[m, f, child]] = share);
        }
        shares
    }

    /// The tables `links`, `fatherhood` and `father_ages`.
    pub fn tables(&self) -> [Table; 3] {
        [
            links_table(&self.links(&self.tilts), SCHEME),
            self.fatherhood(&self.tilts),
            self.seed.father_ages.clone(),
        ]
    }

    /// The measures: each class, each race in combination by origin, each of the six races, and each origin.
    pub(super) fn measures() -> Vec<Vec<usize>> {
        let people = everyone();
        let classes = (0..CLASSES)
            .map(|class| (0..people.len()).filter(|&who| class_of(who) == class).collect());
        let combined = iproduct!(Race::ALONE, Origin::ALL).map(|(race, origin)| {
            people
                .iter()
                .positions(|person| person.race.includes(race) && person.origin == origin)
                .collect()
        });
        let races = RaceScheme::Six.races().into_iter();
        let races = races.map(|race| {
            people.iter().positions(|person| person.race.published() == race).collect()
        });
        let origins = Origin::ALL
            .map(|origin| people.iter().positions(|person| person.origin == origin).collect());
        classes.chain(combined).chain(races).chain(origins).collect()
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

    /// The children of every pair, with the usual rule for those that are not listed.
    fn all_links(&self) -> Array3<f64> {
        let mut shares = self.links(&self.tilts);
        complete(&mut shares, SCHEME, Fallback::BothParents);
        shares
    }

    /// Each pair that has births but is not listed, with one of its children and that child's share.
    fn unlisted(&self) -> Vec<(usize, usize, usize, f64)> {
        let mut shares = self.all_links();
        self.seed.links.iter().for_each(|&(m, f, _)| shares.slice_mut(s![m, f, ..]).fill(0.0));
        let occurring = shares
            .indexed_iter()
            .filter(|&((m, f, _), &share)| share > 0.0 && self.seed.weights[[m, f]] > 0.0);
        occurring.map(|((m, f, child), &share)| (m, f, child, share)).collect()
    }

    /// One `year` of a projection that kept every race, from its tables `births_by_mother` and
    /// `population`. The `wanted` births are a share for each of its measures.
    pub fn observe(
        &self,
        [mothers, population]: [&Table; 2],
        year: i32,
        wanted: Vec<f64>,
    ) -> Result<Observation> {
        let links = links_table(&self.all_links(), SCHEME);
        let mut kid_link =
            KidLink::read(&links, &self.fatherhood(&[0.0; TILTS]), &self.seed.father_ages, SCHEME)?;
        let (year, race, origin) =
            (Axis::years([year]).ignoring_others(), axes::race(SCHEME), axes::origin());
        let (ages, male) =
            (mothers.integers("age"), Axis::words("sex", ["male"]).ignoring_others());
        let births = mothers
            .sums("births", [&year, &race, &origin, &Axis::integers("age", ages.clone())])?;
        let men = population
            .sums("population", [&year, &race, &origin, &male, &axes::ages_of(population)])?;
        let by_age = |cells: Array1<f64>| {
            let ages = cells.len() / 62;
            Array2::from_shape_fn((62, ages), |(who, age)| cells[who * ages + age])
        };
        let (births, men) = (by_age(births.into_flat()), by_age(men.into_flat()));
        Ok(Observation {
            pairs: kid_link.pair(births.view(), ages[0] as usize, men.view()).to_owned(),
            implied: wanted,
        })
    }

    /// Tilts once, where what each of the `observations` wants is a multiple of its present shares.
    pub fn correct(&mut self, mut observations: Vec<Observation>) {
        let present = self.predict(&self.tilts, &observations, &self.unlisted());
        for (shares, observation) in present.into_iter().zip(&mut observations) {
            observation.implied.iter_mut().zip(shares).for_each(|(ratio, share)| *ratio *= share);
        }
        self.tilt(&observations);
    }

    /// Tilts until the worst errors have their full weight.
    pub(super) fn settle(&mut self, observations: &[Observation]) {
        while self.focus < 1.0 {
            self.tilt(observations);
        }
        self.tilt(observations);
    }

    fn tilt(&mut self, observations: &[Observation]) {
        let unlisted = self.unlisted();
        let mut tilts = self.tilts.clone();
        minimise(&mut tilts, 20, |tilts| {
            let predicted = self.predict(tilts, observations, &unlisted);
            let pairs = predicted
                .iter()
                .zip(observations)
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
    }
}
