//! Times the installed program beside its peers. docs/performance.md explains each row.

mod peers;
mod records;
mod timing;
mod vintage;

use std::path::PathBuf;
use std::process::Command;

use calibration::{Result, root};
use review::{Format, Listing};
use tables::Cell;

use self::timing::Bench;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The folder of public files that inputs/README.md lists; without it, ACS files are left out
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// How many times each thing is timed
    #[arg(long, default_value = "9", value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Prints JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn bench(options: &Options) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let mut install = Command::new(env!("CARGO"));
    install.args(["install", "--quiet", "--locked", "--path", ".", "--root"]).arg(folder.path());
    if !install.current_dir(root()).status()?.success() {
        return Err("cargo install failed".into());
    }

    let mut bench = Bench::new(folder.path(), options.runs);
    bench.popproj(vintage::PROJECT, "init .")?;
    peers::idle(&mut bench, vintage::PROJECT)?;
    vintage::whole(&mut bench)?;
    vintage::templates(&mut bench)?;
    vintage::intervals(&mut bench)?;
    vintage::areas(&mut bench)?;
    vintage::review_of_areas(&mut bench)?;
    vintage::engine(&mut bench)?;
    vintage::scaling(&mut bench)?;
    records::vital(&mut bench)?;
    if let Some(data) = &options.data {
        records::surveys(&mut bench, &data.canonicalize()?)?;
    }

    let header =
        ["work", "by", "unit", "median", "least", "most", "peak_mb", "cores_busy", "idle_dvc_runs"];
    let mut listing = Listing::new(header).with_decimals([0, 0, 0, 3, 3, 3, 0, 1, 2]);
    for row in &bench.rows {
        let dvc =
            bench.rows.iter().find(|other| other.by == peers::DVC.0 && other.work == row.work);
        let runs = dvc.map_or(f64::NAN, |dvc| row.figures()[0] / dvc.figures()[0]);
        let numbers = row.figures().into_iter().chain([runs]).map(Cell::Number);
        listing
            .push([row.work.as_str(), row.by, row.unit].map(Cell::text).into_iter().chain(numbers));
    }
    print!("{}", listing.render(if options.json { Format::Json } else { Format::Table }));
    Ok(())
}
