//! The loop over the years. More years take no more allocations.

use std::hint::black_box;
use std::time::{Duration, Instant};

use engine::{Dials, Engine};
use stage::{Inputs, Outputs};
use tables::{Faults, Result};

use crate::adjustments::Adjustments;
use crate::params::Projection;
use crate::results::Results;
use crate::setup::Setup;
use crate::solver::{Met, Solver};

pub(crate) struct Years<'a> {
    setup: &'a Setup<'a>,
    engine: Engine<'a>,
    solver: Option<Solver<'a>>,
    results: Results<'a>,
    adjustments: Adjustments<'a>,
}

impl<'a> Years<'a> {
    pub(crate) fn new(setup: &'a Setup<'a>, outputs: &Outputs) -> Result<Self> {
        let solver = Solver::new(setup)?;
        let engine = setup.engine();
        Ok(Self {
            results: Results::new(setup, &engine, outputs.takes_parts())?,
            adjustments: Adjustments::new(setup),
            setup,
            engine,
            solver,
        })
    }

    pub(crate) fn project(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let Self { setup, engine, solver, results, adjustments } = self;
        let (base_year, last_year) = (setup.base_year, setup.params.last_year);
        results.record_date(engine);
        if setup.lead_in_steps > 0 {
            setup.advance(engine, base_year, &Dials::default(), |engine| {
                results.record_date(engine)
            });
        }
        results.record_year(base_year, engine, 0.0);
        let as_given = Met::default();
        for year in base_year + 1..=last_year {
            let met = match solver {
                Some(solver) => solver.solve((year, engine, results.latest()))?,
                None => &as_given,
            };
            setup.advance(engine, year, &met.dials, |engine| results.record_date(engine));
            results.record_year(year, engine, met.shortfall);
            results.write_a_part(year, outputs);
            adjustments.record(met, engine.removed());
            inputs.progress(f64::from(year - base_year) / f64::from(last_year - base_year));
        }
        Ok(())
    }

    pub(crate) fn write(self, outputs: &mut Outputs) {
        self.results.write(outputs);
        self.adjustments.write(outputs);
    }
}

/// For the benchmark, and no part of the stable interface: the time that the years take, in the
/// engine alone or with their `results` gathered, and the number of cell-steps in them.
pub fn time_years(
    params: serde_json::Value,
    inputs: &Inputs<'_>,
    results: bool,
) -> Result<(Duration, usize)> {
    let params: Projection =
        stage::params::parse(params).map_err(|fault| Faults::at("params", fault))?;
    let outputs = &mut Outputs::default();
    let setup = Setup::read(&params, inputs, outputs)?;
    let mut years = Years::new(&setup, outputs)?;
    let start = Instant::now();
    if results {
        years.project(inputs, outputs)?;
    } else {
        for year in setup.first_year..=params.last_year {
            setup.advance(&mut years.engine, year, &Dials::default(), |engine| {
                _ = black_box(engine)
            });
        }
    }
    let steps =
        setup.lead_in_steps + setup.model.steps() * (params.last_year - setup.base_year) as usize;
    Ok((start.elapsed(), steps * years.engine.cells()))
}
