//! Prediction intervals, against what their parameters imply by hand.

use crate::project::{Project, assert_near, assert_says, sum};

/// The ninth decile of the normal distribution.
const DECILE: f64 = 1.2816;

const STAGE: &str = "version: 1\nname: sure\nextends: pipeline.yaml\nstages:\n  \
    intervals: { kind: intervals, inputs: { spread: spread.csv }, params: { draws: 4000 } }\n";

/// Gives the `project` intervals, in which each of these measures strays by so much a year, for certain.
fn straying(project: Project, measures: &[(&str, f64)]) -> Project {
    let rows: String =
        measures.iter().map(|(measure, by)| format!("{measure},5000,0,0,{by}\n")).collect();
    project.write(
        "spread.csv",
        format!("measure,pairs,persistence,persistence_error,innovation\n{rows}"),
    );
    project.write("sure.yaml", STAGE);
    project
}

fn bounds(project: &Project, stage: &str, keys: &str) -> [f64; 3] {
    let table = project.table(&format!("sure/{stage}/bounds"));
    ["lower_80", "median", "upper_80"].map(|column| sum(&table, column, keys))
}

#[test]
fn each_component_strays_as_far_as_its_parameters_say() {
    let measures = [("total_fertility", 0.05), ("life_expectancy", 0.3), ("net_migration", 0.002)];
    let project = straying(Project::template("simple"), &measures);
    project.ok("run --pipeline sure.yaml --set last_year=2029");
    let series = |column, year| {
        sum(&project.table("sure/projection/indicators"), column, &format!("year={year}"))
    };

    // Four years' changes add up to twice one year's spread. Migration starts afresh each year.
    let [_, median, upper] = bounds(&project, "intervals", "year=2029 measure=total_fertility");
    assert_near(median, series("total_fertility", 2029), 1e-4);
    assert_near(demography::math::ln(upper / median), DECILE * 0.1, 0.006);
    let [lower, median, _] = bounds(&project, "intervals", "year=2029 measure=life_expectancy");
    assert_near(median - lower, DECILE * 0.6, 0.04);
    let [_, median, upper] = bounds(&project, "intervals", "year=2029 measure=net_migration");
    assert_near((upper - median) / series("population", 2028), DECILE * 0.002, 0.00012);
    assert_eq!(
        bounds(&project, "intervals", "year=2025 measure=population"),
        [series("population", 2025); 3]
    );

    let shares = project.table("sure/intervals/shares");
    assert_near(sum(&shares, "fertility", "year=2029 measure=total_fertility"), 100.0, 1e-6);
    assert_eq!(sum(&shares, "fertility", "year=2029 measure=aged_65_and_over"), 0.0);
}

#[test]
fn with_nativity_it_is_still_net_migration_that_strays() {
    let project = straying(Project::tiny(), &[("net_migration", 0.01)]);
    project.append("sure.yaml", "series:\n  main: {}\n  none: { immigration: { scale: 0 } }\n  held: { projection: { assume: { net_migration: 700 } } }");
    project.ok("run --pipeline sure.yaml");
    for series in ["main", "none", "held"] {
        let projected = |column, year| {
            sum(
                &project.table(&format!("sure/projection-{series}/indicators")),
                column,
                &format!("group=total year={year}"),
            )
        };
        let [lower, median, upper] =
            bounds(&project, &format!("intervals-{series}"), "year=2002 measure=net_migration");
        let expected = DECILE * 0.01 * projected("population", 2001);
        assert_near(median, projected("net_migration", 2002), 0.05 * expected);
        assert_near(upper - median, expected, 0.12 * expected);
        assert_near(median - lower, expected, 0.12 * expected);
    }
}

#[test]
fn a_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let run = |threads: &str, arguments: &str| {
        let project = Project::template("simple");
        let arguments =
            format!("run --pipeline intervals.yaml --set intervals.draws=100 {arguments}");
        assert!(
            project
                .command(&arguments)
                .env("RAYON_NUM_THREADS", threads)
                .output()
                .unwrap()
                .status
                .success()
        );
        project.artifacts()
    };
    let (one, bounds) = (run("1", "--jobs 1"), "intervals/intervals/bounds.parquet");
    assert!(one == run("5", "--jobs 3"));
    assert!(one[bounds] != run("1", "--set intervals.seed=2")[bounds]);
}

