//! Exports from CDC WONDER.

use std::collections::BTreeMap;

use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, json};
use stage::columns::{AGES, CALENDAR_YEAR, ORIGIN, RACE, SEX, people};
use stage::params::{self, Checked, within};
use stage::schemas::{BIRTH_COUNTS, DEATH_COUNTS};
use stage::{Input, Inputs, Outputs, Stage, Unknown};
use tables::{Cell, Faults, Result, Rows, Schema, UNKNOWN, word};

use crate::estimates::read;
use crate::stream::whole_files;

const EXPORT: Schema = Schema {
    about: "An export",
    columns: &[
        CALENDAR_YEAR,
        RACE.or_unknown().optional(),
        ORIGIN.or_unknown().optional(),
        SEX.or_unknown().optional(),
        AGES.or_unknown(),
        people("count", "births or deaths"),
    ],
};

/// Each of our keys, and words of which WONDER's header for it has one.
const KEYS: [(&str, &[&str]); 5] = [
    ("year", &["year"]),
    ("race", &["race"]),
    ("origin", &["hispanic"]),
    ("sex", &["sex", "gender"]),
    ("age", &["age", "ages"]),
];

/// Reads CDC WONDER exports of births or deaths, adding up over whatever else they are grouped by,
/// such as states. A key that only some files have is unknown in the others.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wonder {
    /// What the exports count; the table has the same name.
    counts: Event,
    /// The year to file an export under if it pools several and has no year column.
    year: Option<i32>,
    /// The count to put for a `Suppressed` cell, which is 1 to 9. Without it, one is an error.
    suppressed: Option<f64>,
    /// What to do with unknown ages, races and origins.
    #[serde(default)]
    unknown: Unknown,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Event {
    /// Births by the mother's age, race and origin.
    Births,
    /// Deaths.
    Deaths,
}

impl Stage for Wonder {
    const KIND: &'static str = "cdc-wonder";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] =
        &[Input::records("exports", "Exports as WONDER saves them, with tabs or commas")];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("births", &BIRTH_COUNTS), ("deaths", &DEATH_COUNTS)];

    fn check(&self) -> Checked {
        self.year.map_or(Ok(()), |year| params::year("year", year))?;
        self.suppressed.map_or(Ok(()), |count| within("suppressed", count, 0.0..=9.0))
    }

    fn writes(&self, table: &str) -> bool {
        table == Self::TABLES[self.counts as usize].0
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let (name, schema) = Self::TABLES[self.counts as usize];
        let mut faults = Faults::default();
        let files = whole_files(inputs, "exports")?;
        let exports = files
            .iter()
            .filter_map(|(file, bytes)| faults.keep(self.export(file, bytes, name, outputs)))
            .collect_vec();
        faults.or(())?;

        let given = |column: &&str| exports.iter().any(|export| export.has(column));
        let (keys, absent): (Vec<_>, Vec<_>) =
            schema.columns.iter().filter(|c| c.unit().is_none()).map(|c| c.name).partition(given);
        let (mut rows, mut seen) = (Rows::without(schema, &absent), BTreeMap::new());
        for (export, (file, _)) in exports.iter().zip(&files) {
            for row in export.rows() {
                let key =
                    keys.iter()
                        .map(|&key| {
                            if export.has(key) { row.key(key).clone() } else { Cell::text(UNKNOWN) }
                        })
                        .collect_vec();
                if let Some(other) = seen.insert(key.iter().join(" "), file) {
                    return Err(export.fault(format_args!(
                        "{} is in {other} too, and would count twice. Export it once",
                        row.describe()
                    )));
                }
                rows.push(key.into_iter().chain([row.number("count").into()]));
            }
        }
        let table = self.unknown.resolve(name, &rows.finish(), schema, outputs)?;
        outputs.table(name, table);
        Ok(())
    }
}

impl Wonder {
    fn export(
        &self,
        file: &str,
        bytes: &[u8],
        counted: &str,
        outputs: &mut Outputs,
    ) -> Result<tables::Table> {
        let text = tables::unpacked_text(file, bytes.to_vec())?;
        let is_rule = |line: &&str| line.trim_start_matches('"').starts_with("---");
        let (data, notes) = text.split_at(
            text.split_inclusive('\n').take_while(|line| !is_rule(line)).map(str::len).sum(),
        );
        if notes.contains("Show Suppressed: False") {
            outputs.note("an export leaves out suppressed cells, so its totals are a little low");
        }
        let cells = |line: &str| line.split(['\t', ',', ';', '|']).map(word).collect_vec();
        let headers = data
            .lines()
            .map(cells)
            .find(|headers| headers.iter().any(|header| header == counted))
            .unwrap_or_default();

        let mut mapping = json!({ "columns": { "count": counted }, "add_up": true });
        for (key, words) in KEYS {
            // Each label has a twin that holds its code, and the codes are less plain.
            let is_it = |header: &&String| match key {
                "year" => *header == key,
                _ => {
                    header.split('_').any(|part| words.contains(&part))
                        && !["code", "rate", "father"].iter().any(|w| header.contains(w))
                }
            };
            match (headers.iter().find(is_it), key, self.year) {
                (Some(header), ..) => mapping["columns"][key] = json!(header),
                (None, "year", Some(year)) => mapping["constants"] = json!({ "year": year }),
                (None, "year", None) if !headers.is_empty() => {
                    return Err(Faults::at(
                        file,
                        "there is no column Year. Group by year, or set `year`",
                    ));
                }
                _ => {}
            }
        }
        if headers.iter().any(|header| header == "notes") {
            mapping["drop"] = json!({ "notes": "Total" });
        }
        let unknown: Map<_, _> = ["Unknown or Not Stated", "Not Reported", "Not Available"]
            .into_iter()
            .map(|text| (text.into(), json!(UNKNOWN)))
            .collect();
        mapping["values"] = json!({ "race": unknown, "origin": unknown });
        let suppressed = data.lines().position(|line| {
            cells(line)
                .get(headers.iter().position(|h| h == counted).unwrap_or_default())
                .is_some_and(|cell| cell == "suppressed")
        });
        match (self.suppressed, suppressed) {
            (Some(count), _) => {
                mapping["values"]["count"] = json!({ "Suppressed": count });
                outputs.count(
                    "rows with a suppressed cell",
                    data.lines().filter(|line| line.contains("Suppressed")).count() as f64,
                );
            }
            (None, Some(line)) => {
                let problem = format!(
                    "column {counted}: the count is suppressed, which is not 0. Say what to put with the parameter `suppressed`"
                );
                return Err(Faults::at(format_args!("{file}:{}", line + 1), problem));
            }
            (None, None) => {}
        }
        read(vec![(file.into(), data.into())], &EXPORT, mapping)
    }
}
