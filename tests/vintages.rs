//! The shipped vintages against the figures that their papers print.

use crate::project::{Project, assert_near, assert_says, sum};

/// A template that has run, passed its checks, and been exported and reported.
fn published(template: &str) -> Project {
    let project = Project::template(template).built();
    assert_says(&project.ok("validate"), &["figures within tolerance", " 0 fail"]);
    project.ok("export --out out");
    project.ok("report --out report.html");
    assert!(project.read("report.html").len() < 10_000_000);
    project
}

#[test]
fn the_2023_vintage() {
    let project = published("2023");
    let d1 = project.read("out/np2023_d1_mid.csv");
    assert!(d1.starts_with("SEX,ORIGIN,RACE,YEAR,TOTAL_POP,POP_0,POP_1,"));
    let rows: Vec<Vec<i64>> = d1
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert!(rows.iter().all(|row| row[4] == row[5..].iter().sum::<i64>()), "ages add up");
    assert!(rows.iter().all(|row| row[3] <= 2060 || row[1..3] == [0, 0]), "detail is withheld");
    let total = |keep: &dyn Fn(&[i64]) -> bool| {
        rows.iter().filter(|row| row[3] == 2040 && keep(row)).map(|row| row[4]).sum::<i64>()
    };
    assert_eq!(
        total(&|row| row[..3] == [0, 0, 0]),
        total(&|row| row[0] > 0 && row[1] > 0 && (1..=6).contains(&row[2]))
    );
    assert_eq!(std::fs::read_dir(project.path("out")).unwrap().count(), 4 * 5 + 5 + 2 + 1);

    // The Bureau's press release of November 9, 2023 gives 366 million.
    assert_near(
        sum(&project.table("2023/projection-main/totals"), "population", "year=2100"),
        366e6,
        0.5e6,
    );
    let alone = Project::template("2023");
    alone.ok("run --jobs 1");
    assert!(alone.artifacts() == project.artifacts());
}

#[test]
fn the_2014_vintage() {
    let project = published("2014");
    let deaths = project.read("out/np2014_d3.csv");
    let first: Vec<f64> =
        deaths.lines().nth(1).unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    // By age at death, the Bureau's file has these at ages 0, 1 and 85+ in 2014.
    for (ours, known) in
        [first[4], first[5], first[89]].into_iter().zip([23465.0, 1556.0, 840781.0])
    {
        assert_near(ours, known, 0.1 * known);
    }
    let total =
        |table| sum(&project.table(&format!("2014/projection/{table}")), "deaths", "year=2030");
    assert_near(total("deaths_by_age_at_death"), total("totals"), 1e-3);
}

#[test]
fn the_2012_vintage() {
    assert!(published("2012").path("out/np2012_d1.csv").exists());
}

#[test]
fn the_2000_vintage() {
    let project = published("2000");
    let checks = project.ok("validate");
    assert_says(&checks, &["Table E: In (echo)", "42 of 42 figures repeat an input"]);
    let passed = checks.lines().filter(|line| line.starts_with("pass")).count();
    assert_says(
        &project.read("report.html"),
        &[&format!(">{passed} checks passed"), "Comparisons that test nothing"],
    );
    assert_says(&project.read("out/np2000_d1_mid.csv"), &["\n0,0,0,1999,"]);
    assert_says(
        &project.ok("inspect projection/population_by_date --by date --limit 5"),
        &["1999-01-01", "1999-04-01", "2000-01-01"],
    );
}

#[test]
fn the_what_if_template_runs_and_init_overwrites_nothing() {
    let project = Project::template("what-if");
    assert_says(&project.ok("run"), &["half-immigration"]);
    project.append("pipeline.yaml", "# mine\n");
    assert_says(&project.ends(2, "init ."), &["overwrites nothing"]);
    assert_says(&project.read("pipeline.yaml"), &["# mine"]);
}

#[test]
fn one_vintages_mortality_runs_under_anothers_base() {
    let (project, other) = (Project::template("2023"), Project::template("2014"));
    let stage = other
        .read("pipeline.yaml")
        .split("\n\n")
        .find(|part| part.starts_with("  mortality:"))
        .unwrap()
        .to_owned();
    for name in ["mortality_rates", "mortality_groups", "complement", "model_life_tables"]
        .map(|name| format!("inputs/2014/{name}.csv"))
    {
        project.write(&name, other.read(&name));
    }
    project.write("mix.yaml", format!("version: 1\nextends: pipeline.yaml\nstages:\n{stage}"));
    project.ok("run projection-main --pipeline mix.yaml --set last_year=2060");
    // The 2014 paper's Table 2, for non-Hispanic White and API men in 2060.
    let men = "year=2060 nativity=native sex=male group=white_api age=0";
    assert_near(
        sum(&project.table("mix/mortality/life_tables"), "life_expectancy", men),
        84.6,
        0.1,
    );
}
