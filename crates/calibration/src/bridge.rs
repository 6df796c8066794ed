//! The fractions that bridge the six races of the estimates to the four of vital records.

use demography::{Origin, Race, RaceScheme};
use serde_json::json;
use stage::axes;
use tables::{Axis, Cell, Rows, Table};

use crate::Result;
use crate::groups::is_api;
use crate::kinds::{read_records, schema};
use crate::sources::Sources;

/// The Bureau and NCHS published the same estimate for this July, each in its own races.
const YEAR: i32 = 2020;

/// People of two or more races go to each race as its bridged count exceeds its count alone.
pub(crate) fn fractions(sources: &Sources) -> Result<Table> {
    let file = sources.data.join("population/NC-EST2020-ALLDATA-R-File22.csv");
    let params = json!({ "layout": "alldata", "years": [YEAR, YEAR] });
    let by_race = |table: &Table, scheme| {
        let year = Axis::years([YEAR]).ignoring_others();
        table.sums("population", [&year, &axes::race(scheme), &axes::origin()])
    };
    let six = by_race(
        &read_records("census-estimates", params, &[file])?.take("population")?,
        RaceScheme::Six,
    )?;
    let four = by_race(&sources.denominators, RaceScheme::Four)?;

    let mut rows = Rows::new(schema("denominators/bridge")?);
    for origin in Origin::ALL {
        let alone = |is_taken: &dyn Fn(Race) -> bool| -> f64 {
            let races = RaceScheme::Six.races().into_iter().enumerate();
            races
                .filter(|&(_, race)| is_taken(race))
                .map(|(at, _)| six[[0, at, origin.index()]])
                .sum()
        };
        let mut push = |from: Race, to: Race, share: f64| {
            rows.push([Cell::text(from), Cell::text(origin), Cell::text(to), share.into()]);
        };
        push(Race::ASIAN, Race::API, 1.0);
        push(Race::NHPI, Race::API, 1.0);
        for (at, bridged) in RaceScheme::Four.races().into_iter().enumerate() {
            let excess = four[[0, at, origin.index()]]
                - alone(&|race| race == bridged || (is_api(race) && is_api(bridged)));
            push(Race::TWO_OR_MORE, bridged, excess / alone(&|race| race == Race::TWO_OR_MORE));
        }
    }
    Ok(rows.finish())
}
