//! `trace` follows a cohort, and its rows balance.

use serde_json::Value;

use crate::project::{Project, assert_near, assert_says, sum};

/// The rows for these space-separated `filters`, once each has been seen to follow from the last.
fn rows(project: &Project, filters: &str) -> Vec<Value> {
    let filters = filters.replace(' ', " --where ");
    let rows = project.json(&format!("trace --format json --where {filters}"));
    let rows = rows.as_array().unwrap();
    for pair in rows.windows(2) {
        let now = |column: &str| pair[1][column].as_f64().unwrap_or(0.0);
        let arrivals = now("immigrants") + now("native_net_migration") + now("net_migration");
        let change = now("births") - now("deaths") + arrivals - now("emigrants");
        assert_near(now("population"), pair[0]["population"].as_f64().unwrap() + change, 1e-6);
    }
    rows.clone()
}

#[test]
fn a_cohort_is_followed_from_the_base_or_from_birth() {
    let project = Project::tiny().built();
    let older = rows(&project, "year=2003 age=3 race=api sex=male");
    assert_eq!((older.len(), &older[0]["year"], &older[0]["age"]), (4, &2000.into(), &0.into()));
    // (300 + 100) × (10 + 1) at age 0.
    assert_eq!(older[0]["population"], 4400.0);
    let cell = sum(
        &project.table("tiny/projection/population"),
        "population",
        "year=2003 age=3 race=api sex=male",
    );
    assert_near(older[3]["population"].as_f64().unwrap(), cell, 1e-6);

    let younger = rows(&project, "year=2005 age=2 nativity=native");
    assert_eq!((younger.len(), &younger[0]["year"]), (3, &2003.into()));
    assert!(younger[0]["births"].as_f64() > Some(0.0) && younger[1]["births"] == 0.0);
    assert_eq!(rows(&project, "year=2002 age=7")[0]["age"], "5+");
    assert_eq!(rows(&project, "year=2006 age=1-3").len(), 4);

    let simple = Project::template("simple").built();
    assert_eq!(rows(&simple, "year=2040 age=30 sex=female").len(), 16);
}

#[test]
fn the_sources_are_named_and_what_is_no_cohort_is_refused() {
    let project = Project::tiny().built();
    let said = project.ok("trace --where year=2003 --where age=4");
    assert_says(&said, &["deaths\n  stages: mortality, projection", "file: population.csv"]);
    assert!(!said.contains("fertility.csv"), "{said}");
    assert_says(&project.ok("trace --where year=2003 --where age=1"), &["file: fertility.csv"]);
    for (arguments, problem) in [
        ("--where age=4", "choose one year"),
        ("--where year=2010", "It runs from 2000 to 2006"),
        ("--where year=2003 --where years_since_entry=2", "years_since_entry"),
        ("--where year=2003 --series high", "no series `high`"),
    ] {
        assert_says(&project.ends(2, &format!("trace {arguments}")), &[problem]);
    }
}
