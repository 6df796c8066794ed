//! The fitted inputs against what records say, since every what-if leans on them.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use itertools::Itertools;

use crate::project::assert_near;

const VINTAGES: [&str; 3] = ["2023", "2014", "2012"];

/// A shipped file: each row's keys, and its last column.
struct File(Vec<(HashMap<String, String>, f64)>);

impl File {
    fn of(vintage: &str, name: &str) -> Self {
        let path =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("inputs/{vintage}/{name}.csv"));
        let text = std::fs::read_to_string(path).unwrap();
        let mut lines = text.lines().map(|line| line.split(',').map(String::from).collect_vec());
        let header = lines.next().unwrap();
        let row = |mut cells: Vec<String>| {
            let value = cells.pop().unwrap().parse().unwrap();
            (header.iter().cloned().zip(cells).collect(), value)
        };
        Self(lines.map(row).collect())
    }

    /// Over the rows that have all these `keys`, like `sex=male age=3`.
    fn sum(&self, keys: &str) -> f64 {
        let keys = keys.split(' ').filter_map(|key| key.split_once('=')).collect_vec();
        let rows = self.0.iter().filter(|row| keys.iter().all(|(name, key)| row.0[*name] == *key));
        rows.map(|row| row.1).reduce(|a, b| a + b).unwrap_or_else(|| panic!("no row has {keys:?}"))
    }
}

#[test]
fn immigrants_are_like_their_regions() {
    for (vintage, [asia, mexico, africa, europe]) in [
        ("2023", ["asia", "mexico", "sub_saharan_africa", "europe_canada_oceania"]),
        ("2014", ["asia", "mexico", "sub_saharan_africa", "europe_canada_oceania"]),
        ("2012", ["asia_pacific", "latin_america", "africa_caribbean", "europe_middle_east"]),
    ] {
        let file = File::of(vintage, "immigrant_composition");
        let share = |region: &str, keys: &str| file.sum(&format!("region={region} {keys}"));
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
        let file = File::of(vintage, "kid_links");
        for origin in ["hispanic", "non_hispanic"] {
            let parents = format!(
                "mother_race=white father_race=white mother_origin={origin} father_origin={origin}"
            );
            let is_own = |row: &HashMap<String, String>| {
                parents
                    .split(' ')
                    .filter_map(|key| key.split_once('='))
                    .all(|(name, key)| row[name] == key)
            };
            let black =
                file.0.iter().filter(|row| is_own(&row.0) && row.0["child_race"].contains("black"));
            assert!(black.map(|row| row.1).sum::<f64>() < 0.01, "{vintage}");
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
                assert_near(file.sum(&keys), known, 0.2);
            }
        }
    }
}

#[test]
fn couples_are_like_those_in_the_birth_records() {
    for vintage in VINTAGES {
        let mut people = BTreeMap::<[&str; 3], f64>::new();
        let (base, weights) =
            (File::of(vintage, "base_population"), File::of(vintage, "fatherhood"));
        for (row, count) in
            base.0.iter().filter(|row| (20..45).contains(&row.0["age"].parse().unwrap()))
        {
            *people.entry([&row["sex"], &row["race"], &row["origin"]]).or_default() += count;
        }
        // NCHS's sample of 2021, where the father's race is known.
        for (race, known) in [("white", 0.93), ("black", 0.9), ("asian", 0.77)] {
            let origins = ["hispanic", "non_hispanic"].map(|origin| {
                let own = weights
                    .0
                    .iter()
                    .filter(|row| row.0["mother_race"] == race && row.0["mother_origin"] == origin);
                let pool = own.map(|(row, weight)| {
                    (
                        row["father_race"] == race,
                        weight * people[&["male", &row["father_race"], &row["father_origin"]]],
                    )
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
        let file = File::of(vintage, "years_since_entry");
        for origin in ["hispanic", "non_hispanic"] {
            let shares = (0..10).map(|years| {
                file.sum(&format!("origin={origin} age=30-34 years_since_entry={years}"))
            });
            for (before, after) in shares.skip(2).tuple_windows() {
                assert!((0.7..1.4).contains(&(after / before)), "{vintage} {origin}");
            }
        }
    }
}
