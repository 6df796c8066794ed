//! The intervals, from each past year with only what was known by then, against what happened.

use std::ops::RangeInclusive;
use std::path::Path;

use calibration::Result;
use calibration::kinds::{apply, build, kind, schema};
use demography::math::pow;
use itertools::{Itertools, iproduct};
use ndarray::{Array2, s};
use serde_json::json;
use stage::{Inputs, axes};
use tables::{Axis, Table};
use uncertainty::{Past, ResidualHistory};

use super::record::{Line, Section};
use crate::own_vintage;

/// The last year whose population is no projection.
const LAST: i32 = 2023;
const EARLY: RangeInclusive<i32> = 1960..=1989;
const LATE: RangeInclusive<i32> = 1990..=2018;
const HORIZONS: [i32; 4] = [5, 10, 20, 30];
/// The errors of the total's median in a first trial of simpler rules, in percent.
const TRIAL: [f64; 4] = [0.7, 2.0, 5.6, 11.0];
const GROUPS: [(&str, &str, RangeInclusive<usize>); 4] = [
    ("total", "population", 0..=100),
    ("0-17", "aged_0_to_17", 0..=17),
    ("18-64", "aged_18_to_64", 18..=64),
    ("65+", "aged_65_and_over", 65..=100),
];

#[derive(Clone, Copy, PartialEq)]
struct Model {
    window: i32,
    /// That of the life expectancy which is fitted.
    age: usize,
}

/// As the shipped pipelines have it.
const CHOSEN: Model = Model { window: 45, age: 65 };

/// One forecast, with its median and bounds in percent above the outcome.
struct Trial {
    origin: i32,
    horizon: i32,
    group: usize,
    bounds: [f64; 5],
}

/// The position of an interval's lower end among a trial's bounds.
#[derive(Clone, Copy)]
enum Interval {
    Eighty = 1,
    NinetyFive = 3,
}

impl Trial {
    fn error(&self) -> f64 {
        self.bounds[0].abs()
    }

    /// 100 if the `interval` holds the outcome, and otherwise 0.
    fn holds(&self, interval: Interval) -> f64 {
        let at = interval as usize;
        100.0 * f64::from((self.bounds[at]..=self.bounds[at + 1]).contains(&0.0))
    }

    /// The interval score of the 80% bounds: their width, and ten times any miss.
    fn score(&self) -> f64 {
        let [_, lower, upper, ..] = self.bounds;
        upper - lower + 10.0 * (lower.max(0.0) + (-upper).max(0.0))
    }
}

fn mean<'a>(trials: impl Iterator<Item = &'a Trial>, of: impl Fn(&Trial) -> f64) -> f64 {
    let all = trials.map(of).collect_vec();
    all.iter().sum::<f64>() / all.len() as f64
}

/// Fertility stays, each death rate keeps its pace of 30 years, and migration per head that of ten.
fn forecast(past: &Past<'_>, origin: i32, model: Model, draws: usize) -> Result<Vec<Trial>> {
    let history = past.history_at(model.age)?.filter(|row| row.integer("year") <= origin);
    let spread = apply("spread", json!({ "window": model.window }), &[("history", &history)])?
        .take("parameters")?;

    let (years, now) = ((LAST - origin).min(30), &past.death_chances[&origin]);
    let pace = now / &past.death_chances[&(origin - 30)];
    let chances =
        (0..years).map(|t| now * pace.mapv(|change| pow(change, (f64::from(t) + 0.5) / 30.0)));
    let (projection, mut tables) =
        past.projection(origin, &past.fertility[&origin], &chances.collect_vec())?;
    let size = |year| past.people[&year].sum();
    let recent = past.migrants.range(origin - 9..=origin);
    let people: f64 = recent.clone().map(|(year, _)| size(year - 1)).sum();
    let per_head = recent
        .fold(Array2::zeros(past.people[&origin].dim()), |sum, (_, migrants)| sum + migrants)
        / people;
    let growth = pow(size(origin) / size(origin - 10), 0.1);
    let migrants = (0..years).flat_map(|t| &per_head * size(origin) * growth.powi(t));
    let by = [&Axis::years(origin + 1..=origin + years), &axes::sex(), &Axis::ages(0..=100)];
    tables
        .push(("net_migration", Table::grid(schema("projection/net_migration")?, &by, [migrants])));

    let inputs = tables
        .iter()
        .map(|(name, table)| (*name, table))
        .chain([("spread", &spread)])
        .collect_vec();
    let params = json!({ "draws": draws, "seed": origin, "projection": projection });
    let bounds = apply("intervals", params, &inputs)?.take("bounds")?;
    let trials = iproduct!(HORIZONS, GROUPS.into_iter().enumerate()).filter_map(
        |(horizon, (group, (_, measure, ages)))| {
            let row = bounds.rows().find(|row| {
                row.integer("year") == origin + horizon && row.text("measure") == measure
            })?;
            let outcome = past.people[&(origin + horizon)].slice(s![.., ages]).sum();
            let bounds = ["median", "lower_80", "upper_80", "lower_95", "upper_95"]
                .map(|column| 100.0 * (row.number(column) / outcome - 1.0));
            Some(Trial { origin, horizon, group, bounds })
        },
    );
    Ok(trials.collect())
}

