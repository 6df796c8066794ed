//! The tables that pass between crates. A table that one crate alone uses is described there.

use tables::raw::Split;
use tables::{Column, Schema, Type, Unit, Vocabulary};

use crate::columns::*;

/// The population that a projection starts from.
pub const BASE_POPULATION: Schema = Schema {
    about: "The population at full detail on one date",
    columns: &[YEAR_AT, RACE, ORIGIN, SEX, NATIVITY, YEARS_SINCE_ENTRY, AGE, POPULATION],
};

/// Which schedule of rates applies to whom.
pub const GROUPS: Schema = Schema {
    about: "The share of each race, origin and nativity that follows each group's rates",
    columns: &[
        RACE.optional(),
        ORIGIN.optional(),
        NATIVITY.optional(),
        GROUP,
        share("share who follow the group's rates")
            .summing_to_one_within(&["race", "origin", "nativity"]),
    ],
};

/// Births per woman per year.
pub const FERTILITY_RATE: Column = number("rate", Unit::PerPerson, "births per woman per year")
    .between(0.0, 1.0)
    .split(Split::Mean);

/// Fertility rates by year.
pub const FERTILITY_RATES: Schema = Schema {
    about: "Age-specific fertility rates by year and group",
    columns: &[YEAR, GROUP, MOTHERS_AGE, FERTILITY_RATE],
};

/// Boys born per 100 girls.
pub const SEX_RATIO: Column =
    number("males_per_100_females", Unit::Ratio, "boys born per 100 girls").between(50.0, 200.0);

/// Sex ratios at birth.
pub const SEX_RATIOS: Schema = Schema {
    about: "Sex ratios at birth by race, origin and nativity",
    columns: &[RACE.optional(), ORIGIN.optional(), NATIVITY.optional(), SEX_RATIO],
};

/// Central death rates.
pub const DEATH_RATE: Column =
    number("rate", Unit::PerPerson, "deaths per person per year").split(Split::DeathRate);
/// Life expectancy.
pub const LIFE_EXPECTANCY: Column =
    number("life_expectancy", Unit::Years, "life expectancy at birth");
const SURVIVAL_RATIO: Column = number(
    "survival_ratio",
    Unit::Share,
    "share of the cohort that lives through the year and ends it at this age",
);

/// Complete life tables.
pub const LIFE_TABLES: Schema = Schema {
    about: "Complete period life tables with a radix of 1",
    columns: &[
        YEAR,
        NATIVITY.optional(),
        SEX,
        GROUP,
        AGE,
        DEATH_RATE.named("death_rate", "m: deaths per person per year"),
        number("death_probability", Unit::Share, "q: chance of dying before the next birthday"),
        number("survivors", Unit::Share, "l: share of births who reach the age"),
        number("person_years", Unit::Years, "L: years lived at the age, per birth"),
        LIFE_EXPECTANCY.meaning("e: years of life left at the age"),
        SURVIVAL_RATIO,
    ],
};

/// Survival ratios to the oldest age.
pub const SURVIVAL: Schema = Schema {
    about: "Survival ratios to the oldest age",
    columns: &[YEAR, NATIVITY.optional(), SEX, GROUP, AGE_AT_END, SURVIVAL_RATIO],
};

/// Immigrants by region.
pub const IMMIGRANTS: Schema = Schema {
    about: "Foreign-born immigrants by year and region",
    columns: &[YEAR, REGION, people("immigrants", "foreign-born people who arrive")],
};

const PROFILE_YEAR: Column = YEAR.optional();

/// Who each region's immigrants are.
pub const IMMIGRANT_PROFILES: Schema = Schema {
    about: "How each region's immigrants divide by race, origin, sex and age; an absent row is 0",
    columns: &[
        PROFILE_YEAR,
        REGION,
        RACE,
        ORIGIN,
        SEX,
        AGE_AT_END,
        share("share of the region's immigrants")
            .summing_to_one_within(&["year", "region"])
            .split(Split::Migrants),
    ],
};

/// Net native migrants by stream.
pub const NATIVE_MIGRANTS: Schema = Schema {
    about: "Net migration of natives by year and stream",
    columns: &[
        YEAR,
        STREAM,
        number("net_migrants", Unit::NetPeople, "natives who arrive less those who leave"),
    ],
};

/// Who each stream's native migrants are.
pub const NATIVE_PROFILES: Schema = Schema {
    about: "How each stream's migrants divide by race, origin, sex and age; an absent row is 0",
    columns: &[
        PROFILE_YEAR,
        STREAM,
        RACE,
        ORIGIN,
        SEX,
        AGE_AT_END,
        share("share of the stream's migrants")
            .summing_to_one_within(&["year", "stream"])
            .split(Split::Migrants),
    ],
};

