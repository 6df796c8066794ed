//! What records say of families: who has children with whom, and of what race the children are.

use demography::raking::{Margin, rake, scale_to};
use demography::{Race, RaceOrigin, RaceScheme};
use itertools::{Itertools, iproduct};
use ndarray::{Array1, Array2, Axis as Dim, s};
use stage::estimating::{People, class_of, everyone};
use stage::params::{Races, Span};
use stage::schemas::ABSENT;
use stage::{Inputs, Outputs, Stage, Unknown, axes};
use tables::{Axis, Result, Table};

use super::couples::Couples;
use crate::estimate::KidLinkEstimates;
use crate::link_shares;
use crate::schemas::family_axes;

pub(crate) const SCHEME: RaceScheme = RaceScheme::ThirtyOne;
const CHILDREN_PER_RECORD: f64 = 100.0;
/// The smoothing counts as this many weighted children in each pair.
const PRIOR_CHILDREN: f64 = 5.0 * CHILDREN_PER_RECORD;
/// The survey's couples count as this many birth records for each class of mother.
const PRIOR_COUPLES: f64 = 30.0;
/// A pair with a smaller share of its mother's births than this is left to the fallback rule.
const RARE: f64 = 0.003;

/// A mother, a father, and each of their children with its share.
pub(crate) type Pair = (usize, usize, Vec<(usize, f64)>);

/// The tables of these names from a census or a survey in 31 races.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "their names say what they are")]
pub struct Survey<'a> {
    pub families: &'a Table,
    pub parent_ages: &'a Table,
    pub population: &'a Table,
}

pub(crate) struct Families {
    /// Each pair's children and their shares.
    pub(crate) links: Vec<Pair>,
    /// Births by mother and father, per man.
    pub(crate) weights: Array2<f64>,
    pub(crate) father_ages: Table,
    /// How far a fit may tilt each pair of classes, and the children of each pair of race-origins.
    pub(crate) slack: (Array2<f64>, Array2<f64>),
}

impl Families {
    pub(crate) fn of(survey: Survey<'_>, couples: &Couples, base: &People) -> Result<Self> {
        let estimator = KidLinkEstimates {
            races: Races::ThirtyOne,
            men_ages: Span(20, 49),
            fewest_children: 200.0 * CHILDREN_PER_RECORD,
            unknown: Unknown::Distribute,
        };
        // A lone parent would count as a couple of one race, whatever the other parent's was.
        let families = survey.families.filter(|row| {
            ["mother_race", "father_race"].iter().all(|column| row.text(column) != ABSENT)
        });
        let inputs = Inputs::default()
            .with("families", families)
            .with("parent_ages", survey.parent_ages.clone())
            .with("population", survey.population.clone());
        let mut surveyed = Outputs::default();
        estimator.run(&inputs, &mut surveyed)?;
        let (people, family) = (everyone(), family_axes(SCHEME));
        let men_aged = [
            &axes::race(SCHEME),
            &axes::origin(),
            &Axis::words("sex", ["male"]).ignoring_others(),
            &Axis::ages(20..=49).ignoring_others(),
        ];
        let surveyed_men =
            survey.population.sums("population", men_aged)?.sum_axis(Dim(3)).into_flat();
        let weights = surveyed
            .take("fatherhood")?
            .sparse("weight", [&family[0], &family[1], &family[2], &family[3]])?;
        let children = Array2::from_shape_fn((people.len(), people.len()), |(m, f)| {
            weights[[m / 2, m % 2, f / 2, f % 2]] * surveyed_men[f]
        });
        let shares = link_shares(&surveyed.take("links")?, SCHEME)?;

        // The survey may be of a few states, so its pairs are raked to its women and men.
        let nation = |sex: usize| {
            base.0.slice(s![.., .., sex, .., 20..45]).sum_axis(Dim(3)).sum_axis(Dim(2)).into_flat()
                + 1.0
        };
        let (men, women) = (nation(0), nation(1));
        let mut pairs = Array2::from_shape_fn(children.dim(), |(m, f)| {
            prior_affinity(people[m], people[f]) * men[f]
        });
        pairs.outer_iter_mut().for_each(|prior| scale_to(prior, 4.0 * PRIOR_CHILDREN));
        let pairs = like_the_nation(raked(pairs + &children, &women, &men), couples);

        let count = people.len();
        let common = iproduct!(0..count, 0..count)
            .filter(|&(m, f)| pairs[[m, f]] >= RARE * pairs.row(m).sum() && pairs[[m, f]] >= 1e-6);
        let links = common.map(|(m, f)| {
            let mut counts = &shares.slice(s![m, f, ..]) * children[[m, f]];
            for (child, share) in prior_children(people[m], people[f]) {
                counts[people.iter().position(|&person| person == child).unwrap_or_default()] +=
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
            slack: (
                slack_of_couples(couples),
                children.mapv(|count| slack(count / CHILDREN_PER_RECORD)),
            ),
        })
    }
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

/// The `pairs` of race-origins, with the classes paired as in the national `couples`. Their own
/// pairing counts as a few more of those, and a lone mother as a couple of her class, as in the paper.
///
/// Birth records show far fewer Hispanics of the smaller races than the estimates do, so each class
/// keeps its own mothers, and takes from the records only its fathers per mother.
fn like_the_nation(mut pairs: Array2<f64>, couples: &Couples) -> Array2<f64> {
    let mut by_class = Array2::<f64>::zeros(couples.known.dim());
    pairs
        .indexed_iter()
        .for_each(|((m, f), births)| by_class[[class_of(m), class_of(f)]] += births);
    let mothers = by_class.sum_axis(Dim(1));
    let recorded = &couples.known + Array2::from_diag(&couples.lone);
    let couples = recorded + &by_class / &mothers.view().insert_axis(Dim(1)) * PRIOR_COUPLES;
    let fathers = &mothers * couples.sum_axis(Dim(0)) / couples.sum_axis(Dim(1));
    let national = raked(couples, &mothers, &fathers) / by_class;
    pairs
        .indexed_iter_mut()
        .for_each(|((m, f), births)| *births *= national[[class_of(m), class_of(f)]]);
    pairs
}

/// The `pairs`, raked to these shares of `mothers` and of `fathers`.
fn raked(pairs: Array2<f64>, mothers: &Array1<f64>, fathers: &Array1<f64>) -> Array2<f64> {
    let (mut cells, count) = (pairs.into_iter().collect_vec(), mothers.len());
    let rows = (0..count).map(|m| Margin {
        cells: (0..count).map(|f| m * count + f).collect(),
        total: mothers[m] / mothers.sum(),
    });
    let columns = (0..count).map(|f| Margin {
        cells: (0..count).map(|m| m * count + f).collect(),
        total: fathers[f] / fathers.sum(),
    });
    rake(&mut cells, &columns.chain(rows).collect_vec());
    Array2::from_shape_fn((count, count), |(m, f)| cells[m * count + f])
}

/// How far a share may be tilted, in logs, if so many `records` show it: two and a half standard
/// errors, and a little for what the records differ from a census by.
fn slack(records: f64) -> f64 {
    0.1 + 2.5 / (records + 2.0).sqrt()
}

/// The records' Hispanics of the smaller races are not the estimates', and so count for nothing.
fn slack_of_couples(couples: &Couples) -> Array2<f64> {
    let is_comparable = |class: usize| class < 2 || class.is_multiple_of(2);
    Array2::from_shape_fn(couples.known.dim(), |(m, f)| {
        slack(if is_comparable(m) && is_comparable(f) { couples.known[[m, f]] } else { 0.0 })
    })
}
