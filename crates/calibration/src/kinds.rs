//! The product's own readers and estimators, called without a pipeline.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use popproj::{KINDS, Project};
use review::Run;
use runner::RunOptions;
use serde_json::Value;
use stage::{Inputs, Outputs, StageKind};
use tables::{Schema, Table};

use crate::Result;

/// The kind of this name.
pub fn kind(name: &str) -> Result<&'static dyn StageKind> {
    Ok(*KINDS.iter().find(|kind| kind.name() == name).ok_or(format!("there is no kind {name}"))?)
}

/// The columns of one input, named as `kind/input`.
pub fn schema(input: &str) -> Result<&'static Schema> {
    let (name, input) = input.split_once('/').unwrap_or_default();
    Ok(kind(name)?
        .inputs()
        .iter()
        .find(|declared| declared.name == input)
        .and_then(|declared| declared.schema)
        .ok_or(format!("{name} reads no table {input}"))?)
}

pub(crate) fn missing(path: &Path) -> impl Fn(std::io::Error) -> String {
    move |error| {
        format!(
            "{}: {error}. inputs/README.md and docs/regenerating.md list the files needed",
            path.display()
        )
    }
}

/// A file's name and content.
pub fn bytes(path: &Path) -> Result<(String, Vec<u8>)> {
    let content = fs::read(path).map_err(missing(path))?;
    Ok((path.display().to_string(), content))
}

/// A file through the general reader, as the input `kind/input`.
pub fn read(path: &Path, input: &str, mapping: Value) -> Result<Table> {
    read_as(path, schema(input)?, mapping)
}

/// The same against any `schema`.
pub fn read_as(path: &Path, schema: &Schema, mapping: Value) -> Result<Table> {
    read_bytes(bytes(path)?, schema, mapping)
}

/// The same for a file's name and content.
pub(crate) fn read_bytes(
    file: (String, Vec<u8>),
    schema: &Schema,
    mapping: Value,
) -> Result<Table> {
    Ok(tables::read(
        vec![file],
        schema,
        &stage::params::parse(mapping).map_err(|fault| fault.to_string())?,
    )?)
}

/// Runs a kind on tables, each of which passes through the reader as it would in a pipeline.
pub fn apply(name: &str, params: Value, tables: &[(&'static str, &Table)]) -> Result<Outputs> {
    let mut inputs = Inputs::default();
    for &(input, table) in tables {
        let file = (input.to_owned(), table.to_parquet().map_err(|error| error.to_string())?);
        let followed = kind(name)?.follows().unwrap_or(name);
        let columns = schema(&format!("{name}/{input}"))
            .or_else(|_| schema(&format!("{followed}/{input}")))?;
        inputs = inputs.with(input, tables::read(vec![file], columns, &Default::default())?);
    }
    Ok(kind(name)?.apply(params, inputs)?)
}

/// Runs a reader on files.
pub fn read_records(name: &str, params: Value, files: &[PathBuf]) -> Result<Outputs> {
    let (kind, mut inputs) = (kind(name)?, Inputs::default());
    for path in files {
        let file = File::open(path).map_err(missing(path))?;
        inputs = inputs.with_records(kind.inputs()[0].name, path.display(), file);
    }
    Ok(kind.apply(params, inputs)?)
}

/// The files in `folder` whose names start with `start`.
pub fn files_in(folder: &Path, start: &str) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).map_err(missing(folder))?;
    let mut paths: Vec<_> = entries
        .flatten()
        .filter(|entry| entry.file_name().to_string_lossy().starts_with(start))
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    Ok(paths)
}

/// Builds these `stages` of a project, or all, and returns its run.
pub fn build<'a>(project: &'a Project, stages: &[String]) -> Result<Run<'a>> {
    let mut options = RunOptions::default();
    options.stages = stages.to_vec();
    let (reports, survey) = project.plan().run(&options, &())?;
    match reports.iter().find(|report| report.failure.is_some()) {
        Some(failed) => Err(format!("{}: {}", failed.name, failed.reason).into()),
        None => Ok(project.reviewing(survey)),
    }
}
