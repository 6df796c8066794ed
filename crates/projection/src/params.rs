//! The parameters of the `projection` kind.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{self, Races};

use crate::targets::Targets;

/// The cohort-component engine. It carries every race, origin, sex, age, nativity and number of
/// years since entry, and keeps every component of change.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Projection {
    /// The last year projected.
    pub(crate) last_year: i32,
    /// The races carried.
    #[serde(default)]
    pub(crate) races: Races,
    /// Steps in a year: 1, 2, 3, 4, 6 or 12. Ages and years since entry are divided as finely.
    #[serde(default = "one_step")]
    pub(crate) steps_per_year: usize,
    /// How long before July 1 of its year the base population stands; a whole number of steps.
    #[serde(default)]
    pub(crate) base_months_before_july: usize,
    /// Who is exposed to death and emigration within a step.
    pub(crate) exposure: Exposure,
    /// How births and deaths fall within the year; evenly if left out.
    pub(crate) seasons: Option<Seasons>,
    /// How a child gets its race and origin.
    pub(crate) child_race: ChildRace,
    /// Whose race and origin pick a birth's sex ratio.
    pub(crate) sex_ratio_of: Parent,
    /// The share of births that are registered. It counts only with `deflation_factors`.
    #[serde(default = "params::one")]
    pub(crate) birth_registration: f64,
    /// What the whole population must come to; the engine scales rates or flows to meet it.
    #[serde(default)]
    pub(crate) assume: Targets,
    /// How much is written.
    #[serde(default)]
    pub(crate) detail: Detail,
    /// A year whose population is also written at full detail, to serve as another base.
    pub(crate) snapshot_year: Option<i32>,
}

const fn one_step() -> usize {
    1
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Exposure {
    /// Emigrants are the rate times the cohort and all its arrivals. Deaths are the cohort and
    /// half its net migration, times one less the survival ratio.
    SurvivalRatios,
    /// Deaths and emigrants are both a rate times the mean of the cohort at the start and the end.
    MidStep,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Seasons {
    /// Each step's weight in the year's births, from July on.
    pub(crate) births: Vec<f64>,
    /// The same for deaths.
    pub(crate) deaths: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ChildRace {
    /// From both parents', with fathers drawn from the projected men.
    KidLink,
    /// The mother's.
    Mother,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Parent {
    /// The mother's, with her nativity.
    Mother,
    /// The child's own.
    Child,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Detail {
    /// Only `totals`, `indicators` and `crossovers`.
    Indicators,
    /// The published races, and ages to 100+.
    #[default]
    Published,
    /// Every race, and ages to 100+.
    Races,
    /// Every race, age and number of years since entry.
    Full,
}

impl Detail {
    pub(crate) fn keeps_every_race(self) -> bool {
        matches!(self, Self::Races | Self::Full)
    }
}

impl Projection {
    /// Whether they call for `table`.
    pub(crate) fn keeps(&self, table: &str) -> bool {
        match table {
            "totals" | "indicators" | "crossovers" => true,
            "snapshot" => self.snapshot_year.is_some(),
            _ if self.detail == Detail::Indicators => false,
            "alone_or_in_combination" => self.races == Races::ThirtyOne,
            "population_by_date" => self.steps_per_year > 1,
            _ => true,
        }
    }
}
