//! `score`, on estimates that differ from the projection by known amounts.

use serde_json::Value;

use crate::project::{Project, assert_near, assert_says, sum};

fn of(rows: &Value, year: i32, measure: &str, column: &str) -> f64 {
    let row = rows
        .as_array()
        .unwrap()
        .iter()
        .find(|row| row["year"] == year && row["measure"] == measure);
    row.unwrap()[column].as_f64().unwrap()
}

#[test]
fn errors_are_by_year_and_age_group() {
    let project = Project::template("simple").built();
    let people = project.table("simple/projection/population");
    let estimate = people.filter(|row| [2027, 2030].contains(&row.integer("year"))).scaled(
        "population",
        |row| {
            if row.integer("year") == 2030 && row.integer("age") >= 65 { 1.25 } else { 1.0 }
        },
    );
    project.write("later.csv", estimate.to_csv());
    let rows = project.json("score later.csv --format json");
    assert_near(of(&rows, 2027, "population", "error"), 0.0, 1e-3);
    assert_near(of(&rows, 2030, "aged_18_to_64", "error"), 0.0, 1e-3);
    assert_near(of(&rows, 2030, "aged_65_and_over", "percent_error"), -20.0, 1e-9);
    assert_says(&project.ok("score later.csv --age-groups 0,70"), &["0-69", "70+", "-20.00"]);

    project.write("other.csv", "year,population\n2030,5");
    assert_says(&project.ends(2, "score later.csv other.csv"), &["Give one of them"]);
    assert_says(&project.ok("score other.csv"), &["not in thousands"]);
    project.write("early.csv", "year,population\n1990,5");
    assert_says(&project.ends(2, "score early.csv"), &["no population from 2025 to 2075"]);
    project.write("twice.csv", "year,area,population\n2030,a,5\n2030,b,6\n2030,a,5");
    assert_says(&project.ends(2, "score twice.csv"), &["would count twice"]);
    project.write("areas.csv", "year,area,population\n2030,a,5\n2030,b,6\n2031,a,5");
    assert_says(&project.ok("score areas.csv --format csv"), &[",11,", "fewer rows for 2031"]);
    project.write("young.csv", estimate.filter(|row| row.integer("age") < 65).to_csv());
    assert_says(&project.ok("score young.csv"), &["which is taken for 64+"]);
    project.write("men.csv", estimate.filter(|row| row.text("sex") == "male").to_csv());
    assert_says(&project.ends(2, "score men.csv"), &["one sex only"]);
}

#[test]
fn components_split_the_error() {
    let project = Project::template("simple").built();
    let indicators = project.table("simple/projection/indicators");
    let ours = |column, year: i32| sum(&indicators, column, &format!("year={year}")).round();
    // The base was 100 short. Each year had 10 more births, 3 more deaths, 20 fewer migrants and a residual of 1.
    let mut people = vec![ours("population", 2025) + 100.0];
    let (mut header, mut row) = ("SUMLEV,NAME".to_owned(), "010,Nation".to_owned());
    for year in [2026, 2027] {
        let flows = [
            ours("births", year) + 10.0,
            ours("deaths", year) + 3.0,
            ours("net_migration", year) - 20.0,
        ];
        people.push(people[people.len() - 1] + flows[0] - flows[1] + flows[2] + 1.0);
        header += &format!(
            ",BIRTHS{year},DEATHS{year},INTERNATIONALMIG{year},DOMESTICMIG{year},RESIDUAL{year}"
        );
        row += &format!(",{},{},{},0,1", flows[0], flows[1], flows[2]);
    }
    let [start, middle, end] = people[..] else { panic!() };
    project.write(
        "nst.csv",
        format!(
            "{header},POPESTIMATE2025,POPESTIMATE2026,POPESTIMATE2027\n{row},{start},{middle},{end}"
        ),
    );
    let rows = project.json("score nst.csv --format json");
    for (part, error) in [
        ("base", -100.0),
        ("births", -20.0),
        ("deaths", 6.0),
        ("migration", 40.0),
        ("revisions", -2.0),
    ] {
        assert_near(of(&rows, 2027, &format!("from_{part}"), "error"), error, 1.0);
    }
    assert_near(of(&rows, 2027, "population", "error"), -76.0, 3.0);

    project.write(
        "late.csv",
        format!("year,population,births,deaths,net_migration\n2027,{end},50000,50000,0"),
    );
    assert_says(
        &project.ok("score late.csv"),
        &["the part from the base is all the error of 2026"],
    );
}

#[test]
fn a_later_revision_is_not_put_down_to_the_base() {
    let project = Project::template("simple").built();
    // The first row implies a base of 5,000,100. The second has 700 more than its components explain.
    project.write(
        "later.csv",
        "year,population,births,deaths,net_migration\n\
         2026,5010100,50000,45000,5000\n2027,5020800,50000,45000,5000\n",
    );
    let rows = project.json("score later.csv --format json");
    for (year, revisions) in [(2026, 0.0), (2027, -700.0)] {
        assert_near(of(&rows, year, "from_base", "error"), -100.0, 1e-3);
        assert_near(of(&rows, year, "from_revisions", "error"), revisions, 1e-3);
    }
}
