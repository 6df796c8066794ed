//! The Census Bureau's national population estimates.

use std::sync::LazyLock;

use demography::{Origin, RaceScheme, Sex};
use itertools::{Itertools, iproduct};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use stage::columns::{AGE, CALENDAR_YEAR, POPULATION, SEX, people};
use stage::params::{self, Checked, Span, within};
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Cell, Faults, Result, Rows, Schema, Table};

use crate::projections::ESTIMATES;
use crate::stream::whole_files;

/// The `AGE` of the row that totals the others.
const ALL_AGES: i32 = 999;

/// Each race-alone column's header, race, origin and sex. The others are totals or overlap.
static DETAIL: LazyLock<Vec<(&str, [Cell; 3])>> = LazyLock::new(|| {
    let races = ["WA", "BA", "IA", "AA", "NA", "TOM"].into_iter().zip(RaceScheme::Six.races());
    let columns = iproduct!(races, ["NH", "H"].into_iter().zip(Origin::ALL), Sex::ALL).map(
        |((code, race), (prefix, origin), sex)| {
            (
                &*format!("{prefix}{code}_{sex}").to_uppercase().leak(),
                [Cell::text(race), Cell::text(origin), Cell::text(sex)],
            )
        },
    );
    columns.collect()
});

static ALL_DATA: LazyLock<Schema> = LazyLock::new(|| {
    let counts = DETAIL
        .iter()
        .map(|column| column.0)
        .chain(["TOT_POP"])
        .map(|name| people(name, "a population"));
    Schema {
        about: "An ALLDATA file",
        columns: [CALENDAR_YEAR, AGE].into_iter().chain(counts).collect_vec().leak(),
    }
});

const AGE_SEX: Schema =
    Schema { about: "One year of an age-sex file", columns: &[SEX, AGE, POPULATION] };

/// Reads the Bureau's national estimates of the resident population, leaving out totals.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct CensusEstimates {
    /// Which sort of file.
    layout: Layout,
    /// The first and last year to take.
    years: Span<i32>,
    /// The month to take from ALLDATA files. For April 2010 or 2020, 4.1 is the census and 4.2 the
    /// estimates base.
    #[serde(default = "july")]
    month: f64,
}

const fn july() -> f64 {
    7.0
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Layout {
    /// By month, age, sex, six races and origin, as in NC-EST2020-ALLDATA-R-File22.csv.
    Alldata,
    /// By age and sex with a column for each year, as in nc-est2025-agesex-res.csv.
    AgeSex,
}

impl Stage for CensusEstimates {
    const KIND: &'static str = "census-estimates";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] =
        &[Input::records("files", "One or more files of the same layout")];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[("population", &ESTIMATES)];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=3000)?;
        within("month", self.month, 1.0..=12.0)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let files = whole_files(inputs, "files")?;
        let table = match self.layout {
            Layout::Alldata => self.all_data(files)?,
            Layout::AgeSex => self.age_sex(&files)?,
        };
        outputs.table("population", table);
        Ok(())
    }
}

/// A table of `schema`, read by a mapping of our own making.
pub(crate) fn read(
    files: Vec<(String, Vec<u8>)>,
    schema: &Schema,
    mapping: Value,
) -> Result<Table> {
    tables::read(
        files,
        schema,
        &params::parse(mapping).map_err(|fault| Faults::at("params", fault))?,
    )
}

impl CensusEstimates {
    fn all_data(&self, files: Vec<(String, Vec<u8>)>) -> Result<Table> {
        let mapping = json!({ "keep": { "month": self.month }, "drop": { "age": ALL_AGES } });
        let table = read(files, &ALL_DATA, mapping)?;
        let mut faults = Faults::default();
        let years = table.integers("year");
        faults.add_alike(self.years.range().filter(|year| !years.contains(year)).map(|year| {
            table.fault(format_args!(
                "there are no rows for month {} of {year}. Add that file, or change `years`",
                self.month
            ))
        }));
        let unbalanced = table.rows().filter(|row| {
            DETAIL.iter().map(|column| row.number(column.0)).sum::<f64>() != row.number("TOT_POP")
        });
        faults.add_alike(unbalanced.map(|row| {
            row.fault(
                "TOT_POP",
                "the races and origins do not add up to it. Download the file again",
            )
        }));

        let mut rows = Rows::new(&ESTIMATES);
        for (row, (name, who)) in iproduct!(
            table.rows().filter(|row| self.years.range().contains(&row.integer("year"))),
            DETAIL.iter()
        ) {
            rows.push(
                [row.key("year")]
                    .into_iter()
                    .chain(who)
                    .chain([row.key("age")])
                    .cloned()
                    .chain([row.number(name).into()]),
            );
        }
        faults.or(rows.finish())
    }

    fn age_sex(&self, files: &[(String, Vec<u8>)]) -> Result<Table> {
        let mut rows = Rows::without(&ESTIMATES, &["race", "origin"]);
        for year in self.years.range() {
            let mapping = json!({
                "columns": { "population": format!("POPESTIMATE{year}") },
                "values": { "sex": { "1": "male", "2": "female" } },
                "drop": { "sex": 0, "age": ALL_AGES },
            });
            for row in read(files.to_vec(), &AGE_SEX, mapping)?.rows() {
                rows.push([
                    year.into(),
                    row.key("sex").clone(),
                    row.key("age").clone(),
                    row.number("population").into(),
                ]);
            }
        }
        Ok(rows.finish())
    }
}
