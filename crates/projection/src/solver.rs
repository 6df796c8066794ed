//! Meets the targets. They depend on who is in the population, so each year is tried with changed
//! rates and flows until its results agree.

use engine::{Adjustments, Engine, Flow, Summary};
use itertools::izip;
use tables::{Faults, Result};

use crate::groups::Groups;
use crate::projector::Projector;
use crate::replacement::{Held, Search};
use crate::tally::Tallies;
use crate::targets::{MEASURES, Tried, is_set, set_immigrants};
use crate::years::Driver;

const MOST_TRIALS: usize = 200;

/// A value, or none, for each of [`MEASURES`].
type Wanted = [Option<f64>; 7];

/// How one year's targets were met.
#[derive(Default)]
pub(crate) struct Met {
    pub(crate) adjustments: Adjustments,
    pub(crate) wanted: Wanted,
    /// Whether replacement migration acted, and if so whether its indicator could be held.
    pub(crate) is_held: Option<bool>,
    /// Emigrants who were given in numbers, but were not there to leave.
    pub(crate) shortfall: f64,
}

/// Drives a projection so that it meets its targets, if it has any.
pub(crate) struct Targets<'a> {
    /// The solver, and the population at the start of the year that it is solving.
    solving: Option<(Solver<'a>, Summary)>,
    as_given: Met,
}

impl<'a> Targets<'a> {
    pub(crate) fn new(projector: &'a Projector) -> Result<Self> {
        let with_start = |solver: Solver<'a>| {
            let start = projector.summary_of_all_ages(&solver.engine);
            (solver, start)
        };
        Ok(Self { solving: Solver::new(projector)?.map(with_start), as_given: Met::default() })
    }

    pub(crate) fn are_none(&self) -> bool {
        self.solving.is_none()
    }

    /// How the latest year's targets were met.
    pub(crate) fn met(&self) -> &Met {
        self.solving.as_ref().map_or(&self.as_given, |(solver, _)| &solver.met)
    }
}

impl<'a> Driver<'a> for Targets<'a> {
    type Error = Faults;

    fn adjust(
        &mut self,
        year: i32,
        engine: &Engine<'a>,
        adjustments: &mut Adjustments,
    ) -> Result<()> {
        if let Some((solver, start)) = &mut self.solving {
            start.update(engine);
            adjustments.copy_from(&solver.solve((year, engine, start))?.adjustments);
        }
        Ok(())
    }
}

/// Finds each year's adjustments, by trying the year on an engine of its own.
struct Solver<'a> {
    projector: &'a Projector,
    engine: Engine<'a>,
    summary: Summary,
    tallies: Tallies,
    /// By year, what each measure was without its own path, where that will be asked.
    baselines: Vec<[f64; 7]>,
    held: Option<Held<'a>>,
    year: i32,
    given_immigrants: f64,
    met: Met,
}

