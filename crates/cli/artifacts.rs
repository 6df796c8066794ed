//! The commands that build and look after the artifacts.

use std::io::{IsTerminal, stderr};

use review::{Error, Format, Listing, Result, Summary};
use runner::{Failure, Outcome, Plan, Report, RunOptions, State};
use serde_json::{Value, json};
use tables::Cell;

use crate::args::RunArgs;
use crate::progress::{Bars, Lines, Log, word};
use crate::{Project, Status, complain, print, say};

/// Each failure once, since every series of a stage trips over the same file.
pub(crate) fn errors(reports: &[Report]) -> Vec<Error> {
    let error = |report: &Report| {
        let failure = report.failure.as_ref()?;
        let mut alike = reports.iter().filter(|other| other.failure == report.failure);
        alike.next().filter(|first| first.name == report.name)?;
        let others = match alike.count() {
            0 => String::new(),
            more => format!(", and {more} more"),
        };
        let reason = failure.to_string().replace('\n', "\n  ");
        let problem = format!("stage {}{others}:\n  {reason}", report.name);
        Some(match failure {
            Failure::BadInput(_) => Error::Invalid(problem),
            _ => Error::Failed(problem),
        })
    };
    reports.iter().filter_map(error).collect()
}

pub(crate) fn run(
    project: &Project,
    stages: Vec<String>,
    rerun: bool,
    args: &RunArgs,
) -> Result<Status> {
    let mut options = RunOptions::default();
    (options.stages, options.rerun, options.jobs) = (stages, rerun, args.jobs);
    let plan = project.plan();
    let (reports, survey) = if stderr().is_terminal() {
        plan.run(&options, &Bars::new())?
    } else {
        plan.run(&options, &Log::default())?
    };

    let status = errors(&reports).iter().map(complain).max().unwrap_or(Status::Done);
    let run = project.reviewing(survey);
    let warnings: Vec<_> = review::warnings(&run)?.iter().map(ToString::to_string).collect();
    let warn = || warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    let has_engine = run.series().iter().all(|series| {
        run.manifest("projection", series)
            .is_ok_and(|engine| engine.tables.contains_key("indicators"))
    });
    let (mut summary, mut headline) = (None, None);
    if status == Status::Done && has_engine {
        summary = Summary::of(&run)?;
        let legend: String = review::legend(&run).into_iter().map(|line| line + "\n").collect();
        headline = Some(review::headline(&run)?.render(Format::Table) + &legend);
    }
    if args.json {
        warn();
        let stages: Vec<_> = reports.iter().map(|report| with_result(plan, report)).collect();
        let all = json!({
            "stages": stages, "series": run.series(), "summary": summary, "headline": headline,
            "warnings": warnings
        });
        return print(format!("{all:#}\n")).map(|_| status);
    }

    print(
        summary.map(|summary| summary.listing().render(Format::Table) + "\n").unwrap_or_default(),
    )?;
    print(headline.map(|text| text + "\n").unwrap_or_default())?;
    warn();
    let counts =
        [Outcome::Ran, Outcome::Restored, Outcome::Fresh, Outcome::Failed, Outcome::Skipped]
            .into_iter()
            .filter_map(|outcome| {
                let count = reports.iter().filter(|report| report.outcome == outcome).count();
                (count > 0).then(|| format!("{count} {}", word(outcome)))
            });
    let folder = plan.folder();
    let ending = if status == Status::Done {
        "The tables are in"
    } else {
        "Any earlier tables of those that did not finish are kept, out of date, in"
    };
    print(format!(
        "Stages: {}. {ending} {}\n",
        counts.collect::<Vec<_>>().join(", "),
        folder.display()
    ))
    .map(|_| status)
}

/// A stage's report, with what a program needs to find and read its tables.
fn with_result(plan: &Plan, report: &Report) -> Value {
    let mut stage = json!(report);
    if let Some(result) = &report.manifest {
        let tables = result.tables.iter().map(|(name, table)| {
            (name.clone(), plan.stored_table(table.hash).to_string_lossy().into())
        });
        stage["stage"] = json!(result.stage);
        stage["series"] = json!(result.series);
        stage["notes"] = json!(result.notes);
        stage["tables"] = Value::Object(tables.collect());
    }
    stage
}

pub(crate) fn status(project: &Project, as_json: bool) -> Result<Status> {
    let survey = project.plan().survey(&Lines)?;
    if as_json {
        return print(format!("{:#}\n", json!({ "stages": survey.standings() })));
    }
    let mut listing = Listing::new(["state", "stage and reason"]);
    for standing in survey.standings() {
        let (state, reason) = match standing.state {
            State::Fresh => ("up to date", String::new()),
            State::Restorable => {
                ("out of date", format!(": {} (a stored result will be restored)", standing.reason))
            }
            _ => ("out of date", format!(": {}", standing.reason)),
        };
        listing.push([Cell::text(state), Cell::Text(format!("{}{reason}", standing.name))]);
    }
    print(listing.render(Format::Table))
}

pub(crate) fn verify(project: &Project) -> Result<Status> {
    let verified = project.plan().verify(&Lines)?;
    if verified.damage.is_empty() {
        return print(format!("{} files are as recorded.\n", verified.files));
    }
    print(
        verified.damage.join("\n")
            + "\n`popproj run` repairs what a pipeline uses, and `popproj gc` drops what none does.\n",
    )?;
    Ok(Status::Failed)
}

pub(crate) fn collect_garbage(project: &Project, dry_run: bool) -> Result<Status> {
    let collected = project.plan().collect_garbage(dry_run, &Lines)?;
    if dry_run {
        print(
            collected.files.iter().map(|path| format!("{}\n", path.display())).collect::<String>(),
        )?;
    }
    let verb = if dry_run { "Would remove" } else { "Removed" };
    print(format!(
        "{verb} {} files ({:.1} MB).\n",
        collected.files.len(),
        collected.bytes as f64 / 1e6
    ))
}
