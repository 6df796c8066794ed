//! The prediction intervals of the series that have them.

use itertools::Itertools;
use runner::Manifest;
use tables::{Cell, Table};

use crate::{Listing, Result, Run};

pub(crate) const KIND: &str = "intervals";

/// One series' stage of intervals.
pub(crate) struct Bounds<'r> {
    pub(crate) series: &'r str,
    pub(crate) stage: &'r Manifest,
}

impl<'r> Bounds<'r> {
    /// Those that are up to date, in the order of the series.
    pub(crate) fn all(run: &'r Run<'_>) -> Vec<Self> {
        let fresh =
            run.survey.standings().iter().filter(|standing| standing.state == runner::State::Fresh);
        let stages = fresh
            .filter_map(|standing| standing.manifest.as_ref())
            .filter(|stage| stage.recipe.kind == KIND)
            .collect_vec();
        let of = |series: &'r String| {
            let stage = stages
                .iter()
                .find(|stage| stage.series.as_ref().is_none_or(|name| name == series))?;
            Some(Self { series, stage })
        };
        run.series().iter().filter_map(of).collect()
    }

    /// The rows of one of its tables that have this `value` of its `key`.
    pub(crate) fn rows(
        &self,
        run: &Run<'_>,
        table: &str,
        (key, value): (&str, &str),
    ) -> Result<Table> {
        Ok(run.table(self.stage, table)?.filter(|row| row.text(key) == value))
    }
}

/// One `table` of every series that has intervals, one after another; `None` if there is no row.
pub(crate) fn stacked(run: &Run<'_>, table: &str) -> Result<Option<Listing>> {
    let mut all: Option<Listing> = None;
    for Bounds { series, stage } in Bounds::all(run) {
        let table = run.table(stage, table)?;
        let header = ["series"].into_iter().chain(table.fields().iter().map(|field| field.name()));
        let listing = all.get_or_insert_with(|| Listing::new(header));
        for row in 0..table.len() {
            listing.push(
                [Cell::text(series)]
                    .into_iter()
                    .chain(table.fields().iter().map(|field| field.cell(row))),
            );
        }
    }
    Ok(all.filter(|listing| !listing.rows.is_empty()))
}
