//! The 2023 vintage: whole, changed, the engine alone, and at ten times the size.

use std::cell::Cell;
use std::fs;
use std::path::Path;
use std::time::Instant;

use calibration::{Result, kinds, root};
use itertools::{Itertools, iproduct};
use stage::Inputs;

use super::peers::{DVC, beside_dvc};
use super::timing::{Bench, Sample};

pub(super) const PROJECT: &str = "2023";

fn from_nothing(bench: &Bench, project: &str, arguments: &str) -> Result<Sample> {
    let artifacts = bench.path(project).join("artifacts");
    if artifacts.exists() {
        fs::remove_dir_all(artifacts)?;
    }
    bench.popproj(project, arguments)
}

fn tables_in(store: &Path) -> Result<Vec<Vec<u8>>> {
    Ok(kinds::files_in(store, "")?.iter().map(fs::read).try_collect()?)
}

/// All that a run must do with these `tables` once it has them: hash each, and write it twice.
fn floor(bench: &Bench, tables: &[Vec<u8>]) -> Result<Sample> {
    let folder = tempfile::tempdir_in(bench.path(""))?;
    let start = Instant::now();
    runner::on_all_cores(tables, |bytes| {
        let path = folder.path().join(blake3::hash(bytes).to_string());
        fs::write(path.with_extension("copy"), bytes).and_then(|()| fs::write(path, bytes))
    })?;
    Ok(Sample::of(start.elapsed().as_secs_f64()))
}

pub(super) fn whole(bench: &mut Bench) -> Result<()> {
    let tables = tables_in(&bench.path(PROJECT).join("artifacts/.store/tables"))?;
    bench.compare(
        "the whole vintage",
        "s",
        &[
            ("popproj", &|bench| from_nothing(bench, PROJECT, "run")),
            ("the floor", &|bench| floor(bench, &tables)),
            DVC,
        ],
    )?;
    // A value never used before, so that nothing can be restored.
    let scale = Cell::new(1.5);
    beside_dvc(bench, "one series changed", |bench| {
        scale.update(|scale| scale + 0.01);
        bench.popproj(PROJECT, &format!("run --set series.high.immigration.scale={}", scale.get()))
    })?;
    bench.popproj(PROJECT, "run").map(drop)
}

pub(super) fn intervals(bench: &mut Bench) -> Result<()> {
    beside_dvc(bench, "1,000 draws to 2100", |bench| bench.popproj("2025", "rerun intervals"))
}

/// Each other template from nothing, and the commands that review a run.
pub(super) fn templates(bench: &mut Bench) -> Result<()> {
    for command in ["validate", "export --out out", "report"] {
        beside_dvc(bench, &format!("{command}, for 2023"), |bench| {
            bench.popproj(PROJECT, command)
        })?;
    }
    for template in ["2025", "2014", "2012", "2000", "what-if", "records", "simple"] {
        bench.popproj(template, &format!("init . --template {template}"))?;
        bench.time(&format!("{template} from nothing"), |bench| {
            from_nothing(bench, template, "run")
        })?;
    }
    ["what-if", "2000"].into_iter().try_for_each(|template| {
        beside_dvc(bench, &format!("report, for {template}"), |bench| {
            bench.popproj(template, "report")
        })
    })
}

const AREAS: &str = "areas";

/// A project of so many made-up areas, each of its own size and migration, by single age and sex.
fn write_areas(bench: &Bench, count: usize) -> Result<()> {
    bench.popproj(AREAS, "init . --template simple")?;
    let cells = iproduct!(0..count, ["male", "female"], 0..=100);
    let people = cells.map(|(area, sex, age)| {
        format!("a{area},{sex},{age},{}\n", (40 + area * 37 % 900) * (101 - age).min(41) / 41)
    });
    let migrants = (0..count as i32).map(|area| format!("a{area},{}\n", area * 13 % 80 - 20));
    let inputs = bench.path(AREAS).join("inputs");
    fs::write(
        inputs.join("population.csv"),
        format!("area,sex,age,population\n{}", people.format("")),
    )?;
    Ok(fs::write(
        inputs.join("migration.csv"),
        format!("area,net_migrants\n{}", migrants.format("")),
    )?)
}

pub(super) fn areas(bench: &mut Bench) -> Result<()> {
    write_areas(bench, 4000)?;
    beside_dvc(bench, "4,000 areas for 50 years", |bench| {
        from_nothing(bench, AREAS, "run --set by=[area]")
    })?;
    Ok(fs::remove_dir_all(bench.path(AREAS))?)
}

/// The commands that review a run with as many areas as the United States has counties.
pub(super) fn review_of_areas(bench: &mut Bench) -> Result<()> {
    write_areas(bench, 3144)?;
    bench.popproj(AREAS, "run --set by=[area]")?;
    for (work, command) in [
        (
            "inspect of one area and year",
            "inspect projection/population --where area=a1234 --where year=2050",
        ),
        ("validate", "validate"),
        ("report", "report"),
        ("export", "export --out out"),
    ] {
        beside_dvc(bench, &format!("{work}, for 3,144 areas"), |bench| {
            bench.popproj(AREAS, &format!("{command} --set by=[area]"))
        })?;
    }
    Ok(fs::remove_dir_all(bench.path(AREAS))?)
}

pub(super) fn engine(bench: &mut Bench) -> Result<()> {
    let script = root().join("bench/numpy_engine.py").display().to_string();
    let numpy = |bench: &Bench, seconds: &str| {
        let sample = bench
            .run(PROJECT, &["python3", &script, "artifacts/2023/projection-main", "--time"])?;
        let nanoseconds = 1e9 * sample.figure(seconds)? / sample.figure("cell_years")?;
        Ok(sample.with_value(nanoseconds))
    };

    let project = bench.open(PROJECT)?;
    let run = kinds::build(&project, &[])?;
    let (manifest, mut inputs) = (run.manifest("projection", "main")?, Inputs::default());
    for (name, input) in run.survey().inputs(manifest)? {
        inputs = inputs.with(name, kinds::kind("projection")?.read(name, &input)?);
    }
    // Each figure is a median of three, as NumPy's is.
    let ours = |gathers_tables| {
        let once =
            |_| projection::time_years(manifest.recipe.params.clone(), &inputs, gathers_tables);
        let times: Vec<_> = (0..3).map(once).try_collect()?;
        let (time, cell_years) = times.into_iter().sorted().nth(1).unwrap_or_default();
        Ok(Sample::of(1e9 * time.as_secs_f64() / cell_years as f64))
    };
    bench.compare(
        "the engine, per cell-year",
        "ns",
        &[
            ("popproj", &|_| ours(false)),
            ("popproj, gathering its tables", &|_| ours(true)),
            ("NumPy", &|bench| numpy(bench, "seconds")),
            ("NumPy, population only", &|bench| numpy(bench, "population_only_seconds")),
        ],
    )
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
        beside_dvc(bench, &format!("a sweep of {count} series"), |bench| {
            from_nothing(bench, project, "run --pipeline scaled.yaml")
        })?;
    }

    fs::write(folder.join("scaled.yaml"), ONLY_MAIN)?;
    bench.time("one series, 6 fertility groups", |bench| {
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
    bench.time("one series, 60 fertility groups", |bench| {
        from_nothing(bench, project, "run --pipeline scaled.yaml")
    })
}
