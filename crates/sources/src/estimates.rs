//! The Census Bureau's national population estimates.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use demography::{Origin, Race, RaceScheme, Sex};
use itertools::{Itertools, iproduct};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use stage::columns::{CALENDAR_YEAR, POPULATION, people};
use stage::params::{self, Checked, Span, require, within};
use stage::schemas::IN_COMBINATION;
use stage::{Input, Inputs, Outputs, Stage};
use tables::raw::{Coverage, kept_schema};
use tables::{Cell, Column, Faults, Result, Row, Rows, Schema, Table, Type};

use crate::projections::ESTIMATES;
use crate::stream::{as_published, texts};

/// The `AGE` of the row that totals the others.
const ALL_AGES: i32 = 999;
pub(crate) const AGE: Column =
    Column::new("age", Type::Integer, "an age, or 999 for all").between(0.0, 999.0);
const UNIVERSE: Column = Column::new("universe", Type::Label, "who is counted").optional();

/// A column's header, and its race, origin and sex.
type Headed = (&'static str, [Cell; 3]);

/// The columns that count everyone once. The others are totals, or overlap.
static DETAIL: LazyLock<Vec<Headed>> =
    LazyLock::new(|| headed(&["WA", "BA", "IA", "AA", "NA", "TOM"], &RaceScheme::Six.races()));

static COMBINED: LazyLock<Vec<Headed>> =
    LazyLock::new(|| headed(&["WAC", "BAC", "IAC", "AAC", "NAC"], &Race::ALONE));

fn headed(codes: &[&str], races: &[Race]) -> Vec<Headed> {
    let origins = ["NH", "H"].into_iter().zip(Origin::ALL);
    let columns = iproduct!(codes.iter().zip(races), origins, Sex::ALL).map(
        |((code, race), (prefix, origin), sex)| {
            (
                &*format!("{prefix}{code}_{sex}").to_uppercase().leak(),
                [Cell::text(race), Cell::text(origin), Cell::text(sex)],
            )
        },
    );
    columns.collect()
}

/// An ALLDATA file, with its `further` columns.
fn all_data(further: &[Headed]) -> &'static Schema {
    let headers = DETAIL.iter().chain(further).map(|column| column.0).chain(["TOT_POP"]);
    let keys = [UNIVERSE, CALENDAR_YEAR, Column::new("month", Type::Decimal, "the month"), AGE];
    let counts = headers.map(|name| people(name, "a population"));
    kept_schema("An ALLDATA file", keys.into_iter().chain(counts).collect())
}

const AGE_SEX: Schema = Schema {
    about: "One year of an age-sex file",
    columns: &[UNIVERSE, Column::new("sex", Type::Label, "0 for both, 1 or 2"), AGE, POPULATION],
};

/// Reads the Bureau's national estimates of the resident population. Their totals check the other
/// rows, and are left out. Files of another universe, such as civilians, are refused.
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
    /// Also take each race alone or in combination from ALLDATA files.
    #[serde(default)]
    in_combination: bool,
}

const fn july() -> f64 {
    7.0
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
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
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("population", &ESTIMATES), ("alone_or_in_combination", &IN_COMBINATION)];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=3000)?;
        within("month", self.month, 1.0..=12.0)?;
        let has_months = self.layout == Layout::Alldata;
        require(
            has_months || self.month == july(),
            "month",
            "age-sex files have July alone. Remove it",
        )?;
        require(
            has_months || !self.in_combination,
            "in_combination",
            "age-sex files have no races. Remove it",
        )
    }

    fn writes(&self, table: &str) -> bool {
        table == "population" || self.in_combination
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (mut faults, mut covered, mut by_year) = (Faults::default(), vec![], BTreeMap::new());
        for (name, text) in texts(inputs, "files", outputs)? {
            let years = faults.keep(match self.layout {
                Layout::Alldata => self.all_data(&name, &text),
                Layout::AgeSex => self.age_sex(&name, &text),
            });
            covered.push(Coverage::of(name).within("year", years.iter().flat_map(BTreeMap::keys)));
            by_year.extend(years.into_iter().flatten());
        }
        faults.or(())?;
        Coverage::refuse_overlaps(&covered)?;
        let absent = self.years.range().filter(|year| !by_year.contains_key(year)).join(", ");
        if !absent.is_empty() {
            let problem = format!(
                "no file has month {} of {absent}. Add that file, or change `years`",
                self.month
            );
            return Err(Faults::at("inputs.files", problem));
        }
        let absent: &[_] = if self.layout == Layout::AgeSex { &["race", "origin"] } else { &[] };
        let mut rows = Rows::without(&ESTIMATES, absent);
        let mut combined = Rows::new(&IN_COMBINATION);
        for year in by_year.into_values() {
            year.once.into_iter().for_each(|row| rows.push(row));
            year.combined.into_iter().for_each(|row| combined.push(row));
        }
        outputs.table("population", rows.finish());
        if self.in_combination {
            outputs.table("alone_or_in_combination", combined.finish());
        }
        Ok(())
    }
}

/// One year's rows of our two tables.
#[derive(Default)]
struct Year {
    once: Vec<Vec<Cell>>,
    combined: Vec<Vec<Cell>>,
}

type Years = BTreeMap<i32, Year>;

