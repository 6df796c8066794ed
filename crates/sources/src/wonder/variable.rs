//! What WONDER's variables are, by their names, and what their labels mean.

use demography::{AgeGroup, Nativity, Origin, Race, RaceScheme};
use itertools::Itertools;
use stage::columns::{ORIGIN, RACE, SEX};
use tables::{Cell, Column, Type, UNKNOWN, parse_age_group, word};

use super::footer::years_in;

/// Something that an export is grouped or filtered by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Variable {
    Key(Key),
    /// A month or a week.
    Season,
    Place,
    Cause,
    /// Anything else, which is summed over.
    Other,
}

/// A key of our tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    Year,
    Origin,
    Race,
    Nativity,
    Sex,
    Age,
}

impl Variable {
    /// What the header or filter called `name` is.
    pub(super) fn named(name: &str) -> Self {
        let name = word(name);
        let has =
            |words: &str| words.split(' ').any(|known| name.split('_').any(|part| part == known));
        let is_of_mother_or_dead = !has("father fathers paternal gestational gestation");
        match () {
            () if has("cause causes icd ucd mcd injury") => Self::Cause,
            () if !is_of_mother_or_dead => Self::Other,
            () if has("age ages") => Self::Key(Key::Age),
            () if ["year", "years", "year_month", "yearly_july_1st_estimates"]
                .contains(&&*name) =>
            {
                Self::Key(Key::Year)
            }
            () if name == "month" || name == "year_and_month" || has("mmwr weekday") => {
                Self::Season
            }
            () if has("race") => Self::Key(Key::Race),
            () if has("hispanic ethnicity") => Self::Key(Key::Origin),
            () if has("nativity") => Self::Key(Key::Nativity),
            () if has("sex gender") => Self::Key(Key::Sex),
            () if has("birth") => Self::Other,
            () if has(
                "state states county counties region regions division divisions urbanization metro",
            ) =>
            {
                Self::Place
            }
            () => Self::Other,
        }
    }
}

impl Key {
    pub(super) const ALL: [Self; 6] =
        [Self::Year, Self::Origin, Self::Race, Self::Nativity, Self::Sex, Self::Age];

    pub(super) const fn name(self) -> &'static str {
        ["year", "origin", "race", "nativity", "sex", "age"][self as usize]
    }

    /// Our value for one of WONDER's labels.
    pub(super) fn value(self, label: &str) -> Option<Cell> {
        let name = word(label);
        let unknown = "not_stated ns unknown unknown_or_not_stated not_reported not_available origin_unknown_or_not_stated";
        if self != Self::Year && unknown.split(' ').any(|known| known == name) {
            return Some(Cell::text(UNKNOWN));
        }
        match self {
            Self::Year => years_in(label).exactly_one().ok().map(Cell::from),
            Self::Origin => origin(&name).map(Cell::text),
            Self::Race => race(label).map(Cell::text),
            Self::Nativity if name.starts_with("born_in_the_u") => {
                Some(Cell::text(Nativity::Native))
            }
            Self::Nativity => {
                name.starts_with("born_outside").then(|| Cell::text(Nativity::ForeignBorn))
            }
            Self::Sex => spelled(SEX, label).map(Cell::Text),
            Self::Age if name.ends_with("day") || name.ends_with("days") => Some(Cell::text(0)),
            Self::Age => parse_age_group(label).map(Cell::text),
        }
    }

    /// The finest classes that make up a `value`, in which any two values can be compared.
    pub(super) fn parts(self, value: &Cell) -> Vec<String> {
        let text = value.to_string();
        match (self, AgeGroup::from_word(&text), Race::from_word(&text)) {
            (Self::Age, Some(ages), _) => {
                ages.within(AgeGroup::OLDEST + 1).map(|age| age.to_string()).collect()
            }
            (Self::Race, _, Some(race)) => {
                let is_api = |detailed: Race| {
                    detailed.parts().all(|part| [Race::ASIAN, Race::NHPI].contains(&part))
                };
                let is_part = |detailed: &Race| {
                    [*detailed, detailed.published()].contains(&race)
                        || (race == Race::API && is_api(*detailed))
                };
                RaceScheme::ThirtyOne
                    .races()
                    .into_iter()
                    .filter(is_part)
                    .map(|detailed| detailed.to_string())
                    .collect()
            }
            _ => vec![text],
        }
    }

    /// Whether these `parts` leave out nobody whose value is known.
    pub(super) fn is_covered_by(self, parts: impl Iterator<Item = String>) -> bool {
        let known = parts.filter(|part| part != UNKNOWN).unique().collect_vec();
        match self {
            Self::Race => Race::ALONE.iter().all(|race| known.contains(&race.to_string())),
            Self::Origin | Self::Nativity | Self::Sex => known.len() == 2,
            Self::Year | Self::Age => true,
        }
    }
}

