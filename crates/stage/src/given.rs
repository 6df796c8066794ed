//! Someone else's projected table, and what a stage may fill in where it stops short.

use std::ops::RangeInclusive;

use tables::{Axis, Result, Table};

use crate::params::Extend;
use crate::{Groups, Inputs, years_to_read};

/// The main input of a `-given` kind.
pub struct Given<'a> {
    /// The table.
    pub table: &'a Table,
    /// The years to read from it.
    pub year: Axis,
    /// The position among them of each projected year.
    pub positions: Vec<usize>,
    extend: &'a [Extend],
}

impl<'a> Given<'a> {
    /// The `table`, which must have these `years` unless it may be extended.
    pub fn new(table: &'a Table, years: RangeInclusive<i32>, extend: &'a [Extend]) -> Result<Self> {
        let (year, positions) = years_to_read(table, years, extend.contains(&Extend::Years))?;
        Ok(Self { table, year, positions, extend })
    }

    /// The groups that its rates are for.
    pub fn groups(&self, inputs: &Inputs<'_>) -> Result<Axis> {
        // Rates in groups need the input that says who is in each.
        if self.table.has("group") {
            return Groups::axis_of(inputs.table("groups")?);
        }
        let extended = self.extend.contains(&Extend::Races) || inputs.optional("groups").is_none();
        Groups::axis_for_given(&Groups::mapping(inputs), self.table, extended)
    }

    /// Whether ages that it lacks may be filled in.
    pub fn extends_ages(&self) -> bool {
        self.extend.contains(&Extend::Ages)
    }
}
