//! The kind `intervals`.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use itertools::Itertools;
use ndarray::Array2;
use projection::replay::{Options, PROJECTION, Replay, Shock};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use stage::params::{Checked, require, within};
use stage::projecting::Declaration;
use stage::{Input, Inputs, Outputs, Stage};
use tables::{Axis, Faults, Result, Schema, Table, word};

use crate::autoregression::Autoregression;
use crate::bounds::{self, BOUNDS, BY_GROUP, SHARES};
use crate::events::{self, CHANCES, Event, Events};
use crate::measures::{Component, PARAMETERS};

/// Each takes about 400 bytes.
const MOST_DRAWN_YEARS: usize = 2_000_000;
/// No draw's fertility is further than five times from the series', up or down.
const MOST_LOG_FERTILITY: f64 = 1.6;

/// Prediction intervals for a series. It takes the inputs and parameters of the stage `projection`,
/// draws paths of fertility, mortality and migration around them, and runs the engine on each.
/// A target holds for the series itself, and the draws vary around it.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Intervals {
    /// How many futures to draw. They come in pairs, each the other's mirror image.
    #[serde(default = "a_thousand")]
    draws: usize,
    /// The same seed gives the same draws.
    #[serde(default)]
    seed: u64,
    /// More events for `chances`, like `{ over_400_million: population > 400000000 }`. Each side is an
    /// indicator, a group or a number.
    #[serde(default)]
    events: BTreeMap<String, Event>,
    /// Carry all 31 races in every draw, rather than the six that are published. It is several times slower.
    #[serde(default)]
    every_race: bool,
    /// The runner fills it in.
    #[serde(default)]
    #[schemars(skip)]
    projection: Value,
}

const fn a_thousand() -> usize {
    1000
}

impl Stage for Intervals {
    const KIND: &'static str = "intervals";
    const CODE_HASH: &'static str = env!("CODE_HASH");
    const INPUTS: &'static [Input] = &[Input::table("spread", &PARAMETERS)
        .about("The `parameters` of a stage of the kind `spread`")];
    const TABLES: &'static [(&'static str, &'static Schema)] = &[
        ("bounds", &BOUNDS),
        ("bounds_by_group", &BY_GROUP),
        ("chances", &CHANCES),
        ("shares", &SHARES),
    ];
    const DECLARATION: Declaration<Self> =
        Declaration { follows: Some(PROJECTION), ..Declaration::PLAIN };

    fn check(&self) -> Checked {
        // With fewer, no draw lies beyond the 95% bounds.
        within("draws", self.draws, 40..=100_000)?;
        self.events.keys().try_for_each(|name| {
            let place = format!("events.{name}");
            require(
                *name == word(name) && !name.is_empty(),
                &place,
                "name it in small letters, digits and `_`",
            )?;
            require(
                !events::is_usual(name),
                &place,
                "that event is always there. Choose another name",
            )
        })
    }

    fn run(&self, inputs: &Inputs<'_>, outputs: &mut Outputs) -> Result<()> {
        let spread = inputs.table("spread")?;
        let models = models(spread)?;
        let is_at_65 =
            spread.words("measure").iter().any(|measure| measure == "life_expectancy_65");
        let options = Options { age: if is_at_65 { 65 } else { 0 }, every_race: self.every_race };
        let series = Replay::new(self.projection.clone(), inputs, options)?;
        self.draw(&series, &models, inputs, outputs)
    }
}

/// For each component that varies.
type Models = [Option<Autoregression>; 3];

fn models(spread: &Table) -> Result<Models> {
    let mut models = [None; 3];
    for row in spread.rows() {
        let Some(component) = Component::of(row.text("measure")) else { continue };
        let model = Autoregression {
            pairs: row.number("pairs") as usize,
            mean: component.has_mean().then_some(0.0),
            persistence: row.number("persistence"),
            persistence_error: row.number("persistence_error"),
            innovation: row.number("innovation"),
        };
        if models[component as usize].replace(model).is_some() {
            return Err(row.fault("measure", "mortality has two rows. Keep one"));
        }
    }
    Ok(models)
}

