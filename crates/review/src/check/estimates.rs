//! Later estimates of a population, from the Bureau's files or plain tables.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use stage::Inputs;
use stage::columns::{AGE, POPULATION, SEX, YEAR_AT, number, people};
use tables::raw::{Fault, Hint, Problem, as_text, for_each_part, kept_name, kept_schema};
use tables::{Column, Mapping, Schema, Table, Type, Unit, word};

use crate::listing::grouped;
use crate::run::named_bytes;
use crate::{Error, Result};

pub(super) const FLOWS: [&str; 3] = ["births", "deaths", "net_migration"];

const PEOPLE: Schema = Schema {
    about: "An estimated population",
    columns: &[YEAR_AT, SEX.optional(), AGE.optional(), POPULATION],
};

const COMPONENTS: Schema = Schema {
    about: "Estimated components of change",
    columns: &[
        YEAR_AT,
        people("population", "population at the year's end").optional().in_a_path(),
        people(FLOWS[0], "births").in_a_path(),
        people(FLOWS[1], "deaths").in_a_path(),
        number(FLOWS[2], Unit::NetPeople, "net migration").in_a_path(),
    ],
};

/// One year's population, from the file that has the last word on it.
pub(super) struct Estimate {
    pub(super) total: f64,
    /// The last age is open.
    pub(super) by_age: Option<Vec<f64>>,
    file: String,
    /// The last year in that file.
    vintage: i32,
}

#[derive(Default)]
pub(super) struct Estimates {
    pub(super) people: BTreeMap<i32, Estimate>,
    /// Each year's [`FLOWS`].
    pub(super) flows: BTreeMap<i32, [f64; 3]>,
    /// The population that each year's flows start from, where their file says.
    pub(super) starts: BTreeMap<i32, f64>,
    pub(super) notes: Vec<String>,
    /// The files, by name.
    pub(super) tables: Vec<(String, Table)>,
}

impl Estimates {
    pub(super) fn read(files: &[PathBuf]) -> Result<Self> {
        let (mut estimates, mut tables) = (Self::default(), vec![]);
        for path in files {
            let table = table_in(path)?;
            // A warning's advice is left out, because `score` takes no mapping.
            let warnings = table.warnings().iter().map(|warning| &warning.what);
            let notes = table.remarks().iter().chain(warnings);
            estimates.notes.extend(notes.map(|note| format!("{}: {note}", path.display())));
            tables.push((
                table.integers("year").into_iter().max().unwrap_or_default(),
                path,
                table,
            ));
        }
        // A file that reaches further is a later vintage, which revises the earlier ones.
        for (vintage, path, table) in tables.into_iter().sorted_by_key(|&(vintage, _, _)| vintage) {
            estimates.add(&path.display().to_string(), vintage, &table)?;
            estimates.tables.push((path.display().to_string(), table));
        }
        Ok(estimates)
    }

    /// The population that the flows of the year `first` start from. If no file has it, it is
    /// carried back from the next estimate, so that later revisions do not change it.
    pub(super) fn population_before(&self, first: i32) -> Option<f64> {
        if let Some(&start) = self.starts.get(&first) {
            return Some(start);
        }
        let (&next, estimate) = self.people.range(first - 1..).next()?;
        (first..=next).try_fold(estimate.total, |people, year| {
            let [births, deaths, migrants] = self.flows.get(&year)?;
            Some(people - births + deaths - migrants)
        })
    }

