//! Birth and death records in the NCHS layouts, and a CDC WONDER export of the same deaths.

use std::collections::BTreeMap;
use std::io;

use demography::{Nativity, Origin, Race, RaceScheme, Sex};
use itertools::iproduct;

use crate::people::{AGES, Country, FIRST_YEAR};
use crate::{Counter, Files, truth, zipped};

const LAST_YEAR: i32 = 2020;

/// Adds a record that has each text at its position, counted from 1.
fn push_record(file: &mut Vec<u8>, length: usize, fields: &[(usize, &str)]) {
    let start = file.len();
    file.resize(start + length, b' ');
    for &(position, text) in fields {
        file[start + position - 1..][..text.len()].copy_from_slice(text.as_bytes());
    }
    file.push(b'\n');
}

pub(crate) fn write(country: &Country, counter: &mut Counter, files: &mut Files) -> io::Result<()> {
    for year in 2015..=LAST_YEAR {
        files.insert(
            format!("made-up/births/{year}.zip"),
            zipped(&format!("Nat{year}-made-up.txt"), &births(country, year, counter))?,
        );
    }
    let mut by_age = BTreeMap::new();
    for year in FIRST_YEAR..=LAST_YEAR {
        files.insert(
            format!("made-up/deaths/{year}.zip"),
            zipped(
                &format!("Mort{year}-made-up.txt"),
                &deaths(country, year, counter, &mut by_age),
            )?,
        );
    }
    files.insert("made-up/wonder_deaths.txt".into(), wonder(&by_age).into_bytes());
    Ok(())
}

fn births(country: &Country, year: i32, counter: &mut Counter) -> Vec<u8> {
    let (mut file, year_text) = (vec![], year.to_string());
    for (nativity, race, sex, origin, age) in
        iproduct!(Nativity::ALL, RaceScheme::Four.races(), Sex::ALL, Origin::ALL, 15..=49)
    {
        let women = country.bridged(year, race, origin, Sex::Female, nativity, age);
        let of_sex = [truth::SEX_RATIO, 100.0][sex.index()] / (100.0 + truth::SEX_RATIO);
        let race_code = [Race::WHITE, Race::BLACK, Race::AIAN, Race::API]
            .iter()
            .position(|&other| other == race)
            .unwrap_or_default()
            + 1;
        for serial in 0..counter.count(
            women * of_sex * truth::fertility_rate(truth::fertility_group(race, nativity), age),
        ) {
            // The flag counts a territory as abroad; the birthplace beside it tells better.
            let (birthplace, flag) = match nativity {
                Nativity::Native if serial % 20 == 0 => ("RQ", "2"),
                Nativity::Native => ("US", "1"),
                Nativity::ForeignBorn => ("YY", "2"),
            };
            let origin = if counter.once_in(100) { "9" } else { ["0", "1"][origin.index()] };
            let father = if counter.once_in(10) {
                99
            } else {
                age.saturating_add_signed(truth::AGE_GAPS[serial % 2])
            };
            // Now and then a visitor has a like birth.
            for residence in &["1", "4"][..if serial % 50 == 49 { 2 } else { 1 }] {
                push_record(
                    &mut file,
                    475,
                    &[
                        (9, &year_text),
                        (75, &age.to_string()),
                        (80, birthplace),
                        (84, flag),
                        (104, residence),
                        (105, &format!("{race_code:02}")),
                        (115, origin),
                        (147, &father.to_string()),
                        (475, ["M", "F"][sex.index()]),
                    ],
                );
            }
        }
    }
    file
}

fn deaths(
    country: &Country,
    year: i32,
    counter: &mut Counter,
    by_age: &mut BTreeMap<(i32, Sex, usize), usize>,
) -> Vec<u8> {
    let (mut file, year_text) = (vec![], year.to_string());
    let races = [(Race::WHITE, "01"), (Race::BLACK, "02"), (Race::AIAN, "03"), (Race::API, "18")];
    for (nativity, origin, sex, age, (race, race_code)) in
        iproduct!(Nativity::ALL, Origin::ALL, Sex::ALL, 0..AGES, races)
    {
        let count = counter.count(
            country.bridged(year, race, origin, sex, nativity, age)
                * truth::death_rate(year, origin, nativity, sex, age),
        );
        *by_age.entry((year, sex, age)).or_default() += count;
        for serial in 0..count {
            let birthplace = if nativity == Nativity::ForeignBorn {
                "YY"
            } else {
                ["OH", "PR"][usize::from(serial % 20 == 19)]
            };
            let age = match age {
                _ if counter.once_in(2000) => "9999".into(),
                0 => "2003".into(),
                _ => format!("1{age:03}"),
            };
            for residence in &["1", "4"][..if serial % 50 == 49 { 2 } else { 1 }] {
                push_record(
                    &mut file,
                    486,
                    &[
                        (20, residence),
                        (59, birthplace),
                        (69, ["M", "F"][sex.index()]),
                        (70, &age),
                        (102, &year_text),
                        (445, race_code),
                        (484, ["100", "210"][origin.index()]),
                    ],
                );
            }
        }
    }
    file
}

fn wonder(by_age: &BTreeMap<(i32, Sex, usize), usize>) -> String {
    let mut text = "\"Notes\"\t\"Year\"\t\"Year Code\"\t\"Sex\"\t\"Sex Code\"\t\"Single-Year Ages\"\t\"Single-Year Ages Code\"\tDeaths\n".to_owned();
    for (&(year, sex, age), deaths) in by_age {
        let label = match age {
            0 => "< 1 year".into(),
            100 => "100+ years".into(),
            _ => format!("{age} years"),
        };
        let (name, code) = [("Male", "M"), ("Female", "F")][sex.index()];
        text += &format!(
            "\t\"{year}\"\t\"{year}\"\t\"{name}\"\t\"{code}\"\t\"{label}\"\t\"{age}\"\t{deaths}\n"
        );
    }
    text + "\"---\"\n\"Dataset: made up by popproj\"\n"
}
