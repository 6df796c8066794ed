//! A vintage's inputs while they are being estimated: a scratch copy of the checkout's.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use popproj::Project;
use review::{Format, Listing};
use tables::raw::BASELINE;
use tables::{Axis, Cell, Table};
use tempfile::TempDir;

use crate::kinds::{files_in, schema};
use crate::{Result, root};

/// What becomes of the estimates.
#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// They replace the checkout's.
    Write,
    /// They must be the checkout's.
    Check,
    /// Every value is disturbed by up to [`DISTURBANCE`] in every round, and they must still be
    /// within [`STABILITY`] of the checkout's.
    Disturb,
}

const DISTURBANCE: f64 = 1e-9;
const STABILITY: f64 = 1e-3;

/// The files of one vintage, until they are written or checked.
pub struct Draft {
    year: u16,
    scratch: TempDir,
    mode: Mode,
    /// Each file's text, its values, and how many free values were fitted to get them.
    files: BTreeMap<&'static str, (String, usize, usize)>,
}

fn copy_tree(from: &Path, to: &Path) -> Result<()> {
    if from.is_file() {
        return Ok(fs::copy(from, to).map(drop)?);
    }
    fs::create_dir_all(to)?;
    files_in(from, "")?
        .iter()
        .try_for_each(|path| copy_tree(path, &to.join(path.file_name().unwrap_or_default())))
}

/// The table of the input `kind/input` with a row for every combination of `axes`.
pub fn grid(input: &str, axes: &[&Axis], values: impl IntoIterator<Item = f64>) -> Result<Table> {
    Ok(Table::grid(schema(input)?, axes, [values]))
}

/// The rows whose last column is not 0.
pub(crate) fn sparse(table: Table) -> Table {
    let column = table.fields().last().map(|field| field.name().to_owned()).unwrap_or_default();
    table.filter(|row| row.number(&column) != 0.0)
}

/// Whole numbers as they are, and others to five significant digits.
fn rounded(value: f64) -> f64 {
    if value.abs() >= 1e4 { value.round() } else { format!("{value:.4e}").parse().unwrap_or(value) }
}

/// A little nearer 0, by an amount that its own last digits choose.
fn disturbed(value: f64) -> f64 {
    value * (1.0 - DISTURBANCE * (value.to_bits() % 1009) as f64 / 1009.0)
}

/// The largest relative difference between the numbers of two files, which is infinite if they
/// differ in anything else.
fn moved(before: &str, after: &str) -> f64 {
    let [before, after] = [before, after].map(|text| text.split([',', '\n']));
    let differences = before.zip_longest(after).map(|pair| match pair.both() {
        Some((a, b)) if a == b => 0.0,
        Some((a, b)) => match (a.parse::<f64>(), b.parse::<f64>()) {
            (Ok(a), Ok(b)) => (a - b).abs() / a.abs().max(b.abs()),
            _ => f64::INFINITY,
        },
        None => f64::INFINITY,
    });
    differences.fold(0.0, f64::max)
}

impl Draft {
    /// No files yet.
    pub fn new(year: u16, mode: Mode) -> Result<Self> {
        let scratch = TempDir::new()?;
        for name in ["pipeline.yaml", "pipelines", "inputs"] {
            copy_tree(&root().join(name), &scratch.path().join(name))?;
        }
        fs::create_dir_all(scratch.path().join(format!("inputs/{year}")))?;
        Ok(Self { year, scratch, mode, files: BTreeMap::new() })
    }

    fn pipeline(&self) -> PathBuf {
        format!("pipelines/{}.yaml", self.year).into()
    }

    pub(crate) fn year(&self) -> u16 {
        self.year
    }

    fn relative(&self, name: &str) -> PathBuf {
        Path::new("inputs").join(self.year.to_string()).join(name).with_extension("csv")
    }

