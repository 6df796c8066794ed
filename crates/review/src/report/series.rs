//! Charts of several series. Each has one colour in them all, and a sweep is one band.

use itertools::Itertools;
use runner::on_all_cores;
use tables::Table;

use super::chart::{Chart, points};
use crate::compare::series::whole_population;
use crate::{Result, Run};

/// Charts tell at most this many series and sweeps apart; tables list them all.
pub(super) const MOST_SHOWN: usize = 8;

/// A series, or the series of a sweep, with the indicators of each.
pub(super) struct Shown {
    pub(super) name: String,
    pub(super) tables: Vec<Table>,
    pub(super) is_a_sweep: bool,
}

/// What charts show, in the order of their colours; and whether that is all there is.
pub(super) fn shown(run: &Run<'_>) -> Result<(Vec<Shown>, bool)> {
    let swept = &run.survey.plan().changed().swept;
    let sweep_of = |series: &&String| {
        swept.iter().find(|swept| swept.series == **series).map(|swept| &swept.sweep)
    };
    let all = run.series().iter().collect_vec();
    let all =
        all.chunk_by(|a, b| sweep_of(a).is_some() && sweep_of(a) == sweep_of(b)).collect_vec();
    let one = |series: &&[&String]| {
        let tables = on_all_cores(series, |series| whole_population(run, series))?;
        let sweep = sweep_of(&series[0]).filter(|_| series.len() > 1);
        let name = sweep.map_or_else(
            || series[0].clone(),
            |sweep| format!("{sweep} ({} series)", series.len()),
        );
        Ok::<_, crate::Error>(Shown { name, tables, is_a_sweep: sweep.is_some() })
    };
    Ok((all.iter().take(MOST_SHOWN).map(one).try_collect()?, all.len() <= MOST_SHOWN))
}

impl Chart {
    /// A line or a band for each of `shown`, of one `column` of its indicators times `scale`.
    pub(super) fn by_series(self, shown: &[Shown], column: &str, scale: f64) -> Self {
        shown.iter().enumerate().fold(self, |chart, (colour, series)| {
            let all =
                series.tables.iter().flat_map(|table| points(table.rows(), "year", column, scale));
            if !series.is_a_sweep {
                return chart.styled_line(&series.name, all, colour, colour);
            }
            let spans = all
                .filter(|point| !point.1.is_nan())
                .into_grouping_map()
                .minmax_by(|_, a, b| a.total_cmp(b));
            let spans =
                spans.into_iter().filter_map(|(year, span)| Some((year, span.into_option()?)));
            chart.band(&series.name, spans.sorted_by_key(|span| span.0).collect(), colour)
        })
    }
}
