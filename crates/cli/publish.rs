//! The commands that write results for others.

use std::path::{Path, PathBuf};

use review::{AgeGroups, Exported, Result};

use crate::{Project, Status, print, say};

pub(crate) fn report(project: &Project, out: Option<PathBuf>) -> Result<Status> {
    let out = out.unwrap_or_else(|| project.plan().folder().join("report.html"));
    review::report(&project.review()?, &out)?;
    print(format!("Wrote {}\n", out.display()))
}

pub(crate) fn export(
    project: &Project,
    out: &Path,
    age_groups: Option<&AgeGroups>,
) -> Result<Status> {
    let run = project.review()?;
    let Exported { files, failures, stale } = review::export_with(&run, out, age_groups)?;
    let brief = run.series().len() - run.detailed_series()?.len();
    if brief > 0 {
        say(format_args!(
            "note: {brief} series keep only indicators, so they have no files by age"
        ));
    }
    if !failures.is_empty() {
        say(format_args!(
            "warning: {} of the run's checks failed, and the list of assumptions says so:\n  {}",
            failures.len(),
            failures.join("\n  ")
        ));
    }
    if !stale.is_empty() {
        let lines: String = stale.iter().map(|path| format!("\n  {}", path.display())).collect();
        say(format_args!(
            "warning: these files are left from an earlier export, and are not this run's. Remove them before publishing:{lines}"
        ));
    }
    print(format!("Wrote {} files to {}\n", files.len(), out.display()))
}
