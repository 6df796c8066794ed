//! The commands that reviewers use.

use crate::project::{CHECKOUT, Project, assert_near, assert_says};

#[test]
fn inspect_lists_describes_filters_and_traces() {
    let project = Project::tiny().built();
    assert_says(&project.ok("inspect"), &["fertility/rates", "projection/population"]);
    assert_says(&project.ok("inspect fertility/rates"), &["per person per year", "28 rows"]);
    let rows = project
        .json("inspect base/population --where age=..1 --where race=api --by sex --format json");
    // (300 + 100) × (10 + 1) at each of two ages, less 4 × 10 at the second.
    assert_near(rows[0]["population"].as_f64().unwrap(), 8760.0, 0.0);
    assert_eq!(
        project.json(
            "inspect base/population --where age=0-1 --where race=api --by sex --format json"
        ),
        rows
    );
    assert_says(
        &project.ends(2, "inspect base/population --where population=1k"),
        &["`1k` is none"],
    );
    assert_says(&project.ok("inspect base/population --where age=5-9 --by"), &["all of 7+"]);
    for reversed in ["age=5-1", "population=900..100"] {
        let said = project.ends(2, &format!("inspect base/population --where {reversed}"));
        assert_says(&said, &["ends before it starts"]);
    }
    assert_says(
        &project.ok("inspect immigration/immigrants --by year --format csv"),
        &["year,immigrants\n2001,3000\n"],
    );
    assert_says(
        &project.ok("inspect projection/totals --lineage"),
        &["fertility.csv", "converge_in = 2020"],
    );
}

#[test]
fn grouping_never_adds_rates_or_years_of_a_stock() {
    let project = Project::tiny().built();
    assert_says(&project.ends(2, "inspect fertility/rates --by year"), &["cannot be added"]);
    assert_says(
        &project.ok("inspect projection/population --by sex --format csv"),
        &["year,sex,population\n2000,male,261600\n"],
    );
}

#[test]
fn diff_names_the_cause_and_tells_by_its_status() {
    let project = Project::tiny().built();
    project.edit("emigration.csv", "30", "31");
    project.ok("run");
    assert_says(
        &project.ends(1, "diff previous current"),
        &["emigration.csv", "first table that differs is emigration/rates"],
    );
    project.ok("diff previous current --tolerance 1000");

    project.append("pipeline.yaml", "series: { a: {}, b: { immigration: { scale: 2 } } }");
    project.ok("run");
    assert_says(&project.ends(1, "diff a b"), &["immigration: scale 1 → 2"]);
    project.ok("diff a a");
    let file = |series| format!("artifacts/tiny/immigration-{series}/immigrants.parquet");
    assert_says(
        &project.ends(1, &format!("diff {} {}", file("a"), file("b"))),
        &["12 of 12 cells", "2,000"],
    );
    project.ends(2, "diff a c");
}

#[test]
fn validate_fails_on_a_missed_figure_and_only_warns_of_a_recorded_one() {
    let project = Project::tiny();
    project.append("pipeline.yaml", "review: { figures: figures.csv }");
    project.ok("run");
    for (value, recorded, status, verdict) in
        [(3000, 0, 0, "1 of 1"), (3010, 0, 1, "FAIL"), (3010, 11, 0, "a recorded miss")]
    {
        let header = "source,series,measure,group,year,value,tolerance,recorded_miss";
        project.write(
            "figures.csv",
            format!("{header}\nMade up,main,immigrants,total,2001,{value},1,{recorded}\n"),
        );
        assert_says(&project.ends(status, "validate"), &[verdict]);
    }
}

#[test]
fn a_users_text_stays_text_in_the_report() {
    let project = Project::tiny();
    project.append("pipeline.yaml", "review: { title: '<script>alert(1)</script>' }");
    project.ok("run");
    project.ok("report --out report.html");
    let page = project.read("report.html");
    assert!(page.contains("&lt;script&gt;alert(1)") && !page.contains("<script>alert(1)"));
}

#[test]
fn every_command_has_an_example() {
    let project = Project::tiny();
    let help = project.ok("--help");
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert!(commands.len() > 10);
    commands
        .iter()
        .for_each(|command| assert_says(&project.ok(&format!("{command} --help")), &["Example"]));
    assert_says(&project.ok("completions bash"), &["attribute"]);
}

#[test]
fn the_reference_is_what_the_code_says() {
    let reference = std::fs::read_to_string(format!("{CHECKOUT}/docs/reference.md")).unwrap();
    assert!(
        Project::tiny().ok("kinds") == reference,
        "run `cargo xtask kinds > docs/reference.md`"
    );
}

#[test]
fn diff_gives_a_setting_to_the_pipeline_that_has_it() {
    let project = Project::tiny().built();
    let other = "settings: { rates: absent.csv }\nstages:\n  leaving: { kind: emigration, inputs: { rates: $rates }, params: { first_year: 2001, last_year: 2006, single_ages: steps, open_age: 5, scale: 2 } }";
    project.write("other.yaml", format!("version: 1\nextends: pipeline.yaml\n{other}\n  projection: {{ inputs: {{ emigration: leaving/rates }} }}"));
    project.ok("run --pipeline other.yaml --set rates=emigration.csv");
    assert_says(
        &project.ends(1, "diff pipeline.yaml other.yaml --set rates=emigration.csv"),
        &["projection: ", "leaving/rates"],
    );
    project.ends(2, "diff pipeline.yaml other.yaml --set rate=emigration.csv");
}