/// Emigration rates of the foreign born.
pub const EMIGRATION_RATES: Schema = Schema {
    about: "Emigration rates of the foreign born by single age",
    columns: &[
        YEAR.optional(),
        ARRIVAL.optional(),
        RACE.optional(),
        ORIGIN.optional(),
        SEX.optional(),
        AGE_AT_END.optional(),
        number("rate", Unit::PerPerson, "emigrants per foreign-born person per year")
            .between(0.0, 1.0)
            .split(Split::Level),
    ],
};

/// The word for the race and origin of a parent who is not in the household.
pub const ABSENT: &str = "absent";

const PARENT_RACE: Vocabulary = Vocabulary {
    words: "a race, or absent",
    spelled: |text| if tables::word(text) == ABSENT { Some(ABSENT.into()) } else { race(text) },
};
const PARENT_ORIGIN: Vocabulary = Vocabulary {
    words: "hispanic, non_hispanic or absent",
    spelled: |text| if tables::word(text) == ABSENT { Some(ABSENT.into()) } else { origin(text) },
};

/// The child's race.
pub const CHILD_RACE: Column = RACE.named("child_race", "the child's race");
/// The child's origin.
pub const CHILD_ORIGIN: Column = ORIGIN.named("child_origin", "the child's origin");

/// Children by their own and their parents' race and origin.
pub const FAMILIES: Schema = Schema {
    about: "Children under 18 by their own and their parents' race and origin",
    columns: &[
        Column::new("mother_race", Type::Category(&PARENT_RACE), "the mother's race, or absent")
            .or_unknown(),
        Column::new(
            "mother_origin",
            Type::Category(&PARENT_ORIGIN),
            "the mother's origin, or absent",
        )
        .or_unknown(),
        Column::new("father_race", Type::Category(&PARENT_RACE), "the father's race, or absent")
            .or_unknown(),
        Column::new(
            "father_origin",
            Type::Category(&PARENT_ORIGIN),
            "the father's origin, or absent",
        )
        .or_unknown(),
        CHILD_RACE.or_unknown(),
        CHILD_ORIGIN.or_unknown(),
        people("children", "children"),
    ],
};

/// Children by their parents' ages.
pub const PARENT_AGES: Schema = Schema {
    about: "Children by the ages of both parents at the birth",
    columns: &[
        AGE.named("mother_age", "the mother's age at the birth").or_unknown(),
        AGE.named("father_age", "the father's age at the birth").or_unknown(),
        people("children", "children"),
    ],
};

/// A census or a survey.
pub const SURVEY_POPULATION: Schema = Schema {
    about: "People in a census or a survey, by nativity; an absent row is 0",
    columns: &[
        SURVEY_YEAR,
        RACE.or_unknown(),
        ORIGIN.or_unknown(),
        SEX.or_unknown(),
        NATIVITY,
        AGE.or_unknown(),
        POPULATION,
    ],
};

const ENTRY_YEAR: Column = YEAR.named("entry_year", "calendar year of entry");

/// The foreign born in a census or a survey.
pub const FOREIGN_BORN: Schema = Schema {
    about: "The foreign born in a census or a survey, by year of entry; an absent row is 0",
    columns: &[
        SURVEY_YEAR,
        ENTRY_YEAR,
        RACE.or_unknown(),
        ORIGIN.or_unknown(),
        SEX.or_unknown(),
        AGE.or_unknown(),
        POPULATION,
    ],
};

/// A country of birth.
pub const COUNTRY: Column = Column::new("country", Type::Label, "a country's code or name");

/// Recent arrivals in a census or a survey.
pub const ARRIVALS: Schema = Schema {
    about: "The foreign born who entered in the ten years before a census or a survey, by country of birth; an absent row is 0",
    columns: &[
        SURVEY_YEAR,
        COUNTRY,
        ENTRY_YEAR,
        RACE.or_unknown(),
        ORIGIN.or_unknown(),
        SEX.or_unknown(),
        AGE.or_unknown(),
        POPULATION,
    ],
};

/// The engine's population table.
pub const PROJECTED_POPULATION: Schema = Schema {
    about: "The resident population on July 1",
    columns: &[YEAR_AT, AGE, SEX, RACE, ORIGIN, NATIVITY, YEARS_SINCE_ENTRY.optional(), POPULATION],
};

const BIRTHS: Column = people("births", "births, by the child's own characteristics");
const DEATHS: Column = people("deaths", "deaths");
const ARRIVING: Column = people("immigrants", "foreign-born people who arrive");
const LEAVING: Column = people("emigrants", "foreign-born people who leave");
const NATIVE_NET: Column =
    number("native_net_migration", Unit::NetPeople, "natives who arrive less those who leave");

