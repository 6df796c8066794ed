//! Single kinds against hand calculations.

use demography::math::exp;
use serde_json::json;

use crate::project::{apply, assert_near, assert_says, sum};

fn csv(header: &str, rows: impl IntoIterator<Item = String>) -> String {
    rows.into_iter().fold(format!("{header}\n"), |text, row| text + &row + "\n")
}

/// A row for each sex.
fn by_sex(header: &str, rows: &[&str]) -> String {
    csv(
        &format!("sex,{header}"),
        rows.iter().flat_map(|row| ["male", "female"].map(|sex| format!("{sex},{row}"))),
    )
}

#[test]
fn the_fit_finds_asymptote_rate_and_level_together() {
    let history = (1980..=2010).flat_map(|year| {
        ["male", "female"].map(|sex| {
            format!("{year},{sex},{}", 92.0 - 14.0 * exp(-0.015 * f64::from(year - 2010)))
        })
    });
    let params = json!({ "years": [1980, 2010], "highest_asymptote": 110 });
    let fit = apply(
        "life-expectancy-fit",
        params,
        &[("life_expectancy", csv("year,sex,life_expectancy", history))],
    )
    .unwrap()
    .take("complement")
    .unwrap();
    for (column, expected) in [("asymptote", 92.0), ("rate", -0.015), ("level", 14.0)] {
        assert_near(sum(&fit, column, "sex=male") / expected, 1.0, 1e-4);
    }
}

#[test]
fn non_hispanic_rates_are_what_is_left() {
    let each_race = |rest: &[&str]| {
        ["white", "black", "aian", "api"]
            .into_iter()
            .flat_map(|race| rest.iter().map(move |rest| format!("{race},{rest}")))
            .collect::<Vec<_>>()
    };
    let rows = |header, rows: Vec<String>| {
        by_sex(header, &rows.iter().map(String::as_str).collect::<Vec<_>>())
    };
    let files = [
        ("race_rates", rows("race,age,rate", each_race(&["0,0.01", "1,0.1"]))),
        ("hispanic_rates", by_sex("age,rate", &["0,0.004", "1,0.1"])),
        (
            "population",
            rows(
                "race,origin,age,population",
                each_race(&["nh,0,750", "hispanic,0,250", "nh,1,10", "hispanic,1,10"]),
            ),
        ),
    ];
    let rates = apply("non-hispanic-mortality", json!({}), &files).unwrap().take("rates").unwrap();
    assert_near(sum(&rates, "rate", "sex=male group=white age=0"), (10.0 - 1.0) / 750.0, 1e-15);
}

#[test]
fn a_year_with_only_a_total_borrows_the_last_full_years_detail() {
    let people = by_sex(
        "year,age,population",
        &["2000,20,100", "2000,21,100", "2001,20,200", "2001,21,100"],
    );
    let files = [
        ("births", "year,age,births\n2000,20,10\n2000,21,30\n".to_owned()),
        ("population", people),
        ("birth_totals", "year,births\n2001,60\n".to_owned()),
    ];
    // A quarter of 60 over 200 women; or 0.1, times the 60 that came over the 50 expected.
    for (rule, expected) in [("distribution", 0.075), ("indirect_standardisation", 0.12)] {
        let params = json!({ "years": [2000, 2001], "ages": [20, 21], "totals_by": rule });
        let rates = apply("fertility-rates", params, &files).unwrap().take("rates").unwrap();
        assert_near(sum(&rates, "rate", "year=2001 age=20"), expected, 1e-15);
    }
}

#[test]
fn births_outside_the_ages_go_to_the_nearer_end() {
    let files = [
        ("births", "year,age,births\n2000,15-19,1\n2000,20-21,0\n2000,22+,2\n".to_owned()),
        ("population", by_sex("year,age,population", &["2000,20,100", "2000,21,100"])),
    ];
    let rates =
        apply("fertility-rates", json!({ "years": [2000, 2000], "ages": [20, 21] }), &files)
            .unwrap()
            .take("rates")
            .unwrap();
    assert_eq!(rates.numbers("rate"), [0.01, 0.02]);
}

#[test]
fn log_rates_move_in_a_line_and_a_rate_of_zero_survives_it() {
    let files = [
        ("rates", by_sex("group,age,rate", &["a,0,0.04", "a,1,0", "a,2,0.5"])),
        ("groups", "group,share\na,1\n".to_owned()),
        ("model_life_tables", by_sex("level,age,rate", &["80,0,0.01", "80,1,0.002", "80,2,0.5"])),
    ];
    let params = json!({
        "jump_off_year": 2000, "last_year": 2005, "converge_in": 2010, "target": { "male": 80, "female": 80 },
        "life_table": { "open_age": 2, "oldest_age": 4, "infant_years_lived": 0.1 },
    });
    let tables = apply("mortality", params, &files).unwrap().take("life_tables").unwrap();
    for (age, expected) in [(0, 0.02), (1, 0.001)] {
        assert_near(
            sum(&tables, "death_rate", &format!("year=2005 nativity=native sex=male age={age}")),
            expected,
            1e-15,
        );
    }
}

#[test]
fn a_year_without_immigrants_is_left_out_of_the_power_fit() {
    // South sends 100 n in year n, except for none in the third.
    let arrivals = [(1, 100), (2, 200), (3, 0), (4, 400)].into_iter().flat_map(|(n, people)| {
        [("1", people), ("2", 50)].map(|(country, people)| {
            format!("{},{country},{},white,nh,male,30,{people}", 2001 + n, 2000 + n)
        })
    });
    let sending = (2001..=2004)
        .flat_map(|year| ["south", "north"].map(|region| format!("{year},{region},1000000")));
    let files = [
        ("arrivals", csv("year,country,entry_year,race,origin,sex,age,population", arrivals)),
        ("countries", "country,region\n1,south\n2,north\n".to_owned()),
        ("sending_population", csv("year,region,population", sending)),
    ];
    let fit = apply("immigration-history", json!({ "year_one": 2001 }), &files)
        .unwrap()
        .take("coefficients")
        .unwrap();
    assert_near(sum(&fit, "exponent", "region=south"), 1.0, 1e-12);
    assert_near(exp(sum(&fit, "intercept", "region=south")), 1e-4, 1e-15);
}

#[test]
fn a_suppressed_cell_is_never_silently_zero() {
    let export = "\"Notes\"\t\"Year\"\t\"Year Code\"\t\"Sex\"\t\"Sex Code\"\t\"Single-Year Ages\"\t\"Single-Year Ages Code\"\tDeaths\n\
        \t\"2019\"\t\"2019\"\t\"Male\"\t\"M\"\t\"5 years\"\t\"5\"\tSuppressed\n\"---\"\n";
    let project = crate::project::Project::of([("export.txt".into(), export.into())].into());
    project.write("pipeline.yaml", "version: 1\nname: w\nstages:\n  w: { kind: cdc-wonder, inputs: { exports: export.txt }, params: { counts: deaths } }");
    assert_says(&project.ends(2, "run"), &["export.txt:2", "uppressed"]);
    project.ok("run --set w.suppressed=5");
    assert_eq!(project.table("w/w/deaths").numbers("deaths"), [5.0]);
}
