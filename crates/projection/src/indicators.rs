//! Indicators of a group of people, each worked out from its summed people and events.

use demography::structure::{life_expectancy_from_survival, median_age};
use demography::{Nativity, Origin, Race, RaceOrigin, RaceScheme, Sex};
use itertools::{iproduct, izip};
use ndarray::s;
use stage::schemas::{CROSSOVERS, INDICATORS};
use tables::{Axis, Cell, Rows, Table};

use crate::engine::Flow;
use crate::summary::{Summary, row};

/// Some of the population; `None` takes in all values.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Group {
    race: Option<Race>,
    origin: Option<Origin>,
    nativity: Option<Nativity>,
}

impl Group {
    /// The total, each nativity, each origin, each race, and each race by origin.
    fn all(scheme: RaceScheme) -> Vec<Self> {
        let total = Self::default();
        let mut groups = vec![total];
        groups.extend(Nativity::ALL.map(|nativity| Self { nativity: Some(nativity), ..total }));
        groups.extend(Origin::ALL.map(|origin| Self { origin: Some(origin), ..total }));
        groups.extend(scheme.races().into_iter().map(|race| Self { race: Some(race), ..total }));
        groups.extend(iproduct!(Origin::ALL, scheme.races()).map(|(origin, race)| Self {
            race: Some(race),
            origin: Some(origin),
            ..total
        }));
        groups
    }

    fn name(self) -> String {
        let words = [
            self.nativity.map(|n| n.to_string()),
            self.origin.map(|o| o.to_string()),
            self.race.map(|r| r.to_string()),
        ];
        let words: Vec<_> = words.into_iter().flatten().collect();
        if words.is_empty() { "total".into() } else { words.join("_") }
    }

    fn includes(self, who: RaceOrigin, nativity: Nativity) -> bool {
        self.race.is_none_or(|race| race == who.race)
            && self.origin.is_none_or(|origin| origin == who.origin)
            && self.nativity.is_none_or(|own| own == nativity)
    }
}

/// One group's people and events in one year.
pub(crate) struct Tally {
    /// By sex and age.
    population: [Vec<f64>; 2],
    deaths: [Vec<f64>; 2],
    /// Those at risk of dying: the cohort, its births and half its net migration.
    at_risk: [Vec<f64>; 2],
    /// By the mother's age.
    women: Vec<f64>,
    borne: Vec<f64>,
    first_mothers_age: usize,
    girls: f64,
    started: f64,
    foreign_born: f64,
    flows: [f64; 5],
}

fn add(sums: &mut [f64], factor: f64, values: &[f64]) {
    izip!(sums, values).for_each(|(sum, value)| *sum += factor * value);
}

fn sum(values: &[f64]) -> f64 {
    ndarray::aview1(values).sum()
}

/// NaN, an empty cell, where the denominator is empty.
fn per_hundred(numerator: f64, denominator: f64) -> f64 {
    if denominator > 0.0 { 100.0 * numerator / denominator } else { f64::NAN }
}

impl Tally {
    pub(crate) fn of(group: Group, summary: &Summary) -> Self {
        let by_sex = || Sex::ALL.map(|_| vec![0.0; summary.population.dim().3]);
        let by_mother = || vec![0.0; summary.women.dim().2];
        let mut tally = Self {
            population: by_sex(),
            deaths: by_sex(),
            at_risk: by_sex(),
            women: by_mother(),
            borne: by_mother(),
            first_mothers_age: summary.first_mothers_age,
            girls: 0.0,
            started: 0.0,
            foreign_born: 0.0,
            flows: [0.0; 5],
        };
        for ((who, person), nativity) in
            iproduct!(summary.scheme.race_origins().into_iter().enumerate(), Nativity::ALL)
        {
            if group.includes(person, nativity) {
                tally.include(summary, who, nativity);
            }
        }
        tally
    }

