//! Input files that are refused, with the place and the mend.

use crate::project::{Project, assert_says};
use crate::saved_files::gzipped;

#[test]
fn each_fault_is_named_and_nothing_is_lost() {
    let project = Project::tiny().built();
    let good = project.artifacts();
    let faults: [(&str, &str, &str, &[&str]); 20] = [
        ("fertility.csv", "rate", "rte", &[":1", "no column rate"]),
        ("fertility.csv", "everyone,2,0.45\n", "", &["column age", "no rows for 2"]),
        ("fertility.csv", "everyone,2,", "everyone,1,", &[":3", "duplicate"]),
        ("fertility.csv", "0.25", "250", &[":2", "column rate", "per 1,000"]),
        ("fertility.csv", "everyone,4,0.25", "everyone,4", &[":5", "cut short"]),
        ("sex_ratios.csv", "everyone", "others", &["everyone"]),
        ("immigrants.csv", "1000", "many", &[":2", "column immigrants"]),
        ("immigrants.csv", "1000", "NaN", &[":2", "column immigrants"]),
        ("immigrants.csv", "1000", "-5", &[":2", "column immigrants"]),
        ("immigrants.csv", "1000", "Suppressed", &[":2", "not 0"]),
        ("immigrants.csv", "1000", "", &[":2", "not 0"]),
        ("immigrants.csv", "2000\n", "2000\n2001,Total,3000\n", &[":4", "count twice"]),
        ("emigration.csv", "female", "femme", &[":3", "column sex", "recode"]),
        ("emigration.csv", "female,20\n", "", &["no rate for sex female"]),
        ("composition.csv", "0.75", "0.5", &["sum to 0.7500"]),
        ("entry.csv", "0+,0,1\n", "0+,0,1\n0-4,0,1\n", &["overlaps"]),
        ("entry.csv", "0+,0,", "4-Jan,0,", &[":2", "Excel"]),
        ("population.csv", "native,0,12000", "native,total,12000", &[":2", "column age"]),
        ("population.csv", "white,non_hispanic,male,native,0,12000\n", "", &["no row for"]),
        ("groups.csv", "everyone,1", &format!("{},1", "x".repeat(200_000)), &[":2", "limit"]),
    ];
    for (file, old, new, words) in faults {
        let clean = project.read(file);
        project.edit(file, old, new);
        let said = project.ends(2, "run");
        assert_says(&said, &[file]);
        assert_says(&said, words);
        assert!(project.artifacts() == good, "{said}");
        project.write(file, clean);
    }
}

#[test]
fn several_faults_are_told_at_once() {
    let project = Project::tiny();
    project.write("emigration.csv", "sex,rate_per_1000\nmale,x\nwoman?!x,20\n");
    project.edit("immigrants.csv", "2000", "-1");
    assert_says(
        &project.ends(2, "run"),
        &["emigration.csv:2", "emigration.csv:3", "immigrants.csv:3"],
    );
}

#[test]
fn a_truncated_archive_is_refused() {
    let project = Project::tiny();
    let archive = gzipped(&project.read("population.csv"));
    project.write("population.csv", &archive[..archive.len() - 3]);
    assert_says(&project.ends(2, "run"), &["population.csv", "cut short"]);
}

#[test]
fn years_must_cover_the_horizon() {
    assert_says(
        &Project::tiny().ends(2, "run --set mortality.extend=[races]"),
        &["mortality.csv", "2001 to 2006 are needed"],
    );
}

#[test]
fn too_many_groups_are_refused() {
    let project = Project::tiny();
    project.write(
        "groups.csv",
        (0..250).fold("group,share\n".to_owned(), |text, n| text + &format!("g{n},0.004\n")),
    );
    assert_says(&project.ends(2, "run"), &["groups.csv", "limit of 200"]);
}

#[cfg(target_os = "linux")]
#[test]
fn an_archive_that_expands_to_4_gb_is_refused_within_2() {
    let project = Project::tiny();
    project.write("emigration.csv", gzipped(&"male,30\n".repeat(1 << 17)).repeat(4096));
    let (status, said) = project.run_within("ulimit -v 2000000");
    assert_eq!(status, Some(2), "{said}");
    assert_says(&said, &["emigration.csv", "limit of 256 MB"]);
}