impl Intervals {
    fn draw(
        &self,
        series: &Replay,
        models: &Models,
        inputs: &Inputs<'_>,
        outputs: &mut Outputs,
    ) -> Result<()> {
        let (year, measures) = (Axis::years(series.years()), series.measures());
        if self.draws * year.len() > MOST_DRAWN_YEARS {
            let most = MOST_DRAWN_YEARS / year.len();
            return Err(Faults::at(
                "params.draws",
                format_args!("so many would not fit in memory. Give at most {most}"),
            ));
        }
        let columns = measures.iter().copied().chain(series.groups().iter().map(String::as_str));
        let events = Events::new(self.events.iter(), &columns.collect_vec())?;

        // A tenth as many again for each component alone, whose mirror images would add nothing.
        let alone = (self.draws / 10).max(20);
        let (done, all) =
            (AtomicUsize::new(0), self.draws + alone * models.iter().flatten().count());
        let run = |draw: usize, models: &Models| {
            let values = series.run(&self.shocks(draw, models, year.len() - 1));
            inputs.progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / all as f64);
            values
        };
        let squares = [0, 1, 2].map(|component| {
            let mut only = [None; 3];
            only[component] = models[component];
            let pairs = 0..only[component].map_or(0, |_| alone);
            let draws: Vec<_> = pairs.into_par_iter().map(|pair| run(2 * pair, &only)).collect();
            let zeros = Array2::zeros(series.values().dim());
            draws
                .into_iter()
                .fold(zeros, |sums, draw| sums + (draw - series.values()).mapv(|gap| gap * gap))
        });
        let draws: Vec<_> = (0..self.draws).into_par_iter().map(|draw| run(draw, models)).collect();

        let (measure, group) =
            (Axis::words("measure", &measures), Axis::words("group", series.groups()));
        let bounds = bounds::bounds(&BOUNDS, [&year, &measure], 0..measure.len(), &draws);
        note_a_stray_median(&bounds, series, outputs);
        let has_a_gap = |draw: &&Array2<f64>| {
            draw.iter()
                .zip(series.values())
                .any(|(drawn, theirs)| drawn.is_nan() && !theirs.is_nan())
        };
        if let count @ 1.. = draws.iter().filter(has_a_gap).count() {
            outputs.note(format!("in {count} of the draws an age has nobody left, so they are left out of the rates that need it"));
        }
        outputs.table("bounds", bounds);
        let by_group = measure.len()..measure.len() + group.len();
        outputs
            .table("bounds_by_group", bounds::bounds(&BY_GROUP, [&year, &group], by_group, &draws));
        outputs.table("chances", events.chances(&year, &draws));
        outputs.table("shares", bounds::shares([&year, &measure], &squares));
        Ok(())
    }

    /// One draw's shocks. Each pair of draws has a stream of random numbers for each component, so
    /// neither the order of work nor the horizon can change them.
    fn shocks(&self, draw: usize, models: &Models, years: usize) -> Vec<Shock> {
        let sign = if draw.is_multiple_of(2) { 1.0 } else { -1.0 };
        let [fertility, mortality, migration] = Component::ALL.map(|component| {
            let Some(model) = models[component as usize] else { return vec![0.0; years] };
            let stream =
                Rng::with_seed(self.seed).u64(..) ^ (3 * (draw / 2) + component as usize) as u64;
            let mut errors = model.draw(years, &mut Rng::with_seed(stream).fork());
            if component.is_in_changes() {
                (1..years).for_each(|year| errors[year] += errors[year - 1]);
            }
            errors
        });
        let shock = |year: usize| Shock {
            fertility: sign * fertility[year].clamp(-MOST_LOG_FERTILITY, MOST_LOG_FERTILITY),
            mortality: sign * mortality[year],
            migration: sign * migration[year],
        };
        (0..years).map(shock).collect()
    }
}

/// Shocks are as likely up as down, but their effects need not be: nobody can leave who is not there.
fn note_a_stray_median(bounds: &Table, series: &Replay, outputs: &mut Outputs) {
    let medians = bounds.rows().filter(|row| row.text("measure") == "population");
    let gaps = medians
        .zip(series.values().column(0))
        .map(|(row, projected)| (row, 100.0 * (row.number("median") / projected - 1.0)));
    let Some((row, gap)) =
        gaps.filter(|(_, gap)| gap.is_finite()).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
    else {
        return;
    };
    outputs
        .count("the median population's largest distance from the series, in percent", gap.abs());
    if gap.abs() > 1.0 {
        let side = if gap > 0.0 { "above" } else { "below" };
        outputs.note(format!(
            "the median population is {:.1}% {side} the series in {}; shocks act unevenly where they are wide or there are few migrants to lose, and few draws add to that",
            gap.abs(),
            row.integer("year")
        ));
    }
}
