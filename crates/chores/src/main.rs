//! The checkout's own chores, which `cargo xtask` passes on.

mod bench;
mod conform;
mod own_vintage;

use std::path::PathBuf;
use std::process::ExitCode;

use calibration::Mode;
use clap::Parser;

/// The chores of a checkout. Any other command is passed to popproj: try `cargo xtask run`.
#[derive(Parser)]
#[command(name = "cargo xtask", bin_name = "cargo xtask")]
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
    let done = match Chore::parse() {
        Chore::Calibrate { data, vintage, check, disturb } => {
            let mode = if disturb {
                Mode::Disturb
            } else if check {
                Mode::Check
            } else {
                Mode::Write
            };
            match vintage {
                Some(year @ own_vintage::FIRST..) => own_vintage::ship(&data, year, mode),
                Some(_) => calibration::calibrate(&data, vintage, mode),
                None => calibration::calibrate(&data, None, mode)
                    .and_then(|()| own_vintage::ship(&data, own_vintage::FIRST, mode)),
            }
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
