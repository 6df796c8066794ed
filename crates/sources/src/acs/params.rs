//! The parameters of `acs-persons`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::Unknown;
use stage::params::Races;

/// Tabulates ACS PUMS person files, or census records in the same columns. The foreign born are
/// `CIT` 4 and 5. "Some other race" is ignored beside another race, and is unknown alone. Puerto
/// Rico is left out. Each year of a five-year file is weighted up to a whole year's people.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct AcsPersons {
    /// What to tabulate.
    pub(super) tables: Vec<Tabulation>,
    /// `thirty_one` needs the race flags. `six` can do with `RAC1P`, whose "two or more" takes in one
    /// race beside some other race; `RACSOR`, `RACNUM` and `RAC3P` then help, and without them a
    /// Hispanic who has it from 2020 on is of unknown race.
    #[serde(default)]
    pub(super) races: Races,
    /// How `arrivals` tells who came from where.
    #[serde(default)]
    pub(super) arrivals_by: ArrivalsBy,
    /// The year of records whose `SERIALNO` does not start with it, as before 2017.
    pub(super) year: Option<i32>,
    /// 1, 3 or 5: how many years each file's weights are for. If left out, it is told from the
    /// records' years and `ADJINC`.
    pub(super) years_per_file: Option<u8>,
    /// What to do with "some other race" alone. From 2020, when most Hispanics have it, `distribute` counts them as White.
    #[serde(default)]
    pub(super) unknown: Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Tabulation {
    /// Everyone, by nativity.
    Population,
    /// The foreign born by year of entry; needs `YOEP`.
    ForeignBorn,
    /// Recent entries by country; needs `YOEP` and `POBP`.
    Arrivals,
    /// `families` and `parent_ages`; needs `RELP` or `RELSHIPP`.
    Families,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum ArrivalsBy {
    /// By country of birth and year of entry.
    #[default]
    Birthplace,
    /// The foreign born who lived abroad a year ago, by that country. It needs only `MIGSP`.
    Residence,
}
