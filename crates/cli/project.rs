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

impl Project {
    /// Loads the pipeline at `path`, with each `KEY=VALUE` of `sets` applied.
    pub fn open(path: &Path, sets: &[String]) -> Result<Self> {
        let pipeline = Pipeline::load(path, sets)?;
        let kinds: Vec<&dyn Kind> = KINDS.iter().map(|&kind| kind as _).collect();
        Ok(Self { plan: Plan::new(&pipeline, &kinds)?, settings: Settings::of(&pipeline)? })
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
