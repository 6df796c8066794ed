//! The national rates that NCHS prints, in the forms in which they circulate.

use demography::{AgeGroup, Sex};
use itertools::{Itertools, iproduct};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use stage::columns::{AGES, CALENDAR_YEAR, SEX, number};
use stage::params::{Checked, Span, parse};
use stage::schemas::FERTILITY_RATE;
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Faults, Result, Schema, Table, Unit};

use crate::stream::{as_published, several_files, texts};

const FERTILITY: Schema = Schema {
    about: "The nation's fertility rates",
    columns: &[CALENDAR_YEAR, AGES, FERTILITY_RATE],
};

const MORTALITY: Schema = Schema {
    about: "The nation's probabilities of dying",
    columns: &[
        CALENDAR_YEAR,
        SEX,
        AGES,
        number("probability", Unit::Share, "the chance of dying within the ages"),
    ],
};

/// The ages and the years of Heuser's table.
const HEUSER: (std::ops::RangeInclusive<i32>, std::ops::RangeInclusive<i32>) =
    (14..=49, 1917..=1980);

/// Reads a national table of rates from NCHS. A file without a column `year` is of the one year in `years`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct NchsRates {
    /// Which sort of file.
    layout: Layout,
    /// The first and last year to take.
    years: Span<i32>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Layout {
    /// Births per 1,000 women, as `age` and `rate` or `births_per_1000`; or PolicyEngine's JSON of them.
    Fertility,
    /// Heuser's fertility rates, without labels: a row for each age from 14 to 49, and a column for each year from 1917 to 1980.
    Heuser,
    /// Life tables, as `sex`, `age` and `qx`; or PolicyEngine's JSON of them.
    LifeTable,
}

impl Stage for NchsRates {
    const KIND: &'static str = "nchs-rates";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[Input::records("file", "One table")];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("fertility", &FERTILITY), ("mortality", &MORTALITY)];

    fn check(&self) -> Checked {
        self.years.check("years", 1700..=3000)
    }

    fn writes(&self, table: &str) -> bool {
        (table == "mortality") == (self.layout == Layout::LifeTable)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (name, text) = texts(inputs, "file", outputs)?
            .into_iter()
            .exactly_one()
            .map_err(|files| several_files("inputs.file", files.map(|(name, _)| name)))?;
        let text = self.as_csv(text).map_err(|problem| Faults::at(&name, problem))?;
        let header = text.lines().next().unwrap_or_default().to_lowercase();
        let mut mapping = match self.layout {
            Layout::Fertility if header.contains("births_per_1000") => {
                json!({ "columns": { "rate": "births_per_1000" }, "multiply": { "rate": 0.001 } })
            }
            Layout::Fertility => json!({ "multiply": { "rate": 0.001 } }),
            Layout::Heuser => json!({}),
            Layout::LifeTable => json!({ "columns": { "probability": "qx" } }),
        };
        if !header.contains("year") {
            mapping["constants"] = json!({ "year": self.years.0 });
        }
        let mapping = parse(mapping).map_err(|fault| Faults::at(&name, fault))?;
        let (table_name, schema) = Self::TABLES[usize::from(self.layout == Layout::LifeTable)];
        let table = tables::read(vec![(name.clone(), text.into())], schema, &mapping)
            .map_err(as_published)?;
        table
            .warnings()
            .iter()
            .for_each(|warning| outputs.warn(format!("{}. {}", warning.what, warning.fix)));
        if let Some(year) = self.years.range().find(|year| !table.integers("year").contains(year)) {
            return Err(Faults::at(
                name,
                format_args!("it has no rates for {year}. Give that year's file"),
            ));
        }
        let table = table.filter(|row| self.years.range().contains(&row.integer("year")));
        if self.layout == Layout::Fertility
            && table.numbers("rate").iter().all(|&rate| rate < 0.001)
        {
            return Err(Faults::at(
                name,
                "its rates are all under 1 per 1,000. Give births per 1,000 women",
            ));
        }
        if let Some(gap) = self.first_gap(&table) {
            return Err(Faults::at(
                name,
                format_args!("it has no rate for {gap}. Give the whole table"),
            ));
        }
        outputs.table(table_name, table);
        Ok(())
    }
}

