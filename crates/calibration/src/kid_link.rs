//! The Kid Link tables: a smoothed seed from ACS families, tilted once, for all years alike, until
//! the projected births divide by race and origin as the published ones do.

use std::ops::RangeInclusive;

use births_race_assignment::schemas::{FATHERHOOD, family_axes};
use births_race_assignment::{KidLink, link_shares, links_table};
use demography::math::{exp, ln, ratio};
use demography::raking::{Margin, rake, scale_to};
use demography::{Origin, Race, RaceOrigin, RaceScheme};
use itertools::{Itertools, iproduct};
use ndarray::{Array1, Array2, Array3, Axis as Dim, s};
use review::Run;
use serde_json::json;
use sources::FileKind;
use stage::axes;
use tables::{Axis, Table};

use crate::Result;
use crate::base::Base;
use crate::draft::{Draft, sparse};
use crate::kinds::apply;
use crate::least_squares::minimise;
use crate::published::{AGES, CLASSES, Gap, class_of, everyone, has_code};
use crate::sources::Sources;

const SCHEME: RaceScheme = RaceScheme::ThirtyOne;
const ALONE: usize = Race::ALONE.len();
/// The smoothing counts as this many weighted children, about five records, in each pair.
const PRIOR_CHILDREN: f64 = 500.0;
/// A pair with a smaller share of its mother's births than this is left to the fallback rule.
const RARE: f64 = 0.003;

/// Tilts, in this order: towards each class of child; towards each race within a combination, by
/// origin; for each class of mother, towards fathers of her own class, and children of it; and
/// towards each class of father.
const TILTS: usize = CLASSES + 2 * ALONE + 3 * CLASSES;

/// A mother, a father, and each of their children with its share.
type Pair = (usize, usize, Vec<(usize, f64)>);

pub(crate) struct KidLinks {
    /// Each pair's children and their shares.
    links: Vec<Pair>,
    /// Births by mother and father, per man.
    weights: Array2<f64>,
    father_ages: Table,
    tilts: Vec<f64>,
}

/// One year of one series.
struct Observation {
    /// By the mother's race-origin and the father's, under the seed's weights.
    pairs: Array2<f64>,
    /// The births that each measure should come to, as a share of all.
    implied: Vec<f64>,
}

/// A child's shares if nothing but the parents' own races and origins were known.
fn prior_children(mother: RaceOrigin, father: RaceOrigin) -> Vec<(RaceOrigin, f64)> {
    let races = [
        (Race::combining([mother.race, father.race]).unwrap_or(mother.race), 0.6),
        (mother.race, 0.2),
        (father.race, 0.2),
    ];
    let origins =
        [(mother.origin.max(father.origin), 0.8), (mother.origin.min(father.origin), 0.2)];
    iproduct!(races, origins)
        .map(|((race, a), (origin, b))| (RaceOrigin { race, origin }, a * b))
        .collect()
}

/// How much likelier than chance two people are to be parents together, if nothing else is known.
fn prior_affinity(mother: RaceOrigin, father: RaceOrigin) -> f64 {
    let by_race = if mother.race == father.race {
        20.0
    } else if mother.race.parts().any(|part| father.race.includes(part)) {
        4.0
    } else {
        1.0
    };
    by_race * if mother.origin == father.origin { 8.0 } else { 1.0 }
}

