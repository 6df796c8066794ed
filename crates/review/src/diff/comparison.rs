//! What is compared: two whole runs, or one series of each.

use std::fmt;
use std::path::PathBuf;

use serde::Serialize;

use crate::{Result, Run, Side};

/// One of the two runs of a [`Comparison`].
pub struct Compared<'a> {
    /// What the user called it.
    pub label: &'a str,
    /// The run.
    pub run: &'a Run<'a>,
    /// The folder of its exported files, if it is a release.
    pub exported: Option<PathBuf>,
}

/// Two runs, and which of their series are compared with which.
pub struct Comparison<'a> {
    pub(crate) runs: [Compared<'a>; 2],
    pub(crate) pairs: Vec<Pair<'a>>,
    pub(crate) scope: Scope,
}

/// A series of the first run, and one of the second.
pub(crate) struct Pair<'a> {
    /// Their name, or both names if they differ.
    pub(crate) name: String,
    pub(crate) sides: [Side<'a>; 2],
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    /// The assumptions and numbers of one series.
    Series,
    /// Those of every series, and how the runs are published and checked.
    Run,
}

/// What one side is called.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Label {
    pub(crate) label: String,
    /// Its series, if only one is compared and the projection differs by series.
    series: Option<String>,
}

impl<'a> Comparison<'a> {
    /// Of one series with another.
    pub fn of_series(a: &'a Side<'a>, b: &'a Side<'a>) -> Self {
        let runs =
            [a, b].map(|side| Compared { label: &side.label, run: side.run, exported: None });
        let names =
            [a, b].map(|side| side.engine().series.as_deref().unwrap_or(side.run.main_series()));
        Self {
            runs,
            pairs: vec![Pair { name: joined(names), sides: [a.clone(), b.clone()] }],
            scope: Scope::Series,
        }
    }

    /// Of each series with its namesake. Those without one are paired in order, as they may have been renamed.
    pub fn of_runs(runs: [Compared<'a>; 2]) -> Result<Self> {
        runs.iter().try_for_each(|compared| compared.run.survey.require_fresh())?;
        let [a, b] = &runs;
        let mut leftovers = a.run.series().iter().filter(|name| !b.run.series().contains(name));
        let names = b.run.series().iter().filter_map(|name| {
            let partner =
                a.run.series().iter().find(|&other| other == name).or_else(|| leftovers.next())?;
            Some([partner.as_str(), name])
        });
        let names: Vec<_> = names.collect();
        let pair = |names: [&str; 2]| Pair {
            name: joined(names),
            sides: [Side::whole(a.label, a.run, names[0]), Side::whole(b.label, b.run, names[1])],
        };
        Ok(Self { pairs: names.into_iter().map(pair).collect(), runs, scope: Scope::Run })
    }

    pub(super) fn labels(&self) -> [Label; 2] {
        self.pairs[0].sides.each_ref().map(|side| Label {
            label: side.label.clone(),
            series: (self.scope == Scope::Series).then(|| side.engine().series.clone()).flatten(),
        })
    }
}

fn joined([first, second]: [&str; 2]) -> String {
    if first == second { first.into() } else { format!("{first} → {second}") }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.series {
            Some(series) if !self.label.ends_with(series) => {
                write!(f, "{} (series {series})", self.label)
            }
            _ => f.write_str(&self.label),
        }
    }
}
