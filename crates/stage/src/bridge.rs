//! Races bridged to the four of the 1977 standard.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use demography::{Race, RaceScheme};
use itertools::Itertools;
use tables::{Cell, Result, Row, Rows, Schema, Table};

use crate::columns::{ORIGIN, RACE, share};
use crate::{Input, Outputs, axes};

const BRIDGE: Schema = Schema {
    about: "The fractions that bridge races to four; one of the four needs no row",
    columns: &[
        RACE,
        ORIGIN.optional(),
        RACE.named("bridged_race", "white, black, aian or api"),
        share("share of the race who are counted so").summing_to_one_within(&["race", "origin"]),
    ],
};

/// The input of fractions.
pub const BRIDGE_INPUT: Input = Input::table("bridge", &BRIDGE).optional();

/// A share for each of the four races.
type Fractions = [f64; 4];

/// The fractions that `bridge` gives the `person`, if it has any. A row for two or more races
/// serves each combination that has none of its own.
pub fn given_fractions(
    bridge: &Table,
    person: Row<'_>,
    origin: Option<&str>,
) -> Result<Option<Fractions>> {
    let four = axes::race(RaceScheme::Four).named("bridged_race");
    let reported = race_of(person, "race");
    for race in reported.into_iter().flat_map(|race| [race, race.published()]) {
        let mut fractions = [0.0; 4];
        for rule in bridge.rows().filter(|&rule| race_of(rule, "race") == Some(race)) {
            if bridge.has("origin") && origin.is_none() {
                return Err(
                    bridge.fault("it is by origin, and the counts are not. Remove that column")
                );
            }
            if !bridge.has("origin") || origin == Some(rule.text("origin")) {
                fractions[rule.position(&four)?] = rule.number("share");
            }
        }
        if fractions != [0.0; 4] {
            return Ok(Some(fractions));
        }
    }
    Ok(None)
}

fn race_of(row: Row<'_>, column: &str) -> Option<Race> {
    Race::from_word(row.text(column))
}

/// The position among the four of a race alone.
fn position(race: Race) -> Option<usize> {
    let race = if [Race::ASIAN, Race::NHPI].contains(&race) { Race::API } else { race };
    RaceScheme::Four.races().iter().position(|&other| other == race)
}

/// The years in which only one of `events` and `people` is in the four races, so that both must be.
pub(crate) fn years_to_bridge(events: &Table, people: &Table) -> BTreeSet<i32> {
    let four = RaceScheme::Four.races();
    let [events, people] = [events, people].map(|table| {
        let races =
            table.rows().filter_map(|row| Some((row.integer("year"), race_of(row, "race")?)));
        races.unique().into_group_map()
    });
    let is_four = |races: &[Race]| races.iter().all(|race| four.contains(race));
    let differing = events.iter().filter(|(year, events)| {
        people.get(year).is_some_and(|people| match (is_four(events), is_four(people)) {
            (events, true) => !events,
            // A few events may lack the other races by chance, so they must show API.
            _ => events.contains(&Race::API) || people.contains(&Race::API),
        })
    });
    differing.map(|(year, _)| *year).collect()
}

/// `table`, whose one number is `count`, with the races of these `years` bridged.
///
/// A row's own `bridged_race` comes first, then the `bridge`, then the like rows that have one. A
/// combination that is still unplaced goes to its races in equal parts.
pub(crate) fn bridged(
    (table, schema, count): (&Table, &Schema, &str),
    years: &BTreeSet<i32>,
    bridge: Option<&Table>,
    outputs: &mut Outputs,
) -> Result<Table> {
    let recorded =
        |row| table.has("bridged_race").then(|| position(race_of(row, "bridged_race")?)).flatten();
    let mut seen = BTreeMap::<Race, Fractions>::new();
    for row in table.rows() {
        if let Some((race, bridged)) = race_of(row, "race").zip(recorded(row)) {
            for race in [race, race.published()].into_iter().dedup() {
                seen.entry(race).or_default()[bridged] += row.number(count);
            }
        }
    }

    let absent = schema.columns.iter().map(|column| column.name);
    let absent = absent.filter(|&name| name == "bridged_race" || !table.has(name)).collect_vec();
    let keys = schema.columns.iter().filter(|c| c.unit().is_none() && !absent.contains(&c.name));
    let (mut rows, four) = (Rows::without(schema, &absent), RaceScheme::Four.races());
    let mut known = BTreeMap::new();
    for row in table.rows() {
        let mut push = |race: &Cell, share: f64| {
            let cells =
                keys.clone().map(|key| if key.name == "race" { race } else { row.key(key.name) });
            rows.push(cells.cloned().chain([(share * row.number(count)).into()]));
        };
        let Some(race) = race_of(row, "race").filter(|_| years.contains(&row.integer("year")))
        else {
            push(row.key("race"), 1.0);
            continue;
        };
        let origin = table.has("origin").then(|| row.text("origin"));
        let key = (race, origin, recorded(row));
        if let Entry::Vacant(new) = known.entry(key) {
            let given = bridge.map(|bridge| given_fractions(bridge, row, origin)).transpose()?;
            new.insert(fractions(race, key.2, given.flatten(), &seen));
        }
        let Some((fractions, how)) = known[&key] else {
            return Err(table.fault(format_args!(
                "it has {race} in {}, and the other side of the rate has only the four bridged races. \
                 Give the input `bridge`, with fractions for {race}",
                row.integer("year")
            )));
        };
        if !four.contains(&race) {
            outputs.count(format!("{count} bridged {how}"), row.number(count));
        }
        if [LIKE_OTHERS, IN_EQUAL_PARTS].contains(&how) {
            outputs.note(format!(
                "{count} of several races with no bridged race were bridged to four {how}; \
                 the input `bridge` gives other fractions"
            ));
        }
        for (race, share) in four.iter().zip(fractions).filter(|(_, share)| *share > 0.0) {
            push(&Cell::text(race), share);
        }
    }
    Ok(rows.finish().read_from(table))
}

const LIKE_OTHERS: &str = "like the records that have one";
const IN_EQUAL_PARTS: &str = "in equal parts";

/// The fractions of one race, and how they were found.
fn fractions(
    race: Race,
    recorded: Option<usize>,
    given: Option<Fractions>,
    seen: &BTreeMap<Race, Fractions>,
) -> Option<(Fractions, &'static str)> {
    let evenly =
        |positions: &[usize]| [0, 1, 2, 3].map(|position| f64::from(positions.contains(&position)));
    let parts = race.parts().filter_map(position).dedup().collect_vec();
    let like = seen.get(&race).filter(|seen| seen.iter().sum::<f64>() > 0.0);
    let (weights, how) = match (recorded, given, &parts[..], like) {
        (Some(position), ..) => (evenly(&[position]), "by their records"),
        (_, Some(given), ..) => (given, "by the input `bridge`"),
        (_, _, [_], _) => (evenly(&parts), "by their one race"),
        (.., Some(like)) => (*like, LIKE_OTHERS),
        (_, _, [], _) => return None,
        _ => (evenly(&parts), IN_EQUAL_PARTS),
    };
    Some((weights.map(|weight| weight / weights.iter().sum::<f64>()), how))
}
