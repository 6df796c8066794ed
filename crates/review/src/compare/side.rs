//! One side of a comparison.

use std::borrow::Cow;

use itertools::Itertools;
use runner::{Manifest, StageGraph};

use crate::bounds::KIND as INTERVALS;
use crate::run::ENGINE;
use crate::{Error, Result, Run};

/// One series of one run: the stages that its engine rests on.
#[derive(Clone)]
pub struct Side<'a> {
    pub(crate) label: String,
    pub(crate) run: &'a Run<'a>,
    /// Every stage of its run, in any series.
    pub(crate) graph: Cow<'a, StageGraph>,
    /// In dependency order, the engine last; none if it has no engine.
    pub(crate) stages: Vec<Manifest>,
    /// Stages that the engine does not rest on, such as its intervals.
    pub(crate) after: Vec<Manifest>,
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
        let graph = match previous {
            true => Cow::Owned(StageGraph::new(run.survey.previous_run()?)),
            false => Cow::Borrowed(run.survey.graph()),
        };
        let series = series.unwrap_or(run.main_series());
        let engines = || graph.stages().filter(|manifest| manifest.stage == ENGINE);
        let is_known = run.series().iter().any(|name| name == series);
        let engine = engines()
            .find(|engine| engine.series.as_deref().map_or(is_known, |name| name == series))
            .ok_or_else(|| {
                Error::Invalid(format!(
                    "{label}: there is no series `{series}` with a stage called {ENGINE}. {}",
                    runner::suggest(series, run.series())
                ))
            })?;
        let intervals = graph.stages().find(|stage| {
            stage.recipe.kind == INTERVALS
                && stage.series.as_deref().is_none_or(|name| name == series)
        });
        let stages = graph.upstream(engine).into_iter().cloned().collect_vec();
        let after = intervals.into_iter().flat_map(|intervals| graph.upstream(intervals));
        let after = after.filter(|stage| !stages.contains(stage)).cloned().collect();
        Ok(Self { label: label.into(), run, graph, stages, after })
    }

    /// A series as it stands, labelled with its name.
    pub(crate) fn current(run: &'a Run<'a>, series: &str) -> Result<Self> {
        Self::new(series, run, Some(series), false)
    }

    /// A series with every one of its stages. It need have no engine.
    pub(crate) fn whole(label: &str, run: &'a Run<'a>, series: &str) -> Self {
        let graph = run.survey.graph();
        let all = graph
            .stages()
            .filter(|stage| stage.series.as_deref().is_none_or(|name| name == series));
        let all = all.collect_vec();
        let engine = all.iter().filter(|stage| stage.stage == ENGINE);
        let stages = engine.flat_map(|engine| graph.upstream(engine)).cloned().collect_vec();
        let after = all.into_iter().filter(|stage| !stages.contains(stage)).cloned().collect();
        Self { label: label.into(), run, graph: Cow::Borrowed(graph), stages, after }
    }

    /// Whether it has an engine that kept this `table`.
    pub(crate) fn has_results(&self, table: &str) -> bool {
        self.stages.last().is_some_and(|engine| engine.tables.contains_key(table))
    }

    pub(crate) fn all_stages(&self) -> impl Iterator<Item = &Manifest> {
        self.stages.iter().chain(&self.after)
    }

    pub(crate) fn engine(&self) -> &Manifest {
        &self.stages[self.stages.len() - 1]
    }

    pub(crate) fn stage(&self, name: &str) -> Option<&Manifest> {
        self.all_stages().find(|manifest| manifest.stage == name)
    }
}
