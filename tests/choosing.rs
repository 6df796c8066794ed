//! `keep` and `drop` choose the rows that they say, and no setting does nothing unseen.

use serde_json::json;

use crate::project::assert_says;
use crate::rows::{PEOPLE, read_as, total};

/// A file in which each of the `cells` has twice the people of the one before, so that a total
/// tells which rows were read.
fn doubling(header: &str, cells: &[&str]) -> Vec<u8> {
    let rows = cells.iter().enumerate().map(|(at, cell)| format!("{cell},{}\n", 1 << at));
    format!("{header},population\n{}", rows.collect::<String>()).into()
}

fn remarks(mapping: serde_json::Value, files: &[&[u8]]) -> String {
    read_as(&PEOPLE, mapping, files).unwrap().remarks().join("\n")
}

#[test]
fn a_range_takes_the_age_groups_that_lie_in_it() {
    for ages in [
        ["0", "1-4", "5-14", "15-44", "45-64", "65-84", "85+"],
        ["<1", "1 to 4 years", "5–14", "15-44", "45-64", "65-84", "85 and over"],
        ["0-1", "1-5", "5-15", "15-45", "45-65", "65-85", "85+"],
    ] {
        let file = doubling("age", &ages);
        for (setting, range, people) in [
            ("drop", json!("65.."), 1 + 2 + 4 + 8 + 16),
            ("keep", json!("15.."), 8 + 16 + 32 + 64),
            ("keep", json!("..14"), 1 + 2 + 4),
            ("keep", json!(["15..70", "71..84"]), 8 + 16 + 32),
        ] {
            let mapping = json!({ setting: { "age": range } });
            assert_eq!(total(mapping.clone(), &[&file]), Ok(people.into()), "{mapping} {ages:?}");
            assert!(!remarks(mapping, &[&file]).contains(setting));
        }
    }
}

#[test]
fn a_range_takes_the_periods_that_lie_in_it() {
    let file = doubling("when", &["2020", "2020-2025", "2025-2030"]);
    for (range, people) in [("2020..", 7.0), ("..2020", 1.0), ("2021..2025", 2.0)] {
        let mapping = json!({ "keep": { "when": range }, "add_up": true });
        assert_eq!(total(mapping, &[&file]), Ok(people), "{range}");
    }
    let said = total(json!({ "keep": { "when": "2025.." } }), &[&file]).unwrap_err();
    assert_says(&said, &["a:3", "2020-2025", "2021 to 2025"]);
}

#[test]
fn a_range_that_cuts_a_group_is_refused_if_its_row_would_be_read() {
    let file = doubling("table,age", &["a,0-17", "a,18-64", "a,65+", "b,0-14", "b,15+"]);
    let from_15 = |table| total(json!({ "keep": { "table": table, "age": "15.." } }), &[&file]);
    assert_says(&from_15("a").unwrap_err(), &["a:2", "column age", "`keep`", "0-17", "list"]);
    assert_eq!(from_15("b"), Ok(16.0));
}

#[test]
fn a_range_passes_over_totals_of_its_single_ages_and_says_so() {
    let rows = ["a,0-1", "a,0", "a,1", "a,2+", "a,1 and over", "b,0-1", "b,2+"];
    let file = doubling("table,age", &rows);
    let mapping = |table| json!({ "keep": { "table": table, "age": "0..100" } });
    assert_eq!(total(mapping("a"), &[&file]), Ok(2.0 + 4.0 + 8.0));
    assert_says(&remarks(mapping("a"), &[&file]), &["`keep`", "0-1", "1 and over", "totals"]);
    assert_eq!(total(mapping("b"), &[&file]), Ok(32.0 + 64.0));
}

#[test]
fn a_value_that_no_row_has_is_noted() {
    let file = doubling("region,year", &["Mexico,2020", "Canada,2020", "Peru,2021"]);
    for (setting, named) in [
        ("keep", json!(["Peru", "Mexcio"])),
        ("drop", json!("Mexcio")),
        ("values", json!({ "Mexcio": "South", "canada": "North" })),
    ] {
        assert_eq!(
            remarks(json!({ setting: { "region": named } }), &[&file]),
            format!(
                "`{setting}` names what no row has in column region: \
                 \"Mexcio\" (did you mean \"Mexico\"?)"
            )
        );
    }
    let years = json!({ "drop": { "year": ["..2013", 2014, 2015, 2016, 2017, 2018, "2021.."] } });
    assert_says(&remarks(years, &[&file]), &["\"..2013\", \"2014\"", "\"2017\" and 1 more"]);
}

#[test]
fn a_value_need_be_in_only_one_of_the_files() {
    let files = [doubling("year", &["2020", "2021"]), doubling("year", &["2022", "2023"])];
    assert_eq!(remarks(json!({ "keep": { "year": [2020, 2023] } }), &[&files[0], &files[1]]), "");
}