fn spelled(column: Column, text: &str) -> Option<String> {
    let Type::Category(vocabulary) = column.holds else { return None };
    (vocabulary.spelled)(text)
}

fn origin(name: &str) -> Option<Origin> {
    let peoples =
        "mexican puerto_rican cuban dominican central_or_south_american other_and_unknown_hispanic";
    match () {
        () if name.starts_with("non_hispanic") => Some(Origin::NonHispanic),
        () if peoples.split(' ').any(|known| known == name) => Some(Origin::Hispanic),
        () => Origin::from_word(&spelled(ORIGIN, name)?),
    }
}

/// From `White`, `Korean`, `AIAN (American Indian or Alaskan Native) (only)` or `Black, AIAN, and White`.
fn race(label: &str) -> Option<Race> {
    let alone = |text: &str| {
        let name = word(text.split('(').next()?).replace("alaskan", "alaska");
        let is_one_of = |names: &str| names.split(' ').any(|known| known == name);
        match () {
            () if is_one_of(
                "asian_indian chinese filipino japanese korean vietnamese other_asian",
            ) =>
            {
                Some(Race::ASIAN)
            }
            () if is_one_of("hawaiian native_hawaiian guamanian samoan other_pacific_islander") => {
                Some(Race::NHPI)
            }
            () => Race::from_word(&spelled(RACE, &name)?),
        }
    };
    alone(label).or_else(|| {
        let listed = label.replace(" and ", ",");
        let parts = listed.split(',').filter(|part| !part.trim().is_empty());
        Race::combining(parts.map(alone).collect::<Option<Vec<_>>>()?)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_tell_variables_apart() {
        for (name, variable) in [
            ("Age of Mother Year", Variable::Key(Key::Age)),
            ("Single-Year Ages", Variable::Key(Key::Age)),
            ("Year/Month", Variable::Key(Key::Year)),
            ("Age of Father", Variable::Other),
            ("Father's Single Race 6", Variable::Other),
            ("OE Gestational Age Weekly", Variable::Other),
            ("Month Prenatal Care Began", Variable::Other),
            ("Mother's Birth State", Variable::Other),
            ("State of Residence", Variable::Place),
            ("MMWR Year", Variable::Season),
            ("UCD - ICD Chapter", Variable::Cause),
        ] {
            assert_eq!(Variable::named(name), variable, "{name}");
        }
    }

    #[test]
    fn races_in_each_of_wonders_lists() {
        for (label, ours) in [
            ("AIAN (American Indian or Alaskan Native) (only)", "aian"),
            ("American Indian or Alaskan Native", "aian"),
            ("NHOPI and White", "white+nhpi"),
            ("Black, AIAN, Asian, and NHOPI", "black+aian+asian+nhpi"),
            ("Other Asian ", "asian"),
            ("Asian or Pacific Islander", "api"),
            ("More than one race", "two_or_more"),
            ("Not Reported", "unknown"),
        ] {
            assert_eq!(Key::Race.value(label), Some(Cell::text(ours)), "{label}");
        }
    }
}
