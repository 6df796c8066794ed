//! Pipeline files that are refused before anything runs.

use crate::project::{Project, assert_says};

#[test]
fn a_fault_is_refused_at_its_line() {
    for (old, new, line, words) in [
        ("kind: fertility\n", "kind: fertilty\n", 13, "fertility"),
        ("converge_in: 2020", "converge_inn: 2020", 20, "converge_in"),
        ("base: base/population", "base: bass/population", 42, "bass"),
        ("base: base/population", "base: base/people", 42, "people"),
        ("rates: fertility.csv", "rates: absent.csv", 14, "absent.csv"),
        ("settings:", "setings:", 5, "settings"),
        ("open_age_survival: 0.5", "open_age_survival: 5", 11, "open_age_survival"),
    ] {
        let project = Project::tiny();
        project.edit("pipeline.yaml", old, new);
        assert_says(&project.ends(2, "run"), &[&format!("pipeline.yaml:{line}"), words]);
        assert!(!project.path("artifacts").exists());
    }
}

#[test]
fn a_cycle_is_refused() {
    let project = Project::tiny();
    project.edit(
        "pipeline.yaml",
        "population: population.csv",
        "population: projection/population",
    );
    assert_says(&project.ends(2, "run"), &["pipeline.yaml:", "base", "projection", "cycle"]);
}

#[test]
fn no_name_leads_outside_the_artifacts() {
    for (old, new) in [
        ("name: tiny", "name: ../../out"),
        ("name: tiny", "name: .store"),
        ("  emigration:\n", "  ../out:\n"),
        ("stages:", "series: { a/../../../out: { emigration: { scale: 2 } } }\nstages:"),
    ] {
        let project = Project::tiny();
        project.edit("pipeline.yaml", old, new);
        assert_says(&project.ends(2, "run"), &["pipeline.yaml:", "letters"]);
        assert!(!project.path("artifacts").exists());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn each_limit_is_refused_by_name_within_500_mb() {
    let aliases: String = (1..12)
        .map(|n| format!("  a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9)))
        .collect();
    for settings in [
        format!("  note: {}\n", "x".repeat(300_000)),
        format!("  deep: {}{}\n", "[".repeat(5000), "]".repeat(5000)),
        format!("  a0: &a0 x\n{aliases}"),
        format!("  a: {}\n  b: [{}]\n", "x".repeat(100_000), "$a,".repeat(20_000)),
    ] {
        let project = Project::tiny();
        project.edit("pipeline.yaml", "settings:\n", &format!("settings:\n{settings}"));
        let (status, said) = project.run_within("ulimit -v 500000");
        assert_eq!(status, Some(2), "{said}");
        assert_says(&said, &["pipeline.yaml", "limit"]);
    }

    let project = Project::tiny();
    assert_says(&project.ends(2, "run --set last_year=2999"), &["last_year", "500"]);
    for link in 0..20 {
        let base = if link == 19 { "pipeline".into() } else { (link + 1).to_string() };
        project
            .write(&format!("{link}.yaml"), format!("version: 1\nname: n\nextends: {base}.yaml\n"));
    }
    assert_says(&project.ends(2, "run --pipeline 0.yaml"), &["limit of 16"]);
}

#[test]
fn a_pipeline_takes_its_files_name_spaces_and_all() {
    let project = Project::tiny();
    let run = |file: &str| {
        project.write(file, "version: 1\nextends: pipeline.yaml\n");
        project.command("run --pipeline").arg(file).output().unwrap()
    };
    assert!(run("prévision haute (2).yaml").status.success());
    project.ok("gc");
    project.ok("verify");
    assert!(!project.table("prévision haute (2)/projection/totals").is_empty());
    assert_says(&String::from_utf8_lossy(&run(".store.yaml").stderr), &["`name: mine`"]);
}