/// The engine's components of change.
pub const COMPONENTS: Schema = Schema {
    about: "The components of population change",
    columns: &[
        YEAR,
        AGE_AT_END,
        SEX,
        RACE,
        ORIGIN,
        NATIVITY,
        YEARS_SINCE_ENTRY.optional(),
        BIRTHS,
        DEATHS,
        ARRIVING,
        LEAVING,
        NATIVE_NET,
        number(
            "deflation_adjustment",
            Unit::NetPeople,
            "what inflation-deflation adds to the cell, if it is used",
        )
        .optional(),
    ],
};

/// The engine's yearly totals.
pub const TOTALS: Schema = Schema {
    about: "The balancing equation of the whole population",
    columns: &[
        YEAR.overlapping(),
        people("starting_population", "population on July 1 of the year before")
            .generally("population at the year's start"),
        BIRTHS,
        DEATHS,
        ARRIVING,
        LEAVING,
        NATIVE_NET,
        people("population", "population on July 1").generally("population at the year's end"),
        people("foreign_born", "foreign-born population on July 1")
            .generally("foreign-born population at the year's end"),
        people("outflow_shortfall", "people who were due to leave but were not there to"),
        number(
            "deflation_adjustment",
            Unit::NetPeople,
            "what inflation-deflation adds, if it is used: 0 until a group dies out",
        )
        .optional(),
    ],
};

/// The population of each race alone or in combination.
pub const IN_COMBINATION: Schema = Schema {
    about: "The population of each race alone or in combination; races overlap, so do not add them up",
    columns: &[
        YEAR_AT,
        AGE,
        SEX,
        RACE.meaning("a race, alone or in combination").overlapping(),
        ORIGIN,
        POPULATION,
    ],
};

const WOMEN: Column = people("women", "woman-years lived at the age");
const BORNE: Column = people("births", "births to those women");

/// Births by the mother's characteristics.
pub const BIRTHS_BY_MOTHER: Schema = Schema {
    about: "Births and women by the mother's characteristics",
    columns: &[YEAR, RACE, ORIGIN, NATIVITY, MOTHERS_AGE, WOMEN, BORNE],
};

/// Births by fertility group.
pub const BIRTHS_BY_GROUP: Schema = Schema {
    about: "Births and women by fertility group",
    columns: &[YEAR, GROUP, MOTHERS_AGE, WOMEN, BORNE],
};

/// The population by mortality group.
pub const POPULATION_BY_GROUP: Schema = Schema {
    about: "The population that follows each schedule of mortality",
    columns: &[YEAR_AT, NATIVITY, SEX, GROUP, AGE, POPULATION],
};

/// The factors of inflation-deflation.
pub const DEFLATION_FACTORS: Schema = Schema {
    about: "The census-level population over the Demographic Analysis population",
    columns: &[
        RACE.optional(),
        ORIGIN.optional(),
        SEX.optional(),
        NATIVITY.optional(),
        AGE,
        number("factor", Unit::Ratio, "census-level people per person in the Demographic Analysis")
            .between(0.1, 10.0)
            .split(Split::Level),
    ],
};

const fn indicator(name: &'static str, unit: Unit, about: &'static str) -> Column {
    number(name, unit, about).optional()
}

