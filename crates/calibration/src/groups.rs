//! The mappings from races to the groups that rates are made for.

use demography::{Nativity, Origin, Race, RaceScheme};
use itertools::{Itertools, iproduct};
use stage::schemas::GROUPS;
use tables::{Cell, Rows, Table};

/// The mapping that `group_of` gives each single race. A combination is shared among its races,
/// each in proportion to its `weight`. The four-race `api` is listed too, so that the mapping
/// serves source data in either scheme.
pub(crate) fn mapping(
    by_nativity: bool,
    weight: impl Fn(Race) -> f64,
    group_of: impl Fn(Race, Origin, Nativity) -> &'static str,
) -> Table {
    let mut rows = Rows::without(&GROUPS, if by_nativity { &[] } else { &["nativity"] });
    let races = RaceScheme::ThirtyOne.races().into_iter().chain([Race::API]);
    for (race, origin, &nativity) in
        iproduct!(races, Origin::ALL, &Nativity::ALL[..1 + usize::from(by_nativity)])
    {
        let even = race.parts().all(|part| weight(part) == 0.0);
        let weights = race
            .parts()
            .map(|part| (group_of(part, origin, nativity), if even { 1.0 } else { weight(part) }))
            .into_grouping_map()
            .sum();
        let weights = weights
            .into_iter()
            .filter(|(_, weight)| *weight > 0.0)
            .sorted_by_key(|&(group, _)| group)
            .collect_vec();
        let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
        for (group, weight) in weights {
            let keys = [
                Some(race.to_string()),
                Some(origin.to_string()),
                by_nativity.then(|| nativity.to_string()),
                Some(group.into()),
            ];
            rows.push(keys.into_iter().flatten().map(Cell::Text).chain([(weight / total).into()]));
        }
    }
    rows.finish()
}

pub(crate) fn is_api(race: Race) -> bool {
    [Race::ASIAN, Race::NHPI, Race::API].contains(&race)
}

pub(crate) fn is_black_or_aian(race: Race) -> bool {
    [Race::BLACK, Race::AIAN].contains(&race)
}

/// The names of [`five`], in the order of the axis that reading it gives.
pub(crate) const FIVE: [&str; 5] = ["aian", "api", "black", "hispanic", "white"];
/// The `RACE_HISP` code that stands best for each.
pub(crate) const FIVE_CODES: [i32; 5] = [3, 4, 2, 8, 9];

/// Hispanics, and the four non-Hispanic races.
pub(crate) fn five() -> Table {
    mapping(
        false,
        |_| 1.0,
        |race, origin, _| match race {
            _ if origin == Origin::Hispanic => "hispanic",
            Race::WHITE => "white",
            Race::BLACK => "black",
            Race::AIAN => "aian",
            _ => "api",
        },
    )
}

/// The names of [`mortality`], in the order of the Bureau's codes.
pub(crate) const MORTALITY: [&str; 3] = ["white_api", "black_aian", "hispanic"];

/// The three mortality groups. In a combination, Black or AIAN has this `weight` against 1.
pub(crate) fn mortality(weight: f64) -> Table {
    mapping(
        false,
        |race| if is_black_or_aian(race) { weight } else { 1.0 },
        |race, origin, _| {
            MORTALITY
                [if origin == Origin::Hispanic { 2 } else { usize::from(is_black_or_aian(race)) }]
        },
    )
}

/// The three foreign-born fertility groups, and the natives' by `native`. In a combination, Asian
/// or NHPI has this `weight` against 1.
pub(crate) fn fertility(weight: f64, native: impl Fn(Race) -> &'static str) -> Table {
    mapping(
        true,
        |race| if is_api(race) { weight } else { 1.0 },
        |race, origin, nativity| match (nativity, origin) {
            (Nativity::Native, _) => native(race),
            (_, Origin::Hispanic) => "foreign_born_hispanic",
            _ if is_api(race) => "foreign_born_api",
            _ => "foreign_born_other",
        },
    )
}
