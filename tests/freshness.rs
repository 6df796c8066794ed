//! What runs, and what does not, after each sort of change.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use crate::project::{Project, assert_near, assert_says, files_under, fixture, sum};

fn set_modified(project: &Project, path: &str, time: SystemTime) {
    File::options().write(true).open(project.path(path)).unwrap().set_modified(time).unwrap();
}

#[test]
fn nothing_runs_after_a_touch_a_comment_a_new_order_or_a_move() {
    let project = Project::tiny().built();
    assert_eq!(project.work("run"), "");
    set_modified(&project, "fertility.csv", SystemTime::now() + Duration::from_secs(60));
    project.append("pipeline.yaml", "# a comment\n");
    project.edit("pipeline.yaml", "year: 2000, races: four", "races: four, year: 2000");
    assert_eq!(project.work("run"), "");
    assert_eq!(Project::of(files_under(&project.path(""))).work("run"), "");
}

#[test]
fn new_bytes_count_under_the_same_size_and_an_equal_or_older_timestamp() {
    let project = Project::tiny().built();
    let before = fs::metadata(project.path("emigration.csv")).unwrap().modified().unwrap();
    for (old, new, time) in [("30", "31", before), ("31", "32", SystemTime::UNIX_EPOCH)] {
        project.edit("emigration.csv", old, new);
        set_modified(&project, "emigration.csv", time);
        assert_eq!(project.work("run"), "emigration ran, projection ran");
    }
}

#[test]
fn a_parameter_reaches_only_its_stage_and_what_that_feeds() {
    let project = Project::tiny().built();
    project.edit("pipeline.yaml", "converge_in: 2020", "converge_in: 2023");
    assert_says(&project.ok("status"), &["fertility: converge_in 2020 → 2023"]);
    assert_eq!(project.work("run"), "fertility ran, projection ran");
    assert_eq!(project.work("run --set emigration.scale=2"), "emigration ran, projection ran");
    assert_eq!(project.work("run"), "emigration restored, projection restored");
}

#[test]
fn the_same_bytes_stop_the_work() {
    let project = Project::tiny().built();
    project.write("emigration.csv", "sex,rate_per_1000\nF,20\nM,30\n");
    assert_eq!(project.work("run"), "emigration ran");
    assert_eq!(project.work("rerun fertility"), "fertility ran");
}

#[test]
fn an_input_changed_back_is_restored() {
    let project = Project::tiny().built();
    let before = project.artifacts();
    project.edit("immigrants.csv", "1000", "1100");
    project.ok("run");
    project.edit("immigrants.csv", "1100", "1000");
    assert_eq!(project.work("run"), "immigration restored, projection restored");
    assert!(project.artifacts() == before);
}

#[test]
fn one_stage_can_be_built_alone() {
    let project = Project::tiny();
    assert_eq!(project.work("run fertility"), "fertility ran");
    assert_says(&project.ok("graph --format dot"), &["\"fertility\" -> \"projection\""]);
}

#[test]
fn garbage_is_only_what_is_ours_and_unused() {
    let project = Project::tiny().built();
    let strangers =
        ["artifacts/notes.txt", "artifacts/.store/tables/mine", "artifacts/tiny/base/mine.csv"];
    strangers.iter().for_each(|path| project.write(path, "mine"));
    for scale in 2..5 {
        project.ok(&format!("run --set emigration.scale={scale}"));
    }
    project.ok("run");
    let count = || files_under(&project.path("artifacts")).len();
    let before = count();
    project.ok("gc --dry-run");
    assert_eq!(count(), before);
    project.ok("gc");
    assert!(count() < before);
    assert!(strangers.iter().all(|path| project.read(path) == "mine"));
    project.ok("verify");
    assert_eq!(project.work("run"), "");
}

#[test]
fn a_manifest_is_enough_for_an_audit() {
    let project = Project::tiny().built();
    let manifest: serde_json::Value =
        serde_json::from_str(&project.read("artifacts/tiny/fertility/manifest.json")).unwrap();
    assert_eq!(manifest["format_version"], 1);
    assert_eq!(manifest["program_version"], env!("CARGO_PKG_VERSION"));
    assert_eq!(manifest["params"]["converge"], "rates", "defaults are filled in");
    assert_eq!(manifest["inputs"]["rates"]["from"][0], "fertility.csv");
    let hash = manifest["tables"]["rates"]["hash"].as_str().unwrap();
    assert_says(&project.read("artifacts/tiny/projection/manifest.json"), &[hash]);
    assert_eq!(manifest["tables"]["rates"]["rows"], 7 * 4);
    assert_eq!(manifest["code_hash"].as_str().unwrap().len(), 64);
}

#[test]
fn a_project_of_format_1_opens_and_runs() {
    let project = Project::of(fixture());
    project.ok("verify");
    let totals = || project.json("inspect projection/totals --format json");
    let (old, base) = (totals(), project.table("tiny/base/population"));
    // 2 sexes × 6 ages × (4 + 3 + 2 + 1) × (300 + 100) × (10 + 1), less 32 × 10 × (1 + … + 5).
    assert_near(sum(&base, "population", ""), 528_000.0 - 4800.0, 0.0);
    project.ok("run");
    project.ok("validate");
    let last = |totals: &serde_json::Value| totals[5]["population"].as_f64().unwrap();
    assert_near(last(&totals()), last(&old), 1e-6);
}

#[test]
fn a_newer_format_is_refused() {
    for (path, old, new) in [
        ("pipeline.yaml", "version: 1", "version: 2"),
        ("artifacts/tiny/base/manifest.json", "\"format_version\": 1", "\"format_version\": 2"),
    ] {
        let project = Project::tiny().built();
        project.edit(path, old, new);
        assert_says(&project.ends(2, "run"), &[path, "version 2", "Upgrade"]);
    }
}

#[test]
fn after_random_edits_the_result_is_that_of_a_clean_build() {
    let (project, mut random) = (Project::tiny().built(), fastrand::Rng::with_seed(3));
    let pipeline = project.read("pipeline.yaml");
    for _ in 0..30 {
        let n = random.u32(1..4);
        match random.u32(..6) {
            0 => project
                .write("emigration.csv", format!("sex,rate_per_1000\nmale,{n}0\nfemale,20\n")),
            1 => project
                .write("sex_ratios.csv", format!("group,males_per_100_females\neveryone,10{n}\n")),
            2 => project.write("pipeline.yaml", pipeline.replace("2006", &format!("200{}", n + 3))),
            3 => project.write(
                "pipeline.yaml",
                format!("{pipeline}series: {{ a: {{}}, b: {{ immigration: {{ scale: {n} }} }} }}"),
            ),
            4 => project.write(
                &format!(
                    "artifacts/{}",
                    random.choice(project.artifacts().into_keys().collect::<Vec<_>>()).unwrap()
                ),
                "x",
            ),
            _ => drop(project.ok("gc")),
        }
        project.ok(&format!("run --jobs {n}"));
        assert!(project.artifacts() == project.without_artifacts().built().artifacts());
    }
}
