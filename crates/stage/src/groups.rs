//! Who follows which schedule of rates.

use demography::{Nativity, Origin, RaceScheme};
use itertools::iproduct;
use ndarray::{Array2, Array3, ArrayView3, s};
use tables::{Axis, Faults, Result, Table};

use crate::schemas::GROUPS;
use crate::{Inputs, axes};

/// The most groups that a schedule of rates may have.
const MOST_GROUPS: usize = 200;

/// For each race-origin and nativity, the share that follows each group's rates.
#[derive(Clone, Debug)]
pub struct Groups {
    axis: Axis,
    shares: Array3<f64>,
    /// The shares above 0, each with its group, by race-origin and nativity.
    followed: Array2<Vec<(usize, f64)>>,
}

impl Groups {
    /// The input `groups`; without it, a mapping that puts everyone in one group, `all`.
    #[doc(hidden)]
    pub fn mapping(inputs: &Inputs<'_>) -> Table {
        let everyone = || Table::grid(&GROUPS, &[&Axis::words("group", ["all"])], [[1.0]]);
        inputs.optional("groups").map_or_else(everyone, Table::clone)
    }

    /// The groups that `mapping` names, as an axis.
    pub fn axis_of(mapping: &Table) -> Result<Axis> {
        let axis = axes::labels(mapping, "group");
        if axis.levels().len() > MOST_GROUPS {
            return Err(mapping
                .fault(format_args!("its groups pass the limit of {MOST_GROUPS}. Combine some")));
        }
        Ok(axis)
    }

    /// The same for an outside table of `rates`, which may lack groups only if it is `extended`.
    pub fn axis_for_given(mapping: &Table, rates: &Table, extended: bool) -> Result<Axis> {
        if !rates.has("group") && !extended {
            return Err(rates.lacks(
                "there is no column group",
                "Add it",
                Some("put `races` in `extend` to give every group these rates"),
            ));
        }
        Self::axis_of(mapping)
    }

    /// Reads a table of [`crate::schemas::GROUPS`], which must place everyone in `scheme`.
    ///
    /// It may list other races besides, so that one mapping serves several schemes.
    pub fn read(mapping: &Table, scheme: RaceScheme) -> Result<Self> {
        let axis = Self::axis_of(mapping)?;
        let detailed =
            mapping.has("race") && mapping.words("race").iter().any(|race| race.contains('+'));
        let race = if detailed { axes::race(scheme) } else { axes::race_for_rates(scheme) }
            .ignoring_others();
        let shares = mapping.sparse("share", [&race, &axes::origin(), &axes::nativity(), &axis])?;
        let everyone =
            iproduct!(scheme.races().into_iter().enumerate(), Origin::ALL, Nativity::ALL);
        let mut faults = Faults::default();
        let unplaced = everyone.filter(|((r, _), origin, nativity)| {
            shares.slice(s![*r, origin.index(), nativity.index(), ..]).sum() == 0.0
        });
        faults.add_alike(unplaced.map(|((_, race), origin, nativity)| {
            mapping.lacks(
                format_args!("race {race}, origin {origin}, nativity {nativity} is in no group"),
                "Add a row",
                None,
            )
        }));
        let shape = (scheme.race_origins().len(), 2, axis.levels().len());
        let shares = shares.into_shape_with_order(shape).map_err(|error| mapping.fault(error))?;
        let followed = shares.map_axis(ndarray::Axis(2), |shares| {
            shares.iter().copied().enumerate().filter(|&(_, share)| share > 0.0).collect()
        });
        faults.or(Self { axis, shares, followed })
    }

    /// The groups.
    pub fn axis(&self) -> &Axis {
        &self.axis
    }

    /// The shares, by race-origin, nativity and group.
    pub fn shares(&self) -> ArrayView3<'_, f64> {
        self.shares.view()
    }

    /// The groups that one race-origin and nativity follows, each with its share.
    #[inline]
    pub fn of(&self, race_origin: usize, nativity: Nativity) -> impl Iterator<Item = (usize, f64)> {
        self.followed[[race_origin, nativity.index()]].iter().copied()
    }
}
