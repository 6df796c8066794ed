//! A model with fewer groups, which is quicker to run many times.

use std::collections::BTreeMap;

use itertools::Itertools;
use ndarray::{Array2, Array4, Axis};

use crate::model::{
    Deflation, Fertility, Followed, ForeignBorn, Model, Mortality, Removal, Yearly,
};

impl Model {
    /// The model in which each group has become the one that `merged_into` names.
    ///
    /// A merged group follows its members' schedules in the proportions of the base population.
    /// In all else that cannot be added up, it is like its largest member.
    pub fn merged(&self, merged_into: &[usize]) -> Self {
        let count = merged_into.iter().max().map_or(0, |last| last + 1);
        let members = (0..count)
            .map(|group| merged_into.iter().positions(|&merged| merged == group).collect_vec());
        let members = members.collect_vec();
        let sizes = self.base.outer_iter().map(|group| group.sum()).collect_vec();
        let largest = |members: &Vec<usize>| {
            members.iter().copied().max_by(|&a, &b| sizes[a].total_cmp(&sizes[b]))
        };
        let largest = members.iter().filter_map(largest).collect_vec();

        let (_, sexes, statuses, ages) = self.base.dim();
        let mut base = Array4::zeros((count, sexes, statuses, ages));
        for (people, &group) in self.base.outer_iter().zip(merged_into) {
            base.index_axis_mut(Axis(0), group).scaled_add(1.0, &people);
        }
        let mixed = |followed: &Followed| {
            Array2::from_shape_fn((count, followed.ncols()), |(group, nativity)| {
                // One more person each, so that a group that starts empty has rates too.
                let weight = |member: usize| sizes[member] + 1.0;
                let all: f64 = members[group].iter().copied().map(weight).sum();
                let mut shares = BTreeMap::new();
                for &member in &members[group] {
                    for &(schedule, share) in &followed[[member, nativity]] {
                        *shares.entry(schedule).or_insert(0.0) += share * weight(member) / all;
                    }
                }
                shares.into_iter().collect()
            })
        };
        let Self { fertility, mortality, .. } = self;
        let boys = fertility.boys.values.select(Axis(1), &largest).as_standard_layout().to_owned();
        Self {
            base,
            birth_season: self.birth_season.clone(),
            death_season: self.death_season.clone(),
            exposure: self.exposure,
            fertility: Fertility {
                rates: fertility.rates.clone(),
                followed: mixed(&fertility.followed),
                boys: Yearly { values: boys, editions: fertility.boys.editions.clone() },
                ..*fertility
            },
            mortality: Mortality {
                survival: mortality.survival.clone(),
                followed: mixed(&mortality.followed),
            },
            net_migration: self.net_migration.merged(merged_into, count),
            further_migrant: self.further_migrant.merged(merged_into, count),
            removals: Vec::from_iter(self.removals.iter().map(|removal| Removal {
                groups: largest.iter().map(|&member| removal.groups[member]).collect(),
                ages: removal.ages.clone(),
                ..*removal
            })),
            foreign_born: self.foreign_born.as_ref().map(|foreign_born| ForeignBorn {
                immigration: foreign_born.immigration.merged(merged_into, count),
                further_immigrant: foreign_born.further_immigrant.merged(merged_into, count),
                emigration: foreign_born.emigration.clone(),
                emigration_schedules: largest
                    .iter()
                    .map(|&member| foreign_born.emigration_schedules[member])
                    .collect(),
            }),
            deflation: self.deflation.as_ref().map(|deflation| Deflation {
                factors: deflation.factors.select(Axis(0), &largest),
                ..*deflation
            }),
        }
    }
}
