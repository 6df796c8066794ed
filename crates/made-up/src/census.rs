//! Population estimates in the Census Bureau's ALLDATA layout.

use std::ops::RangeInclusive;

use itertools::{Itertools, iproduct};
use ndarray::s;

use crate::Files;
use crate::people::{AGES, BASE_YEAR, Country, FIRST_YEAR};

pub(crate) fn write(country: &Country, files: &mut Files) {
    files.insert(
        "made-up/intercensal.csv".into(),
        all_data(country, FIRST_YEAR..=2015, 85).into_bytes(),
    );
    files.insert(
        "made-up/postcensal.csv".into(),
        all_data(country, 2016..=BASE_YEAR, AGES - 1).into_bytes(),
    );
}

fn all_data(country: &Country, years: RangeInclusive<i32>, open_age: usize) -> String {
    let races = ["WA", "BA", "IA", "AA", "NA", "TOM"].into_iter().enumerate();
    let columns = iproduct!(
        ["NH", "H"].into_iter().enumerate(),
        races,
        ["MALE", "FEMALE"].into_iter().enumerate()
    )
    .collect_vec();
    let mut text = format!(
        "MONTH,YEAR,AGE,TOT_POP,{}\n",
        columns
            .iter()
            .map(|(origin, race, sex)| format!("{}{}_{}", origin.1, race.1, sex.1))
            .join(",")
    );
    for year in years {
        let row = |ages: RangeInclusive<usize>| {
            let people = |(origin, race, sex): &((usize, _), (usize, _), (usize, _))| {
                ages.clone()
                    .map(|age| {
                        country.people[&year]
                            .slice(s![race.0, origin.0, sex.0, .., age])
                            .sum()
                            .round() as u64
                    })
                    .sum()
            };
            let counts: Vec<u64> = columns.iter().map(people).collect();
            format!("{},{}", counts.iter().sum::<u64>(), counts.iter().join(","))
        };
        text += &format!("7,{year},999,{}\n", row(0..=AGES - 1));
        for age in 0..=open_age {
            text += &format!(
                "7,{year},{age},{}\n",
                row(age..=if age == open_age { AGES - 1 } else { age })
            );
        }
    }
    text
}
