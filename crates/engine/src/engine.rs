//! The population in memory, and the rules applied to it. Nothing is allocated after the first step.

use demography::Nativity;
use itertools::{iproduct, izip};
use multiversion::multiversion;
use ndarray::{Array2, Array3, Array4};

use crate::births::{Births, ChildGroup};
use crate::cohorts::{self, Infants, LEAD, Mover, SETTLED_ROW, status_of};
use crate::deflation::Deflator;
use crate::fate::{Fates, sets_with_one_fate};
use crate::lanes::{aligned_zeros, padded};
use crate::ledger::{Accounts, Heading, Ledger, Place};
use crate::migration::divide_among_steps;
use crate::model::{Adjustments, Model, Moment};
use crate::rules::{self, Exposure, Population};
use crate::vectors::{ByAge, add, add_by_age};

/// A model's population on one date, and the events of the year so far.
pub struct Engine<'a> {
    pub(crate) model: &'a Model,
    /// By group, sex, row and bin, as [`cohorts`] lays them out.
    cohorts: Array4<f64>,
    /// The same with the foreign born summed: by group, sex, nativity and bin.
    people: Array4<f64>,
    pub(crate) ledger: Ledger,
    pub(crate) births: Births,
    deflator: Option<Deflator>,
    /// The groups in the order of work, and whether each has other fates than the one before.
    order: Vec<(usize, bool)>,
    /// Those of the group in hand, by sex.
    fates: [Fates; 2],
    /// By group and sex.
    infants: Vec<[Infants; 2]>,
    mover: Mover,
    /// The year's emigrants of each of the model's removals.
    removed: Vec<f64>,
}

impl<'a> Engine<'a> {
    /// The model's base population.
    pub fn new(model: &'a Model, accounts: Accounts, child_group: ChildGroup) -> Self {
        let (count, steps, bins) = (model.groups(), model.steps(), model.bins());
        let rows = if model.foreign_born.is_some() { cohorts::rows(steps) } else { 1 };
        let mut cohorts = aligned_zeros((count, 2, rows, LEAD + padded(bins)));
        let mut people = aligned_zeros((count, 2, model.nativities().len(), padded(bins)));
        let factors = model.deflation.as_ref().map(|deflation| &deflation.factors);
        for (group, sex, row) in iproduct!(0..count, 0..2, 0..rows) {
            let (nativity, cohort) = (row.min(1), &mut cohorts.at_mut([group, sex, row])[LEAD..]);
            let base = model.base.at([group, sex, status_of(row, 0, steps)]);
            let parts = if row <= SETTLED_ROW { steps } else { steps * steps };
            for (age, bins, people) in izip!(0.., cohort.chunks_mut(steps), base) {
                // Step 3 of inflation-deflation projects the population that the census undercounts.
                let factor = factors.map_or(1.0, |factors| factors[[group, sex, nativity, age]]);
                bins.fill(people / parts as f64 / factor);
            }
            add(people.at_mut([group, sex, nativity]), cohort);
        }
        let in_turn =
            |set: Vec<usize>| set.into_iter().enumerate().map(|(at, group)| (group, at == 0));
        Self {
            model,
            deflator: factors.map(|factors| Deflator::new(factors, &people, steps)),
            cohorts,
            people,
            ledger: Ledger::new(model, accounts),
            births: Births::new(model, child_group),
            order: sets_with_one_fate(model).into_iter().flat_map(in_turn).collect(),
            fates: [Fates::new(bins), Fates::new(bins)],
            infants: vec![Default::default(); count],
            mover: Mover::new(model),
            removed: vec![0.0; model.removals.len()],
        }
    }

    /// Takes the place of `other`, which is between two years.
    pub fn start_from(&mut self, other: &Self) {
        self.cohorts.assign(&other.cohorts);
        self.people.assign(&other.people);
        if let Some((deflator, other)) = self.deflator.as_mut().zip(other.deflator.as_ref()) {
            deflator.gaps.assign(&other.gaps);
        }
    }

