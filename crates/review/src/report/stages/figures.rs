//! What the figures of every stage draw on.

use itertools::Itertools;
use runner::Manifest;
use tables::Table;

use crate::listing::in_words;
use crate::report::chart::{Chart, points};
use crate::{Result, Run, Side};

pub(super) struct Figures<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) main: &'a Side<'a>,
    /// The projected years.
    pub(super) first: i32,
    pub(super) last: i32,
    pub(super) components: Option<Table>,
}

impl Figures<'_> {
    /// A table of `stage` whose `column` is as the engine used it, after the `factor` of its targets.
    pub(super) fn used(
        &self,
        stage: &Manifest,
        (table, column): (&str, &str),
        factor: &str,
    ) -> Result<Table> {
        let (table, factors) =
            (self.run.table(stage, table)?, self.run.factors(self.run.main_series(), factor)?);
        let has_years = table.has("year");
        Ok(table.scaled(column, |row| {
            factors.of(if has_years { row.integer("year") } else { self.first })
        }))
    }

    /// The table of this name from the stage that estimated one of `stage`'s inputs.
    pub(super) fn history(
        &self,
        stage: &Manifest,
        input: &str,
        table: &str,
    ) -> Result<Option<Table>> {
        let feeder =
            self.run.feeder(stage, input).filter(|feeder| feeder.tables.contains_key(table));
        feeder.map(|feeder| self.run.table(feeder, table)).transpose()
    }
}

/// Whether the numbers in `column` depend on the `key`.
pub(super) fn differs_by(table: &Table, key: &str, column: &str) -> bool {
    let of = |word: &String| table.filter(|row| row.text(key) == word).numbers(column).to_vec();
    table.has(key) && !table.words(key).iter().map(of).all_equal()
}

/// For each `wanted` value of `key`, its history in a solid line and its projection in a dashed one.
pub(super) fn spliced(
    chart: Chart,
    [history, projection]: &[Option<Table>; 2],
    key: &str,
    (column, scale): (&str, f64),
    wanted: impl Fn(&str) -> bool,
) -> Chart {
    let words = projection
        .iter()
        .flat_map(|table| table.words(key))
        .enumerate()
        .filter(|(_, word)| wanted(word))
        .take(16);
    words.fold(chart.set(&["showlegend"], true), |chart, (colour, word)| {
        let line = |table: &Table| {
            points(table.rows().filter(|row| row.text(key) == word), "year", column, scale)
        };
        let chart = history
            .iter()
            .fold(chart, |chart, table| chart.styled_line("", line(table), colour, 0));
        projection.iter().fold(chart, |chart, table| {
            chart.styled_line(
                &in_words(&word),
                line(table),
                colour,
                if history.is_some() { 1 } else { colour },
            )
        })
    })
}