impl NchsRates {
    /// The first age that every NCHS table has and this one lacks.
    fn first_gap(&self, table: &Table) -> Option<String> {
        let (sexes, ages) = match self.layout {
            Layout::LifeTable => (&Sex::ALL[..], 0..=99),
            Layout::Fertility | Layout::Heuser => (&[Sex::Female][..], 15..=49),
        };
        iproduct!(self.years.range(), sexes).find_map(|(year, sex)| {
            let rows = table.rows().filter(|row| {
                row.integer("year") == year && (!table.has("sex") || row.text("sex") == sex.word())
            });
            let groups = rows
                .filter_map(|row| AgeGroup::from_word(&row.key("age").to_string()))
                .collect_vec();
            let age = ages.clone().find(|&age| !groups.iter().any(|group| group.contains(age)))?;
            Some(format!("{sex}s aged {age} in {year}"))
        })
    }

    /// The file's `text` as a table with a header.
    fn as_csv(&self, text: String) -> std::result::Result<String, String> {
        if self.layout == Layout::Heuser {
            let (cells, rates) =
                (HEUSER.0.cartesian_product(HEUSER.1), text.split_whitespace().collect_vec());
            if rates.len() != cells.clone().count() {
                return Err(
                    "it does not have 36 rows of 64 rates. Give Heuser's whole table".into()
                );
            }
            let rows = cells.zip(rates).map(|((age, year), rate)| format!("{year},{age},{rate}\n"));
            return Ok(format!("year,age,rate\n{}", rows.format("")));
        }
        if !text.trim_start().starts_with('{') {
            return Ok(text);
        }
        let file: Value =
            serde_json::from_str(&text).map_err(|error| format!("{error}. Copy the file again"))?;
        let tables = file["tables"].as_object().into_iter().flatten();
        Ok(if self.layout == Layout::Fertility {
            let rows = tables.flat_map(|(year, rates)| {
                rates
                    .as_object()
                    .into_iter()
                    .flatten()
                    .map(move |(ages, rate)| format!("{year},{ages},{rate}\n"))
            });
            format!("year,age,rate\n{}", rows.format(""))
        } else {
            let year = &file["vintage_year"];
            let rows = tables.filter(|(sex, _)| *sex != "total").flat_map(|(sex, rows)| {
                rows.as_array()
                    .into_iter()
                    .flatten()
                    .map(move |row| format!("{year},{sex},{},{}\n", row["age"], row["qx"]))
            });
            format!("year,sex,age,qx\n{}", rows.format(""))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_age_group_is_found_wherever_it_is() {
        let gap = |rows: &str| {
            let file = format!("year,age,rate {rows}").replace(' ', "\n");
            let table =
                tables::read(vec![("a".into(), file.into())], &FERTILITY, &Default::default());
            NchsRates { layout: Layout::Fertility, years: Span(2024, 2024) }
                .first_gap(&table.unwrap())
        };
        assert_eq!(gap("2024,15-29,0.1 2024,30-49,0.05"), None);
        for (rows, age) in
            [("2024,20-49,0.1", 15), ("2024,15-39,0.1 2024,45-49,0.01", 40), ("2024,15-44,0.1", 45)]
        {
            assert_eq!(gap(rows), Some(format!("females aged {age} in 2024")));
        }
    }

    #[test]
    fn json_and_heusers_grid_become_tables() {
        let csv =
            |layout, text: &str| NchsRates { layout, years: Span(2024, 2024) }.as_csv(text.into());
        let fertility = r#"{ "tables": { "2024": { "15-19": 12.5 } } }"#;
        assert_eq!(csv(Layout::Fertility, fertility).unwrap(), "year,age,rate\n2024,15-19,12.5\n");
        let life = r#"{ "vintage_year": 2023, "tables": { "total": [{ "age": 0, "qx": 0.5 }], "male": [{ "age": 0, "qx": 0.25 }] } }"#;
        assert_eq!(csv(Layout::LifeTable, life).unwrap(), "year,sex,age,qx\n2023,male,0,0.25\n");
        let grid = csv(Layout::Heuser, &(0..36 * 64).join(" ")).unwrap();
        assert!(grid.contains("\n1918,14,1\n") && grid.contains("\n1917,15,64\n"));
        assert!(csv(Layout::Heuser, "1 2 3").is_err());
    }
}