    /// Takes the last so many `steps` of `year`, as a rule all, calling `after_step` on each.
    pub fn advance(
        &mut self,
        year: usize,
        steps: usize,
        adjustments: &Adjustments,
        mut after_step: impl FnMut(&Self),
    ) {
        self.ledger.start_year();
        self.births.start_year();
        self.removed.fill(0.0);
        for steps_left in (0..steps).rev() {
            let now = Moment { year, step: self.model.steps() - 1 - steps_left, steps_left };
            take_step(self, now, adjustments);
            after_step(self);
        }
    }

    /// Adds the people of one group, sex and nativity, as a census would count them, to `by_age`.
    #[inline(always)]
    pub fn add_people(&self, whose: [usize; 3], by_age: &mut [f64]) {
        let people = &self.people.at(whose)[..self.model.bins()];
        add_by_age(by_age, people, self.model.steps(), self.multipliers(whose));
    }

    /// The same for one row of [`cohorts`].
    #[inline(always)]
    pub(crate) fn add_row(&self, [group, sex, row]: [usize; 3], by_age: &mut [f64]) {
        let people = &self.cohorts.at([group, sex, row])[LEAD..][..self.model.bins()];
        add_by_age(by_age, people, self.model.steps(), self.multipliers([group, sex, row.min(1)]));
    }

    #[inline(always)]
    fn multipliers(&self, whose: [usize; 3]) -> Option<&[f64]> {
        self.deflator.as_ref().map(|deflator| deflator.multipliers.at(whose))
    }

    /// The year's woman-years, by group, nativity and the mother's age.
    pub fn women(&self) -> &Array3<f64> {
        &self.births.women
    }

    /// The year's births, by schedule and the mother's age.
    pub fn births_by_schedule(&self) -> &Array2<f64> {
        &self.births.by_schedule
    }

    /// The year's emigrants of each of the model's removals.
    pub fn removed(&self) -> &[f64] {
        &self.removed
    }

    /// The year's people who were due to leave but were not there to.
    pub fn shortfall(&self) -> f64 {
        self.ledger.shortfall.sum()
    }

    /// The cells that each step moves.
    pub fn cells(&self) -> usize {
        self.model.groups() * 2 * self.cohorts.dim().2 * self.model.bins()
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn take_step<'a>(engine: &mut Engine<'a>, now: Moment, adjustments: &Adjustments) {
    engine.births.start_step();
    rules::one_step(&mut Step { engine, now, adjustments });
    let Engine { model, people, births, deflator, .. } = engine;
    if let Some((deflator, deflation)) = deflator.as_mut().zip(model.deflation.as_ref()) {
        deflator.update(deflation, people, model.steps(), &births.children);
    }
}

/// An engine in the course of one step.
struct Step<'e, 'a> {
    engine: &'e mut Engine<'a>,
    now: Moment,
    adjustments: &'e Adjustments,
}

impl Population for Step<'_, '_> {
    type People = Place;

    #[inline(always)]
    fn turns(&self) -> usize {
        2 * self.engine.order.len()
    }

    #[inline(always)]
    fn take_up(&mut self, turn: usize) -> Place {
        let ((group, has_other_fates), sex) = (self.engine.order[turn / 2], turn % 2);
        if has_other_fates {
            self.engine.fates[sex].work_out(
                self.engine.model,
                self.now,
                self.adjustments,
                group,
                sex,
            );
        }
        Place { group, sex, steps_left: self.now.steps_left }
    }

    #[inline(always)]
    fn count_parents_at_start(&mut self, place: Place) {
        let Engine { model, people, births, .. } = self.engine;
        births.expose(model, place, block(people, place));
    }

