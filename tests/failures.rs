//! Damage, full disks, kills and other runs.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Instant;

use crate::project::{Project, assert_says, files_under};

const RATES: &str = "artifacts/tiny/fertility/rates.parquet";

#[test]
fn a_damaged_artifact_is_named_and_restored() {
    let project = Project::tiny().built();
    let (good, bytes) = (project.artifacts(), fs::read(project.path(RATES)).unwrap());
    let mut edited = bytes.clone();
    edited[40] ^= 1;
    for content in [Some(&edited[..]), Some(&bytes[..100]), None] {
        match content {
            Some(content) => project.write(RATES, content),
            None => fs::remove_file(project.path(RATES)).unwrap(),
        }
        for command in ["verify", "validate"] {
            assert_says(&project.ends(1, command), &["rates.parquet"]);
        }
        assert_eq!(project.work("run"), "fertility restored");
        assert!(project.artifacts() == good);
    }
    project.write("artifacts/tiny/fertility/manifest.json", "{");
    assert_says(&project.ok("run"), &["manifest.json was edited or damaged"]);
    assert!(project.artifacts() == good);
}

#[test]
fn a_damaged_store_is_never_restored_from() {
    for part in ["tables", "results"] {
        let project = Project::tiny().built();
        let (good, store) = (project.artifacts(), format!("artifacts/.store/{part}"));
        files_under(&project.path(&store))
            .keys()
            .for_each(|name| project.write(&format!("{store}/{name}"), "x"));
        assert_says(&project.ends(1, "verify"), &[&store]);
        fs::remove_file(project.path(RATES)).unwrap();
        assert_eq!(project.work("run"), "fertility ran");
        assert!(project.artifacts() == good);
        project.ok("verify");
    }
}

#[test]
fn after_a_failure_the_last_good_output_stays_and_is_called_stale() {
    let project = Project::tiny().built();
    let good = fs::read(project.path(RATES)).unwrap();
    project.edit("fertility.csv", "0.25", "many");
    project.edit("emigration.csv", "30", "35");
    assert_says(
        &project.ends(2, "run"),
        &["failed    fertility", "ran       emigration", "skipped   projection"],
    );
    assert_eq!(fs::read(project.path(RATES)).unwrap(), good);
    for (status, command) in [
        (0, "status"),
        (0, "inspect projection/totals"),
        (1, "export --out out"),
        (1, "report"),
        (1, "compare"),
    ] {
        assert_says(&project.ends(status, command), &["out of date"]);
    }
    assert!(!project.path("out").exists());
}

#[test]
fn series_that_fail_alike_share_one_error() {
    let project = Project::tiny();
    project.append("pipeline.yaml", "series: { a: {}, b: { emigration: { scale: 2 } } }");
    project.edit("emigration.csv", "30", "thirty");
    let said = project.ends(2, "run");
    assert_says(&said, &["error: stage emigration-a, and 1 more:"]);
    assert_eq!(said.matches("error:").count(), 1);
}

#[cfg(unix)]
#[test]
fn a_full_disk_loses_nothing() {
    let project = Project::tiny().built();
    let engines = || files_under(&project.path("artifacts/tiny/projection"));
    let good = engines();
    project.edit("emigration.csv", "30", "35");
    // With its signal ignored, a cap on file size fails a write as a full disk does.
    let (status, said) = project.run_within("trap '' XFSZ; ulimit -f 8");
    assert_eq!(status, Some(1));
    assert_says(&said, &["ran       emigration", "failed    projection"]);
    assert!(engines() == good);
    assert_says(&project.ends(1, "report"), &["out of date"]);
    assert_eq!(project.work("run"), "projection ran");
}

#[test]
fn a_kill_at_any_moment_leaves_nothing_to_clean() {
    const CHANGED: &str = "run --set last_year=2007";
    let (earlier, undisturbed) = (files_under(&Project::tiny().built().path("")), Project::tiny());
    let start = Instant::now();
    undisturbed.ok(CHANGED);
    let (mut span, expected) = (start.elapsed(), undisturbed.artifacts());
    let (mut random, mut kills) = (fastrand::Rng::with_seed(200), 0);
    while kills < 200 {
        let project = if random.bool() { Project::tiny() } else { Project::of(earlier.clone()) };
        let mut run =
            project.command(CHANGED).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(span.mul_f64(random.f64()));
        run.kill().unwrap();
        // The span follows the machine's load, so that kills keep falling all through a run.
        let is_killed = !run.wait().unwrap().success();
        span = span.mul_f64(if is_killed { 1.01 } else { 0.92 });
        kills += usize::from(is_killed);
        project.ok(CHANGED);
        assert!(project.artifacts() == expected, "after kill {kills}");
        project.ok("verify");
    }
}

#[test]
fn a_second_run_waits_for_the_lock() {
    let project = Project::tiny().built();
    let lock = File::open(project.path("artifacts/.store/lock")).unwrap();
    lock.lock().unwrap();
    let (before, mut said) = (project.artifacts(), String::new());
    let mut run = project
        .command("run --set last_year=2007")
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    BufReader::new(run.stderr.as_mut().unwrap()).read_line(&mut said).unwrap();
    assert_says(&said.to_lowercase(), &["waiting"]);
    assert!(project.artifacts() == before);
    lock.unlock().unwrap();
    assert!(run.wait_with_output().unwrap().status.success());
    assert!(project.artifacts() != before);
}

#[test]
#[cfg(unix)]
fn a_read_only_project_runs_while_it_is_up_to_date() {
    let project = Project::tiny().built();
    let (status, said) = project.read_only("run");
    assert_eq!(status, Some(0), "{said}");
    assert_says(&said, &["523.2", "Stages: 6 fresh."]);
    let (status, said) = project.read_only("run --set last_year=2007");
    assert_eq!(status, Some(1));
    assert_says(&said, &["is out of date", "cannot be written", "--set artifacts=FOLDER"]);
}
