//! The public files of one vintage.

use std::path::{Path, PathBuf};

use demography::Sex;
use itertools::Itertools;
use ndarray::Array2;
use serde_json::{Value, json};
use stage::axes;
use tables::{Axis, Table};

use crate::Result;
use crate::kinds::{apply, bytes, files_in, read_bytes, read_records, schema};
use crate::mortality::INFANT_YEARS_LIVED;
use crate::published::AGES;

pub(super) struct Files<'a> {
    pub(super) data: &'a Path,
    /// That of the base population. Rates are of the calendar year before.
    pub(super) year: i32,
    /// The Bureau's components of change, which the other files are held against.
    pub(super) components: Table,
}

/// The files in `folder` whose names start so, in any case.
fn named(data: &Path, folder: &str, start: &str) -> Result<Vec<PathBuf>> {
    let mut all = files_in(&data.join(folder), "")?;
    all.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        name.starts_with(&start.to_lowercase())
    });
    if all.is_empty() {
        let place = data.join(folder).join(start);
        return Err(format!(
            "there is no file {}*. docs/regenerating.md lists the files needed",
            place.display()
        )
        .into());
    }
    Ok(all)
}

fn only(data: &Path, folder: &str, start: &str) -> Result<PathBuf> {
    named(data, folder, start)?
        .into_iter()
        .exactly_one()
        .map_err(|_| format!("several files are called {folder}/{start}*. Keep one").into())
}

/// A table through the general reader, as the input `kind/input`. JSON goes through `as_csv` first.
fn read_either(
    path: &Path,
    input: &str,
    mapping: Value,
    as_csv: impl Fn(&Value) -> String,
) -> Result<Table> {
    let (name, mut content) = bytes(path)?;
    if path.extension().is_some_and(|extension| extension == "json") {
        let file = serde_json::from_slice(&content).map_err(|error| format!("{name}: {error}"))?;
        content = as_csv(&file).into();
    }
    read_bytes((name, content), schema(input)?, mapping)
}

/// The same `result`, whose error says which file it is about.
fn about<T>(file: &str, result: Result<T>) -> Result<T> {
    result.map_err(|error| {
        format!("{file}* is not as docs/regenerating.md describes it:\n  {error}").into()
    })
}

/// The sum of a `column` in one `year`.
pub(super) fn total(table: &Table, column: &str, year: i32) -> f64 {
    table.rows().filter(|row| row.integer("year") == year).map(|row| row.number(column)).sum()
}

/// Refuses a count that is not `within` some percent of the Bureau's, as that of part of a file is not.
pub(super) fn agree(what: &str, ours: f64, theirs: f64, within: f64) -> Result<()> {
    if (ours - theirs).abs() <= within / 100.0 * theirs {
        return Ok(());
    }
    Err(format!(
        "{what}: {ours:.0}, where the Bureau's components of change have {theirs:.0}. Check that \
         the files are whole, of the right year, and in the units that docs/regenerating.md gives"
    )
    .into())
}

impl<'a> Files<'a> {
    pub(super) fn new(data: &'a Path, year: i32) -> Result<Self> {
        let name = format!("NST-EST{year}-ALLDATA");
        let file = only(data, "recent", &name)?;
        let components =
            read_records("census-components", json!({}), &[file])?.take("components")?;
        if !(year - 2..=year).all(|needed| components.integers("year").contains(&needed)) {
            return Err(format!(
                "{name} lacks a year from {} to {year}. Give that vintage's file",
                year - 2
            )
            .into());
        }
        Ok(Self { data, year, components })
    }

    /// The same `table` of people, if the file of this `name` has everyone of `year`.
    fn whole(&self, name: &str, table: Table, year: i32, within: f64) -> Result<Table> {
        let [ours, theirs] =
            [&table, &self.components].map(|source| total(source, "population", year));
        agree(&format!("the people of {year} in {name}*"), ours, theirs, within).map(|()| table)
    }

