//! The parameters of the `projection` kind.

use demography::{AgeGroup, RaceScheme};
use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use stage::params::{self, Checked, Extend, Races, require, within};
use tables::{parse_age_group, word};

use crate::targets::Targets;

/// The cohort-component projection, by sex and single age.
///
/// It carries race and origin if `child_race` is given, nativity and years since entry if the base
/// has them, and a separate population for each value of the columns under `by`.
/// Its tables have the columns of only those, and the columns under `by`. Without nativity, one
/// column `net_migration` takes the place of the three flows of migrants.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Projection {
    /// The year of the base population. It is needed unless `base` has one year, and says which.
    pub(crate) base_year: Option<i32>,
    /// The last year projected.
    pub(crate) last_year: i32,
    /// Further columns of `base`, such as `[state, county]`. Rates that lack one serve all its values.
    #[serde(default)]
    pub(crate) by: Vec<String>,
    /// `[years]` holds an input's first and last year's values, and draws lines between its years.
    #[serde(default)]
    pub(crate) extend: Vec<Extend>,
    /// Boys born per 100 girls, in place of the input `sex_ratios`.
    pub(crate) sex_ratio: Option<f64>,
    /// When migrants come and go.
    #[serde(default)]
    pub(crate) migrants_arrive: Timing,
    /// The ages of net migrants who are given without any; `rogers_castro` if left out.
    pub(crate) migrant_ages: Option<Pattern>,
    /// The races carried, if `child_race` is given; `thirty_one` if left out.
    pub(crate) races: Option<Races>,
    /// Steps in a year: 1, 2, 3, 4, 6 or 12. Ages and years since entry are divided as finely.
    #[serde(default = "one_step")]
    pub(crate) steps_per_year: usize,
    /// How long before July 1 of its year the base population stands; a whole number of steps.
    #[serde(default)]
    pub(crate) base_months_before_july: usize,
    /// Who is exposed to death and emigration within a step.
    #[serde(default)]
    pub(crate) exposure: Exposure,
    /// How births and deaths fall within the year; evenly if left out.
    pub(crate) seasons: Option<Seasons>,
    /// How a child gets its race and origin.
    pub(crate) child_race: Option<ChildRace>,
    /// Whose race and origin pick a birth's sex ratio. It is needed with `child_race`.
    pub(crate) sex_ratio_of: Option<Parent>,
    /// The share of births that are registered. It counts only with `deflation_factors`.
    #[serde(default = "params::one")]
    pub(crate) birth_registration: f64,
    /// What the whole population must come to; the engine scales rates or flows to meet it.
    #[serde(default)]
    pub(crate) assume: Targets,
    /// Ages to count in `indicators`, like `[5-17, 85+]`, which make the columns `aged_5_to_17` and
    /// `aged_85_and_over`. It always has 0-17, 18-64, 15-64 and 65+.
    #[serde(default)]
    pub(crate) age_ranges: Vec<AgeRange>,
    /// How much is written.
    #[serde(default)]
    pub(crate) detail: Detail,
    /// A year whose population is also written at full detail, to serve as another base.
    pub(crate) snapshot_year: Option<i32>,
}

/// Some ages, written as in a file.
#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "Value", into = "String")]
#[schemars(with = "String")]
pub(crate) struct AgeRange(pub(crate) AgeGroup);

impl TryFrom<Value> for AgeRange {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        parse_age_group(&text).map(Self).ok_or("write ages like 5-17, 18 or 85+")
    }
}

impl From<AgeRange> for String {
    fn from(range: AgeRange) -> Self {
        range.0.to_string()
    }
}

