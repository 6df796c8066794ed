//! DVC and Snakemake with nothing to do, on a graph of the 2023 vintage's shape.

use std::fs;

use itertools::Itertools;
use serde_json::{Map, Value, json};

use super::timing::Bench;
use super::vintage::PROJECT;
use crate::Result;

/// Each stage, and the stages and input files that it reads.
fn stages(bench: &Bench) -> Result<Vec<(String, Vec<String>)>> {
    let mut stages = vec![];
    for folder in fs::read_dir(bench.path(PROJECT).join("artifacts/2023"))? {
        let folder = folder?;
        let manifest: Value =
            serde_json::from_slice(&fs::read(folder.path().join("manifest.json"))?)?;
        let mut reads = vec![];
        for input in manifest["inputs"].as_object().into_iter().flat_map(Map::values) {
            let from = input["from"][0].as_str().unwrap_or_default();
            reads.push(match from.split_once('/') {
                Some((stage, _)) if input["from_stages"] == true => format!("{stage}.out"),
                _ => from.into(),
            });
        }
        stages
            .push((folder.file_name().display().to_string(), reads.into_iter().unique().collect()));
    }
    Ok(stages)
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
