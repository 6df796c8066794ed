//! A pipeline file, loaded and checked.

use std::path::Path;

use review::{Result, Run, Settings};
use runner::{Kind, Pipeline, Plan, Survey};

use crate::KINDS;
use crate::progress::Lines;

/// A pipeline that is ready to run or to review.
///
/// ```
/// # let artifacts = tempfile::tempdir()?;
/// # let elsewhere = format!("artifacts={}", artifacts.path().display());
/// let sets = ["last_year=2030".to_owned(), elsewhere];
/// let project = popproj::Project::open("pipelines/simple/pipeline.yaml".as_ref(), &sets)?;
/// let (_, survey) = project.plan().run(&runner::RunOptions::default(), &())?;
///
/// let run = project.reviewing(survey);
/// assert_eq!(run.results("main", "totals")?.integers("year"), [2026, 2027, 2028, 2029, 2030]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Project {
    plan: Plan,
    settings: Settings,
}

/// Every kind of stage, as the runner takes them.
pub(crate) fn kinds() -> Vec<&'static dyn Kind> {
    KINDS.iter().map(|&kind| kind as _).collect()
}

impl Project {
    /// Loads the pipeline at `path`, with each `KEY=VALUE` of `sets` applied.
    pub fn open(path: &Path, sets: &[String]) -> Result<Self> {
        let pipeline = Pipeline::load(path, sets)?;
        let (mut plan, settings) = (Plan::new(&pipeline, &kinds())?, Settings::of(&pipeline)?);
        settings.files().for_each(|(key, path)| plan.attach(key, path));
        Ok(Self { plan, settings })
    }

    /// A run that was recorded.
    pub(crate) fn recorded(plan: Plan) -> Result<Self> {
        Ok(Self { settings: Settings::of_recorded(&plan)?, plan })
    }

    /// Its run before the present one, which must be up to date.
    pub(crate) fn previous(&self) -> Result<Self> {
        let survey = self.plan.survey(&Lines)?;
        survey.require_fresh()?;
        Self::recorded(survey.previous_plan(&kinds())?)
    }

    /// Its stages.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Its artifacts as they stand.
    pub fn review(&self) -> Result<Run<'_>> {
        Ok(self.reviewing(self.plan.survey(&Lines)?))
    }

    /// Its artifacts as a run left them.
    pub fn reviewing<'a>(&'a self, survey: Survey<'a>) -> Run<'a> {
        Run::new(survey, &self.settings, &KINDS)
    }
}
