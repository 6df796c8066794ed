//! Emigrants who are given in numbers, and whom they are taken from.

use demography::{Nativity, RaceScheme};
use engine::Removal;
use itertools::{Itertools, iproduct};
use ndarray::Array2;
use stage::{Matched, axes};
use tables::raw::name_key;
use tables::{Axis, Cell, Result};

use super::reader::InputReader;
use crate::targets::EXTRA_EMIGRANTS;

pub(crate) struct Removals {
    /// The last is of everyone, and serves a target for net migration.
    pub(crate) of: Vec<Removal>,
    /// How many each of the others takes, by year.
    pub(crate) numbers: Array2<f64>,
    /// How many of them, at the start, come from the input `emigrants`.
    pub(crate) given: usize,
}

/// The input `emigrants` and the assumption `extra_emigrants`, in a population of so many `ages`.
pub(crate) fn read(reader: &mut InputReader<'_>, ages: usize) -> Result<Removals> {
    let everyone = || Removal {
        groups: vec![true; reader.people.group_count()],
        sexes: [true; 2],
        arrivals: [true; 2],
        ages: 0..ages,
    };
    let last = everyone();
    let mut all = by_sex_and_age(reader, ages)?;
    let given = all.len();
    all.extend(extra(reader, ages)?);
    let numbers =
        Array2::from_shape_fn((reader.years.clone().count(), all.len()), |(t, removal)| {
            all[removal].1[t]
        });
    Ok(Removals {
        of: all.into_iter().map(|(removal, _)| removal).chain([last]).collect(),
        numbers,
        given,
    })
}

fn by_sex_and_age(reader: &mut InputReader<'_>, ages: usize) -> Result<Vec<(Removal, Vec<f64>)>> {
    let Some(table) = reader.inputs.optional("emigrants") else { return Ok(vec![]) };
    let (timeline, age) = (reader.timeline("emigrants")?, axes::ages_of(table));
    let given = timeline.spread(table.array("emigrants", [&timeline.given, &axes::sex(), &age])?);
    let open = age.len().min(ages) - 1;
    let removal = |(sex, first): (usize, usize)| {
        let (theirs, ours) = if first < open { (first + 1, first + 1) } else { (age.len(), ages) };
        let number = |&t: &usize| (first..theirs).map(|age| given.values[[t, sex, age]]).sum();
        let groups = vec![true; reader.people.group_count()];
        (
            Removal { groups, sexes: [sex == 0, sex == 1], arrivals: [true; 2], ages: first..ours },
            given.editions.iter().map(number).collect(),
        )
    };
    Ok(iproduct!(0..2, 0..=open).map(removal).collect())
}

fn extra(reader: &mut InputReader<'_>, ages: usize) -> Result<Vec<(Removal, Vec<f64>)>> {
    let people = reader.people;
    let of_nativity =
        |axis: Axis| if people.has_nativity { axis } else { Axis::words("", ["all"]) };
    let (arrival, nativity) = (
        of_nativity(axes::arrival()),
        of_nativity(Axis::words("nativity", [Nativity::ForeignBorn])),
    );
    let places = people.areas.columns.iter().enumerate().map(|(at, column)| {
        let names = people.areas.names.iter().map(|names| name_key(&names[at]));
        Axis::words(column.name, names.unique())
    });
    let axes = [people.published_race(), people.origin(), axes::sex(), arrival, nativity]
        .into_iter()
        .chain(places)
        .collect_vec();

    let changes = &reader.params.assume.extra_emigrants;
    let file = reader.inputs.optional("assumptions").filter(|file| file.has(EXTRA_EMIGRANTS.name));
    let axes = axes.iter().collect_vec();
    let matched =
        changes.matched(&EXTRA_EMIGRANTS, file, reader.years.clone(), &axes, 0..=ages - 1)?;
    changes.ambiguities(&EXTRA_EMIGRANTS, &axes).for_each(|warning| reader.outputs.warn(warning));
    let races = people.scheme.map_or(vec![0], RaceScheme::published_positions);
    let removal = |Matched { path, cells, ages }: Matched| {
        let chosen = (0..axes.len())
            .map(|axis| cells.iter().map(|cell| cell[axis]).unique().collect_vec())
            .collect_vec();
        let has_name = |axis: usize, name: &String| {
            let name = Cell::Text(name_key(name));
            chosen[axis].iter().any(|&at| axes[axis].levels()[at] == name)
        };
        let areas = people
            .areas
            .names
            .iter()
            .map(|names| (5..).zip(names).all(|(axis, name)| has_name(axis, name)));
        let is_chosen = areas.collect_vec();
        let groups = people.groups().into_iter().map(|group| {
            is_chosen[group.area]
                && chosen[0].contains(&races[group.race])
                && chosen[1].contains(&group.origin)
        });
        let [sexes, arrivals] =
            [2, 3].map(|axis| [0, 1].map(|at| chosen[axis].contains(&(at % axes[axis].len()))));
        let numbers = reader.years.clone().map(|year| path.at(year, || 0.0).unwrap_or_default());
        (Removal { groups: groups.collect(), sexes, arrivals, ages }, numbers.collect())
    };
    Ok(matched.into_iter().map(removal).collect())
}
