//! Outputs carry their caveats, and destroy nothing.

use crate::project::{Project, assert_says, files_under};

/// The fixture with two series, and one printed figure of this `value`. The right one is 3,000.
pub(crate) fn checked(value: u32) -> Project {
    let project = Project::tiny();
    project.append(
        "pipeline.yaml",
        "series: { a: {}, b: { immigration: { scale: 1.5 } } }\nreview:\n  figures: figures.csv\n",
    );
    let header = "source,series,measure,group,year,value,tolerance";
    project.write("figures.csv", format!("{header}\nMade up,a,immigrants,total,2001,{value},1\n"));
    project.built()
}

#[test]
fn an_export_tells_of_failed_checks_notes_and_stale_files() {
    assert!(!checked(3000).ok("export --out out").contains("warning"));
    let project = checked(3010);
    assert_says(
        &project.ok("export --out out"),
        &["warning: 1 of the run's checks failed", "3,010"],
    );
    assert_says(
        &project.read("out/nptiny_assumptions.txt"),
        &["It FAILED 1", "Failed check: Made up"],
    );

    project.write("out/nptiny_notes.csv", "mine");
    project.edit("pipeline.yaml", ", b: {", ", c: {");
    project.ok("run");
    let said = project.ok("export --out out");
    assert_says(&said, &["an earlier export", "nptiny_d1_b.csv", "nptiny_d5_b.csv"]);
    assert!(!said.contains("_a.csv") && !said.contains("notes.csv"), "{said}");

    let simple = Project::template("simple").built();
    simple.ok("export --out out");
    assert_says(
        &simple.read("out/simple_assumptions.txt"),
        &["Note: projection: input base: its age groups"],
    );
}

#[test]
fn no_command_overwrites_an_input_a_pipeline_or_an_artifact() {
    let project = checked(3000);
    project.write("other.yaml", "version: 1");
    project.write("nptiny_series.csv", project.read("emigration.csv"));
    project.edit("pipeline.yaml", "emigration.csv", "nptiny_series.csv");
    project.ok("run");
    let before = files_under(&project.path(""));
    for (command, what) in [
        ("report --out population.csv", "one of the pipeline's inputs"),
        ("report --out new/../figures.csv", "one of the pipeline's inputs"),
        ("report --out pipeline.yaml", "a pipeline file"),
        ("report --out other.yaml", "not a report"),
        ("report --out artifacts/tiny/base/manifest.json", "an artifact"),
        ("export --out artifacts/.store/tables", "an artifact"),
        ("export --out .", "one of the pipeline's inputs"),
        (
            "run --set projection.inputs.base=artifacts/tiny/projection-a/population.parquet",
            "would overwrite",
        ),
    ] {
        assert_says(&project.ends(2, command), &[what]);
    }
    assert!(files_under(&project.path("")) == before);
    (0..2).for_each(|_| drop(project.ok("report --out page")));
}

#[test]
fn validate_fails_on_a_file_that_is_far_off_though_it_has_no_target() {
    let project = Project::template("2023").built();
    project.ok("export --out right");
    project.ok("validate --against right");
    project.edit(
        "pipeline.yaml",
        "[white_api, black_aian, hispanic]",
        "[black_aian, white_api, hispanic]",
    );
    project.edit("pipeline.yaml", "[FB_HISPANIC, FB_NH_API,", "[FB_NH_API, FB_HISPANIC,");
    assert_says(
        &project.ends(1, "validate --against right"),
        &["np2023_a3.csv is far from", "np2023_a5.csv is far from", "np2023_a1.csv is near"],
    );
}
