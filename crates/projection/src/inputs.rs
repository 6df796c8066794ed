//! The columns of the stage's inputs. Most are another stage's table, with more left optional.

use births_race_assignment::schemas::{FATHER_AGES, FATHERHOOD, LINKS};
use mortality::rates::{PUBLISHED_PROBABILITY, PUBLISHED_RATE};
use stage::Input;
use stage::columns::*;
use stage::schemas::*;
use tables::raw::Split;
use tables::{Column, Schema, Type, Unit};

use crate::targets::TARGETS;

/// Periods are kept whole, since thousands of areas may have rates for each.
const PERIOD: Column = Column::new("year", Type::Period, YEAR.about).in_periods().optional();

const BASE: Schema = Schema {
    about: "The population on the base date",
    columns: &[
        YEAR_AT.optional(),
        RACE.optional(),
        ORIGIN.optional(),
        SEX,
        NATIVITY.optional(),
        YEARS_SINCE_ENTRY.optional(),
        AGE,
        POPULATION,
    ],
};

const FERTILITY: Schema = Schema {
    about: "Births per woman per year",
    columns: &[PERIOD, GROUP.optional(), MOTHERS_AGE, FERTILITY_RATE],
};

const BOYS: Schema = Schema {
    about: "Sex ratios at birth, in place of `sex_ratio`",
    columns: &[PERIOD, RACE.optional(), ORIGIN.optional(), NATIVITY.optional(), SEX_RATIO],
};

const MORTALITY: Schema = Schema {
    about: "Death rates or probabilities, in place of `survival`",
    columns: &[
        PERIOD,
        NATIVITY.optional(),
        SEX,
        GROUP.optional(),
        AGE,
        PUBLISHED_RATE.optional(),
        PUBLISHED_PROBABILITY.optional(),
    ],
};

const RATIOS: Schema = Schema {
    about: SURVIVAL.about,
    columns: &[PERIOD, NATIVITY.optional(), SEX, GROUP.optional(), AGE_AT_END, SURVIVAL.columns[5]],
};

const NET_MIGRATION: Schema = Schema {
    about: "A year's net migrants, for a base without nativity",
    columns: &[
        PERIOD,
        RACE.optional(),
        ORIGIN.optional(),
        SEX.optional(),
        AGE_AT_END.optional(),
        number("net_migrants", Unit::NetPeople, "people who arrive less those who leave")
            .split(Split::Migrants),
    ],
};

const EMIGRANTS: Schema = Schema {
    about: "Foreign-born emigrants in numbers, besides those of any rates",
    columns: &[PERIOD, SEX, AGE_AT_END, people("emigrants", "emigrants").split(Split::Migrants)],
};

pub(crate) const INPUTS: &[Input] = &[
    Input::table("base", &BASE).by_area(),
    Input::table("fertility", &FERTILITY).by_area(),
    Input::table("fertility_groups", &GROUPS).optional(),
    Input::table("sex_ratios", &BOYS).optional().by_area(),
    Input::table("mortality", &MORTALITY).optional().by_area(),
    Input::table("survival", &RATIOS).optional().by_area(),
    Input::table("mortality_groups", &GROUPS).optional(),
    Input::table("net_migration", &NET_MIGRATION).optional().by_area(),
    Input::table("immigrants", &IMMIGRANTS).optional().by_area(),
    Input::table("immigrant_profiles", &IMMIGRANT_PROFILES).optional(),
    Input::table("emigration", &EMIGRATION_RATES).optional().by_area(),
    Input::table("emigrants", &EMIGRANTS).optional(),
    Input::table("native_migrants", &NATIVE_MIGRANTS).optional().by_area(),
    Input::table("native_profiles", &NATIVE_PROFILES).optional(),
    Input::table("links", &LINKS).optional(),
    Input::table("fatherhood", &FATHERHOOD).optional(),
    Input::table("father_ages", &FATHER_AGES).optional(),
    Input::table("deflation_factors", &DEFLATION_FACTORS).optional(),
    Input::table("assumptions", &TARGETS).optional(),
];
