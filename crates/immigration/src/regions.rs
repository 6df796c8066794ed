//! Countries, gathered into sending regions.

use std::collections::BTreeMap;

use itertools::Itertools;
use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{CALENDAR_YEAR, POPULATION, REGION};
use stage::params::{Checked, Span};
use stage::schemas::COUNTRY;
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Axis, Faults, Result, Row, Schema, Table};

use crate::flows::SENDING_POPULATION;

/// The region of places whose people are natives.
const NO_REGION: &str = "none";

const COUNTRIES: Schema = Schema {
    about: "Each country's region; `none` for the United States and its territories",
    columns: &[COUNTRY, REGION],
};
const COUNTRY_POPULATION: Schema = Schema {
    about: "Each country's mid-year population",
    columns: &[CALENDAR_YEAR.meaning("the year"), COUNTRY, POPULATION.meaning("population")],
};

pub(crate) const COUNTRIES_INPUT: Input = Input::table("countries", &COUNTRIES);

pub(crate) struct Regions<'a> {
    pub(crate) axis: Axis,
    of_country: BTreeMap<&'a str, Option<usize>>,
}

impl<'a> Regions<'a> {
    pub(crate) fn read(countries: &'a Table) -> Result<Self> {
        let axis = Axis::words(
            "region",
            countries.words("region").into_iter().filter(|region| region != NO_REGION),
        );
        let mut of_country = BTreeMap::new();
        for row in countries.rows() {
            if of_country.insert(row.text("country"), axis.position(row.text("region"))).is_some() {
                return Err(row.fault(
                    "country",
                    format_args!("{} is in two regions. Keep one", row.text("country")),
                ));
            }
        }
        Ok(Self { axis, of_country })
    }

    /// The rows of `table` that are in a region, each with that region's position.
    pub(crate) fn place<'t>(&self, table: &'t Table) -> Result<Vec<(usize, Row<'t>)>> {
        let unlisted = table
            .words("country")
            .into_iter()
            .filter(|country| !self.of_country.contains_key(country.as_str()))
            .join(", ");
        if !unlisted.is_empty() {
            return Err(table.fault(format_args!(
                "column country: {unlisted} has no region. Add it to the input `countries`"
            )));
        }
        Ok(table
            .rows()
            .filter_map(|row| Some((self.of_country[row.text("country")]?, row)))
            .collect())
    }
}

/// Sums countries' populations into sending regions.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct SendingRegions {
    /// The first and last year. Every country in a region must have them all.
    years: Span<i32>,
}

impl Stage for SendingRegions {
    const KIND: &'static str = "sending-regions";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] =
        &[Input::table("population", &COUNTRY_POPULATION), COUNTRIES_INPUT];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("population", &SENDING_POPULATION)];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=3000)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (table, regions, year) = (
            inputs.table("population")?,
            Regions::read(inputs.table("countries")?)?,
            Axis::years(self.years.range()),
        );
        let mut faults = Faults::default();
        let sending = table
            .words("country")
            .into_iter()
            .filter(|country| regions.of_country.get(country.as_str()) != Some(&None));
        faults.keep(
            table.array("population", [&year, &Axis::words("country", sending).ignoring_others()]),
        );
        let mut sums = Array2::zeros((year.len(), regions.axis.len()));
        for (region, row) in faults.keep(regions.place(table)).into_iter().flatten() {
            if self.years.range().contains(&row.integer("year")) {
                sums[[(row.integer("year") - self.years.0) as usize, region]] +=
                    row.number("population");
            }
        }
        outputs
            .table("population", Table::grid(&SENDING_POPULATION, &[&year, &regions.axis], [sums]));
        faults.or(())
    }
}