    /// Sets a file, every value of which was estimated on its own.
    pub fn set(&mut self, name: &'static str, table: Table) -> Result<()> {
        let values =
            table.len() * table.fields().iter().filter(|field| field.numbers().is_some()).count();
        self.set_fitted(name, table, values)
    }

    /// Sets a file whose values follow from `fitted` free ones.
    pub(crate) fn set_fitted(
        &mut self,
        name: &'static str,
        table: Table,
        fitted: usize,
    ) -> Result<()> {
        let numbers: Vec<_> = table
            .fields()
            .iter()
            .filter(|field| field.numbers().is_some())
            .map(|field| field.name().to_owned())
            .collect();
        let values = table.len() * numbers.len();
        let with = |change: fn(f64) -> f64| {
            let changed =
                numbers.iter().fold(table.clone(), |table, column| table.map(column, change));
            changed.to_csv().replace(&BASELINE.to_string(), "baseline")
        };
        // Rounding between the rounds would be noise for the next one to chase.
        let working = with(if self.mode == Mode::Disturb { disturbed } else { |value| value });
        fs::write(self.scratch.path().join(self.relative(name)), working)?;
        let text = with(rounded);
        self.files.insert(name, (text, values, fitted));
        Ok(())
    }

    /// The vintage's pipeline over the inputs so far.
    pub(crate) fn project(&self, sets: &[&str]) -> Result<Project> {
        let has_own = self.scratch.path().join(self.pipeline()).exists();
        self.open(&if has_own { self.pipeline() } else { "pipeline.yaml".into() }, sets)
    }

    /// Any pipeline of the scratch copy.
    pub(crate) fn open(&self, pipeline: &Path, sets: &[&str]) -> Result<Project> {
        let path = self.scratch.path().join(pipeline);
        let sets = sets.iter().chain(&["base-population.unrounded=true"]);
        let project = Project::open(&path, &sets.map(|&set| set.into()).collect_vec())?;
        project.plan().collect_garbage(false, &())?;
        Ok(project)
    }

    /// Writes the files into the checkout, or compares them with it, and reports.
    pub fn finish(self) -> Result<()> {
        let mut listing =
            Listing::new(["file", "values", "fitted", "most moved (%)"]).with_decimals([0, 0, 3]);
        let (mut totals, mut faulty) = ([0.0; 3], vec![]);
        if self.mode == Mode::Write {
            fs::create_dir_all(root().join(format!("inputs/{}", self.year)))?;
        }
        for (name, (text, values, fitted)) in &self.files {
            let relative = self.relative(name);
            let before = fs::read_to_string(root().join(&relative));
            let moved = before.map_or(f64::NAN, |before| moved(&before, text));
            match self.mode {
                Mode::Write => fs::write(root().join(&relative), text)?,
                Mode::Check if moved == 0.0 => {}
                Mode::Disturb if moved <= STABILITY => {}
                _ => faulty.push(*name),
            }
            let row = [*values as f64, *fitted as f64, 100.0 * moved];
            listing.push([Cell::text(relative.display())].into_iter().chain(row.map(Cell::from)));
            totals = [totals[0] + row[0], totals[1] + row[1], row[2].max(totals[2])];
        }
        listing.push([Cell::text("in all")].into_iter().chain(totals.map(Cell::from)));
        println!("{}", listing.render(Format::Table));
        if faulty.is_empty() {
            return Ok(());
        }
        Err(format!(
            "calibration does not give these files of inputs/{}: {}",
            self.year,
            faulty.join(", ")
        )
        .into())
    }
}

#[cfg(test)]
mod tests {
    use super::moved;

    #[test]
    fn a_file_moves_as_far_as_its_worst_number_or_without_bound() {
        let before = "sex,rate\nmale,4\nfemale,0\n";
        let after = ["sex,rate\nmale,5\nfemale,0\n", before, "sex,rate\nmale,4\n"];
        assert_eq!(after.map(|after| moved(before, after)), [0.2, 0.0, f64::INFINITY]);
    }
}
