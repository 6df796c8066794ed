//! A release can be checked, compared and rebuilt without the project that made it.

use std::fs;

use crate::project::{Project, assert_says, files_under};
use crate::publishing::checked;

/// A project that has only the release `r` of this `project`.
fn released(project: &Project, arguments: &str) -> Project {
    project.ok(&format!("release --out r{arguments}"));
    let files = files_under(&project.path("r")).into_iter();
    Project::of(files.map(|(path, bytes)| (format!("r/{path}"), bytes)).collect())
}

#[test]
fn the_same_run_gives_the_same_archive_which_stands_alone() {
    let project = checked(3000);
    let archive = released(&project, "");
    let files = files_under(&archive.path("r"));
    assert!(files == files_under(&released(&checked(3000), "").path("r")));
    for file in ["export/nptiny_d1_b.csv", "report.html", "checks.csv", "project/figures.csv"] {
        assert!(files.contains_key(&format!("data/{file}")), "{file}");
    }
    assert_says(&archive.ok("verify r --rebuild"), &["Reran 8 of 8 stages"]);
    archive.ok("run --pipeline r/data/project/pipeline.yaml --set artifacts=again");
    archive.ok("diff r r");

    project.ok("diff r current");
    project.edit("emigration.csv", "30", "31");
    project.ok("run");
    project.ok("gc");
    assert_says(&project.ends(1, "diff r current"), &["emigration.csv changed", "30  31"]);
    assert_says(&project.ends(1, "diff r:a r:b"), &["scale 1 → 1.5"]);
    for command in [
        "release --out r",
        "export --out r/data/export",
        "report --out r/data/report.html",
        "run --pipeline r/data/project/pipeline.yaml",
        "run --set artifacts=r/data/tables",
        "init r",
    ] {
        project.ends(2, command);
    }
    project.ok("verify r");
    project.ok("release --out a");
    assert_says(&project.ends(2, "diff a current"), &["./a"]);
    project.edit("r/data/project/emigration.csv", "30", "31");
    assert_says(&project.ends(2, "diff r current"), &["popproj verify r"]);
}

#[test]
fn failed_checks_stop_a_release_or_are_recorded_in_it() {
    let project = checked(3010);
    assert_says(&project.ends(1, "release --out r"), &["3,010", "--allow-failed-checks"]);
    assert!(!project.path("r").exists());
    let archive = released(&project, " --allow-failed-checks");
    assert_says(&archive.read("r/bag-info.txt"), &["Failed-Checks: 1"]);
    assert_says(&archive.read("r/data/README.txt"), &["FAILED 1", "3,010"]);
    assert_says(&archive.ok("verify r --rebuild"), &["records these failed checks"]);
}

#[test]
fn verify_finds_a_changed_a_missing_and_an_extra_file() {
    let archive = released(&checked(3000), "");
    archive.append("r/data/export/nptiny_d1_a.csv", "\n");
    archive.append("r/bag-info.txt", "Contact-Name: x\n");
    fs::remove_file(archive.path("r/data/checks.csv")).unwrap();
    archive.write("r/data/tables/.hidden", "");
    archive.write("r/notes.txt", "");
    let found = [
        "changed  data/export/nptiny_d1_a.csv",
        "changed  bag-info.txt",
        "missing  data/checks.csv",
        "extra    data/tables/.hidden",
        "extra    notes.txt",
    ];
    assert_says(&archive.ends(1, "verify r"), &found);
    assert_says(&archive.ends(2, "verify r/data"), &["not a release"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_rebuild_finds_an_edit_that_was_given_new_checksums() {
    for (file, old, new) in [
        ("project/emigration.csv", "30", "31"),
        ("project/pipeline.yaml", "scale: 1.5", "scale: 1.6"),
        ("export/nptiny_d2_a.csv", "2001", "2000"),
    ] {
        let archive = released(&checked(3000), "");
        archive.edit(&format!("r/data/{file}"), old, new);
        let script = "find data -type f | xargs sha256sum > manifest-sha256.txt \
            && sha256sum bag*.txt manifest-sha256.txt > tagmanifest-sha256.txt";
        let mut shell = std::process::Command::new("sh");
        assert!(
            shell.args(["-c", script]).current_dir(archive.path("r")).status().unwrap().success()
        );
        archive.ok("verify r");
        assert_says(&archive.ends(1, "verify r --rebuild"), &[file]);
    }
}

#[test]
fn source_records_are_listed_by_hash_and_not_copied() {
    let project = Project::template("records").built();
    let archive = released(&project, "");
    assert!(!files_under(&archive.path("r")).keys().any(|path| path.ends_with(".zip")));
    assert_says(&archive.read("r/data/README.txt"), &["made-up/census_2000.zip"]);
    assert_says(&archive.ok("verify r --rebuild"), &["were not rerun", "births, "]);
    assert_says(&project.ok("verify r --rebuild --records made-up"), &["Reran 27 of 27"]);
    project.ends(2, "verify r --rebuild --records layouts");
}
