//! DVC and Snakemake with nothing to do, on a graph of the 2023 vintage's shape.

use std::fs;

use calibration::Result;
use itertools::Itertools;
use runner::InputRecord;
use serde_json::{Map, json};

use super::timing::Bench;
use super::vintage::{PROJECT, project};

/// Each stage, and the stages and input files that it reads.
fn stages(bench: &Bench) -> Result<Vec<(String, Vec<String>)>> {
    let read = |input: &InputRecord| match input.from[0].split_once('/') {
        Some((stage, _)) if input.from_stages => format!("{stage}.out"),
        _ => input.from[0].clone(),
    };
    let project = project(bench)?;
    let run = project.review()?;
    let manifests = run.survey().standings().iter().flat_map(|standing| &standing.manifest);
    Ok(manifests
        .map(|own| (own.name(), own.recipe.inputs.values().map(read).unique().collect()))
        .collect())
}

pub(super) fn idle(bench: &mut Bench) -> Result<()> {
    let stages = stages(bench)?;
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
            ("popproj", &|bench| bench.popproj(PROJECT, "run")),
            ("DVC", &|bench| bench.run("dvc", &["dvc", "repro"])),
            ("Snakemake", &|bench| bench.run("snakemake", &["snakemake", "--cores", "2"])),
        ],
    )
}
