//! What varies, and the table of parameters that says how much.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::number;
use tables::{Column, Schema, Type, Unit, Vocabulary, word};

use crate::autoregression::{FEWEST_PAIRS, MOST_PERSISTENCE};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Component {
    Fertility,
    Mortality,
    Migration,
}

impl Component {
    pub(crate) const ALL: [Self; 3] = [Self::Fertility, Self::Mortality, Self::Migration];

    /// The one that a `measure` stands for.
    pub(crate) fn of(measure: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|component| component.measures().contains(&measure))
    }

    pub(crate) fn word(self) -> &'static str {
        ["fertility", "mortality", "migration"][self as usize]
    }

    /// The columns of a history that can stand for it, the best first.
    pub(crate) fn measures(self) -> &'static [&'static str] {
        match self {
            Self::Fertility => &["total_fertility"],
            Self::Mortality => &["life_expectancy_65", "life_expectancy"],
            Self::Migration => &["net_migration"],
        }
    }

    /// Whether it is its yearly changes that are modelled, so that errors add up.
    pub(crate) fn is_in_changes(self) -> bool {
        self != Self::Migration
    }

    /// Fertility has risen and fallen for decades on end, so no trend of it is carried on.
    pub(crate) fn has_mean(self) -> bool {
        self != Self::Fertility
    }
}

const MEASURES: Vocabulary = Vocabulary {
    words: "total_fertility, life_expectancy, life_expectancy_65 or net_migration",
    spelled: |text| Some(word(text)).filter(|name| Component::of(name).is_some()),
};

pub(crate) const PARAMETERS: Schema = Schema {
    about: "An autoregression for each measure: of the yearly change in the log of total fertility, of that in life expectancy, and of net migrants per head",
    columns: &[
        Column::new("measure", Type::Category(&MEASURES), MEASURES.words),
        number("pairs", Unit::Plain, "the pairs of years running that were fitted")
            .between(FEWEST_PAIRS as f64, 10_000.0),
        number(
            "mean",
            Unit::Plain,
            "the mean, for the record: draws vary about the series' own path",
        )
        .optional(),
        number("persistence", Unit::Plain, "the share of a year's error that the next year keeps")
            .between(-MOST_PERSISTENCE, MOST_PERSISTENCE),
        number("persistence_error", Unit::Plain, "its standard error").between(0.0, 10.0),
        number("innovation", Unit::Plain, "the standard deviation of each year's own error")
            .between(0.0, 20.0),
    ],
};
