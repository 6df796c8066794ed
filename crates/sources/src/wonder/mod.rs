//! Exports from CDC WONDER.

mod export;
mod footer;
mod grid;
mod params;
mod variable;

use std::collections::BTreeMap;

use itertools::Itertools;
use stage::columns::{CALENDAR_YEAR, people};
use stage::params::{Checked, within};
use stage::schemas::{BIRTH_COUNTS, DEATH_COUNTS, DENOMINATORS};
use stage::{Input, Inputs, Outputs, Stage};
use tables::raw::Coverage;
use tables::{Axis, Cell, Column, Faults, Result, Rows, Schema, Table, UNKNOWN};

use self::export::Export;
use self::grid::Grid;
use self::params::Counted;
pub(crate) use self::params::Wonder;
use self::variable::Key;
use crate::stream::texts;

/// The columns of some `counts`, whose ages may be left out.
const fn with_any_ages(counts: &Schema) -> [Column; 8] {
    let [year, group, origin, race, nativity, sex, age, count] = *counts.columns else {
        panic!("counts of events have eight columns")
    };
    [year, group, origin, race, nativity, sex.optional(), age.optional(), count]
}

const BIRTHS: Schema = Schema { about: BIRTH_COUNTS.about, columns: &with_any_ages(&BIRTH_COUNTS) };
const DEATHS: Schema = Schema { about: DEATH_COUNTS.about, columns: &with_any_ages(&DEATH_COUNTS) };
const TOTALS: Schema = Schema {
    about: "Each year's births or deaths",
    columns: &[
        CALENDAR_YEAR,
        people("births", "births").optional(),
        people("deaths", "deaths").optional(),
    ],
};

impl Stage for Wonder {
    const KIND: &'static str = "cdc-wonder";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] =
        &[Input::records("exports", "Exports as WONDER saves them, with their notes")];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        ("births", &BIRTHS),
        ("deaths", &DEATHS),
        ("population", &DENOMINATORS),
        ("totals", &TOTALS),
    ];

    fn check(&self) -> Checked {
        self.year.map_or(Ok(()), |year| stage::params::year("year", year))?;
        self.suppressed.map_or(Ok(()), |count| within("suppressed", count, 0.0..=9.0))
    }

    fn writes(&self, table: &str) -> bool {
        table == Self::TABLES[self.counts as usize].0
            || (table == "totals" && self.counts != Counted::Population)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (name, schema) = Self::TABLES[self.counts as usize];
        let measures: &[_] =
            if self.counts == Counted::Population { &[name, "female_population"] } else { &[name] };
        let (mut faults, mut exports) = (Faults::default(), vec![]);
        for (file, text) in texts(inputs, "exports", outputs)? {
            let Some(grid) = faults.keep(Grid::read(&file, &text, measures)) else { continue };
            if self.counts == Counted::Population
                && (grid.footer.hides_suppressed || grid.footer.hides_zeros)
            {
                outputs.note(
                    "an export hides rows with few events or none, and their people with them, so its \
                     populations may be far too low; export it with zero and suppressed values shown",
                );
            } else if grid.footer.hides_suppressed {
                outputs.note("an export hides counts of 1 to 9, so its totals may be a little low");
            }
            exports.extend(faults.keep(Export::read(&grid, self, outputs)));
        }
        faults.or(())?;
        let files = exports.len();
        exports.retain(|export| !export.rows.is_empty());
        if exports.is_empty() {
            let problem = format!("no export has {name} of a whole year. Export them again");
            return Err(Faults::at("inputs.exports", problem));
        } else if exports.len() < files {
            outputs.note(format!(
                "{} of its {files} exports had no {name} of a whole year",
                files - exports.len()
            ));
        }
        Coverage::refuse_overlaps(&exports.iter().map(Export::coverage).collect_vec())?;
        check_keys(&exports, self.counts, outputs)?;
        let table = self.unknown.resolve(name, &stacked(&exports, schema), schema, outputs)?;
        if !table.has("age") {
            outputs.note("the exports have no ages, so they can give totals but no rates");
        }
        if self.writes("totals") {
            outputs.table("totals", totals(&table, name)?);
        }
        outputs.table(name, table);
        Ok(())
    }
}

