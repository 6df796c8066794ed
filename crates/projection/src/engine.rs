//! The population, and one step of its change.
//!
//! With `k` steps in a year, each age is `k` bins and each year since entry is `k` rows, so a step
//! moves everyone one bin along and every immigrant one row down. Ages are contiguous, and
//! nothing is allocated after [`Engine::new`].

use demography::{Nativity, SETTLED_YEARS, Sex};
use itertools::{iproduct, izip};
use ndarray::{Array4, Axis as Dim};
use stage::STATUSES;

use crate::births::Births;
use crate::deflation::Deflation;
use crate::fate::{Fate, Fates};
use crate::kind::Detail;
use crate::model::Model;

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

/// The components of change, in the order of their table.
#[derive(Clone, Copy)]
pub(crate) enum Flow {
    Births,
    Deaths,
    Immigrants,
    Emigrants,
    NativeNet,
}

pub(crate) const FLOWS: usize = 5;

/// The year's events so far, by the bin that each cohort will have reached when it ends.
#[derive(Clone)]
pub(crate) struct Ledger {
    /// By account, flow and bin.
    events: Vec<f64>,
    length: usize,
    /// Where each race-origin is booked. Races that will be summed share an account.
    pub(crate) who: Vec<usize>,
    /// 2 for nativity alone, or every status.
    pub(crate) statuses: usize,
    /// People who were due to leave but were not there to, by bin.
    pub(crate) shortfall: Vec<f64>,
}

/// One account's events, lined up with the bins of the present step.
struct Account<'a> {
    flows: [&'a mut [f64]; FLOWS],
    shortfall: &'a mut [f64],
}

impl Ledger {
    fn new(model: &Model<'_>) -> Self {
        let who = model.summed_into(model.params.detail);
        let statuses = if model.params.detail == Detail::Full { STATUSES } else { 2 };
        let accounts = who.iter().max().map_or(0, |last| last + 1) * 2 * statuses;
        let length = model.bins() + model.steps() - 1;
        Self {
            events: vec![0.0; accounts * FLOWS * length],
            length,
            who,
            statuses,
            shortfall: vec![0.0; model.bins()],
        }
    }

    fn start(&self, who: usize, sex: usize, status: usize) -> usize {
        ((2 * who + sex) * self.statuses + status.min(self.statuses - 1)) * FLOWS * self.length
    }

    /// The events of one account, `who` being one of [`Self::who`], by flow.
    pub(crate) fn events(
        &self,
        who: usize,
        sex: usize,
        status: usize,
    ) -> impl Iterator<Item = &[f64]> {
        self.events[self.start(who, sex, status)..].chunks(self.length).take(FLOWS)
    }

    #[inline(always)]
    fn account(&mut self, place: Place, status: usize) -> Account<'_> {
        let start = self.start(self.who[place.who], place.sex, status);
        let mut flows =
            self.events[start..].chunks_mut(self.length).map(|flow| &mut flow[place.steps_left..]);
        Account {
            flows: std::array::from_fn(|_| flows.next().unwrap_or_default()),
            shortfall: &mut self.shortfall,
        }
    }
}

/// Whose step is being taken, and when.
#[derive(Clone, Copy)]
struct Place {
    who: usize,
    sex: usize,
    steps_left: usize,
}

#[derive(Clone)]
pub(crate) struct Engine<'a> {
    pub(crate) model: &'a Model<'a>,
    /// By race-origin, sex, row and bin. Row 0 is natives; row `1 + d` entered `d` steps ago.
    pub(crate) cohorts: Array4<f64>,
    /// The same with the foreign born summed: by race-origin, sex, nativity and bin.
    pub(crate) people: Array4<f64>,
    people_before: Array4<f64>,
    pub(crate) ledger: Ledger,
    pub(crate) births: Births,
    pub(crate) deflation: Option<Deflation>,
    /// Months from the start of year 0 to the present date.
    pub(crate) month: i32,
    /// By race-origin and sex, filled in for exemplars only.
    fates: Vec<Fates>,
    exemplars: Vec<usize>,
    /// Net native migrants in the first bin, who wait for the step's births.
    infant_migrants: Vec<f64>,
    scratch: Scratch,
}

#[derive(Clone)]
struct Scratch {
    /// Those who started the step, by the bin in which they end it.
    started: Vec<f64>,
    migrants: Vec<f64>,
}