    /// The estimate for July of the base year: by race and origin, and by race in combination.
    pub(super) fn estimate(&self) -> Result<[Table; 2]> {
        let (name, years) = (format!("nc-est{}-alldata", self.year), [self.year; 2]);
        let params = json!({ "layout": "alldata", "years": years, "in_combination": true });
        let files = named(self.data, "recent", &name)?;
        let mut tables = about(&name, read_records("census-estimates", params, &files))?;
        Ok([
            self.whole(&name, tables.take("population")?, self.year, 0.0)?,
            tables.take("alone_or_in_combination")?,
        ])
    }

    /// The same vintage's estimate of an earlier `year`, by age and sex.
    pub(super) fn population(&self, year: i32) -> Result<Table> {
        let name = format!("nc-est{}-agesex-res", self.year);
        let (file, params) = (
            only(self.data, "population", &name)?,
            json!({ "layout": "age_sex", "years": [year, year] }),
        );
        let table =
            about(&name, read_records("census-estimates", params, &[file]))?.take("population")?;
        self.whole(&name, table, year, 0.0)
    }

    /// Everyone in the last ACS, whose weights are those of the vintage before.
    pub(super) fn survey(&self) -> Result<Table> {
        let name = format!("psam_pus_{}", self.year - 1);
        let params = json!({ "tables": ["population"], "races": "six" });
        let table = read_records("acs-persons", params, &named(self.data, "acs", &name)?)?
            .take("population")?;
        self.whole(&name, table, self.year - 1, 1.0)
    }

    /// NCHS's birth rates of the jump-off year, which the reader splits into single ages.
    pub(super) fn fertility(&self) -> Result<Table> {
        let year = self.year - 1;
        let name = format!("nchs_asfr_{year}");
        let (path, mapping) =
            (only(self.data, "recent", &name)?, json!({ "multiply": { "rate": 0.001 } }));
        let table = read_either(&path, "projection/fertility", mapping, |file| {
            let rates = file["tables"][year.to_string()].as_object().into_iter().flatten();
            format!("age,rate\n{}", rates.map(|(ages, rate)| format!("{ages},{rate}\n")).format(""))
        });
        about(&name, table)
    }

    /// The registered deaths of one `year`.
    pub(super) fn deaths(&self, year: i32) -> Result<Table> {
        let name = format!("wonder_state_deaths_{year}.");
        // The middle of what a suppressed count can be.
        let params = json!({ "counts": "deaths", "year": year, "suppressed": 5 });
        let table = read_records("cdc-wonder", params, &[only(self.data, "recent", &name)?])?
            .take("deaths")?;
        let theirs = total(&self.components, "deaths", year).midpoint(total(
            &self.components,
            "deaths",
            year + 1,
        ));
        agree(
            &format!("the deaths of {year} in {name}*"),
            total(&table, "deaths", year),
            theirs,
            3.0,
        )
        .map(|()| table)
    }
}

/// The death rates of NCHS's life tables of one year, by sex and age.
pub fn national_life_table(data: &Path, year: i32) -> Result<Array2<f64>> {
    let path = only(data, "recent", &format!("nchs_life_table_{year}")).or_else(|error| {
        only(data, "recent", &format!("nchs_life_tables_{year}")).map_err(|_| error)
    })?;
    let mapping = json!({ "columns": { "probability": "qx" }, "constants": { "year": year } });
    let given = read_either(&path, "mortality-given/rates", mapping, |file| {
        let rows = Sex::ALL.into_iter().flat_map(|sex| {
            let ages = file["tables"][sex.word()].as_array().into_iter().flatten();
            ages.map(move |row| format!("{sex},{},{}\n", row["age"], row["qx"]))
        });
        format!("sex,age,qx\n{}", rows.format(""))
    })?;
    let life_table = json!({ "open_age": AGES - 1, "oldest_age": AGES, "infant_years_lived": INFANT_YEARS_LIVED });
    let params = json!({ "first_year": year, "last_year": year, "life_table": life_table, "extend": ["races"] });
    let tables = about(
        &format!("nchs_life_table_{year}"),
        apply("mortality-given", params, &[("rates", &given)]),
    )?
    .take("life_tables")?;
    let natives = tables.filter(|row| !tables.has("nativity") || row.text("nativity") == "native");
    Ok(natives.sums("death_rate", [&axes::sex(), &Axis::ages(0..=AGES - 1)])?)
}
