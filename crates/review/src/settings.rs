//! The `review` section of a pipeline file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use runner::{Pipeline, Plan, SettingFault};
use serde::Deserialize;
use sources::FileKind;

use crate::{Error, Result};

/// What a pipeline is checked against, and how it is published.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// The report's heading.
    pub(crate) title: Option<String>,
    /// That of the settings, inputs and export settings to which the title belongs.
    pub(crate) fingerprint: Option<String>,
    /// What a reader of the report should know first.
    pub(crate) caveat: Option<String>,
    /// The figures printed in the Bureau's papers.
    pub(crate) figures: Option<PathBuf>,
    /// How near its files must be to the Bureau's.
    pub(crate) accuracy: Option<PathBuf>,
    /// The series whose published files the inputs were fitted to.
    pub(crate) fitted_to: Option<Vec<String>>,
    /// Whose population weights the groups' schedules where they are shown together.
    pub(crate) pool_schedules_by: Weights,
    pub(crate) export: Export,
    /// Those of these keys that the runner gives to every file that extends this one.
    #[serde(rename = "inherited")]
    _inherited: BTreeMap<String, serde_json::Value>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Weights {
    #[default]
    EachYear,
    /// The first year's, so that a change in who is in the population does not show.
    FirstYear,
    /// The same, but the sexes' weights in death rates move in a straight line to halves in this year.
    EvenSexesIn(i32),
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Export {
    /// How the files' names start; the pipeline's name by default, after `np` if it has races.
    pub(crate) prefix: Option<String>,
    /// How each series' files' names end; the series' name by default.
    pub(crate) series: BTreeMap<String, String>,
    /// The first year written; the base year by default.
    pub(crate) first_year: Option<i32>,
    /// The last year with race, origin and group.
    pub(crate) detail_through: Option<i32>,
    /// Which age d3 is by.
    pub(crate) deaths_by: AgeOfDeaths,
    /// The groups in the order of their codes; alphabetical by default.
    pub(crate) fertility_groups: Vec<String>,
    pub(crate) mortality_groups: Vec<String>,
    /// The fertility groups' headers in a5; their names by default.
    pub(crate) fertility_headers: Vec<String>,
    /// A file's headers in their order and case, where they are not as in 2023.
    pub(crate) headers: BTreeMap<FileKind, Vec<String>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum AgeOfDeaths {
    #[default]
    AgeAtYearEnd,
    AgeAtDeath,
}

impl Settings {
    /// The files that it names, each with its key.
    #[doc(hidden)]
    pub fn files(&self) -> impl Iterator<Item = (&'static str, &Path)> {
        let files = [("figures", &self.figures), ("accuracy", &self.accuracy)];
        files.into_iter().filter_map(|(key, path)| Some((key, path.as_deref()?)))
    }

    /// The section of a recorded run.
    #[doc(hidden)]
    pub fn of_recorded(plan: &Plan) -> Result<Self> {
        let settings = Self::parse(plan.review()).map_err(|fault| {
            Error::Invalid(format!("the recorded run's review.{fault}. Upgrade popproj"))
        })?;
        let [figures, accuracy] =
            ["figures", "accuracy"].map(|key| plan.attachment(key).map(Into::into));
        Ok(Self { figures, accuracy, ..settings })
    }

    fn parse(section: &serde_json::Value) -> std::result::Result<Self, SettingFault> {
        if section.is_null() { Ok(Self::default()) } else { stage::params::parse(section.clone()) }
    }

    /// Reads and checks the section.
    pub fn of(pipeline: &Pipeline) -> Result<Self> {
        let keys = |rest: &[String]| [&["review".to_owned()], rest].concat();
        let mut settings = Self::parse(pipeline.review()).map_err(|fault| {
            Error::Invalid(pipeline.fault(&keys(fault.path()), fault.problem()))
        })?;
        for (name, path) in
            [("figures", &mut settings.figures), ("accuracy", &mut settings.accuracy)]
        {
            *path = path
                .as_ref()
                .map(|written| pipeline.locate(&keys(&[name.into()]), &written.to_string_lossy()));
        }
        let export = &settings.export;
        let in_a_name = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        let problem = if !export
            .prefix
            .iter()
            .chain(export.series.values())
            .all(|part| part.chars().all(in_a_name))
        {
            "`prefix` and `series` go into file names. Use letters, digits, `-` and `_`".into()
        } else if let Some((kind, _)) =
            export.headers.iter().find(|(kind, headers)| !kind.accepts_headers(headers))
        {
            format!(
                "`headers` of {} must be {}, in any order of keys and any case",
                kind.code(),
                kind.headers().join(", ")
            )
        } else {
            return Ok(settings);
        };
        Err(Error::Invalid(pipeline.fault(&keys(&["export".into()]), problem)))
    }
}
