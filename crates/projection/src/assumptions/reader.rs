//! What the readers of rates and flows share.

use std::ops::RangeInclusive;

use demography::{Nativity, RaceScheme};
use engine::Followed;
use stage::{Groups, Inputs, Outputs, axes};
use tables::{Axis, Result, Table};

use super::timeline::Timeline;
use crate::areas::Keyed;
use crate::params::Projection;
use crate::people::{Group, People};

pub(crate) struct InputReader<'a> {
    pub(crate) params: &'a Projection,
    pub(crate) inputs: &'a Inputs<'a>,
    pub(crate) people: &'a People,
    /// The years that the engine steps through.
    pub(crate) years: RangeInclusive<i32>,
    pub(crate) outputs: &'a mut Outputs,
}

impl<'a> InputReader<'a> {
    /// The input `name`, matched to the areas.
    pub(super) fn keyed(&mut self, name: &str) -> Result<Keyed<'a>> {
        let table = self.inputs.table(name)?;
        self.people.note_unused_nativity(name, table, self.outputs);
        self.people.areas.key(name, table, self.outputs)
    }

    /// The years of the input `name`.
    pub(super) fn timeline(&mut self, name: &str) -> Result<Timeline> {
        let (timeline, note) = Timeline::of(
            self.inputs.table(name)?,
            self.years.clone(),
            self.params.extends_years(),
        )?;
        note.into_iter().for_each(|note| self.outputs.note(format!("input {name}: {note}")));
        Ok(timeline)
    }

    /// Refuses a `table` of people that does not say which area they are in. Rates can serve every
    /// area, but people cannot be in each.
    pub(super) fn require_areas(&self, table: &Table, column: &str) -> Result<()> {
        let areas = &self.people.areas;
        if areas.len() == 1
            || areas.are_all_in(table)
            || table.numbers(column).iter().all(|&count| count == 0.0)
        {
            return Ok(());
        }
        let lacking = areas
            .columns
            .iter()
            .find(|column| !table.has(column.name))
            .map_or("", |column| column.name);
        Err(table.lacks(
            format_args!(
                "there is no column {lacking}, and migrants cannot be shared as rates are"
            ),
            "Add it, with rows for each",
            None,
        ))
    }

    /// The groups of `rates`, which the input `mapping` assigns, and who follows which schedule. A
    /// schedule is one of the rates' areas, and a group in it.
    pub(super) fn schedules(
        &mut self,
        rates: &Keyed<'_>,
        mapping: &str,
    ) -> Result<(Axis, Followed)> {
        let people = self.people;
        let groups = match self.inputs.optional(mapping) {
            Some(table) => {
                people.note_unused_nativity(mapping, table, self.outputs);
                // Without races the mapping has none, so any scheme gives everyone the same.
                Some(Groups::read(table, people.scheme.unwrap_or(RaceScheme::Four))?)
            }
            None => None,
        };
        let group = groups
            .as_ref()
            .map_or_else(|| axes::labels(&rates.table, "group"), |mapping| mapping.axis().clone());
        if groups.is_none() && group.len() > 1 {
            return Err(rates.table.fault(format_args!(
                "it has several groups. Give the input `{mapping}`, which says who is in each, or choose one with `keep`"
            )));
        }
        let (everyone, races) = (people.groups(), people.race().len());
        let shape = (everyone.len(), people.nativity().len());
        let followed = Followed::from_shape_fn(shape, |(position, nativity)| {
            let who = everyone[position];
            let first = rates.of_area[who.area] * group.len();
            let Some(groups) = &groups else { return vec![(first, 1.0)] };
            let race_origin = people.position(Group { area: 0, ..who }, races);
            let shares = groups.of(race_origin, Nativity::ALL[nativity]);
            shares.map(|(schedule, share)| (first + schedule, share)).collect()
        });
        Ok((group, followed))
    }
}
