//! Results that may be right, but that a reviewer should look at.

use std::ops::RangeInclusive;

use demography::RaceScheme;
use itertools::{Itertools, iproduct};
use tables::Table;

use crate::check::accounting::Audit;
use crate::cube::{Cube, OPEN_AGE, Slice};
use crate::listing::grouped;
use crate::{Check, Verdict};

/// A change from one year to the next, at the jump-off, that is larger than this is a jump.
const JUMP: f64 = 0.05;
const BOYS_PER_100_GIRLS: RangeInclusive<f64> = 102.0..=108.0;
/// Of each age below [`SEX_RATIO_AGES`], in the whole population.
const MALES_PER_100_FEMALES: RangeInclusive<f64> = 85.0..=115.0;
const SEX_RATIO_AGES: usize = 60;
/// A published race, origin and sex with fewer people than this is thin.
const THIN: f64 = 1000.0;
/// Capped outflows matter once they pass this share of a year's population.
const CAPPED: f64 = 1e-6;

pub(crate) fn check(series: &str, totals: &Table, audit: &Audit) -> Vec<Check> {
    let Audit { people, births, scheme, .. } = audit;
    let findings = [
        Some((["no jump at the jump-off", "a jump at the jump-off"], jumps(totals, people))),
        Some((["sex ratios are usual", "sex ratios are unusual"], odd_sex_ratios(people, births))),
        scheme.map(|scheme| (["no group is thin", "a group is thin"], thin_groups(scheme, people))),
        Some((["no outflow was capped", "an outflow was capped"], capped_flows(totals))),
    ];
    let check = |([if_none, if_any], found): ([&str; 2], Vec<String>)| {
        let more =
            if found.len() > 3 { format!("; and {} more", found.len() - 3) } else { String::new() };
        let (verdict, name) =
            if found.is_empty() { (Verdict::Pass, if_none) } else { (Verdict::Warn, if_any) };
        Check::new(verdict, format!("{series}: {name}"), found.iter().take(3).join("; ") + &more)
    };
    findings.into_iter().flatten().map(check).collect()
}

fn jumps(totals: &Table, people: &Cube) -> Vec<String> {
    let infants = |year| people.by_age(year, &Slice::ALL, OPEN_AGE)[0];
    let mut pairs = vec![(
        "infants",
        people.first_year,
        infants(people.first_year),
        infants(people.first_year + 1),
    )];
    for column in ["births", "deaths"] {
        if let [first, second, ..] = totals.numbers(column) {
            pairs.push((column, people.first_year + 1, *first, *second));
        }
    }
    let jumped =
        pairs.into_iter().filter(|&(.., before, after)| (after - before).abs() > JUMP * before);
    jumped
        .map(|(what, year, before, after)| {
            format!("{what} go from {} in {year} to {}", grouped(before, 0), grouped(after, 0))
        })
        .collect()
}

fn odd_sex_ratios(people: &Cube, births: &Cube) -> Vec<String> {
    let ratios = |cube: &Cube, year, ages: usize| {
        let [males, females] = [0, 1]
            .map(|sex| cube.by_age(year, &Slice { sexes: sex..=sex, ..Slice::ALL }, OPEN_AGE));
        males
            .into_iter()
            .zip(females)
            .take(ages)
            .map(|(males, females)| 100.0 * males / females)
            .enumerate()
            .filter(|(_, ratio)| !ratio.is_nan())
    };
    let at_birth = births.years().flat_map(|year| {
        ratios(births, year, 1)
            .filter(|(_, ratio)| !BOYS_PER_100_GIRLS.contains(ratio))
            .map(move |(_, ratio)| format!("{ratio:.1} boys are born per 100 girls in {year}"))
    });
    let later = people.years().flat_map(|year| {
        let odd = ratios(people, year, SEX_RATIO_AGES)
            .filter(|(_, ratio)| !MALES_PER_100_FEMALES.contains(ratio));
        odd.map(move |(age, ratio)| {
            format!("{ratio:.1} males per 100 females at age {age} in {year}")
        })
    });
    at_birth.chain(later).collect()
}

fn thin_groups(scheme: RaceScheme, people: &Cube) -> Vec<String> {
    let races = scheme.published().races();
    let groups = iproduct!(races.iter().enumerate(), demography::Origin::ALL, demography::Sex::ALL);
    let thin = groups.filter_map(|((r, race), origin, sex)| {
        let slice = [Slice {
            races: r..=r,
            origins: origin.index()..=origin.index(),
            sexes: sex.index()..=sex.index(),
            ..Slice::ALL
        }];
        let (year, size) = people
            .years()
            .map(|year| (year, people.total(year, &slice)))
            .find(|&(_, size)| size > 0.0 && size < THIN)?;
        Some(format!("{origin} {race} {sex} has {size:.0} people in {year}"))
    });
    thin.collect()
}

fn capped_flows(totals: &Table) -> Vec<String> {
    let capped = totals
        .rows()
        .filter(|row| row.number("outflow_shortfall") > CAPPED * row.number("starting_population"));
    capped
        .map(|row| {
            format!(
                "{} fewer left than assumed in {}",
                grouped(row.number("outflow_shortfall"), 0),
                row.integer("year")
            )
        })
        .collect()
}
