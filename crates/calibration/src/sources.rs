//! The source files, through the product's own readers and estimators.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use stage::Outputs;
use tables::Table;

use crate::kinds::{apply, files_in, read, read_records};
use crate::{Result, root};

/// The year of the ACS files that seed what the published files do not show.
pub(crate) const SURVEY_YEAR: i32 = 2018;

pub(crate) struct Sources {
    pub(crate) data: PathBuf,
    /// The ACS tables of these names.
    pub(crate) population: Table,
    pub(crate) arrivals: Table,
    pub(crate) families: Table,
    pub(crate) parent_ages: Table,
    pub(crate) couples: Table,
    /// The base population's shares, as the ACS has them.
    pub(crate) native_shares: Table,
    pub(crate) entry_shares: Table,
    /// The bridged-race estimates.
    pub(crate) denominators: Table,
}

/// The bridged-race estimates by single age, 1990 to 2020.
pub fn bridged_estimates(data: &Path) -> Result<Table> {
    let mapping = json!({
        "columns": { "origin": "hispanic", "sex": "female", "population": "pop_est" },
        "values": { "origin": { "0": "non_hispanic", "1": "hispanic" }, "sex": { "0": "male", "1": "female" } },
    });
    let path = data.join("population/bridged_race_national_single_age_1990-2020.csv");
    read(&path, "mortality-rates/population", mapping)
}

/// Observed fertility of all women, by single age.
pub fn national_fertility(
    data: &Path,
    population: &Table,
    years: [i32; 2],
    ages: [usize; 2],
) -> Result<Table> {
    let mapping = json!({ "columns": { "births": "Total" } });
    let births = read(&data.join("births/hfd_USAbirthsRR.txt"), "fertility-rates/births", mapping)?;
    let inputs = [("births", &births), ("population", population)];
    Ok(apply("fertility-rates", json!({ "years": years, "ages": ages }), &inputs)?.take("rates")?)
}

impl Sources {
    pub(crate) fn read(data: &Path) -> Result<Self> {
        let tables = json!({ "tables": ["population", "foreign_born", "arrivals", "families"] });
        let mut acs = read_records(
            "acs-persons",
            tables,
            &files_in(&data.join(format!("acs/pums-{SURVEY_YEAR}")), "csv_p")?,
        )?;
        let population = acs.take("population")?;
        // About 100 records.
        let pooled = json!({ "year": SURVEY_YEAR, "open_age": 100, "fewest_people": 10_000 });
        let mut shares = apply(
            "base-shares",
            pooled,
            &[("population", &population), ("foreign_born", &acs.take("foreign_born")?)],
        )?;
        let sample = [data.join("nchs-records/Nat2021us_small_30000.zip")];
        let mut births =
            read_records("nchs-births", json!({ "nativity": false, "couples": true }), &sample)?;
        Ok(Self {
            data: data.into(),
            population,
            arrivals: acs.take("arrivals")?,
            families: acs.take("families")?,
            parent_ages: acs.take("parent_ages")?,
            couples: births.take("couples")?,
            native_shares: shares.take("native_shares")?,
            entry_shares: shares.take("years_since_entry")?,
            denominators: bridged_estimates(data)?,
        })
    }

    /// A file of the checkout's, as the input `kind/input`.
    pub(crate) fn shipped(file: &str, input: &str) -> Result<Table> {
        read(&root().join("inputs").join(file), input, json!({}))
    }

    /// Observed mortality of `years`, in the `groups` that `recode` makes of the file's five.
    pub(crate) fn mortality(
        &self,
        years: [i32; 2],
        groups: &Table,
        recode: Value,
        old_ages: &str,
        pool_years: usize,
        open_age: usize,
    ) -> Result<Outputs> {
        let mapping = json!({
            "columns": { "group": "race_eth", "age": "age_years", "deaths": "n_deaths" },
            "values": { "group": recode },
            "add_up": true,
        });
        let deaths = read(
            &self.data.join("deaths/deaths_1990-2020.csv"),
            "mortality-rates/deaths",
            mapping,
        )?;
        let params = json!({
            "years": years, "by_nativity": false, "pool_years": pool_years,
            "counts_end_at": 85, "open_age": open_age, "old_ages": old_ages, "infant_years_lived": crate::mortality::INFANT_YEARS_LIVED,
        });
        apply(
            "mortality-rates",
            params,
            &[("deaths", &deaths), ("population", &self.denominators), ("groups", groups)],
        )
    }

    /// Observed fertility of the five race and origin `groups` in one year from 2008 to 2019.
    pub(crate) fn fertility(&self, year: i32, ages: [usize; 2], groups: &Table) -> Result<Table> {
        let births = read_records(
            "cdc-wonder",
            json!({ "counts": "births" }),
            &[self.data.join("births/wonder_2008-2019.txt")],
        )?
        .take("births")?;
        let inputs = [("births", &births), ("population", &self.denominators), ("groups", groups)];
        Ok(apply("fertility-rates", json!({ "years": [year, year], "ages": ages }), &inputs)?
            .take("rates")?)
    }

    /// The populations of the regions in `countries`.
    pub(crate) fn sending_population(&self, countries: &Table, years: [i32; 2]) -> Result<Table> {
        let mapping = json!({ "columns": { "country": "ISO2", "population": "POP" } });
        let population = read(
            &self.data.join("migration/idb_countries.csv.gz"),
            "sending-regions/population",
            mapping,
        )?;
        Ok(apply(
            "sending-regions",
            json!({ "years": years }),
            &[("population", &population), ("countries", countries)],
        )?
        .take("population")?)
    }
}
