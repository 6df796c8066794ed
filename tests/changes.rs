//! `diff` of two runs sees everything that can reach a published file.

use std::ops::Range;

use serde_json::Value;

use crate::project::{Files, Project, assert_near, assert_says, files_under};
use crate::publishing::checked;

fn json_of(project: &Project, arguments: &str) -> Value {
    serde_json::from_str(&project.ends(1, &format!("diff {arguments} --format json"))).unwrap()
}

#[test]
fn a_change_to_any_series_is_followed_to_the_headline() {
    let project = checked(3000);
    let before =
        project.json("compare --year 2004 --format json")[1]["population"].as_f64().unwrap();
    project.edit("pipeline.yaml", "scale: 1.5", "scale: 1.15");
    project.ok("run");
    let after =
        project.json("compare --year 2004 --format json")[1]["population"].as_f64().unwrap();
    assert_says(
        &project.ends(1, "diff previous current --out review.html"),
        &["immigration: scale 1.5 → 1.15 (series b)", "Stages affected: immigration, projection"],
    );
    assert_says(
        &project.read("review.html"),
        &["Difference in population", "All checks of previous", "BLAKE3"],
    );
    let effect = &json_of(&project, "previous current --year 2004")["assumptions"][0]["effects"][0];
    assert_near(effect["people"].as_f64().unwrap(), after - before, 1e-6);
    project.ok("diff previous:a current:a");
    assert_says(&project.ends(2, "diff previous current --year 1999"), &["2000 to 2006"]);
    assert_says(&project.ends(2, "diff previous current --out ages.csv"), &["inputs"]);
}

#[test]
fn a_series_that_is_renamed_is_still_compared() {
    let project = checked(3000);
    project.edit(
        "pipeline.yaml",
        "b: { immigration: { scale: 1.5",
        "c: { immigration: { scale: 1.15",
    );
    project.ok("run");
    assert_says(&project.ends(1, "diff previous current"), &["scale 1.5 → 1.15 (series b → c)"]);
}

#[test]
fn each_of_several_changes_has_its_cells_and_its_own_effect() {
    let project = Project::tiny().built();
    project.edit("emigration.csv", "30", "31");
    project.edit("pipeline.yaml", "total_fertility: 1.5", "total_fertility: 2.5");
    project.ok("run");
    let diff = json_of(&project, "previous current");
    let [fertility, emigration] = ["fertility", "emigration"].map(|stage| {
        diff["assumptions"]
            .as_array()
            .unwrap()
            .iter()
            .find(|change| change["stage"] == stage)
            .unwrap()
    });
    let cells = emigration["cells"]["largest"].as_array().unwrap();
    assert_eq!((cells.len(), &cells[0]["from"], &cells[0]["to"]), (1, &30.0.into(), &31.0.into()));
    let [more, fewer] =
        [fertility, emigration].map(|change| change["effects"][0]["people"].as_f64().unwrap());
    let total = &diff["series"][0]["headline"]["indicators"][0];
    assert!(more > 0.0 && fewer < 0.0);
    assert_near(
        more + fewer,
        total["to"].as_f64().unwrap() - total["from"].as_f64().unwrap(),
        1e-6,
    );
}

#[test]
fn periods_and_added_rows_are_shown_with_their_values() {
    let project = Project::template("simple").built();
    project.write(
        "inputs/migration.csv",
        "year,net_migrants\n2025-2035,1200\n2035-2050,8000\n2050-2075,800\n",
    );
    project.ok("run");
    let said = project.ends(1, "diff previous current");
    assert_says(
        &said,
        &["2026-2035  net_migrants", "Only current has the row: year 2051-2075, net_migrants 800."],
    );
}

#[test]
fn export_settings_and_tolerances_are_compared_without_a_new_run() {
    let project = checked(3000);
    project.edit("figures.csv", "3000,1", "3000,50");
    project.append("pipeline.yaml", "  export: { series: { a: b, b: a } }\n");
    let said = project.ends(1, "diff previous current");
    assert_says(
        &said,
        &["review.export.series", "tolerance  ", "nptiny_d1_a.csv differs, first on line"],
    );
    assert!(!said.contains("No number differs"), "{said}");
}

