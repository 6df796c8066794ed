//! DVC and Snakemake with nothing to do, on a graph of the 2023 vintage's shape.

use std::fs;

use calibration::Result;
use itertools::Itertools;
use popproj::Project;
use runner::InputRecord;
use serde_json::{Map, json};

use super::timing::{Bench, Entrant, Sample};

/// The yardstick, once [`idle`] has set it up.
pub(super) const DVC: Entrant<'_> = ("DVC", &|bench| bench.run("dvc", &["dvc", "repro"]));

/// Times work that has a target in turns with the yardstick, since the machine's speed drifts.
pub(super) fn beside_dvc(
    bench: &mut Bench,
    work: &str,
    sample: impl Fn(&Bench) -> Result<Sample>,
) -> Result<()> {
    bench.compare(work, "s", &[("popproj", &sample), DVC])
}

/// Each stage, and the stages and input files that it reads.
fn stages(project: &Project) -> Result<Vec<(String, Vec<String>)>> {
    let read = |input: &InputRecord| match input.tables().next() {
        Some((stage, _)) => format!("{stage}.out"),
        None => input.from[0].clone(),
    };
    let run = project.review()?;
    let manifests = run.survey().standings().iter().flat_map(|standing| &standing.manifest);
    Ok(manifests
        .map(|manifest| {
            (manifest.name(), manifest.recipe.inputs.values().map(read).unique().collect())
        })
        .collect())
}

pub(super) fn idle(bench: &mut Bench, project: &str) -> Result<()> {
    bench.popproj(project, "run")?;
    let stages = stages(&bench.open(project)?)?;
    for peer in ["dvc", "snakemake"] {
        bench.popproj(peer, "init .")?;
    }

    let dvc: Map<_, _> = stages
        .iter()
        .map(|(name, reads)| (name.clone(), json!({ "cmd": format!("echo {name} > {name}.out"), "deps": reads, "outs": [format!("{name}.out")] })))
        .collect();
    fs::write(bench.path("dvc/dvc.yaml"), json!({ "stages": dvc }).to_string())?;
    bench.run("dvc", &["dvc", "init", "--no-scm"])?;
    for setting in ["core.analytics", "core.check_update"] {
        bench.run("dvc", &["dvc", "config", setting, "false"])?;
    }

    let outputs = stages.iter().map(|(name, _)| format!("{name}.out")).collect_vec();
    let rules = stages.iter().enumerate().map(|(number, (name, reads))| {
        format!("rule stage{number}:\n    input: {reads:?}\n    output: '{name}.out'\n    shell: 'echo {name} > {name}.out'\n")
    });
    fs::write(
        bench.path("snakemake/Snakefile"),
        format!("rule all:\n    input: {outputs:?}\n{}", rules.format("")),
    )?;
    bench.compare(
        "nothing to do",
        "s",
        &[
            ("popproj", &|bench| bench.popproj(project, "run")),
            DVC,
            ("Snakemake", &|bench| bench.run("snakemake", &["snakemake", "--cores", "2"])),
        ],
    )
}
