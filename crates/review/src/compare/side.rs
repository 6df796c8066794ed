//! One side of a comparison.

use std::collections::HashSet;

use itertools::Itertools;
use runner::Manifest;

use crate::run::ENGINE;
use crate::{Error, Result, Run};

/// One series of one run: the stages that its engine rests on.
pub struct Side<'a> {
    pub(crate) label: String,
    pub(crate) run: &'a Run<'a>,
    /// In dependency order, the engine last.
    pub(crate) stages: Vec<Manifest>,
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
        let mut needed = HashSet::from([engine.name()]);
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
        Ok(Self {
            label: label.into(),
            run,
            stages: all.into_iter().filter(|manifest| needed.contains(&manifest.name())).collect(),
        })
    }

    pub(crate) fn engine(&self) -> &Manifest {
        &self.stages[self.stages.len() - 1]
    }

    pub(super) fn stage(&self, name: &str) -> Option<&Manifest> {
        self.stages.iter().find(|manifest| manifest.stage == name)
    }
}
