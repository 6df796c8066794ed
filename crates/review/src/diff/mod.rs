//! What differs between two runs or two tables: the assumptions, then the numbers.

use std::fmt;
use std::fs::File;
use std::path::Path;

use runner::changed::Difference;
use runner::{Manifest, Recipe};
use serde::Serialize;
use tables::Cell;
use tables::raw::TableReader;

use crate::compare::cells::{TableDiff, Tolerance};
use crate::compare::series::{indicator, key_indicators, shared_years};
use crate::listing::grouped;
use crate::run::{ENGINE, unopened};
use crate::{Format, Listing, Result, Side};

/// The differences between one series of each of two runs. It prints as text.
#[derive(Clone, Debug, Serialize)]
pub struct Diff {
    /// The two sides.
    pub sides: [DiffSide; 2],
    /// What the user changed, but not what followed from it.
    pub assumptions: Vec<StageChange>,
    /// The first table, in dependency order, that differs by more than the tolerance.
    pub first_table: Option<FirstTable>,
    /// The key indicators, if any table differs and the two have a year in common.
    pub headline: Option<HeadlineDiff>,
    /// The population, if any table differs, both keep it, and it is not that first table.
    pub population: Option<TableDiff>,
}

/// One side of a [`Diff`].
#[derive(Clone, Debug, Serialize)]
pub struct DiffSide {
    /// What the user called it.
    pub label: String,
    /// Its series, if its projection differs by series.
    pub series: Option<String>,
}

/// One change to a stage.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[expect(missing_docs, reason = "the variants' comments describe their fields")]
pub enum StageChange {
    /// Only the side with this label has the stage.
    Unshared { stage: String, only_in: String },
    /// Its recipe differs.
    Changed { stage: String, difference: Difference },
}

/// Where the numbers of two runs start to differ.
#[derive(Clone, Debug, Serialize)]
pub struct FirstTable {
    /// The stage that wrote it.
    pub stage: String,
    /// Its name.
    pub table: String,
    /// How it differs.
    pub diff: TableDiff,
}

/// The key indicators of the last year that two runs share.
#[derive(Clone, Debug, Serialize)]
pub struct HeadlineDiff {
    /// The year.
    pub year: i32,
    /// Each indicator that either has.
    pub indicators: Vec<IndicatorChange>,
}

/// One indicator on both sides.
#[derive(Clone, Debug, Serialize)]
pub struct IndicatorChange {
    /// Its column in the table `indicators`.
    pub name: &'static str,
    /// Its value on the first side; NaN if that has none.
    pub from: f64,
    /// The same on the second.
    pub to: f64,
    #[serde(skip)]
    heading: &'static str,
    #[serde(skip)]
    decimals: usize,
}

/// The differences as text, and whether any number differs by more than `tolerance`.
pub fn diff_runs(a: &Side<'_>, b: &Side<'_>, tolerance: Tolerance) -> Result<(String, bool)> {
    Diff::of(a, b, tolerance).map(|diff| (diff.to_string(), diff.first_table.is_some()))
}

/// The same for two Parquet files.
pub fn diff_files(a: &Path, b: &Path, tolerance: Tolerance) -> Result<(String, bool)> {
    let open = |path: &Path| -> Result<_> {
        let file = File::open(path).map_err(unopened(path))?;
        Ok(TableReader::open(&path.display().to_string(), file)?)
    };
    let diff = TableDiff::of([&open(a)?, &open(b)?], tolerance)?;
    Ok((format!("From {} to {}: {diff}", a.display(), b.display()), diff.differs()))
}

impl Diff {
    /// From `a` to `b`.
    pub fn of(a: &Side<'_>, b: &Side<'_>, tolerance: Tolerance) -> Result<Self> {
        let sides = [a, b].map(|side| DiffSide {
            label: side.label.clone(),
            series: side.engine().series.clone(),
        });
        let compare = |old: &Manifest, new: &Manifest, table: &str| {
            TableDiff::of([&a.run.open(old, table)?, &b.run.open(new, table)?], tolerance)
        };
        let mut diff = Self {
            sides,
            assumptions: assumptions(a, b),
            first_table: None,
            headline: None,
            population: None,
        };
        let stages = b.all_stages().filter_map(|new| Some((a.stage(&new.stage)?, new)));
        let tables =
            stages.flat_map(|(old, new)| new.tables.keys().map(move |table| (old, new, table)));
        for (old, new, table) in tables {
            if old.tables.get(table).is_none_or(|record| record.hash == new.tables[table].hash) {
                continue;
            }
            let cells = compare(old, new, table)?;
            if !cells.differs() {
                continue;
            }
            diff.headline = HeadlineDiff::of(a, b)?;
            let both_keep_it =
                [a, b].iter().all(|side| side.engine().tables.contains_key("population"));
            if both_keep_it && (new.stage != ENGINE || table != "population") {
                diff.population = Some(compare(a.engine(), b.engine(), "population")?);
            }
            diff.first_table =
                Some(FirstTable { stage: new.stage.clone(), table: table.clone(), diff: cells });
            break;
        }
        Ok(diff)
    }
}

