//! Life expectancy extrapolated through the log of its distance from a limit.

use demography::Sex;
use demography::math::{Line, exp, ln};
use stage::columns::{CALENDAR_YEAR, SEX};
use stage::params::Span;
use stage::schemas::LIFE_EXPECTANCY;
use tables::{Result, Row, Schema, Table};

pub(crate) const HISTORY: Schema = Schema {
    about: "Observed life expectancy at birth of the whole population",
    columns: &[CALENDAR_YEAR, SEX, LIFE_EXPECTANCY],
};

/// The rows of one sex in `span`, which must include both its ends.
pub(crate) fn observed(
    history: &Table,
    sex: Sex,
    span: Span<i32>,
) -> Result<impl Iterator<Item = Row<'_>> + Clone> {
    let rows = history.rows().filter(move |row| {
        row.text("sex") == sex.word() && span.range().contains(&row.integer("year"))
    });
    match [span.0, span.1]
        .into_iter()
        .find(|&end| !rows.clone().any(|row| row.integer("year") == end))
    {
        Some(end) => Err(history.lacks(
            format_args!("there is no row for {sex} in {end}"),
            "Add it, or change the years to fit",
            None,
        )),
        None => Ok(rows),
    }
}

/// Life expectancy whose complement, `limit` less itself, shrinks exponentially.
#[derive(Clone, Copy)]
pub(crate) struct Trend {
    limit: f64,
    log_complement: Line,
}

impl Trend {
    pub(crate) fn fit(history: &Table, sex: Sex, span: Span<i32>, limit: f64) -> Result<Self> {
        let rows = observed(history, sex, span)?;
        if let Some(row) = rows.clone().find(|row| row.number("life_expectancy") >= limit) {
            return Err(row.fault(
                "life_expectancy",
                format_args!("it is not below the limit of {limit}. Raise the limit"),
            ));
        }
        let points: Vec<_> = rows
            .map(|row| (row.integer("year").into(), ln(limit - row.number("life_expectancy"))))
            .collect();
        let line = Line::fit(&points)
            .ok_or_else(|| history.fault("a trend needs two years. Widen its years"))?;
        Ok(Self { limit, log_complement: line })
    }

    pub(crate) fn at(self, year: i32) -> f64 {
        self.limit - exp(self.log_complement.at(year.into()))
    }
}
