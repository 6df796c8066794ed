//! The columns that many tables share, and the spellings that they accept.

use demography::{AgeGroup, Race, SETTLED_YEARS};
use tables::raw::Split;
use tables::{Column, Type, Unit, Vocabulary, parse_age_group, word};

/// `year`, for a flow or a rate.
pub const YEAR: Column = CALENDAR_YEAR
    .meaning("the twelve months that end on June 30 of this year")
    .generally("the twelve months that end on the base date in this year")
    .in_periods();
/// `year`, for a population.
pub const YEAR_AT: Column =
    YEAR.meaning("July 1 of this year").generally("the base date in this year").overlapping();
/// `year`, for a census or a survey.
pub const SURVEY_YEAR: Column = YEAR.meaning("the year of the census or survey").overlapping();
/// `year`, for records.
pub const CALENDAR_YEAR: Column = Column::new("year", Type::Year, "calendar year");
/// `age`, for a population or a period rate.
pub const AGE: Column =
    Column::new("age", Type::Age, "age in completed years; the oldest includes all above it")
        .open_ended();
/// `age`, for a flow.
pub const AGE_AT_END: Column =
    AGE.meaning("age at the end of the year; the oldest includes all above it");
/// `age`, for a mother.
pub const MOTHERS_AGE: Column =
    Column::new("age", Type::Age, "the mother's age in completed years").open_below();
/// `age`, single or grouped.
pub const AGES: Column =
    Column::new("age", Type::AgeGroup, "a single age, or a group like 0-4 or 85+");
/// `sex`.
pub const SEX: Column = Column::new("sex", Type::Category(&SEXES), "male or female");
/// `race`.
pub const RACE: Column = Column::new(
    "race",
    Type::Category(&RACES),
    "a race alone, a combination like white+asian, or two_or_more",
);
/// `origin`.
pub const ORIGIN: Column =
    Column::new("origin", Type::Category(&ORIGINS), "hispanic or non_hispanic");
/// `nativity`.
pub const NATIVITY: Column =
    Column::new("nativity", Type::Category(&NATIVITIES), "native or foreign_born");
/// `arrival`.
pub const ARRIVAL: Column = Column::new(
    "arrival",
    Type::Category(&ARRIVALS),
    "recent (entered 0 to 9 years ago) or earlier",
);
/// `years_since_entry`.
pub const YEARS_SINCE_ENTRY: Column =
    Column::new("years_since_entry", Type::Category(&DURATIONS), "0 to 9 or 10+; none for natives");
/// `group`.
pub const GROUP: Column =
    Column::new("group", Type::Label, "the people who share a schedule of rates");
/// `region`.
pub const REGION: Column = Column::new("region", Type::Label, "where immigrants come from");
/// `stream`.
pub const STREAM: Column = Column::new("stream", Type::Label, "a stream of native migration");
/// `population`.
pub const POPULATION: Column =
    people("population", "resident population").generally("population").split(Split::Population);

/// The `years_since_entry` of a native.
pub const NEVER_ENTERED: &str = "none";

/// A count.
pub const fn people(name: &'static str, about: &'static str) -> Column {
    number(name, Unit::People, about)
}

/// A fraction from 0 to 1.
pub const fn share(about: &'static str) -> Column {
    number("share", Unit::Share, about)
}

/// A measurement.
pub const fn number(name: &'static str, unit: Unit, about: &'static str) -> Column {
    Column::new(name, Type::Number(unit), about)
}

/// The name of the indicator that counts the people of these `ages`, such as `aged_0_to_17`.
#[doc(hidden)]
pub fn aged_column(ages: AgeGroup) -> String {
    match (ages.first(), ages.last()) {
        (first, None) => format!("aged_{first}_and_over"),
        (first, Some(last)) if first == last => format!("aged_{first}"),
        (first, Some(last)) => format!("aged_{first}_to_{last}"),
    }
}

/// The word for this many years since entry.
pub fn years_since_entry(years: usize) -> String {
    if years < SETTLED_YEARS { years.to_string() } else { format!("{SETTLED_YEARS}+") }
}

/// The first of the spellings, separated by spaces, in the entry that has `text`.
fn spelled(text: &str, entries: &[&str]) -> Option<String> {
    let bare = word(text).replace('_', "");
    let entry = entries
        .iter()
        .find(|entry| entry.split(' ').any(|known| known.replace('_', "") == bare))?;
    entry.split(' ').next().map(Into::into)
}

const SEXES: Vocabulary = Vocabulary {
    words: "male or female",
    spelled: |text| {
        spelled(
            text,
            &[
                "male m males man men männlich männer hommes hombres homens maschi mannen män menn mænd",
                "female f females woman women weiblich frauen femmes mujeres mulheres femmine vrouwen kvinnor kvinner kvinder",
            ],
        )
    },
};

const ORIGINS: Vocabulary = Vocabulary { words: "hispanic or non_hispanic", spelled: origin };

pub(crate) fn origin(text: &str) -> Option<String> {
    spelled(
        text,
        &[
            "hispanic h hisp latino hispanic_or_latino hispanic_origin",
            "non_hispanic nh non_hisp not_hispanic not_hispanic_or_latino non_latino",
        ],
    )
}

const NATIVITIES: Vocabulary = Vocabulary {
    words: "native or foreign_born",
    spelled: |text| spelled(text, &["native native_born us_born nb", "foreign_born foreign fb"]),
};

const ARRIVALS: Vocabulary = Vocabulary {
    words: "recent or earlier",
    spelled: |text| {
        spelled(
            text,
            &["recent recent_arrival recent_arrivals", "earlier earlier_arrival earlier_arrivals"],
        )
    },
};

const DURATIONS: Vocabulary = Vocabulary {
    words: "0 to 9, 10+ or none",
    spelled: |text| {
        let single = |years: &AgeGroup| match years.last() {
            Some(last) => last == years.first() && last <= SETTLED_YEARS,
            None => years.first() == SETTLED_YEARS,
        };
        let years =
            parse_age_group(text).filter(single).map(|years| years_since_entry(years.first()));
        years.or_else(|| spelled(text, &["none native not_applicable"]))
    },
};

const RACES: Vocabulary = Vocabulary {
    words: "white, black, aian, asian, nhpi, a combination like white+asian, two_or_more or api",
    spelled: race,
};

pub(crate) fn race(text: &str) -> Option<String> {
    let one = |part: &str| {
        let name = spelled(
            word(part).trim_end_matches("_alone"),
            &[
                "white",
                "black african_american black_or_african_american",
                "aian american_indian american_indian_and_alaska_native american_indian_or_alaska_native",
                "asian",
                "nhpi nhopi native_hawaiian_and_other_pacific_islander native_hawaiian_or_other_pacific_islander \
             native_hawaiian_and_pacific_islander pacific_islander",
                "api asian_or_pacific_islander asian_and_pacific_islander asian_pacific_islander",
                "two_or_more two_or_more_races multiracial more_than_one_race",
            ],
        );
        Race::from_word(&name?)
    };
    Some(Race::combining(text.split('+').map(one).collect::<Option<Vec<_>>>()?)?.to_string())
}