    fn include(&mut self, summary: &Summary, who: usize, nativity: Nativity) {
        let mothers = s![who, nativity.index(), ..];
        add(&mut self.women, 1.0, summary.women.slice(mothers).to_slice().unwrap_or_default());
        add(&mut self.borne, 1.0, summary.borne.slice(mothers).to_slice().unwrap_or_default());
        for sex in 0..2 {
            let own = |array| row(array, who, sex, nativity.index());
            add(&mut self.population[sex], 1.0, own(&summary.population));
            add(&mut self.deaths[sex], 1.0, own(summary.flow(Flow::Deaths)));
            add(&mut self.at_risk[sex], 1.0, own(&summary.started));
            for (total, flow, exposed) in
                izip!(&mut self.flows, &summary.flows, [1.0, 0.0, 0.5, -0.5, 0.5])
            {
                *total += sum(own(flow));
                add(&mut self.at_risk[sex], exposed, own(flow));
            }
            self.started += sum(own(&summary.started));
            if sex == Sex::Female.index() {
                self.girls += own(summary.flow(Flow::Births))[0];
            }
            if nativity == Nativity::ForeignBorn {
                self.foreign_born += sum(own(&summary.population));
            }
        }
    }

    pub(crate) fn flow(&self, flow: Flow) -> f64 {
        self.flows[flow as usize]
    }

    pub(crate) fn net_migration(&self) -> f64 {
        self.flow(Flow::Immigrants) - self.flow(Flow::Emigrants) + self.flow(Flow::NativeNet)
    }

    /// NaN if there are no women at some age.
    pub(crate) fn total_fertility(&self) -> f64 {
        izip!(&self.borne, &self.women)
            .map(|(borne, women)| per_hundred(*borne, *women) / 100.0)
            .sum()
    }

    /// NaN if nobody is at risk at some age from `age` on.
    pub(crate) fn life_expectancy(&self, sexes: &[Sex], age: usize) -> f64 {
        life_expectancy_from_survival(&self.survival_ratios(sexes).collect::<Vec<_>>(), age)
    }

    fn survival_ratios(&self, sexes: &[Sex]) -> impl Iterator<Item = f64> {
        let pooled = |by_sex: &[Vec<f64>; 2], age: usize| {
            sexes.iter().map(|sex| by_sex[sex.index()][age]).sum()
        };
        (0..self.deaths[0].len()).map(move |age| {
            1.0 - per_hundred(pooled(&self.deaths, age), pooled(&self.at_risk, age)) / 100.0
        })
    }

    /// Daughters per newborn girl, at the year's fertility and mortality.
    pub(crate) fn net_reproduction(&self) -> f64 {
        let years_lived = self.survival_ratios(&[Sex::Female]).scan(1.0, |lived, ratio| {
            *lived *= ratio;
            Some(*lived)
        });
        let by_age = izip!(years_lived.skip(self.first_mothers_age), &self.borne, &self.women);
        let children: f64 =
            by_age.map(|(lived, borne, women)| lived * per_hundred(*borne, *women) / 100.0).sum();
        let girls = if children == 0.0 {
            0.0
        } else {
            per_hundred(self.girls, self.flow(Flow::Births)) / 100.0
        };
        children * girls
    }

    fn aged(&self, first: usize, before: usize) -> f64 {
        self.population
            .iter()
            .map(|by_age| sum(&by_age[first.min(by_age.len())..before.min(by_age.len())]))
            .sum()
    }

