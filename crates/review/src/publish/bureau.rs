//! The results in the Bureau's own files.

use demography::raking::scale_to;
use demography::rounding::round_keeping_total;
use demography::{Race, RaceScheme};
use itertools::{Itertools, iproduct};
use ndarray::{ArrayViewMutD, Axis as Dim, s};
use sources::{BureauFile, FileKind};
use stage::axes;
use tables::{Axis, inert};

use crate::cube::{Cube, OPEN_AGE, Slice};
use crate::pooled::{Fertility, Mortality};
use crate::run::ENGINE;
use crate::settings::AgeOfDeaths;
use crate::{Error, Result, Run};

/// Whom a row is for.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    Total,
    /// One race, origin or group.
    Detail,
}

impl Level {
    /// Of a row with this code, in which 0 is the total.
    fn of(code: i32) -> Self {
        if code == 0 { Self::Total } else { Self::Detail }
    }
}

/// Whether a row of `year` is written.
fn is_written(run: &Run<'_>, year: i32, level: Level) -> bool {
    let export = &run.settings.export;
    export.first_year.is_none_or(|first| year >= first)
        && (level == Level::Total || export.detail_through.is_none_or(|last| year <= last))
}

/// Rounds some people, keeping their total; or leaves them.
type Round = fn(ArrayViewMutD<'_, f64>);

/// The same deaths by `other` ages, of which each group has as many as in `deaths`.
fn with_totals_of(deaths: &Cube, mut other: Cube, round: Round) -> Cube {
    for (mut by_age, wanted) in other.values.rows_mut().into_iter().zip(deaths.values.rows()) {
        scale_to(&mut by_age, wanted.sum());
        round(by_age.into_dyn());
    }
    other
}

/// The net migration that balances whole-number populations, births and deaths exactly.
fn balancing_migration(population: &Cube, births: &Cube, deaths: &Cube) -> Cube {
    let mut net =
        &population.values.slice(s![1.., .., .., .., .., ..]) - &births.values + &deaths.values;
    let before = population.values.slice(s![..-1, .., .., .., .., ..]);
    net.slice_mut(s![.., .., .., .., .., 1..])
        .scaled_add(-1.0, &before.slice(s![.., .., .., .., .., ..OPEN_AGE]));
    net.index_axis_mut(Dim(5), OPEN_AGE).scaled_add(-1.0, &before.index_axis(Dim(5), OPEN_AGE));
    Cube { values: net, ..*births }
}

/// Files d1 to d5 of one series.
pub fn data_files(run: &Run<'_>, series: &str) -> Result<Vec<BureauFile>> {
    files_with(run, series, |people| round_keeping_total(people))
}

/// The same with parts of people, which a fit needs if it is not to chase the rounding.
#[doc(hidden)]
pub fn unrounded_data_files(run: &Run<'_>, series: &str) -> Result<Vec<BureauFile>> {
    files_with(run, series, |_| {})
}

fn files_with(run: &Run<'_>, series: &str, round: Round) -> Result<Vec<BureauFile>> {
    let whole = |mut cube: Cube| {
        cube.values.outer_iter_mut().for_each(|year| round(year.into_dyn()));
        cube
    };
    if !run.is_like_the_bureaus() {
        return Err(Error::Invalid(
            "the Bureau's files are of one nation by race, origin and nativity, which this projection is not".into(),
        ));
    }
    let (table, components) =
        (run.results(series, "population")?, run.results(series, "components")?);
    let exact = Cube::of(&table, "population");
    let population = whole(exact.clone());
    let [births, deaths] = ["births", "deaths"].map(|column| whole(Cube::of(&components, column)));
    // Inflation-deflation moves people between ages, and the oldest age may be short of 100.
    let balances =
        !components.has("deflation_adjustment") && axes::ages_of(&table).len() > OPEN_AGE;
    let net = if balances {
        balancing_migration(&population, &births, &deaths)
    } else {
        whole(Cube::net_migration(&components))
    };
    let deaths = match run.settings.export.deaths_by {
        AgeOfDeaths::AgeAtYearEnd => deaths,
        AgeOfDeaths::AgeAtDeath => with_totals_of(
            &deaths,
            Cube::of(&run.results(series, "deaths_by_age_at_death")?, "deaths"),
            round,
        ),
    };
    let races = axes::scheme_of(&table).published().races().len() as i32;

    let mut d1 = BureauFile::new(FileKind::D1, 0);
    for (sex, origin, race, year) in iproduct!(0..=2, 0..=2, 0..=races, population.years()) {
        if is_written(run, year, Level::of(origin + race)) {
            let slice = Slice {
                sexes: Slice::coded(sex, 0..=1),
                origins: Slice::coded(origin, 0..=1),
                ..Slice::race_hisp(race)
            };
            d1.insert(vec![sex, origin, race, year], population.by_age(year, &slice, OPEN_AGE));
        }
    }
    if run.manifest(ENGINE, series)?.tables.contains_key("alone_or_in_combination") {
        let combined = in_combination(
            Cube::of(&run.results(series, "alone_or_in_combination")?, "population"),
            &exact,
            &population,
            round,
        );
        for (sex, origin, race, year) in iproduct!(0..=2, 0..=2, 1..=5, population.years())
            .filter(|&(.., year)| is_written(run, year, Level::Detail))
        {
            let slice = Slice {
                sexes: Slice::coded(sex, 0..=1),
                origins: Slice::coded(origin, 0..=1),
                ..Slice::race_hisp(race)
            };
            d1.insert(vec![sex, origin, race + 6, year], combined.by_age(year, &slice, OPEN_AGE));
        }
    }

    let by_race_hisp = |kind: FileKind, cube: &Cube| {
        let mut file = BureauFile::new(kind, 0);
        let nativities = if kind == FileKind::D5 { 1..=2 } else { 0..=0 };
        for (nativity, code, sex, year) in
            iproduct!(nativities, (0..=races).chain(7..=9), 0..=2, cube.years())
        {
            if is_written(run, year, Level::of(code)) {
                let slice = Slice {
                    sexes: Slice::coded(sex, 0..=1),
                    nativities: Slice::coded(nativity, 0..=1),
                    ..Slice::race_hisp(code)
                };
                let key = [nativity, code, sex, year][4 - kind.keys().len()..].to_vec();
                file.insert(key, cube.by_age(year, &slice, *kind.ages().end()));
            }
        }
        file
    };
    let others = [
        (FileKind::D2, &births),
        (FileKind::D3, &deaths),
        (FileKind::D4, &net),
        (FileKind::D5, &population),
    ];
    Ok(std::iter::once(d1).chain(others.map(|(kind, cube)| by_race_hisp(kind, cube))).collect())
}

/// Whole people of each race alone or in combination: those alone, and no more than there are of
/// two or more races.
fn in_combination(mut combined: Cube, exact: &Cube, population: &Cube, round: Round) -> Cube {
    let [exact, population] = [exact, population].map(|cube| cube.values.sum_axis(Dim(4)));
    let mixed = RaceScheme::Six.races().len() - 1;
    for race in 0..Race::ALONE.len() {
        let mut of_race = combined.values.slice_mut(s![.., race, .., .., 0, ..]);
        of_race -= &exact.index_axis(Dim(1), race);
        of_race.outer_iter_mut().for_each(|year| round(year.into_dyn()));
        of_race.zip_mut_with(&population.index_axis(Dim(1), mixed), |people, &most| {
            *people = people.clamp(0.0, most)
        });
        of_race += &population.index_axis(Dim(1), race);
    }
    combined
}

/// The position of each group in the order of its code, after `None` for the total.
fn coded_groups(setting: &str, order: &[String], group: &Axis) -> Result<Vec<Option<usize>>> {
    let positions = if order.is_empty() {
        (0..group.len()).map(Some).collect_vec()
    } else {
        order.iter().map(|name| group.position(name)).collect()
    };
    if positions.contains(&None) || positions.iter().unique().count() != group.len() {
        return Err(Error::Invalid(format!(
            "review.export.{setting} must list the groups in use: {}",
            group.levels().iter().join(", ")
        )));
    }
    Ok([vec![None], positions].concat())
}

/// Files a1 to a4 and the text of a5, from the first series that keeps its tables. There are no
/// a2 to a4 if its survival ratios come from a file.
pub(crate) fn assumption_files(run: &Run<'_>) -> Result<Option<(Vec<BureauFile>, String)>> {
    let Some(&series) = run.detailed_series()?.first() else { return Ok(None) };
    let (export, fertility) = (&run.settings.export, Fertility::of(run, series)?);
    let groups = coded_groups("fertility_groups", &export.fertility_groups, &fertility.group)?;
    let mut a1 = BureauFile::new(FileKind::A1, fertility.ages[0] as usize);
    let name = |(code, group): (usize, &usize)| {
        export
            .fertility_headers
            .get(code)
            .cloned()
            .unwrap_or_else(|| fertility.group.levels()[*group].to_string().to_uppercase())
    };
    let mut a5 = format!(
        "YEAR,TOTAL,{}\n",
        groups
            .iter()
            .flatten()
            .enumerate()
            .map(name)
            .map(|header| inert(&header).into_owned())
            .join(",")
    );
    for &year in fertility.years.iter().filter(|&&year| is_written(run, year, Level::Total)) {
        let mut totals = vec![];
        for (code, &group) in (0..).zip(&groups) {
            let rates =
                fertility.rates(year, group).filter(|_| is_written(run, year, Level::of(code)));
            totals.push(BureauFile::print(
                rates.as_ref().map_or(f64::NAN, |rates| rates.iter().sum()),
                4,
            ));
            rates.into_iter().for_each(|rates| a1.insert(vec![code, year], rates));
        }
        a5 += &format!("{year},{}\n", totals.join(","));
    }

    let mut files = vec![a1];
    if let Some(mortality) = Mortality::of(run, series)? {
        let groups = coded_groups("mortality_groups", &export.mortality_groups, &mortality.group)?;
        let [mut a2, mut a3, mut a4] =
            [FileKind::A2, FileKind::A3, FileKind::A4].map(|kind| BureauFile::new(kind, 0));
        for (nativity, sex, (code, &group), &year) in
            iproduct!(0..=2, 0..=2, (0..).zip(&groups), &fertility.years)
        {
            let choice = |code: i32| (code as usize).checked_sub(1);
            if let Some(table) = mortality
                .life_table(year, choice(nativity), choice(sex), group)
                .filter(|_| is_written(run, year, Level::of(code)))
            {
                let key = vec![nativity, sex, code, year];
                a2.insert(key.clone(), table.death_rates().to_vec());
                a3.insert(key.clone(), vec![table.life_expectancies()[0]]);
                a4.insert(key, table.survival_ratios());
            }
        }
        files.extend([a2, a3, a4]);
    }
    Ok(Some((files, a5)))
}
