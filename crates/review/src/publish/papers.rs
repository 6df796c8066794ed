//! Tables 1 to 3 of the 2023 methodology, from any run.

use demography::{AgeGroup, Nativity, Sex};
use itertools::{Itertools, iproduct};
use tables::{Cell, Table};

use crate::cube::{Cube, Slice};
use crate::listing::in_words;
use crate::pooled::Mortality;
use crate::scale::Scale;
use crate::{Listing, Result, Run};

/// The first of `years`, and the round ones after it; every tenth, unless that makes too many.
pub(crate) fn landmark_years(years: &[i32], most: usize) -> Vec<i32> {
    let every = |step: i32| {
        years.iter().copied().filter(|&year| year == years[0] || year % step == 0).collect_vec()
    };
    [10, 20, 50, 100, 500]
        .into_iter()
        .map(every)
        .find(|chosen| chosen.len() <= most)
        .unwrap_or_default()
}

/// Table 1; `None` if the series has no life tables.
pub(crate) fn life_expectancy(run: &Run<'_>, series: &str) -> Result<Option<Listing>> {
    let Some(mortality) = Mortality::of(run, series)? else { return Ok(None) };
    let years = landmark_years(&mortality.years, 9);
    let header = ["At age", "Sex", "Nativity", "Group"]
        .map(str::to_owned)
        .into_iter()
        .chain(years.iter().map(i32::to_string));
    let mut listing = Listing::new(header).with_decimals(vec![1; years.len()]);
    let groups = || std::iter::once(None).chain((0..mortality.group.len()).map(Some));
    for (age, sex) in iproduct!([0, 65], Sex::ALL) {
        for (nativity, group) in
            std::iter::once((None, None)).chain(iproduct!(Nativity::ALL.map(Some), groups()))
        {
            let value = |&year: &i32| {
                let table = mortality.life_table(
                    year,
                    nativity.map(Nativity::index),
                    Some(sex.index()),
                    group,
                );
                table
                    .and_then(|table| table.life_expectancies().get(age).copied())
                    .unwrap_or(f64::NAN)
                    .into()
            };
            let names = [
                Some(sex.to_string()),
                nativity.map(|nativity| nativity.to_string()),
                group.map(|g| mortality.group.levels()[g].to_string()),
            ];
            let names = names.map(|name| Cell::Text(in_words(name.as_deref().unwrap_or("all"))));
            listing.push([age.into()].into_iter().chain(names).chain(years.iter().map(value)));
        }
    }
    Ok(Some(listing))
}

/// Table 2, from an emigration stage's input: a column for each schedule.
pub(crate) fn emigration_rates(rates: &Table) -> Listing {
    let keys =
        ["arrival", "race", "origin", "sex"].into_iter().filter(|key| rates.has(key)).collect_vec();
    let name = |row: tables::Row<'_>| keys.iter().map(|key| row.text(key)).join("_");
    let age = |row: tables::Row<'_>| {
        if rates.has("age") { AgeGroup::from_word(row.text("age")) } else { AgeGroup::new(0, None) }
    };
    let schedules = rates.rows().map(name).unique().sorted().rev().collect_vec();
    let header = schedules.iter().map(|name| in_words(if name.is_empty() { "all" } else { name }));
    let mut listing = Listing::new(["Age".to_owned()].into_iter().chain(header))
        .with_decimals(vec![2; schedules.len()]);
    for group in rates.rows().filter_map(age).sorted().dedup() {
        let rate = |schedule: &String| {
            rates
                .rows()
                .find(|&row| age(row) == Some(group) && name(row) == *schedule)
                .map_or(f64::NAN, |row| row.number("rate_per_1000"))
        };
        listing.push(
            [Cell::text(group)]
                .into_iter()
                .chain(schedules.iter().map(|schedule| rate(schedule).into())),
        );
    }
    listing
}

/// Table 3.
pub(crate) fn net_migration(components: &Table) -> Listing {
    let net = Cube::net_migration(components);
    let scale = Scale::of(
        net.years().map(|year| net.total(year, &[Slice::ALL]).abs()).fold(0.0, f64::max).min(1e6),
        100.0,
    );
    let mut listing =
        Listing::new(["Year", "Group", &in_words(scale.word), "Percent", "Males per 100 females"])
            .with_decimals([0, 1, 1]);
    for year in landmark_years(&net.years().collect_vec(), 5) {
        for (name, slices) in [("Total", vec![Slice::ALL])].into_iter().chain(Slice::five_groups())
        {
            let of_sex = |sex: usize| {
                net.total(
                    year,
                    &slices
                        .iter()
                        .map(|slice| Slice { sexes: sex..=sex, ..slice.clone() })
                        .collect_vec(),
                )
            };
            let migrants = net.total(year, &slices);
            let values = [
                migrants / scale.size,
                100.0 * migrants / net.total(year, &[Slice::ALL]),
                100.0 * of_sex(0) / of_sex(1),
            ];
            listing.push([year.into(), Cell::text(name)].into_iter().chain(
                values.map(|value| if value.is_finite() { value } else { f64::NAN }.into()),
            ));
        }
    }
    listing
}
