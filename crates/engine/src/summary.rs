//! One year of the engine's results, summed to the detail of a table.

use itertools::{Itertools, iproduct, izip};
use multiversion::multiversion;
use ndarray::{Array3, Array4};

use crate::cohorts::{rows, status_of};
use crate::engine::Engine;
use crate::ledger::{FLOWS, Flow, Heading};
use crate::model::STATUSES;
use crate::vectors::{ByAge, add, add_aged, add_by_age};

/// The detail of a [`Summary`].
pub struct Layout {
    /// Where each of the engine's groups is summed.
    pub sum_of_group: Vec<usize>,
    /// Whether the foreign born are kept by years since entry.
    pub by_years_since_entry: bool,
    /// The number of ages, the last of them open.
    pub ages: usize,
}

/// Arrays by sum of groups, sex, status and age. Without years since entry, a status is a nativity.
pub struct Summary {
    /// The population a year ago, by the age and status that it has now reached.
    pub started: Array4<f64>,
    /// The population now.
    pub population: Array4<f64>,
    /// The year's events, in the order of [`Flow`].
    pub flows: [Array4<f64>; FLOWS],
    /// Woman-years, by sum of groups, nativity and the mother's age.
    pub women: Array3<f64>,
    /// Their births.
    pub borne: Array3<f64>,
    sum_of_group: Vec<usize>,
    /// Each account of the engine's ledger, and where it is summed.
    accounts: Vec<(usize, usize)>,
}

impl Summary {
    /// Zeros. For its flows to be counted, the `engine` must book them at least as finely.
    pub fn new(
        engine: &Engine<'_>,
        Layout { sum_of_group, by_years_since_entry, ages }: Layout,
    ) -> Self {
        let model = engine.model;
        let (count, nativities) =
            (sum_of_group.iter().max().map_or(0, |last| last + 1), model.nativities().len());
        let statuses = if by_years_since_entry { model.base.dim().2 } else { nativities };
        let zeros = || Array4::zeros((count, 2, statuses, ages));
        let by_mother = Array3::zeros((count, nativities, model.fertility.ages()));
        let accounts = izip!(&engine.ledger.accounts.of_group, &sum_of_group);
        Self {
            started: zeros(),
            population: zeros(),
            flows: std::array::from_fn(|_| zeros()),
            women: by_mother.clone(),
            borne: by_mother,
            accounts: accounts.map(|(account, sum)| (*account, *sum)).unique().collect(),
            sum_of_group,
        }
    }

    /// One of the flows.
    #[inline(always)]
    pub fn flow(&self, flow: Flow) -> &Array4<f64> {
        &self.flows[flow as usize]
    }

    /// Moves on to the year that `engine` has just finished.
    pub fn update(&mut self, engine: &Engine<'_>) {
        update(self, engine);
    }

    #[inline(always)]
    fn count_starters(&mut self) {
        let (count, sexes, statuses, _) = self.population.dim();
        self.started.fill(0.0);
        for (group, sex, status) in iproduct!(0..count, 0..sexes, 0..statuses) {
            let next = if status == 0 { 0 } else { (status + 1).min(statuses - 1) };
            add_aged(
                self.started.at_mut([group, sex, next]),
                self.population.at([group, sex, status]),
            );
        }
    }

    /// Sets the population alone.
    #[inline(always)]
    pub fn count_population(&mut self, engine: &Engine<'_>) {
        let (steps, statuses) = (engine.model.steps(), self.population.dim().2);
        self.population.fill(0.0);
        for ((group, &summed), sex) in iproduct!(self.sum_of_group.iter().enumerate(), 0..2) {
            if statuses < STATUSES {
                for nativity in 0..statuses {
                    let by_age = self.population.at_mut([summed, sex, nativity]);
                    engine.add_people([group, sex, nativity], by_age);
                }
                continue;
            }
            for row in 0..rows(steps) {
                let by_age = self.population.at_mut([summed, sex, status_of(row, 0, steps)]);
                engine.add_row([group, sex, row], by_age);
            }
        }
    }

    #[inline(always)]
    fn count_flows(&mut self, engine: &Engine<'_>) {
        let (ledger, statuses) = (&engine.ledger, self.population.dim().2);
        self.flows.iter_mut().for_each(|flow| flow.fill(0.0));
        for (&(account, summed), sex, status) in iproduct!(&self.accounts, 0..2, 0..statuses) {
            let pooled = status > 0 && statuses < STATUSES;
            let heading = if pooled { Heading::ForeignBorn } else { Heading::Status(status) };
            for (events, flow) in izip!(ledger.events(account, sex, heading), &mut self.flows) {
                let by_age = flow.at_mut([summed, sex, status]);
                add_by_age(by_age, events, engine.model.steps(), None);
            }
        }
        if let Some(deflation) = &engine.model.deflation {
            self.flows[Flow::Births as usize] *= deflation.birth_registration;
        }
        for (sums, all) in
            [(&mut self.women, &engine.births.women), (&mut self.borne, &engine.births.borne)]
        {
            sums.fill(0.0);
            for ((group, &summed), nativity) in
                iproduct!(self.sum_of_group.iter().enumerate(), 0..all.dim().1)
            {
                add(sums.at_mut([summed, nativity]), all.at([group, nativity]));
            }
        }
    }