    fn add(&mut self, file: &str, vintage: i32, table: &Table) -> Result<()> {
        let by_year = table.rows().into_group_map_by(|row| row.integer("year"));
        let (most, mut revised) =
            (by_year.values().map(Vec::len).max().unwrap_or_default(), vec![]);
        for (year, rows) in by_year.into_iter().sorted_by_key(|&(year, _)| year) {
            if rows.len() < most {
                self.notes.push(format!("{file} has fewer rows for {year} than for another year; check that nobody is left out"));
            }
            let sum = |column| {
                table.has(column).then(|| rows.iter().map(|row| row.number(column)).sum::<f64>())
            };
            if let [Some(births), Some(deaths), Some(migrants)] = FLOWS.map(sum)
                && (births + deaths + migrants).is_finite()
            {
                self.flows.insert(year, [births, deaths, migrants]);
                self.starts.extend(sum("starting_population").map(|start| (year, start)));
            }
            let Some(total) = sum("population") else { continue };
            if table.has("sex") && rows.iter().map(|row| row.text("sex")).all_equal() {
                return Err(rows[0]
                    .fault("sex", format_args!("{year} has one sex only. Add the other"))
                    .into());
            }
            let by_age = table.has("age").then(|| {
                let sums = rows
                    .iter()
                    .map(|row| (row.integer("age"), row.number("population")))
                    .into_grouping_map()
                    .sum();
                let ages = (0..sums.len() as i32).map(|age| sums.get(&age).copied().ok_or(age));
                ages.collect::<std::result::Result<Vec<_>, _>>().map_err(|age| {
                    table.fault(format_args!("{year} has no row for age {age}. Give every age"))
                })
            });
            let by_age = by_age.transpose()?;
            if let Some(last) = by_age
                .as_ref()
                .map(|ages| ages.len() - 1)
                .filter(|&last| last < 80 && table.open_age().is_none())
            {
                self.notes.push(format!("the ages in {file} end at {last}, which is taken for {last}+; check that the old are not left out"));
            }
            let mut estimate = Estimate { total, by_age, file: file.into(), vintage };
            match self.people.remove(&year) {
                Some(other) if !total.is_finite() => estimate = other,
                Some(other) if (other.total - total).abs() < 0.5 => {
                    estimate.by_age = estimate.by_age.or(other.by_age)
                }
                Some(other) if other.vintage == vintage => {
                    let [theirs, ours] = [other.total, total].map(|people| grouped(people, 0));
                    return Err(Error::Invalid(format!(
                        "{} has {theirs} people in {year}, and {file} has {ours}. Give one of them",
                        other.file
                    )));
                }
                Some(_) => revised.push(year),
                None => {}
            }
            self.people.extend(estimate.total.is_finite().then_some((year, estimate)));
        }
        if let Some((first, last)) = revised.into_iter().minmax().into_option() {
            let years =
                if first == last { first.to_string() } else { format!("{first} to {last}") };
            self.notes.push(format!(
                "{file} reaches further than another file, so its population is taken in {years}"
            ));
        }
        Ok(())
    }
}

fn table_in(path: &Path) -> Result<Table> {
    let ((name, bytes), mut text) = (named_bytes(path)?, String::new());
    for_each_part(&name, Cursor::new(&bytes), &mut |mut part| {
        as_text(&mut part, &|_| true).map(|content| text = content)
    })?;
    if let Some((kind, params)) = sources::estimates_reader(&name, &text)? {
        let file = File::open(path).map_err(Error::at(path))?;
        let mut tables =
            kind.apply(params, Inputs::default().with_records("files", &name, file))?;
        return Ok(tables.take(kind.outputs()[0].0)?);
    }
    let cells = |line: &str| line.split([',', ';', '\t', '|']).map(word).collect_vec();
    let header = text
        .lines()
        .map(cells)
        .find(|line| line.iter().any(|cell| cell == "year"))
        .unwrap_or_default();
    let known = if header.iter().any(|cell| cell == FLOWS[0]) { &COMPONENTS } else { &PEOPLE };
    // Any other column is a key, such as a race or an area, so that a row given twice is still refused.
    let others = header
        .iter()
        .filter(|cell| !cell.is_empty() && known.columns.iter().all(|column| column.name != *cell));
    let others = others
        .unique()
        .map(|name| Column::new(kept_name(name), Type::Name, "a part").optional().or_unknown());
    let schema = kept_schema(known.about, others.chain(known.columns.iter().copied()).collect());
    // `score` takes no mapping, so the reader's advice to write one does not apply.
    let hint = |fault: &Fault| match fault.problem {
        Problem::NeedsMapping { .. } => Some(Hint::Instead(
            "Give the columns year and population, perhaps with sex and age; or year, births, deaths and net_migration",
        )),
        Problem::Duplicate { .. } => Some(Hint::Instead("Give each figure once")),
        Problem::TotalAmongParts { .. } => Some(Hint::Instead("Remove the row")),
        Problem::Mismatch { .. } | Problem::Other(_) => None,
    };
    let table = tables::read(vec![(name, bytes)], schema, &Mapping::default());
    Ok(table.map_err(|faults| faults.with_hints(hint))?)
}
