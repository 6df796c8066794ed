//! The commands that archive a run, and check an archive.

use std::path::Path;

use review::Result;
use review::archive::{self, FailedChecks, Rebuilt, Release, Released, Verified};

use crate::{KINDS, Project, Status, busy, print, say};

pub(crate) fn release(
    project: &Project,
    out: &Path,
    failed_checks: FailedChecks,
) -> Result<Status> {
    let Released { failures, uncopied, checksum } =
        archive::release(&project.review()?, out, failed_checks)?;
    warn_of(&failures);
    if uncopied > 0 {
        say(format_args!(
            "note: {uncopied} source records or large files were not copied. Keep them yourself; data/README.txt lists their hashes"
        ));
    }
    print(format!("Released to {}\nChecksum: {checksum}\n", out.display()))
}

fn warn_of(failures: &[String]) {
    if !failures.is_empty() {
        say(format_args!(
            "warning: the release records these failed checks:\n  {}",
            failures.join("\n  ")
        ));
    }
}

pub(crate) fn verify(folder: &Path) -> Result<Status> {
    let Verified { files, damage, checksum } = archive::verify(folder)?;
    if !damage.is_empty() {
        let lines: String = damage.iter().map(|damage| format!("{damage}\n")).collect();
        print(format!(
            "{lines}{} is not as it was released. Use another copy.\n",
            folder.display()
        ))?;
        return Ok(Status::Failed);
    }
    warn_of(Release::open(folder)?.failed_checks());
    print(format!("All {files} files are as they were released.\nChecksum: {checksum}\n"))
}

pub(crate) fn rebuild(folder: &Path, records: Option<&Path>) -> Result<Status> {
    if verify(folder)? == Status::Failed {
        return Ok(Status::Failed);
    }
    busy::start("Rebuilding the release");
    let Rebuilt { rerun, kept, mismatches, other_program, reworded } =
        Release::open(folder)?.rebuild(&KINDS, records)?;
    if let Some(version) = other_program {
        say(format_args!("note: another build of popproj, version {version}, made the release"));
    }
    if !reworded.is_empty() {
        say(format_args!(
            "note: this build writes these files differently, which is not counted as a failure: {}",
            reworded.join(", ")
        ));
    }
    if !kept.is_empty() {
        say(format_args!(
            "warning: these stages were not rerun, because their source records are not at hand: {}. Name their folder with --records",
            kept.join(", ")
        ));
    }
    if mismatches.is_empty() {
        let all = rerun + kept.len();
        return print(format!(
            "Reran {rerun} of {all} stages. The tables and the exported numbers are the same.\n"
        ));
    }
    let lines: String = mismatches.iter().map(|mismatch| format!("  {mismatch}\n")).collect();
    print(format!("The rebuild differs from the release:\n{lines}")).map(|_| Status::Failed)
}
