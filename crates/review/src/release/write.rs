//! Writes a release. It has no dates, so the same run gives the same bytes.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::path::Path;

use itertools::Itertools;
use runner::Digest;
use serde_json::json;

use super::bag;
use super::index::{EXPORT, FORMAT_VERSION, INDEX, Index, Program, Source, TABLES, places};
use crate::assumed::words::Statement;
use crate::check::validate::all_checks;
use crate::files::{content, refuse_to_overwrite, write_together};
use crate::{Check, Error, Format, Result, Run, export, report};

/// What to do with a run that failed a check.
#[derive(Clone, Copy, PartialEq)]
pub enum FailedChecks {
    /// Write nothing.
    Refuse,
    /// Release it, and say so in the archive.
    Allow,
}

/// What a release holds.
pub struct Released {
    /// The checks that failed, in words.
    pub failures: Vec<String>,
    /// The number of inputs that are listed by hash, and were not copied.
    pub uncopied: usize,
    /// The checksum of its tag manifest, which depends on every other file.
    pub checksum: String,
}

/// Archives a `run` in `folder`, which must be new or empty.
pub fn release(run: &Run<'_>, folder: &Path, failed_checks: FailedChecks) -> Result<Released> {
    if folder.exists() && !folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        return Err(Error::Invalid(format!(
            "{} exists already, and a release overwrites nothing. Give a new or empty folder",
            folder.display()
        )));
    }
    refuse_to_overwrite(run, folder)?;
    let checks = all_checks(run)?;
    let failures = Check::failures(&checks);
    if !failures.is_empty() && failed_checks == FailedChecks::Refuse {
        return Err(Error::Failed(format!(
            "nothing was released, because {} of the run's checks failed. Correct the run, or add --allow-failed-checks\n  {}",
            failures.len(),
            failures.join("\n  ")
        )));
    }

    // It appears whole or not at all.
    let parent = folder.parent().unwrap_or(folder).join(".");
    fs::create_dir_all(&parent).map_err(Error::at(&parent))?;
    let scratch = tempfile::Builder::new()
        .prefix(".release")
        .tempdir_in(&parent)
        .map_err(Error::at(&parent))?;
    let (draft, data) = (scratch.path().join("bag"), scratch.path().join("bag/data"));
    write_results(run, &checks, &data)?;
    copy_tables(run, &data.join(TABLES))?;
    let index = Index {
        format_version: FORMAT_VERSION,
        program: Program::this(),
        pipeline: run.survey.plan().document().map(Into::into),
        failed_checks: failures,
        files: copy_sources(run, &data)?,
        run: run.survey.record(),
    };
    let title = Statement::of(run)?.title;
    let texts = [(INDEX, format!("{:#}\n", json!(index))), ("README.txt", read_me(&title, &index))];
    write_together(run, texts.map(|(name, text)| (data.join(name), content(text))).into())?;

    let mut info = vec![
        ("External-Description", title),
        ("Bag-Software-Agent", format!("popproj {}", index.program.version)),
    ];
    let failed = index.failed_checks.len();
    info.extend(
        (failed > 0)
            .then(|| ("Failed-Checks", format!("{failed}; released with --allow-failed-checks"))),
    );
    let checksum = bag::seal(&draft, &info)?;
    if folder.exists() {
        fs::remove_dir(folder).map_err(Error::at(folder))?;
    }
    fs::rename(&draft, folder).map_err(Error::at(folder))?;
    let uncopied = index.files.iter().filter(|file| file.copy.is_none()).count();
    Ok(Released { failures: index.failed_checks, uncopied, checksum })
}

/// Writes into `data` what is made from a run with these `checks`: the export, the report and the checks.
pub(super) fn write_results(run: &Run<'_>, checks: &[Check], data: &Path) -> Result<()> {
    let exported = export::files(run, None, &Check::failures(checks))?.into_iter();
    let mut files =
        exported.map(|(name, content)| (data.join(EXPORT).join(name), content)).collect_vec();
    files.push((data.join("checks.csv"), content(Check::listing(checks).render(Format::Csv))));
    write_together(run, files)?;
    report(run, &data.join("report.html"))
}

fn copy_tables(run: &Run<'_>, artifacts: &Path) -> Result<()> {
    for stage in run.survey.graph().stages() {
        let folder = artifacts.join(run.survey.plan().name()).join(stage.name());
        for table in stage.tables.keys() {
            copy(run.survey.open(stage, table)?, &folder.join(format!("{table}.parquet")))?;
        }
    }
    Ok(())
}

/// Copies those of the run's pipeline files and inputs that may be copied, and lists them all.
fn copy_sources(run: &Run<'_>, data: &Path) -> Result<Vec<Source>> {
    let (record, files) = (run.survey.record(), run.survey.plan().source_files());
    let hashes: HashMap<_, _> = record.files().collect();
    let mut sources = vec![];
    for (file, place) in files.iter().zip(places(&files)) {
        let (path, known) = (file.recorded.clone(), hashes.get(file.recorded.as_str()).copied());
        if let Some(blake3) = known.filter(|_| !file.may_be_copied) {
            sources.push(Source { path, blake3, copy: None });
            continue;
        }
        copy(File::open(&file.path).map_err(Error::at(&file.path))?, &data.join(&place))?;
        let blake3 = Digest::of_file(&data.join(&place)).map_err(Error::at(&file.path))?;
        if known.is_some_and(|known| known != blake3) {
            return Err(Error::Failed(format!("{path} changed while it was copied. Run again")));
        }
        sources.push(Source { path, blake3, copy: Some(place) });
    }
    Ok(sources)
}

fn copy(mut from: File, to: &Path) -> Result<()> {
    fs::create_dir_all(to.parent().unwrap_or(to))
        .and_then(|()| io::copy(&mut from, &mut File::create(to)?))
        .map(drop)
        .map_err(Error::at(to))
}

fn read_me(title: &str, index: &Index) -> String {
    let pipeline = index.files.iter().find(|file| Some(&file.path) == index.pipeline.as_ref());
    let pipeline = pipeline.and_then(|file| file.copy.as_deref()).unwrap_or_default();
    let sets =
        index.run.context.changed.sets.iter().map(|set| format!(" --set {}", set.typed)).join("");
    let checks = match &index.failed_checks[..] {
        [] => "No check failed.".into(),
        failed => format!(
            "This run FAILED {} of its checks, and was released with --allow-failed-checks:\n  {}",
            failed.len(),
            failed.join("\n  ")
        ),
    };
    let mut text = format!(
        "{title}\nReleased with popproj {}, from {pipeline}{sets}\n\n{checks}\n\n{}",
        index.program.version,
        include_str!("contents.txt")
    );
    let uncopied = index.files.iter().filter(|file| file.copy.is_none());
    let uncopied = uncopied.map(|file| format!("{}  {}\n", file.blake3, file.path)).join("");
    if !uncopied.is_empty() {
        text +=
            "\nThese source records and large files were not copied. Each has its BLAKE3 hash.\n";
        text += &format!("To rerun the stages that read them, add --records FOLDER.\n\n{uncopied}");
    }
    text
}
