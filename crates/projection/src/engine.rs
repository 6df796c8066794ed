//! The population, and the order of work in one step. Nothing is allocated after the first step.

use demography::{Nativity, Sex};
use itertools::{iproduct, izip};
use multiversion::multiversion;
use ndarray::{Array4, s};

use crate::births::Births;
use crate::cohorts::{self, Infants, LEAD, Mover, SETTLED_ROW, status_of};
use crate::deflation::Deflation;
use crate::fate::Fates;
use crate::lanes::{aligned_zeros, padded};
use crate::ledger::{Heading, Ledger, Place};
use crate::model::Model;
use crate::vectors::{ByAge, add};

/// A step's place in time.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    /// Years since the model's first.
    pub(crate) year: usize,
    pub(crate) step: usize,
    /// Steps that follow it in the year.
    pub(crate) steps_left: usize,
}

/// Factors on one year's rates and flows, turned to meet targets.
#[derive(Clone, Copy)]
pub(crate) struct Dials {
    pub(crate) fertility: f64,
    /// On the force of mortality, by sex.
    pub(crate) mortality: [f64; 2],
    pub(crate) immigration: f64,
    pub(crate) emigration: f64,
}

impl Default for Dials {
    fn default() -> Self {
        Self { fertility: 1.0, mortality: [1.0; 2], immigration: 1.0, emigration: 1.0 }
    }
}

pub(crate) struct Engine<'a> {
    pub(crate) model: &'a Model<'a>,
    /// By race-origin, sex, row and bin, as [`cohorts`] lays them out.
    cohorts: Array4<f64>,
    /// The same with the foreign born summed: by race-origin, sex, nativity and bin.
    people: Array4<f64>,
    pub(crate) ledger: Ledger,
    pub(crate) births: Births,
    pub(crate) deflation: Option<Deflation>,
    /// Months from the start of year 0 to the present date.
    pub(crate) month: i32,
    /// Race-origins that share their fates.
    sets: Vec<Vec<usize>>,
    /// Those of the set in hand, by sex.
    fates: [Fates; 2],
    /// By race-origin and sex.
    infants: Vec<[Infants; 2]>,
    mover: Mover,
}

impl<'a> Engine<'a> {
    pub(crate) fn new(model: &'a Model<'a>) -> Self {
        let (count, steps, bins) = (model.race_origins(), model.steps(), model.bins());
        let mut cohorts = aligned_zeros((count, 2, cohorts::rows(steps), LEAD + padded(bins)));
        let mut people = aligned_zeros((count, 2, 2, padded(bins)));
        for (who, sex, row) in iproduct!(0..count, 0..2, 0..cohorts::rows(steps)) {
            let (nativity, cohort) = (row.min(1), &mut cohorts.at_mut([who, sex, row])[LEAD..]);
            let base =
                model.base.people.slice(s![who / 2, who % 2, sex, status_of(row, 0, steps), ..]);
            let parts = if row <= SETTLED_ROW { steps } else { steps * steps };
            for (age, bins, people) in izip!(0.., cohort.chunks_mut(steps), base) {
                // Step 3 of inflation-deflation projects the population that the census undercounts.
                let factors = model.deflation_factors.as_ref();
                let factor = factors.map_or(1.0, |factors| factors[[who, sex, nativity, age]]);
                bins.fill(people / parts as f64 / factor);
            }
            add(people.at_mut([who, sex, nativity]), cohort);
        }
        Self {
            model,
            deflation: model
                .deflation_factors
                .as_ref()
                .map(|factors| Deflation::new(factors, &people, steps)),
            cohorts,
            people,
            ledger: Ledger::new(model),
            births: Births::new(model),
            month: 12 * model.base.year + 6 - model.params.base_months_before_july as i32,
            sets: model.sets_with_one_fate(),
            fates: Sex::ALL.map(|_| Fates::new(bins)),
            infants: vec![Default::default(); count],
            mover: Mover::new(model),
        }
    }

    /// One row of [`cohorts`], by bin.
    #[inline(always)]
    pub(crate) fn cohort(&self, who: usize, sex: usize, row: usize) -> &[f64] {
        &self.cohorts.at([who, sex, row])[LEAD..][..self.model.bins()]
    }

