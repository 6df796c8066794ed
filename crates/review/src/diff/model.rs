//! Everything that differs between two runs, or between two series.

use runner::on_all_cores;
use serde::Serialize;

use super::changes::{self, Change};
use super::comparison::{Comparison, Label, Scope};
use super::exports::{self, FileChange};
use super::publication::{self, PublicationChange};
use super::results::{SeriesDiff, Tables};
use crate::{Result, Tolerance};

/// The differences of a [`Comparison`]. It prints as text, and serialises as JSON.
#[derive(Clone, Debug, Serialize)]
pub struct Diff {
    /// Whether a number differs by more than the tolerance, or how the runs are published or checked.
    pub differs: bool,
    pub(crate) sides: [Label; 2],
    pub(crate) assumptions: Vec<Change>,
    pub(crate) publication: Vec<PublicationChange>,
    /// The exported files that differ. They are compared only if no stage's numbers differ.
    pub(crate) exported: Vec<FileChange>,
    pub(crate) series: Vec<SeriesDiff>,
    /// What could not be compared, in sentences.
    pub(crate) notes: Vec<String>,
}

impl Diff {
    /// With the key indicators of `year`: by default, the last that the two share.
    pub fn of(
        comparison: &Comparison<'_>,
        tolerance: Tolerance,
        year: Option<i32>,
    ) -> Result<Self> {
        let tables = Tables::new(tolerance);
        let mut series =
            on_all_cores(&comparison.pairs, |pair| SeriesDiff::of(pair, &tables, year))?;
        let mut diff = Self {
            differs: series.iter().any(SeriesDiff::differs),
            sides: comparison.labels(),
            assumptions: changes::of(&comparison.pairs, comparison.scope, &mut series)?,
            publication: vec![],
            exported: vec![],
            series,
            notes: vec![],
        };
        if comparison.scope == Scope::Run {
            diff.add_publication(comparison, tolerance)?;
        }
        Ok(diff)
    }

    fn add_publication(&mut self, comparison: &Comparison<'_>, tolerance: Tolerance) -> Result<()> {
        let [old, new] = comparison.runs.each_ref().map(|compared| compared.run.survey.record());
        self.publication = publication::of(comparison, [&old.context, &new.context])?;
        let is_borrowed = old.context.is_borrowed || new.context.is_borrowed;
        self.notes.extend(is_borrowed.then(|| {
            "an earlier version of popproj made the previous run, and kept neither its inputs nor its `review` section, so those are not compared".into()
        }));

        let paired = comparison.pairs.len();
        for (compared, record) in comparison.runs.iter().zip([&old, &new]) {
            let more = record.context.series.len() - paired;
            self.notes.extend((more > 0).then(|| {
                format!(
                    "{} has {more} more series, with nothing to compare them to",
                    compared.label
                )
            }));
        }

        // Whatever else can reach a file shows in its bytes. So do numbers within the tolerance.
        let is_a_release = comparison.runs.iter().any(|compared| compared.exported.is_some());
        let may_differ = is_a_release || old.context != new.context || old.stages != new.stages;
        let are_exported = comparison
            .pairs
            .iter()
            .flat_map(|pair| &pair.sides)
            .all(|side| side.has_results("indicators"));
        let is_wanted = !self.publication.is_empty() || (may_differ && tolerance.is_none());
        if is_wanted && are_exported && !self.differs && !is_borrowed {
            match exports::compare(&comparison.runs) {
                Ok(exported) => self.exported = exported,
                Err(error) => {
                    self.notes.push(format!("the exported files are not compared: {error}"))
                }
            }
        }
        self.differs |=
            self.publication.iter().any(PublicationChange::matters) || !self.exported.is_empty();
        Ok(())
    }
}
