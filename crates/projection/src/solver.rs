//! Meets the targets. They depend on who is in the population, so each year is tried with changed
//! rates and flows until its results agree.

use engine::{Dials, Engine, Summary};
use itertools::izip;
use tables::{Faults, Result};

use crate::groups::Groups;
use crate::params::Detail;
use crate::setup::Setup;
use crate::tally::Tallies;
use crate::targets::MEASURES;

/// Finds each year's dials, by trying the year on an engine of its own.
pub(crate) struct Solver<'a> {
    setup: &'a Setup<'a>,
    engine: Engine<'a>,
    summary: Summary,
    tallies: Tallies,
}

impl<'a> Solver<'a> {
    /// For the stage's targets, if there are any.
    pub(crate) fn new(setup: &'a Setup<'a>) -> Option<Self> {
        setup.targets.iter().any(Option::is_some).then(|| {
            let engine = setup.engine();
            let summary = setup.summary(&engine, Detail::Published);
            let tallies =
                Tallies::new(1, Groups::total(&setup.people).members, &setup.model, &summary);
            Self { setup, engine, summary, tallies }
        })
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
        if self.setup.targets.iter().flatten().all(|path| path.at(year, || 0.0).is_none()) {
            return Ok(dials);
        }
        self.try_year(year, &dials, engine, summary);
        let wanted: [_; 7] = std::array::from_fn(|at| {
            self.setup.targets[at]
                .as_ref()?
                .at(year, || (MEASURES[at].read)(&self.tallies.of_groups[0]))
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
