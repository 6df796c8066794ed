//! A group's people and events in one year, summed over its members.

use std::slice::from_mut;

use demography::structure::{life_expectancy_from_survival, median_age};
use demography::{Nativity, Sex};
use engine::vectors::{ByAge, add, add_scaled, sum};
use engine::{FLOWS, Flow, Model, Summary};
use itertools::izip;
use multiversion::multiversion;

/// Some people who are counted together, and the tallies that count them.
pub(crate) struct Member {
    /// Their group's position in a [`Summary`].
    pub(crate) position: usize,
    pub(crate) nativity: Nativity,
    pub(crate) tallies: Vec<usize>,
}

/// The tallies of some groups, counted afresh each year.
pub(crate) struct Tallies {
    pub(crate) of_groups: Vec<Tally>,
    members: Vec<Member>,
    member: Tally,
}

impl Tallies {
    pub(crate) fn new(
        groups: usize,
        members: Vec<Member>,
        model: &Model,
        summary: &Summary,
    ) -> Self {
        let member = Tally::new(model, summary);
        Self { of_groups: vec![member.clone(); groups], members, member }
    }

    pub(crate) fn count(&mut self, summary: &Summary) {
        count(self, summary);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn count(tallies: &mut Tallies, summary: &Summary) {
    let Tallies { of_groups, members, member } = tallies;
    of_groups.iter_mut().for_each(Tally::clear);
    for Member { position, nativity, tallies } in members {
        member.read(summary, *position, *nativity);
        for &mut group in tallies {
            for (sums, added) in izip!(of_groups[group].sums(), member.sums()) {
                add(sums, added);
            }
        }
    }
    for tally in of_groups {
        tally.pool_sexes();
    }
}

/// Few populations have someone at every age from this one.
const SPARSE_FROM: usize = 101;

/// Where both sexes together stand, after each alone.
const BOTH: usize = 2;

#[derive(Clone)]
pub(crate) struct Tally {
    /// By sex and age.
    population: [Vec<f64>; 3],
    deaths: [Vec<f64>; 2],
    /// Those at risk of dying: the cohort, its births, and its net migrants for their part of the year.
    at_risk: [Vec<f64>; 2],
    survival: [Vec<f64>; 3],
    /// By the mother's age.
    women: Vec<f64>,
    borne: Vec<f64>,
    first_mothers_age: usize,
    migrants_at_risk: f64,
    pub(crate) has_nativity: bool,
    girls: f64,
    pub(crate) started: f64,
    pub(crate) foreign_born: f64,
    flows: [f64; FLOWS],
}

/// NaN, an empty cell, where the denominator is empty.
#[inline(always)]
pub(crate) fn per(numerator: f64, denominator: f64) -> f64 {
    if denominator > 0.0 { numerator / denominator } else { f64::NAN }
}

impl Tally {
    fn new(model: &Model, summary: &Summary) -> Self {
        let by_age = |_| vec![0.0; summary.population.dim().3];
        let by_mother = vec![0.0; summary.women.dim().2];
        Self {
            population: std::array::from_fn(by_age),
            deaths: std::array::from_fn(by_age),
            at_risk: std::array::from_fn(by_age),
            survival: std::array::from_fn(by_age),
            women: by_mother.clone(),
            borne: by_mother,
            first_mothers_age: model.fertility.first_age,
            migrants_at_risk: model.exposure.of_migrants(),
            has_nativity: model.foreign_born.is_some(),
            girls: 0.0,
            started: 0.0,
            foreign_born: 0.0,
            flows: [0.0; FLOWS],
        }
    }

    /// Everything that adds up over a group's members.
    #[inline(always)]
    fn sums(&mut self) -> [&mut [f64]; 12] {
        let ([males, females, _], [dead_males, dead_females], [males_at_risk, females_at_risk]) =
            (&mut self.population, &mut self.deaths, &mut self.at_risk);
        [
            males,
            females,
            dead_males,
            dead_females,
            males_at_risk,
            females_at_risk,
            &mut self.women,
            &mut self.borne,
            &mut self.flows,
            from_mut(&mut self.girls),
            from_mut(&mut self.started),
            from_mut(&mut self.foreign_born),
        ]
    }

    fn clear(&mut self) {
        self.sums().into_iter().for_each(|sums| sums.fill(0.0));
    }

    /// Becomes the tally of one member of the groups.
    #[inline(always)]
    fn read(&mut self, summary: &Summary, who: usize, nativity: Nativity) {
        self.women.copy_from_slice(summary.women.at([who, nativity.index()]));
        self.borne.copy_from_slice(summary.borne.at([who, nativity.index()]));
        (self.started, self.foreign_born, self.flows) = Default::default();
        self.girls = summary.flow(Flow::Births)[[who, Sex::Female.index(), nativity.index(), 0]];
        let part = self.migrants_at_risk;
        for sex in 0..2 {
            let whose = [who, sex, nativity.index()];
            self.population[sex].copy_from_slice(summary.population.at(whose));
            self.deaths[sex].copy_from_slice(summary.flow(Flow::Deaths).at(whose));
            self.at_risk[sex].copy_from_slice(summary.started.at(whose));
            self.started += sum(summary.started.at(whose));
            for (total, flow, exposed) in
                izip!(&mut self.flows, &summary.flows, [1.0, 0.0, part, -part, part])
            {
                *total += sum(flow.at(whose));
                add_scaled(&mut self.at_risk[sex], exposed, flow.at(whose));
            }
            if nativity == Nativity::ForeignBorn {
                self.foreign_born += sum(&self.population[sex]);
            }
        }
    }

    /// Works out the population of both sexes, and the survival ratios of each and of both.
    #[inline(always)]
    fn pool_sexes(&mut self) {
        let [males, females, both] = &mut self.population;
        both.copy_from_slice(males);
        add(both, females);
        let Self { survival, deaths, at_risk, .. } = self;
        for sex in 0..2 {
            for (ratio, deaths, at_risk) in izip!(&mut survival[sex], &deaths[sex], &at_risk[sex]) {
                *ratio = 1.0 - per(*deaths, *at_risk);
            }
        }
        let pooled = |[males, females]: &[Vec<f64>; 2], age: usize| males[age] + females[age];
        for (age, ratio) in survival[BOTH].iter_mut().enumerate() {
            *ratio = 1.0 - per(pooled(deaths, age), pooled(at_risk, age));
        }
        // Among the very oldest, an age with nobody at risk repeats the one before.
        for ratios in survival {
            for age in SPARSE_FROM..ratios.len() {
                if ratios[age].is_nan() {
                    ratios[age] = ratios[age - 1];
                }
            }
        }
    }

    /// The people of one sex, or of both.
    pub(crate) fn people(&self, sex: Option<Sex>) -> f64 {
        sum(&self.population[sex.map_or(BOTH, Sex::index)])
    }

    /// NaN if the open group has people both in and out of these ages.
    pub(crate) fn aged(&self, first: usize, before: usize) -> f64 {
        let by_age = &self.population[BOTH];
        let last = if before == usize::MAX { first } else { before };
        if last >= by_age.len() { f64::NAN } else { sum(&by_age[first..before.min(by_age.len())]) }
    }

    /// NaN if it is within an open group that starts under 100, where it could be far out.
    pub(crate) fn median_age(&self) -> f64 {
        let (median, open) = (median_age(&self.population[BOTH]), self.population[BOTH].len() - 1);
        if open < 100 && median > open as f64 { f64::NAN } else { median }
    }

    pub(crate) fn flow(&self, flow: Flow) -> f64 {
        self.flows[flow as usize]
    }

    pub(crate) fn net_migration(&self) -> f64 {
        self.flow(Flow::Immigrants) - self.flow(Flow::Emigrants) + self.flow(Flow::NativeNet)
    }

    /// NaN if there are no women at some age.
    pub(crate) fn total_fertility(&self) -> f64 {
        izip!(&self.borne, &self.women).map(|(borne, women)| per(*borne, *women)).sum()
    }

    /// Of one sex, or of both. NaN if nobody is at risk at some age from `age` to 100.
    pub(crate) fn life_expectancy(&self, sex: Option<Sex>, age: usize) -> f64 {
        life_expectancy_from_survival(&self.survival[sex.map_or(BOTH, Sex::index)], age)
    }

    /// Daughters per newborn girl, at the year's fertility and mortality.
    pub(crate) fn net_reproduction(&self) -> f64 {
        let years_lived = self.survival[Sex::Female.index()].iter().scan(1.0, |lived, ratio| {
            *lived *= ratio;
            Some(*lived)
        });
        let by_age = izip!(years_lived.skip(self.first_mothers_age), &self.borne, &self.women);
        let children: f64 = by_age.map(|(lived, borne, women)| lived * per(*borne, *women)).sum();
        if children == 0.0 { 0.0 } else { children * per(self.girls, self.flow(Flow::Births)) }
    }
}