fn trials(
    past: &Past<'_>,
    origins: RangeInclusive<i32>,
    model: Model,
    draws: usize,
) -> Result<Vec<Trial>> {
    origins.map(|origin| forecast(past, origin, model, draws)).flatten_ok().collect()
}

pub(super) fn sections(data: &Path) -> Result<Vec<Section>> {
    let project = own_vintage::open(data, own_vintage::FIRST)?;
    let run = build(&project, &[])?;
    let (stage, mut inputs) = (run.manifest("history", "main")?, Inputs::default());
    for (name, input) in run.survey().inputs(stage)? {
        inputs = inputs.with(name, kind(&stage.recipe.kind)?.read(name, &input)?);
    }
    let history: ResidualHistory = serde_json::from_value(stage.recipe.params.clone())?;
    let past = history.past(&inputs)?;
    let all = trials(&past, *EARLY.start()..=*LATE.end(), CHOSEN, 1000)?;
    Ok(vec![
        Section::new("coverage", targets(&all)),
        Section::of_figures("backtest", &by_period(&all)),
        Section::of_figures("candidates", &candidates(&past)?),
    ])
}

fn targets(all: &[Trial]) -> Vec<Line> {
    let line = |what: String, off_by: String, target: String, is_met| Line {
        what,
        off_by,
        target,
        is_met: Some(is_met),
        basis: None,
    };
    let of = |group| all.iter().filter(move |trial| trial.group == group);
    let mut lines = vec![];
    for ((percent, least, most), (group, (name, ..))) in
        iproduct!([(80.0, 70.0, 92.0), (95.0, 88.0, 100.0)], GROUPS.into_iter().enumerate())
    {
        let held = mean(of(group), |trial| {
            trial.holds(if percent > 90.0 { Interval::NinetyFive } else { Interval::Eighty })
        });
        lines.push(line(
            format!("Outcomes inside the {percent}% interval, {name}"),
            format!("{:.0} points, at {held:.0}%", (held - percent).abs()),
            format!("{least}% to {most}%"),
            (least..=most).contains(&held),
        ));
    }
    for (horizon, trial) in HORIZONS.into_iter().zip(TRIAL) {
        let error = mean(of(0).filter(|trial| trial.horizon == horizon), Trial::error);
        lines.push(line(
            format!("The total's median after {horizon} years"),
            format!("{error:.2}%"),
            format!("{trial}%"),
            error <= trial,
        ));
    }
    lines
}

fn by_period(all: &[Trial]) -> Vec<Vec<String>> {
    let header = "Origins|Ages|Error after 5 years|10|20|30|Inside 80%|Inside 95%|Interval score";
    let mut rows = vec![header.split('|').map(str::to_owned).collect()];
    for (origins, (group, (name, ..))) in iproduct!([EARLY, LATE], GROUPS.into_iter().enumerate()) {
        let trials =
            || all.iter().filter(|trial| trial.group == group && origins.contains(&trial.origin));
        let errors = HORIZONS.map(|horizon| {
            format!("{:.1}%", mean(trials().filter(|trial| trial.horizon == horizon), Trial::error))
        });
        let held = [Interval::Eighty, Interval::NinetyFive]
            .map(|interval| format!("{:.0}%", mean(trials(), |trial| trial.holds(interval))));
        let keys = [format!("{} to {}", origins.start(), origins.end()), name.into()];
        rows.push(
            keys.into_iter()
                .chain(errors)
                .chain(held)
                .chain([format!("{:.1}", mean(trials(), Trial::score))])
                .collect(),
        );
    }
    rows
}

/// The early origins' interval scores under each model.
fn candidates(past: &Past<'_>) -> Result<Vec<Vec<String>>> {
    let header = ["Years fitted", "Life expectancy at"]
        .into_iter()
        .chain(GROUPS.map(|(name, _, _)| name))
        .chain(["Geometric mean"]);
    let mut rows = vec![header.map(str::to_owned).collect()];
    for (age, window) in iproduct!([0, 65], [30, 45, 60]) {
        let all = trials(past, EARLY, Model { window, age }, 400)?;
        let scores = [0, 1, 2, 3]
            .map(|group| mean(all.iter().filter(|trial| trial.group == group), Trial::score));
        let numbers = scores
            .into_iter()
            .chain([pow(scores.iter().product(), 0.25)])
            .map(|score| format!("{score:.1}"));
        rows.push([window.to_string(), age.to_string()].into_iter().chain(numbers).collect());
    }
    Ok(rows)
}
