//! One side of a comparison.

use std::collections::HashSet;

use itertools::Itertools;
use runner::Manifest;

use crate::bounds::KIND as INTERVALS;
use crate::run::ENGINE;
use crate::{Error, Result, Run};

/// One series of one run: the stages that its engine rests on.
pub struct Side<'a> {
    pub(crate) label: String,
    pub(crate) run: &'a Run<'a>,
    /// In dependency order, the engine last.
    pub(crate) stages: Vec<Manifest>,
    /// Its intervals, and the stages that only they rest on.
    pub(super) after: Vec<Manifest>,
}

impl<'a> Side<'a> {
    /// A series as it stands, or as the run before had it; by default the main one.
    pub fn new(
        label: &str,
        run: &'a Run<'a>,
        series: Option<&str>,
        previous: bool,
    ) -> Result<Self> {
        run.survey.require_fresh()?;
        let all = if previous {
            run.survey.previous_run()?
        } else {
            run.survey.standings().iter().filter_map(|own| own.manifest.clone()).collect()
        };
        let series = series.unwrap_or(run.main_series());
        let engines = || all.iter().filter(|manifest| manifest.stage == ENGINE);
        let is_known = run.series().iter().any(|own| own == series);
        let engine = engines()
            .find(|engine| engine.series.as_deref().map_or(is_known, |own| own == series))
            .ok_or_else(|| {
                Error::Invalid(format!(
                    "{label}: there is no series `{series}` with a stage called {ENGINE}. {}",
                    runner::suggest(series, run.series())
                ))
            })?;
        let of_engine = upstream(&all, engine);
        let intervals = all.iter().find(|own| {
            own.recipe.kind == INTERVALS && own.series.as_deref().is_none_or(|own| own == series)
        });
        let of_intervals = intervals.map(|own| upstream(&all, own)).unwrap_or_default();
        let (stages, mut after): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|own| of_engine.contains(&own.name()));
        after.retain(|own| of_intervals.contains(&own.name()));
        Ok(Self { label: label.into(), run, stages, after })
    }

    pub(super) fn all_stages(&self) -> impl Iterator<Item = &Manifest> {
        self.stages.iter().chain(&self.after)
    }

    pub(crate) fn engine(&self) -> &Manifest {
        &self.stages[self.stages.len() - 1]
    }

    pub(super) fn stage(&self, name: &str) -> Option<&Manifest> {
        self.all_stages().find(|manifest| manifest.stage == name)
    }
}

/// The names of the `last` stage and of those among `all` that it rests on.
fn upstream(all: &[Manifest], last: &Manifest) -> HashSet<String> {
    let mut needed = HashSet::from([last.name()]);
    for manifest in all.iter().rev() {
        let inputs = manifest
            .recipe
            .inputs
            .values()
            .filter(|input| input.from_stages && needed.contains(&manifest.name()))
            .collect_vec();
        needed.extend(
            inputs
                .into_iter()
                .flat_map(|input| &input.from)
                .filter_map(|from| Some(from.split_once('/')?.0.to_owned())),
        );
    }
    needed
}
