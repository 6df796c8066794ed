//! The `popproj` program, with the shipped pipelines and inputs built in.

use std::process::ExitCode;

use include_dir::{Dir, include_dir};

static INPUTS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/inputs");
static PIPELINES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/pipelines");

/// The system's allocator hands large tables back at once, and a third of a run went to getting them again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    popproj::main(std::env::args_os(), &|path| match path.split_once('/') {
        Some(("inputs", rest)) => Some(INPUTS.get_file(rest)?.contents().into()),
        Some(("pipelines", rest)) => Some(PIPELINES.get_file(rest)?.contents().into()),
        _ => (path == "pipeline.yaml").then(|| include_bytes!("../../pipeline.yaml").into()),
    })
}
