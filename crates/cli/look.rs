//! The commands that look at results.

use std::io::{self, IsTerminal};
use std::path::Path;

use review::{
    Attribution, Check, Error, Format, Output, Query, Result, Side, Tolerance, Trace, Verdict,
};
use runner::{Pipeline, RunOptions, State};

use crate::args::{AttributeArgs, DiffArgs, InspectArgs, ProjectArgs, ScoreArgs, TraceArgs};
use crate::progress::Lines;
use crate::stdout::stream;
use crate::{Project, Status, print, say};

/// The rows shown of a table that is only being described, and of any other by default.
const PREVIEW_ROWS: usize = 5;
const TABLE_ROWS: usize = 100;

pub(crate) fn inspect(project: &Project, args: InspectArgs) -> Result<Status> {
    let output = Output::from(args.format);
    if output == Output::Arrow && io::stdout().is_terminal() {
        return Err(Error::Invalid(
            "an Arrow file is not text. Redirect it, as in `> rows.arrow`".into(),
        ));
    }
    let run = project.review()?;
    let named =
        args.table.as_deref().map(|name| name.trim_end_matches('/').trim_end_matches(".parquet"));
    let (stage, table) = named.map_or((None, None), |name| {
        name.split_once('/').map_or((Some(name), None), |(stage, table)| (Some(stage), Some(table)))
    });
    let is_query = !args.filters.is_empty()
        || args.by.is_some()
        || !args.columns.is_empty()
        || args.age_groups.is_some();
    let Some(stage) = stage.filter(|_| table.is_some() || args.lineage) else {
        return match output {
            Output::Text(format) if !is_query => {
                print(review::list_tables(&run, stage)?.render(format))
            }
            _ => Err(Error::Invalid(
                "name a table, as STAGE/TABLE. `popproj inspect` lists them".into(),
            )),
        };
    };

    let (standing, manifest) =
        (run.survey().stage(stage, &run.series()[0])?, run.manifest(stage, &run.series()[0])?);
    if standing.state != State::Fresh {
        say(format_args!(
            "warning: {} is out of date ({}). This is its last good output. Run again, or repeat the --set that built it",
            standing.name, standing.reason
        ));
    }
    let table = table.map(|name| run.open(manifest, name)).transpose()?;
    let Some(table) = table.filter(|_| !args.lineage) else {
        return print(review::lineage(&run, manifest));
    };

    let is_for_people = output == Output::Text(Format::Table);
    let is_overview = is_for_people && !is_query && args.limit.is_none();
    if is_overview {
        print(format!(
            "{}. {} rows.\n\n{}\n",
            table.header().about(),
            table.rows(),
            review::describe_stored(&table)?.render(Format::Table)
        ))?;
    }
    let limit = args.limit.unwrap_or(match (is_overview, is_for_people) {
        (true, _) => PREVIEW_ROWS,
        (false, true) => TABLE_ROWS,
        (false, false) => usize::MAX,
    });
    let mut query = Query::default();
    (query.filters, query.by, query.columns, query.limit) =
        (args.filters, args.by, args.columns, Some(limit));
    query.age_groups = args.age_groups;
    let notes = stream(|stdout| review::write_query(&table, &query, output, stdout))?;
    notes.iter().flatten().for_each(|note| say(format_args!("note: {note}")));
    Ok(Status::Done)
}

/// One side of a comparison, as typed.
struct Operand<'a> {
    typed: &'a str,
    project: Project,
    series: Option<&'a str>,
    previous: bool,
}

/// The part before any `:SERIES`, that series, and the pipeline file if the first part names one.
fn split(typed: &str) -> (&str, Option<&str>, Option<&Path>) {
    let is_file =
        |name: &str| [".yaml", ".yml"].iter().any(|ending| name.to_lowercase().ends_with(ending));
    let (head, series) = typed
        .rsplit_once(':')
        .filter(|_| !is_file(typed))
        .map_or((typed, None), |(head, series)| (head, Some(series)));
    (head, series, is_file(head).then(|| Path::new(head)))
}