    /// The number columns of [`INDICATORS`]. The base year has no events.
    fn values(&self, has_events: bool) -> Vec<f64> {
        let all = usize::MAX;
        let (total, old) = (self.aged(0, all), self.aged(65, all));
        let by_age: Vec<_> = izip!(&self.population[0], &self.population[1])
            .map(|(male, female)| male + female)
            .collect();
        let dependency = |adult| {
            let (young, working) = (self.aged(0, adult), self.aged(adult, 65));
            [young, old, young + old].map(|dependants| per_hundred(dependants, working))
        };
        let stocks = [
            total,
            median_age(&by_age),
            per_hundred(self.aged(0, 18), total),
            per_hundred(old, total),
            per_hundred(self.foreign_born, total),
            per_hundred(sum(&self.population[0]), sum(&self.population[1])),
        ];
        let (births, deaths) = (self.flow(Flow::Births), self.flow(Flow::Deaths));
        let growth = total - self.started;
        let events = [
            births,
            deaths,
            births - deaths,
            self.net_migration(),
            growth,
            per_hundred(growth, self.started),
            self.total_fertility(),
            self.net_reproduction(),
        ];
        let lives = iproduct!([0, 65], [&Sex::ALL[..], &[Sex::Male], &[Sex::Female]])
            .map(|(age, sexes)| self.life_expectancy(sexes, age));
        let events =
            events.into_iter().chain(lives).map(|value| if has_events { value } else { f64::NAN });
        stocks.into_iter().chain(dependency(18)).chain(dependency(15)).chain(events).collect()
    }
}

/// Each crossover, and whether a year's total and non-Hispanic White tallies have passed it.
type Crossover = (&'static str, fn(&Tally, &Tally) -> bool);

const CROSSOVER_TESTS: [Crossover; 7] = [
    ("older_outnumber_children", |all, _| all.aged(65, usize::MAX) > all.aged(0, 18)),
    ("deaths_exceed_births", |all, _| all.flow(Flow::Deaths) > all.flow(Flow::Births)),
    ("migration_exceeds_natural_increase", |all, _| {
        all.net_migration() > all.flow(Flow::Births) - all.flow(Flow::Deaths)
    }),
    ("population_declines", |all, _| all.aged(0, usize::MAX) < all.started),
    ("population_reaches_400_million", |all, _| all.aged(0, usize::MAX) >= 400e6),
    ("majority_minority", |all, white| 2.0 * white.aged(0, usize::MAX) < all.aged(0, usize::MAX)),
    ("majority_minority_under_18", |all, white| 2.0 * white.aged(0, 18) < all.aged(0, 18)),
];

/// The indicators of every group in the years so far.
pub(crate) struct Indicators {
    groups: Vec<Group>,
    columns: Vec<Vec<f64>>,
    years: Vec<i32>,
    crossed: [Option<i32>; CROSSOVER_TESTS.len()],
}

impl Indicators {
    pub(crate) fn new(scheme: RaceScheme) -> Self {
        let columns = INDICATORS.columns.iter().filter_map(|column| column.unit().map(|_| vec![]));
        Self {
            groups: Group::all(scheme),
            columns: columns.collect(),
            years: vec![],
            crossed: Default::default(),
        }
    }

    pub(crate) fn record(&mut self, year: i32, summary: &Summary) {
        let has_events = !self.years.is_empty();
        self.years.push(year);
        let tallies: Vec<_> = self.groups.iter().map(|&group| Tally::of(group, summary)).collect();
        for tally in &tallies {
            itertools::zip_eq(&mut self.columns, tally.values(has_events))
                .for_each(|(column, value)| column.push(value));
        }
        let white =
            Group { race: Some(Race::WHITE), origin: Some(Origin::NonHispanic), nativity: None };
        let white =
            &tallies[self.groups.iter().position(|&group| group == white).unwrap_or_default()];
        for (crossed, (_, passed)) in izip!(&mut self.crossed, CROSSOVER_TESTS) {
            if has_events && crossed.is_none() && passed(&tallies[0], white) {
                *crossed = Some(year);
            }
        }
    }

    /// The tables of indicators and of crossovers.
    pub(crate) fn finish(self) -> (Table, Table) {
        let mut crossovers = Rows::new(&CROSSOVERS);
        for (year, (name, _)) in izip!(self.crossed, CROSSOVER_TESTS) {
            crossovers.push([Cell::text(name), year.map_or(f64::NAN, f64::from).into()]);
        }
        let group = Axis::words("group", self.groups.iter().map(|group| group.name()));
        (
            Table::grid(&INDICATORS, &[&Axis::years(self.years), &group], self.columns),
            crossovers.finish(),
        )
    }
}
