//! The results as files: the Bureau's own where they fit, and plain tables where they do not.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use runner::{both, on_all_cores};
use sources::BureauFile;

use crate::assumed::words::Statement;
use crate::bounds::stacked;
use crate::publish::bureau::{assumption_files, data_files};
use crate::publish::workbook;
use crate::run::ENGINE;
use crate::{AgeGroups, Error, Format, Query, Result, Run, compare, query};

/// A file's name and content.
type File = (String, Vec<u8>);

/// Writes every file into `folder`, and returns their paths. It refuses stale artifacts.
pub fn export(run: &Run<'_>, folder: &Path) -> Result<Vec<PathBuf>> {
    export_with(run, folder, None)
}

/// The same, with the plain tables in these `age_groups`.
pub fn export_with(
    run: &Run<'_>,
    folder: &Path,
    age_groups: Option<&AgeGroups>,
) -> Result<Vec<PathBuf>> {
    run.survey.require_fresh()?;
    let statement = Statement::of(run)?;
    let is_plain = !run.is_like_the_bureaus();
    let (all, workbook) = both(
        || if is_plain { Ok(vec![]) } else { bureaus_files(run) },
        || workbook::summary(run, &statement),
    );
    let mut all = all?;
    if is_plain || age_groups.is_some() {
        all.extend(plain_files(run, age_groups)?);
    }
    for table in ["bounds", "bounds_by_group", "chances"] {
        let name = format!("{}.csv", file_stem(run, table, None));
        all.extend(stacked(run, table)?.map(|own| (name, own.render(Format::Csv).into_bytes())));
    }
    all.push((
        format!("{}.csv", file_stem(run, "series", None)),
        compare(run, None)?.render(Format::Csv).into_bytes(),
    ));
    all.push((format!("{}.xlsx", file_stem(run, "summary", None)), workbook?));
    all.push((
        format!("{}.txt", file_stem(run, "assumptions", None)),
        statement.text().into_bytes(),
    ));

    let mut files = BTreeMap::new();
    for (name, content) in all {
        if files.insert(name.to_lowercase(), (folder.join(&name), content)).is_some() {
            return Err(Error::Invalid(format!(
                "two series would both write {name}. Tell them apart under review.export.series"
            )));
        }
    }
    fs::create_dir_all(folder).map_err(Error::at(folder))?;
    write_together(files.into_values().collect())
}

fn bureaus_files<'s>(run: &Run<'s>) -> Result<Vec<File>> {
    let csv = |file: BureauFile, series| {
        let text = file.to_csv(run.settings.export.headers.get(&file.kind()).map(Vec::as_slice));
        (format!("{}.csv", file_stem(run, &file.kind().code(), series)), text.into_bytes())
    };
    let of_series = |&series: &&'s str| {
        data_files(run, series)
            .map(|all| all.into_iter().map(|file| csv(file, Some(series))).collect_vec())
    };
    let mut files = on_all_cores(&run.detailed_series()?, of_series)?.concat();
    if let Some((assumptions, total_fertility)) = assumption_files(run)? {
        files.extend(assumptions.into_iter().map(|file| csv(file, None)));
        files.push((format!("{}.csv", file_stem(run, "a5", None)), total_fertility.into_bytes()));
    }
    Ok(files)
}

/// The engine's main tables, as they are or in `age_groups`.
fn plain_files(run: &Run<'_>, age_groups: Option<&AgeGroups>) -> Result<Vec<File>> {
    let mut files = vec![];
    for series in run.series() {
        let engine = run.manifest(ENGINE, series)?;
        let names = [
            "population",
            "components",
            "deaths_by_age_at_death",
            "births_by_mother",
            "totals",
            "indicators",
        ];
        for name in names.into_iter().filter(|&name| engine.tables.contains_key(name)) {
            let mut table = run.table(engine, name)?;
            if let Some(first) = run.settings.export.first_year {
                table = table.filter(|row| row.integer("year") >= first);
            }
            let text = match age_groups.filter(|_| table.has("age")) {
                None => table.to_csv(),
                groups => query(table, &Query { age_groups: groups.cloned(), ..Query::default() })?
                    .0
                    .render(Format::Csv),
            };
            files.push((format!("{}.csv", file_stem(run, name, Some(series))), text.into_bytes()));
        }
    }
    Ok(files)
}

/// Writes all the files or, if there is no room, leaves the earlier ones as they were.
pub(crate) fn write_together(files: Vec<(PathBuf, Vec<u8>)>) -> Result<Vec<PathBuf>> {
    let partial = |path: &PathBuf| path.with_added_extension("partial");
    let written = files
        .iter()
        .try_for_each(|(path, content)| fs::write(partial(path), content).map_err(Error::at(path)));
    let placed = written.and_then(|()| {
        files
            .iter()
            .try_for_each(|(path, _)| fs::rename(partial(path), path).map_err(Error::at(path)))
    });
    if placed.is_err() {
        files.iter().for_each(|(path, _)| drop(fs::remove_file(partial(path))));
    }
    placed.map(|()| files.into_iter().map(|file| file.0).collect())
}

/// A file's name without its extension, such as `np2023_d1_mid`.
pub(crate) fn file_stem(run: &Run<'_>, code: &str, series: Option<&str>) -> String {
    let export = &run.settings.export;
    let national = if run.has_races() { "np" } else { "" };
    let prefix =
        export.prefix.clone().unwrap_or_else(|| format!("{national}{}", run.survey.plan().name()));
    let suffix = series.map(|series| export.series.get(series).map_or(series, String::as_str));
    [Some(prefix.as_str()), Some(code), suffix]
        .into_iter()
        .flatten()
        .filter(|part| !part.is_empty())
        .join("_")
}
