//! The loop over the years. More years take no more allocations.

use std::hint::black_box;
use std::time::{Duration, Instant};

use stage::Inputs;
use tables::{Faults, Result};

use crate::cohorts::rows;
use crate::engine::{Dials, Engine};
use crate::kind::Projection;
use crate::model::Model;
use crate::results::Results;
use crate::targets::Solver;

pub(crate) struct Years<'a> {
    engine: Engine<'a>,
    solver: Option<Solver<'a>>,
    pub(crate) results: Results<'a>,
}

impl<'a> Years<'a> {
    pub(crate) fn new(model: &'a Model<'a>, inputs: &Inputs<'_>) -> Result<Self> {
        let solver = Solver::new(model, inputs.optional("assumptions"))?;
        Ok(Self { results: Results::new(model)?, engine: Engine::new(model), solver })
    }

    pub(crate) fn project(&mut self, inputs: &Inputs<'_>) -> Result<()> {
        let Self { engine, solver, results } = self;
        let (base_year, last_year) = (engine.model.base.year, engine.model.params.last_year);
        results.record_date(engine);
        if engine.model.lead_in_steps > 0 {
            engine.advance(base_year, &Dials::default(), |engine| results.record_date(engine));
        }
        results.record_year(base_year, engine);
        for year in base_year + 1..=last_year {
            let dials = match solver {
                Some(solver) => solver.solve(year, engine, results.latest())?,
                None => Dials::default(),
            };
            engine.advance(year, &dials, |engine| results.record_date(engine));
            results.record_year(year, engine);
            inputs.progress(f64::from(year - base_year) / f64::from(last_year - base_year));
        }
        Ok(())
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
    let model = Model::read(&params, inputs)?;
    let mut years = Years::new(&model, inputs)?;
    let start = Instant::now();
    if results {
        years.project(inputs)?;
    } else {
        for year in model.first_year..=params.last_year {
            years.engine.advance(year, &Dials::default(), |engine| _ = black_box(engine));
        }
    }
    let steps = model.lead_in_steps + model.steps() * (params.last_year - model.base.year) as usize;
    Ok((start.elapsed(), steps * model.race_origins() * 2 * rows(model.steps()) * model.bins()))
}
