//! The tables that sum people otherwise than the engine's groups do: by the schedules of rates that
//! they follow, and by race alone or in combination.

use demography::Race;
use engine::Engine;
use engine::vectors::{ByAge, add, add_scaled, flat};
use itertools::{Itertools, iproduct};
use ndarray::{Array2, Array4, Array5};
use stage::schemas::{BIRTHS_BY_GROUP, IN_COMBINATION, POPULATION_BY_GROUP};
use stage::{Outputs, axes};
use tables::{Axis, Table};

use crate::people::{Group, People};
use crate::projector::Projector;

/// Each vector is a number column, and each array one year's rows of it.
pub(crate) struct BySchedule<'a> {
    projector: &'a Projector,
    /// Women and their births.
    by_fertility_group: [(Vec<f64>, Array2<f64>); 2],
    by_mortality_group: (Vec<f64>, Array4<f64>),
    in_combination: (Vec<f64>, Array5<f64>),
    /// For each of the engine's groups, the groups that count it in combination. It is empty
    /// unless that table is written.
    counted_in: Vec<Vec<Group>>,
    by_age: Vec<f64>,
}

impl<'a> BySchedule<'a> {
    /// With room for so many `years`, and `ages`.
    pub(crate) fn new(projector: &'a Projector, years: usize, ages: usize) -> Self {
        let people = &projector.people;
        let scheme = people.scheme.filter(|_| projector.params.keeps("alone_or_in_combination"));
        let mothers =
            Array2::zeros((projector.fertility_group.len(), projector.model.fertility.ages()));
        let living =
            Array4::zeros((people.nativity().len(), 2, projector.mortality_group.len(), ages));
        let combined = Array5::zeros((
            scheme.map_or(0, |_| people.areas.len()),
            Race::ALONE.len(),
            2,
            2,
            ages,
        ));
        let room = |yearly: usize| Vec::with_capacity(years * yearly);
        Self {
            projector,
            by_fertility_group: [(); 2].map(|()| (room(mothers.len()), mothers.clone())),
            by_mortality_group: (room(living.len()), living),
            in_combination: (room(combined.len()), combined),
            counted_in: scheme
                .map(|scheme| counted_in(people, &scheme.races()))
                .unwrap_or_default(),
            by_age: vec![0.0; ages],
        }
    }

    pub(crate) fn record_births(&mut self, engine: &Engine<'_>) {
        let [(all_women, women), (all_births, births)] = &mut self.by_fertility_group;
        let groups = women.nrows();
        women.fill(0.0);
        births.fill(0.0);
        for ((who, nativity), followed) in self.projector.model.fertility.followed.indexed_iter() {
            for &(schedule, share) in followed {
                add_scaled(
                    women.at_mut([schedule % groups]),
                    share,
                    engine.women().at([who, nativity]),
                );
            }
        }
        let by_schedule = engine.births_by_schedule();
        for schedule in 0..by_schedule.nrows() {
            add(births.at_mut([schedule % groups]), by_schedule.at([schedule]));
        }
        all_women.extend_from_slice(flat(women));
        all_births.extend_from_slice(flat(births));
    }

    pub(crate) fn record_people(&mut self, engine: &Engine<'_>) {
        let Self {
            projector,
            by_mortality_group: (all_living, living),
            in_combination: (all_combined, combined),
            counted_in,
            by_age,
            ..
        } = self;
        let (nativities, _, groups, _) = living.dim();
        living.fill(0.0);
        combined.fill(0.0);
        for (who, sex, nativity) in iproduct!(0..projector.model.groups(), 0..2, 0..nativities) {
            by_age.fill(0.0);
            engine.add_people([who, sex, nativity], by_age);
            for &(schedule, share) in &projector.model.mortality.followed[[who, nativity]] {
                add_scaled(living.at_mut([nativity, sex, schedule % groups]), share, by_age);
            }
            for group in counted_in.get(who).into_iter().flatten() {
                add(combined.at_mut([group.area, group.race, group.origin, sex]), by_age);
            }
        }
        all_living.extend_from_slice(flat(living));
        all_combined.extend_from_slice(flat(combined));
    }

    /// Given the years of the population and of its events, and mothers' ages.
    pub(crate) fn write(self, [year_at, year, mothers_age]: [&Axis; 3], outputs: &mut Outputs) {
        let Projector { people, fertility_group, mortality_group, .. } = self.projector;
        let (sex, age) = (axes::sex(), Axis::ages(0..=self.by_age.len() - 1));
        let births = self.by_fertility_group.map(|(column, _)| column);
        outputs.table(
            "births_by_group",
            Table::grid(
                people.shaped(&BIRTHS_BY_GROUP),
                &[year, fertility_group, mothers_age],
                births,
            ),
        );
        let by = [year_at, &people.nativity(), &sex, mortality_group, &age];
        outputs.table(
            "population_by_group",
            Table::grid(people.shaped(&POPULATION_BY_GROUP), &by, [self.by_mortality_group.0]),
        );
        if !self.counted_in.is_empty() {
            let by = [
                year_at,
                &people.areas.axis(),
                &Axis::words("race", Race::ALONE),
                &axes::origin(),
                &sex,
                &age,
            ];
            outputs.table(
                "alone_or_in_combination",
                Table::grid(people.shaped(&IN_COMBINATION), &by, [self.in_combination.0]),
            );
        }
    }
}

/// For each group, the same area and origin with each of [`Race::ALONE`] that its race includes.
fn counted_in(people: &People, races: &[Race]) -> Vec<Vec<Group>> {
    let parts = |group: Group| {
        let included = Race::ALONE.iter().positions(|&race| races[group.race].includes(race));
        included.map(|race| Group { race, ..group }).collect()
    };
    people.groups().into_iter().map(parts).collect()
}
