//! Every assumption reads back from the results, alone and in random combinations.

use std::ops::Range;

use demography::structure::life_expectancy_from_survival;
use serde_json::{Value, json};
use tables::{Row, Table};

use crate::project::{Project, assert_near, assert_says, sum};

const LAST: i32 = 2028;
const ALL: &str = "group=total";

/// The 2023 vintage to [`LAST`], with `main` and these series.
fn with_series(mut series: Value) -> Project {
    let project = Project::template("what-if");
    ["high", "low", "zero"].into_iter().for_each(|name| series[name] = json!("removed"));
    let pipeline = json!({ "version": 1, "name": "t", "extends": "2023.yaml", "settings": { "last_year": LAST }, "series": series });
    project.write("pipeline.yaml", pipeline.to_string());
    project
}

/// Each assumption, with what it sets, of which a run can have one; and the values to try.
const ASSUMPTIONS: [(&str, &str, Range<f64>); 13] = [
    ("projection.total_fertility", "births", 0.8..3.0),
    ("projection.net_reproduction", "births", 0.5..1.5),
    ("fertility.total_fertility", "births", 0.8..3.0),
    ("projection.life_expectancy", "deaths", 60.0..95.0),
    ("projection.male_life_expectancy", "deaths", 60.0..95.0),
    ("projection.female_life_expectancy", "deaths", 60.0..95.0),
    ("mortality.life_expectancy", "deaths", 60.0..95.0),
    ("projection.net_migration", "arrivals", 0.0..3e6),
    ("projection.net_migration", "arrivals", -3e6..-1e6),
    ("immigration.immigrants", "arrivals", 1e3..4e6),
    ("projection.replacement_migration", "arrivals", 350e6..360e6),
    ("projection.emigrants", "departures", 1e3..2e6),
    ("projection.extra_emigrants", "departures", 1e3..2e6),
];

/// What a series' results show of the assumption `key` in the last year. A stage's assumption is for
/// each of its schedules, so it is read from people who follow one.
fn read_back(project: &Project, series: usize, key: &str) -> f64 {
    let table = |name: &str| {
        project
            .table(&format!("t/projection-s{series}/{name}"))
            .filter(|row| row.integer("year") == LAST)
    };
    match key.split_once('.').unwrap() {
        ("fertility", _) => {
            let births = table("births_by_group").filter(|row| row.text("group") == "native_white");
            births.rows().map(|row| row.number("births") / row.number("women")).sum()
        }
        ("mortality", _) => {
            let is_ours = |row: Row<'_>| {
                ["race", "origin", "sex", "nativity"].map(|key| row.text(key))
                    == ["white", "non_hispanic", "male", "native"]
            };
            let [ended, events] =
                ["population", "components"].map(|name| table(name).filter(is_ours));
            let ratios = ended.rows().zip(events.rows()).map(|(ended, events)| {
                let at_risk = ended.number("population") + events.number("deaths")
                    - events.number("native_net_migration") / 2.0;
                1.0 - events.number("deaths") / at_risk
            });
            life_expectancy_from_survival(&ratios.collect::<Vec<_>>(), 0)
        }
        (_, name @ ("immigrants" | "emigrants")) => sum(&table("totals"), name, ""),
        (_, "extra_emigrants") => sum(&table("adjustments"), "added_emigrants", ""),
        (_, "replacement_migration") => sum(&table("totals"), "population", ""),
        (_, name) => sum(&table("indicators"), name, ALL),
    }
}

#[test]
fn every_assumption_reads_back_alone_and_combined() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut cases: Vec<Vec<_>> = ASSUMPTIONS.iter().map(|assumption| vec![assumption]).collect();
    for _ in 0..12 {
        let of_sort =
            |sort| ASSUMPTIONS.iter().filter(|assumption| assumption.1 == sort).collect::<Vec<_>>();
        cases.push(
            ["births", "deaths", "arrivals", "departures"]
                .map(|sort| random.choice(of_sort(sort)).unwrap())
                .into(),
        );
    }
    let mut draw = |(key, _, values): &(&'static str, _, Range<f64>)| {
        (*key, values.start + random.f64() * (values.end - values.start))
    };
    let drawn: Vec<Vec<_>> =
        cases.into_iter().map(|case| case.into_iter().map(&mut draw).collect()).collect();
    let mut series = json!({});
    for (number, case) in drawn.iter().enumerate() {
        for (key, value) in case {
            let (stage, name) = key.split_once('.').unwrap();
            series[format!("s{number}")][stage]["assume"][name] = match name {
                "replacement_migration" => {
                    json!({ "holds": "population", "at": { "2022": "baseline", "2028": value } })
                }
                _ => json!({ "2024": value }),
            };
        }
    }
    let project = with_series(series).built();
    for (number, case) in drawn.iter().enumerate() {
        for (key, value) in case {
            let found = read_back(&project, number, key);
            // A net target may send away more than the extra emigrants.
            let may_be_more = key.ends_with("extra_emigrants")
                && case.iter().any(|assumption| assumption.1 < 0.0);
            assert!(
                (found / value - 1.0).abs() < 1e-6 || (may_be_more && found > *value),
                "{key} is {found} in {case:?}"
            );
        }
    }
    assert_says(&project.ok("validate"), &["0 fail"]);
}

