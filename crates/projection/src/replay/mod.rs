//! A series run again and again with its rates and flows shaken. It serves popproj's intervals, and
//! may change.

mod children;
mod odds;

use std::sync::Arc;

use demography::math::{exp, ratio};
use demography::{Nativity, RaceScheme};
use engine::vectors::sum;
use engine::{Accounts, Adjustments, ChildGroup, Engine, Flow, Layout, Model, Summary};
use itertools::{Itertools, iproduct};
use ndarray::{Array2, Array3};
use serde_json::Value;
use stage::projecting::{Follows, followed};
use stage::{Inputs, Outputs};
use tables::{Faults, Result};

use self::odds::DeathOdds;
use crate::groups::Groups;
use crate::params::{Detail, Projection};
use crate::projector::Projector;
use crate::solver::Solver;
use crate::tally::{Member, Tallies, Tally};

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

/// A series, ready to be shaken.
pub struct Replay<'a> {
    projector: &'a Projector<'a>,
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

/// Does `work` with the projection that has these `params` and `inputs`.
pub fn with<T>(
    params: Value,
    inputs: &Inputs<'_>,
    options: Options,
    work: impl FnOnce(&Replay<'_>) -> Result<T>,
) -> Result<T> {
    let mut params: Projection =
        stage::params::parse(params).map_err(|fault| Faults::at("projection", fault))?;
    params.detail = Detail::Published;
    let projector = Projector::read_for(true, &params, inputs, &mut Outputs::default())?;
    work(&Replay::new(&projector, options)?)
}

impl<'a> Replay<'a> {
    fn new(projector: &'a Projector<'a>, options: Options) -> Result<Self> {
        let adjustments = adjustments_of(projector)?;
        let mut own = Self {
            projector,
            merged: None,
            odds: DeathOdds::of(projector, &adjustments, options.age)?,
            adjustments,
            groups: Groups::in_all_areas(&projector.people),
            values: Array2::zeros((0, 0)),
            lost: Array2::zeros((0, 0)),
            calm: vec![],
        };
        if projector.people.scheme != Some(RaceScheme::ThirtyOne) || options.every_race {
            (own.values, own.calm) = own.project(projector.child_group(), None);
            own.lost = Array2::zeros(own.values.dim());
            return Ok(own);
        }
        let merged_into = projector.layout(Detail::Published).sum_of_group;
        let (rule, recorded) = children::recording(projector, &merged_into);
        own.values = own.project(rule, None).0;
        own.merged = Some((projector.model.merged(&merged_into), Arc::new(recorded())));
        let (merged, calm) = own.project(own.child_group(), None);
        (own.lost, own.calm) = (&own.values - merged, calm);
        Ok(own)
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
        let (projector, model) =
            (self.projector, self.merged.as_ref().map_or(&self.projector.model, |own| &own.0));
        let Layout { sum_of_group: published, ages, .. } = projector.layout(Detail::Published);
        let published =
            if self.merged.is_some() { (0..model.groups()).collect() } else { published };
        // Events are wanted of everyone together, which is far quicker to book.
        let everyone = vec![0; model.groups()];
        let accounts = Accounts { of_group: everyone.clone(), by_years_since_entry: false };
        let mut engine = Engine::new(model, accounts, rule);
        let mut summary = Summary::new(
            &engine,
            Layout { sum_of_group: everyone, by_years_since_entry: false, ages },
        );
        let members = model.nativities().iter().map(|&nativity| Member {
            position: 0,
            nativity,
            tallies: vec![0],
        });
        let mut tallies = Tallies::new(1, members.collect(), model, &summary);

        let columns = projector.measures.names().count();
        let mut values = Array2::zeros((self.years().count(), columns + self.groups().len()));
        let (mut years, mut adjustments, mut by_age) =
            (vec![], Adjustments::default(), vec![0.0; model.ages()]);
        for (t, (year, mut row)) in self.years().zip(values.outer_iter_mut()).enumerate() {
            if t > 0 {
                adjustments.clone_from(&self.adjustments[t - 1]);
                if let Some(shocks) = shocks {
                    self.shake(&mut adjustments, shocks[t - 1], t, years[t - 1]);
                }
            }
            if t > 0 || projector.lead_in_steps > 0 {
                projector.advance(&mut engine, year, &adjustments, |_| {});
            }
            summary.update(&engine);
            tallies.count(&summary);
            let tally = &tallies.of_groups[0];
            years.push(Year::of(tally, &engine));
            row.iter_mut()
                .zip(projector.measures.values(tally, t > 0))
                .for_each(|(cell, own)| *cell = own);

            let nativities = model.nativities().len();
            let counted = if self.groups().is_empty() { 0 } else { model.groups() };
            for (group, nativity) in iproduct!(0..counted, 0..nativities) {
                by_age.fill(0.0);
                (0..2).for_each(|sex| engine.add_people([group, sex, nativity], &mut by_age));
                let (people, member) =
                    (sum(&by_age), &self.groups.members[published[group] * nativities + nativity]);
                member.tallies[1..].iter().for_each(|&within| row[columns + within - 1] += people);
            }
        }
        (values, years)
    }

    /// Adds a `shock` to the `adjustments` of the `t`-th projected year, after the year `before`.
    fn shake(&self, adjustments: &mut Adjustments, shock: Shock, t: usize, before: Year) {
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
                .for_each(|own| *own = (*own + share).min(1.0));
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

/// The adjustments that meet each projected year's targets.
fn adjustments_of(projector: &Projector<'_>) -> Result<Vec<Adjustments>> {
    let years = projector.base_year + 1..=projector.params.last_year;
    let Some(mut solver) = Solver::new(projector)? else {
        return Ok(years.map(|_| Adjustments::default()).collect_vec());
    };
    let mut engine = projector.engine();
    let mut summary = projector.summary(&engine, Detail::Published);
    if projector.lead_in_steps > 0 {
        projector.advance(&mut engine, projector.base_year, &Adjustments::default(), |_| {});
    }
    let mut all = vec![];
    for year in years {
        summary.update(&engine);
        let adjustments = &solver.solve((year, &engine, &summary))?.adjustments;
        projector.advance(&mut engine, year, adjustments, |_| {});
        all.push(adjustments.clone());
    }
    Ok(all)
}
