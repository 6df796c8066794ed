//! Person files of the American Community Survey's public use microdata.

mod household;
mod params;
mod race;
mod record;
mod survey;

use std::collections::BTreeSet;
use std::io::Read;

use demography::{Nativity, Origin, Race, Sex};
use itertools::Itertools;
use stage::params::{Checked, Races, require};
use stage::schemas::{ARRIVALS, FAMILIES, FOREIGN_BORN, PARENT_AGES, SURVEY_POPULATION};
use stage::{Input, Inputs, Outputs, Stage, Unknown};
use tables::raw::{Coverage, Format, Part, as_text};
use tables::{Cell, Faults, Result, Schema};

use self::household::Households;
pub(crate) use self::params::AcsPersons;
use self::params::{ArrivalsBy, Tabulation};
use self::race::NEW_CODING;
use self::record::{Columns, Person, is_header, is_of_housing, is_read};
use self::survey::Surveys;
use crate::lines::for_each_line;
use crate::stream::for_each_file;
use crate::tally::{Tally, or_unknown};

/// Entries this many years before the survey, or fewer, are kept by country.
const ARRIVAL_YEARS: i32 = 10;
const PUERTO_RICO: u32 = 72;
const TITLE_ROWS: usize = 100;

type Who = (Option<Race>, Origin, Sex, u8);

#[derive(Default)]
struct Tallies {
    population: Tally<(i16, Nativity, Who)>,
    foreign_born: Tally<(i16, i16, Who)>,
    arrivals: Tally<(i16, i16, u16, Who)>,
    households: Households,
    records: f64,
    of_vague_race: f64,
    taken_as_white: f64,
}

impl Tallies {
    fn absorb(&mut self, other: Self, factor: f64) {
        self.population.absorb(other.population, factor);
        self.foreign_born.absorb(other.foreign_born, factor);
        self.arrivals.absorb(other.arrivals, factor);
        self.households.absorb(other.households, factor);
        self.records += other.records;
        self.of_vague_race += factor * other.of_vague_race;
        self.taken_as_white += factor * other.taken_as_white;
    }
}