impl HeadlineDiff {
    fn of(a: &Side<'_>, b: &Side<'_>) -> Result<Option<Self>> {
        let tables =
            [a.run.table(a.engine(), "indicators")?, b.run.table(b.engine(), "indicators")?];
        let (first_year, year) = shared_years(&tables);
        let indicators = key_indicators(&tables).into_iter().map(|key| {
            let [from, to] = tables
                .each_ref()
                .map(|table| indicator(table, "total", year, key.column).unwrap_or(f64::NAN));
            IndicatorChange {
                name: key.column,
                from,
                to,
                heading: key.heading,
                decimals: key.decimals,
            }
        });
        Ok((first_year <= year).then(|| Self { year, indicators: indicators.collect() }))
    }
}

/// The changes to stages, parameters and files.
fn assumptions(a: &Side<'_>, b: &Side<'_>) -> Vec<StageChange> {
    let unshared = |manifest: &Manifest, side: &Side<'_>| StageChange::Unshared {
        stage: manifest.stage.clone(),
        only_in: side.label.clone(),
    };
    let mut changes = vec![];
    for new in b.all_stages() {
        let Some(old) = a.stage(&new.stage) else {
            // That only one has intervals is no difference in what they assume.
            changes.extend((!b.after.contains(new)).then(|| unshared(new, b)));
            continue;
        };
        let (before, after) = (assumed(a, old), assumed(b, new));
        let rewired = after.inputs.iter().filter_map(|(name, input)| {
            let was = before
                .inputs
                .get(name)
                .filter(|was| was.from_stages && input.from_stages && was.from != input.from)?;
            Some(Difference::Source {
                input: name.clone(),
                from: was.from.clone(),
                to: input.from.clone(),
            })
        });
        let differences = after.differences_from(&before).into_iter().chain(rewired);
        changes.extend(
            differences
                .map(|difference| StageChange::Changed { stage: new.stage.clone(), difference }),
        );
    }
    let dropped = a.stages.iter().filter(|old| b.stage(&old.stage).is_none());
    changes.extend(dropped.map(|old| unshared(old, a)));
    changes
}

/// A stage's recipe without what it takes from other stages.
fn assumed(side: &Side<'_>, manifest: &Manifest) -> Recipe {
    let mut recipe = manifest.recipe.clone();
    if recipe.kind == crate::bounds::KIND {
        recipe.params[ENGINE].take();
        recipe.inputs.retain(|name, _| !side.engine().recipe.inputs.contains_key(name));
    }
    let feeders = side.graph.feeders(manifest);
    for (name, input) in recipe.inputs.iter_mut().filter(|(_, input)| input.from_stages) {
        // Under any series' name, it is the same stage's table.
        let tables = feeders.iter().filter(|(link, _)| link.input == *name);
        input.from =
            tables.map(|(link, feeder)| format!("{}/{}", feeder.stage, link.table)).collect();
        input.hashes.clear();
    }
    recipe
}

impl fmt::Display for DiffSide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.series {
            Some(series) if !self.label.ends_with(series) => {
                write!(f, "{} (series {series})", self.label)
            }
            _ => f.write_str(&self.label),
        }
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b] = &self.sides;
        writeln!(f, "From {a} to {b}\n\nAssumptions")?;
        if self.assumptions.is_empty() {
            writeln!(f, "  none differ")?;
        }
        for change in &self.assumptions {
            match change {
                StageChange::Unshared { stage, only_in } => {
                    writeln!(f, "  {stage}: only in {only_in}")?
                }
                StageChange::Changed { stage, difference } => {
                    writeln!(f, "  {stage}: {difference}")?
                }
            }
        }
        let Some(FirstTable { stage, table, diff }) = &self.first_table else {
            return writeln!(f, "\nNo number differs by more than the tolerance.");
        };
        write!(f, "\nThe first table that differs is {stage}/{table}: {diff}")?;
        if let Some(HeadlineDiff { year, indicators }) = &self.headline {
            let mut listing =
                Listing::new([&format!("In {year}"), &a.label, &b.label, "change"]).right_aligned();
            for &IndicatorChange { from, to, heading, decimals, .. } in indicators {
                let values =
                    [from, to, to - from].map(|value| Cell::Text(grouped(value, decimals)));
                listing.push([Cell::text(heading)].into_iter().chain(values));
            }
            write!(f, "\n{}", listing.render(Format::Table))?;
        }
        self.population.iter().try_for_each(|population| write!(f, "\nPopulation: {population}"))
    }
}
