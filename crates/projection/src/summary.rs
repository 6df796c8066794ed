//! One year of the engine's results, summed to the detail of a table.

use demography::{Nativity, RaceScheme};
use itertools::{Itertools, iproduct, izip};
use multiversion::multiversion;
use ndarray::{Array3, Array4};
use stage::STATUSES;

use crate::cohorts::{rows, status_of};
use crate::engine::Engine;
use crate::kind::Detail;
use crate::ledger::{FLOWS, Flow, Heading};
use crate::model::Model;
use crate::vectors::{ByAge, add, add_aged, add_by_age};

/// The open age of the published tables.
const PUBLISHED_OPEN_AGE: usize = 100;

impl Engine<'_> {
    /// Adds the census-level people of one race-origin, sex and nativity to `by_age`.
    #[inline(always)]
    pub(crate) fn add_people(&self, whose: [usize; 3], by_age: &mut [f64]) {
        add_by_age(by_age, self.people(whose), self.model.steps(), self.multipliers(whose));
    }

    #[inline(always)]
    fn multipliers(&self, whose: [usize; 3]) -> Option<&[f64]> {
        self.deflation.as_ref().map(|deflation| deflation.multipliers.at(whose))
    }
}

/// Arrays by race-origin, sex, status and age.
pub(crate) struct Summary {
    pub(crate) scheme: RaceScheme,
    /// The population a year ago, by the age and status that it has now reached.
    pub(crate) started: Array4<f64>,
    pub(crate) population: Array4<f64>,
    pub(crate) flows: [Array4<f64>; FLOWS],
    /// Woman-years and births, by race-origin, nativity and the mother's age.
    pub(crate) women: Array3<f64>,
    pub(crate) borne: Array3<f64>,
    pub(crate) first_mothers_age: usize,
    /// Where each of the engine's race-origins is summed.
    who: Vec<usize>,
    /// The same for each race-origin of the engine's ledger.
    accounts: Vec<(usize, usize)>,
}

impl Summary {
    pub(crate) fn new(model: &Model<'_>, detail: Detail) -> Self {
        let scheme =
            if detail.keeps_every_race() { model.scheme } else { model.scheme.published() };
        let (statuses, ages) = match detail {
            Detail::Full => (STATUSES, model.base.ages()),
            _ => (2, model.base.ages().min(PUBLISHED_OPEN_AGE + 1)),
        };
        let (count, who) = (scheme.race_origins().len(), model.summed_into(detail));
        let zeros = Array4::zeros((count, 2, statuses, ages));
        let by_mother = Array3::zeros((count, 2, model.fertility.ages()));
        Self {
            scheme,
            started: zeros.clone(),
            population: zeros.clone(),
            flows: std::array::from_fn(|_| zeros.clone()),
            women: by_mother.clone(),
            borne: by_mother,
            first_mothers_age: model.fertility.first_age,
            accounts: izip!(model.summed_into(model.params.detail), who.clone()).unique().collect(),
            who,
        }
    }

    pub(crate) fn flow(&self, flow: Flow) -> &Array4<f64> {
        &self.flows[flow as usize]
    }

    /// Moves on to the year that `engine` has just finished.
    pub(crate) fn update(&mut self, engine: &Engine<'_>) {
        update(self, engine);
    }

    #[inline(always)]
    fn count_starters(&mut self) {
        let (count, sexes, statuses, _) = self.population.dim();
        self.started.fill(0.0);
        for (who, sex, status) in iproduct!(0..count, 0..sexes, 0..statuses) {
            let next = if status == 0 { 0 } else { (status + 1).min(statuses - 1) };
            add_aged(self.started.at_mut([who, sex, next]), self.population.at([who, sex, status]));
        }
    }

    #[inline(always)]
    pub(crate) fn count_population(&mut self, engine: &Engine<'_>) {
        let (steps, statuses) = (engine.model.steps(), self.population.dim().2);
        self.population.fill(0.0);
        for ((who, &own), sex) in iproduct!(self.who.iter().enumerate(), 0..2) {
            if statuses == Nativity::ALL.len() {
                for nativity in 0..statuses {
                    let by_age = self.population.at_mut([own, sex, nativity]);
                    engine.add_people([who, sex, nativity], by_age);
                }
                continue;
            }
            for row in 0..rows(steps) {
                let by_age = self.population.at_mut([own, sex, status_of(row, 0, steps)]);
                let multipliers = engine.multipliers([who, sex, row.min(1)]);
                add_by_age(by_age, engine.cohort(who, sex, row), steps, multipliers);
            }
        }
    }

    #[inline(always)]
    fn count_flows(&mut self, engine: &Engine<'_>) {
        let (ledger, statuses) = (&engine.ledger, self.population.dim().2);
        self.flows.iter_mut().for_each(|flow| flow.fill(0.0));
        for (&(account, own), sex, status) in iproduct!(&self.accounts, 0..2, 0..statuses) {
            let pooled = status > 0 && statuses == Nativity::ALL.len();
            let heading = if pooled { Heading::ForeignBorn } else { Heading::Status(status) };
            for (events, flow) in izip!(ledger.events(account, sex, heading), &mut self.flows) {
                let by_age = flow.at_mut([own, sex, status]);
                add_by_age(by_age, events, engine.model.steps(), None);
            }
        }
        if engine.deflation.is_some() {
            self.flows[Flow::Births as usize] *= engine.model.params.birth_registration;
        }
        for (sums, all) in
            [(&mut self.women, &engine.births.women), (&mut self.borne, &engine.births.borne)]
        {
            sums.fill(0.0);
            for ((who, &own), nativity) in iproduct!(self.who.iter().enumerate(), 0..2) {
                add(sums.at_mut([own, nativity]), all.at([who, nativity]));
            }
        }
    }

    /// What the components leave unexplained, which is what inflation-deflation moved.
    pub(crate) fn adjustment(&self) -> impl Iterator<Item = f64> {
        let [births, deaths, immigrants, emigrants, native_net] = &self.flows;
        izip!(&self.population, &self.started, births, deaths, immigrants, emigrants, native_net)
            .map(|(ended, started, births, deaths, immigrants, emigrants, native_net)| {
                ended - started - births + deaths - immigrants + emigrants - native_net
            })
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn update<'a>(summary: &mut Summary, engine: &Engine<'a>) {
    summary.count_starters();
    summary.count_population(engine);
    summary.count_flows(engine);
}
