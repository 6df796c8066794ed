//! Targets for the whole population: how each is read off a year's results, and what moves it.

use std::ops::RangeInclusive;

use demography::Sex;
use demography::math::exp;
use engine::{Dials, Flow};
use itertools::izip;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::Path;
use stage::columns::{YEAR, number};
use stage::params::{Checked, require};
use tables::{Faults, Result, Schema, Table, Unit};

use crate::tally::Tally;

pub(crate) const TARGETS: Schema = Schema {
    about: "The paths of `assume`, in a file",
    columns: &[
        YEAR,
        number("total_fertility", Unit::Ratio, "births per woman").optional(),
        number("net_reproduction", Unit::Ratio, "daughters per newborn girl").optional(),
        number("life_expectancy", Unit::Years, "at birth, of both sexes together").optional(),
        number("male_life_expectancy", Unit::Years, "at birth").optional(),
        number("female_life_expectancy", Unit::Years, "at birth").optional(),
        number("net_migration", Unit::NetPeople, "net international migration").optional(),
        number("emigrants", Unit::People, "foreign-born emigrants").optional(),
    ],
};

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Targets {
    /// The total fertility rate. Every group's rates are scaled alike.
    total_fertility: Option<Path>,
    /// The net reproduction rate, which is 1 at replacement. Every group's rates are scaled alike.
    net_reproduction: Option<Path>,
    /// Life expectancy at birth of both sexes together. Every death rate is scaled alike.
    life_expectancy: Option<Path>,
    /// The same for males.
    male_life_expectancy: Option<Path>,
    /// The same for females.
    female_life_expectancy: Option<Path>,
    /// Net international migration, natives' included. Immigration is scaled; without nativity, the
    /// difference is added to the given migrants, in proportion to their numbers.
    net_migration: Option<Path>,
    /// The number of foreign-born emigrants. Their rates are scaled.
    emigrants: Option<Path>,
}

/// One kind of target: how to read it off a year's results, and how to turn the dials towards it.
pub(crate) struct Measure {
    pub(crate) name: &'static str,
    bounds: RangeInclusive<f64>,
    pub(crate) tolerance: f64,
    pub(crate) read: fn(&Tally) -> f64,
    /// Takes the year's results, the value found and the value wanted.
    pub(crate) turn: fn(&mut Dials, &Tally, f64, f64),
}

/// Life expectancy falls by about this much when the log of all death rates rises by 1.
const YEARS_PER_LOG_RATE: f64 = 11.0;

fn turn_fertility(dials: &mut Dials, _: &Tally, found: f64, wanted: f64) {
    dials.fertility *= wanted / found;
}

fn turn_mortality(dials: &mut [f64], found: f64, wanted: f64) {
    dials
        .iter_mut()
        .for_each(|dial| *dial *= exp(((found - wanted) / YEARS_PER_LOG_RATE).clamp(-1.0, 1.0)));
}

pub(crate) const MEASURES: [Measure; 7] = [
    Measure {
        name: "total_fertility",
        bounds: 0.0..=10.0,
        tolerance: 1e-9,
        read: Tally::total_fertility,
        turn: turn_fertility,
    },
    Measure {
        name: "net_reproduction",
        bounds: 0.0..=5.0,
        tolerance: 1e-9,
        read: Tally::net_reproduction,
        turn: turn_fertility,
    },
    Measure {
        name: "life_expectancy",
        bounds: 20.0..=110.0,
        tolerance: 1e-6,
        read: |tally| tally.life_expectancy(None, 0),
        turn: |dials, _, found, wanted| turn_mortality(&mut dials.mortality, found, wanted),
    },
    Measure {
        name: "male_life_expectancy",
        bounds: 20.0..=110.0,
        tolerance: 1e-6,
        read: |tally| tally.life_expectancy(Some(Sex::Male), 0),
        turn: |dials, _, found, wanted| turn_mortality(&mut dials.mortality[..1], found, wanted),
    },
    Measure {
        name: "female_life_expectancy",
        bounds: 20.0..=110.0,
        tolerance: 1e-6,
        read: |tally| tally.life_expectancy(Some(Sex::Female), 0),
        turn: |dials, _, found, wanted| turn_mortality(&mut dials.mortality[1..], found, wanted),
    },
    Measure {
        name: "net_migration",
        bounds: -1e8..=1e8,
        tolerance: 1e-3,
        read: Tally::net_migration,
        turn: turn_migration,
    },
    Measure {
        name: "emigrants",
        bounds: 0.0..=1e8,
        tolerance: 1e-3,
        read: |tally| tally.flow(Flow::Emigrants),
        turn: |dials, _, found, wanted| dials.emigration *= wanted / found,
    },
];

/// Whether the measure called `name` has one of the `paths`.
pub(crate) fn is_set(paths: &[Option<Path>], name: &str) -> bool {
    izip!(paths, MEASURES).any(|(path, measure)| measure.name == name && path.is_some())
}

fn turn_migration(dials: &mut Dials, tally: &Tally, found: f64, wanted: f64) {
    if !tally.has_nativity {
        return dials.net_migrants += wanted - found;
    }
    // Never quite to 0, from where no factor could bring it back.
    dials.immigration *= (1.0 + (wanted - found) / tally.flow(Flow::Immigrants)).max(0.01);
}

impl Targets {
    /// In the order of [`MEASURES`].
    fn paths(&self) -> [&Option<Path>; 7] {
        [
            &self.total_fertility,
            &self.net_reproduction,
            &self.life_expectancy,
            &self.male_life_expectancy,
            &self.female_life_expectancy,
            &self.net_migration,
            &self.emigrants,
        ]
    }

    pub(crate) fn check(&self, years: RangeInclusive<i32>) -> Checked {
        check(&self.paths().map(Option::clone), years)
    }

    /// These targets and those in the `file`, for a projection over `years`.
    pub(crate) fn with_file(
        &self,
        file: Option<&Table>,
        years: RangeInclusive<i32>,
    ) -> Result<[Option<Path>; 7]> {
        let mut paths = self.paths().map(Option::clone);
        for (path, Measure { name, .. }) in izip!(&mut paths, MEASURES) {
            let Some(file) = file.filter(|file| file.has(name)) else { continue };
            if path
                .replace(Path::through(
                    file.rows().map(|row| (row.integer("year"), row.number(name))),
                ))
                .is_some()
            {
                return Err(file
                    .fault(format_args!("the parameter `assume` gives {name} too. Give it once")));
            }
        }
        if let Some(file) = file.filter(|file| file.fields().len() == 1) {
            return Err(file.fault(format_args!(
                "it has no target. Add a column, such as {}",
                MEASURES[0].name
            )));
        }
        check(&paths, years).map_err(|fault| Faults::at("params", fault))?;
        Ok(paths)
    }
}

fn check(paths: &[Option<Path>; 7], years: RangeInclusive<i32>) -> Checked {
    let [total, net, both, male, female, ..] = paths;
    require(
        total.is_none() || net.is_none(),
        "assume.net_reproduction",
        "give it or total_fertility, not both",
    )?;
    require(
        both.is_none() || (male.is_none() && female.is_none()),
        "assume.life_expectancy",
        "give it for both sexes together or by sex, not both ways",
    )?;
    izip!(paths, MEASURES).try_for_each(|(path, measure)| {
        path.as_ref().map_or(Ok(()), |path| {
            path.check(&format!("assume.{}", measure.name), measure.bounds, years.clone())
        })
    })
}
