//! The readers of records.

use std::fs::{self, File};
use std::io::{BufWriter, Write, read_to_string};
use std::path::{Path, PathBuf};
use std::time::Instant;

use calibration::kinds::{files_in, read_records};
use calibration::{Result, root};
use itertools::Itertools;
use serde_json::{Value, json};

use super::timing::{Bench, Sample};

const PROJECT: &str = "readers";

/// Writes a pipeline of one reader.
fn set_up(bench: &Bench, kind: &str, files: &[PathBuf], params: &Value) -> Result<()> {
    let stage = json!({ "kind": kind, "inputs": { "records": files }, "params": params });
    let pipeline = json!({ "version": 1, "name": "reader", "stages": { "reader": stage } });
    Ok(fs::write(bench.path(PROJECT).join("reader.yaml"), pipeline.to_string())?)
}

fn rerun(bench: &Bench) -> Result<Sample> {
    bench.popproj(PROJECT, "rerun reader --pipeline reader.yaml")
}

pub(super) fn vital(bench: &mut Bench) -> Result<()> {
    bench.popproj(PROJECT, "init . --template records")?;
    let made_up = files_in(&bench.path(PROJECT).join("made-up/births"), "")?;
    let records = read_to_string(zip::ZipArchive::new(File::open(&made_up[0])?)?.by_index(0)?)?;
    let path = bench.path("births.txt");
    for count in [400_000, 4_000_000] {
        let mut file = BufWriter::new(File::create(&path)?);
        records.lines().cycle().take(count).try_for_each(|record| writeln!(file, "{record}"))?;
        file.into_inner()?.sync_all()?;
        let (files, params) = ([path.clone()], json!({ "nativity": true }));
        set_up(bench, "nchs-births", &files, &params)?;
        let reader_alone = |_: &Bench| {
            let start = Instant::now();
            read_records("nchs-births", params.clone(), &files)?;
            Ok(Sample::of(start.elapsed().as_secs_f64()))
        };
        bench.compare(
            &format!("{} million birth records", count as f64 / 1e6),
            "s",
            &[
                ("popproj", &rerun),
                ("popproj, reader alone", &reader_alone),
                ("popproj, hashing alone", &|bench| {
                    bench.popproj(PROJECT, "run --pipeline reader.yaml")
                }),
                ("reading the bytes", &|bench| {
                    bench.run(".", &["dd", "if=births.txt", "of=/dev/null", "bs=1M"])
                }),
            ],
        )?;
    }
    Ok(fs::remove_file(path)?)
}

pub(super) fn surveys(bench: &mut Bench, data: &Path) -> Result<()> {
    let script = root().join("bench/tabulate.py");
    for (work, files) in [
        ("ACS 2024, one .gz", vec![data.join("acs/psam_pus_2024_subset.csv.gz")]),
        ("ACS 2018, the Bureau's zips", files_in(&data.join("acs/pums-2018"), "csv_p")?),
    ] {
        set_up(bench, "acs-persons", &files, &json!({ "tables": ["population"], "races": "six" }))?;
        let peer = |bench: &Bench, name: &str| {
            let command = ["python3".as_ref(), script.as_path(), name.as_ref()]
                .into_iter()
                .chain(files.iter().map(PathBuf::as_path))
                .collect_vec();
            let sample = bench.run(PROJECT, &command)?;
            let seconds = sample.figure("seconds")?;
            Ok(sample.with_value(seconds))
        };
        bench.compare(
            work,
            "s",
            &[
                ("popproj", &rerun),
                ("DuckDB", &|bench| peer(bench, "DuckDB")),
                ("pandas", &|bench| peer(bench, "pandas")),
            ],
        )?;
    }
    Ok(())
}
