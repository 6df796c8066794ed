//! Replacement migration: the migrants of each year who hold an indicator at a value.

use itertools::Itertools;
use stage::Path;
use tables::{Faults, Result, near_miss};

use crate::measures::Measures;
use crate::projector::Projector;
use crate::tally::Tally;

const PLACE: &str = "params.assume.replacement_migration";

/// The indicator that is held, and its values so far.
pub(crate) struct Held<'a> {
    measures: &'a Measures,
    position: usize,
    from: i32,
    at: Option<&'a Path>,
    base_year: i32,
    so_far: Vec<f64>,
}

/// What one year is to come to.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    measures: &'a Measures,
    position: usize,
    year: i32,
    value: f64,
}

impl<'a> Held<'a> {
    pub(crate) fn new(projector: &'a Projector) -> Result<Option<Self>> {
        let Projector { params, measures, base_year, .. } = projector;
        let Some(replacement) = &params.assume.replacement_migration else { return Ok(None) };
        let known = measures.stocks().collect_vec();
        let holds = replacement.holds.as_str();
        let Some(position) =
            measures.names().position(|name| name == holds && known.contains(&name))
        else {
            let near = near_miss(holds, known.iter().copied())
                .map(|name| format!("Did you mean {name}? "))
                .unwrap_or_default();
            return Err(Faults::at(
                format_args!("{PLACE}.holds"),
                format_args!(
                    "{holds} cannot be held. {near}Give one of {}, or add its ages to `age_ranges`",
                    known.join(", ")
                ),
            ));
        };
        let from = replacement.from.unwrap_or(*base_year);
        if !(*base_year..params.last_year).contains(&from) {
            return Err(Faults::at(
                format_args!("{PLACE}.from"),
                format_args!(
                    "{from} is out of range. Give {base_year} to {}",
                    params.last_year - 1
                ),
            ));
        }
        let so_far = Vec::with_capacity((params.last_year - base_year) as usize);
        Ok(Some(Self {
            measures,
            position,
            from,
            at: replacement.at.as_ref(),
            base_year: *base_year,
            so_far,
        }))
    }

    /// Takes the `tally` of the year that has ended.
    pub(crate) fn record(&mut self, tally: &Tally) {
        self.so_far.extend(self.measures.values(tally, false).nth(self.position));
    }

    /// The goal of the next `year`, if there is one.
    pub(crate) fn goal(&self, year: i32) -> Option<Goal<'a>> {
        let past = |year: i32| {
            self.so_far[((year - self.base_year).max(0) as usize).min(self.so_far.len() - 1)]
        };
        let value = match self.at {
            Some(path) => path.in_year(year, past),
            None => (year > self.from).then(|| past(self.from)),
        };
        value.map(|value| Goal { measures: self.measures, position: self.position, year, value })
    }
}

/// The secant method, on the year's migrants.
pub(crate) struct Search<'a> {
    goal: Goal<'a>,
    /// The migrants of the last trial; and those of the one before, with its miss.
    migrants: f64,
    before: Option<(f64, f64)>,
    people: f64,
    trials: usize,
    is_held: bool,
}

impl<'a> Search<'a> {
    /// From a trial with these `migrants`, which gave this `tally`.
    pub(crate) fn new(goal: Goal<'a>, migrants: f64, tally: &Tally) -> Self {
        Self { goal, migrants, before: None, people: tally.started, trials: 0, is_held: false }
    }

    /// The migrants to try next, given the last trial's `tally`; `None` when there is no better.
    pub(crate) fn next(&mut self, tally: &Tally) -> Result<Option<f64>> {
        let Goal { measures, position, year, value } = self.goal;
        let miss = measures.values(tally, true).nth(position).unwrap_or(f64::NAN) - value;
        self.is_held = miss.abs() <= 1e-9 * value.abs();
        let mut next = match self.before {
            None => self.migrants + 1e-4 * self.people,
            Some((migrants, missed)) => {
                self.migrants - miss * (self.migrants - migrants) / (miss - missed)
            }
        };
        // Immigration stops at none, and the indicator goes where it will.
        if self.is_held || (tally.has_nativity && self.migrants == 0.0 && next < 0.0) {
            return Ok(None);
        }
        self.trials += 1;
        if self.trials > 100 || !next.is_finite() || next.abs() > 1000.0 * self.people {
            let name = measures.names().nth(position).unwrap_or_default();
            return Err(Faults::at(
                PLACE,
                format_args!(
                    "no number of migrants gives {name} of {value:.2} in {year}. Hold it at another value, or for fewer years"
                ),
            ));
        }
        if tally.has_nativity {
            next = next.max(0.0);
        }
        (self.before, self.migrants) = (Some((self.migrants, miss)), next);
        Ok(Some(next))
    }

    pub(crate) fn is_held(&self) -> bool {
        self.is_held
    }
}
