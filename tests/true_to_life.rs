//! The fitted inputs against what records say, since every what-if leans on them.

use std::collections::BTreeMap;

use itertools::Itertools;
use tables::Table;

use crate::project::{CHECKOUT, assert_near, inputs, matches, sum};

const VINTAGES: [&str; 4] = ["2025", "2023", "2014", "2012"];

/// A vintage's file, read as that input of that kind.
fn shipped(vintage: &str, file: &str, (kind, input): (&str, &'static str)) -> Table {
    let text = std::fs::read_to_string(format!("{CHECKOUT}/inputs/{vintage}/{file}.csv")).unwrap();
    inputs(kind, &[(input, text)]).unwrap().table(input).unwrap().clone()
}

#[test]
fn immigrants_are_like_their_regions() {
    for (vintage, [asia, mexico, africa, europe]) in [
        ("2025", ["asia", "mexico", "sub_saharan_africa", "europe_canada_oceania"]),
        ("2023", ["asia", "mexico", "sub_saharan_africa", "europe_canada_oceania"]),
        ("2014", ["asia", "mexico", "sub_saharan_africa", "europe_canada_oceania"]),
        ("2012", ["asia_pacific", "latin_america", "africa_caribbean", "europe_middle_east"]),
    ] {
        let file = shipped(vintage, "immigrant_composition", ("immigration", "composition"));
        let share =
            |region: &str, keys: &str| sum(&file, "share", &format!("region={region} {keys}"));
        assert!(share(asia, "origin=hispanic") < 0.03, "{vintage}");
        assert!(share(mexico, "origin=hispanic") > 0.95, "{vintage}");
        for (region, race) in [(asia, "asian"), (africa, "black"), (europe, "white")] {
            assert!(share(region, &format!("race={race}")) > 0.75, "{vintage} {region}");
        }
    }
}

#[test]
fn children_are_like_those_of_the_acs() {
    for vintage in VINTAGES {
        let file = shipped(vintage, "kid_links", ("births-race-assignment", "links"));
        for origin in ["hispanic", "non_hispanic"] {
            let parents = format!(
                "mother_race=white father_race=white mother_origin={origin} father_origin={origin}"
            );
            let rows = file.rows().filter(|&row| matches(row, &parents));
            let black = rows.filter(|row| row.text("child_race").contains("black"));
            assert!(black.map(|row| row.number("share")).sum::<f64>() < 0.01, "{vintage}");
        }
        // Non-Hispanic couples' children in the 2018 files of eleven states, tabulated apart from
        // this program: of the mother's race, the father's, and both. They have 65 to 161 records.
        for (mother, father, both, surveyed) in [
            ("aian", "white", "white+aian", [0.465, 0.376, 0.159]),
            ("white", "aian", "white+aian", [0.315, 0.412, 0.272]),
            ("white", "black", "white+black", [0.172, 0.075, 0.704]),
            ("asian", "white", "white+asian", [0.154, 0.124, 0.648]),
            ("white", "asian", "white+asian", [0.102, 0.137, 0.744]),
        ] {
            for (child, known) in [mother, father, both].into_iter().zip(surveyed) {
                let keys = format!(
                    "mother_race={mother} father_race={father} child_race={child} mother_origin=non_hispanic father_origin=non_hispanic"
                );
                assert_near(sum(&file, "share", &keys), known, 0.2);
            }
        }
    }
}

#[test]
fn couples_are_like_those_in_the_birth_records() {
    for vintage in VINTAGES {
        let mut people = BTreeMap::<[&str; 3], f64>::new();
        let base = shipped(vintage, "base_population", ("base-population", "population"));
        let weights = shipped(vintage, "fatherhood", ("births-race-assignment", "fatherhood"));
        for row in base.rows().filter(|row| (20..45).contains(&row.integer("age"))) {
            let who = ["sex", "race", "origin"].map(|key| row.text(key));
            *people.entry(who).or_default() += row.number("population");
        }
        // NCHS's sample of 2021, where the father's race is known.
        for (race, known) in [("white", 0.93), ("black", 0.9), ("asian", 0.77)] {
            let origins = ["hispanic", "non_hispanic"].map(|origin| {
                let mothers = format!("mother_race={race} mother_origin={origin}");
                let pool = weights.rows().filter(|&row| matches(row, &mothers)).map(|row| {
                    let men = people[&["male", row.text("father_race"), row.text("father_origin")]];
                    (row.text("father_race") == race, row.number("weight") * men)
                });
                let pool = pool.into_grouping_map().sum();
                let women = people[&["female", race, origin]];
                (women * pool[&true] / (pool[&true] + pool[&false]), women)
            });
            assert_near((origins[0].0 + origins[1].0) / (origins[0].1 + origins[1].1), known, 0.04);
        }
    }
}

#[test]
fn no_year_since_entry_is_a_heap() {
    for vintage in ["2023", "2014"] {
        let file = shipped(vintage, "years_since_entry", ("base-population", "years_since_entry"));
        for origin in ["hispanic", "non_hispanic"] {
            let shares = (0..10).map(|years| {
                sum(&file, "share", &format!("origin={origin} age=30-34 years_since_entry={years}"))
            });
            for (before, after) in shares.skip(2).tuple_windows() {
                assert!((0.7..1.4).contains(&(after / before)), "{vintage} {origin}");
            }
        }
    }
}
