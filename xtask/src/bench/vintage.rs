//! The 2023 vintage: whole, changed, the engine alone, and at ten times the size.

use std::fs;

use itertools::Itertools;

use super::timing::{Bench, Sample};
use crate::{Result, root};

pub(super) const PROJECT: &str = "2023";
pub(super) const IDLE: &str = "nothing to do";

/// Ages, sexes, races, origins, and natives with the 11 lengths of stay.
const CELLS: f64 = 116.0 * 2.0 * 31.0 * 2.0 * 12.0;

fn from_nothing(bench: &Bench, project: &str, arguments: &str) -> Result<Sample> {
    let artifacts = bench.path(project).join("artifacts");
    if artifacts.exists() {
        fs::remove_dir_all(artifacts)?;
    }
    bench.popproj(project, arguments)
}

pub(super) fn whole(bench: &mut Bench) -> Result<()> {
    bench.popproj(PROJECT, "init .")?;
    bench.time("the whole vintage", "popproj", "s", |bench| from_nothing(bench, PROJECT, "run"))?;
    // A value never used before, so that nothing can be restored.
    let mut scale = 1.5;
    bench.time("one series changed", "popproj", "s", |bench| {
        scale += 0.01;
        bench.popproj(PROJECT, &format!("run --set series.high.immigration.scale={scale}"))
    })?;
    bench.time(IDLE, "popproj", "s", |bench| bench.popproj(PROJECT, "run"))
}

pub(super) fn engine(bench: &mut Bench) -> Result<()> {
    const WORK: &str = "the engine, per cell-year";
    let script = root().join("bench/numpy_engine.py").display().to_string();
    bench.time(WORK, "NumPy", "ns", |bench| {
        let sample = bench
            .run(PROJECT, &["python3", &script, "artifacts/2023/projection-main", "--time"])?;
        let printed = sample.json()?;
        let figure = |name: &str| printed[name].as_f64().unwrap_or(f64::NAN);
        Ok(sample.with_value(1e9 * figure("seconds") / figure("cell_years")))
    })?;
    // The difference between two horizons leaves out the reading of the inputs.
    bench.time(WORK, "popproj", "ns", |bench| {
        let until = |year| -> Result<(Sample, f64)> {
            let sets =
                format!("--set projection.detail=indicators --set projection.last_year={year}");
            let sample =
                bench.popproj(PROJECT, &format!("rerun projection-main --jobs 1 --json {sets}"))?;
            let printed = sample.json()?;
            let engine = printed["stages"]
                .as_array()
                .into_iter()
                .flatten()
                .find(|stage| stage["name"] == "projection-main");
            Ok((
                sample,
                engine
                    .and_then(|stage| stage["seconds"].as_f64())
                    .ok_or("the engine did not run")?,
            ))
        };
        let ((_, short), (sample, long)) = (until(2023)?, until(2100)?);
        Ok(sample.with_value(1e9 * (long - short) / (77.0 * CELLS)))
    })
}

pub(super) fn scaling(bench: &mut Bench) -> Result<()> {
    const ONLY_MAIN: &str = "version: 1\nname: scaled\nextends: pipeline.yaml\nseries: { high: removed, low: removed, zero: removed }\n";
    let (project, folder) = ("scaled", bench.path("scaled"));
    bench.popproj(project, "init .")?;
    for count in [10, 100] {
        let scales = (0..count).map(|step| f64::from(step) / 50.0 + 0.001).collect_vec();
        let sweep = format!(
            "sweeps:\n  s:\n    vary: {{ immigration.scale: {scales:?} }}\n    with: {{ projection: {{ detail: indicators }} }}\n"
        );
        fs::write(folder.join("scaled.yaml"), [ONLY_MAIN, &sweep].concat())?;
        bench.time(&format!("a sweep of {count} series"), "popproj", "s", |bench| {
            from_nothing(bench, project, "run --pipeline scaled.yaml")
        })?;
    }

    fs::write(folder.join("scaled.yaml"), ONLY_MAIN)?;
    bench.time("one series, 6 fertility groups", "popproj", "s", |bench| {
        from_nothing(bench, project, "run --pipeline scaled.yaml")
    })?;
    // Every group becomes ten with the same rates, and a tenth of its members each.
    for (file, part) in [("fertility_rates", 1.0), ("fertility_groups", 0.1)] {
        let path = folder.join(format!("inputs/2023/{file}.csv"));
        let text = fs::read_to_string(&path)?;
        let (header, rows) = text.split_once('\n').unwrap_or_default();
        let group = header.split(',').position(|name| name == "group").unwrap_or_default();
        let mut lines = vec![header.to_owned()];
        for (row, copy) in rows.lines().cartesian_product(0..10) {
            let (keys, value) = row.rsplit_once(',').unwrap_or_default();
            let mut keys = keys.split(',').map(str::to_owned).collect_vec();
            keys[group] += &"x".repeat(copy);
            lines.push(format!("{},{}", keys.join(","), part * value.parse::<f64>()?));
        }
        fs::write(path, lines.join("\n") + "\n")?;
    }
    bench.time("one series, 60 fertility groups", "popproj", "s", |bench| {
        from_nothing(bench, project, "run --pipeline scaled.yaml")
    })
}
