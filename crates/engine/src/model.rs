//! All that the engine is given. Years count from 0, and the last axis of an array is the age.

use std::ops::Range;

use demography::{Nativity, SETTLED_YEARS};
use ndarray::{Array, Array2, Array4, Dimension, Ix3, Ix5};

use crate::vectors::{ByAge, add_scaled};
use crate::{Exposure, Migration};

/// Natives, and the foreign born at 0 to 10+ years since entry.
pub const STATUSES: usize = SETTLED_YEARS + 2;

/// A population and its assumptions.
pub struct Model {
    /// People by group, sex, status and age. There are [`STATUSES`] with `foreign_born`, or else one.
    pub base: Array4<f64>,
    /// Each step's share of a year's births. Its length is the number of steps in a year.
    pub birth_season: Vec<f64>,
    /// The same for mortality.
    pub death_season: Vec<f64>,
    /// Who is exposed within a step.
    pub exposure: Exposure,
    /// Births.
    pub fertility: Fertility,
    /// Deaths.
    pub mortality: Mortality,
    /// The net migration of natives; of everyone, if there is no nativity.
    pub net_migration: Migration,
    /// How one more net migrant is spread, for [`Adjustments::net_migrants`].
    pub further_migrant: Migration,
    /// Whom [`Adjustments::removals`] take, in turn.
    pub removals: Vec<Removal>,
    /// The foreign born, if they are carried apart.
    pub foreign_born: Option<ForeignBorn>,
    /// Inflation-deflation, if it is used.
    pub deflation: Option<Deflation>,
}

/// Values that years can share, so that memory follows what was given and not the horizon.
#[derive(Clone)]
pub struct Yearly<D: Dimension> {
    /// The first axis is the edition.
    pub values: Array<f64, D>,
    /// Each year's edition.
    pub editions: Vec<usize>,
}

impl<D: Dimension> Yearly<D> {
    /// Each year has its own `values`; or all have the only ones.
    pub fn each_of(years: usize, values: Array<f64, D>) -> Self {
        let last = values.shape()[0] - 1;
        Self { values, editions: (0..years).map(|year| year.min(last)).collect() }
    }
}

/// By group and nativity, the schedules of rates that its people follow, each with its share.
pub type Followed = Array2<Vec<(usize, f64)>>;

/// The rates of birth.
pub struct Fertility {
    /// The youngest age of mothers.
    pub first_age: usize,
    /// By schedule and age.
    pub rates: Yearly<Ix3>,
    /// Who follows which schedule.
    pub followed: Followed,
    /// The share of births that are boys, by group and nativity.
    pub boys: Yearly<Ix3>,
    /// Whose group picks that share.
    pub sex_ratio_of: Parent,
}

/// A birth's mother, or the child.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Parent {
    /// The mother, with her nativity.
    Mother,
    /// The child, who is native.
    Child,
}

/// The chances of survival.
pub struct Mortality {
    /// Ratios by nativity, sex, schedule and age.
    pub survival: Yearly<Ix5>,
    /// Who follows which schedule.
    pub followed: Followed,
}

/// How the foreign born come and go.
pub struct ForeignBorn {
    /// Immigrants.
    pub immigration: Migration,
    /// How one more is spread, for [`Adjustments::immigrants`].
    pub further_immigrant: Migration,
    /// Rates by schedule, sex, arrival and age. The last age serves all above it.
    pub emigration: Yearly<Ix5>,
    /// Each group's schedule of those.
    pub emigration_schedules: Vec<usize>,
}

/// Those from whom emigrants are taken: of the foreign born, or of everyone if there is no nativity.
pub struct Removal {
    /// Whether each group is among them.
    pub groups: Vec<bool>,
    /// The same for each sex.
    pub sexes: [bool; 2],
    /// The same for recent and earlier arrivals.
    pub arrivals: [bool; 2],
    /// Their ages at the end of the year.
    pub ages: Range<usize>,
}

/// The ratios of inflation-deflation.
pub struct Deflation {
    /// Counted people per true one, by group, sex, nativity and age.
    pub factors: Array4<f64>,
    /// The share of births that are registered.
    pub birth_registration: f64,
}

/// Changes to one year's rates and flows, made to meet targets or to draw a random future.
#[derive(Clone, Debug)]
pub struct Adjustments {
    /// A factor on the rates.
    pub fertility: f64,
    /// A factor on the force of mortality, by sex.
    pub mortality: [f64; 2],
    /// A factor on the odds of dying within the year. It costs far less than one on the force.
    pub death_odds: f64,
    /// A factor on the immigrants.
    pub immigration: f64,
    /// A factor on the rates.
    pub emigration: f64,
    /// People who are added to the net migration, of either sign.
    pub net_migrants: f64,
    /// People who are added to the immigrants.
    pub immigrants: f64,
    /// The share of each [`Removal`]'s people that each step takes.
    pub removals: Vec<f64>,
}

impl Adjustments {
    /// Becomes equal to `other`, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        let mut removals = std::mem::take(&mut self.removals);
        removals.clone_from(&other.removals);
        *self = Self { removals, ..*other };
    }
}

impl Default for Adjustments {
    fn default() -> Self {
        Self {
            fertility: 1.0,
            mortality: [1.0; 2],
            death_odds: 1.0,
            immigration: 1.0,
            emigration: 1.0,
            net_migrants: 0.0,
            immigrants: 0.0,
            removals: vec![],
        }
    }
}

/// A step's place in time.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub(crate) year: usize,
    pub(crate) step: usize,
    /// Steps that follow it in the year.
    pub(crate) steps_left: usize,
}

impl Model {
    /// The number of groups.
    #[inline(always)]
    pub fn groups(&self) -> usize {
        self.base.dim().0
    }

    /// The number of single ages, the last of them open.
    #[inline(always)]
    pub fn ages(&self) -> usize {
        self.base.dim().3
    }

    /// The steps in a year.
    #[inline(always)]
    pub fn steps(&self) -> usize {
        self.birth_season.len()
    }

    /// Both nativities, or natives alone.
    #[inline(always)]
    pub fn nativities(&self) -> &'static [Nativity] {
        if self.foreign_born.is_some() { &Nativity::ALL } else { &[Nativity::Native] }
    }

    /// Ages, each divided into as many bins as there are steps in a year.
    #[inline(always)]
    pub(crate) fn bins(&self) -> usize {
        self.ages() * self.steps()
    }
}

impl Fertility {
    /// The number of schedules.
    pub fn schedules(&self) -> usize {
        self.rates.values.dim().1
    }

    /// The number of mothers' ages.
    pub fn ages(&self) -> usize {
        self.rates.values.dim().2
    }
}

impl Mortality {
    /// Sets one year's survival ratios of a group: the mean of its schedules'.
    #[inline(always)]
    pub fn ratios(&self, year: usize, [group, sex, nativity]: [usize; 3], by_age: &mut [f64]) {
        let Yearly { values, editions } = &self.survival;
        by_age.fill(0.0);
        for &(schedule, share) in &self.followed[[group, nativity]] {
            add_scaled(by_age, share, values.at([editions[year], nativity, sex, schedule]));
        }
        by_age.iter_mut().for_each(|ratio| *ratio = ratio.min(1.0));
    }
}
