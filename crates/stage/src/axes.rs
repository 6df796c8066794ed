//! The axes that many arrays share.

use demography::{Arrival, Nativity, Origin, Race, RaceScheme, SETTLED_YEARS, Sex};
use tables::{Axis, Table};

use crate::columns;

/// Male, female.
pub fn sex() -> Axis {
    Axis::words("sex", Sex::ALL)
}

/// Not Hispanic, Hispanic.
pub fn origin() -> Axis {
    Axis::words("origin", Origin::ALL)
}

/// Native, foreign born.
pub fn nativity() -> Axis {
    Axis::words("nativity", Nativity::ALL)
}

/// Recent, earlier.
pub fn arrival() -> Axis {
    Axis::words("arrival", Arrival::ALL)
}

/// 0 to 9, 10+.
pub fn years_since_entry() -> Axis {
    Axis::words("years_since_entry", (0..=SETTLED_YEARS).map(columns::years_since_entry))
}

/// Natives, then the foreign born by years since entry: a status says both.
pub fn status() -> Axis {
    let foreign_born = (0..=SETTLED_YEARS).map(columns::years_since_entry);
    let nativities =
        std::iter::once(Nativity::Native).chain([Nativity::ForeignBorn; SETTLED_YEARS + 1]);
    Axis::words(
        "years_since_entry",
        std::iter::once(columns::NEVER_ENTERED.into()).chain(foreign_born),
    )
    .implying("nativity", nativities)
}

/// The races of `scheme`.
pub fn race(scheme: RaceScheme) -> Axis {
    Axis::words("race", scheme.races())
}

/// The same for rates and proportions, where a row for `two_or_more` serves every combination.
pub fn race_for_rates(scheme: RaceScheme) -> Axis {
    match scheme {
        RaceScheme::ThirtyOne => {
            race(scheme).with_alias(Race::TWO_OR_MORE, Race::ALONE.len()..scheme.races().len())
        }
        _ => race(scheme),
    }
}

/// The names that `table` has in `column`; `all` alone if it lacks the column.
pub fn labels(table: &Table, column: &'static str) -> Axis {
    if table.has(column) {
        Axis::words(column, table.words(column))
    } else {
        Axis::words(column, ["all"])
    }
}

/// Ages from 0 to the oldest in `table`.
pub fn ages_of(table: &Table) -> Axis {
    Axis::ages(0..=table.integers("age").into_iter().max().unwrap_or_default() as usize)
}

/// The scheme that the words in `table`'s race column belong to.
pub fn scheme_of(table: &Table) -> RaceScheme {
    let races: Vec<_> =
        table.words("race").iter().filter_map(|word| Race::from_word(word)).collect();
    if races.contains(&Race::API) {
        RaceScheme::Four
    } else if races.contains(&Race::TWO_OR_MORE) {
        RaceScheme::Six
    } else {
        RaceScheme::ThirtyOne
    }
}
