//! Our own projection against the published figures that it starts from.

use crate::project::{Project, assert_near, assert_says, sum};

#[test]
fn it_starts_from_the_bureaus_estimate_without_a_jump() {
    let project = Project::template("2025");
    let printed = project.ok("run");
    assert_says(&printed, &["main", "method-alone", "high", "low", "zero", "2100"]);
    assert!(!printed.contains("warning"), "{printed}");
    assert_says(&project.ok("validate"), &[" 0 fail"]);

    // The Bureau's Vintage 2025: the base, and the components of the year before it.
    let (people, totals) = (
        project.table("2025/projection-main/population"),
        project.table("2025/projection-main/totals"),
    );
    assert_eq!(sum(&people, "population", "year=2025"), 341_784_857.0);
    assert_near(sum(&people, "population", "year=2025 race=two_or_more"), 16.6e6, 0.05e6);
    assert_near(sum(&totals, "births", "year=2026") / 3_620_461.0, 1.0, 0.02);
    assert_near(sum(&totals, "deaths", "year=2026") / 3_101_603.0, 1.0, 0.03);
    let infants = |year, keys| {
        let [part, all] =
            [keys, ""].map(|keys| sum(&people, "population", &format!("year={year} age=0 {keys}")));
        part / all
    };
    for keys in ["race=two_or_more", "race=aian", "race=white", "origin=hispanic"] {
        assert_near(infants(2026, keys) / infants(2025, keys), 1.0, 0.015);
    }

    // In the ACS of 2024, 33.4% of Hispanics are foreign born.
    let hispanics = |keys| sum(&people, "population", &format!("year=2025 origin=hispanic {keys}"));
    assert_near(hispanics("nativity=foreign_born") / hispanics(""), 0.334, 0.005);
    // Net migration was 2.7 million in 2024, and 0.4 in 2021.
    let base = project.table("2025/base-population/population");
    let entered = |years| sum(&base, "population", &format!("years_since_entry={years}"));
    assert!(entered(1) > 2.5e6 && entered(4) < 1e6);

    // The Trustees have 189 and 130 thousand in 2025 and 2026.
    let of_year = |series, column, year| {
        let indicators = project.table(&format!("2025/projection-{series}/indicators"));
        sum(&indicators, column, &format!("group=total year={year}"))
    };
    assert_near(of_year("main", "net_migration", 2026), 159_500.0, 500.0);
    let immigrants = |series, year| {
        sum(
            &project.table(&format!("2025/projection-{series}/totals")),
            "immigrants",
            &format!("year={year}"),
        )
    };
    assert_near(immigrants("main", 2035), immigrants("method-alone", 2035), 1e-3);
    assert_near(immigrants("high", 2026), 1.5 * immigrants("main", 2026), 1e-3);

    let bounds = project.table("2025/intervals-main/bounds");
    let median = sum(&bounds, "median", "year=2100 measure=population");
    assert_near(median / of_year("main", "population", 2100), 1.0, 0.01);
    assert_says(&printed, &["80% range"]);

    project.ok("export --out out");
    let mut names =
        std::fs::read_dir(project.path("out")).unwrap().map(|entry| entry.unwrap().file_name());
    assert!(names.all(|name| name.to_string_lossy().starts_with("popproj2025_")));
    let statement = project.read("out/popproj2025_assumptions.txt");
    assert_says(&statement, &["An unofficial projection", "Do not compare races"]);
    assert!(!statement.contains("with changes"), "{statement}");
    assert_says(
        &statement,
        &[
            "from 2035\n  immigration: it is then multiplied by 1.5",
            "\nzero\n  immigration: it is multiplied by 0 in every year\n\n",
        ],
    );

    project
        .write("mine.yaml", "version: 1\nextends: pipeline.yaml\nstages: { intervals: removed }");
    project.ok("run --pipeline mine.yaml");
    project.ok("export --pipeline mine.yaml --out mine");
    assert_says(
        &project.read("mine/popproj2025_assumptions.txt"),
        &["Projection mine", "Do not compare races"],
    );
}

#[test]
fn draws_with_six_races_give_the_bounds_of_all_31() {
    let project = Project::template("2025");
    let upper = |every_race: bool| {
        project.ok(&format!(
            "run intervals --set intervals.draws=40 --set intervals.every_race={every_race}"
        ));
        let [total, group] = ["bounds", "bounds_by_group"]
            .map(|table| project.table(&format!("2025/intervals-main/{table}")));
        [
            sum(&total, "upper_80", "year=2100 measure=population"),
            sum(&group, "upper_80", "year=2100 group=hispanic"),
        ]
    };
    let (merged, exact) = (upper(false), upper(true));
    assert!(merged != exact);
    assert_near(merged[0] / exact[0], 1.0, 0.001);
    assert_near(merged[1] / exact[1], 1.0, 0.005);
}

#[test]
fn its_fertility_jumps_off_from_nchss() {
    let project = Project::template("2025");
    let printed = project.ok("run --set last_year=2036 --set fertility.assume.constant_from=2024");
    assert!(!printed.contains("weak"), "{printed}");
    let indicators = project.table("2025/projection-main/indicators");
    assert_near(sum(&indicators, "total_fertility", "group=total year=2026"), 1.5995, 0.005);
}

#[test]
fn a_number_of_immigrants_is_told_that_the_trustees_path_comes_after_it() {
    let project = Project::template("2025");
    let run = |path| {
        project.ok(&format!("run --set last_year=2040 --set immigration.assume.immigrants={path}"))
    };
    assert_says(&run("1e6"), &["changed by the stage's file of assumptions, from 2026 to 2034"]);
    assert!(!run("{\"2038\":1e6}").contains("file of assumptions"));
}

#[test]
fn one_command_says_why_it_differs_from_2023() {
    let project = Project::template("2025");
    let rows = project.json("attribute 2023.yaml pipeline.yaml --set last_year=2036 --format json");
    let people = |pipeline| {
        sum(
            &project.table(&format!("{pipeline}/projection-main/totals")),
            "population",
            "year=2036",
        )
    };
    let parts: Vec<_> =
        rows.as_array().unwrap().iter().map(|row| row["people"].as_f64().unwrap()).collect();
    assert_eq!(parts.len(), 6, "{rows}");
    assert_near(parts[5], people("2025") - people("2023"), 1.0);
    // The Bureau projected 338.0 million for 2025.
    let rows = project
        .json("attribute 2023.yaml pipeline.yaml --set last_year=2036 --year 2025 --format json");
    assert_near(rows[0]["people"].as_f64().unwrap(), 341_784_857.0 - 338.0e6, 0.05e6);
}

#[test]
fn the_vintage_template_lists_every_missing_file_of_its_year_with_its_publisher() {
    let project = Project::template("vintage");
    let said = project.ends(2, "run --set year=2026");
    let files = [
        "NST-EST2026-ALLDATA",
        "psam_pus_2025",
        "wonder_state_deaths_2024",
        "TR2027.xlsx",
        "DeathProbsE_F",
    ];
    assert_says(&said, &files);
    assert!(
        said.lines().all(|line| line.contains(". Get it from ") && line.contains(", at https://")),
        "{said}"
    );
    let said = project.ends(2, "run --pipeline sources.yaml");
    assert!(said.lines().all(|line| line.contains(". Get it from ")), "{said}");
    assert!(
        project.path("inputs/countries.csv").exists()
            && project.path("inputs/2023/bridge.csv").exists()
    );
}