    #[inline(always)]
    fn age_natives(&mut self, place: Place) {
        let Engine { model, cohorts, people, ledger, fates, infants, mover, .. } = self.engine;
        let (Place { group, sex, .. }, migrants) = (place, mover.migrants());
        migrants.fill(0.0);
        model.net_migration.add(self.now.year, [group, sex], 1.0, migrants);
        model.further_migrant.add(
            self.now.year,
            [group, sex],
            self.adjustments.net_migrants,
            migrants,
        );
        divide_among_steps(migrants, model.steps());
        infants[group][sex] = mover.move_natives(
            cohorts.at_mut([group, sex, 0]),
            people.at_mut([group, sex, Nativity::Native.index()]),
            &fates[sex],
            ledger.account(place, Heading::NATIVES),
        );
    }

    #[inline(always)]
    fn age_foreign_born(&mut self, place: Place) {
        let Engine { model, cohorts, people, ledger, fates, mover, .. } = self.engine;
        let Some(foreign_born) = &model.foreign_born else { return };
        let (Place { group, sex, .. }, migrants) = (place, mover.migrants());
        migrants.fill(0.0);
        foreign_born.immigration.add(
            self.now.year,
            [group, sex],
            self.adjustments.immigration,
            migrants,
        );
        foreign_born.further_immigrant.add(
            self.now.year,
            [group, sex],
            self.adjustments.immigrants,
            migrants,
        );
        divide_among_steps(migrants, model.steps());
        let natives = cohorts.dim().3;
        let rows = &mut block(cohorts, place)[natives..];
        if ledger.accounts.by_years_since_entry {
            mover.itemise(rows, &fates[sex], ledger, place);
        }
        let stayers = people.at_mut([group, sex, Nativity::ForeignBorn.index()]);
        mover.move_foreign_born(
            rows,
            stayers,
            &fates[sex],
            ledger.account(place, Heading::ForeignBorn),
        );
    }

    #[inline(always)]
    fn remove_emigrants(&mut self, place: Place) {
        let Engine { model, cohorts, people, ledger, fates, removed, .. } = self.engine;
        let nativity = model.nativities().len() - 1;
        for (removal, &share, removed) in
            izip!(&model.removals, &self.adjustments.removals, removed)
        {
            let rows = (block(cohorts, place), people.at_mut([place.group, place.sex, nativity]));
            *removed += removal.take(
                share,
                (model, place),
                rows,
                &fates[place.sex].survival[nativity],
                ledger,
            );
        }
    }

    #[inline(always)]
    fn count_parents_at_end(&mut self, place: Place) {
        let Engine { model, people, births, fates, mover, .. } = self.engine;
        let parents = match model.exposure {
            Exposure::MigrantsAtEnd => mover.survivors(&fates[place.sex]),
            _ => block(people, place),
        };
        births.expose(model, place, parents);
    }

    #[inline(always)]
    fn bear_children(&mut self) {
        self.engine.births.bear(self.engine.model, self.now, self.adjustments);
    }

    #[inline(always)]
    fn add_newborn(&mut self) {
        let Engine { model, cohorts, people, ledger, births, infants, removed, .. } = self.engine;
        for (group, sex) in iproduct!(0..model.groups(), 0..2) {
            let place = Place { group, sex, steps_left: self.now.steps_left };
            let account = ledger.account(place, Heading::NATIVES);
            let alive = infants[group][sex].add(births.children[[sex, group]], account);
            cohorts[[group, sex, 0, LEAD]] = alive;
            people[[group, sex, Nativity::Native.index(), 0]] = alive;
            // With nativity, only the foreign born are removed, and no newborn is among them.
            if model.foreign_born.is_some() {
                continue;
            }
            for (removal, &share, removed) in
                izip!(&model.removals, &self.adjustments.removals, &mut *removed)
            {
                let rows = (block(cohorts, place), block(people, place));
                let survival = [infants[group][sex].survival()];
                *removed += removal.take(share, (model, place), rows, &survival, ledger);
            }
        }
    }
}

/// All the rows of one group and sex.
#[inline(always)]
fn block(array: &mut Array4<f64>, Place { group, sex, .. }: Place) -> &mut [f64] {
    let (_, sexes, rows, bins) = array.dim();
    &mut array.as_slice_mut().unwrap_or_default()[(group * sexes + sex) * rows * bins..]
        [..rows * bins]
}
