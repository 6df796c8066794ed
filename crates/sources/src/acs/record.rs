//! One line of a person file. Codes follow the PUMS data dictionaries of 2017 to 2021.

use std::ops::{Range, RangeInclusive};

use demography::{Nativity, Origin, Race, Sex};
use stage::params::Races;

use super::params::{AcsPersons, ArrivalsBy, Tabulation};
use super::race::{RaceFrom, Variable};

type Read<T> = Result<T, String>;

#[derive(Clone, Copy)]
pub(super) struct Person {
    pub(super) year: i16,
    pub(super) weight: f64,
    pub(super) age: u8,
    pub(super) sex: Sex,
    /// `None` for "some other race" alone.
    pub(super) race: Option<Race>,
    pub(super) origin: Origin,
    pub(super) nativity: Nativity,
    /// These two are given for the foreign born only.
    pub(super) entry_year: Option<i16>,
    pub(super) birthplace: Option<u16>,
    /// The country that one of the foreign born lived in a year ago, if it is not this one.
    pub(super) came_from: Option<u16>,
    pub(super) role: Role,
    /// Whether the race is a guess, for want of the flags.
    pub(super) has_vague_race: bool,
}

/// What tells a record from every other, and one survey from another.
pub(super) struct Identity<'l> {
    pub(super) serial: &'l [u8],
    pub(super) has_own_year: bool,
    pub(super) state: Option<u32>,
    /// The person's number in the household, and the whole line.
    pub(super) person: Option<(&'l [u8], &'l [u8])>,
    pub(super) income_factor: Option<&'l [u8]>,
}

/// Relationship to the householder.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Householder,
    /// A spouse or an unmarried partner.
    Partner,
    /// A biological son or daughter.
    Child,
    Other,
}

/// Every variable that may be read.
pub(super) fn is_read(header: &str) -> bool {
    let names =
        "SERIALNO SPORDER ST STATE ADJINC PWGTP AGEP SEX HISP CIT YOEP POBP MIGSP RELP RELSHIPP";
    let header = header.to_uppercase();
    header.starts_with("RAC") || names.split(' ').any(|name| name == header)
}

/// Whether `line` is the header, and not a title above it.
pub(super) fn is_header(line: &[u8]) -> bool {
    let mut names = line.split(|byte| DELIMITERS.contains(byte)).map(bare);
    names.any(|name| {
        ["SERIALNO", "PWGTP", "AGEP"]
            .iter()
            .any(|known| name.eq_ignore_ascii_case(known.as_bytes()))
    })
}

/// Whether it is the header of a housing file, which may share an archive with the persons'.
pub(super) fn is_of_housing(header: &[u8]) -> bool {
    let has = |name: &str| {
        header
            .split(|byte| DELIMITERS.contains(byte))
            .any(|cell| bare(cell).eq_ignore_ascii_case(name.as_bytes()))
    };
    has("WGTP") && !has("PWGTP")
}

/// Lower codes of places are of the states and territories.
const FIRST_COUNTRY: u32 = 100;

const DELIMITERS: &[u8] = b",\t;|";

/// Where a file has the variables that are needed.
pub(super) struct Columns {
    delimiter: u8,
    width: usize,
    /// How many leading fields take in every needed one.
    needed: usize,
    /// The bounds of those fields in the present line.
    fields: Vec<Range<usize>>,
    serial: Variable,
    weight: Variable,
    age: Variable,
    sex: Variable,
    hispanic: Variable,
    citizenship: Variable,
    race: RaceFrom,
    entry_year: Option<Variable>,
    birthplace: Option<Variable>,
    came_from: Option<Variable>,
    relationship: Option<Variable>,
    state: Option<Variable>,
    income_factor: Option<Variable>,
    person_number: Option<Variable>,
}

