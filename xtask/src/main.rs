//! `cargo xtask`: every popproj command, run from the checkout, and the checkout's own chores.

mod bench;
mod conform;

use std::path::PathBuf;
use std::process::ExitCode;

use calibration::{Mode, root};
use clap::Parser;

/// The chores of a checkout. Any other command is passed to popproj: try `cargo xtask run`.
#[derive(Parser)]
#[command(name = "cargo xtask")]
enum Chore {
    /// Estimates inputs/ from the published and source files
    #[command(after_help = "Example:\n  cargo xtask calibrate data --vintage 2023")]
    Calibrate {
        /// The folder of public files that inputs/README.md lists
        data: PathBuf,
        /// Only this vintage; by default all. A year after 2025 makes a new one
        #[arg(long)]
        vintage: Option<u16>,
        /// Writes nothing, and fails if inputs/ is not what it would write
        #[arg(long)]
        check: bool,
        /// The same, but disturbs every round's inputs by 1e-9, and allows the results 0.1%
        #[arg(long, conflicts_with = "check")]
        disturb: bool,
    },
    /// Measures every vintage and reader against the public files; fails if a figure has worsened
    #[command(after_help = "Example:\n  cargo xtask conform data")]
    Conform {
        /// The folder of public files that inputs/README.md lists
        data: PathBuf,
        /// Rewrites the tables in docs/ with what is measured
        #[arg(long)]
        record: bool,
    },
    /// Times popproj beside its peers
    #[command(after_help = "Example:\n  cargo xtask bench --data data --json")]
    Bench(bench::Options),
}

fn main() -> ExitCode {
    let mut args: Vec<_> = std::env::args_os().collect();
    let first = args.get(1).and_then(|first| first.to_str());
    if !matches!(first, None | Some("calibrate" | "conform" | "bench" | "-h" | "--help")) {
        args[0] = "popproj".into();
        // Read from the checkout, the shipped files are never stale and need no rebuild.
        return popproj::main(args, &|path| std::fs::read(root().join(path)).ok());
    }
    let done = match Chore::parse() {
        Chore::Calibrate { data, vintage, check, disturb } => {
            let mode = if disturb {
                Mode::Disturb
            } else if check {
                Mode::Check
            } else {
                Mode::Write
            };
            calibration::calibrate(&data, vintage, mode)
        }
        Chore::Conform { data, record } => conform::conform(&data, record),
        Chore::Bench(options) => bench::bench(&options),
    };
    done.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