impl CensusEstimates {
    fn all_data(&self, name: &str, text: &str) -> Result<Years> {
        let further: &[_] = if self.in_combination { &COMBINED } else { &[] };
        if !further.is_empty() && !text.to_uppercase().contains("WAC_") {
            return Err(Faults::at(
                name,
                "it has no races in combination, like NHWAC_MALE. Remove `in_combination`",
            ));
        }
        let table = read(name, text, all_data(further), json!({}))?.filter(|row| {
            row.text("month").parse() == Ok(self.month)
                && self.years.range().contains(&row.integer("year"))
        });
        refuse_other_universes(&table)?;
        let mut faults = Faults::default();
        let unbalanced = table.rows().filter(|row| {
            DETAIL.iter().map(|column| row.number(column.0)).sum::<f64>() != row.number("TOT_POP")
        });
        faults.add_alike(unbalanced.map(|row| {
            row.fault(
                "TOT_POP",
                "the races and origins do not add up to it. Download the file again",
            )
        }));
        // `DETAIL` has the same races in the same order, and then two or more.
        let beyond =
            iproduct!(table.rows(), further.iter().enumerate()).filter(|(row, (at, column))| {
                let [alone, several] =
                    [*at, further.len() + at % 4].map(|detail| row.number(DETAIL[detail].0));
                !(alone..=alone + several).contains(&row.number(column.0))
            });
        faults.add_alike(beyond.map(|(row, (_, column))| {
            row.fault(column.0, "it is not between the race alone, and that with all of two or more races. Download the file again")
        }));
        let mut years = Years::new();
        for (year, rows) in &table.rows().chunk_by(|row| row.integer("year")) {
            let ages = faults.keep(single_ages(rows, "TOT_POP")).unwrap_or_default();
            let once = iproduct!(&ages, DETAIL.iter()).map(|(row, (header, who))| {
                let rest = [row.key("age").clone(), row.number(header).into()];
                [&[year.into()], &who[..], &rest].concat()
            });
            let combined = iproduct!(&ages, further).map(|(row, (header, who))| {
                let ([race, origin, sex], age) = (who.clone(), row.key("age").clone());
                vec![year.into(), age, sex, race, origin, row.number(header).into()]
            });
            years.insert(year, Year { once: once.collect(), combined: combined.collect() });
        }
        faults.or(years)
    }

    fn age_sex(&self, name: &str, text: &str) -> Result<Years> {
        let (mut years, headers) = (Years::new(), text.to_uppercase());
        if !headers.contains("POPESTIMATE") {
            let problem = "it has no column like POPESTIMATE2020. Check `layout`, and that it is the resident population";
            return Err(Faults::at(name, problem));
        }
        for year in
            self.years.range().filter(|year| headers.contains(&format!("POPESTIMATE{year}")))
        {
            let mapping = json!({
                "columns": { "population": format!("POPESTIMATE{year}") },
                "drop": { "sex": 0 },
            });
            let table = read(name, text, &AGE_SEX, mapping)?;
            refuse_other_universes(&table)?;
            for (codes, sex) in [(["2", "female"], Sex::Female), (["1", "male"], Sex::Male)] {
                let ages = single_ages(
                    table.rows().filter(|row| codes.contains(&row.text("sex"))),
                    "population",
                )?;
                if ages.is_empty() {
                    return Err(table.fault(format_args!(
                        "it has no rows for SEX {}. Download the file again",
                        codes[0]
                    )));
                }
                years.entry(year).or_default().once.extend(ages.into_iter().map(|row| {
                    vec![
                        year.into(),
                        Cell::text(sex),
                        row.key("age").clone(),
                        row.number("population").into(),
                    ]
                }));
            }
        }
        Ok(years)
    }
}

pub(crate) fn read(name: &str, text: &str, schema: &Schema, mut mapping: Value) -> Result<Table> {
    mapping["values"] = json!({ "age": { "85+": 85, "100+": 100 } });
    let mapping = params::parse(mapping).map_err(|fault| Faults::at("params", fault))?;
    tables::read(vec![(name.into(), text.into())], schema, &mapping).map_err(as_published)
}

fn refuse_other_universes(table: &Table) -> Result<()> {
    let mut rows = table.rows().filter(|_| table.has("universe"));
    let Some(row) = rows.find(|row| row.text("universe") != "r") else { return Ok(()) };
    let who = match row.text("universe") {
        "c" => "civilians",
        "n" => "civilians outside institutions",
        "p" => "residents and the armed forces overseas",
        "h" => "people in households",
        _ => "others than residents",
    };
    let problem =
        format!("it counts {who}. Use the file of the resident population, whose universe is R");
    Err(row.fault("UNIVERSE", problem))
}

/// The `rows` without their total, which the others must add up to.
fn single_ages<'a>(rows: impl Iterator<Item = Row<'a>>, count: &str) -> Result<Vec<Row<'a>>> {
    let (totals, ages): (Vec<_>, Vec<_>) = rows.partition(|row| row.integer("age") == ALL_AGES);
    let sum: f64 = ages.iter().map(|row| row.number(count)).sum();
    // Without its total, only its last age shows that a file is whole.
    let is_cut =
        |last: &&Row<'_>| (60..100).contains(&last.integer("age")) && last.integer("age") != 85;
    if let Some(last) = ages.last().filter(is_cut).filter(|_| totals.is_empty()) {
        return Err(
            last.fault("AGE", "the ages stop here, short of 85+ or 100+. Give the whole file")
        );
    }
    match totals.into_iter().find(|total| total.number(count) != sum) {
        Some(total) => Err(total.fault(
            "AGE",
            format_args!(
                "the single ages add up to {sum}, not to this total of {}. Give the whole file",
                total.number(count)
            ),
        )),
        None => Ok(ages),
    }
}
