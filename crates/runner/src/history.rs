//! The last two complete runs, so that one can be compared with the other.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::spool::Content;
use crate::{Error, FORMAT_VERSION, Manifest, Plan};

#[derive(Default, Serialize, Deserialize)]
struct Runs {
    format_version: u64,
    latest: Vec<Manifest>,
    previous: Vec<Manifest>,
}

impl Plan {
    fn runs_file(&self) -> PathBuf {
        self.store.part("runs").join(format!("{}.json", self.name))
    }

    /// A record that is lost or damaged costs only the comparison.
    fn runs(&self) -> Runs {
        let bytes = fs::read(self.runs_file()).unwrap_or_default();
        serde_json::from_slice(&bytes).unwrap_or_default()
    }

    pub(crate) fn remember_run(&self, results: &[&Manifest]) -> Result<(), Error> {
        let previous = self.runs().latest;
        let is_known = |result: &&Manifest| {
            previous.iter().any(|old| old.key == result.key && old.name() == result.name())
        };
        if previous.len() == results.len() && results.iter().all(is_known) {
            return Ok(());
        }
        let latest = results.iter().map(|&result| result.clone()).collect();
        let runs = json!(Runs { format_version: FORMAT_VERSION, latest, previous });
        self.store.write(&[(self.runs_file(), &Content::Bytes(runs.to_string().into()))], &[])
    }

    pub(crate) fn previous_run(&self) -> Result<Vec<Manifest>, Error> {
        let previous = self.runs().previous;
        let is_stored = |old: &Manifest| {
            old.tables.values().all(|table| self.store.table(table.hash).is_file())
        };
        if previous.is_empty() || !previous.iter().all(is_stored) {
            let problem = "no earlier run with other results is stored: there has been none, or `gc` dropped it";
            return Err(Error::Invalid(problem.into()));
        }
        Ok(previous)
    }
}