impl KidLinks {
    pub(crate) fn seed(sources: &Sources, base: &Base) -> Result<Self> {
        let params = json!({ "men_ages": [20, 49], "fewest_children": 20_000 });
        let mut surveyed = apply(
            "kid-link",
            params,
            &[
                ("families", &sources.families),
                ("parent_ages", &sources.parent_ages),
                ("population", &sources.population),
            ],
        )?;
        let (people, family) = (everyone(), family_axes(SCHEME));
        let men_aged = [
            &axes::race(SCHEME),
            &axes::origin(),
            &Axis::words("sex", ["male"]).ignoring_others(),
            &Axis::ages(20..=49).ignoring_others(),
        ];
        let surveyed_men =
            sources.population.sums("population", men_aged)?.sum_axis(Dim(3)).into_flat();
        let weights = surveyed
            .take("fatherhood")?
            .sparse("weight", [&family[0], &family[1], &family[2], &family[3]])?;
        let children = weights.into_shape_with_order((people.len(), people.len()))? * &surveyed_men;
        let shares = link_shares(&surveyed.take("links")?, SCHEME)?;

        // Eleven small states are not the nation: their pairs are raked to its women and men.
        let nation = |sex: usize| {
            base.0.slice(s![.., .., sex, .., 20..45]).sum_axis(Dim(3)).sum_axis(Dim(2)).into_flat()
                + 1.0
        };
        let (men, women) = (nation(0), nation(1));
        let mut pairs = Array2::from_shape_fn(children.dim(), |(m, f)| {
            prior_affinity(people[m], people[f]) * men[f]
        });
        pairs.outer_iter_mut().for_each(|prior| scale_to(prior, 4.0 * PRIOR_CHILDREN));
        let (mut cells, count) = ((pairs + &children).into_iter().collect_vec(), people.len());
        let rows = (0..count).map(|m| Margin {
            cells: (0..count).map(|f| m * count + f).collect(),
            total: women[m] / women.sum(),
        });
        let columns = (0..count).map(|f| Margin {
            cells: (0..count).map(|m| m * count + f).collect(),
            total: men[f] / men.sum(),
        });
        rake(&mut cells, &columns.chain(rows).collect_vec());
        let pairs = Array2::from_shape_vec(children.dim(), cells)?;

        let common = iproduct!(0..count, 0..count)
            .filter(|&(m, f)| pairs[[m, f]] >= RARE * pairs.row(m).sum() && pairs[[m, f]] >= 1e-6);
        let links = common.map(|(m, f)| {
            let mut counts = &shares.slice(s![m, f, ..]) * children[[m, f]];
            for (child, share) in prior_children(people[m], people[f]) {
                counts[people.iter().position(|&own| own == child).unwrap_or_default()] +=
                    PRIOR_CHILDREN * share;
            }
            (
                m,
                f,
                (&counts / counts.sum())
                    .into_iter()
                    .enumerate()
                    .filter(|&(_, share)| share >= 1e-4)
                    .collect(),
            )
        });
        let links = links.collect_vec();
        let weights = Array2::from_shape_fn(pairs.dim(), |(m, f)| {
            if pairs[[m, f]] >= 1e-4 * pairs.row(m).sum() { pairs[[m, f]] / men[f] } else { 0.0 }
        });
        Ok(Self {
            links,
            weights,
            father_ages: surveyed.take("father_ages")?,
            tilts: vec![0.0; TILTS],
        })
    }

    /// What each pair's weight is multiplied by.
    fn pair_factors(tilts: &[f64]) -> Array2<f64> {
        let (own_class, by_father) = (&tilts[CLASSES + 2 * ALONE..], &tilts[TILTS - CLASSES..]);
        let by_class = Array2::from_shape_fn((CLASSES, CLASSES), |(m, f)| {
            exp(by_father[f] + if m == f { own_class[m] } else { 0.0 })
        });
        Array2::from_shape_fn((62, 62), |(m, f)| by_class[[class_of(m), class_of(f)]])
    }

    /// The listed pairs' shares, tilted.
    fn shares(&self, tilts: &[f64]) -> Vec<Pair> {
        let factor = |(who, child): (usize, RaceOrigin)| {
            let parts = (0..ALONE)
                .filter(|&race| who / 2 >= ALONE && child.race.includes(Race::ALONE[race]));
            exp(tilts[class_of(who)]
                + parts.map(|race| tilts[CLASSES + 2 * race + who % 2]).sum::<f64>())
        };
        let factors = everyone().into_iter().enumerate().map(factor).collect_vec();
        let like_mother =
            tilts[2 * CLASSES + 2 * ALONE..].iter().map(|&tilt| exp(tilt)).collect_vec();
        let mut links = self.links.clone();
        for (mother, _, children) in &mut links {
            let own = class_of(*mother);
            children.iter_mut().for_each(|(child, share)| {
                *share *=
                    factors[*child] * if class_of(*child) == own { like_mother[own] } else { 1.0 }
            });
            scale_to(children.iter_mut().map(|child| &mut child.1), 1.0);
        }
        links
    }

    fn fatherhood(&self, tilts: &[f64]) -> Table {
        let mut weights = &self.weights * Self::pair_factors(tilts);
        // Only ratios within a mother's weights matter, so the largest is made 1.
        weights.outer_iter_mut().for_each(|mut own| own /= own.fold(0.0, |a, &b| f64::max(a, b)));
        sparse(Table::grid(&FATHERHOOD, &family_axes(SCHEME).each_ref()[..4], [weights]))
    }

