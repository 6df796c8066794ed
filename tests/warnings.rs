//! A change that cannot act is warned of, and a changed vintage says that it is.

use crate::project::{Project, assert_near, assert_says, sum};

#[test]
fn a_change_that_cannot_act_is_warned_of() {
    let project = Project::tiny();
    project.append("pipeline.yaml", "series: { a: {}, b: { immigration: { scale: 2 } } }\n");
    project.write("counts.csv", "year,sex,age,immigrants\n2001,male,0,5\n2001,female,0,5\n");
    project.write("given.yaml", "version: 1
extends: pipeline.yaml
series: { b: removed }
stages:
  given:
    kind: immigration-given
    inputs: { immigrants: counts.csv, pattern_immigrants: immigration/immigrants, pattern_profiles: immigration/profiles }
    params: { races: four, first_year: 2001, last_year: 2006, extend: [years, races] }
  projection: { inputs: { immigrants: given/immigrants, immigrant_profiles: given/profiles, emigration: null } }
");
    for arguments in
        ["run", "run --set emigration.scale=2", "run --pipeline given.yaml --set given.scale=2"]
    {
        assert!(!project.ok(arguments).contains("warning"), "{arguments}");
    }
    for (arguments, says) in [
        (
            "--set immigration.scale=3",
            "in b, --set immigration.scale=3 is overridden by the series' own value. To change that, set series.b.immigration.scale",
        ),
        ("--set emigration.scale=", "--set emigration.scale= has no value"),
        (
            "--set emigration.scale=2 --set projection.assume.net_migration=10",
            "--set emigration.scale=2 is cancelled in total by a target",
        ),
        (
            "--set projection.assume.extra_emigrants=1 --set projection.assume.net_migration=10",
            "extra_emigrants=1 is cancelled in total by a target",
        ),
        (
            "--set immigration.assume.immigrants=9",
            "in b, --set immigration.assume.immigrants=9 is then changed by immigration.scale",
        ),
        ("--set emigration.scale=2 --set emigration.scale=3", "only the last counts"),
        ("--set projection.assume.net_migration=10", "immigration gave way"),
        (
            "--set fertility.assume.factor.2000=2 --set fertility.assume.factor.2001=1",
            "changes none of the projected years, 2001 to 2006",
        ),
        (
            "--pipeline given.yaml --set immigration.scale=0.5",
            "and not its level. Set given.scale instead",
        ),
        ("--pipeline given.yaml --set emigration.scale=2", "cannot reach the projection"),
    ] {
        assert_says(&project.ok(&format!("run {arguments}")), &[says]);
        assert_says(&project.ok(&format!("validate {arguments}")), &[says]);
    }
}

#[test]
fn a_copied_stage_is_out_of_reach_of_later_changes() {
    let project = Project::tiny();
    project.write(
        "later/restart.yaml",
        "version: 1
extends: ../pipeline.yaml
stages:
  before: { copy_of: projection, params: { last_year: 2003, snapshot_year: 2003 } }
  projection: { inputs: { base: before/snapshot } }
series: { a: {}, b: { immigration: { scale: 0 } } }
",
    );
    let foreign_born = |sets: &str, series: &str, year: i32| {
        project.ok(&format!("run --pipeline later/restart.yaml --set artifacts=artifacts{sets}"));
        sum(
            &project.table(&format!("restart/projection-{series}/population")),
            "population",
            &format!("year={year} nativity=foreign_born"),
        )
    };
    let start = foreign_born("", "a", 2003);
    assert_eq!(
        [foreign_born("", "b", 2003), foreign_born(" --set emigration.scale=3", "a", 2003)],
        [start; 2]
    );
    assert!(foreign_born("", "b", 2004) < foreign_born("", "a", 2004));
    project.edit("later/restart.yaml", "copy_of: projection", "copy_of: projektion");
    assert_says(
        &project.ends(2, "run --pipeline later/restart.yaml"),
        &["restart.yaml:4", "projection"],
    );
}

#[test]
fn only_a_vintage_as_shipped_bears_its_title() {
    for template in ["2023", "2014", "2012", "2000"] {
        let project = Project::template(template).built();
        project.ok("export --out out");
        let statement = || project.read(&format!("out/np{template}_assumptions.txt"));
        assert!(
            !statement().contains("with changes"),
            "put this fingerprint in the pipeline:\n{}",
            statement()
        );
        if template == "2012" {
            project.write(
                "same-title.yaml",
                "version: 1
extends: pipeline.yaml
stages: { immigration: { params: { scale: 0.5 } } }
review: { title: 2012 National Projections }
",
            );
            project.ok("run --pipeline same-title.yaml");
            project.ok("export --pipeline same-title.yaml --out other");
            assert_says(&project.read("other/npsame-title_assumptions.txt"), &["with changes"]);

            project.ok("export --out out --set review.export.deaths_by=age_at_year_end");
            assert_says(&statement(), &["2012 National Projections, with changes"]);

            project.edit("pipeline.yaml", "open_age_survival: 0.62", "open_age_survival: 0.6");
            project.ok("run");
            project.ok("export --out out");
            assert_says(&statement(), &["2012 National Projections, with changes"]);
        }
    }
}

#[test]
fn a_sweeps_series_show_their_values() {
    let project = Project::tiny();
    project.append(
        "pipeline.yaml",
        "sweeps: { g: { vary: { fertility.assume.factor: [{ 2003: 0.5 }, 2] } } }",
    );
    assert_says(&project.ok("run"), &["g-1 has fertility.assume.factor = {2003: 0.5}"]);
    assert_eq!(project.json("compare --format json")[2]["fertility.assume.factor"], "2");
}

#[test]
fn a_target_scales_emigrants_who_are_given_in_numbers() {
    let project = Project::tiny();
    project.write("leavers.csv", "year,sex,age,emigrants\n2001,male,0+,3\n2001,female,0+,1\n");
    let given = "run --set projection.inputs.emigration=null --set projection.inputs.emigrants=leavers.csv --set projection.extend=[years]";
    for target in [0.0, 2.0, 6.0] {
        project.ok(&format!("{given} --set projection.assume.emigrants={target}"));
        let components = project.table("tiny/projection/components");
        assert_near(sum(&components, "emigrants", "year=2001 sex=male"), 0.75 * target, 1e-3);
    }
}

#[test]
fn a_target_for_one_sex_cancels_nothing_for_the_other() {
    let project = Project::template("2014");
    let run = |sex: &str| {
        project.ok(&format!("run --set last_year=2020 --set projection.assume.male_life_expectancy=70 --set mortality.assume.factor.for={sex} --set mortality.assume.factor.path=2"))
    };
    assert_says(&run("male"), &["is cancelled for males by a target"]);
    assert!(!run("female").contains("warning"));
}

#[test]
fn a_change_that_leans_on_weak_inputs_is_told_so() {
    let project = Project::template("2012");
    let run = |sets: &str| project.ok(&format!("run --set last_year=2031 {sets}"));
    assert!(!run("--set immigration.scale=0.5 --set immigration.assume.factor=2").contains("weak"));
    assert_says(
        &run(
            "--set immigration.assume.factor.for=asia_pacific --set immigration.assume.factor.path=0",
        ),
        &["warning: a change to immigration rests on weak inputs. The published files"],
    );

    project.edit("pipeline.yaml", "last_year: 2060", "last_year: 2032");
    assert_says(
        &project.ok("run"),
        &["were edited. If that changed one of births-race-assignment, immigration"],
    );
}

#[test]
fn a_setting_that_nothing_uses_is_warned_of() {
    let project = Project::template("simple");
    let extending = "version: 1\nextends: pipeline.yaml\n";
    // This replaces the only use of an inherited setting, which is no mistake.
    project.write(
        "a.yaml",
        format!("{extending}stages: {{ projection: {{ params: {{ last_year: 2030 }} }} }}"),
    );
    assert!(!project.ok("run --pipeline a.yaml").contains("warning"));
    assert_says(
        &project.ok("run --pipeline a.yaml --set last_year=2040"),
        &["--set: the setting last_year changes nothing"],
    );
    project.write("b.yaml", format!("{extending}settings: {{ lastyear: 2030 }}"));
    assert_says(&project.ok("run --pipeline b.yaml"), &["warning: b.yaml:3: the setting lastyear"]);
}