fn by_year(table: &Table, column: &str, rows: &str) -> [f64; 6] {
    std::array::from_fn(|t| sum(table, column, &format!("year={} {rows}", 2023 + t)))
}

#[test]
fn a_path_leaves_the_baseline_in_a_straight_line() {
    let path = |value: f64| json!({ "2024": "baseline", "2028": value });
    let project = with_series(json!({
        "a": { "projection": { "assume": { "life_expectancy": path(70.0) } } },
        "b": { "immigration": { "assume": { "immigrants": path(0.0) } } },
        "c": { "projection": { "inputs": { "assumptions": "path.csv" } } },
    }));
    project.write(
        "path.csv",
        "year,life_expectancy,total_fertility\n2024,baseline,\n2026,,2\n2028,70,\n",
    );
    project.ok("run");
    for (series, table, column, rows, end) in [
        ("a", "indicators", "life_expectancy", ALL, 70.0),
        ("b", "totals", "immigrants", "", 0.0),
        ("c", "indicators", "life_expectancy", ALL, 70.0),
    ] {
        let [main, changed] = ["main", series].map(|series| {
            by_year(&project.table(&format!("t/projection-{series}/{table}")), column, rows)
        });
        for (step, value) in changed[1..].iter().enumerate() {
            assert_near(*value, main[1] + (end - main[1]) * step as f64 / 4.0, 1e-5);
        }
    }
    assert_near(
        by_year(&project.table("t/projection-c/indicators"), "total_fertility", ALL)[5],
        2.0,
        1e-6,
    );
}

#[test]
fn extra_emigrants_are_of_those_chosen() {
    let extra = json!({ "for": ["hispanic", "male", "recent"], "ages": [18, 39], "path": { "2023": 250000 } });
    let project = with_series(json!({
        "main": { "projection": { "detail": "full" } },
        "a": { "projection": { "detail": "full", "assume": { "extra_emigrants": extra } } },
    }))
    .built();
    let [main, changed] = ["main", "a"].map(|series| {
        project
            .table(&format!("t/projection-{series}/components"))
            .filter(|row| row.integer("year") == 2023)
    });
    let mut all = 0.0;
    for (before, after) in main.rows().zip(changed.rows()) {
        let more = after.number("emigrants") - before.number("emigrants");
        let is_chosen = [after.text("origin"), after.text("sex")] == ["hispanic", "male"]
            && (18..=39).contains(&after.integer("age"))
            && after.text("years_since_entry").len() == 1;
        assert!(is_chosen || more == 0.0, "{}", after.describe());
        all += more;
    }
    assert_near(all, 250e3, 0.01);
    assert_says(&project.ok("validate"), &["0 fail"]);
}

#[test]
fn replacement_migration_holds_a_count_or_a_ratio() {
    let project = Project::template("simple");
    for (holds, from) in
        [("aged_20_to_59", 2025), ("old_age_dependency", 2060), ("population", 2030)]
    {
        project.ok(&format!("run --set projection.age_ranges=[20-59] --set projection.assume.replacement_migration.holds={holds} --set projection.assume.replacement_migration.from={from}"));
        let indicators = project.table("simple/projection/indicators");
        let value = |year| sum(&indicators, holds, &format!("year={year}"));
        (from..=2075).for_each(|year| assert_near(value(year) / value(from), 1.0, 1e-8));
    }
    // The sum of those rows of the template's file.
    assert_near(
        sum(&project.table("simple/projection/indicators"), "aged_20_to_59", "year=2025"),
        2768900.0,
        1e-3,
    );
}

#[test]
fn exported_rates_are_those_after_the_targets() {
    let project = Project::template("2023");
    let sets = format!(
        "--set last_year={LAST} --set projection.assume.life_expectancy=75 --set projection.assume.total_fertility=2.5"
    );
    project.ok(&format!("run {sets}"));
    project.ok(&format!("export --out out {sets}"));
    let value = |file: &str, start: &str| -> f64 {
        project
            .read(&format!("out/np2023_{file}.csv"))
            .lines()
            .find_map(|line| line.strip_prefix(start)?.split(',').next()?.parse().ok())
            .unwrap()
    };
    assert_near(value("a3", &format!("0,0,0,{LAST},")), 75.0, 0.05);
    assert_near(value("a5", &format!("{LAST},")), 2.5, 1e-4);
    assert_says(
        &project.read("out/np2023_assumptions.txt"),
        &[
            "Projections, with changes",
            "--set projection.assume.life_expectancy=75",
            "projection: total fertility is 2.5",
            "immigration: it is divided by 1.5",
        ],
    );
}