impl<'a> Engine<'a> {
    pub(crate) fn new(model: &'a Model<'a>) -> Self {
        let (count, steps, bins) = (model.race_origins(), model.steps(), model.bins());
        let settled_row = 1 + SETTLED_YEARS * steps;
        let cohorts =
            Array4::from_shape_fn((count, 2, settled_row + 1, bins), |(who, sex, row, bin)| {
                let (status, age) = (status_of(row, 0, steps), bin / steps);
                let parts = if row == 0 || row == settled_row { steps } else { steps * steps };
                // Step 3 of inflation-deflation projects the population that the census undercounts.
                let factor = model
                    .deflation_factors
                    .as_ref()
                    .map_or(1.0, |factors| factors[[who, sex, row.min(1), age]]);
                model.base.people[[who / 2, who % 2, sex, status, age]] / parts as f64 / factor
            });
        let mut people = Array4::zeros((count, 2, 2, bins));
        for (row, cohort) in cohorts.axis_iter(Dim(2)).enumerate() {
            people.index_axis_mut(Dim(2), row.min(1)).scaled_add(1.0, &cohort);
        }
        Self {
            model,
            deflation: model
                .deflation_factors
                .as_ref()
                .map(|factors| Deflation::new(factors, &people)),
            cohorts,
            people_before: people.clone(),
            people,
            ledger: Ledger::new(model),
            births: Births::new(model),
            month: 12 * model.base.year + 6 - model.params.base_months_before_july as i32,
            fates: vec![Fates::new(bins); 2 * count],
            exemplars: model.exemplars(),
            infant_migrants: vec![0.0; 2 * count],
            scratch: Scratch { started: vec![0.0; bins], migrants: vec![0.0; bins] },
        }
    }

    /// Takes the steps to July 1 of `year`, calling `after_step` on each.
    pub(crate) fn advance(&mut self, year: i32, dials: &Dials, mut after_step: impl FnMut(&Self)) {
        let (model, steps) = (self.model, self.model.steps());
        self.ledger.events.fill(0.0);
        self.ledger.shortfall.fill(0.0);
        self.births.start_year();
        let first_step = if year == model.base.year { steps - model.lead_in_steps } else { 0 };
        for step in first_step..steps {
            let now = Moment {
                year: (year - model.first_year) as usize,
                step,
                steps_left: steps - 1 - step,
            };
            self.step(now, dials);
            self.month += 12 / steps as i32;
            after_step(self);
        }
    }

    fn step(&mut self, now: Moment, dials: &Dials) {
        let model = self.model;
        let everyone = || iproduct!(0..model.race_origins(), 0..Sex::ALL.len());
        for (who, sex) in everyone().filter(|&(who, _)| self.exemplars[who] == who) {
            self.fates[2 * who + sex].work_out(model, now, dials, who, sex);
        }
        std::mem::swap(&mut self.people, &mut self.people_before);
        carry_everyone(self, now, dials);
        self.births.bear(model, now, dials, &self.people_before, &self.people);
        for (who, sex) in everyone() {
            self.add_newborn(Place { who, sex, steps_left: now.steps_left });
        }
        if let Some((deflation, factors)) =
            self.deflation.as_mut().zip(model.deflation_factors.as_ref())
        {
            deflation.update(
                factors,
                &self.people,
                &self.births.children,
                model.params.birth_registration,
            );
        }
    }

    fn add_newborn(&mut self, place: Place) {
        let Place { who, sex, .. } = place;
        let (born, mut alive) = ([self.births.children[[sex, who]]], [0.0]);
        let mut account = self.ledger.account(place, 0);
        account.flows[Flow::Births as usize][0] += born[0];
        let migrants = [self.infant_migrants[2 * who + sex]];
        move_natives(
            &born,
            &migrants,
            &self.fates[2 * self.exemplars[who] + sex],
            &mut alive,
            &mut account,
        );
        self.cohorts[[who, sex, 0, 0]] = alive[0];
        self.people[[who, sex, Nativity::Native.index(), 0]] = alive[0];
    }
}

/// The status that those in `row` will have when the year ends.
pub(crate) fn status_of(row: usize, steps_left: usize, steps: usize) -> usize {
    if row == 0 { 0 } else { 1 + ((row - 1 + steps_left) / steps).min(SETTLED_YEARS) }
}

/// Ages everyone who was alive at the start of the step, and adds and removes migrants.
///
/// Every sum here runs within one bin, so the width of the vectors cannot change a result.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn carry_everyone<'a>(engine: &mut Engine<'a>, now: Moment, dials: &Dials) {
    let Engine {
        model, cohorts, people, ledger, fates, exemplars, infant_migrants, scratch, ..
    } = engine;
    let (bins, steps, rows) = (model.bins(), model.steps(), cohorts.dim().2);
    let (Some(cohorts), Some(people)) = (cohorts.as_slice_mut(), people.as_slice_mut()) else {
        unreachable!("both arrays are made in standard layout")
    };
    for (index, (cohorts, people)) in
        izip!(cohorts.chunks_mut(rows * bins), people.chunks_mut(2 * bins)).enumerate()
    {
        let place = Place { who: index / 2, sex: index % 2, steps_left: now.steps_left };
        let fates = &fates[2 * exemplars[place.who] + place.sex];
        let (natives, foreign_born) = cohorts.split_at_mut(bins);
        let (all_natives, all_foreign_born) = people.split_at_mut(bins);

        scratch.spread(steps, |by_age| {
            model.native_migration.add(now.year, place.who, place.sex, 1.0, by_age)
        });
        infant_migrants[index] = std::mem::take(&mut scratch.migrants[0]);
        scratch.started.fill(0.0);
        add_aged(natives, &mut scratch.started);
        move_natives(
            &scratch.started,
            &scratch.migrants,
            fates,
            natives,
            &mut ledger.account(place, 0),
        );
        all_natives.copy_from_slice(natives);

        scratch.spread(steps, |by_age| {
            model.immigration.add(now.year, place.who, place.sex, dials.immigration, by_age)
        });
        all_foreign_born.fill(0.0);
        move_foreign_born(foreign_born, all_foreign_born, fates, scratch, ledger, place, steps);
    }
}