impl Columns {
    pub(super) fn find(header: &[u8], params: &AcsPersons) -> Read<Self> {
        let delimiter =
            *DELIMITERS.iter().max_by_key(|&&mark| count(header, mark)).unwrap_or(&b',');
        let names: Vec<_> = header
            .split(|&byte| byte == delimiter)
            .map(|name| bare(name).to_ascii_uppercase())
            .collect();
        let look = |name: &'static str| {
            names.iter().position(|header| header == name.as_bytes()).map(|at| Variable(name, at))
        };
        let (mut missing, mut needed) = (vec![], 0);
        let mut need = |names: &[&'static str]| {
            let found = names.iter().find_map(|&name| look(name));
            missing.extend(found.is_none().then(|| names.join(" or ")));
            needed = needed.max(found.map_or(0, |variable| variable.1 + 1));
            found.unwrap_or(Variable("", 0))
        };
        let wants = |tabulation| params.tables.contains(&tabulation);
        let race = RaceFrom::find(params.races, &look, &mut need);
        let [state, income_factor, person_number] =
            [&["ST", "STATE"][..], &["ADJINC"], &["SPORDER"]]
                .map(|names| names.iter().any(|&name| look(name).is_some()).then(|| need(names)));
        let [serial, weight, age, sex, hispanic, citizenship] =
            ["SERIALNO", "PWGTP", "AGEP", "SEX", "HISP", "CIT"].map(|name| need(&[name]));
        let arrivals_by = |rule| wants(Tabulation::Arrivals) && params.arrivals_by == rule;
        let entry_year = (wants(Tabulation::ForeignBorn) || arrivals_by(ArrivalsBy::Birthplace))
            .then(|| need(&["YOEP"]));
        let birthplace = arrivals_by(ArrivalsBy::Birthplace).then(|| need(&["POBP"]));
        let came_from = arrivals_by(ArrivalsBy::Residence).then(|| need(&["MIGSP"]));
        let relationship = wants(Tabulation::Families).then(|| need(&["RELSHIPP", "RELP"]));
        if !missing.is_empty() {
            let is_basic = params.races == Races::Six && params.tables == [Tabulation::Population];
            let otherwise = if is_basic { "" } else { ", or change `tables` or `races`" };
            return Err(format!(
                "there is no column {}. Use a person file that has it{otherwise}",
                missing.join(", ")
            ));
        }
        let width = names.len();
        Ok(Self {
            delimiter,
            width,
            needed,
            fields: vec![],
            serial,
            weight,
            age,
            sex,
            hispanic,
            citizenship,
            race,
            entry_year,
            birthplace,
            came_from,
            relationship,
            state,
            income_factor,
            person_number,
        })
    }

    /// Finds the needed fields, and checks that the line has as many as the header.
    fn split(&mut self, line: &[u8]) -> Read<()> {
        self.fields.clear();
        let (mut start, mut quoted) = (0, false);
        for (at, &byte) in line.iter().enumerate() {
            quoted ^= byte == b'"';
            if byte == self.delimiter && !quoted {
                self.fields.push(start..at);
                start = at + 1;
                if self.fields.len() == self.needed
                    && memchr::memchr(b'"', &line[start..]).is_none()
                {
                    break;
                }
            }
        }
        let rest = if self.fields.len() == self.needed {
            count(&line[start..], self.delimiter)
        } else {
            0
        };
        self.fields.push(start..line.len());
        match self.fields.len() + rest {
            cells if cells == self.width => Ok(()),
            cells => Err(format!(
                "the record has {cells} fields and the header has {}. If it is cut short, copy the file again; else fix its quotes, or remove a note",
                self.width
            )),
        }
    }

    /// Which record it is, and the person; `None` for a row of empty cells.
    pub(super) fn person<'l>(
        &mut self,
        line: &'l [u8],
        params: &AcsPersons,
    ) -> Read<Option<(Identity<'l>, Person)>> {
        if line.iter().all(|&byte| byte == self.delimiter || byte.is_ascii_whitespace()) {
            return Ok(None);
        }
        self.split(line)?;
        let cell = |variable: Variable| &line[self.fields[variable.1].clone()];
        let code = |variable: Variable, valid: RangeInclusive<u32>| {
            whole_number(cell(variable)).filter(|code| valid.contains(code)).ok_or_else(|| {
                let text = String::from_utf8_lossy(cell(variable));
                format!(
                    "column {}: {text:?} is not a code from {} to {}. Correct it",
                    variable.0,
                    valid.start(),
                    valid.end()
                )
            })
        };

        let serial = bare(cell(self.serial));
        let own_year = serial
            .get(..4)
            .filter(|_| serial.len() == 13)
            .and_then(whole_number)
            .filter(|year| (1700..=3000).contains(year));
        let year = own_year.or(params.year.map(|year| year as u32));
        let year = year
            .ok_or("column SERIALNO: it does not start with the year. Set the parameter `year`")?;
        let origin = Origin::ALL[usize::from(code(self.hispanic, 1..=24)? > 1)];
        let (race, has_vague_race) = self.race.of(&code, origin, year)?;
        let is_foreign_born = code(self.citizenship, 1..=5)? >= 4;
        let if_foreign_born = |variable: Option<Variable>, valid| {
            variable.filter(|_| is_foreign_born).map(|v| code(v, valid)).transpose()
        };
        let role = match self.relationship {
            Some(variable @ Variable("RELP", _)) => match code(variable, 0..=17)? {
                0 => Role::Householder,
                1 | 13 => Role::Partner,
                2 => Role::Child,
                _ => Role::Other,
            },
            Some(variable) => match code(variable, 20..=38)? {
                20 => Role::Householder,
                21..=24 => Role::Partner,
                25 => Role::Child,
                _ => Role::Other,
            },
            None => Role::Other,
        };
        // It is blank for those who did not move.
        let came_from = self.came_from.filter(|&variable| !bare(cell(variable)).is_empty());
        let came_from = if_foreign_born(came_from, 1..=999)?;
        let person = Person {
            year: year as i16,
            weight: code(self.weight, 0..=99_999_999)?.into(),
            age: code(self.age, 0..=120)? as u8,
            sex: Sex::ALL[code(self.sex, 1..=2)? as usize - 1],
            race,
            origin,
            has_vague_race,
            nativity: Nativity::ALL[usize::from(is_foreign_born)],
            entry_year: if_foreign_born(self.entry_year, 1850..=year)?.map(|year| year as i16),
            birthplace: if_foreign_born(self.birthplace, 1..=999)?.map(|code| code as u16),
            came_from: came_from.filter(|&code| code >= FIRST_COUNTRY).map(|code| code as u16),
            role,
        };
        let identity = Identity {
            serial,
            has_own_year: own_year.is_some(),
            state: self.state.and_then(|state| whole_number(cell(state))),
            person: self.person_number.map(|number| (cell(number), line)),
            income_factor: self.income_factor.map(|factor| bare(cell(factor))),
        };
        Ok(Some((identity, person)))
    }
}

fn count(bytes: &[u8], mark: u8) -> usize {
    memchr::memchr_iter(mark, bytes).count()
}

/// A cell without padding or quotes.
fn bare(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        [b'"', inside @ .., b'"'] => inside.trim_ascii(),
        cell => cell,
    }
}

pub(super) fn whole_number(cell: &[u8]) -> Option<u32> {
    if (1..=9).contains(&cell.len()) && cell.iter().all(u8::is_ascii_digit) {
        return Some(cell.iter().fold(0, |number, digit| 10 * number + u32::from(digit - b'0')));
    }
    // As R, SAS or pandas write it: quoted, `12.0` or `1e+05`. `1.000` could be a thousand.
    let text = str::from_utf8(bare(cell)).ok().filter(|text| !text.ends_with(".000"))?;
    text.parse::<f64>()
        .ok()
        .filter(|number| number.fract() == 0.0 && (0.0..1e9).contains(number))
        .map(|number| number as u32)
}
