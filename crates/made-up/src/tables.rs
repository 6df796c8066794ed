//! The small tables that staff keep beside the records.

use demography::math::{exp, root};
use demography::{Arrival, LifeTable, Nativity, Origin, RaceScheme, Sex};
use itertools::{Itertools, iproduct};

use crate::people::AGES;
use crate::{Files, truth};

/// Each region has two countries.
pub(crate) fn country_code(region: usize, which: usize) -> usize {
    901 + 2 * region + which
}

pub(crate) fn write(files: &mut Files) {
    let mut add = |name: &str, header: &str, rows: &mut dyn Iterator<Item = String>| {
        files.insert(
            format!("made-up/{name}.csv"),
            format!("{header}\n{}\n", rows.collect::<Vec<_>>().join("\n")).into_bytes(),
        );
    };
    let lines = |text: &'static str| text.split(' ').map(str::to_owned);
    let countries = || iproduct!(0..truth::REGIONS.len(), 0..2);
    add(
        "countries",
        "country,region",
        &mut countries().map(|(region, which)| {
            format!("{},{}", country_code(region, which), truth::REGIONS[region].0)
        }),
    );
    add(
        "country_populations",
        "Code,Yr,Thousands",
        &mut iproduct!(countries(), 1990..=2070).map(|((region, which), year)| {
            format!(
                "{},{year},{}",
                country_code(region, which),
                truth::sending_population(region, year) / 2000.0
            )
        }),
    );
    add(
        "bridge",
        "race,bridged_race,share",
        &mut lines("asian,api,1 nhpi,api,1 two_or_more,white,0.5 two_or_more,black,0.5"),
    );

    let races =
        RaceScheme::Six.races().into_iter().chain(RaceScheme::Four.races()).unique().collect_vec();
    add(
        "fertility_groups",
        "race,nativity,group,share",
        &mut iproduct!(races, Nativity::ALL).map(|(race, nativity)| {
            format!("{race},{nativity},{},1", truth::fertility_group(race, nativity))
        }),
    );
    add(
        "mortality_groups",
        "origin,group,share",
        &mut Origin::ALL.iter().map(|origin| format!("{origin},{origin},1")),
    );
    add(
        "model_life_tables",
        "sex,level,age,rate",
        &mut iproduct!(Sex::ALL, (70..=105).step_by(5)).flat_map(|(sex, level)| {
            model_rates(level.into())
                .into_iter()
                .enumerate()
                .map(move |(age, rate)| format!("{sex},{level},{age},{rate:.7}"))
        }),
    );
    add(
        "earlier_emigration_rates",
        "arrival,origin,sex,rate_per_1000",
        &mut iproduct!(Arrival::ALL, Origin::ALL, Sex::ALL).map(|(arrival, origin, sex)| {
            format!(
                "{arrival},{origin},{sex},{:.1}",
                500.0 * truth::emigration_rate(arrival == Arrival::Recent, origin, sex)
            )
        }),
    );

    add("native_streams", "year,stream,net_migrants", &mut lines("2023,native_emigration,-100"));
    add(
        "native_composition",
        "stream,race,origin,share",
        &mut lines("native_emigration,white,non_hispanic,0.8 native_emigration,white,hispanic,0.2"),
    );
    add(
        "native_ages",
        "stream,sex,age,share",
        &mut iproduct!(Sex::ALL, 0..50)
            .map(|(sex, age)| format!("native_emigration,{sex},{age},0.01")),
    );

    let header = format!("GROUP,YEAR,{}", (14..=54).map(|age| format!("ASFR_{age}")).join(","));
    add(
        "earlier_a1",
        &header,
        &mut iproduct!((1..).zip(["foreign_born", "native_black", "native_other"]), 2017..=2060)
            .map(|((code, group), year)| {
                format!(
                    "{code},{year},{}",
                    (14..=54)
                        .map(|age| format!("{:.4}", 1.05 * truth::fertility_rate(group, age)))
                        .join(",")
                )
            }),
    );
}

/// The true age pattern, at this life expectancy.
fn model_rates(level: f64) -> Vec<f64> {
    let rates = |log_factor: f64| {
        (0..AGES)
            .map(|age| {
                exp(log_factor)
                    * truth::death_rate(
                        2010,
                        Origin::NonHispanic,
                        Nativity::Native,
                        Sex::Female,
                        age,
                    )
            })
            .collect_vec()
    };
    let gap = |log_factor| {
        LifeTable::from_rates(&rates(log_factor), 0.1)
            .map_or(f64::NAN, |table| table.life_expectancies()[0] - level)
    };
    rates(root(gap, -3.0, 1.5).unwrap_or_default())
}
