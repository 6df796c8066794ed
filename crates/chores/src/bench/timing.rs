//! Runs commands under GNU time.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use calibration::Result;
use itertools::Itertools;
use popproj::Project;

pub(super) struct Bench {
    folder: PathBuf,
    runs: u16,
    pub(super) rows: Vec<Row>,
}

/// Who does the work, and one run of it.
pub(super) type Entrant<'a> = (&'static str, &'a dyn Fn(&Bench) -> Result<Sample>);

/// One run of a command.
pub(super) struct Sample {
    /// Seconds on the clock, unless its row has another unit.
    pub(super) value: f64,
    printed: String,
    peak_mb: f64,
    cores_busy: f64,
}

pub(super) struct Row {
    pub(super) work: String,
    pub(super) by: &'static str,
    pub(super) unit: &'static str,
    samples: Vec<Sample>,
}

impl Row {
    /// The median, least and most; the peak memory; the cores kept busy.
    pub(super) fn figures(&self) -> [f64; 5] {
        let sorted =
            self.samples.iter().sorted_by(|a, b| a.value.total_cmp(&b.value)).collect_vec();
        let (median, peak) = (
            sorted[sorted.len() / 2],
            sorted.iter().map(|sample| sample.peak_mb).fold(f64::NAN, f64::max),
        );
        [median.value, sorted[0].value, sorted[sorted.len() - 1].value, peak, median.cores_busy]
    }
}

impl Bench {
    /// `folder` holds `bin/popproj`, and takes every file made.
    pub(super) fn new(folder: &Path, runs: u16) -> Self {
        Self { folder: folder.into(), runs, rows: vec![] }
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// The project in the subfolder `within`.
    pub(super) fn open(&self, within: &str) -> Result<Project> {
        Ok(Project::open(&self.path(within).join("pipeline.yaml"), &[])?)
    }

    /// Runs a command in the subfolder `within`.
    pub(super) fn run(&self, within: &str, command: &[impl AsRef<OsStr>]) -> Result<Sample> {
        let (usage, folder) = (self.path("usage"), self.path(within));
        fs::create_dir_all(&folder)?;
        let mut timed = Command::new("time");
        timed
            .args(["--format", "%M %U %S", "--output"])
            .arg(&usage)
            .args(command)
            .current_dir(folder);
        let start = Instant::now();
        let output = timed
            .envs(["DVC_NO_ANALYTICS", "OPENBLAS_NUM_THREADS"].map(|name| (name, "1")))
            .output()
            .map_err(|error| format!("GNU time: {error}. Install it"))?;
        let seconds = start.elapsed().as_secs_f64();
        if !output.status.success() {
            let (name, said) =
                (command[0].as_ref().display(), String::from_utf8_lossy(&output.stderr));
            return Err(format!(
                "{name} failed; bench/requirements.txt lists the peers to install.\n{said}"
            )
            .into());
        }
        let usage = fs::read_to_string(usage)?;
        let (kilobytes, user, system): (f64, f64, f64) = usage
            .split_whitespace()
            .filter_map(|word| word.parse().ok())
            .next_tuple()
            .ok_or("`time` is not GNU time")?;
        Ok(Sample {
            value: seconds,
            printed: String::from_utf8(output.stdout)?,
            peak_mb: kilobytes * 1024.0 / 1e6,
            cores_busy: (user + system) / seconds,
        })
    }

    /// Runs popproj with these space-separated arguments.
    pub(super) fn popproj(&self, within: &str, arguments: &str) -> Result<Sample> {
        let program = self.path("bin/popproj");
        self.run(
            within,
            &[program.as_os_str()]
                .into_iter()
                .chain(arguments.split(' ').map(OsStr::new))
                .collect_vec(),
        )
    }

    /// Adds a row for each entrant. After one run that warms the caches they take turns, so that
    /// a spell in which the machine is slow falls on them all.
    pub(super) fn compare(
        &mut self,
        work: &str,
        unit: &'static str,
        entrants: &[Entrant<'_>],
    ) -> Result<()> {
        eprintln!("{work}");
        let row = |&(by, _): &Entrant<'_>| Row { work: work.into(), by, unit, samples: vec![] };
        let mut rows = entrants.iter().map(row).collect_vec();
        for run in 0..=self.runs {
            for (row, (_, sample)) in rows.iter_mut().zip(entrants) {
                let sample = sample(self)?;
                row.samples.extend((run > 0).then_some(sample));
            }
        }
        rows.iter().for_each(|row| eprintln!("  {}: {:.3} {unit}", row.by, row.figures()[0]));
        self.rows.extend(rows);
        Ok(())
    }

    /// Adds a row of popproj's seconds alone.
    pub(super) fn time(
        &mut self,
        work: &str,
        sample: impl Fn(&Self) -> Result<Sample>,
    ) -> Result<()> {
        self.compare(work, "s", &[("popproj", &sample)])
    }
}

impl Sample {
    /// A figure taken within this process, so without memory or cores of its own.
    pub(super) fn of(value: f64) -> Self {
        Self { value, printed: String::new(), peak_mb: f64::NAN, cores_busy: f64::NAN }
    }

    /// A number in the JSON that it printed.
    pub(super) fn figure(&self, name: &str) -> Result<f64> {
        Ok(serde_json::from_str::<serde_json::Value>(&self.printed)?[name]
            .as_f64()
            .unwrap_or(f64::NAN))
    }

    pub(super) fn with_value(mut self, value: f64) -> Self {
        self.value = value;
        self
    }
}
