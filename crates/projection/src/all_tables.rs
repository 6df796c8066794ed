//! A run that gathers all the stage's tables.

use std::convert::Infallible;
use std::hint::black_box;
use std::time::{Duration, Instant};

use engine::{Adjustments, Engine};
use serde_json::Value;
use stage::{Inputs, Outputs};
use tables::{Faults, Result};

use crate::adjustments::AdjustmentLog;
use crate::params::Projection;
use crate::projector::{Projector, Purpose};
use crate::results::Results;
use crate::solver::Targets;
use crate::years::Driver;

struct AllTables<'a> {
    projector: &'a Projector,
    targets: Targets<'a>,
    results: Results<'a>,
    log: AdjustmentLog<'a>,
    progress: &'a dyn Fn(f64),
    outputs: &'a mut Outputs,
}

impl<'a> AllTables<'a> {
    fn new(
        projector: &'a Projector,
        engine: &Engine<'_>,
        progress: &'a dyn Fn(f64),
        outputs: &'a mut Outputs,
    ) -> Result<Self> {
        Ok(Self {
            targets: Targets::new(projector)?,
            results: Results::new(projector, engine, outputs)?,
            log: AdjustmentLog::new(projector),
            projector,
            progress,
            outputs,
        })
    }
}

impl<'a> Driver<'a> for AllTables<'a> {
    type Error = Faults;

    fn adjust(
        &mut self,
        year: i32,
        engine: &Engine<'a>,
        adjustments: &mut Adjustments,
    ) -> Result<()> {
        self.targets.adjust(year, engine, adjustments)
    }

    fn at_date(&mut self, engine: &Engine<'_>) {
        self.results.record_date(engine);
    }

    fn at_year_end(&mut self, year: i32, engine: &Engine<'a>) {
        let (met, Projector { base_year, params, .. }) = (self.targets.met(), self.projector);
        self.results.record_year(year, engine, met.shortfall);
        if year > *base_year {
            self.results.write_a_part(year, self.outputs);
            self.log.record(met, engine.removed());
            (self.progress)(f64::from(year - base_year) / f64::from(params.last_year - base_year));
        }
    }
}

impl Projector {
    /// Projects every year, and gives the tables to the `outputs`.
    pub(crate) fn write_tables(&self, progress: &dyn Fn(f64), outputs: &mut Outputs) -> Result<()> {
        let mut engine = self.engine();
        let mut tables = AllTables::new(self, &engine, progress, outputs)?;
        self.project(&mut engine, self.params.last_year, &mut tables)?;
        tables.results.write(tables.outputs);
        tables.log.write(tables.outputs);
        Ok(())
    }
}

/// Keeps nothing, but stops the compiler from skipping the work.
struct Unobserved;

impl Driver<'_> for Unobserved {
    type Error = Infallible;

    fn adjust(
        &mut self,
        _: i32,
        _: &Engine<'_>,
        _: &mut Adjustments,
    ) -> std::result::Result<(), Infallible> {
        Ok(())
    }

    fn at_date(&mut self, engine: &Engine<'_>) {
        black_box(engine);
    }
}

/// For the benchmark: the time that the years take, and the number of cell-steps in them.
/// The argument is a boolean because released code passes one.
pub fn time_years(
    params: Value,
    inputs: &Inputs<'_>,
    gathers_tables: bool,
) -> Result<(Duration, usize)> {
    let (params, outputs) = (Projection::parse(params)?, &mut Outputs::default());
    let projector = Projector::read(Purpose::Tables, &params, inputs, outputs)?;
    let mut engine = projector.engine();
    let mut tables = AllTables::new(&projector, &engine, &|_| {}, outputs)?;
    let start = Instant::now();
    if gathers_tables {
        projector.project(&mut engine, params.last_year, &mut tables)?;
    } else {
        _ = projector.project(&mut engine, params.last_year, &mut Unobserved);
    }
    let years = (params.last_year - projector.base_year) as usize;
    let steps = projector.lead_in_steps + projector.model.steps() * years;
    Ok((start.elapsed(), steps * engine.cells()))
}