    /// What the components leave unexplained, which is what inflation-deflation moved.
    pub fn adjustment(&self) -> impl Iterator<Item = f64> {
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

#[cfg(test)]
mod tests {
    use ndarray::{Array, Array2, array};

    use super::*;
    use crate::{
        Accounts, Adjustments, Exposure, Fertility, Migration, Model, Mortality, Parent, Removal,
        Yearly, mothers_group,
    };

    /// Two groups, of which the second is twice the first and has no migrants. Each sex of the
    /// first has 100, 80 and 50 people, survives by 0.9, 0.8 and 0.5, and gains 20 at age 1.
    fn year(exposure: Exposure, removals: Vec<f64>) -> Summary {
        let mut net_migration = Migration::new(array![[40.0]], 2);
        let profile = net_migration.profile(&[0.0, 1.0]);
        (0..2).for_each(|sex| net_migration.send(0, [0, sex], 0.5, profile.clone()));
        let followed = Array2::from_elem((2, 1), vec![(0, 1.0)]);
        let survival = Array::from_shape_fn((1, 1, 2, 1, 3), |cell| [0.9, 0.8, 0.5][cell.4]);
        let model = Model {
            base: Array::from_shape_fn((2, 2, 1, 3), |(group, .., age)| {
                [1.0, 2.0][group] * [100.0, 80.0, 50.0][age]
            }),
            birth_season: vec![1.0],
            death_season: vec![1.0],
            exposure,
            fertility: Fertility {
                first_age: 1,
                rates: Yearly::each_of(1, array![[[1.0]]]),
                followed: followed.clone(),
                boys: Yearly::each_of(1, array![[[0.5], [0.5]]]),
                sex_ratio_of: Parent::Mother,
            },
            mortality: Mortality { survival: Yearly::each_of(1, survival), followed },
            net_migration,
            further_migrant: Migration::default(),
            removals: vec![Removal {
                groups: vec![false, true],
                sexes: [true; 2],
                arrivals: [true; 2],
                ages: 2..3,
            }],
            foreign_born: None,
            deflation: None,
        };
        let accounts = Accounts { of_group: vec![0, 1], by_years_since_entry: false };
        let mut engine = Engine::new(&model, accounts, mothers_group());
        let layout = Layout { sum_of_group: vec![0, 1], by_years_since_entry: false, ages: 3 };
        let mut summary = Summary::new(&engine, layout);
        summary.update(&engine);
        engine.advance(0, 1, &Adjustments { removals, ..Adjustments::default() }, |_| {});
        summary.update(&engine);
        summary
    }

    #[track_caller]
    fn assert_women(summary: &Summary, group: usize, expected: [f64; 3]) {
        let ours = summary.population.at([group, 1, 0]);
        assert!(izip!(ours, expected).all(|(a, b)| (a - b).abs() < 1e-12), "{ours:?}");
        assert!(summary.adjustment().all(|unexplained| unexplained.abs() < 1e-12));
    }

    #[test]
    fn migrants_who_come_evenly_bear_half_a_year() {
        // 80 + 20 × 0.9 are aged 1, so (80 + 98) / 2 women bear 44.5 girls.
        let summary = year(Exposure::SurvivalRatios, vec![]);
        assert_women(&summary, 0, [44.5 * 0.9, 98.0, 65.0]);
        assert_women(&summary, 1, [72.0, 160.0, 130.0]);
    }

    #[test]
    fn those_who_are_removed_bear_half_a_year_too() {
        // Of 260, 52 leave and (260 − 26) ÷ 2 die, which leaves 70% of the 130 who would be there.
        let summary = year(Exposure::SurvivalRatios, vec![0.3]);
        assert_women(&summary, 1, [72.0, 160.0, 91.0]);
        assert!((summary.flow(Flow::NativeNet)[[1, 1, 0, 2]] + 52.0).abs() < 1e-12);
    }

    #[test]
    fn migrants_who_come_at_the_end_neither_die_nor_bear() {
        assert_women(&year(Exposure::MigrantsAtEnd, vec![]), 0, [36.0, 100.0, 65.0]);
    }
}