impl<'a> Operand<'a> {
    fn open(typed: &'a str, other: &str, args: &ProjectArgs) -> Result<Self> {
        let ((head, series, file), others) =
            (split(typed), split(other).2.unwrap_or(&args.pipeline));
        let path = file.unwrap_or(&args.pipeline);
        // A --set that fits only the other pipeline is meant for that one alone.
        let fits = |path, set| Pipeline::load(path, std::slice::from_ref(set)).is_ok();
        let sets: Vec<_> =
            args.set.iter().filter(|set| fits(path, set) || !fits(others, set)).cloned().collect();
        let project = Project::open(path, &sets)?;
        if file.is_some() {
            build_if_new(&project)?;
            return Ok(Self { typed, project, series, previous: false });
        }
        let is_run = ["previous", "current"].contains(&head)
            && !project.plan().series().iter().any(|name| name == typed);
        let previous = is_run && head == "previous";
        let project = if previous { project.previous()? } else { project };
        Ok(Self { typed, project, series: if is_run { series } else { Some(typed) }, previous })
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

/// Calls `compare` on the two series that `a` and `b` name.
fn with_sides<T>(
    args: &ProjectArgs,
    a: &str,
    b: &str,
    compare: impl FnOnce(&Side<'_>, &Side<'_>) -> Result<T>,
) -> Result<T> {
    let (a, b) = (Operand::open(a, b, args)?, Operand::open(b, a, args)?);
    let runs = (a.project.review()?, b.project.review()?);
    // `diff previous high` is about one series, then and now.
    let series = |operand: &Operand<'_>, other: &'_ Operand<'_>| {
        operand.series.or(other.series.filter(|_| operand.previous)).map(str::to_owned)
    };
    let sides = (
        Side::new(a.typed, &runs.0, series(&a, &b).as_deref(), false)?,
        Side::new(b.typed, &runs.1, series(&b, &a).as_deref(), false)?,
    );
    compare(&sides.0, &sides.1)
}

pub(crate) fn diff(project: &ProjectArgs, args: &DiffArgs) -> Result<Status> {
    let mut tolerance = Tolerance::default();
    (tolerance.absolute, tolerance.relative) = (args.tolerance, args.relative);
    let (text, differs) =
        match [&args.a, &args.b].map(|name| name.to_lowercase().ends_with(".parquet")) {
            [true, true] => review::diff_files(Path::new(&args.a), Path::new(&args.b), tolerance)?,
            [false, false] => {
                with_sides(project, &args.a, &args.b, |a, b| review::diff_runs(a, b, tolerance))?
            }
            _ => {
                return Err(Error::Invalid(
                    "a Parquet file can be compared only with another. Name two".into(),
                ));
            }
        };
    print(text).map(|_| if differs { Status::Failed } else { Status::Done })
}

pub(crate) fn attribute(project: &ProjectArgs, args: &AttributeArgs) -> Result<Status> {
    let attribution = with_sides(project, &args.a, &args.b, |a, b| {
        Attribution::of(a, b, args.year, &args.filters)
    })?;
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

pub(crate) fn trace(project: &Project, args: &TraceArgs) -> Result<Status> {
    let trace = Trace::of(&project.review()?, args.series.as_deref(), &args.filters)?;
    let sources: String = trace.sources.iter().map(|sources| format!("\n{sources}")).collect();
    let sources = format!("Where the numbers come from\n{sources}");
    match args.format.into() {
        Format::Table => {
            print(format!("{}\n\n{}\n{sources}\n", trace.title, trace.rows.render(Format::Table)))?;
        }
        format => {
            print(trace.rows.render(format))?;
            say(sources);
        }
    }
    trace.notes.iter().for_each(|note| say(format_args!("note: {note}")));
    Ok(Status::Done)
}

pub(crate) fn score(project: &Project, args: &ScoreArgs) -> Result<Status> {
    let run = project.review()?;
    let score = review::score(&run, args.series.as_deref(), &args.files, args.age_groups.as_ref())?;
    print(score.render(args.format.into()))?;
    score.notes.iter().for_each(|note| say(format_args!("note: {note}")));
    Ok(Status::Done)
}

pub(crate) fn validate(project: &Project, against: Option<&Path>) -> Result<Status> {
    let run = project.review()?;
    let accuracy = against.map(|folder| review::accuracy(&run, folder)).transpose()?;
    let mut checks = review::validate(&run)?;
    if let Some(accuracy) = accuracy {
        print(accuracy.files.render(Format::Table) + "\n")?;
        checks.extend(accuracy.distances.iter().map(review::Distance::check));
        checks.extend(accuracy.checks);
    }
    let [untested, passed, warned, failed] =
        [Verdict::Info, Verdict::Pass, Verdict::Warn, Verdict::Fail]
            .map(|verdict| checks.iter().filter(|check| check.verdict == verdict).count());
    let untested =
        if untested > 0 { format!(" {untested} more only inform.") } else { String::new() };
    print(format!(
        "{}\nChecks: {passed} pass, {warned} warn, {failed} fail.{untested}\n",
        Check::listing(&checks).render(Format::Table)
    ))?;
    Ok(if failed == 0 { Status::Done } else { Status::Failed })
}
