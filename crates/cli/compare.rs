//! The commands that compare two runs or series.

use std::path::{Path, PathBuf};

use review::archive::{self, Release};
use review::{
    Attribution, Compared, Comparison, Diff, Error, Format, Result, Run, Side, TableDiff, Tolerance,
};
use runner::{Pipeline, RunOptions};
use serde_json::json;

use crate::args::{AttributeArgs, DiffArgs, DiffFormat, ProjectArgs};
use crate::progress::Lines;
use crate::project::kinds;
use crate::{Project, Status, print, say};

/// One side of a comparison, as typed.
struct Operand<'a> {
    typed: &'a str,
    project: Project,
    series: Option<&'a str>,
    /// Whether it is a run from the past.
    is_earlier: bool,
    /// The folder of its exported files, if it is a release.
    exported: Option<PathBuf>,
}

/// The part before any `:SERIES`, that series, and the pipeline file if the first part names one.
fn split(typed: &str) -> (&str, Option<&str>, Option<&Path>) {
    let is_file =
        |name: &str| [".yaml", ".yml"].iter().any(|ending| name.to_lowercase().ends_with(ending));
    let (head, series) = typed
        .rsplit_once(':')
        .filter(|_| !is_file(typed) && !Release::is_in(typed.as_ref()))
        .map_or((typed, None), |(head, series)| (head, Some(series)));
    (head, series, is_file(head).then(|| Path::new(head)))
}

impl<'a> Operand<'a> {
    fn of_release(typed: &'a str, folder: &Path, series: Option<&'a str>) -> Result<Self> {
        if !archive::verify(folder)?.damage.is_empty() {
            let folder = folder.display();
            return Err(Error::Invalid(format!(
                "{folder} is not as it was released. `popproj verify {folder}` lists the files"
            )));
        }
        let release = Release::open(folder)?;
        let project = Project::recorded(release.plan(&kinds())?)?;
        Ok(Self { typed, project, series, is_earlier: true, exported: Some(release.exported()) })
    }

    fn open(typed: &'a str, other: &str, args: &ProjectArgs) -> Result<Self> {
        let ((head, series, file), others) =
            (split(typed), split(other).2.unwrap_or(&args.pipeline));
        let is_a_run = ["previous", "current"].contains(&head);
        if Release::is_in(head.as_ref()) {
            let has_series =
                |project: Project| project.plan().series().iter().any(|name| name == typed);
            if is_a_run || Project::open(&args.pipeline, &args.set).is_ok_and(has_series) {
                return Err(Error::Invalid(format!(
                    "{head} is both a release's folder and the name of a run or a series. Write ./{head} for the release, or rename it"
                )));
            }
            return Self::of_release(typed, head.as_ref(), series);
        }
        let path = file.unwrap_or(&args.pipeline);
        // A --set that fits only the other pipeline is meant for that one alone.
        let fits = |path, set| Pipeline::load(path, std::slice::from_ref(set)).is_ok();
        let sets: Vec<_> =
            args.set.iter().filter(|set| fits(path, set) || !fits(others, set)).cloned().collect();
        let project = Project::open(path, &sets)?;
        if file.is_some() {
            build_if_new(&project)?;
            return Ok(Self { typed, project, series, is_earlier: false, exported: None });
        }
        let is_run = is_a_run && !project.plan().series().iter().any(|name| name == typed);
        let previous = is_run && head == "previous";
        let project = if previous { project.previous()? } else { project };
        Ok(Self {
            typed,
            project,
            series: if is_run { series } else { Some(typed) },
            is_earlier: previous,
            exported: None,
        })
    }
}

/// Runs a pipeline that has never been run. One that has may hold results that are wanted.
fn build_if_new(project: &Project) -> Result<()> {
    let plan = project.plan();
    if plan.survey(&Lines)?.standings().iter().any(|standing| standing.manifest.is_some()) {
        return Ok(());
    }
    say(format_args!("note: {} has not been run, so it is run first", plan.name()));
    crate::busy::start("Running it, and then comparing");
    let (reports, _) = plan.run(&RunOptions::default(), &())?;
    crate::artifacts::errors(&reports).into_iter().next().map_or(Ok(()), Err)
}

/// The two sides of a comparison.
struct Operands<'a>([Operand<'a>; 2]);

impl<'a> Operands<'a> {
    fn open(a: &'a str, b: &'a str, args: &ProjectArgs) -> Result<Self> {
        Ok(Self([Operand::open(a, b, args)?, Operand::open(b, a, args)?]))
    }

