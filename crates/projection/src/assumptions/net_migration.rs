//! The migration of a population without nativity, which is net and of either sign.

use demography::models::migration_rate;
use demography::raking::scale_to;
use engine::Migration;
use engine::vectors::{ByAge, add_scaled};
use itertools::{Itertools, iproduct};
use ndarray::{Array3, Array4, ArrayView3, Axis as Dim};
use stage::axes;
use tables::{Axis, Result, Table};

use super::reader::InputReader;
use super::timeline::Timeline;
use crate::params::Pattern;

/// The net migrants of a `base` population; and, if they `are_targeted`, how one more is spread.
pub(crate) fn read(
    reader: &mut InputReader<'_>,
    base: &Array4<f64>,
    are_targeted: bool,
) -> Result<[Migration; 2]> {
    let (base, pattern) =
        (base.index_axis(Dim(2), 0).to_owned(), reader.params.migrant_ages.unwrap_or_default());
    let (timeline, mut migrants) = match reader.inputs.optional("net_migration") {
        Some(_) => given(reader, &base, pattern)?,
        None => (
            Timeline::constant(reader.years.clone()),
            Array4::zeros((1, base.dim().0, 2, base.dim().2)),
        ),
    };
    let mut uses_pattern =
        reader.inputs.optional("net_migration").is_some_and(|table| !table.has("age"));
    let (net, mut further) = (sent(&timeline, &migrants), Migration::default());
    if are_targeted {
        let is_mixed = |year: ArrayView3<'_, f64>| {
            year.iter().any(|&count| count > 0.0) && year.iter().any(|&count| count < 0.0)
        };
        if migrants.outer_iter().any(is_mixed) {
            reader.outputs.note(
                "the target for net migration moves only the sum of the given migrants, so some still come and others go; \
                 for no migrants at all, leave out the input `net_migration`",
            );
        }
        // More migrants, or fewer, are like those who are given; where there are none, like the pattern.
        for mut year in migrants.outer_iter_mut() {
            year.mapv_inplace(f64::abs);
            if year.sum() == 0.0 {
                year.assign(&Array3::from_shape_fn(base.dim(), |cell| {
                    base[cell] * weight(pattern, cell.2)
                }));
                uses_pattern = true;
            }
            scale_to(year, 1.0);
        }
        further = sent(&timeline, &migrants);
    }
    if reader.params.migrant_ages.is_some() && !uses_pattern {
        reader.outputs.note("`migrant_ages` was not used, as no migrants lack ages of their own");
    }
    Ok([net, further])
}

fn weight(pattern: Pattern, age: usize) -> f64 {
    match pattern {
        Pattern::RogersCastro => migration_rate(age as f64),
        Pattern::Population => 1.0,
    }
}

/// The input's years, and its migrants by those, group, sex and age.
fn given(
    reader: &mut InputReader<'_>,
    base: &Array3<f64>,
    pattern: Pattern,
) -> Result<(Timeline, Array4<f64>)> {
    let (people, (groups, _, ages)) = (reader.people, base.dim());
    let (keyed, timeline) = (reader.keyed("net_migration")?, reader.timeline("net_migration")?);
    reader.require_areas(reader.inputs.table("net_migration")?, "net_migrants")?;
    let table = &*keyed.table;
    let mut migrants = Array4::zeros((timeline.given.len(), groups, 2, ages));
    if table.numbers("net_migrants").iter().all(|&count| count == 0.0) {
        return Ok((timeline, migrants));
    }
    let span = table
        .has("age")
        .then(|| table.integers("age").into_iter().map(|age| age as usize).minmax().into_option())
        .flatten();
    let sex = if table.has("sex") { axes::sex() } else { axes::labels(table, "sex") };
    let age =
        span.map_or_else(|| axes::labels(table, "age"), |(first, last)| Axis::ages(first..=last));
    let given = table.array(
        "net_migrants",
        [&timeline.given, &keyed.axis, &people.race(), &people.origin(), &sex, &age],
    )?;
    notes(table, span, ages, pattern)
        .for_each(|note| reader.outputs.note(format!("input net_migration: {note}")));

    // The last of the given ages stands for those from here up, which have these weights.
    let (from, open) = match span {
        None => (0, Some(pattern)),
        Some((_, last)) => (last.min(ages - 1), table.open_age().map(|_| Pattern::Population)),
    };
    for ((who, group), own_sex) in iproduct!(people.groups().into_iter().enumerate(), 0..2) {
        let shares = open
            .map_or(vec![1.0], |pattern| shares(&base.at([who, own_sex])[from..], from, pattern));
        for t in 0..timeline.given.len() {
            let given_by_age = given.at([
                t,
                keyed.of_area[group.area],
                group.race,
                group.origin,
                own_sex % sex.len(),
            ]);
            let (by_age, part) = (migrants.at_mut([t, who, own_sex]), sex.len() as f64 / 2.0);
            let Some((last, younger)) = given_by_age.split_last() else { continue };
            for (age, people) in (span.map_or(0, |span| span.0)..).zip(younger) {
                by_age[age.min(ages - 1)] += part * people;
            }
            add_scaled(&mut by_age[from..], part * last, &shares);
        }
    }
    Ok((timeline, migrants))
}

/// How migrants divide among the ages of these `people`, of which the first is `from`.
fn shares(people: &[f64], from: usize, pattern: Pattern) -> Vec<f64> {
    let is_empty = people.iter().sum::<f64>() == 0.0;
    let weights = people
        .iter()
        .zip(from..)
        .map(|(&count, age)| weight(pattern, age) * if is_empty { 1.0 } else { count });
    let mut shares = weights.collect_vec();
    scale_to(&mut shares, 1.0);
    shares
}

/// What is taken for granted of a `table` whose ages have this `span`, among so many `ages`.
fn notes(
    table: &Table,
    span: Option<(usize, usize)>,
    ages: usize,
    pattern: Pattern,
) -> impl Iterator<Item = String> {
    let by_age = match (span, pattern) {
        (None, Pattern::RogersCastro) => {
            Some("it has no ages, so they follow Rogers and Castro's standard pattern".into())
        }
        (None, Pattern::Population) => {
            Some("it has no ages, so they are those of the base population".into())
        }
        (Some((first, last)), _) => {
            let is_closed = table.open_age().is_none() && last + 1 < ages;
            let outside = [
                (first > 0).then(|| format!("under {first}")),
                is_closed.then(|| format!("over {last}")),
            ];
            Some(outside.into_iter().flatten().join(" or "))
                .filter(|left_out| !left_out.is_empty())
                .map(|left_out| format!("nobody {left_out} migrates, as it has no rows for them"))
        }
    };
    by_age
        .into_iter()
        .chain((!table.has("sex")).then(|| "it has no sexes, so half are of each".into()))
}

/// The `migrants` of the given years as the engine's flow, in which each of those is a source.
fn sent(timeline: &Timeline, migrants: &Array4<f64>) -> Migration {
    let (years, groups, ..) = migrants.dim();
    let mut migration = Migration::new(timeline.weights(), groups);
    for (group, sex, year) in iproduct!(0..groups, 0..2, 0..years) {
        let profile = migration.profile(migrants.at([year, group, sex]));
        migration.send(year, [group, sex], 1.0, profile);
    }
    migration
}