/// The year to be solved, and the engine and summary that are about to start it.
type Start<'s, 'a> = (i32, &'s Engine<'a>, &'s Summary);

impl<'a> Solver<'a> {
    /// For the stage's targets, if there are any.
    fn new(projector: &'a Projector) -> Result<Option<Self>> {
        let held = Held::new(projector)?;
        if projector.targets.iter().all(Option::is_none)
            && projector.emigrants.is_empty()
            && held.is_none()
        {
            return Ok(None);
        }
        let engine = projector.engine();
        let summary = projector.summary_of_all_ages(&engine);
        Ok(Some(Self {
            tallies: Tallies::new(
                1,
                Groups::total(&projector.people).members,
                &projector.model,
                &summary,
            ),
            baselines: vec![
                [f64::NAN; 7];
                (projector.params.last_year - projector.base_year) as usize
            ],
            projector,
            engine,
            summary,
            held,
            year: projector.first_year,
            given_immigrants: 0.0,
            met: Met::default(),
        }))
    }

    fn solve(&mut self, start @ (year, _, summary): Start<'_, 'a>) -> Result<&Met> {
        let (paths, first) = (&self.projector.targets, self.projector.base_year + 1);
        let position = |year: i32| (year - first).max(0) as usize;
        let mut removals = std::mem::take(&mut self.met.adjustments.removals);
        self.year = year;
        removals.clear();
        removals.resize(self.projector.model.removals.len(), 0.0);
        self.met = Met {
            adjustments: Adjustments { removals, ..Adjustments::default() },
            ..Met::default()
        };
        if let Some(held) = &mut self.held {
            self.tallies.count(summary);
            held.record(&self.tallies.of_groups[0]);
        }
        self.try_year(start);
        self.given_immigrants = self.tallies.of_groups[0].flow(Flow::Immigrants);

        // A path that needs this year's baseline stands aside until the other targets are met.
        let waits = paths
            .each_ref()
            .map(|path| path.as_ref().is_some_and(|path| path.needs_baseline(year, first)));
        let wanted = |baselines: &[[f64; 7]], waits: [bool; 7]| -> Wanted {
            std::array::from_fn(|at| {
                let path = paths[at].as_ref().filter(|_| !waits[at])?;
                let (value, bounds) = (
                    path.in_year(year, |year| baselines[position(year)][at])?,
                    &MEASURES[at].bounds,
                );
                Some(value.clamp(*bounds.start(), *bounds.end()))
            })
        };
        if waits.contains(&true) {
            self.met.wanted = wanted(&self.baselines, waits);
            self.meet_all(start)?;
            self.baselines[position(year)] = MEASURES
                .each_ref()
                .map(|measure| (measure.read)(&self.tried(self.met.adjustments.emigration)));
        }
        self.met.wanted = wanted(&self.baselines, [false; 7]);
        self.meet_all(start)?;
        let unmet = izip!(self.numbers(self.met.adjustments.emigration), self.engine.removed())
            .map(|(wanted, found)| wanted - found);
        self.met.shortfall = unmet.filter(|&lacking| lacking > 1e-3).sum();
        Ok(&self.met)
    }

    /// Meets the targets at each level of immigration that replacement migration tries.
    fn meet_all(&mut self, start: Start<'_, 'a>) -> Result<()> {
        self.meet(start)?;
        let Some(held) = self.held.as_ref().and_then(|held| held.goal(start.0)) else {
            return Ok(());
        };
        let tally = &self.tallies.of_groups[0];
        let has_nativity = tally.has_nativity;
        let migrants = if has_nativity {
            tally.flow(Flow::Immigrants)
        } else {
            self.met.adjustments.net_migrants
        };
        let mut search = Search::new(held, migrants, tally);
        while let Some(migrants) = search.next(&self.tallies.of_groups[0])? {
            if has_nativity {
                set_immigrants(&mut self.met.adjustments, self.given_immigrants, migrants);
            } else {
                self.met.adjustments.net_migrants = migrants;
            }
            self.try_year(start);
            self.meet(start)?;
        }
        self.met.is_held = Some(search.is_held());
        Ok(())
    }

    /// Changes the last trial's adjustments until the year meets its targets.
    fn meet(&mut self, start @ (year, ..): Start<'_, 'a>) -> Result<()> {
        for trial in 0..=MOST_TRIALS {
            let mut adjustments = std::mem::take(&mut self.met.adjustments);
            let (tried, mut missed, mut is_met) = (self.tried(adjustments.emigration), None, true);
            for (measure, wanted) in izip!(&MEASURES, self.met.wanted) {
                let (Some(wanted), found) = (wanted, (measure.read)(&tried)) else { continue };
                if (found - wanted).abs() > measure.tolerance || (found - wanted).is_nan() {
                    (measure.turn)(&mut adjustments, &tried, found, wanted);
                    missed = missed.or(Some((measure.name, found, wanted)));
                }
            }
            for (share, wanted, &found) in izip!(
                &mut adjustments.removals,
                self.numbers(adjustments.emigration),
                tried.removed
            ) {
                is_met &= turn_removal(share, found, wanted);
            }
            let factors = [
                adjustments.fertility,
                adjustments.mortality[0],
                adjustments.mortality[1],
                adjustments.emigration,
            ];
            let is_hopeless =
                trial == MOST_TRIALS || factors.iter().any(|factor| !(0.0..1e6).contains(factor));
            self.met.adjustments = adjustments;
            match missed {
                None if is_met => return Ok(()),
                Some((name, found, wanted)) if is_hopeless => {
                    return Err(unmet(name, year, found, wanted));
                }
                _ => self.try_year(start),
            }
        }
        Err(Faults::at(
            "params.assume.extra_emigrants",
            format_args!(
                "its numbers cannot all be met in {year}. Give them for groups that overlap less"
            ),
        ))
    }

    /// How many each removal is to take this year, when ordinary emigration is scaled by `factor`.
    fn numbers(&self, factor: f64) -> impl Iterator<Item = f64> {
        let Projector { emigrants, given_emigrants, first_year, .. } = self.projector;
        let numbers = emigrants.row((self.year - first_year) as usize).into_iter().enumerate();
        numbers
            .map(move |(at, &number)| if at < *given_emigrants { number * factor } else { number })
    }

    fn tried(&self, emigration: f64) -> Tried<'_> {
        Tried {
            given_emigrants: self.numbers(emigration).take(self.projector.given_emigrants).sum(),
            tally: &self.tallies.of_groups[0],
            removed: self.engine.removed(),
            given_immigrants: self.given_immigrants,
            may_remove: !is_set(&self.projector.targets, "emigrants"),
            steps: self.projector.model.steps(),
        }
    }

    fn try_year(&mut self, (year, engine, summary): Start<'_, 'a>) {
        self.engine.start_from(engine);
        self.summary.population.assign(&summary.population);
        self.projector.advance(&mut self.engine, year, &self.met.adjustments, |_| {});
        self.summary.update(&self.engine);
        self.tallies.count(&self.summary);
    }
}

/// Turns the `share` of some people that leaves. Returns whether it was right, or could do no more.
fn turn_removal(share: &mut f64, found: f64, wanted: f64) -> bool {
    let is_met = (found - wanted).abs() <= 1e-4 || (*share == 1.0 && found < wanted);
    if !is_met {
        *share = if *share == 0.0 { 1e-6 } else { (*share * wanted / found).min(1.0) };
    }
    is_met
}

fn unmet(name: &str, year: i32, found: f64, wanted: f64) -> Faults {
    Faults::at(
        format_args!("params.assume.{name}"),
        if (found - wanted).is_nan() {
            format!(
                "it cannot be measured in {year}, since there is nobody at some age. Set the rates themselves instead"
            )
        } else {
            format!(
                "{} cannot be met in {year}: scaling gets no nearer than {found:.2}. Change the target or what it scales, or set it for only some series",
                (wanted * 1e4).round() / 1e4
            )
        },
    )
}
