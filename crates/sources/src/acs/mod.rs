//! Person files of the American Community Survey's public use microdata.

mod household;
mod record;

use demography::{Nativity, Origin, Race, Sex};
use itertools::Itertools;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use stage::params::{self, Checked, Races, require};
use stage::schemas::{ARRIVALS, FAMILIES, FOREIGN_BORN, PARENT_AGES, SURVEY_POPULATION};
use stage::{Input, Inputs, Outputs, Stage, Unknown};
use tables::{Cell, Faults, Result, Schema};

use self::household::Households;
use self::record::{Columns, Person};
use crate::stream::for_each_text;
use crate::tally::{Tally, or_unknown};

/// Entries this many years before the survey, or fewer, are kept by country.
const ARRIVAL_YEARS: i32 = 10;

/// Tabulates ACS PUMS person files, or census records in the same columns. The foreign born are
/// `CIT` 4 and 5. "Some other race" is ignored beside another race, and is unknown alone.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct AcsPersons {
    /// What to tabulate.
    tables: Vec<Tabulation>,
    /// `thirty_one` needs the race flags; `six` can do with `RAC1P`.
    #[serde(default)]
    races: Races,
    /// The year of records whose `SERIALNO` does not start with it, as before 2017.
    year: Option<i32>,
    /// What to do with "some other race" alone.
    #[serde(default)]
    unknown: Unknown,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Tabulation {
    /// Everyone, by nativity.
    Population,
    /// The foreign born by year of entry; needs `YOEP`.
    ForeignBorn,
    /// Recent entries by country; needs `YOEP` and `POBP`.
    Arrivals,
    /// `families` and `parent_ages`; needs `RELP` or `RELSHIPP`.
    Families,
}

type Who = (Option<Race>, Origin, Sex, u8);

#[derive(Default)]
struct Tallies {
    population: Tally<(i16, Nativity, Who)>,
    foreign_born: Tally<(i16, i16, Who)>,
    arrivals: Tally<(i16, i16, u16, Who)>,
    households: Households,
    records: f64,
}

impl Stage for AcsPersons {
    const KIND: &'static str = "acs-persons";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] =
        &[Input::records("records", "Person files: .csv, .gz, or the Bureau's .zip")];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        ("population", &SURVEY_POPULATION),
        ("foreign_born", &FOREIGN_BORN),
        ("arrivals", &ARRIVALS),
        ("families", &FAMILIES),
        ("parent_ages", &PARENT_AGES),
    ];

    fn check(&self) -> Checked {
        require(
            !self.tables.is_empty() && self.tables.iter().all_unique(),
            "tables",
            "name one or more, each once",
        )?;
        require(
            self.races != Races::Four,
            "races",
            "the survey has no four races. Bridge them in a denominators stage",
        )?;
        self.year.map_or(Ok(()), |year| params::year("year", year))
    }

    fn writes(&self, table: &str) -> bool {
        self.tables.contains(&match table {
            "population" => Tabulation::Population,
            "foreign_born" => Tabulation::ForeignBorn,
            "arrivals" => Tabulation::Arrivals,
            _ => Tabulation::Families,
        })
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let mut tallies = Tallies::default();
        for_each_text(inputs, "records", |text| {
            let (name, before) = (text.name.clone(), tallies.records);
            let mut header = None;
            text.for_each_line(|line| match &mut header {
                None => header
                    .insert(Columns::find(line, self))
                    .as_ref()
                    .map(drop)
                    .map_err(Clone::clone),
                Some(Ok(columns)) => columns
                    .person(line, self)?
                    .map_or(Ok(()), |(serial, person)| self.count(serial, person, &mut tallies)),
                Some(Err(_)) => Ok(()),
            })?;
            tallies.households.close().map_err(|problem| Faults::at(&name, problem))?;
            if tallies.records == before {
                Err(Faults::at(name, "it has no records. Check the download"))
            } else {
                Ok(())
            }
        })?;

        outputs.count("records", tallies.records);
        let who = |&(race, origin, sex, _): &Who| {
            vec![or_unknown(race), Cell::text(origin), Cell::text(sex)]
        };
        let (number, age) =
            (|year: i16| Cell::Integer(year.into()), |who: &Who| Cell::Integer(who.3.into()));
        tallies.population.write(
            Self::TABLES[0],
            self.unknown,
            outputs,
            |(year, nativity, person)| {
                [vec![number(*year)], who(person), vec![Cell::text(nativity), age(person)]].concat()
            },
        )?;
        tallies.foreign_born.write(
            Self::TABLES[1],
            self.unknown,
            outputs,
            |(year, entry, person)| {
                [vec![number(*year), number(*entry)], who(person), vec![age(person)]].concat()
            },
        )?;
        tallies.arrivals.write(
            Self::TABLES[2],
            self.unknown,
            outputs,
            |(year, entry, country, person)| {
                [
                    vec![number(*year), Cell::text(country), number(*entry)],
                    who(person),
                    vec![age(person)],
                ]
                .concat()
            },
        )?;
        if self.tables.contains(&Tabulation::Families) {
            tallies.households.write(self.unknown, outputs)?;
        }
        Ok(())
    }
}

impl AcsPersons {
    fn count(
        &self,
        serial: &[u8],
        person: Person,
        tallies: &mut Tallies,
    ) -> std::result::Result<(), String> {
        let Person { year, weight, nativity, .. } = person;
        let who = (person.race, person.origin, person.sex, person.age);
        tallies.records += 1.0;
        for tabulation in &self.tables {
            match (tabulation, person.entry_year, person.birthplace) {
                (Tabulation::Population, ..) => {
                    tallies.population.add((year, nativity, who), weight)
                }
                (Tabulation::ForeignBorn, Some(entry), _) => {
                    tallies.foreign_born.add((year, entry, who), weight)
                }
                (Tabulation::Arrivals, Some(entry), Some(country))
                    if i32::from(year - entry) <= ARRIVAL_YEARS =>
                {
                    tallies.arrivals.add((year, entry, country, who), weight);
                }
                (Tabulation::Families, ..) => tallies.households.add(serial, person)?,
                _ => {}
            }
        }
        Ok(())
    }
}
