//! Who lives in the country in each year.

use std::collections::BTreeMap;

use demography::math::exp;
use demography::{LifeTable, Nativity, Origin, Race, RaceScheme, Sex};
use itertools::iproduct;
use ndarray::Array5;

use crate::{bell, truth};

pub(crate) const AGES: usize = 101;
pub(crate) const FIRST_YEAR: i32 = 2010;
pub(crate) const BASE_YEAR: i32 = 2022;
pub(crate) const FIRST_SURVEY: i32 = 2015;
pub(crate) const CENSUS: i32 = 2000;

/// Natives of each of the six races, per year of age and sex among the young, by origin.
const NATIVES: [[f64; 2]; 6] =
    [[2000.0, 600.0], [600.0, 30.0], [40.0, 20.0], [150.0, 15.0], [20.0, 15.0], [120.0, 30.0]];

/// Some of the foreign born.
#[derive(Clone, Copy)]
pub(crate) struct Cohort {
    pub(crate) region: usize,
    pub(crate) race: Race,
    pub(crate) origin: Origin,
    pub(crate) sex: Sex,
    pub(crate) entered: i32,
    pub(crate) age: usize,
    pub(crate) people: f64,
}

pub(crate) struct Country {
    /// For each year: by race of the six, origin, sex, nativity and age.
    pub(crate) people: BTreeMap<i32, Array5<f64>>,
    /// The foreign born in the census and in each year from the first survey.
    pub(crate) cohorts: BTreeMap<i32, Vec<Cohort>>,
}

pub(crate) fn position(race: Race) -> usize {
    RaceScheme::Six.races().iter().position(|&other| other == race).unwrap_or_default()
}

/// The survival ratios of the foreign born in one year.
fn survival(year: i32, origin: Origin, sex: Sex) -> Vec<f64> {
    let rates: Vec<_> = (0..AGES)
        .map(|age| truth::death_rate(year, origin, Nativity::ForeignBorn, sex, age))
        .collect();
    LifeTable::from_rates(&rates, 0.1).map(|table| table.survival_ratios()).unwrap_or_default()
}

/// `total` people from each region who entered in one year, with their ages about `centre`.
fn entries(entered: i32, total: impl Fn(usize) -> f64, centre: f64, width: f64) -> Vec<Cohort> {
    let ages = 0..((centre + 2.5 * width) as usize).min(93);
    let all: f64 = ages.clone().map(|age| bell(age, centre, width)).sum();
    let who = (0..truth::REGIONS.len())
        .flat_map(|region| truth::composition(region).iter().map(move |who| (region, who)));
    let cohort = |((region, &(race, origin, share)), sex, age)| Cohort {
        region,
        race,
        origin,
        sex,
        entered,
        age,
        people: total(region) * share * bell(age, centre, width) / all / 2.0,
    };
    iproduct!(who, Sex::ALL, ages).map(cohort).collect()
}

fn arrivals(entered: i32) -> Vec<Cohort> {
    entries(entered, |region| truth::immigrants(region, entered), 27.0, 12.0)
}

/// The cohorts a year on, in `year`, less those who died or left.
fn a_year_on(cohorts: &[Cohort], year: i32, emigration: impl Fn(&Cohort) -> f64) -> Vec<Cohort> {
    let ratios = Origin::ALL.map(|origin| Sex::ALL.map(|sex| survival(year, origin, sex)));
    let older = |cohort: &Cohort| {
        let remaining = ratios[cohort.origin.index()][cohort.sex.index()][cohort.age + 1]
            * (1.0 - emigration(cohort));
        Cohort { age: cohort.age + 1, people: cohort.people * remaining, ..*cohort }
    };
    cohorts.iter().map(older).collect()
}

impl Country {
    pub(crate) fn new() -> Self {
        let mut at_census = vec![];
        for entered in CENSUS - 10..CENSUS {
            at_census.extend(arrivals(entered));
            at_census = a_year_on(&at_census, entered + 1, |_| truth::EMIGRATION_BEFORE_CENSUS);
        }
        let mut cohorts = BTreeMap::from([(CENSUS, at_census)]);

        // Nobody entered near ten years before a survey, so no cohort changes from recent to earlier.
        let mut present = entries(1995, |_| 16_000.0, 58.0, 17.0);
        present.retain(|cohort| cohort.age >= 20);
        for year in 2009..=BASE_YEAR {
            if year > FIRST_SURVEY {
                present = a_year_on(&present, year, |person| {
                    truth::emigration_rate(person.entered > CENSUS, person.origin, person.sex)
                });
            }
            present.extend(arrivals(year - 1));
            cohorts.extend((year >= FIRST_SURVEY).then(|| (year, present.clone())));
        }

        let people = (FIRST_YEAR..=BASE_YEAR).map(|year| {
            let mut people =
                Array5::from_shape_fn((6, 2, 2, 2, AGES), |(race, origin, sex, nativity, age)| {
                    let alive = exp(-[4e-4, 2.5e-4][sex] * (exp(0.093 * age as f64) - 1.0));
                    if nativity == 0 { (NATIVES[race][origin] * alive).round() } else { 0.0 }
                });
            for cohort in &cohorts[&year.max(FIRST_SURVEY)] {
                people[[
                    position(cohort.race),
                    cohort.origin.index(),
                    cohort.sex.index(),
                    1,
                    cohort.age,
                ]] += cohort.people;
            }
            (year, people)
        });
        Self { people: people.collect(), cohorts }
    }

    /// The people of a year by the four bridged races; two or more count half White, half Black.
    pub(crate) fn bridged(
        &self,
        year: i32,
        race: Race,
        origin: Origin,
        sex: Sex,
        nativity: Nativity,
        age: usize,
    ) -> f64 {
        let parts: &[(Race, f64)] = match race {
            Race::API => &[(Race::ASIAN, 1.0), (Race::NHPI, 1.0)],
            Race::AIAN => &[(Race::AIAN, 1.0)],
            _ => &[(race, 1.0), (Race::TWO_OR_MORE, 0.5)],
        };
        parts
            .iter()
            .map(|&(part, share)| {
                share
                    * self.people[&year]
                        [[position(part), origin.index(), sex.index(), nativity.index(), age]]
            })
            .sum()
    }
}
