//! What becomes of people in one step: they stay, die or leave.
//!
//! Under every exposure rule the three are fixed shares of the cohort and of its arrivals, so
//! they are worked out once and the step itself is only multiplication.

use std::collections::HashMap;

use demography::math::pow;
use itertools::{Itertools, izip};

use crate::lanes::{LANES, Lanes, lanes, padded, zip_lanes};
use crate::model::{Adjustments, Model, Moment};
use crate::rules::{Exposure, Losses, with_death_odds};
use crate::vectors::ByAge;

/// The shares of some bins. The first three add up to 1.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(crate) struct Shares {
    pub(crate) stay: Lanes,
    pub(crate) die: Lanes,
    pub(crate) leave: Lanes,
    /// Those who were due to leave but could not, as too few would have lived to.
    pub(crate) shortfall: Lanes,
}

pub(crate) struct Fate {
    /// By the bin at the end of the step. Past the open bin, all are 0.
    pub(crate) shares: Vec<Shares>,
    /// How many of `shares` can be skipped when booking shortfalls: as a rule, all but the oldest.
    pub(crate) before_shortfall: usize,
}

/// The fates of everyone of one group and sex.
pub(crate) struct Fates {
    pub(crate) natives: Fate,
    pub(crate) native_migrants: Fate,
    pub(crate) immigrants: Fate,
    pub(crate) recent: Fate,
    pub(crate) earlier: Fate,
    /// The step's survival by nativity and bin; and its emigration rate by arrival and bin, with a
    /// last row of zeros for natives.
    pub(crate) survival: [Vec<f64>; 2],
    emigration: [Vec<f64>; 3],
}

/// Whether some people are there at the start of a step, or arrive during it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Presence {
    Resident,
    Arriving,
}

impl Fate {
    #[inline(always)]
    fn set(
        &mut self,
        bins: usize,
        rule: Exposure,
        who: Presence,
        survival: &[Lanes],
        emigration: &[Lanes],
    ) {
        for (shares, &survival, &emigration) in zip_lanes!(&mut self.shares, survival, emigration) {
            let Losses { die, leave, shortfall } = if who == Presence::Arriving {
                rule.of_arrivals(survival, emigration)
            } else {
                rule.of_cohort(survival, emigration)
            };
            *shares = Shares { stay: (1.0 - die - leave).at_least(0.0), die, leave, shortfall };
        }
        self.before_shortfall =
            self.shares.iter().take_while(|shares| shares.shortfall.0 == [0.0; LANES]).count();
        if let Some(Shares { stay, die, leave, shortfall }) = self.shares.get_mut(bins / LANES) {
            for share in [stay, die, leave, shortfall] {
                share.0[bins % LANES..].fill(0.0);
            }
        }
    }
}

impl Fates {
    pub(crate) fn new(bins: usize) -> Self {
        let zeros = || vec![0.0; padded(bins)];
        let fate =
            || Fate { shares: vec![Shares::default(); bins.div_ceil(LANES)], before_shortfall: 0 };
        Self {
            natives: fate(),
            native_migrants: fate(),
            immigrants: fate(),
            recent: fate(),
            earlier: fate(),
            survival: [zeros(), zeros()],
            emigration: [zeros(), zeros(), zeros()],
        }
    }

    #[inline(always)]
    pub(crate) fn work_out(
        &mut self,
        model: &Model,
        now: Moment,
        adjustments: &Adjustments,
        group: usize,
        sex: usize,
    ) {
        let (steps, ages, bins) = (model.steps(), model.ages(), model.bins());
        let hazard = model.death_season[now.step] * adjustments.mortality[sex];
        for (nativity, survival) in izip!(model.nativities(), &mut self.survival) {
            model.mortality.ratios(now.year, [group, sex, nativity.index()], &mut survival[..ages]);
            if adjustments.death_odds != 1.0 {
                survival[..ages]
                    .iter_mut()
                    .for_each(|ratio| *ratio = with_death_odds(*ratio, adjustments.death_odds));
            }
        }
        if steps > 1 || hazard != 1.0 {
            let [native, foreign_born] = &mut self.survival;
            // Powers are slow, and most models give both nativities one mortality.
            let is_alike = native[..ages] == foreign_born[..ages];
            survival_in_step(&mut native[..bins], steps, now.steps_left, hazard);
            if is_alike {
                foreign_born.copy_from_slice(native);
            } else if model.foreign_born.is_some() {
                survival_in_step(&mut foreign_born[..bins], steps, now.steps_left, hazard);
            }
        }
        let rule = model.exposure;
        let (native, nobody) = (lanes(&self.survival[0]), lanes(&self.emigration[2]));
        self.natives.set(bins, rule, Presence::Resident, native, nobody);
        self.native_migrants.set(bins, rule, Presence::Arriving, native, nobody);

        let Some(foreign_born) = &model.foreign_born else { return };
        let (given, schedule) =
            (&foreign_born.emigration, foreign_born.emigration_schedules[group]);
        for (arrival, rates) in self.emigration[..2].iter_mut().enumerate() {
            let yearly = given.values.at([given.editions[now.year], schedule, sex, arrival]);
            let factor = adjustments.emigration / steps as f64;
            let rates = &mut rates[..bins];
            rates.fill(factor * yearly[yearly.len() - 1]);
            if steps == 1 {
                izip!(rates, yearly).for_each(|(bin, rate)| *bin = factor * rate);
            } else {
                izip!(rates.chunks_mut(steps), yearly)
                    .for_each(|(bins, rate)| bins.fill(factor * rate));
            }
        }
        let [recent, earlier, _] = self.emigration.each_ref().map(|rates| lanes(rates));
        for (fate, who, emigration) in [
            (&mut self.immigrants, Presence::Arriving, recent),
            (&mut self.recent, Presence::Resident, recent),
            (&mut self.earlier, Presence::Resident, earlier),
        ] {
            fate.set(bins, rule, who, lanes(&self.survival[1]), emigration);
        }
    }
}

/// The groups, in sets that have the same mortality and emigration, so that their fates are worked
/// out once for each set.
pub(crate) fn sets_with_one_fate(model: &Model) -> Vec<Vec<usize>> {
    let (mut sets, mut known) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for (group, followed) in model.mortality.followed.outer_iter().enumerate() {
        let bits = |shares: &Vec<(usize, f64)>| {
            shares.iter().map(|(schedule, share)| (*schedule, share.to_bits())).collect_vec()
        };
        let emigration = model
            .foreign_born
            .as_ref()
            .map(|foreign_born| foreign_born.emigration_schedules[group]);
        let key = (followed.iter().map(bits).collect_vec(), emigration);
        let set = *known.entry(key).or_insert(sets.len());
        sets.resize(sets.len().max(set + 1), vec![]);
        sets[set].push(group);
    }
    sets
}

/// Turns the year's ratios by age, at the start of `survival`, into one step's by bin. The step
/// bears this share, `hazard`, of the year's mortality.
fn survival_in_step(survival: &mut [f64], steps: usize, steps_left: usize, hazard: f64) {
    let open = survival.len() / steps - 1;
    let mut last = None;
    for bin in (0..survival.len()).rev() {
        // A cohort has one survival ratio all year: that of the age at which it ends it.
        let age = ((bin + steps_left) / steps).min(open);
        // The ratio at age 0 spans half a year, of which the step of birth takes half a step.
        let power = if age == 0 && bin > 0 { 2.0 * hazard } else { hazard };
        survival[bin] = match last {
            Some((same, ratio)) if same == age && age > 0 => ratio,
            _ => pow(survival[age], power),
        };
        last = Some((age, survival[bin]));
    }
}
