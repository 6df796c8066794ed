//! The Bureau's published projections as tidy tables, so that they can be inputs.

use demography::{Nativity, Origin, RaceScheme, Sex};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::columns::{AGE, GROUP, NATIVITY, ORIGIN, POPULATION, RACE, SEX, YEAR, YEAR_AT};
use stage::params::{Checked, require};
use stage::schemas::DEATH_RATE;
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Cell, Faults, Result, Rows, Schema};

use crate::stream::texts;
use crate::{BureauFile, FileKind};

pub(crate) const ESTIMATES: Schema = Schema {
    about: "The resident population",
    columns: &[YEAR_AT, RACE.optional(), ORIGIN.optional(), SEX, AGE, POPULATION],
};

const RATES: Schema = Schema {
    about: "Published fertility or death rates",
    columns: &[
        YEAR,
        NATIVITY.optional(),
        SEX.optional(),
        GROUP,
        AGE,
        DEATH_RATE.meaning("births per woman, or deaths per person, per year"),
    ],
};

/// Reads one of the Bureau's projection files, leaving out its totals and overlapping groups.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct CensusProjections {
    /// Which file it is: `d1` gives `population`; `a1` and `a2` give `rates`.
    layout: FileKind,
    /// The names of the rate groups, in the order of their codes from 1.
    #[serde(default)]
    groups: Vec<String>,
}

impl Stage for CensusProjections {
    const KIND: &'static str = "census-projections";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[Input::records("file", "A file such as np2023_a1.csv")];
    const TABLES: &'static [(&'static str, &'static Schema)] =
        &[("population", &ESTIMATES), ("rates", &RATES)];

    fn check(&self) -> Checked {
        let usable = [FileKind::D1, FileKind::A1, FileKind::A2].contains(&self.layout);
        require(
            usable,
            "layout",
            "only d1, a1 and a2 can be inputs. `validate --against` compares with the others",
        )?;
        require(
            self.groups.is_empty() == (self.layout == FileKind::D1),
            "groups",
            "name the groups of a1 or a2, and none for d1",
        )
    }

    fn writes(&self, table: &str) -> bool {
        (table == "population") == (self.layout == FileKind::D1)
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        fn decode<T: ToString>(code: i32, all: &[T]) -> Option<Cell> {
            all.get(usize::try_from(code).ok()?.checked_sub(1)?)
                .map(|value| Cell::Text(value.to_string()))
        }
        let files =
            texts(inputs, "file", outputs)?.into_iter().map(|(name, text)| (name, text.into()));
        let file = BureauFile::read(self.layout, files.collect())?;
        let (name, mut rows) = match self.layout {
            FileKind::D1 => ("population", Rows::new(&ESTIMATES)),
            FileKind::A1 => ("rates", Rows::without(&RATES, &["nativity", "sex"])),
            _ => ("rates", Rows::new(&RATES)),
        };
        let groups: Vec<_> = self.groups.iter().map(|group| tables::word(group)).collect();
        let group = |code| match decode(code, &groups) {
            None if code != 0 => Err(Faults::at(
                "params.groups",
                format_args!("the file has a group {code}. Name it too"),
            )),
            group => Ok(group),
        };
        for (key, values) in file.rows() {
            let cells = match (self.layout, key) {
                (FileKind::D1, &[sex, origin, race, year]) => {
                    vec![
                        Some(year.into()),
                        decode(race, &RaceScheme::Six.races()),
                        decode(origin, &Origin::ALL),
                        decode(sex, &Sex::ALL),
                    ]
                }
                (_, &[nativity, sex, code, year]) => vec![
                    Some(year.into()),
                    decode(nativity, &Nativity::ALL),
                    decode(sex, &Sex::ALL),
                    group(code)?,
                ],
                _ => vec![Some(key[1].into()), group(key[0])?],
            };
            let Some(cells) = cells.into_iter().collect::<Option<Vec<_>>>() else { continue };
            for (age, &value) in self.layout.ages().zip(values) {
                rows.push(cells.iter().cloned().chain([age.into(), value.into()]));
            }
        }
        outputs.table(name, rows.finish());
        Ok(())
    }
}
