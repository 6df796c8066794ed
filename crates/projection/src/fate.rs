//! What becomes of people in one step: they stay, die or leave.
//!
//! Under either exposure rule the three are fixed shares of the cohort and of its arrivals, so
//! they are worked out once and the step itself is only multiplication.

use demography::math::pow;
use demography::{Arrival, Nativity};

use crate::engine::{Dials, Moment};
use crate::kind::Exposure;
use crate::model::Model;

/// Shares by age bin at the end of the step. They add up to 1.
#[derive(Clone)]
pub(crate) struct Fate {
    pub(crate) stay: Vec<f64>,
    pub(crate) die: Vec<f64>,
    pub(crate) leave: Vec<f64>,
    /// The share who were due to leave but could not, as too few would have lived to.
    pub(crate) shortfall: Vec<f64>,
}

/// The fates of everyone of one race-origin and sex.
#[derive(Clone)]
pub(crate) struct Fates {
    pub(crate) natives: Fate,
    pub(crate) native_migrants: Fate,
    pub(crate) immigrants: Fate,
    pub(crate) recent: Fate,
    pub(crate) earlier: Fate,
}

impl Fate {
    fn set(&mut self, bin: usize, [die, leave, shortfall]: [f64; 3]) {
        (self.die[bin], self.leave[bin], self.shortfall[bin]) = (die, leave, shortfall);
        self.stay[bin] = (1.0 - die - leave).max(0.0);
    }
}

impl Exposure {
    /// The shares of a cohort who die, leave and fall short, at this survival and emigration rate.
    fn of_cohort(self, survival: f64, emigration: f64) -> [f64; 3] {
        match self {
            Self::SurvivalRatios => {
                let leave = emigration.min(2.0 * survival / (1.0 + survival));
                [(1.0 - leave / 2.0) * (1.0 - survival), leave, emigration - leave]
            }
            Self::MidStep => {
                let death_rate = death_rate(survival);
                let possible = emigration.min(2.0 - death_rate);
                let mid_step = 1.0 / (1.0 + (death_rate + possible) / 2.0);
                [death_rate, possible, emigration - possible].map(|rate| rate * mid_step)
            }
        }
    }

    /// The same for those who arrive during the step.
    fn of_arrivals(self, survival: f64, emigration: f64) -> [f64; 3] {
        match self {
            Self::SurvivalRatios => {
                let leave = emigration.min(1.0);
                [(1.0 - leave) * (1.0 - survival) / 2.0, leave, emigration - leave]
            }
            Self::MidStep => self.of_cohort(survival, emigration).map(|share| share / 2.0),
        }
    }
}

/// The central rate for the step that lets this share of a closed cohort survive.
fn death_rate(survival: f64) -> f64 {
    2.0 * (1.0 - survival) / (1.0 + survival)
}

impl Fates {
    pub(crate) fn new(bins: usize) -> Self {
        let zeros = || vec![0.0; bins];
        let fate = || Fate { stay: zeros(), die: zeros(), leave: zeros(), shortfall: zeros() };
        Self {
            natives: fate(),
            native_migrants: fate(),
            immigrants: fate(),
            recent: fate(),
            earlier: fate(),
        }
    }

    pub(crate) fn work_out(
        &mut self,
        model: &Model<'_>,
        now: Moment,
        dials: &Dials,
        who: usize,
        sex: usize,
    ) {
        let (steps, rule) = (model.steps(), model.params.exposure);
        let hazard = model.death_season[now.step] * dials.mortality[sex];
        let emigration_factor = dials.emigration / steps as f64;
        let mut last = (usize::MAX, [0.0; 2]);
        for bin in 0..model.bins() {
            // A cohort has one survival ratio all year: that of the age at which it ends it.
            let age = ((bin + now.steps_left) / steps).min(model.base.ages() - 1);
            if age == 0 || age != last.0 {
                // The ratio at age 0 spans half a year, of which the step of birth takes half a step.
                let power = if age == 0 && bin > 0 { 2.0 * hazard } else { hazard };
                last = (
                    age,
                    Nativity::ALL.map(|nativity| {
                        let yearly = model.mortality.ratio(now.year, who, sex, nativity, age);
                        if power == 1.0 { yearly } else { pow(yearly, power) }
                    }),
                );
            }
            let [native, foreign_born] = last.1;
            let [recent, earlier] = Arrival::ALL.map(|arrival| {
                emigration_factor
                    * model.emigration.rate(now.year, who, sex, arrival.index(), bin / steps)
            });
            self.natives.set(bin, rule.of_cohort(native, 0.0));
            self.native_migrants.set(bin, rule.of_arrivals(native, 0.0));
            self.immigrants.set(bin, rule.of_arrivals(foreign_born, recent));
            self.recent.set(bin, rule.of_cohort(foreign_born, recent));
            self.earlier.set(bin, rule.of_cohort(foreign_born, earlier));
        }
    }
}
