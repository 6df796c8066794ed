//! A misread input is warned of with its likely cause, and a sound one is not.

use crate::project::{Project, assert_says};

/// Rewrites the last cell of each row of one of the template's files.
fn change(project: &Project, file: &str, new: impl Fn(&str, f64) -> f64) {
    let path = format!("inputs/{file}.csv");
    let lines = project
        .read(&path)
        .lines()
        .map(|line| {
            let numbered =
                line.rsplit_once(',').and_then(|(keys, cell)| Some((keys, cell.parse().ok()?)));
            numbered.map_or(format!("{line}\n"), |(keys, value)| {
                format!("{keys},{}\n", new(keys, value))
            })
        })
        .collect::<String>();
    project.write(&path, lines);
}

fn swap_sexes(project: &Project, file: &str) {
    let path = format!("inputs/{file}.csv");
    project.write(&path, project.read(&path).replace("female", "M").replace("male", "F"));
}

#[test]
fn each_kind_of_misreading_is_warned_of() {
    type Mistake = fn(&Project);
    let mistakes: [(Mistake, &str); 12] = [
        (
            |project| change(project, "population", |_, people| people / 1000.0),
            "base population may be in thousands",
        ),
        (
            |project| change(project, "migration", |_, people| people / 1000.0),
            "migrants may be in thousands",
        ),
        (
            |project| change(project, "fertility", |_, rate| rate / 0.32),
            "total fertility is 5.00 in 2026, because the given figures add up to 1",
        ),
        (
            |project| change(project, "fertility", |_, rate| rate * 6.0),
            "total fertility is 9.60 in 2026, outside",
        ),
        (|project| change(project, "mortality", |_, rate| rate * 4.0), "five-year probabilities"),
        (
            |project| project.edit("inputs/mortality.csv", "age,rate", "age,probability"),
            "yearly figures",
        ),
        (|project| swap_sexes(project, "mortality"), "Men outlive women"),
        (|project| swap_sexes(project, "population"), "swapped in the base population"),
        (
            |project| project.edit("pipeline.yaml", "sex_ratio: 105", "sex_ratio: 51.2"),
            "the sex ratio at birth is 51.2",
        ),
        (
            |project| {
                change(project, "population", |keys, people| {
                    if keys.starts_with('f') { 2.0 * people } else { people }
                })
            },
            "the total of both",
        ),
        (
            |project| {
                let rows = (0..18).map(|code| format!("male,{code},9000\nfemale,{code},9000\n"));
                project.write(
                    "inputs/population.csv",
                    format!("sex,age,population\n{}", rows.collect::<String>()),
                );
            },
            "the median age is 9.0 in 2025",
        ),
        (
            |project| {
                let rows = (0..75).map(|age| format!("male,{age},9000\nfemale,{age},9000\n"));
                project.write(
                    "inputs/population.csv",
                    format!("sex,age,population\n{}", rows.collect::<String>()),
                );
            },
            "the last age, 74, has 18000 people",
        ),
    ];
    for (mistake, says) in mistakes {
        let project = Project::template("simple");
        mistake(&project);
        assert_says(&project.json("run --json")["warnings"].to_string(), &[says]);
    }
}

#[test]
fn a_warning_names_its_areas_and_follows_the_run_everywhere() {
    let project = Project::template("simple");
    for (file, factors) in [("population", [1.0, 1.3, 1.7]), ("fertility", [1.0, 0.1, 0.2])] {
        let path = format!("inputs/{file}.csv");
        let given = project.read(&path);
        let mut lines = given.lines().filter(|line| !line.starts_with('#'));
        let mut text = format!("area,{}\n", lines.next().unwrap());
        for (keys, value) in lines.map(|line| line.rsplit_once(',').unwrap()) {
            for (area, factor) in ["Ash", "Birch", "Cedar"].iter().zip(factors) {
                text += &format!("{area},{keys},{}\n", factor * value.parse::<f64>().unwrap());
            }
        }
        project.write(&path, text);
    }
    project.write("inputs/migration.csv", "net_migrants\n0\n");
    project.edit("pipeline.yaml", "by: []", "by: [area]");
    let says = ["total fertility is 0.16 for Birch in 2026", "(likewise for Cedar)"];
    for command in ["run", "run", "validate"] {
        assert_says(&project.ok(command), &says);
    }
    project.ok("report --out report.html");
    assert_says(&project.read("report.html"), &says);
}

#[test]
fn shares_are_sound_if_a_target_gives_their_level() {
    let project = Project::template("simple");
    change(&project, "fertility", |_, rate| rate / 0.32);
    assert!(!project.ok("run --set projection.assume.total_fertility=1.6").contains("warning"));
    assert_says(
        &project.ok("run --set projection.assume.total_fertility=0.2"),
        &["Check the targets"],
    );
}

#[test]
fn no_template_is_implausible() {
    for template in ["2023", "2025", "2014", "2012", "2000", "what-if", "records", "simple"] {
        let printed = Project::template(template).json("run --json");
        // One of the what-ifs shows the caution that comes with a change to weak inputs.
        let warnings = printed["warnings"].as_array().unwrap();
        assert_eq!(warnings.len(), usize::from(template == "what-if"), "{warnings:?}");
    }
}

#[test]
fn the_run_and_the_report_show_what_was_understood() {
    let project = Project::template("simple");
    let printed = project.ok("run").split_whitespace().collect::<Vec<_>>().join(" ");
    // The template has 12,000 net migrants a year.
    let figures = [
        "Base population, 2025 5,000,000",
        "areas 1 ",
        "fertility rate, 2026 1.60",
        "at birth, 2026 105.0",
        "per 1,000, 2026 2.39",
    ];
    assert_says(&printed, &figures);
    assert_eq!(project.json("run --json")["summary"]["base_year"], 2025);
    project.ok("report --out report.html");
    assert_says(&project.read("report.html"), &["Sex ratio at birth, 2026"]);
    assert!(Project::template("2014").json("run --json")["summary"].is_null());
}
