//! Meets the targets. They depend on who is in the population, so each year is tried with changed
//! rates and flows until its results agree.

use engine::{Dials, Engine, Summary};
use itertools::izip;
use stage::Path;
use tables::{Faults, Result, Table};

use crate::params::Detail;
use crate::setup::Setup;
use crate::tally::{Group, Tallies};
use crate::targets::MEASURES;

/// Finds each year's dials, by trying the year on an engine of its own.
pub(crate) struct Solver<'a> {
    setup: &'a Setup<'a>,
    /// A path, or none, for each of [`MEASURES`].
    paths: [Option<Path>; 7],
    engine: Engine<'a>,
    summary: Summary,
    tallies: Tallies,
}

impl<'a> Solver<'a> {
    /// For the stage's targets and those in the `file`, if there are any.
    pub(crate) fn new(setup: &'a Setup<'a>, file: Option<&Table>) -> Result<Option<Self>> {
        let params = setup.params;
        let paths = params.assume.with_file(file, setup.base_year + 1..=params.last_year)?;
        Ok(paths.iter().any(Option::is_some).then(|| {
            let engine = setup.engine();
            let summary = setup.summary(&engine, Detail::Published);
            let tallies =
                Tallies::new(&[Group::default()], setup.scheme.published(), &setup.model, &summary);
            Self { setup, paths, engine, summary, tallies }
        }))
    }

    /// The dials that meet the targets of `year`, which `engine` and `summary` are about to start.
    pub(crate) fn solve(
        &mut self,
        year: i32,
        engine: &Engine<'a>,
        summary: &Summary,
    ) -> Result<Dials> {
        const MOST_TRIALS: usize = 200;
        let mut dials = Dials::default();
        if self.paths.iter().flatten().all(|path| path.at(year, || 0.0).is_none()) {
            return Ok(dials);
        }
        self.try_year(year, &dials, engine, summary);
        let wanted: [_; 7] = std::array::from_fn(|at| {
            self.paths[at].as_ref()?.at(year, || (MEASURES[at].read)(&self.tallies.of_groups[0]))
        });

        let mut trials = 0;
        loop {
            let (tally, measures) = (&self.tallies.of_groups[0], &MEASURES);
            let missed = izip!(measures, wanted).filter_map(|(measure, wanted)| {
                let (wanted, found) = (wanted?, (measure.read)(tally));
                let met = (found - wanted).abs() <= measure.tolerance;
                (!met).then_some((measure, found, wanted))
            });
            let mut missed = missed.peekable();
            let Some(&(first, found, value)) = missed.peek() else { return Ok(dials) };
            let fault =
                |problem: String| Faults::at(format_args!("params.assume.{}", first.name), problem);
            if found.is_nan() {
                return Err(fault(format!(
                    "it cannot be measured in {year}, since there is nobody at some age. Set the rates themselves instead"
                )));
            }
            missed.for_each(|(measure, found, wanted)| {
                (measure.turn)(&mut dials, tally, found, wanted)
            });
            trials += 1;
            let factors = [
                dials.fertility,
                dials.mortality[0],
                dials.mortality[1],
                dials.immigration,
                dials.emigration,
            ];
            if trials == MOST_TRIALS || factors.iter().any(|factor| !(0.0..1e6).contains(factor)) {
                return Err(fault(format!(
                    "{value} cannot be met in {year}: scaling gets no nearer than {found:.2}. Change the target or what it scales, or set it for only some series"
                )));
            }
            self.try_year(year, &dials, engine, summary);
        }
    }

    fn try_year(&mut self, year: i32, dials: &Dials, engine: &Engine<'a>, summary: &Summary) {
        self.engine.start_from(engine);
        self.summary.population.assign(&summary.population);
        self.setup.advance(&mut self.engine, year, dials, |_| {});
        self.summary.update(&self.engine);
        self.tallies.count(&self.summary);
    }
}
