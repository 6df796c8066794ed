//! The population in one year, for callers who run many projections and need no other table.

use engine::Summary;
use serde_json::Value;
use stage::schemas::{BASE_POPULATION, PROJECTED_POPULATION};
use stage::{Inputs, Outputs};
use tables::{Faults, Result, Table};

use crate::groups::Groups;
use crate::params::{Detail, Projection};
use crate::projector::{Projector, Purpose};
use crate::solver::Targets;
use crate::tally::Tallies;

impl Projector {
    /// Checks the `params` of a stage of the kind `projection`, and reads its `inputs`.
    pub fn new(params: Value, inputs: &Inputs<'_>) -> Result<Self> {
        let checked = stage::kind::<Projection>().resolve(params);
        let params = Projection::parse(checked.map_err(|fault| Faults::at("projection", fault))?)?;
        Self::read(Purpose::OneYear, &params, inputs, &mut Outputs::default())
    }

    /// The total population in `year`, as the table `indicators` has it.
    pub fn total_in(&self, year: i32) -> Result<f64> {
        let summary = self.summary_in(year, Detail::Published)?;
        let mut tallies =
            Tallies::new(1, Groups::total(&self.people).members, &self.model, &summary);
        tallies.count(&summary);
        Ok(tallies.of_groups[0].people(None))
    }

    /// The rows of the table `population` for `year`.
    pub fn population_in(&self, year: i32) -> Result<Table> {
        let (schema, detail) = (self.people.shaped(&PROJECTED_POPULATION), self.params.detail);
        Ok(self.population_table(schema, year, detail, self.summary_in(year, detail)?))
    }

    /// The population in `year` at full detail, which can be the base of another projection.
    pub fn snapshot_in(&self, year: i32) -> Result<Table> {
        let (schema, detail) = (self.people.shaped(&BASE_POPULATION), Detail::Full);
        Ok(self.population_table(schema, year, detail, self.summary_in(year, detail)?))
    }

    fn summary_in(&self, year: i32, detail: Detail) -> Result<Summary> {
        let (first, last) = (self.base_year, self.params.last_year);
        if !(first..=last).contains(&year) {
            return Err(Faults::at(
                "projection",
                format_args!("it has no year {year}. Give {first} to {last}"),
            ));
        }
        let mut engine = self.engine();
        self.project(&mut engine, year, &mut Targets::new(self)?)?;
        let mut summary = self.summary(&engine, detail);
        summary.count_population(&engine);
        Ok(summary)
    }
}
