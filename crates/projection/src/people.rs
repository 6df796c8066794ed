//! Whom a projection carries. One of the engine's groups is an area, and a race and origin in it.

use demography::{Nativity, Origin, RaceScheme};
use itertools::iproduct;
use ndarray::{Array4, s};
use stage::params::LONGEST_HORIZON;
use stage::{Outputs, STATUSES, axes};
use tables::{Axis, Result, Table};

use crate::areas::Areas;
use crate::params::Projection;

pub(crate) const RACE_COLUMNS: [&str; 2] = ["race", "origin"];

pub(crate) struct People {
    pub(crate) areas: Areas,
    pub(crate) scheme: Option<RaceScheme>,
    pub(crate) has_nativity: bool,
}

/// One of the engine's groups, as a position on each axis. An axis that is not carried has one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Group {
    pub(crate) area: usize,
    pub(crate) race: usize,
    pub(crate) origin: usize,
}

/// The people at the start.
pub(crate) struct Base {
    pub(crate) year: i32,
    /// By group, sex, status and age.
    pub(crate) people: Array4<f64>,
}

/// The one value of a dimension that is not carried. No table has its column.
fn not_carried() -> Axis {
    Axis::words("", ["all"])
}

impl People {
    /// The people in the input `base`.
    pub(crate) fn read(
        params: &Projection,
        all: &Table,
        outputs: &mut Outputs,
    ) -> Result<(Self, Base)> {
        let year = base_year(params, all)?;
        let has_others = all.has("year") && all.integers("year").len() > 1;
        let chosen = has_others.then(|| all.filter(|row| row.integer("year") == year));
        let table = chosen.as_ref().unwrap_or(all);
        let age = axes::ages_of(table);
        if age.len() < 2 {
            return Err(table.fault("it needs two ages or more. Give it by age"));
        }
        if !(1..=LONGEST_HORIZON).contains(&(params.last_year - year)) {
            return Err(table.fault(format_args!("its year is {year}, and `last_year` must be 1 to {LONGEST_HORIZON} years later. Change one")));
        }
        let carried = Self {
            areas: Areas::of(table, &params.by)?,
            scheme: params.scheme(),
            has_nativity: table.has("nativity"),
        };
        let has_entry = table.has("years_since_entry");
        if has_entry {
            check_entries(table)?;
        }
        let keyed = carried.areas.key("base", table, outputs)?;
        let status = if has_entry { axes::status() } else { carried.nativity() };
        let given = keyed.table.array(
            "population",
            [&keyed.axis, &carried.race(), &carried.origin(), &axes::sex(), &status, &age],
        )?;
        let mut people = given
            .into_shape_with_order((carried.group_count(), 2, status.len(), age.len()))
            .map_err(|error| table.fault(error))?;
        if carried.has_nativity && !has_entry {
            outputs.note(
                "the base has no years since entry, so its foreign born count as earlier arrivals",
            );
            let mut all = Array4::zeros((carried.group_count(), 2, STATUSES, age.len()));
            all.slice_mut(s![.., .., ..;STATUSES - 1, ..]).assign(&people);
            people = all;
        }
        Ok((carried, Base { year, people }))
    }

    fn races(&self) -> usize {
        self.scheme.map_or(1, |scheme| scheme.races().len())
    }

    fn origins(&self) -> usize {
        self.scheme.map_or(1, |_| Origin::ALL.len())
    }

    /// The number of groups in each area.
    pub(crate) fn groups_per_area(&self) -> usize {
        self.races() * self.origins()
    }

    /// The number of groups.
    pub(crate) fn group_count(&self) -> usize {
        self.areas.len() * self.groups_per_area()
    }

    /// Every group, in the engine's order.
    pub(crate) fn groups(&self) -> Vec<Group> {
        let positions = iproduct!(0..self.areas.len(), 0..self.races(), 0..self.origins());
        positions.map(|(area, race, origin)| Group { area, race, origin }).collect()
    }

    /// The position of a `group` in the engine's order, where each area has so many `races`.
    pub(crate) fn position(&self, group: Group, races: usize) -> usize {
        (group.area * races + group.race) * self.origins() + group.origin
    }

    pub(crate) fn race(&self) -> Axis {
        self.scheme.map_or_else(not_carried, axes::race)
    }

    pub(crate) fn race_for_rates(&self) -> Axis {
        self.scheme.map_or_else(not_carried, axes::race_for_rates)
    }

    pub(crate) fn published_race(&self) -> Axis {
        self.scheme.map(RaceScheme::published).map_or_else(not_carried, axes::race)
    }

    pub(crate) fn origin(&self) -> Axis {
        self.scheme.map_or_else(not_carried, |_| axes::origin())
    }

    /// Where nativity is not carried, everyone is native.
    pub(crate) fn nativity(&self) -> Axis {
        if self.has_nativity {
            axes::nativity()
        } else {
            Axis::words("nativity", [Nativity::Native]).ignoring_others()
        }
    }

    pub(crate) fn status(&self) -> Axis {
        if self.has_nativity { axes::status() } else { self.nativity() }
    }

    /// Notes that the input `name` has rows for the foreign born, of which no use can be made.
    pub(crate) fn note_unused_nativity(&self, name: &str, table: &Table, outputs: &mut Outputs) {
        if !self.has_nativity && table.has("nativity") {
            outputs.note(format!("input {name}: its rows for natives serve everyone, as the base population has no nativity"));
        }
    }
}

fn base_year(params: &Projection, table: &Table) -> Result<i32> {
    let years = if table.has("year") { table.integers("year") } else { vec![] };
    match (params.base_year, &years[..]) {
        (Some(year), _) if years.is_empty() || years.contains(&year) => Ok(year),
        (Some(year), _) => Err(table.lacks(
            format_args!("there are no rows for {year}"),
            "Add them",
            Some("change `base_year`"),
        )),
        (None, &[year]) => Ok(year),
        (None, []) => {
            Err(table.lacks("there is no column year", "Add it", Some("set `base_year`")))
        }
        (None, _) => {
            Err(table.fault("a base population has one year. Choose it with `keep` or `base_year`"))
        }
    }
}

fn check_entries(table: &Table) -> Result<()> {
    if !table.has("nativity") {
        return Err(table.lacks(
            "it has years since entry, but there is no column nativity",
            "Add it",
            None,
        ));
    }
    stage::Base::check_entries(table)
}
