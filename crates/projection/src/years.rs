//! The loop over the years. More years take no more allocations.

use std::hint::black_box;
use std::time::{Duration, Instant};

use engine::{Adjustments, Engine};
use stage::{Inputs, Outputs};
use tables::{Faults, Result};

use crate::adjustments::AdjustmentLog;
use crate::params::Projection;
use crate::projector::Projector;
use crate::results::Results;
use crate::solver::{Met, Solver};

pub(crate) struct Years<'a> {
    projector: &'a Projector<'a>,
    engine: Engine<'a>,
    solver: Option<Solver<'a>>,
    results: Results<'a>,
    adjustments: AdjustmentLog<'a>,
}

impl<'a> Years<'a> {
    pub(crate) fn new(projector: &'a Projector<'a>, outputs: &Outputs) -> Result<Self> {
        let solver = Solver::new(projector)?;
        let engine = projector.engine();
        Ok(Self {
            results: Results::new(projector, &engine, outputs.takes_parts())?,
            adjustments: AdjustmentLog::new(projector),
            projector,
            engine,
            solver,
        })
    }

    pub(crate) fn project(&mut self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let Self { projector, engine, solver, results, adjustments } = self;
        let (base_year, last_year) = (projector.base_year, projector.params.last_year);
        results.record_date(engine);
        if projector.lead_in_steps > 0 {
            projector.advance(engine, base_year, &Adjustments::default(), |engine| {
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
            projector.advance(engine, year, &met.adjustments, |engine| results.record_date(engine));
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
    let projector = Projector::read(&params, inputs, outputs)?;
    let mut years = Years::new(&projector, outputs)?;
    let start = Instant::now();
    if results {
        years.project(inputs, outputs)?;
    } else {
        for year in projector.first_year..=params.last_year {
            projector.advance(&mut years.engine, year, &Adjustments::default(), |engine| {
                _ = black_box(engine)
            });
        }
    }
    let steps = projector.lead_in_steps
        + projector.model.steps() * (params.last_year - projector.base_year) as usize;
    Ok((start.elapsed(), steps * years.engine.cells()))
}