/// Each year's sum of the column `count`.
fn totals(table: &Table, count: &str) -> Result<Table> {
    let year = Axis::years(table.integers("year").into_iter().sorted());
    let mut rows = Rows::without(&TOTALS, &[if count == "births" { "deaths" } else { "births" }]);
    for (year, total) in year.levels().iter().zip(table.sums(count, [&year])?) {
        rows.push([year.clone(), total.into()]);
    }
    Ok(rows.finish())
}

/// The rows of all `exports`, added up within our keys.
fn stacked(exports: &[Export], schema: &Schema) -> Table {
    let all = || exports.iter().flat_map(|export| &export.rows);
    let keys = Key::ALL
        .into_iter()
        .filter(|&key| all().any(|row| row.0[key as usize].is_some()))
        .collect_vec();
    let names =
        schema.columns.iter().filter(|column| column.unit().is_none()).map(|column| column.name);
    let absent = names.filter(|&name| keys.iter().all(|key| key.name() != name)).collect_vec();
    let mut sums = BTreeMap::new();
    for (row_keys, count) in all() {
        let cells = keys
            .iter()
            .map(|&key| row_keys[key as usize].clone().unwrap_or_else(|| Cell::text(UNKNOWN)))
            .collect_vec();
        let order =
            cells.iter().map(Cell::to_string).map(|text| (first_number(&text), text)).collect_vec();
        sums.entry(order).or_insert((cells, 0.0)).1 += count;
    }
    let mut rows = Rows::without(schema, &absent);
    sums.into_values().for_each(|(cells, sum)| rows.push(cells.into_iter().chain([sum.into()])));
    rows.finish()
}

fn first_number(text: &str) -> u32 {
    text.split(['-', '+']).next().and_then(|digits| digits.parse().ok()).unwrap_or(u32::MAX)
}

/// Notes the keys that the exports together have for only some people, or in only some rows.
fn check_keys(exports: &[Export], counts: Counted, outputs: &mut Outputs) -> Result<()> {
    for key in Key::ALL {
        let values = exports
            .iter()
            .flat_map(|export| &export.rows)
            .filter_map(|row| row.0[key as usize].as_ref());
        let (name, values) = (key.name(), values.unique_by(ToString::to_string).collect_vec());
        if values.is_empty() {
            continue;
        }
        if let Some(export) = exports.iter().find(|export| export.mixed.contains(&key)) {
            let problem = format!(
                "its filter takes in more than one {name}, and other exports tell them apart. Group it by {name} too"
            );
            return Err(Faults::at(&export.file, problem));
        }
        let parts = || values.iter().flat_map(|value| key.parts(value));
        let listed = values.iter().join(", ");
        let is_partial = !key.is_covered_by(parts());
        match (key, counts) {
            (Key::Age, _)
                if let Some(export) =
                    exports.iter().find(|export| export.rows[0].0[key as usize].is_none()) =>
            {
                let problem = "it is not grouped by age, and other exports are. Read it in a stage of its own, for its totals";
                return Err(Faults::at(&export.file, problem));
            }
            _ if exports.iter().any(|export| export.rows[0].0[key as usize].is_none()) => {
                outputs.note(format!("some exports have no {name}, so theirs counts as unknown"));
            }
            (Key::Age, Counted::Population)
                if parts().any(|age| age == "84") && !parts().any(|age| age == "85") =>
            {
                outputs.note("the populations end at 84; WONDER gives the rest in an export of the ten-year age group 85+");
            }
            (Key::Sex, Counted::Population) => {}
            (Key::Sex, Counted::Births) if is_partial => {
                outputs.note(format!(
                    "the exports have only {listed} infants, about half of all births"
                ));
            }
            _ if is_partial => outputs.note(format!(
                "the exports cover only {name} {listed}; their denominators must too"
            )),
            _ => {}
        }
        if key == Key::Nativity {
            outputs.note("WONDER counts mothers born in Puerto Rico and the other territories as born abroad");
        }
    }
    Ok(())
}