impl Scratch {
    /// Sets `migrants` to one step's part, by bin, of the yearly numbers that `add` gives by age.
    #[inline(always)]
    fn spread(&mut self, steps: usize, add: impl FnOnce(&mut [f64])) {
        let (bins, migrants) = (self.migrants.len(), &mut self.migrants);
        migrants.fill(0.0);
        add(&mut migrants[..bins / steps]);
        if steps > 1 {
            (0..bins)
                .rev()
                .for_each(|bin| migrants[bin] = migrants[bin / steps] / (steps * steps) as f64);
        }
    }
}

/// Adds `cohort`, one bin older, to `sum`. The last bin is open.
#[inline(always)]
fn add_aged(cohort: &[f64], sum: &mut [f64]) {
    izip!(&mut sum[1..], cohort).for_each(|(sum, people)| *sum += people);
    sum[cohort.len() - 1] += cohort[cohort.len() - 1];
}

/// Natives' deaths and net migration. An outflow is capped at what would empty the cohort.
#[inline(always)]
fn move_natives(
    started: &[f64],
    migrants: &[f64],
    fates: &Fates,
    ended: &mut [f64],
    account: &mut Account<'_>,
) {
    let bins = ended.len();
    let [_, deaths, _, _, net] = &mut account.flows;
    let (started, migrants, deaths, net, shortfall) = (
        &started[..bins],
        &migrants[..bins],
        &mut deaths[..bins],
        &mut net[..bins],
        &mut account.shortfall[..bins],
    );
    let (stay, die) = (&fates.natives.stay[..bins], &fates.natives.die[..bins]);
    let (migrant_stay, migrant_die) =
        (&fates.native_migrants.stay[..bins], &fates.native_migrants.die[..bins]);
    for bin in 0..bins {
        let survivors = started[bin] * stay[bin];
        let moved = migrants[bin].max(-survivors / migrant_stay[bin]);
        ended[bin] = (survivors + moved * migrant_stay[bin]).max(0.0);
        deaths[bin] += started[bin] * die[bin] + moved * migrant_die[bin];
        net[bin] += moved;
        shortfall[bin] += moved - migrants[bin];
    }
}

/// Moves the foreign born one row down, from the last row up, and puts immigrants in the first.
#[inline(always)]
fn move_foreign_born(
    rows: &mut [f64],
    sum: &mut [f64],
    fates: &Fates,
    scratch: &mut Scratch,
    ledger: &mut Ledger,
    place: Place,
    steps: usize,
) {
    let (Scratch { started, migrants }, bins) = (scratch, sum.len());
    let by_status = ledger.statuses > 2;
    let status = |row: usize| status_of(row + 1, place.steps_left, steps);

    let settled = SETTLED_YEARS * steps;
    started.fill(0.0);
    rows[(settled - 1) * bins..].chunks(bins).for_each(|row| add_aged(row, started));
    multiply(started, &fates.earlier.stay, &mut rows[settled * bins..]);
    book(started, &fates.earlier, sum, &mut ledger.account(place, status(settled)));

    // Recent arrivals share one fate, so their events are booked together unless told apart.
    started.fill(0.0);
    for row in (1..settled).rev() {
        let (from, to) = rows[(row - 1) * bins..(row + 1) * bins].split_at_mut(bins);
        from[bins - 2] += from[bins - 1];
        to[0] = 0.0;
        for (to, started, from, stay) in
            izip!(&mut to[1..], &mut started[1..], &*from, &fates.recent.stay[1..])
        {
            *started += from;
            *to = from * stay;
        }
        if row == 1 || by_status {
            book(started, &fates.recent, sum, &mut ledger.account(place, status(row)));
            started.fill(0.0);
        }
    }

    multiply(migrants, &fates.immigrants.stay, &mut rows[..bins]);
    let mut account = ledger.account(place, status(0));
    izip!(&mut *account.flows[Flow::Immigrants as usize], &*migrants)
        .for_each(|(sum, arrived)| *sum += arrived);
    book(migrants, &fates.immigrants, sum, &mut account);
}

#[inline(always)]
fn multiply(people: &[f64], shares: &[f64], product: &mut [f64]) {
    izip!(product, people, shares).for_each(|(product, people, share)| *product = people * share);
}

/// Records what became of `people`, and adds those who stayed to `stayers`.
#[inline(always)]
fn book(people: &[f64], fate: &Fate, stayers: &mut [f64], account: &mut Account<'_>) {
    let [_, deaths, _, emigrants, _] = &mut account.flows;
    for (sums, shares) in [
        (stayers, &fate.stay),
        (deaths, &fate.die),
        (emigrants, &fate.leave),
        (account.shortfall, &fate.shortfall),
    ] {
        izip!(sums, people, shares).for_each(|(sum, people, share)| *sum += people * share);
    }
}
