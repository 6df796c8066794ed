//! The results as files: the Bureau's own where they fit, and plain tables where they do not.

mod stale;
mod workbook;

use std::path::{Path, PathBuf};

use itertools::Itertools;
use runner::{both, on_all_cores};
use sources::BureauFile;
use tables::raw::TableReader;

use crate::assumed::words::Statement;
use crate::bounds::stacked;
use crate::check::validate::all_checks;
use crate::files::{Content, content, write_together};
use crate::look::query::answer;
use crate::publish::bureau::{assumption_files, data_files};
use crate::publish::names::{BOUNDS, TABLES, file_stem};
use crate::run::ENGINE;
use crate::{AgeGroups, Check, Error, Format, Query, Result, Run, compare};

/// A file's name and content.
pub(crate) type File<'a> = (String, Content<'a>);

/// What an export wrote, and what its user should know.
pub struct Exported {
    /// The files that were written.
    pub files: Vec<PathBuf>,
    /// The checks that failed, in words.
    pub failures: Vec<String>,
    /// Files in the folder that an earlier export wrote and this one did not.
    pub stale: Vec<PathBuf>,
}

/// Writes every file into `folder`, and returns their paths. It refuses stale artifacts.
pub fn export(run: &Run<'_>, folder: &Path) -> Result<Vec<PathBuf>> {
    export_with(run, folder, None).map(|exported| exported.files)
}

/// The same, with the plain tables in these `age_groups`.
pub fn export_with(
    run: &Run<'_>,
    folder: &Path,
    age_groups: Option<&AgeGroups>,
) -> Result<Exported> {
    let failures = Check::failures(&all_checks(run)?);
    let files = files(run, age_groups, &failures)?.into_iter();
    let files = files.map(|(name, content)| (folder.join(name), content)).collect();
    let files = write_together(run, files)?;
    Ok(Exported { stale: stale::others(folder, &files)?, files, failures })
}

/// Every file of a run whose checks had these `failures`, in the order of their names.
pub(crate) fn files<'r>(
    run: &'r Run<'_>,
    age_groups: Option<&'r AgeGroups>,
    failures: &[String],
) -> Result<Vec<File<'r>>> {
    let statement = Statement::of(run)?.with_failures(failures);
    let is_plain = !run.is_like_the_bureaus();
    let (all, workbook) = both(
        || if is_plain { Ok(vec![]) } else { bureaus_files(run) },
        || workbook::summary(run, &statement),
    );
    let mut all: Vec<File<'_>> = all?;
    if is_plain || age_groups.is_some() {
        all.extend(plain_files(run, age_groups)?);
    }
    for table in BOUNDS {
        let name = format!("{}.csv", file_stem(run, table, None));
        all.extend(stacked(run, table)?.map(|rows| (name, content(rows.render(Format::Csv)))));
    }
    all.push((
        format!("{}.csv", file_stem(run, "series", None)),
        content(compare(run, None)?.render(Format::Csv)),
    ));
    all.push((format!("{}.xlsx", file_stem(run, "summary", None)), content(workbook?)));
    all.push((format!("{}.txt", file_stem(run, "assumptions", None)), content(statement.text())));

    all.sort_by_key(|(name, _)| name.to_lowercase());
    match all.iter().map(|(name, _)| name).duplicates_by(|name| name.to_lowercase()).next() {
        Some(name) => Err(Error::Invalid(format!(
            "two series would both write {name}. Tell them apart under review.export.series"
        ))),
        None => Ok(all),
    }
}

fn bureaus_files<'s>(run: &Run<'s>) -> Result<Vec<File<'static>>> {
    let csv = |file: BureauFile, series| {
        let text = file.to_csv(run.settings.export.headers.get(&file.kind()).map(Vec::as_slice));
        (format!("{}.csv", file_stem(run, &file.kind().code(), series)), content(text))
    };
    let of_series = |&series: &&'s str| {
        data_files(run, series)
            .map(|all| all.into_iter().map(|file| csv(file, Some(series))).collect_vec())
    };
    let mut files = on_all_cores(&run.detailed_series()?, of_series)?.into_iter().concat();
    if let Some((assumptions, total_fertility)) = assumption_files(run)? {
        files.extend(assumptions.into_iter().map(|file| csv(file, None)));
        files.push((format!("{}.csv", file_stem(run, "a5", None)), content(total_fertility)));
    }
    Ok(files)
}

/// The engine's main tables, as they are or in `age_groups`.
fn plain_files<'r>(run: &'r Run<'_>, age_groups: Option<&'r AgeGroups>) -> Result<Vec<File<'r>>> {
    let mut files = vec![];
    for series in run.series() {
        let engine = run.manifest(ENGINE, series)?;
        for name in TABLES.into_iter().filter(|&name| engine.tables.contains_key(name)) {
            let content: Content<'r> = Box::new(move |file, path| {
                let mut write =
                    |text: String| file.write_all(text.as_bytes()).map_err(Error::at(path));
                let first_year = run.settings.export.first_year;
                write_csv(&run.open(engine, name)?, first_year, age_groups, &mut write)
            });
            files.push((format!("{}.csv", file_stem(run, name, Some(series))), content));
        }
    }
    Ok(files)
}

/// Writes a table a year at a time, from the `first_year`.
fn write_csv(
    table: &TableReader,
    first_year: Option<i32>,
    age_groups: Option<&AgeGroups>,
    write: &mut dyn FnMut(String) -> Result<()>,
) -> Result<()> {
    let age_groups = age_groups.filter(|_| table.header().has("age")).cloned();
    let query = Query { age_groups, ..Query::default() };
    write(table.header().csv_header())?;
    for year in table.runs("year", &|_| true) {
        let year = year?;
        if first_year.is_none_or(|first| year.integers("year")[0] >= first) {
            answer(&year.into(), &query, &mut |rows| write(rows.csv_rows()))?;
        }
    }
    Ok(())
}
