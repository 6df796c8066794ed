//! The size of a projection's tables, which is known before any rate is read.

use stage::STATUSES;
use tables::raw::MOST_WRITTEN_ROWS;
use tables::{Faults, Result};

use crate::params::{Detail, Projection};
use crate::people::People;

/// The open age of the published tables.
pub(crate) const PUBLISHED_OPEN_AGE: usize = 100;

/// The number of ages in the tables, of the `carried` ones.
pub(crate) fn ages_kept(detail: Detail, carried: usize) -> usize {
    if detail == Detail::Full { carried } else { carried.min(PUBLISHED_OPEN_AGE + 1) }
}

/// Refuses a projection that would write more rows in a table than can be read back.
pub(crate) fn check_rows(
    params: &Projection,
    people: &People,
    base_year: i32,
    ages: usize,
) -> Result<()> {
    let years = (params.last_year - base_year) as usize;
    let rows_at = |detail: Detail| {
        let races = if detail.keeps_every_race() { people.race() } else { people.published_race() };
        let statuses = match detail {
            Detail::Full if people.has_nativity => STATUSES,
            _ => people.nativity().len(),
        };
        let groups = people.areas.len() * races.len() * people.origin().len();
        groups * 2 * statuses * ages_kept(detail, ages)
    };
    let lead_in = params.base_months_before_july * params.steps_per_year / 12;
    let dates = 1 + lead_in + years * params.steps_per_year;
    // Every other table has fewer rows than one of these.
    let sizes = [
        (
            "population",
            (years + 1) * rows_at(params.detail),
            "Project fewer years or areas, or set `detail: indicators`",
        ),
        (
            "population_by_date",
            dates * rows_at(Detail::Published),
            "Project fewer years or areas, or lower `steps_per_year`",
        ),
        ("snapshot", rows_at(Detail::Full), "Project fewer areas, or remove `snapshot_year`"),
        ("indicators", (years + 1) * people.areas.len(), "Project fewer years or areas"),
    ];
    let mut sizes = sizes.into_iter().filter(|(table, ..)| params.keeps(table));
    match sizes.find(|&(_, rows, _)| rows > MOST_WRITTEN_ROWS) {
        None => Ok(()),
        Some((table, rows, fix)) => Err(Faults::at(
            "params.detail",
            format_args!(
                "the table {table} would have {rows} rows, which passes the limit of {MOST_WRITTEN_ROWS}. {fix}"
            ),
        )),
    }
}
