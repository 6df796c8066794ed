//! `keep` and `drop` choose the rows that they say, and no setting does nothing unseen.

use serde_json::{Value, json};
use tables::Mapping;

use crate::project::assert_says;
use crate::rows::{PEOPLE, read_as, total};

/// A file in which each of the `cells` has twice the people of the one before, so that a total
/// tells which rows were read.
fn doubling(header: &str, cells: &[&str]) -> Vec<u8> {
    let rows = cells.iter().enumerate().map(|(at, cell)| format!("{cell},{}\n", 1 << at));
    format!("{header},population\n{}", rows.collect::<String>()).into()
}

fn remarks(mapping: Value, files: &[&[u8]]) -> String {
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
fn a_group_is_no_total_of_another_year_s_ages() {
    let file = doubling("year,age", &["2026,0", "2026,1", "2026,2", "2027,0-1", "2027,2"]);
    assert_eq!(total(json!({ "keep": { "age": "0..1" } }), &[&file]), Ok(1.0 + 2.0 + 8.0));
}

#[test]
fn a_range_loses_no_cell_that_it_cannot_read_without_a_word() {
    let file = doubling("age", &["infant", "1-84", "85 ja yli", "Total"]);
    let said = total(json!({ "keep": { "age": "0.." } }), &[&file]).unwrap_err();
    assert_says(&said, &["a:4", "85 ja yli", "`values`"]);

    let young = json!({ "keep": { "age": "0..84" } });
    assert_eq!(total(young.clone(), &[&file]), Ok(2.0));
    assert_says(&remarks(young, &[&file]), &[r#"left out "85 ja yli", "infant" in column age"#]);

    let values = json!({ "age": { "infant": 0, "85 ja yli": "85+" } });
    assert_eq!(total(json!({ "keep": { "age": "0.." }, "values": values }), &[&file]), Ok(7.0));
}

#[test]
fn rows_mean_the_same_without_the_neighbours_that_a_range_leaves_out() {
    let kept = |header: &str, cells: &[&str], range: &str| {
        let mapping = json!({ "keep": { header: range } });
        let table = read_as(&PEOPLE, mapping, &[&doubling(header, cells)]).unwrap();
        table.rows().map(|row| row.key(header).to_string()).collect::<Vec<_>>()
    };
    for (cells, range, meant) in [
        (&["15-20", "20-25", "25-30", "30-35"][..], "20..24", &["20-24"][..]),
        (&["50", "55", "60", "65", "70"], "55..64", &["55-59", "60-64"]),
        (&["4-", "5-9", "10-14", "15-"], "..9", &["0-4", "5-9"]),
        // 99 is a code, and the groups are those that are left.
        (&["50", "55", "60", "65", "99"], "..65", &["50-54", "55-59", "60-64", "65+"]),
    ] {
        assert_eq!(kept("age", cells, range), meant);
    }
    let periods = ["2024-2025", "2026-2027", "2028-2029"];
    assert_eq!(kept("year", &periods, "2026..2027"), ["2026", "2027"]);
}

#[test]
fn a_mistyped_range_is_refused() {
    let check = |range: &str| {
        let mapping = json!({ "drop": { "age": ["0..4", range] } });
        serde_json::from_value::<Mapping>(mapping).unwrap().check(&PEOPLE)
    };
    for range in ["29..20", "0...14"] {
        assert_says(&check(range).unwrap_err().1, &[range, "15..49"]);
    }
    let file = doubling("age", &["0-64", "65-99", "100+"]);
    for range in ["65 .. 100", "65..100+"] {
        assert_eq!(check(range), Ok(()));
        assert_eq!(total(json!({ "drop": { "age": range } }), &[&file]), Ok(1.0));
    }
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

    let ages = doubling("age", &["0–64", "65-84", "85+"]);
    let said = remarks(json!({ "drop": { "age": ["0-64", "65+"] } }), &[&ages]);
    assert_says(&said, &[r#"mean "0–64""#, r#"mean "65..""#]);
}

#[test]
fn a_value_need_be_in_only_one_of_the_files() {
    let files = [doubling("year", &["2020", "2021"]), doubling("year", &["2022", "2023"])];
    assert_eq!(remarks(json!({ "keep": { "year": [2020, 2023] } }), &[&files[0], &files[1]]), "");
}

#[test]
fn a_range_passes_over_totals_of_ages_that_are_written_with_a_unit() {
    let file =
        doubling("age", &["0 years", "1 year", "2 years", "0 to 2 years", "3 years and over"]);
    assert_eq!(total(json!({ "keep": { "age": "0.." } }), &[&file]), Ok(1.0 + 2.0 + 4.0 + 16.0));
}

#[test]
fn codes_that_are_equal_as_numbers_are_told_apart() {
    let file = doubling("code,year", &["1.1,2020", "1.10,2021", "2.50,2022", "03,2023", "3,2024"]);
    for (code, people) in [("1.1", 1.0), ("1.10", 2.0), ("2.5", 4.0), ("3", 8.0 + 16.0)] {
        assert_eq!(total(json!({ "keep": { "code": code } }), &[&file]), Ok(people), "{code}");
    }
}
