//! Targets for the whole population: how each is read off a year's results, and what moves it.

use std::ops::RangeInclusive;

use demography::Sex;
use demography::math::exp;
use engine::{Adjustments, Flow};
use itertools::izip;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{YEAR, number};
use stage::params::{Checked, require};
use stage::{Changes, Path};
use tables::{Faults, Field, Result, Schema, Table, Unit};

use crate::tally::Tally;

pub(crate) const TARGETS: Schema = Schema {
    about: "The paths of `assume`, in a file",
    columns: &[
        YEAR,
        number("total_fertility", Unit::Ratio, "births per woman").optional().in_a_path(),
        number("net_reproduction", Unit::Ratio, "daughters per newborn girl")
            .optional()
            .in_a_path(),
        number("life_expectancy", Unit::Years, "at birth, of both sexes together")
            .optional()
            .in_a_path(),
        number("male_life_expectancy", Unit::Years, "at birth").optional().in_a_path(),
        number("female_life_expectancy", Unit::Years, "at birth").optional().in_a_path(),
        number("net_migration", Unit::NetPeople, "net international migration")
            .optional()
            .in_a_path(),
        number("emigrants", Unit::People, "foreign-born emigrants").optional().in_a_path(),
        number("extra_emigrants", Unit::People, "emigrants besides the ordinary ones")
            .optional()
            .in_a_path(),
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
    /// Net international migration, natives' included. Immigration is scaled. If none is still too
    /// much, more of the foreign born leave, and last of all natives. Without nativity, the
    /// difference is added to the given migrants, in proportion to their numbers.
    net_migration: Option<Path>,
    /// The number of foreign-born emigrants. Their rates, or their given numbers, are scaled.
    emigrants: Option<Path>,
    /// People a year who leave besides those, taken evenly from the foreign born; or from everyone,
    /// without nativity. `for` takes races, origins, sexes, `recent`, `earlier` and areas.
    /// An area can be given with its column, as in `county=Washington`.
    #[serde(default)]
    pub(crate) extra_emigrants: Changes,
    /// Each year's immigration is whatever holds an indicator. Without nativity, net migration is.
    pub(crate) replacement_migration: Option<Replacement>,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Replacement {
    /// A count or a ratio in `indicators`, such as `population`, `aged_18_to_64` or `old_age_dependency`.
    pub(crate) holds: String,
    /// The year whose value is held from then on; the base year if left out.
    pub(crate) from: Option<i32>,
    /// The values to hold it at, instead.
    pub(crate) at: Option<Path>,
}

pub(crate) const EXTRA_EMIGRANTS: stage::Measure =
    stage::Measure { name: "extra_emigrants", bounds: 0.0..=1e8, by_age: true };

/// What a trial of one year gave.
pub(crate) struct Tried<'a> {
    pub(crate) tally: &'a Tally,
    /// The emigrants of each removal.
    pub(crate) removed: &'a [f64],
    /// The emigrants that the input of that name gives, as they are now scaled.
    pub(crate) given_emigrants: f64,
    /// The immigrants that the inputs give.
    pub(crate) given_immigrants: f64,
    /// Whether more of the foreign born may leave, which a target for emigrants forbids.
    pub(crate) may_remove: bool,
    pub(crate) steps: usize,
}

/// One kind of target: how to read it off a year's results, and how to turn the adjustments towards it.
pub(crate) struct Measure {
    pub(crate) name: &'static str,
    pub(crate) bounds: RangeInclusive<f64>,
    pub(crate) tolerance: f64,
    pub(crate) read: fn(&Tried<'_>) -> f64,
    /// Takes the year's results, the value found and the value wanted.
    pub(crate) turn: fn(&mut Adjustments, &Tried<'_>, f64, f64),
}

/// Life expectancy falls by about this much when the log of all death rates rises by 1.
const YEARS_PER_LOG_RATE: f64 = 11.0;

fn turn_fertility(adjustments: &mut Adjustments, _: &Tried<'_>, found: f64, wanted: f64) {
    adjustments.fertility *= wanted / found;
}

fn turn_mortality(adjustments: &mut [f64], found: f64, wanted: f64) {
    adjustments
        .iter_mut()
        .for_each(|dial| *dial *= exp(((found - wanted) / YEARS_PER_LOG_RATE).clamp(-1.0, 1.0)));
}

pub(crate) const MEASURES: [Measure; 7] = [
    Measure {
        name: "total_fertility",
        bounds: 0.0..=10.0,
        tolerance: 1e-9,
        read: |year| year.tally.total_fertility(),
        turn: turn_fertility,
    },
    Measure {
        name: "net_reproduction",
        bounds: 0.0..=5.0,
        tolerance: 1e-9,
        read: |year| year.tally.net_reproduction(),
        turn: turn_fertility,
    },
    Measure {
        name: "life_expectancy",
        bounds: 20.0..=110.0,
        tolerance: 1e-6,
        read: |year| year.tally.life_expectancy(None, 0),
        turn: |adjustments, _, found, wanted| {
            turn_mortality(&mut adjustments.mortality, found, wanted)
        },
    },
    Measure {
        name: "male_life_expectancy",
        bounds: 20.0..=110.0,
        tolerance: 1e-6,
        read: |year| year.tally.life_expectancy(Some(Sex::Male), 0),
        turn: |adjustments, _, found, wanted| {
            turn_mortality(&mut adjustments.mortality[..1], found, wanted)
        },
    },
    Measure {
        name: "female_life_expectancy",
        bounds: 20.0..=110.0,
        tolerance: 1e-6,
        read: |year| year.tally.life_expectancy(Some(Sex::Female), 0),
        turn: |adjustments, _, found, wanted| {
            turn_mortality(&mut adjustments.mortality[1..], found, wanted)
        },
    },
    Measure {
        name: "net_migration",
        bounds: -1e8..=1e8,
        tolerance: 1e-3,
        read: |year| year.tally.net_migration(),
        turn: turn_migration,
    },
    Measure {
        name: "emigrants",
        bounds: 0.0..=1e8,
        tolerance: 1e-3,
        read: |year| {
            year.tally.flow(Flow::Emigrants) - year.removed.iter().sum::<f64>()
                + year.given_emigrants
        },
        turn: |adjustments, _, found, wanted| adjustments.emigration *= wanted / found,
    },
];

/// Whether the measure called `name` has one of the `paths`.
pub(crate) fn is_set(paths: &[Option<Path>], name: &str) -> bool {
    izip!(paths, MEASURES).any(|(path, measure)| measure.name == name && path.is_some())
}

/// Turns one dial at a time. Downwards, immigrants give way first, then the foreign born leave, then
/// natives; upwards, the reverse.
fn turn_migration(adjustments: &mut Adjustments, year: &Tried<'_>, found: f64, wanted: f64) {
    let (gap, immigrants) = (wanted - found, year.tally.flow(Flow::Immigrants));
    let removed = year.removed.last().copied().unwrap_or_default();
    let share = adjustments.removals.last().copied().unwrap_or_default();
    let at_hand = year.tally.foreign_born + removed;
    if !year.tally.has_nativity {
        adjustments.net_migrants += gap;
    } else if adjustments.net_migrants < 0.0 {
        adjustments.net_migrants = (adjustments.net_migrants + gap).min(0.0);
    } else if share == 0.0 && (gap > 0.0 || immigrants > 0.0) {
        set_immigrants(adjustments, year.given_immigrants, (immigrants + gap).max(0.0));
    } else if gap > 0.0 || (year.may_remove && share < 1.0 && at_hand > 0.0) {
        let per_share = if removed > 0.0 { removed / share } else { at_hand * year.steps as f64 };
        let last = adjustments.removals.len() - 1;
        adjustments.removals[last] = (share - gap / per_share).clamp(0.0, 1.0);
    } else {
        adjustments.net_migrants = gap;
    }
}

/// Scales the `given` immigrants to this `number`; where there are none, adds it.
pub(crate) fn set_immigrants(adjustments: &mut Adjustments, given: f64, number: f64) {
    if given > 0.0 {
        adjustments.immigration = number / given;
    } else {
        adjustments.immigrants = number;
    }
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
        self.extra_emigrants.check(&EXTRA_EMIGRANTS, years.clone())?;
        if let Some(Replacement { from, at, .. }) = &self.replacement_migration {
            require(
                from.is_none() || at.is_none(),
                "assume.replacement_migration",
                "give `from` or `at`, not both",
            )?;
            at.as_ref().map_or(Ok(()), |at| {
                at.check("assume.replacement_migration.at", 0.0..=1e12, years.clone())
            })?;
            let rejoins = |at: &Path| {
                years.clone().any(|year| {
                    at.needs_baseline(year, i32::MIN) && at.needs_baseline(year - 1, i32::MIN)
                })
            };
            require(
                !at.as_ref().is_some_and(rejoins),
                "assume.replacement_migration.at",
                "a population that was held has no baseline to near. To end it, write `baseline` in the year after its last value",
            )?;
        }
        self.check_paths(&self.paths().map(Option::clone), years)
    }

    fn check_paths(&self, paths: &[Option<Path>; 7], years: RangeInclusive<i32>) -> Checked {
        require(
            self.replacement_migration.is_none() || !is_set(paths, "net_migration"),
            "assume.replacement_migration",
            "give it or net_migration, not both",
        )?;
        check(paths, years)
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
            let Some(given) = Path::in_rows(file.rows(), name) else { continue };
            if path.replace(given).is_some() {
                return Err(file
                    .fault(format_args!("the parameter `assume` gives {name} too. Give it once")));
            }
        }
        if let Some(file) = file.filter(|file| {
            file.fields().iter().filter_map(Field::numbers).flatten().all(|number| number.is_nan())
        }) {
            return Err(file.fault(format_args!(
                "it has no target. Add a column, such as {}",
                MEASURES[0].name
            )));
        }
        self.check_paths(&paths, years).map_err(|fault| Faults::at("params", fault))?;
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
