//! Full counts of births, split by the mother's nativity as in a sample.

use std::collections::{BTreeSet, HashMap};

use demography::{AgeGroup, Nativity, Race};
use itertools::Itertools;
use stage::Outputs;
use stage::schemas::BRIDGED_BIRTH_COUNTS;
use tables::{Cell, Result, Row, Rows, Table};

/// A share rests on at least this many of the sample's births.
const FEWEST_BIRTHS: f64 = 30.0;
/// It takes in this many years of age to either side before it takes in other mothers.
const WIDEST_REACH: usize = 10;
/// What mothers are matched on. The last is dropped first.
const TRAITS: [&str; 3] = ["group", "origin", "race"];

/// The `births` with a row for each nativity. Neither table has an unknown key.
pub(crate) fn split(births: &Table, sample: &Table, outputs: &mut Outputs) -> Result<Table> {
    if births.has("nativity") {
        return Err(sample.fault("the births have their own nativity. Remove this input"));
    } else if !sample.has("nativity") {
        return Err(sample.lacks("there is no column nativity", "Add it", None));
    }
    let traits =
        TRAITS.into_iter().filter(|name| births.has(name) && sample.has(name)).collect_vec();
    let names = BRIDGED_BIRTH_COUNTS.columns.iter().map(|column| column.name);
    let (columns, absent): (Vec<_>, Vec<_>) =
        names.partition(|&name| name == "nativity" || births.has(name));
    let (mut rows, mut shares) = (Rows::without(&BRIDGED_BIRTH_COUNTS, &absent), HashMap::new());
    // Nativity differs so much by origin and group that a share from another is seldom usable.
    let essential = traits.iter().filter(|&&name| name != "race").collect_vec();
    let mut unmatched = BTreeSet::new();
    for row in births.rows() {
        let mothers =
            traits.iter().chain(&["age"]).map(|name| row.key(name).to_string()).collect_vec();
        let share =
            *shares.entry(mothers).or_insert_with(|| foreign_born_share(row, sample, &traits));
        let (share, matched) = share.ok_or_else(|| {
            sample.fault(format_args!(
                "it has fewer than {FEWEST_BIRTHS} births. Give a larger sample, as counts"
            ))
        })?;
        if matched < essential.len() && row.number("births") > 0.0 {
            unmatched.insert(essential.iter().map(|name| row.text(name)).join(" "));
        }
        for (nativity, share) in Nativity::ALL.into_iter().zip([1.0 - share, share]) {
            rows.push(columns.iter().map(|&name| match name {
                "nativity" => Cell::text(nativity),
                "births" => (share * row.number(name)).into(),
                _ => row.key(name).clone(),
            }));
        }
    }
    if !unmatched.is_empty() {
        outputs.warn(format!(
            "the nativity sample has too few births to these mothers, so they get other mothers' foreign-born shares: {}. Give a larger sample",
            unmatched.iter().join(", ")
        ));
    }
    outputs.count("births in the nativity sample", sample.numbers("births").iter().sum());
    Ok(rows.finish().read_from(births))
}

fn ages_of(row: Row<'_>) -> [usize; 2] {
    let ages = AgeGroup::from_word(&row.key("age").to_string());
    ages.map_or([0, AgeGroup::OLDEST], |ages| {
        [ages.first(), ages.last().unwrap_or(AgeGroup::OLDEST)]
    })
}

/// Whether a `sampled` value is among the people whom a `counted` one stands for.
fn is_among(sampled: &str, counted: &str) -> bool {
    sampled == counted
        || Race::from_word(sampled).zip(Race::from_word(counted)).is_some_and(
            |(sampled, counted)| {
                sampled.published() == counted
                    || (counted == Race::API && [Race::ASIAN, Race::NHPI].contains(&sampled))
            },
        )
}

/// The share among the sample's mothers who are most like those of a row of full counts, and
/// the number of `traits` that they have in common.
fn foreign_born_share(counted: Row<'_>, sample: &Table, traits: &[&str]) -> Option<(f64, usize)> {
    let [youngest, oldest] = ages_of(counted);
    let pools = (0..=traits.len()).rev().map(|matched| {
        let alike = sample.rows().filter(|row| {
            traits[..matched].iter().all(|name| is_among(row.text(name), counted.text(name)))
        });
        let births = alike.map(|row| {
            let [first, last] = ages_of(row);
            let distance = first.saturating_sub(oldest).max(youngest.saturating_sub(last));
            (distance, row.text("nativity") == Nativity::ForeignBorn.word(), row.number("births"))
        });
        (births.collect_vec(), matched, if matched == 0 { AgeGroup::OLDEST } else { WIDEST_REACH })
    });
    let mut tries = pools.flat_map(|(births, matched, widest)| {
        (0..=widest).map(move |reach| {
            let near = births.iter().filter(|&&(distance, ..)| distance <= reach);
            let sums =
                near.fold((0.0, 0.0), |(foreign_born, all), &(_, is_foreign_born, births)| {
                    (foreign_born + f64::from(is_foreign_born) * births, all + births)
                });
            (sums, matched)
        })
    });
    let ((foreign_born, all), matched) = tries.find(|&((_, all), _)| all >= FEWEST_BIRTHS)?;
    Some((foreign_born / all, matched))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(rows: &str) -> Table {
        let file = ("births".into(), rows.replace(' ', "\n").into());
        tables::read(vec![file], &BRIDGED_BIRTH_COUNTS, &Default::default()).unwrap()
    }

    #[test]
    fn a_share_from_another_origin_is_warned_of() {
        let births = read("year,origin,age,births 2019,hispanic,20,100 2019,non_hispanic,20,100");
        let sample = read("year,origin,nativity,age,births 2021,non_hispanic,native,20,50");
        let mut outputs = Outputs::default();
        split(&births, &sample, &mut outputs).unwrap();
        assert!(outputs.warnings().exactly_one().ok().unwrap().contains("shares: hispanic. "));
    }

    #[test]
    fn a_thin_cell_takes_in_nearby_ages_and_then_other_races() {
        let births = read(
            "year,race,age,births 2019,api,20-24,1000 2019,api,25-29,1000 2019,aian,20-24,1000",
        );
        let sample = read(
            "year,race,nativity,age,births 2021,asian,foreign_born,21,30 2021,nhpi,native,24,10 2021,white,native,22,60",
        );
        let split = split(&births, &sample, &mut Outputs::default()).unwrap();
        stage::testing::assert_column(
            &split,
            "births",
            "nativity=foreign_born race=api",
            &[750.0, 750.0],
        );
        stage::testing::assert_column(
            &split,
            "births",
            "nativity=foreign_born race=aian",
            &[300.0],
        );
    }
}
