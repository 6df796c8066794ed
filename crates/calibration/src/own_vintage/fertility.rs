//! Fertility at the jump-off: the groups of 2023, moved to the latest national rates.

use demography::math::{exp, ln, ratio};
use demography::{Origin, RaceScheme};
use fitting::minimise;
use itertools::{Itertools, izip};
use ndarray::{Array2, Axis as Dim, s};
use serde_json::json;
use stage::Groups;
use stage::columns::{CALENDAR_YEAR, GROUP, number};
use tables::{Axis, Schema, Table, Unit};

use super::files::Files;
use crate::base::Base;
use crate::fertility::{MOTHERS, rates_table};
use crate::kinds::read_as;
use crate::published::everyone;
use crate::sources::Sources;
use crate::{Result, root};

const PRINTED: Schema = Schema {
    about: "Total fertility rates that NCHS has printed",
    columns: &[CALENDAR_YEAR, GROUP, number("total_fertility", Unit::Ratio, "births per woman")],
};

/// How far a group's level may have moved against the others' since 2020, in logs.
const DRIFT: f64 = 0.1;
/// How near a printed rate should be, in logs, were it for all women. A smaller share of them
/// is held less tightly, since a group's rates serve larger races too.
const NEARNESS: f64 = 0.002;

/// Together the groups have the nation's rate at every age. Their levels are fitted to how the
/// printed races and origins stand against the nation.
pub(super) fn rates(files: &Files<'_>, base: &Base) -> Result<Table> {
    let mapping = Sources::shipped("2023/fertility_groups.csv", "fertility/groups")?;
    let groups = Groups::read(&mapping, RaceScheme::ThirtyOne)?;
    let earlier = Sources::shipped("2023/fertility_rates.csv", "fertility/rates")?
        .array("rate", [groups.axis(), &Axis::ages(MOTHERS)])?;
    let mut national = vec![0.0; MOTHERS.count()];
    for row in files.fertility()?.rows() {
        let age = (row.integer("age") as usize).clamp(*MOTHERS.start(), *MOTHERS.end());
        national[age - MOTHERS.start()] += row.number("rate");
    }

    // The share of these women of each age who follow each group's rates, and their number.
    let mix_of = |counts: &dyn Fn(usize) -> bool| {
        let women = base.by_group(&groups, counts).slice(s![.., 1, .., MOTHERS]).sum_axis(Dim(0));
        (&women / women.sum_axis(Dim(0)), women.sum())
    };
    let (mix, women) = mix_of(&|_| true);
    let rates_at = |levels: &[f64]| {
        let mut rates = Array2::from_shape_fn(earlier.dim(), |at| earlier[at] * exp(levels[at.0]));
        let means = (&rates * &mix).sum_axis(Dim(0));
        for (mut of_age, mean, national) in izip!(rates.columns_mut(), means, &national) {
            of_age *= ratio(*national, mean);
        }
        rates
    };

    let people = everyone();
    let printed = against_the_nation(files.year - 2)?.into_iter().map(|(name, relative)| {
        let is_named = |who: usize| match people[who].origin {
            Origin::Hispanic => name == "hispanic",
            Origin::NonHispanic => name == people[who].race.to_string(),
        };
        let found = Some(mix_of(&is_named)).filter(|&(_, weight)| weight > 0.0);
        Ok((found.ok_or(format!("inputs/printed_fertility.csv: {name} is no race"))?, relative))
    });
    let printed: Vec<_> = printed.collect::<Result<_>>()?;
    let (mut levels, total) = (vec![0.0; earlier.nrows()], national.iter().sum::<f64>());
    minimise(&mut levels, 50, |levels| {
        let rates = rates_at(levels);
        let errors = printed.iter().map(|((mix, weight), relative)| {
            ln((&rates * mix).sum() / total / relative) * (weight / women).sqrt() / NEARNESS
        });
        errors.chain(levels.iter().map(|level| level / DRIFT)).collect()
    });
    let names = groups.axis().levels().iter().map(ToString::to_string).collect_vec();
    rates_table(&names.iter().map(String::as_str).collect_vec(), MOTHERS, &rates_at(&levels))
}

/// Each printed group's total fertility over the nation's, in the last year up to `year` that has any.
fn against_the_nation(year: i32) -> Result<Vec<(String, f64)>> {
    let all = read_as(&root().join("inputs/printed_fertility.csv"), &PRINTED, json!({}))?;
    let latest = all.integers("year").into_iter().filter(|&printed| printed <= year).max();
    let (nation, groups): (Vec<_>, Vec<_>) = all
        .rows()
        .filter(|row| Some(row.integer("year")) == latest)
        .map(|row| (row.text("group").to_owned(), row.number("total_fertility")))
        .partition(|(group, _)| group == "everyone");
    let nation = nation.first().ok_or("inputs/printed_fertility.csv has no row for everyone")?.1;
    Ok(groups.into_iter().map(|(name, total)| (name, total / nation)).collect())
}
