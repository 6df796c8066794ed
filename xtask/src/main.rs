//! `cargo xtask`: every popproj command, run from the checkout. The checkout's own chores are
//! another program, which is built only when one is asked for.

use std::env;
use std::path::Path;
use std::process::{Command, ExitCode};

/// As the program has.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("");
    let mut args: Vec<_> = env::args_os().collect();
    let first = args.get(1).and_then(|first| first.to_str());
    if !matches!(first, None | Some("calibrate" | "conform" | "bench" | "-h" | "--help")) {
        args[0] = "popproj".into();
        // Read from the checkout, the shipped files are never stale and need no rebuild.
        return popproj::main(args, &|path| std::fs::read(root.join(path)).ok());
    }
    let mut chores = Command::new(env!("CARGO"));
    chores.args(["run", "--bin", "chores", "--manifest-path"]).arg(root.join("Cargo.toml"));
    // Some of the benchmark's rows are timed within it, so it is built as the program is shipped.
    chores.args((first == Some("bench")).then_some("--release"));
    match chores.arg("--").args(&args[1..]).status() {
        Ok(status) => status.code().map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8)),
        Err(error) => {
            eprintln!("error: cargo: {error}");
            ExitCode::FAILURE
        }
    }
}
