//! Runs a series many times with random shocks to its rates and flows. It serves popproj's
//! intervals, and may change.

mod children;
mod odds;

use std::convert::Infallible;
use std::sync::Arc;

use demography::math::{exp, ratio};
use demography::{Nativity, RaceScheme};
use engine::vectors::sum;
use engine::{Accounts, Adjustments, ChildGroup, Engine, Flow, Layout, Model, Summary};
use itertools::iproduct;
use ndarray::{Array2, Array3};
use serde_json::Value;
use stage::projecting::{Follows, followed};
use stage::{Inputs, Outputs};
use tables::{Faults, Result};

use self::odds::DeathOdds;
use crate::groups::Groups;
use crate::params::{Detail, Projection};
use crate::projector::{Projector, Purpose};
use crate::solver::Targets;
use crate::tally::{Member, Tallies, Tally};
use crate::years::Driver;

/// The kind `projection`, for one that follows it.
pub const PROJECTION: &dyn Follows = followed::<Projection>();

/// How far one year is from the series' own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shock {
    /// The log of a factor on every fertility rate.
    pub fertility: f64,
    /// Years of life expectancy.
    pub mortality: f64,
    /// Net migrants, per head of the series' own population.
    pub migration: f64,
}

/// How a series is replayed.
#[derive(Clone, Copy)]
pub struct Options {
    /// The age of the life expectancy that shocks are to.
    pub age: usize,
    /// Whether to carry all 31 races, rather than the six that are published.
    pub every_race: bool,
}

/// A series that is ready to be run with shocks.
pub struct Replay {
    projector: Projector,
    /// With the published races; and each year's share of each one's births that goes to each.
    merged: Option<(Model, Arc<Array3<f64>>)>,
    /// What met each year's targets.
    adjustments: Vec<Adjustments>,
    odds: DeathOdds,
    groups: Groups,
    /// The series' own values, and what merging its races takes from them.
    values: Array2<f64>,
    lost: Array2<f64>,
    /// The model's own years, without shocks.
    calm: Vec<Year>,
}

/// What migrants' shocks are measured against.
#[derive(Clone, Copy, Default)]
struct Year {
    population: f64,
    foreign_born: f64,
    immigrants: f64,
    /// Those who left by their rates, or in given numbers.
    emigrants: f64,
}

impl Replay {
    /// The projection that has these `params` and `inputs`.
    pub fn new(params: Value, inputs: &Inputs<'_>, options: Options) -> Result<Self> {
        let params = Projection { detail: Detail::Published, ..Projection::parse(params)? };
        let projector = Projector::read(Purpose::Draws, &params, inputs, &mut Outputs::default())?;
        let adjustments = adjustments_of(&projector)?;
        let mut replay = Self {
            merged: None,
            odds: DeathOdds::of(&projector, &adjustments, options.age)?,
            adjustments,
            groups: Groups::in_all_areas(&projector.people),
            values: Array2::zeros((0, 0)),
            lost: Array2::zeros((0, 0)),
            calm: vec![],
            projector,
        };
        let projector = &replay.projector;
        if projector.people.scheme != Some(RaceScheme::ThirtyOne) || options.every_race {
            (replay.values, replay.calm) = replay.project(projector.child_group(), None);
            replay.lost = Array2::zeros(replay.values.dim());
            return Ok(replay);
        }
        let merged_into = projector.layout(Detail::Published).sum_of_group;
        let (rule, recorded) = children::recording(projector, &merged_into);
        (replay.values, _) = replay.project(rule, None);
        replay.merged = Some((projector.model.merged(&merged_into), Arc::new(recorded())));
        let (merged, calm) = replay.project(replay.child_group(), None);
        (replay.lost, replay.calm) = (&replay.values - merged, calm);
        Ok(replay)
    }

    /// The base year, and each one projected.
    pub fn years(&self) -> std::ops::RangeInclusive<i32> {
        self.projector.base_year..=self.projector.params.last_year
    }

