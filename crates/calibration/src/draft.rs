//! A vintage's inputs while they are being estimated: a scratch copy of the checkout's.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use popproj::Project;
use review::{Format, Listing};
use tables::{Axis, Cell, Table};
use tempfile::TempDir;

use crate::kinds::{files_in, schema};
use crate::{Result, root};

pub(crate) struct Draft {
    year: u16,
    scratch: TempDir,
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
pub(crate) fn grid(
    input: &str,
    axes: &[&Axis],
    values: impl IntoIterator<Item = f64>,
) -> Result<Table> {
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

impl Draft {
    pub(crate) fn new(year: u16) -> Result<Self> {
        let scratch = TempDir::new()?;
        for name in ["pipeline.yaml", "pipelines", "inputs"] {
            copy_tree(&root().join(name), &scratch.path().join(name))?;
        }
        Ok(Self { year, scratch, files: BTreeMap::new() })
    }

    pub(crate) fn year(&self) -> u16 {
        self.year
    }

    fn relative(&self, name: &str) -> PathBuf {
        Path::new("inputs").join(self.year.to_string()).join(name).with_extension("csv")
    }

    /// Sets a file, every value of which was estimated on its own.
    pub(crate) fn set(&mut self, name: &'static str, table: Table) -> Result<()> {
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
        let text = numbers.iter().fold(table, |table, column| table.map(column, rounded)).to_csv();
        fs::write(self.scratch.path().join(self.relative(name)), &text)?;
        self.files.insert(name, (text, values, fitted));
        Ok(())
    }

    /// The vintage's pipeline over the inputs so far.
    pub(crate) fn project(&self, sets: &[&str]) -> Result<Project> {
        let own = self.scratch.path().join(format!("pipelines/{}.yaml", self.year));
        let path = if own.exists() { own } else { self.scratch.path().join("pipeline.yaml") };
        let project =
            Project::open(&path, &sets.iter().map(|&set| set.into()).collect::<Vec<_>>())?;
        project.plan().collect_garbage(false, &())?;
        Ok(project)
    }

    /// Writes the files into the checkout, or with `check` compares them with it, and reports.
    pub(crate) fn finish(self, check: bool) -> Result<()> {
        let mut listing = Listing::new(["file", "values", "fitted"]);
        let mut totals = [0.0; 2];
        for (name, (text, values, fitted)) in &self.files {
            let (relative, counts) = (self.relative(name), [*values as f64, *fitted as f64]);
            if !check {
                fs::write(root().join(&relative), text)?;
            } else if fs::read_to_string(root().join(&relative))? != *text {
                return Err(format!("{} is not what calibration gives", relative.display()).into());
            }
            listing
                .push([Cell::text(relative.display())].into_iter().chain(counts.map(Cell::from)));
            totals = [totals[0] + counts[0], totals[1] + counts[1]];
        }
        listing.push([Cell::text("in all")].into_iter().chain(totals.map(Cell::from)));
        println!("{}", listing.render(Format::Table));
        Ok(())
    }
}