    pub(crate) fn write(&self, draft: &mut Draft) -> Result<()> {
        let mut shares = Array3::zeros((62, 62, 62));
        for (m, f, children) in self.shares(&self.tilts) {
            children.into_iter().for_each(|(child, share)| shares[[m, f, child]] = share);
        }
        draft.set_fitted("kid_links", links_table(&shares, SCHEME), TILTS - 2 * CLASSES)?;
        draft.set_fitted("fatherhood", self.fatherhood(&self.tilts), 2 * CLASSES)?;
        draft.set("father_ages", self.father_ages.clone())
    }

    /// The measures: each class, each race in combination by origin, then each `RACE_HISP` code.
    fn measures() -> Vec<Vec<usize>> {
        let people = everyone();
        let classes = (0..CLASSES)
            .map(|class| (0..people.len()).filter(|&who| class_of(who) == class).collect());
        let combined = iproduct!(Race::ALONE, Origin::ALL).map(|(race, origin)| {
            people.iter().positions(|own| own.race.includes(race) && own.origin == origin).collect()
        });
        classes
            .chain(combined)
            .chain(
                (1..=8).map(|code| people.iter().positions(|&own| has_code(own, code)).collect()),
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
            (Self::pair_factors(tilts), self.shares(tilts), Self::measures());
        let predict = |observation: &Observation| {
            let mut pairs = &observation.pairs * &factors;
            pairs
                .outer_iter_mut()
                .zip(observation.pairs.outer_iter())
                .for_each(|(mut own, before)| own *= ratio(before.sum(), own.sum()));
            let mut children = Array1::<f64>::zeros(62);
            links.iter().for_each(|(m, f, own)| {
                own.iter().for_each(|&(child, share)| children[child] += pairs[[*m, *f]] * share)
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
        let complete = run.table(run.manifest("births-race-assignment", series[0].0)?, "links")?;
        let mut kid_link =
            KidLink::read(&complete, &self.fatherhood(&[0.0; TILTS]), &self.father_ages, SCHEME)?;
        let mut shares = link_shares(&complete, SCHEME)?;
        self.links.iter().for_each(|&(m, f, _)| shares.slice_mut(s![m, f, ..]).fill(0.0));
        let unlisted = shares
            .indexed_iter()
            .filter(|&((m, f, _), &share)| share > 0.0 && self.weights[[m, f]] > 0.0)
            .map(|((m, f, c), &share)| (m, f, c, share))
            .collect_vec();

        let (year, race, origin) =
            (Axis::years(years.iter().copied()), axes::race(SCHEME), axes::origin());
        let mut observations = vec![];
        for &(name, gap) in series {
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
                // Infants show the classes and combinations that births are not published by.
                let infants = |race: usize, origin: usize| {
                    gap.ratio(|own| {
                        own.row(FileKind::D1, &[0, origin as i32 + 1, race as i32, year])[0]
                            / own.row(FileKind::D1, &[0, 0, 0, year])[0]
                    })
                };
                let born = |code| {
                    gap.ratio(|own| {
                        own.total(FileKind::D2, &[code, 0, year])
                            / own.total(FileKind::D2, &[0, 0, year])
                    })
                };
                let implied = iproduct!(1..=6 + ALONE, 0..2)
                    .map(|(race, origin)| infants(race, origin))
                    .chain((1..=8).map(born))
                    .collect();
                observations.push(Observation {
                    pairs: kid_link.pair(births, ages[0] as usize, men).to_owned(),
                    implied,
                });
            }
        }
        for (now, observation) in
            self.predict(&self.tilts, &observations, &unlisted).into_iter().zip(&mut observations)
        {
            observation.implied.iter_mut().zip(now).for_each(|(ratio, now)| *ratio *= now);
        }

        let mut tilts = self.tilts.clone();
        minimise(&mut tilts, 3, |tilts| {
            let predicted = self.predict(tilts, &observations, &unlisted);
            let pairs = predicted
                .iter()
                .zip(&observations)
                .flat_map(|(ours, own)| ours.iter().zip(&own.implied));
            // Large groups are held tighter, as their targets are.
            pairs
                .map(|(ours, implied)| ln(ours / implied) / (0.002 + 0.0006 / implied.sqrt()))
                .chain(tilts.iter().map(|tilt| tilt / 0.5))
                .collect()
        });
        self.tilts = tilts;
        Ok(())
    }
}
