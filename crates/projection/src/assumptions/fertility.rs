//! The rates of birth, and the sex ratio.

use std::ops::RangeInclusive;

use engine::{Fertility, Yearly};
use itertools::Itertools;
use ndarray::{Array3, Ix3};
use tables::{Axis, Faults, Result, Table};

use super::reader::InputReader;
use super::timeline::Timeline;
use crate::params::Parent;
use crate::people::Group;

/// The fertility of a population with so many `ages`, and its groups.
pub(crate) fn read(reader: &mut InputReader<'_>, ages: usize) -> Result<(Fertility, Axis)> {
    let keyed = reader.keyed("fertility")?;
    let (group, followed) = reader.schedules(&keyed, "fertility_groups")?;
    let (timeline, mothers) = (reader.timeline("fertility")?, mothers_ages(&keyed.table, ages)?);
    let age = Axis::ages(mothers.clone()).ignoring_others();
    let rates = keyed.table.array("rate", [&timeline.given, &keyed.axis, &group, &age])?;
    let shape = (timeline.given.len(), keyed.axis.len() * group.len(), age.len());
    let rates = rates.into_shape_with_order(shape).map_err(|error| keyed.table.fault(error))?;
    let fertility = Fertility {
        first_age: *mothers.start(),
        rates: timeline.spread(rates),
        followed,
        boys: boys(reader)?,
        sex_ratio_of: match reader.params.sex_ratio_of {
            Some(Parent::Child) => engine::Parent::Child,
            _ => engine::Parent::Mother,
        },
    };
    Ok((fertility, group))
}

/// The table's ages. If it has one at which nobody can be a mother, only those that have births.
fn mothers_ages(table: &Table, ages: usize) -> Result<RangeInclusive<usize>> {
    let span = |ages: Vec<i32>| {
        ages.into_iter().minmax().into_option().map(|(first, last)| first as usize..=last as usize)
    };
    let is_possible = |span: &RangeInclusive<usize>| *span.start() > 0 && *span.end() < ages;
    let fertile =
        || span(table.filter(|row| row.number("rate") > 0.0).integers("age")).unwrap_or(1..=1);
    Some(span(table.integers("age")).filter(is_possible).unwrap_or_else(fertile))
        .filter(is_possible)
        .ok_or_else(|| {
            table.fault(format_args!("mothers must be aged 1 to {}. Remove other ages", ages - 1))
        })
}

/// The share of births that are boys, by group and nativity.
fn boys(reader: &mut InputReader<'_>) -> Result<Yearly<Ix3>> {
    let (people, nativity) = (reader.people, reader.people.nativity());
    let share = |ratio: f64| ratio / (100.0 + ratio);
    let constant = Timeline::constant(reader.years.clone());
    let table = match (reader.params.sex_ratio, reader.inputs.optional("sex_ratios")) {
        (None, Some(table)) => table,
        (Some(ratio), None) => {
            return Ok(constant.spread(Array3::from_elem(
                (1, people.group_count(), nativity.len()),
                share(ratio),
            )));
        }
        _ => {
            return Err(Faults::at(
                "params.sex_ratio",
                "give either it, as boys per 100 girls, or the input `sex_ratios`",
            ));
        }
    };
    let is_by_year = table.has("year") && table.integers("year").len() > 1;
    let (keyed, timeline) = (
        reader.keyed("sex_ratios")?,
        if is_by_year { reader.timeline("sex_ratios")? } else { constant },
    );
    let by = [&timeline.given, &keyed.axis, &people.race_for_rates(), &people.origin(), &nativity];
    let ratios = keyed.table.array("males_per_100_females", by)?;
    let groups = people.groups();
    let shape = (by[0].len(), groups.len(), nativity.len());
    Ok(timeline.spread(Array3::from_shape_fn(shape, |(t, group, nativity)| {
        let Group { area, race, origin } = groups[group];
        share(ratios[[t, keyed.of_area[area], race, origin, nativity]])
    })))
}
