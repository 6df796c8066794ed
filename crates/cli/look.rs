//! The commands that look at results.

use std::io::{self, IsTerminal};
use std::path::Path;

use review::{Check, Error, Format, Output, Query, Result, Trace, Verdict};
use runner::State;

use crate::args::{InspectArgs, ScoreArgs, TraceArgs};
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