    fn runs(&self) -> Result<[Run<'_>; 2]> {
        let runs = [self.0[0].project.review()?, self.0[1].project.review()?];
        let [a, b] = self.0.each_ref().map(|operand| operand.project.plan());
        let are_two_files = a.document().zip(b.document()).is_some_and(|(a, b)| a != b);
        if are_two_files
            && a.folder() == b.folder()
            && runs.iter().any(|run| run.survey().require_fresh().is_err())
        {
            return Err(Error::Invalid(format!(
                "both pipelines have the name {}, so each overwrites the other's artifacts. Give one another `name`",
                a.name()
            )));
        }
        Ok(runs)
    }

    /// The series of these `runs` that are named; by default the main ones.
    fn series<'r>(&self, runs: &'r [Run<'r>; 2]) -> Result<[Side<'r>; 2]> {
        let side = |side: usize| {
            let (operand, other) = (&self.0[side], &self.0[1 - side]);
            // `diff previous high` is about one series, then and now.
            let series = operand.series.or(other.series.filter(|_| operand.is_earlier));
            Side::new(operand.typed, &runs[side], series, false)
        };
        Ok([side(0)?, side(1)?])
    }
}

pub(crate) fn diff(project: &ProjectArgs, args: &DiffArgs) -> Result<Status> {
    let mut tolerance = Tolerance::default();
    (tolerance.absolute, tolerance.relative) = (args.tolerance, args.relative);
    let (text, differs) =
        match [&args.a, &args.b].map(|name| name.to_lowercase().ends_with(".parquet")) {
            [true, true] => diff_files(args, tolerance)?,
            [false, false] => diff_runs(project, args, tolerance)?,
            _ => {
                return Err(Error::Invalid(
                    "a Parquet file can be compared only with another. Name two".into(),
                ));
            }
        };
    print(text)?;
    args.out.iter().for_each(|out| say(format_args!("Wrote {}", out.display())));
    Ok(if differs { Status::Failed } else { Status::Done })
}

fn diff_files(args: &DiffArgs, tolerance: Tolerance) -> Result<(String, bool)> {
    if args.year.is_some() || args.out.is_some() {
        return Err(Error::Invalid(
            "--year and --out are for runs, not Parquet files. Leave them out".into(),
        ));
    }
    let [a, b] = [&args.a, &args.b].map(Path::new);
    if args.format == DiffFormat::Table {
        return review::diff_files(a, b, tolerance);
    }
    let table = TableDiff::of_files([a, b], tolerance)?;
    Ok((format!("{:#}\n", json!({ "differs": table.differs(), "table": table })), table.differs()))
}

fn diff_runs(
    project: &ProjectArgs,
    args: &DiffArgs,
    tolerance: Tolerance,
) -> Result<(String, bool)> {
    let operands = Operands::open(&args.a, &args.b, project)?;
    let runs = operands.runs()?;
    let names_a_series = operands.0.iter().any(|operand| operand.series.is_some());
    let series = names_a_series.then(|| operands.series(&runs)).transpose()?;
    let comparison = match &series {
        Some([a, b]) => Comparison::of_series(a, b),
        None => Comparison::of_runs([0, 1].map(|side| Compared {
            label: operands.0[side].typed,
            run: &runs[side],
            exported: operands.0[side].exported.clone(),
        }))?,
    };
    let diff = Diff::of(&comparison, tolerance, args.year)?;
    args.out.iter().try_for_each(|out| review::review_record(&comparison, &diff, out))?;
    if args.format == DiffFormat::Table
        && !diff.has_other_numbers()
        && [&args.a, &args.b].contains(&&"previous".into())
    {
        say(
            "note: previous is the state before the latest edit only. To see every change since a fixed point, compare with a release",
        );
    }
    let text = match args.format {
        DiffFormat::Table => diff.to_string(),
        DiffFormat::Json => format!("{:#}\n", json!(diff)),
    };
    Ok((text, diff.differs))
}

pub(crate) fn attribute(project: &ProjectArgs, args: &AttributeArgs) -> Result<Status> {
    let operands = Operands::open(&args.a, &args.b, project)?;
    let runs = operands.runs()?;
    let [a, b] = operands.series(&runs)?;
    let attribution = Attribution::of(&a, &b, args.year, &args.filters)?;
    let (listing, notes) = (attribution.listing(), attribution.notes());
    match args.format.into() {
        Format::Table => {
            let notes: String = notes.iter().map(|note| format!("{note}\n")).collect();
            print(format!("{}\n{notes}\n{}", attribution.title(), listing.render(Format::Table)))
        }
        format => {
            notes.iter().for_each(|note| say(format_args!("note: {note}")));
            print(listing.render(format))
        }
    }
}
