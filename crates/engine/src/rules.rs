//! The method, to be read beside "One year" in docs/method.md.
//!
//! An age is the age at the end of the step. The arithmetic is done on four ages at once, so read
//! [`Lanes`] as "a number".

use crate::lanes::Lanes;

/// One step, which is a year unless the model divides it.
#[inline(always)]
pub(crate) fn one_step(population: &mut impl Population) {
    for turn in 0..population.turns() {
        let people = population.take_up(turn);
        population.count_parents_at_start(people);
        population.age_natives(people);
        population.age_foreign_born(people);
        population.remove_emigrants(people);
        population.count_parents_at_end(people);
    }
    population.bear_children();
    population.add_newborn();
}

/// What a step does to a population.
pub(crate) trait Population {
    /// The people of one group and sex.
    type People: Copy;

    /// How many of those there are.
    fn turns(&self) -> usize;
    /// The next of them, with their rates made into shares by [`Exposure`].
    fn take_up(&mut self, turn: usize) -> Self::People;
    /// Counts them for half of the step: see [`births`].
    fn count_parents_at_start(&mut self, people: Self::People);
    /// Each cohort grows a step older, loses its dead and takes its net migrants: see
    /// [`after_net_migration`]. The last age is open: it keeps its own people, is joined by those
    /// of the age before, and all of them survive by its one ratio. Where the model has no
    /// nativity, everyone is native.
    fn age_natives(&mut self, people: Self::People);
    /// The same, with emigrants, and a step more since entry. Immigrants enter with none.
    fn age_foreign_born(&mut self, people: Self::People);
    /// Takes any emigrants who are given in numbers and not by rates: see [`emigrants_behind`].
    fn remove_emigrants(&mut self, people: Self::People);
    /// Counts them for the other half, without migrants who come only at its end.
    fn count_parents_at_end(&mut self, people: Self::People);
    /// Works out the [`births`], and gives each a sex and a group.
    fn bear_children(&mut self);
    /// The births are the native cohort that ends the step at age 0, and meet the same rules,
    /// including the removal of emigrants.
    fn add_newborn(&mut self);
}

/// Who is exposed to death and emigration within a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exposure {
    /// Emigrants are the rate times the cohort and all its arrivals. Deaths are the cohort and
    /// half its net migration, times one less the survival ratio.
    SurvivalRatios,
    /// Deaths and emigrants are both a rate times the mean of the cohort at the start and the end.
    MidStep,
    /// The United Nations' rule: migrants come and go as the step ends, after its deaths and births.
    /// It is for a model without the foreign born.
    MigrantsAtEnd,
}

/// Shares of some people.
pub(crate) struct Losses {
    pub(crate) die: Lanes,
    pub(crate) leave: Lanes,
    /// Those who were due to leave but could not, as too few would have lived to.
    pub(crate) shortfall: Lanes,
}

impl Exposure {
    /// The losses of those who start the step, at this survival ratio and emigration rate.
    #[inline(always)]
    pub(crate) fn of_cohort(self, survival: Lanes, emigration: Lanes) -> Losses {
        match self {
            Self::SurvivalRatios | Self::MigrantsAtEnd => {
                let leave = emigration.at_most(2.0 * survival / (1.0 + survival));
                let die = (1.0 - leave / 2.0) * (1.0 - survival);
                Losses { die, leave, shortfall: emigration - leave }
            }
            Self::MidStep => {
                // The central rate for the step that lets this share of a closed cohort survive.
                let death_rate = 2.0 * (1.0 - survival) / (1.0 + survival);
                let possible = emigration.at_most(2.0 - death_rate);
                let mid_step = 1.0 / (1.0 + (death_rate + possible) / 2.0);
                let shortfall = (emigration - possible) * mid_step;
                Losses { die: death_rate * mid_step, leave: possible * mid_step, shortfall }
            }
        }
    }

    /// The same for those who arrive during it.
    #[inline(always)]
    pub(crate) fn of_arrivals(self, survival: Lanes, emigration: Lanes) -> Losses {
        match self {
            Self::SurvivalRatios => {
                let leave = emigration.at_most(1.0);
                let die = (1.0 - leave) * (1.0 - survival) / 2.0;
                Losses { die, leave, shortfall: emigration - leave }
            }
            Self::MidStep => {
                let Losses { die, leave, shortfall } = self.of_cohort(survival, emigration);
                Losses { die: die / 2.0, leave: leave / 2.0, shortfall: shortfall / 2.0 }
            }
            Self::MigrantsAtEnd => {
                Losses { die: 0.0.into(), leave: 0.0.into(), shortfall: 0.0.into() }
            }
        }
    }

    /// The part of the step for which a migrant is at risk.
    pub fn of_migrants(self) -> f64 {
        if self == Self::MigrantsAtEnd { 0.0 } else { 0.5 }
    }
}

/// Those who end the step, and the net migrants who did move, given a cohort's `survivors` and the
/// share of migrants who `stay` alive. An outflow is capped at what would empty the cohort.
#[inline(always)]
pub(crate) fn after_net_migration(survivors: Lanes, migrants: Lanes, stay: Lanes) -> [Lanes; 2] {
    let moved = migrants.at_least(0.0 - survivors / stay);
    [(survivors + moved * stay).at_least(0.0), moved]
}

/// The emigrants whose going leaves so many `fewer` at the step's end. They are more, since some
/// would have died after they left.
pub(crate) fn emigrants_behind(fewer: f64, survival: f64, exposure: Exposure) -> f64 {
    fewer / (1.0 - exposure.of_migrants() * (1.0 - survival))
}

/// The survival ratio whose odds of dying are `factor` times those of `survival`.
#[inline(always)]
pub fn with_death_odds(survival: f64, factor: f64) -> f64 {
    survival / (survival + factor * (1.0 - survival))
}

/// The births at one age. The `women` are the mean of those of that age at the step's start and at
/// its end, and bear this `part` of a year's `rate`.
#[inline(always)]
pub(crate) fn births(part: f64, women: f64, rate: f64) -> f64 {
    part * women * rate
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shares(losses: Losses) -> [f64; 3] {
        [losses.die, losses.leave, losses.shortfall].map(|lanes| (lanes.0[0] * 1e9).round() / 1e9)
    }

    #[test]
    fn emigrants_bear_half_of_a_years_deaths() {
        // Of 100, 20 leave, and 90 are at a risk of a tenth.
        let rule = Exposure::SurvivalRatios;
        assert_eq!(shares(rule.of_cohort(0.9.into(), 0.2.into())), [0.09, 0.2, 0.0]);
        assert_eq!(shares(rule.of_arrivals(0.9.into(), 0.2.into())), [0.04, 0.2, 0.0]);
    }

    #[test]
    fn rates_apply_to_the_people_in_mid_step() {
        // 100 become 25, so 62.5 are there in mid-step: they die at 0.5 and leave at 0.7.
        let losses = Exposure::MidStep.of_cohort(0.6.into(), 0.7.into());
        assert_eq!(shares(losses), [0.3125, 0.4375, 0.0]);
    }

    #[test]
    fn no_more_leave_than_would_have_lived() {
        let after = after_net_migration(9.0.into(), (-50.0).into(), 0.75.into());
        assert_eq!(after.map(|people| people.0[0]), [0.0, -12.0]);
    }
}
