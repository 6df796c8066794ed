//! Each schedule of fertility and mortality that someone follows, in each year that it changes.

use demography::Sex;
use demography::structure::life_expectancy_from_survival;
use engine::Followed;
use engine::vectors::{ByAge, sum};
use itertools::{Itertools, iproduct};
use tables::Axis;

use super::findings::{Findings, Subject};
use super::ranges::*;
use crate::areas::joined;
use crate::projector::Projector;
use crate::targets::is_set;

/// Shares that are rounded to a tenth of a percent add up to 1 within this.
const ROUNDING: f64 = 0.0035;

/// Checks the ages of mothers and the sex ratio at birth; and the level, if the rates `set_level`.
pub(super) fn check_fertility(projector: &Projector, set_level: bool, findings: &mut Findings) {
    let fertility = &projector.model.fertility;
    let followed = schedules(projector, &fertility.followed, &projector.fertility_group);
    let editions = first_years(projector, &fertility.rates.editions);
    for (Schedule { position, name, .. }, &(edition, year)) in iproduct!(&followed, &editions) {
        let (rates, subject) =
            (fertility.rates.values.at([edition, *position]), Subject::new(name, year));
        let total = sum(rates);
        let ages =
            rates.iter().zip(fertility.first_age..).map(|(rate, age)| rate * (age as f64 + 0.5));
        findings.check(&MEAN_AGE_OF_MOTHERS, subject, ages.sum::<f64>() / total);
        if !set_level {
            continue;
        }
        findings.check(&TOTAL_FERTILITY, subject, total);
        findings.check(&PEAK_FERTILITY, subject, rates.iter().copied().fold(0.0, f64::max));
        // A real total passes through 1 or 5 on its way, but shares have it from the start.
        let is_whole = [1.0, 5.0].iter().any(|width| (total / width - 1.0).abs() < ROUNDING);
        if is_whole && year == projector.first_year && projector.fertility_group.len() == 1 {
            let cause = "If they are shares of all births and not rates, give the level under \
                `assume.total_fertility`";
            let words = || {
                [
                    format!("total fertility is {total:.2}"),
                    ", because the given figures add up to 1".into(),
                ]
            };
            findings.add(cause, subject, words);
        }
    }

    let (boys, groups) = (&fertility.boys, projector.people.groups());
    for (edition, year) in first_years(projector, &boys.editions) {
        let shares = boys.values.index_axis(ndarray::Axis(0), edition);
        let is_by_area = !shares.iter().all_equal();
        for ((group, _), share) in shares.indexed_iter() {
            let names = &projector.people.areas.names[groups[group].area];
            let name = if is_by_area { joined(names) } else { String::new() };
            findings.check(
                &SEX_RATIO_AT_BIRTH,
                Subject::new(&name, year),
                100.0 * share / (1.0 - share),
            );
        }
    }
}

/// Checks the gap between the sexes; and each one's life expectancy, if the rates `set_level`.
pub(super) fn check_mortality(projector: &Projector, set_level: bool, findings: &mut Findings) {
    let mortality = &projector.model.mortality;
    let by_sex = ["male_life_expectancy", "female_life_expectancy"];
    let keeps_gap = !by_sex.iter().any(|name| is_set(&projector.targets, name));
    let followed = schedules(projector, &mortality.followed, &projector.mortality_group);
    let editions = first_years(projector, &mortality.survival.editions);
    for (Schedule { position, nativity, name }, &(edition, year)) in iproduct!(&followed, &editions)
    {
        let subject = Subject::new(name, year);
        let [male, female] =
            [(Sex::Male, "male "), (Sex::Female, "female ")].map(|(sex, qualifier)| {
                let ratios =
                    mortality.survival.values.at([edition, *nativity, sex.index(), *position]);
                let at_birth = life_expectancy_from_survival(ratios, 0);
                if set_level {
                    let subject = Subject { qualifier, ..subject };
                    findings.check(&LIFE_EXPECTANCY, subject, at_birth);
                    findings.check(
                        &LIFE_EXPECTANCY_AT_65,
                        subject,
                        life_expectancy_from_survival(ratios, 65),
                    );
                }
                at_birth
            });
        if keeps_gap {
            findings.check(&FEMALE_ADVANTAGE, subject, female - male);
        }
    }
}

struct Schedule {
    position: usize,
    nativity: usize,
    /// The first area that follows it if areas differ, and its group if there are several.
    name: String,
}

/// The schedules that are `followed`. Each is of one area of the rates, and one of these `groups`.
fn schedules(projector: &Projector, followed: &Followed, groups: &Axis) -> Vec<Schedule> {
    let (people, everyone) = (&projector.people, projector.people.groups());
    let followers = followed.indexed_iter().flat_map(|((who, nativity), shares)| {
        shares.iter().map(move |&(position, _)| (who, nativity, position))
    });
    let followers =
        followers.unique_by(|&(_, nativity, position)| (nativity, position)).collect_vec();
    let is_by_area = followers.iter().any(|&(.., position)| position >= groups.len());
    let schedule = |(who, nativity, position): (usize, usize, usize)| {
        let area = is_by_area.then(|| joined(&people.areas.names[everyone[who].area]));
        let group = (groups.len() > 1)
            .then(|| format!("group {}", groups.levels()[position % groups.len()]));
        Schedule { position, nativity, name: area.into_iter().chain(group).join(" / ") }
    };
    followers.into_iter().map(schedule).collect()
}

/// Each of the years' `editions`, with the first year that has it.
fn first_years(projector: &Projector, editions: &[usize]) -> Vec<(usize, i32)> {
    editions.iter().copied().zip(projector.first_year..).dedup_by(|a, b| a.0 == b.0).collect()
}