/// Indicators by year and group.
pub const INDICATORS: Schema = Schema {
    about: "Indicators of the total and of overlapping groups, so do not add them up; empty where nobody is at risk",
    columns: &[
        YEAR.meaning("July 1 of this year, or the twelve months before it")
            .generally("the base date in this year, or the twelve months before it")
            .overlapping(),
        GROUP
            .meaning("total, a nativity, an origin, a race, or an origin and race")
            .generally("total, or a part of it")
            .overlapping(),
        indicator("population", Unit::People, "population on July 1")
            .generally("population at the year's end"),
        indicator("median_age", Unit::Years, "median age"),
        indicator("percent_under_18", Unit::Percent, "share aged 0 to 17"),
        indicator("percent_65_and_over", Unit::Percent, "share aged 65 and over"),
        indicator("percent_foreign_born", Unit::Percent, "share who are foreign born"),
        indicator("males_per_100_females", Unit::Ratio, "sex ratio"),
        indicator("youth_dependency", Unit::Ratio, "under 18 per 100 aged 18 to 64"),
        indicator("old_age_dependency", Unit::Ratio, "65 and over per 100 aged 18 to 64"),
        indicator(
            "total_dependency",
            Unit::Ratio,
            "under 18 and 65 and over per 100 aged 18 to 64",
        ),
        indicator("youth_dependency_15", Unit::Ratio, "under 15 per 100 aged 15 to 64"),
        indicator("old_age_dependency_15", Unit::Ratio, "65 and over per 100 aged 15 to 64"),
        indicator(
            "total_dependency_15",
            Unit::Ratio,
            "under 15 and 65 and over per 100 aged 15 to 64",
        ),
        indicator("births", Unit::People, "births into the group"),
        indicator("deaths", Unit::People, "deaths"),
        indicator("natural_increase", Unit::NetPeople, "births less deaths"),
        indicator("net_migration", Unit::NetPeople, "net international migration")
            .generally("net migration"),
        indicator("growth", Unit::NetPeople, "change in population over the year"),
        indicator(
            "percent_growth",
            Unit::Percent,
            "the same as a share of the starting population",
        ),
        indicator("total_fertility", Unit::Ratio, "births per woman of the group"),
        indicator(
            "net_reproduction",
            Unit::Ratio,
            "daughters per newborn girl; empty for groups that nobody is born into",
        ),
        indicator("life_expectancy", Unit::Years, "life expectancy at birth"),
        indicator("male_life_expectancy", Unit::Years, "male life expectancy at birth"),
        indicator("female_life_expectancy", Unit::Years, "female life expectancy at birth"),
        indicator("life_expectancy_65", Unit::Years, "life expectancy at 65"),
        indicator("male_life_expectancy_65", Unit::Years, "male life expectancy at 65"),
        indicator("female_life_expectancy_65", Unit::Years, "female life expectancy at 65"),
    ],
};

/// The years in which lines cross.
pub const CROSSOVERS: Schema = Schema {
    about: "The first projected year in which each condition holds",
    columns: &[
        Column::new("crossover", Type::Label, "the condition"),
        indicator("year", Unit::Plain, "the year; empty if it never holds"),
    ],
};

const fn event_counts(sex: Column, age: Column, count: Column) -> [Column; 8] {
    [
        CALENDAR_YEAR,
        GROUP.or_unknown().optional(),
        ORIGIN.or_unknown().optional(),
        RACE.or_unknown().optional(),
        NATIVITY.or_unknown().optional(),
        sex.or_unknown(),
        age.or_unknown(),
        count,
    ]
}

/// Registered births.
pub const BIRTH_COUNTS: Schema = Schema {
    about: "Births to residents, by the mother's group or by her race, origin and nativity; an absent row is 0",
    columns: &event_counts(
        SEX.meaning("the child's sex").optional(),
        AGES.meaning("the mother's age, single or grouped"),
        people("births", "births"),
    ),
};

/// The same, with the mother's bridged race beside her own.
#[doc(hidden)]
pub const BRIDGED_BIRTH_COUNTS: Schema = Schema {
    about: BIRTH_COUNTS.about,
    columns: &{
        let [year, group, origin, race, nativity, sex, age, births] = *BIRTH_COUNTS.columns else {
            panic!("births have eight columns")
        };
        let bridged =
            race.named("bridged_race", "her race among four; her own if the record has none");
        [year, group, origin, race, bridged, nativity, sex, age, births]
    },
};

/// Registered deaths.
pub const DEATH_COUNTS: Schema = Schema {
    about: "Deaths of residents, by group or by race and origin; an absent row is 0",
    columns: &event_counts(SEX, AGES, people("deaths", "deaths")),
};

/// The denominators of rates.
pub const DENOMINATORS: Schema = Schema {
    about: "Mid-year populations, by group or by race and origin",
    columns: &[
        YEAR_AT,
        GROUP.optional(),
        ORIGIN.optional(),
        RACE.optional(),
        NATIVITY.optional(),
        SEX,
        AGES,
        POPULATION,
    ],
};

/// The Census Bureau's estimates of each year's change.
#[doc(hidden)]
pub const ESTIMATED_COMPONENTS: Schema = Schema {
    about: "The estimated components of the nation's change",
    columns: &[
        YEAR.overlapping(),
        people("starting_population", "population on July 1 of the year before"),
        people("births", "births"),
        people("deaths", "deaths"),
        number("net_migration", Unit::NetPeople, "net international migration"),
        number("residual", Unit::NetPeople, "the change that the Bureau puts down to no component"),
        people("population", "population on July 1"),
    ],
};

/// Births by both parents' race and origin.
#[doc(hidden)]
pub const COUPLES: Schema = Schema {
    about: "Births by the parents' six races and origins; the father is absent if the record lacks either",
    columns: &[
        RACE.named("mother_race", "the mother's race"),
        ORIGIN.named("mother_origin", "the mother's origin"),
        FAMILIES.columns[2],
        FAMILIES.columns[3],
        people("births", "births"),
    ],
};