/// The place of each number and word in a file.
fn values(text: &str) -> Vec<Range<usize>> {
    let words = text.split(|c: char| !(c.is_ascii_alphanumeric() || "._".contains(c)));
    let start = |word: &str| word.as_ptr().addr() - text.as_ptr().addr();
    words
        .filter(|word| !word.is_empty())
        .map(|word| start(word)..start(word) + word.len())
        .collect()
}

/// A number near `value`, or else one of the `others`, or a new word.
fn changed(value: &str, others: &[&str], random: &mut fastrand::Rng) -> String {
    match (value.parse::<i32>(), value.parse::<f64>()) {
        (Ok(whole), _) => (whole + if random.bool() { 1 } else { -1 }).to_string(),
        (_, Ok(number)) => (number * [0.9, 1.0 + 1e-9][random.usize(..2)]).to_string(),
        _ if random.bool() => others[random.usize(..others.len())].into(),
        _ => format!("{value}x"),
    }
}

/// Every value of the pipeline is changed in turn, and so are some of each input's.
#[test]
fn if_one_changed_value_changes_an_exported_byte_diff_finds_it() {
    let original = checked(3000);
    original.append(
        "pipeline.yaml",
        "  title: Tiny\n  caveat: Invented\n  export: { prefix: tiny, series: { a: mid }, first_year: 2002, \
         detail_through: 2004, deaths_by: age_at_death, fertility_headers: [ALL] }\n",
    );
    original.ok("run");
    let exported = |project: &Project| -> Option<Files> {
        let succeeds = |arguments| project.command(arguments).output().unwrap().status.success();
        (succeeds("run") && succeeds("export --out out")).then(|| files_under(&project.path("out")))
    };
    let (files, mut random) = (files_under(&original.path("")), fastrand::Rng::with_seed(27));
    let published = exported(&original).unwrap();

    let (mut in_numbers, mut elsewhere) = (0, 0);
    for path in files.keys().filter(|path| !path.starts_with("artifacts/")) {
        let text = original.read(path);
        let mut places = values(&text);
        if path.ends_with(".yaml") {
            let comments = text.find("version:").unwrap();
            places.retain(|place| place.start > comments && !text[place.end..].starts_with(':'));
        } else {
            // A changed key is mostly refused, so more of the values at the ends of lines are tried.
            random.shuffle(&mut places);
            let (last, others): (Vec<_>, Vec<_>) =
                places.into_iter().partition(|place| text[place.end..].starts_with('\n'));
            places = last.into_iter().take(10).chain(others.into_iter().take(8)).collect();
        }
        let words: Vec<_> = places.iter().map(|place| &text[place.clone()]).collect();
        for place in places {
            let (project, mut edited) = (Project::of(files.clone()), text.clone());
            edited.replace_range(place.clone(), &changed(&text[place], &words, &mut random));
            project.write(path, &edited);
            if exported(&project).is_some_and(|exported| exported != published) {
                // A pipeline with a new name has no previous run.
                let is_renamed = !project.read("pipeline.yaml").contains("name: tiny\n");
                let earlier = original.path("pipeline.yaml").display().to_string();
                let earlier = if is_renamed { &earlier } else { "previous" };
                let diff = json_of(&project, &format!("{earlier} current"));
                let has = |list: &str| !diff[list].as_array().unwrap().is_empty();
                assert!(
                    has("assumptions") || has("publication") || has("exported"),
                    "{path}:\n{edited}"
                );
                *if has("assumptions") { &mut in_numbers } else { &mut elsewhere } += 1;
            }
        }
    }
    assert!(
        in_numbers >= 30 && elsewhere >= 8,
        "only {in_numbers} and {elsewhere} changes were tried"
    );
}
