//! Person files in the columns of the ACS microdata.

use std::io;

use demography::{Origin, Race, RaceScheme, Sex};
use itertools::iproduct;
use ndarray::{Array4, Axis};

use crate::people::{CENSUS, Country, FIRST_SURVEY, position};
use crate::{Counter, Files, truth, zipped};

#[derive(Clone, Copy)]
struct Person {
    race: Race,
    origin: Origin,
    sex: Sex,
    age: usize,
}

/// Relationship codes: `RELP` until 2018, then `RELSHIPP`.
type Role = [u8; 2];
const HOUSEHOLDER: Role = [0, 20];
const SPOUSE: Role = [1, 21];
const SAME_SEX_SPOUSE: Role = [1, 23];
const CHILD: Role = [2, 25];
const STEPCHILD: Role = [4, 27];

struct Survey {
    year: i32,
    text: String,
    households: usize,
    /// The natives not yet in a household, by race, origin, sex and age.
    natives: Array4<f64>,
}

impl Survey {
    /// Adds a household. `abroad` is its members' year of entry and country of birth.
    fn push(&mut self, weight: usize, members: &[(Role, Person)], abroad: Option<(i32, usize)>) {
        self.households += 1;
        for &(role, Person { race, origin, sex, age }) in members.iter().filter(|_| weight > 0) {
            let has = |flagged: Race| {
                u8::from(
                    race == flagged
                        || (race == Race::TWO_OR_MORE
                            && [Race::WHITE, Race::BLACK].contains(&flagged)),
                )
            };
            let [white, black, aian, asian, nhpi] = Race::ALONE.map(has);
            let birth = abroad
                .map_or("1,,039".into(), |(entered, country)| format!("5,{entered},{country}"));
            let (year, serial, role) =
                (self.year, self.households, role[usize::from(self.year > 2018)]);
            let (sex_code, hispanic) = (sex.index() + 1, origin.index() + 1);
            self.text += &format!(
                "{year}HU{serial:07},{weight},{age},{sex_code},{hispanic:02},{role:02},{birth},{white},{black},{aian},{asian},{nhpi},0\n"
            );
            if abroad.is_none() {
                self.natives[[position(race), origin.index(), sex.index(), age]] -= weight as f64;
            }
        }
    }

    /// Couples whose children follow the true proportions, and some whom Kid Link must leave out.
    fn push_families(&mut self, counter: &mut Counter) {
        let (white, black, hispanic) = (
            (Race::WHITE, Origin::NonHispanic),
            (Race::BLACK, Origin::NonHispanic),
            (Race::WHITE, Origin::Hispanic),
        );
        let both = (Race::TWO_OR_MORE, Origin::NonHispanic);
        let mixed = |a, b, child, share: f64, other| {
            [
                (a, b, child, 4.0 * share),
                (a, b, other, 4.0 * (1.0 - share)),
                (b, a, child, 4.0 * share),
                (b, a, other, 4.0 * (1.0 - share)),
            ]
        };
        let alike = [
            (white, white, white, 24.0),
            (black, black, black, 8.0),
            (hispanic, hispanic, hispanic, 8.0),
        ];
        let families = [
            &alike[..],
            &mixed(white, black, both, truth::BOTH_RACES, black),
            &mixed(white, hispanic, hispanic, truth::HISPANIC, white),
        ]
        .concat();
        let person = |(race, origin), sex, age| Person { race, origin, sex, age };
        for ((mother, father, child, weight), at_birth, gap, age) in
            iproduct!(families, 18..=40_usize, truth::AGE_GAPS, [0, 7])
        {
            let (age, sex) = (age + at_birth % 11, Sex::ALL[at_birth % 2]);
            let father = person(father, Sex::Male, (at_birth + age).saturating_add_signed(gap));
            let members = [
                (HOUSEHOLDER, person(mother, Sex::Female, at_birth + age)),
                (SPOUSE, father),
                (CHILD, person(child, sex, age)),
            ];
            self.push(counter.count(weight), &members, None);
        }
        let (mother, unlike) =
            (person(white, Sex::Female, 45), |age| person(black, Sex::Female, age));
        self.push(
            20,
            &[
                (HOUSEHOLDER, mother),
                (CHILD, person(white, Sex::Male, 9)),
                (STEPCHILD, unlike(8)),
                (CHILD, unlike(18)),
            ],
            None,
        );
        self.push(
            10,
            &[(HOUSEHOLDER, mother), (SAME_SEX_SPOUSE, mother), (CHILD, unlike(5))],
            None,
        );
    }
}

pub(crate) fn write(country: &Country, counter: &mut Counter, files: &mut Files) -> io::Result<()> {
    for year in (FIRST_SURVEY..=2019).chain([2021, CENSUS]) {
        let relationship = if year > 2018 { "RELSHIPP" } else { "RELP" };
        let text = format!(
            "SERIALNO,PWGTP,AGEP,SEX,HISP,{relationship},CIT,YOEP,POBP,RACWHT,RACBLK,RACAIAN,RACASN,RACNH,RACPI\n"
        );
        let natives = country.people[&year.max(FIRST_SURVEY)].index_axis(Axis(3), 0).to_owned();
        let mut survey = Survey { year, text, households: 0, natives };
        for cohort in &country.cohorts[&year] {
            let person = Person {
                race: cohort.race,
                origin: cohort.origin,
                sex: cohort.sex,
                age: cohort.age,
            };
            let birthplace = crate::tables::country_code(cohort.region, cohort.age % 2);
            survey.push(
                counter.count(cohort.people),
                &[(HOUSEHOLDER, person)],
                Some((cohort.entered, birthplace)),
            );
        }
        if year != CENSUS {
            survey.push_families(counter);
            for ((race, origin, sex, age), &left) in survey.natives.clone().indexed_iter() {
                let person = Person {
                    race: RaceScheme::Six.races()[race],
                    origin: Origin::ALL[origin],
                    sex: Sex::ALL[sex],
                    age,
                };
                survey.push(counter.count(left.max(0.0)), &[(HOUSEHOLDER, person)], None);
            }
        }
        let path = if year == CENSUS {
            format!("made-up/census_{year}.zip")
        } else {
            format!("made-up/acs/{year}.zip")
        };
        files.insert(path, zipped(&format!("psam_p{year}-made-up.csv"), survey.text.as_bytes())?);
    }
    Ok(())
}
