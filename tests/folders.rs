//! A folder of partitioned Parquet is read as one table.

use std::fs;

use serde_json::json;
use stage::columns::people;
use tables::{Cell, Column, Rows, Schema, Type};

use crate::project::{Project, assert_says, sum};

const BASE: &str = "run --set projection.inputs.base=inputs/base";

/// A Parquet file with one row.
fn file(keys: &[&'static str], cells: &[Cell]) -> Vec<u8> {
    let keys = keys.iter().map(|name| Column::new(name, Type::Label, ""));
    let columns = keys.chain([people("population", "")]).collect::<Vec<_>>().leak();
    let mut rows = Rows::new(&Schema { about: "", columns });
    rows.push(cells.iter().cloned());
    rows.finish().to_parquet().unwrap()
}

/// In each age group from 0-4 to 85+, which are named for their first ages, 100 males and 200 females.
fn project() -> Project {
    let project = Project::template("simple");
    for age in (0..=85).step_by(5) {
        for (sex, people) in [("male", 100.0), ("female", 200.0)] {
            let path = format!("inputs/base/sex={sex}/age={age}/part-0.parquet");
            project.write(&path, file(&[], &[people.into()]));
        }
    }
    project.write("inputs/base/_SUCCESS", "");
    project
}

fn base(project: &Project, conditions: &str) -> f64 {
    let population = project.table("simple/projection/population");
    sum(&population, "population", &format!("year=2025 {conditions}")).round()
}

#[test]
fn subfolders_are_columns_and_renaming_one_reruns_the_stage() {
    let project = project();
    project.ok(BASE);
    assert_eq!([base(&project, "sex=male"), base(&project, "sex=female")], [1800.0, 3600.0]);
    assert_eq!(base(&project, "sex=male age=1"), 20.0);
    assert_eq!(project.work(BASE), "");

    // The files keep their order, so their hashes alone would not show this change.
    let rename = |from, to| fs::rename(project.path(from), project.path(to)).unwrap();
    rename("inputs/base/sex=female", "inputs/base/sex=Male");
    rename("inputs/base/sex=male", "inputs/base/sex=w%6Fmen");
    assert_eq!(project.work(BASE), "projection ran");
    assert_eq!([base(&project, "sex=male"), base(&project, "sex=female")], [3600.0, 1800.0]);
}

#[test]
fn a_fault_names_the_file_in_the_folder() {
    let (project, path) = (project(), "inputs/base/sex=male/age=10/part-0.parquet");
    for (content, expected) in [
        (file(&[], &[(-1.0).into()]), "row 1: column population: -1 is negative"),
        (file(&["sex"], &[Cell::text("female"), 1.0.into()]), "folder is named for \"male\""),
        (file(&["area"], &[Cell::text("north"), 1.0.into()]), "Keep one table in the folder"),
        (b"population\n1\n".to_vec(), "inputs/base/*.csv"),
    ] {
        project.write(path, content);
        assert_says(&project.ends(2, BASE), &[path, expected]);
    }
    project.write("inputs/base/_delta_log/0.json", "");
    assert_says(&project.ends(2, BASE), &["Delta Lake"]);
}

#[test]
fn source_files_are_not_read_from_a_folder() {
    let project = Project::of_one_stage("acs-persons", json!({ "records": "acs" }), json!({}));
    project.write("acs/ST=01/part-0.parquet", file(&[], &[1.0.into()]));
    assert_says(&project.ends(2, "run"), &["acs is a folder, and this input takes files"]);
}

#[test]
fn a_partition_that_was_written_twice_is_not_added_up() {
    let project = project();
    const COLUMNS: &[Column] = &[Column::new("age", Type::Label, ""), people("population", "")];
    let mut rows = Rows::new(&Schema { about: "", columns: COLUMNS });
    (0..=85).step_by(5).for_each(|age| rows.push([age.into(), f64::from(100 + age).into()]));
    let content = rows.finish().to_parquet().unwrap();
    let (first, second) = ("twice/sex=male/a.parquet", "twice/sex=male/b.parquet");
    for path in ["twice/sex=female/a.parquet", first, second] {
        project.write(path, &content);
    }
    let refusal = project.ends(2, "run --set projection.inputs.base=twice");
    assert_says(&refusal, &[&format!("{second}:1"), &format!("{first}:1"), "Leave one file out"]);
    let added = "run --set projection.inputs.base={\"file\":\"twice\",\"add_up\":true}";
    assert_says(&project.ends(2, added), &[first, second, "overlaps"]);
}

#[test]
fn a_partition_that_is_named_on_its_own_keeps_its_value() {
    let project = project();
    project.ok("run --set projection.inputs.base=[inputs/base/sex=male,inputs/base/sex=female/]");
    assert_eq!([base(&project, "sex=male"), base(&project, "sex=female")], [1800.0, 3600.0]);
}