    /// The people of one race-origin, sex and nativity, by bin.
    #[inline(always)]
    pub(crate) fn people(&self, whose: [usize; 3]) -> &[f64] {
        &self.people.at(whose)[..self.model.bins()]
    }

    /// Takes the place of `other`, which is between two years.
    pub(crate) fn start_from(&mut self, other: &Self) {
        self.cohorts.assign(&other.cohorts);
        self.people.assign(&other.people);
        self.month = other.month;
        if let Some((own, other)) = self.deflation.as_mut().zip(other.deflation.as_ref()) {
            own.gaps.assign(&other.gaps);
        }
    }

    /// Takes the steps to July 1 of `year`, calling `after_step` on each.
    pub(crate) fn advance(&mut self, year: i32, dials: &Dials, mut after_step: impl FnMut(&Self)) {
        let (model, steps) = (self.model, self.model.steps());
        self.ledger.start_year();
        self.births.start_year();
        let first_step = if year == model.base.year { steps - model.lead_in_steps } else { 0 };
        for step in first_step..steps {
            let now = Moment {
                year: (year - model.first_year) as usize,
                step,
                steps_left: steps - 1 - step,
            };
            take_step(self, now, dials);
            self.month += 12 / steps as i32;
            after_step(self);
        }
    }

    /// Ages those who were alive at the start of the step, and adds and removes migrants.
    #[inline(always)]
    fn carry(&mut self, place: Place, now: Moment, dials: &Dials) {
        let Self { model, cohorts, people, ledger, births, mover, .. } = self;
        let fates = &self.fates[place.sex];
        let (steps, length, width) = (model.steps(), cohorts.dim().3, people.dim().3);
        let (cohorts, people) = (block(cohorts, place), block(people, place));
        births.expose(model, place, people);
        let (natives, foreign_born) = cohorts.split_at_mut(length);
        let (all_natives, all_foreign_born) = people.split_at_mut(width);

        model.native_migration.spread(now.year, place, 1.0, steps, mover.migrants());
        self.infants[place.who][place.sex] = mover.move_natives(
            natives,
            all_natives,
            fates,
            ledger.account(place, Heading::NATIVES),
        );

        model.immigration.spread(now.year, place, dials.immigration, steps, mover.migrants());
        if ledger.is_itemised {
            mover.itemise(foreign_born, fates, ledger, place);
        }
        let account = ledger.account(place, Heading::ForeignBorn);
        mover.move_foreign_born(foreign_born, all_foreign_born, fates, account);
        births.expose(model, place, people);
    }

    #[inline(always)]
    fn add_newborn(&mut self, place: Place) {
        let Place { who, sex, .. } = place;
        let born = self.births.children[[sex, who]];
        let alive = self.infants[who][sex].add(born, self.ledger.account(place, Heading::NATIVES));
        self.cohorts[[who, sex, 0, LEAD]] = alive;
        self.people[[who, sex, Nativity::Native.index(), 0]] = alive;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn take_step<'a>(engine: &mut Engine<'a>, now: Moment, dials: &Dials) {
    let model = engine.model;
    let place = |who, sex| Place { who, sex, steps_left: now.steps_left };

    engine.births.start_step();
    for set in 0..engine.sets.len() {
        for (sex, fates) in engine.fates.iter_mut().enumerate() {
            fates.work_out(model, now, dials, engine.sets[set][0], sex);
        }
        for (member, sex) in iproduct!(0..engine.sets[set].len(), 0..Sex::ALL.len()) {
            engine.carry(place(engine.sets[set][member], sex), now, dials);
        }
    }
    engine.births.bear(model, now, dials);
    for (who, sex) in iproduct!(0..model.race_origins(), 0..Sex::ALL.len()) {
        engine.add_newborn(place(who, sex));
    }
    if let Some((deflation, factors)) =
        engine.deflation.as_mut().zip(model.deflation_factors.as_ref())
    {
        let registration = model.params.birth_registration;
        deflation.update(
            factors,
            &engine.people,
            model.steps(),
            &engine.births.children,
            registration,
        );
    }
}

/// All the rows of one race-origin and sex.
#[inline(always)]
fn block(array: &mut Array4<f64>, Place { who, sex, .. }: Place) -> &mut [f64] {
    let (_, sexes, rows, bins) = array.dim();
    &mut array.as_slice_mut().unwrap_or_default()[(who * sexes + sex) * rows * bins..]
        [..rows * bins]
}
