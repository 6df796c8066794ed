//! One year of the engine's results, summed to the detail of a table.

use demography::{Nativity, RaceScheme};
use itertools::{Itertools, iproduct, izip};
use ndarray::{Array4, s};
use stage::STATUSES;

use crate::engine::{Engine, FLOWS, Flow, status_of};
use crate::kind::Detail;
use crate::model::Model;

/// The open age of the published tables.
const PUBLISHED_OPEN_AGE: usize = 100;

/// One run of the last axis of an array in standard layout.
#[inline(always)]
pub(crate) fn row(array: &Array4<f64>, who: usize, sex: usize, third: usize) -> &[f64] {
    let (_, sexes, thirds, length) = array.dim();
    &array.as_slice().unwrap_or_default()[((who * sexes + sex) * thirds + third) * length..]
        [..length]
}

/// Adds `bins`, `steps` to an age, to `by_age`, whose last age is open.
pub(crate) fn add_by_age(
    bins: &[f64],
    steps: usize,
    multipliers: Option<&[f64]>,
    by_age: &mut [f64],
) {
    let open = by_age.len() - 1;
    if steps == 1 && multipliers.is_none() {
        izip!(&mut by_age[..open], bins).for_each(|(sum, people)| *sum += people);
        by_age[open] += bins[open..].iter().sum::<f64>();
        return;
    }
    for (age, bins) in bins.chunks(steps).enumerate() {
        by_age[age.min(open)] +=
            bins.iter().sum::<f64>() * multipliers.map_or(1.0, |multipliers| multipliers[age]);
    }
}

impl Engine<'_> {
    /// Adds the census-level people of one race-origin, sex and nativity to `by_age`.
    pub(crate) fn add_people(&self, who: usize, sex: usize, nativity: usize, by_age: &mut [f64]) {
        add_by_age(
            row(&self.people, who, sex, nativity),
            self.model.steps(),
            self.multipliers(who, sex, nativity),
            by_age,
        );
    }

    fn multipliers(&self, who: usize, sex: usize, nativity: usize) -> Option<&[f64]> {
        self.deflation.as_ref().map(|deflation| row(&deflation.multipliers, who, sex, nativity))
    }
}

/// Arrays by race-origin, sex, status and age.
#[derive(Clone)]
pub(crate) struct Summary {
    pub(crate) scheme: RaceScheme,
    /// The population a year ago, by the age and status that it has now reached.
    pub(crate) started: Array4<f64>,
    pub(crate) population: Array4<f64>,
    pub(crate) flows: [Array4<f64>; FLOWS],
    /// Woman-years and births, by race-origin, nativity and the mother's age.
    pub(crate) women: ndarray::Array3<f64>,
    pub(crate) borne: ndarray::Array3<f64>,
    pub(crate) first_mothers_age: usize,
    /// Where each of the engine's race-origins is summed.
    who: Vec<usize>,
}

impl Summary {
    pub(crate) fn new(model: &Model<'_>, detail: Detail) -> Self {
        let scheme =
            if detail.keeps_every_race() { model.scheme } else { model.scheme.published() };
        let (statuses, ages) = match detail {
            Detail::Full => (STATUSES, model.base.ages()),
            _ => (2, model.base.ages().min(PUBLISHED_OPEN_AGE + 1)),
        };
        let count = scheme.race_origins().len();
        let zeros = Array4::zeros((count, 2, statuses, ages));
        let by_mother = ndarray::Array3::zeros((count, 2, model.fertility.ages()));
        Self {
            scheme,
            started: zeros.clone(),
            population: zeros.clone(),
            flows: std::array::from_fn(|_| zeros.clone()),
            women: by_mother.clone(),
            borne: by_mother,
            first_mothers_age: model.fertility.first_age,
            who: model.summed_into(detail),
        }
    }

    pub(crate) fn flow(&self, flow: Flow) -> &Array4<f64> {
        &self.flows[flow as usize]
    }

    /// Moves on to the year that `engine` has just finished.
    pub(crate) fn update(&mut self, engine: &Engine<'_>) {
        let (_, _, statuses, ages) = self.population.dim();
        self.started.fill(0.0);
        for status in 0..statuses {
            let next = if status == 0 { 0 } else { (status + 1).min(statuses - 1) };
            let last_year = self.population.slice(s![.., .., status, ..]);
            self.started
                .slice_mut(s![.., .., next, 1..])
                .scaled_add(1.0, &last_year.slice(s![.., .., ..ages - 1]));
            self.started
                .slice_mut(s![.., .., next, ages - 1])
                .scaled_add(1.0, &last_year.slice(s![.., .., ages - 1]));
        }
        self.count_population(engine);
        self.count_flows(engine);
    }

    pub(crate) fn count_population(&mut self, engine: &Engine<'_>) {
        let (steps, statuses) = (engine.model.steps(), self.population.dim().2);
        self.population.fill(0.0);
        for ((who, &own), sex) in iproduct!(self.who.iter().enumerate(), 0..2) {
            if statuses == Nativity::ALL.len() {
                (0..statuses).for_each(|nativity| {
                    engine.add_people(
                        who,
                        sex,
                        nativity,
                        row_mut(&mut self.population, own, sex, nativity),
                    )
                });
                continue;
            }
            for cohort in 0..engine.cohorts.dim().2 {
                let by_age = row_mut(&mut self.population, own, sex, status_of(cohort, 0, steps));
                add_by_age(
                    row(&engine.cohorts, who, sex, cohort),
                    steps,
                    engine.multipliers(who, sex, cohort.min(1)),
                    by_age,
                );
            }
        }
    }

    fn count_flows(&mut self, engine: &Engine<'_>) {
        let (ledger, statuses) = (&engine.ledger, self.population.dim().2);
        self.flows.iter_mut().for_each(|flow| flow.fill(0.0));
        let accounts = izip!(&ledger.who, &self.who).unique().collect_vec();
        for ((&account, &own), sex, status) in iproduct!(accounts, 0..2, 0..ledger.statuses) {
            for (events, flow) in izip!(ledger.events(account, sex, status), &mut self.flows) {
                add_by_age(
                    events,
                    engine.model.steps(),
                    None,
                    row_mut(flow, own, sex, status.min(statuses - 1)),
                );
            }
        }
        if engine.deflation.is_some() {
            self.flows[Flow::Births as usize] *= engine.model.params.birth_registration;
        }
        for (sums, all) in
            [(&mut self.women, &engine.births.women), (&mut self.borne, &engine.births.borne)]
        {
            sums.fill(0.0);
            izip!(&self.who, all.outer_iter())
                .for_each(|(&own, part)| sums.slice_mut(s![own, .., ..]).scaled_add(1.0, &part));
        }
    }

    /// What the components leave unexplained, which is what inflation-deflation moved.
    pub(crate) fn adjustment(&self) -> Array4<f64> {
        let [births, deaths, immigrants, emigrants, native_net] = &self.flows;
        &self.population - &self.started - births + deaths - immigrants + emigrants - native_net
    }
}

fn row_mut(array: &mut Array4<f64>, who: usize, sex: usize, third: usize) -> &mut [f64] {
    let (_, sexes, thirds, length) = array.dim();
    &mut array.as_slice_mut().unwrap_or_default()[((who * sexes + sex) * thirds + third) * length..]
        [..length]
}