impl Stage for AcsPersons {
    const KIND: &'static str = "acs-persons";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] =
        &[Input::records("records", "Person files: CSV or Parquet, plain or in a .gz or .zip")];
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
        require(
            self.arrivals_by == ArrivalsBy::Birthplace
                || self.tables.contains(&Tabulation::Arrivals),
            "arrivals_by",
            "it is for the table `arrivals`. Add that to `tables`",
        )?;
        let is_published = self.years_per_file.is_none_or(|years| [1, 3, 5].contains(&years));
        require(is_published, "years_per_file", "give 1, 3 or 5")?;
        self.year.map_or(Ok(()), |year| stage::params::year("year", year))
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
        let tallies = self.tabulate(inputs, outputs)?;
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
    fn tabulate(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<Tallies> {
        let (mut all, mut covered, mut undated) =
            (<[Tallies; 2]>::default(), vec![], BTreeSet::new());
        let mut wholes = vec![];
        for_each_file(inputs, "records", outputs, |part, outputs| {
            let name = part.name.clone();
            let (tallies, surveys) = self.read(part)?;
            undated.extend(surveys.undated());
            if undated.len() > 1 {
                let problem = "its ADJINC shows another year than an earlier file's, and `year` would \
                               put both in one. Read each year before 2017 in a stage of its own";
                return Err(Faults::at(name, problem));
            }
            let years = self.years_per_file.map_or_else(|| surveys.years_pooled(&name), Ok)?;
            if years > 1 {
                outputs.note(format!("a file of {years} years had its weights multiplied by {years}, to give each year its people"));
            }
            if let Some(year) = self.year.filter(|&year| surveys.has_year_other_than(year)) {
                outputs.note(format!(
                    "records whose SERIALNO gives their year keep it, though `year` is {year}"
                ));
            }
            for (whole, by_people) in surveys.coverage(&name) {
                // Files of one span are told apart by their people. Those of two spans need not
                // number them alike, and overlap wherever they share a year and state.
                wholes.push(whole.within(&format!("file of {years} years"), [&name]));
                covered.push(by_people);
            }
            let has_records = tallies.iter().any(|tally| tally.records > 0.0);
            all.iter_mut().zip(tallies).for_each(|(all, tally)| all.absorb(tally, years.into()));
            Ok(has_records)
        })?;
        Coverage::refuse_overlaps(&covered)?;
        Coverage::refuse_overlaps(&wholes)?;

        let [of_states, of_puerto_rico] = all;
        let records = of_states.records + of_puerto_rico.records;
        outputs.count("records", records);
        let is_kept = crate::territories::are_kept(of_puerto_rico.records, records, outputs);
        let tallies = if is_kept { of_puerto_rico } else { of_states };
        if tallies.of_vague_race > 0.0 {
            outputs.count("people whose race the file leaves open", tallies.of_vague_race);
            outputs.note(format!(
                "without the race flags, two or more races cannot be told from one beside some other race \
                 for {:.0} people. From 2020 the Hispanics among them count as of unknown race, and the \
                 rest as of two or more; a file with RACWHT and the other flags settles it",
                tallies.of_vague_race
            ));
        }
        if tallies.taken_as_white > 0.0 {
            outputs.count("Hispanics of unknown race, counted as White", tallies.taken_as_white);
            outputs.note(format!(
                "{:.0} Hispanics of unknown race from 2020 on are counted as White, as nearly nine in ten Hispanics are \
                 in the Bureau's estimates. So their other races are too few",
                tallies.taken_as_white
            ));
        }
        Ok(tallies)
    }

    /// One file's tallies, of the states and of Puerto Rico.
    fn read(&self, mut part: Part<'_>) -> Result<([Tallies; 2], Surveys)> {
        let text =
            (part.format != Format::Text).then(|| as_text(&mut part, &is_read)).transpose()?;
        let mut text = text.as_deref().map(str::as_bytes);
        let reader: &mut dyn Read = if let Some(text) = &mut text { text } else { part.reader };
        let (mut tallies, mut surveys) = (<[Tallies; 2]>::default(), Surveys::default());
        let (mut header, mut titles) = (None, 0);
        let no_header =
            "there is no header with SERIALNO, PWGTP and AGEP. Use a person file of the ACS";
        for_each_line(&part.name, reader, |line| match &mut header {
            None if !is_header(line) => {
                titles += 1;
                if titles <= TITLE_ROWS { Ok(()) } else { Err(no_header.into()) }
            }
            None if is_of_housing(line) => {
                header = Some(Err(String::new()));
                Ok(())
            }
            None => {
                header.insert(Columns::find(line, self)).as_ref().map(drop).map_err(Clone::clone)
            }
            Some(Ok(columns)) => {
                let Some((record, person)) = columns.person(line, self)? else { return Ok(()) };
                surveys.add(person.year, &record)?;
                let tallies = &mut tallies[usize::from(record.state == Some(PUERTO_RICO))];
                self.count(record.serial, person, tallies)
            }
            Some(Err(_)) => Ok(()),
        })?;
        if header.is_none() && titles > 0 {
            return Err(Faults::at(part.name, no_header));
        }
        for tally in &mut tallies {
            tally.households.close().map_err(|problem| Faults::at(&part.name, problem))?;
        }
        Ok((tallies, surveys))
    }

    fn count(
        &self,
        serial: &[u8],
        mut person: Person,
        tallies: &mut Tallies,
    ) -> std::result::Result<(), String> {
        let Person { year, weight, nativity, .. } = person;
        // The Hispanics who still report one race are too unlike the rest to lend them theirs.
        let is_recoded = person.origin == Origin::Hispanic && year as u32 >= NEW_CODING;
        if is_recoded && person.race.is_none() && self.unknown == Unknown::Distribute {
            (person.race, tallies.taken_as_white) =
                (Some(Race::WHITE), tallies.taken_as_white + weight);
        }
        let who = (person.race, person.origin, person.sex, person.age);
        tallies.records += 1.0;
        tallies.of_vague_race += if person.has_vague_race { weight } else { 0.0 };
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
                (Tabulation::Arrivals, ..) if let Some(country) = person.came_from => {
                    tallies.arrivals.add((year, year - 1, country, who), weight);
                }
                (Tabulation::Families, ..) => tallies.households.add(serial, person)?,
                _ => {}
            }
        }
        Ok(())
    }
}