#[test]
fn bounds_are_shown_and_published() {
    let project = Project::template("simple");
    let with = "--pipeline intervals.yaml --set intervals.draws=100 --set intervals.events.some=population>1 --set spread.window=30";
    let printed = project.ok(&format!("run {with}"));
    assert_says(&printed, &["80% range"]);
    assert!(!printed.contains("warning"), "{printed}");
    project.ok(&format!("report --out report.html {with}"));
    assert_says(&project.read("report.html"), &["How sure it is", "Where the variance comes from"]);
    project.ok(&format!("export --out out {with}"));
    assert!(
        project
            .read("out/intervals_bounds.csv")
            .starts_with("series,year,measure,median,lower_80,upper_80,lower_95,upper_95\n")
    );
    assert_says(&project.read("out/intervals_chances.csv"), &["main,2075,some,1\n"]);
}

#[test]
fn they_are_built_for_the_series_that_are_named() {
    let project = straying(Project::tiny(), &[("total_fertility", 0.05)]);
    project.edit("sure.yaml", "kind: intervals,", "kind: intervals, series: [b],");
    project.append("sure.yaml", "series: { a: {}, b: {} }");
    assert_says(&project.work("run --pipeline sure.yaml"), &["intervals-b ran"]);
    assert!(!project.path("artifacts/sure/intervals-a").exists());
    // They follow a change to the projection, though they do not read its tables.
    assert_says(
        &project.work("run --pipeline sure.yaml --set projection.assume.total_fertility=3"),
        &["intervals-b ran"],
    );
    assert_near(bounds(&project, "intervals-b", "year=2003 measure=total_fertility")[1], 3.0, 0.01);

    project.write("both.yaml", "version: 1\nextends: sure.yaml\nstages: { intervals: { series: [a, b] } }\nseries: { b: { intervals: { seed: 9 } } }");
    project.ok("run --pipeline both.yaml");
    assert_says(
        &project.ends(1, "diff a b --pipeline both.yaml"),
        &["seed 0 → 9", "intervals/bounds"],
    );

    for (set, said) in [
        ("intervals.series=[c]", "there is no series `c`"),
        ("series.a.intervals.seed=2", "Add a to stages.intervals.series"),
        ("intervals.events.many=populaton>5", "`population`"),
        ("intervals.projection.last_year=2003", "Set it there"),
        ("intervals.draws=5", "40 to"),
    ] {
        assert_says(&project.ends(2, &format!("run --pipeline sure.yaml --set {set}")), &[said]);
    }
}

#[test]
fn a_history_that_cannot_show_a_spread_is_refused() {
    let run = |status, header: &str, years: std::ops::Range<i32>, row: &dyn Fn(i32) -> String| {
        let project = Project::template("simple");
        let rows: String = years.map(|year| format!("{year},{}\n", row(year))).collect();
        project.write("inputs/history.csv", format!("year,{header}\n{rows}"));
        project.ends(status, "run spread --pipeline intervals.yaml")
    };
    let uneven = |year: i32| (year * year % 7 + 1).to_string();
    assert_says(&run(0, "total_fertility", 2000..2020, &uneven), &["migration will not vary"]);
    assert_says(&run(2, "total_fertility", 2000..2008, &uneven), &["Give 12 or more single years"]);
    assert_says(&run(2, "total_fertility", 2000..2020, &|_| "2".into()), &["shows no spread"]);
    assert_says(&run(2, "net_migration", 2000..2020, &uneven), &["Add a column population"]);
    let lines = |year: i32| (2.0 + 0.1 * f64::from((year % 10 - 5).abs())).to_string();
    assert_says(&run(0, "total_fertility", 2000..2040, &lines), &["may have been interpolated"]);
    let in_thousands = |year| format!("{}000,5000", uneven(year));
    assert_says(
        &run(2, "net_migration,population", 2000..2020, &in_thousands),
        &["Give both in people"],
    );
}
