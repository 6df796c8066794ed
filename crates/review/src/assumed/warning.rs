//! The warnings about a run, and their wording.

#![expect(missing_docs, reason = "the variants' comments describe their fields")]

use std::fmt;

use serde::Serialize;

use crate::run::ENGINE;

/// A likely mistake in an input, or a change that has less effect than it seems to.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "warning", rename_all = "snake_case")]
pub enum Warning {
    /// A stage gave this warning in these series; `None` means in all.
    FromStage { stage: String, series: Option<Vec<String>>, text: String },
    /// The stages gave this many warnings besides those that are listed.
    MoreFromStages { count: usize },
    /// This `--set` has nothing after its `=`.
    BlankSet { typed: String },
    /// This key has more than one `--set`.
    RepeatedSet { key: String },
    /// No stage uses this setting.
    UnusedSetting { name: String, place: String },
    /// A stage that has a `caution` was changed.
    WeakInputs { stage: String, caution: String },
    /// The pipeline was edited in place, which may have changed one of these stages with a `caution`.
    Edited { stages: Vec<String> },
    /// A change, as the user wrote it, meets an obstacle in these series; `None` means in all.
    Obstructed { change: String, series: Option<Vec<String>>, obstacle: Obstacle },
}

/// Why a change does not do what it says.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(tag = "obstacle", rename_all = "snake_case")]
pub enum Obstacle {
    /// The series has its own value for this key.
    SeriesValue { key: String },
    /// The projection does not read the stage.
    Unread { advice: Advice },
    /// The projection takes only shares from the stage.
    PatternOnly { advice: Advice },
    /// Its path has no value in the projected years.
    OutsideYears { first: i32, last: i32 },
    /// The stage's file of assumptions changes these years again.
    AssumptionsFile { stage: String, from: i32, to: i32 },
    /// The stage's `scale` applies after it.
    Scale { stage: String },
    /// A target cancels it in so many years, for one sex or in total.
    Target { target: &'static str, years: usize, sex: Option<&'static str> },
}

/// What to change in place of a stage that does not reach the projection.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(tag = "advice", rename_all = "snake_case")]
pub enum Advice {
    /// The projection's own assumptions, or these inputs of it that are files.
    Projection { files: Vec<String> },
    /// This key.
    Key { key: String },
    /// This stage, or else one upstream of it that is of the changed stage's kind.
    Stage { stage: String, upstream: Option<String> },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FromStage { stage, series, text } => {
                write!(f, "{}{stage}: {text}", in_series(series.as_deref().unwrap_or_default()))
            }
            Self::MoreFromStages { count } => write!(
                f,
                "the stages gave {count} more warnings, which are under `notes` in their manifests"
            ),
            Self::BlankSet { typed } => write!(
                f,
                "--set {typed} has no value, so it takes that one away. Give a value, or write null if that is meant"
            ),
            Self::RepeatedSet { key } => {
                write!(f, "--set {key} is given more than once, and only the last counts")
            }
            Self::UnusedSetting { name, place } => write!(
                f,
                "{place}: the setting {name} changes nothing, as no stage uses ${name}. Correct its name, remove it, or set a stage's parameter instead"
            ),
            Self::WeakInputs { stage, caution } => write!(
                f,
                "a change to {stage} rests on weak inputs. {}",
                caution.trim_end_matches('.')
            ),
            Self::Edited { stages } => write!(
                f,
                "the pipeline or its inputs were edited. If that changed one of {}, read its `caution`: its inputs are weak",
                stages.join(", ")
            ),
            Self::Obstructed { change, series, obstacle } => {
                let series = series.as_deref().unwrap_or_default();

                let name = if let [only] = series { only } else { "NAME" };
                write!(f, "{}{change} {}", in_series(series), obstacle.in_words(name))
            }
        }
    }
}

/// The start of a sentence about some `series`. It is empty for none, which means all.
fn in_series(series: &[String]) -> String {
    match series {
        [] => String::new(),
        [first, rest @ ..] if rest.len() >= 4 => {
            format!("in {first} and {} more series, ", rest.len())
        }
        _ => format!("in {}, ", series.join(", ")),
    }
}

impl Obstacle {
    /// The rest of a sentence about a change in the series with this name.
    fn in_words(&self, series: &str) -> String {
        match self {
            Self::SeriesValue { key } => format!(
                "is overridden by the series' own value. To change that, set series.{series}.{key}"
            ),
            Self::Unread { advice } => {
                format!("cannot reach the projection, which does not read that stage. {advice}")
            }
            Self::PatternOnly { advice } => format!(
                "changes only a pattern that the projection borrows, and not its level. {advice}"
            ),
            Self::OutsideYears { first, last } => format!(
                "changes none of the projected years, {first} to {last}. Give its path a value in those"
            ),
            Self::AssumptionsFile { stage, from, to } => format!(
                "is then changed by the stage's file of assumptions, from {from} to {to}. Edit that file, or set {stage}.inputs.assumptions to null"
            ),
            Self::Scale { stage } => format!("is then changed by {stage}.scale, which is not 1"),
            Self::Target { target, years, sex } => {
                let years = if *years == 1 { "one year".into() } else { format!("{years} years") };
                let whom = sex.map_or("in total".into(), |sex| format!("for {sex}s"));
                format!(
                    "is cancelled {whom} by a target, in {years}. To change the result, change {ENGINE}.assume.{target}"
                )
            }
        }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Projection { files } if files.is_empty() => {
                write!(f, "Change {ENGINE}.assume instead")
            }
            Self::Projection { files } => {
                write!(f, "Change {ENGINE}.assume instead, or its files ({})", files.join(", "))
            }
            Self::Key { key } => write!(f, "Set {key} instead"),
            Self::Stage { stage, upstream: None } => write!(f, "Change the stage {stage} instead"),
            Self::Stage { stage, upstream: Some(upstream) } => {
                write!(f, "Change the stage {stage} instead, or the {upstream} that it rests on")
            }
        }
    }
}