    /// The indicators of everyone, which are the first columns of values.
    pub fn measures(&self) -> Vec<&'static str> {
        self.projector.measures.names().collect()
    }

    /// The nativities, origins and races whose populations are the other columns.
    pub fn groups(&self) -> &[String] {
        &self.groups.names[1..]
    }

    /// The series' own values, by year and column.
    pub fn values(&self) -> &Array2<f64> {
        &self.values
    }

    /// The same under a shock for each projected year.
    pub fn run(&self, shocks: &[Shock]) -> Array2<f64> {
        self.project(self.child_group(), Some(shocks)).0 + &self.lost
    }

    fn child_group(&self) -> ChildGroup {
        match &self.merged {
            Some((_, shares)) if self.projector.people.areas.len() == 1 => {
                children::as_recorded(shares.clone())
            }
            _ => self.projector.child_group(),
        }
    }

    fn project(&self, rule: ChildGroup, shocks: Option<&[Shock]>) -> (Array2<f64>, Vec<Year>) {
        let projector = &self.projector;
        let (sum_of_group, ages) =
            (projector.layout(Detail::Published).sum_of_group, projector.model.ages());
        let (model, published) = match &self.merged {
            Some((merged, _)) => (merged, (0..merged.groups()).collect()),
            None => (&projector.model, sum_of_group),
        };
        // Only the total's events are needed, and one account is much faster to keep than many.
        let everyone = vec![0; model.groups()];
        let accounts = Accounts { of_group: everyone.clone(), by_years_since_entry: false };
        let mut engine = Engine::new(model, accounts, rule);
        let layout = Layout { sum_of_group: everyone, by_years_since_entry: false, ages };
        let summary = Summary::new(&engine, layout);
        let member = |&nativity| Member { position: 0, nativity, tallies: vec![0] };
        let members = model.nativities().iter().map(member).collect();
        let columns = projector.measures.names().count() + self.groups().len();
        let mut draw = Draw {
            replay: self,
            shocks,
            published,
            nativities: model.nativities().len(),
            tallies: Tallies::new(1, members, model, &summary),
            summary,
            by_age: vec![0.0; model.ages()],
            values: Array2::zeros((self.years().count(), columns)),
            years: vec![],
        };
        let Ok(()) = projector.project(&mut engine, projector.params.last_year, &mut draw);
        (draw.values, draw.years)
    }

    /// Adds a `shock` to the `adjustments` of the `t`-th projected year, after the year `before`.
    fn add_shock(&self, adjustments: &mut Adjustments, shock: Shock, t: usize, before: Year) {
        let (model, calm_before) = (&self.projector.model, self.calm[t - 1]);
        adjustments.fertility *= exp(shock.fertility);
        adjustments.death_odds = self.odds.factor(t - 1, shock.mortality);
        let migrants = shock.migration * calm_before.population;
        if !model.nativities().contains(&Nativity::ForeignBorn) {
            adjustments.net_migrants += migrants;
            return;
        }
        // The shock is to net migration, so it makes up for earlier shocks' immigrants who leave.
        let given = self.calm[t].immigrants;
        let wanted = given + migrants + before.emigrants - calm_before.emigrants;
        if given > 0.0 {
            adjustments.immigration *= wanted.max(0.0) / given;
            adjustments.immigrants *= wanted.max(0.0) / given;
        } else {
            adjustments.immigrants = wanted.max(0.0);
        }
        // Those who are there to leave: last year's, less the usual share who die or go.
        let staying = before.foreign_born
            * ratio(self.calm[t].foreign_born - given, calm_before.foreign_born);
        if wanted < 0.0 && staying > 0.0 {
            adjustments.removals.resize(model.removals.len(), 0.0);
            let share = -wanted / staying / model.steps() as f64;
            adjustments
                .removals
                .last_mut()
                .into_iter()
                .for_each(|removal| *removal = (*removal + share).min(1.0));
        }
    }
}

/// One run of a [`Replay`].
struct Draw<'a> {
    replay: &'a Replay,
    shocks: Option<&'a [Shock]>,
    /// The published group of each of the engine's.
    published: Vec<usize>,
    nativities: usize,
    summary: Summary,
    tallies: Tallies,
    by_age: Vec<f64>,
    values: Array2<f64>,
    /// The years so far, from the base year.
    years: Vec<Year>,
}

impl Driver<'_> for Draw<'_> {
    type Error = Infallible;

    fn adjust(
        &mut self,
        _: i32,
        _: &Engine<'_>,
        adjustments: &mut Adjustments,
    ) -> std::result::Result<(), Infallible> {
        let t = self.years.len();
        adjustments.copy_from(&self.replay.adjustments[t - 1]);
        if let Some(shocks) = self.shocks {
            self.replay.add_shock(adjustments, shocks[t - 1], t, self.years[t - 1]);
        }
        Ok(())
    }

    fn at_year_end(&mut self, _: i32, engine: &Engine<'_>) {
        let (Replay { projector, groups, .. }, t) = (self.replay, self.years.len());
        self.summary.update(engine);
        self.tallies.count(&self.summary);
        let (tally, mut row) = (&self.tallies.of_groups[0], self.values.row_mut(t));
        self.years.push(Year::of(tally, engine));
        row.iter_mut()
            .zip(projector.measures.values(tally, t > 0))
            .for_each(|(cell, value)| *cell = value);

        let first_group = row.len() - self.replay.groups().len();
        let counted = if self.replay.groups().is_empty() { 0 } else { self.published.len() };
        for (group, nativity) in iproduct!(0..counted, 0..self.nativities) {
            self.by_age.fill(0.0);
            (0..2).for_each(|sex| engine.add_people([group, sex, nativity], &mut self.by_age));
            let people = sum(&self.by_age);
            let member = &groups.members[self.published[group] * self.nativities + nativity];
            // The first tally is the total, which is among the measures.
            member.tallies[1..].iter().for_each(|&tally| row[first_group + tally - 1] += people);
        }
    }
}

impl Year {
    fn of(tally: &Tally, engine: &Engine<'_>) -> Self {
        Self {
            population: tally.people(None),
            foreign_born: tally.foreign_born,
            immigrants: tally.flow(Flow::Immigrants),
            emigrants: tally.flow(Flow::Emigrants) - engine.removed().last().unwrap_or(&0.0),
        }
    }
}

/// Meets the targets, and keeps each projected year's adjustments.
struct Recorder<'a> {
    targets: Targets<'a>,
    by_year: Vec<Adjustments>,
}

impl<'a> Driver<'a> for Recorder<'a> {
    type Error = Faults;

    fn adjust(
        &mut self,
        year: i32,
        engine: &Engine<'a>,
        adjustments: &mut Adjustments,
    ) -> Result<()> {
        self.targets.adjust(year, engine, adjustments)?;
        self.by_year.push(adjustments.clone());
        Ok(())
    }
}

/// The adjustments that meet each projected year's targets.
fn adjustments_of(projector: &Projector) -> Result<Vec<Adjustments>> {
    let (targets, last_year) = (Targets::new(projector)?, projector.params.last_year);
    if targets.are_none() {
        return Ok(vec![Adjustments::default(); (last_year - projector.base_year) as usize]);
    }
    let mut recorder = Recorder { targets, by_year: vec![] };
    projector.project(&mut projector.engine(), last_year, &mut recorder)?;
    Ok(recorder.by_year)
}