const fn one_step() -> usize {
    1
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Timing {
    /// Throughout the year, so they may die or give birth in half of it.
    #[default]
    Evenly,
    /// After its deaths and births, as in the UN's method.
    AtYearEnd,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Pattern {
    /// The base population's, weighted by Rogers and Castro's standard rates, which peak at 23.
    #[default]
    RogersCastro,
    /// The base population's.
    Population,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Exposure {
    /// Emigrants are the rate times the cohort and all its arrivals. Deaths are the cohort and
    /// half its net migration, times one less the survival ratio.
    #[default]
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
    /// Only `totals`, `indicators`, `crossovers` and `adjustments`.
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
    /// The parameters that a pipeline has resolved.
    pub(crate) fn parse(params: serde_json::Value) -> tables::Result<Self> {
        params::parse(params).map_err(|fault| tables::Faults::at("projection", fault))
    }

    /// The races carried, if any are.
    pub(crate) fn scheme(&self) -> Option<RaceScheme> {
        self.child_race.map(|_| self.races.unwrap_or_default().scheme())
    }

    pub(crate) fn extends_years(&self) -> bool {
        self.extend.contains(&Extend::Years)
    }

    pub(crate) fn check_time(&self) -> Checked {
        let steps = self.steps_per_year;
        params::year("last_year", self.last_year)?;
        self.base_year.map_or(Ok(()), |year| params::year("base_year", year))?;
        require(
            steps > 0 && 12_usize.is_multiple_of(steps),
            "steps_per_year",
            "a step must be whole months. Give 1, 2, 3, 4, 6 or 12",
        )?;
        let months = self.base_months_before_july;
        require(
            months < 12 && months.is_multiple_of(12 / steps),
            "base_months_before_july",
            "give a whole number of steps, less than a year",
        )?;
        for (name, weights) in self
            .seasons
            .iter()
            .flat_map(|s| [("seasons.births", &s.births), ("seasons.deaths", &s.deaths)])
        {
            let usable = weights.len() == steps
                && weights.iter().all(|weight| (1e-6..=1e12).contains(weight));
            require(usable, name, format_args!("give {steps} weights above 0, one for each step"))?;
        }
        require(
            self.migrants_arrive == Timing::Evenly
                || (steps == 1 && self.exposure != Exposure::MidStep),
            "migrants_arrive",
            "`at_year_end` takes whole years and survival ratios. Remove `steps_per_year` and `exposure`",
        )?;
        require(
            self.extend.iter().all(|&extend| extend == Extend::Years),
            "extend",
            "only `years` can be extended here. Remove the rest",
        )?;
        self.snapshot_year
            .map_or(Ok(()), |year| within("snapshot_year", year, 1700..=self.last_year))
    }

    pub(crate) fn check_births(&self) -> Checked {
        require(
            self.child_race.is_some() || (self.races.is_none() && self.sex_ratio_of.is_none()),
            "child_race",
            "`races` and `sex_ratio_of` need `child_race`. Add it, or remove them",
        )?;
        require(
            self.child_race.is_none() || self.sex_ratio_of.is_some(),
            "sex_ratio_of",
            "`sex_ratio_of` is missing. Add it",
        )?;
        require(
            self.sex_ratio.is_none_or(|ratio| (50.0..=200.0).contains(&ratio)),
            "sex_ratio",
            "it is boys per 100 girls, like 105. Give 50 to 200",
        )?;
        within("birth_registration", self.birth_registration, 0.0..=1.0)
    }

    /// Refuses names under `by` that are among the `taken` ones.
    pub(crate) fn check_by(&self, taken: &[&str]) -> Checked {
        let names = self.by.iter().map(|name| word(name)).collect_vec();
        require(
            names.iter().all_unique() && !names.contains(&String::new()),
            "by",
            "name each column once",
        )?;
        for name in &names {
            require(
                !taken.contains(&name.as_str()),
                "by",
                format_args!(
                    "{name} has a meaning of its own here. Remove it; or choose another name, and map the file's header to it under `columns`"
                ),
            )?;
        }
        require(
            names.is_empty() || self.child_race != Some(ChildRace::KidLink),
            "child_race",
            "`kid_link` pairs the parents of one population. Use `mother`, or remove `by`",
        )
    }

    /// Whether they call for `table`.
    pub(crate) fn keeps(&self, table: &str) -> bool {
        match table {
            "totals" | "indicators" | "crossovers" | "adjustments" => true,
            "snapshot" => self.snapshot_year.is_some(),
            _ if self.detail == Detail::Indicators => false,
            "alone_or_in_combination" => self.scheme() == Some(RaceScheme::ThirtyOne),
            "population_by_date" => self.steps_per_year > 1,
            _ => true,
        }
    }
}
