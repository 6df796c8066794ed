//! The 2023 vintage from source files, against the Bureau's main series.

use std::path::Path;

use calibration::kinds::{build, bytes};
use calibration::{Result, root};
use popproj::Project;
use review::{Basis, Run};
use serde_json::json;
use sources::{BureauFile, FileKind};

use super::readers::{in_year, open};
use super::record::{Line, Section};
use super::vintages::distances;

const YEARS: [i32; 2] = [2060, 2100];

/// Each component, and the engine's inputs that it gives.
const COMPONENTS: [(&str, &[&str]); 8] = [
    ("Base population", &["base"]),
    ("Fertility", &["fertility", "fertility_groups", "sex_ratios"]),
    ("Mortality", &["survival", "mortality_groups"]),
    ("Number of immigrants", &["immigrants"]),
    ("Immigrants' races and ages", &["immigrant_profiles"]),
    ("Emigration", &["emigration"]),
    ("Natives' migration", &["native_migrants", "native_profiles"]),
    ("Children's race", &["links", "fatherhood", "father_ages"]),
];

/// Each group, and its codes of origin and race in d1.
const GROUPS: [(&str, [i32; 2]); 7] = [
    ("Non-Hispanic White", [1, 1]),
    ("Black", [0, 2]),
    ("American Indian and Alaska Native", [0, 3]),
    ("Asian", [0, 4]),
    ("Native Hawaiian and Pacific Islander", [0, 5]),
    ("Two or more races", [0, 6]),
    ("Hispanic", [2, 0]),
];

pub(super) fn sections(data: &Path) -> Result<Vec<Section>> {
    let (project, published) = (open("sources", data)?, data.join("published/2023"));
    let run = build(&project, &[])?;
    let theirs =
        BureauFile::read(FileKind::D1, vec![bytes(&published.join("np2023_d1_mid.csv"))?])?;
    let errors = |run: &Run<'_>| -> Result<[f64; 2]> {
        let totals = run.results("main", "totals")?;
        Ok(YEARS.map(|year| {
            percent(in_year(&totals, "population", year), total(&theirs, &[0, 0, 0, year]))
        }))
    };
    let scratch = tempfile::tempdir()?;
    let errors_with = |inputs: &[&str]| {
        errors(&build(&fitted_but_for(&run, inputs, scratch.path())?, &["projection-main".into()])?)
    };

    let (whole, rates) =
        (errors(&run)?, errors_with(&[COMPONENTS[1].1, COMPONENTS[2].1].concat())?);
    let mut targets = vec![];
    for (what, errors, limits) in [
        ("Fertility and mortality from sources", rates, [0.3, 1.2]),
        ("The whole chain", whole, [1.0, 2.0]),
    ] {
        targets.extend((0..2).map(|at| Line {
            what: format!("{what}: total population in {}", YEARS[at]),
            off_by: format!(
                "{:.2}% {}",
                errors[at].abs(),
                if errors[at] < 0.0 { "below" } else { "above" }
            ),
            target: format!("{}%", limits[at]),
            is_met: Some(errors[at].abs() <= limits[at]),
            basis: Some(Basis::Independent),
        }));
    }

    let row = |name: &str, errors: &[f64]| {
        [name.into()]
            .into_iter()
            .chain(errors.iter().map(|error| format!("{error:+.2}%")))
            .collect()
    };
    let mut effects =
        vec![["From sources", "Error in 2060", "Error in 2100"].map(String::from).to_vec()];
    for (name, inputs) in COMPONENTS {
        effects.push(row(name, &errors_with(inputs)?));
    }
    effects.push(row("All together", &whole));

    let ours = review::data_files(&run, "main")?.swap_remove(0);
    let mut by_race = vec![["Group", "Error in 2060"].map(String::from).to_vec()];
    by_race.extend(GROUPS.map(|(name, [origin, race])| {
        let key = [0, origin, race, YEARS[0]];
        row(name, &[percent(total(&ours, &key), total(&theirs, &key))])
    }));
    let accuracy = review::accuracy(&run, &published)?;
    Ok(vec![
        Section::new("sources targets", targets),
        Section::of_figures("sources effects", &effects),
        Section::of_figures("sources races", &by_race),
        Section::new(
            "sources",
            distances(accuracy.distances.iter().filter(|distance| distance.series == "main")),
        ),
    ])
}

/// The fitted 2023 vintage, built under `artifacts`, whose engine takes these `inputs` from the run `from_sources`.
fn fitted_but_for(from_sources: &Run<'_>, inputs: &[&str], artifacts: &Path) -> Result<Project> {
    let (plan, engine) =
        (from_sources.survey().plan(), from_sources.manifest("projection", "main")?);
    let replaced = inputs.iter().map(|&input| {
        let table = plan.folder().join(format!("{}.parquet", engine.recipe.inputs[input].from[0]));
        format!("projection.inputs.{input}={}", json!(table))
    });
    let sets: Vec<_> = replaced.chain([format!("artifacts={}", json!(artifacts))]).collect();
    Ok(Project::open(&root().join("pipeline.yaml"), &sets)?)
}

fn total(file: &BureauFile, key: &[i32]) -> f64 {
    file.row(key).unwrap_or_default().iter().sum()
}

fn percent(ours: f64, theirs: f64) -> f64 {
    100.0 * (ours / theirs - 1.0)
}
