//! The command line of popproj, as a library for the program and for `cargo xtask`.

mod args;
mod artifacts;
mod busy;
mod compare;
mod init;
mod look;
mod progress;
mod project;
mod publish;
mod reference;
mod release;
mod stdout;

use std::ffi::OsString;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::LazyLock;

use clap::{CommandFactory, Parser};
pub use project::Project;
use review::archive::FailedChecks;
use review::{Error, Result};
use stage::StageKind;

use crate::args::{Args, Command};

/// Every kind of stage, in the order of the reference.
pub static KINDS: LazyLock<Vec<&dyn StageKind>> = LazyLock::new(|| {
    [
        sources::KINDS,
        denominators::KINDS,
        fertility::KINDS,
        mortality::KINDS,
        immigration::KINDS,
        emigration::KINDS,
        births_race_assignment::KINDS,
        projection::KINDS,
        uncertainty::KINDS,
    ]
    .concat()
});

/// Gives the content of a shipped file, such as `pipeline.yaml` or `inputs/README.md`.
pub type Shipped<'a> = &'a dyn Fn(&str) -> Option<Vec<u8>>;

/// How a command that ran to its end came out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Done = 0,
    /// A check failed, or a stage could not finish.
    Failed = 1,
    /// Bad usage or bad input.
    Refused = 2,
}

/// Runs the command line `args`, the program's name first.
pub fn main(args: impl IntoIterator<Item = OsString>, shipped: Shipped<'_>) -> ExitCode {
    let args = Args::parse_from(args);
    // A panic is caught and reported in the user's terms; this keeps it from being said twice.
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        panic::set_hook(Box::new(|_| {}));
    }
    let result =
        panic::catch_unwind(AssertUnwindSafe(|| dispatch(args, shipped))).unwrap_or_else(|_| {
            Err(Error::Failed(
                "popproj hit a bug of its own. Set RUST_BACKTRACE=1 to see where".into(),
            ))
        });
    busy::stop();
    ExitCode::from(result.unwrap_or_else(|error| complain(&error)) as u8)
}

/// Says an `error`, and gives the status that it ends in.
fn complain(error: &Error) -> Status {
    say(format_args!("error: {error}"));
    if matches!(error, Error::Invalid(_)) { Status::Refused } else { Status::Failed }
}

fn dispatch(Args { command, project }: Args, shipped: Shipped<'_>) -> Result<Status> {
    let open = || Project::open(&project.pipeline, &project.set);
    command.doing().into_iter().for_each(busy::start);
    match command {
        Command::Init { dir, template } => init::init(&dir, template, shipped),
        Command::Run { stages, options } => artifacts::run(&open()?, stages, false, &options),
        Command::Rerun { stages, options } => artifacts::run(&open()?, stages, true, &options),
        Command::Status { json } => artifacts::status(&open()?, json),
        Command::Graph { format } => print(open()?.plan().draw(format.into())),
        Command::Verify { release: None, .. } => artifacts::verify(&open()?),
        Command::Verify { release: Some(folder), rebuild: false, .. } => release::verify(&folder),
        Command::Verify { release: Some(folder), records, .. } => {
            release::rebuild(&folder, records.as_deref())
        }
        Command::Gc { dry_run } => artifacts::collect_garbage(&open()?, dry_run),
        Command::Inspect(options) => look::inspect(&open()?, options),
        Command::Compare { year, format } => {
            print(review::compare(&open()?.review()?, year)?.render(format.into()))
        }
        Command::Diff(options) => compare::diff(&project, &options),
        Command::Attribute(options) => compare::attribute(&project, &options),
        Command::Trace(options) => look::trace(&open()?, &options),
        Command::Validate { against } => look::validate(&open()?, against.as_deref()),
        Command::Score(options) => look::score(&open()?, &options),
        Command::Report { out } => publish::report(&open()?, out),
        Command::Export { out, age_groups } => publish::export(&open()?, &out, age_groups.as_ref()),
        Command::Release { out, allow_failed_checks } => {
            let failed_checks =
                if allow_failed_checks { FailedChecks::Allow } else { FailedChecks::Refuse };
            release::release(&open()?, &out, failed_checks)
        }
        Command::Kinds { kind } => print(reference::markdown(kind.as_deref())?),
        Command::Completions { shell } => {
            let mut script = vec![];
            clap_complete::generate(shell, &mut Args::command(), "popproj", &mut script);
            print(String::from_utf8_lossy(&script))
        }
    }
}

/// Writes results to stdout. A reader that has gone, as `head` does, is no error.
fn print(text: impl AsRef<str>) -> Result<Status> {
    let failed = |error| Error::Failed(format!("stdout: {error}"));
    stdout::stream(|stdout| stdout.write_all(text.as_ref().as_bytes()).map_err(failed))?;
    Ok(Status::Done)
}

/// Writes a line to stderr, if anyone is there to read it.
fn say(line: impl std::fmt::Display) {
    busy::stop();
    drop(writeln!(io::stderr(), "{line}"));
}
