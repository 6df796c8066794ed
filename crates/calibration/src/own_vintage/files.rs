//! The public files of one vintage.

use std::path::{Path, PathBuf};

use demography::Sex;
use itertools::Itertools;
use ndarray::Array2;
use serde_json::{Value, json};
use stage::{Outputs, axes};
use tables::{Axis, Table};

use crate::Result;
use crate::kinds::{apply, bytes, files_in, read_bytes, read_records, schema};
use crate::mortality::INFANT_YEARS_LIVED;
use crate::published::AGES;

pub(super) struct Files<'a> {
    pub(super) data: &'a Path,
    /// That of the base population. Rates are of the calendar year before.
    pub(super) year: i32,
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
    if path.extension().is_some_and(|own| own == "json") {
        let file = serde_json::from_slice(&content).map_err(|error| format!("{name}: {error}"))?;
        content = as_csv(&file).into();
    }
    read_bytes((name, content), schema(input)?, mapping)
}

impl Files<'_> {
    /// The estimate for July of the base year, by race and origin.
    pub(super) fn estimate(&self) -> Result<Outputs> {
        let files = named(self.data, "recent", &format!("nc-est{}-alldata", self.year))?;
        let years = [self.year; 2];
        let params = json!({ "layout": "alldata", "years": years, "in_combination": true });
        read_records("census-estimates", params, &files)
    }

    /// The same vintage's estimate of an earlier `year`, by age and sex.
    pub(super) fn population(&self, year: i32) -> Result<Table> {
        let file = only(self.data, "population", &format!("nc-est{}-agesex-res", self.year))?;
        let params = json!({ "layout": "age_sex", "years": [year, year] });
        Ok(read_records("census-estimates", params, &[file])?.take("population")?)
    }

    pub(super) fn components(&self) -> Result<Table> {
        let file = only(self.data, "recent", &format!("NST-EST{}-ALLDATA", self.year))?;
        Ok(read_records("census-components", json!({}), &[file])?.take("components")?)
    }

    /// Everyone in the last ACS.
    pub(super) fn survey(&self) -> Result<Table> {
        let files = named(self.data, "acs", &format!("psam_pus_{}", self.year - 1))?;
        let params = json!({ "tables": ["population"], "races": "six" });
        Ok(read_records("acs-persons", params, &files)?.take("population")?)
    }

    /// NCHS's birth rates of the jump-off year, which the reader splits into single ages.
    pub(super) fn fertility(&self) -> Result<Table> {
        let year = self.year - 1;
        let path = only(self.data, "recent", &format!("nchs_asfr_{year}"))?;
        let mapping = json!({ "multiply": { "rate": 0.001 } });
        read_either(&path, "projection/fertility", mapping, |file| {
            let rates = file["tables"][year.to_string()].as_object().into_iter().flatten();
            format!("age,rate\n{}", rates.map(|(ages, rate)| format!("{ages},{rate}\n")).format(""))
        })
    }

    /// The registered deaths of the jump-off year or, since they come late, of the one before.
    pub(super) fn deaths(&self) -> Result<(i32, Table)> {
        let of = |year: i32| {
            only(self.data, "recent", &format!("wonder_state_deaths_{year}."))
                .map(|own| (year, own))
        };
        let (year, file) = of(self.year - 1).or_else(|_| of(self.year - 2))?;
        // The middle of what a suppressed count can be.
        let params = json!({ "counts": "deaths", "year": year, "suppressed": 5 });
        Ok((year, read_records("cdc-wonder", params, &[file])?.take("deaths")?))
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
    let tables = apply("mortality-given", params, &[("rates", &given)])?.take("life_tables")?;
    let natives = tables.filter(|row| !tables.has("nativity") || row.text("nativity") == "native");
    Ok(natives.sums("death_rate", [&axes::sex(), &Axis::ages(0..=AGES - 1)])?)
}
