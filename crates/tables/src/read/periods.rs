//! Years that are given in periods, like `2025-2030`.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::totals::Piece;
use crate::field::Values;
use crate::table::MOST_ROWS;
use crate::{Cell, Column, Result, Schema, Type};

/// Whether this is a column of years that may be periods. A population's date may not.
pub(super) fn allowed(column: &Column) -> bool {
    column.in_periods && column.name == "year" && !column.overlaps
}

/// The two years that are written in `2025-2030`, `2025 to 2030` or `2025/26`.
pub(super) fn years_of(text: &str) -> Option<[i32; 2]> {
    let (first, last) = text.split_once(['-', '–', '—', '/', '_']).or(text.split_once(" to "))?;
    let (first, digits) = (first.trim().parse::<i32>().ok()?, last.trim());
    let mut last = digits.parse::<i32>().ok()?;
    if digits.len() == 2 {
        // Further off, as in 2025-07, it is a month.
        last = (first..first.saturating_add(11)).find(|year| year % 100 == last)?;
    }
    (1700 <= first && first < last && last <= 3000).then_some([first, last])
}

/// Whether the periods among the `cells` run from mid-year to mid-year. They do unless the next
/// starts a year after the last one's end.
fn are_from_mid_year(cells: &[&String]) -> std::result::Result<bool, String> {
    let periods: BTreeSet<_> = cells.iter().filter_map(|cell| years_of(cell)).collect();
    let singles = cells.iter().filter_map(|cell| cell.parse::<i32>().ok()).collect_vec();
    let ends_in = |year| singles.contains(&year) || periods.iter().any(|period| period[1] == year);
    let shares_an_end = periods.iter().find(|period| ends_in(period[0]));
    let follows_an_end =
        periods.iter().find(|period| ends_in(period[0] - 1) && !ends_in(period[0]));
    if let Some(([a, b], [c, d])) = shares_an_end.zip(follows_an_end) {
        return Err(format!(
            "{a}-{b} starts in the year that another row ends, and {c}-{d} in the year after. Write all periods one way"
        ));
    }
    Ok(follows_an_end.is_none())
}

/// Rewrites each period among the `cells` as the first and last of our years that it has, and says
/// how. They are read among their `neighbours`, where those agree with them.
pub(super) fn respell<'a>(
    cells: impl Iterator<Item = &'a mut String>,
    neighbours: &[String],
) -> std::result::Result<Option<String>, String> {
    let mut cells = cells.collect_vec();
    let written = cells.iter().map(|cell| &**cell).collect_vec();
    let Some([first, last]) = written.iter().filter_map(|cell| years_of(cell)).min() else {
        return Ok(None);
    };
    let all = written.iter().copied().chain(neighbours).collect_vec();
    let late = i32::from(are_from_mid_year(&all).or_else(|_| are_from_mid_year(&written))?);
    for cell in &mut cells {
        if let Some([first, last]) = years_of(cell) {
            **cell = if first + late == last {
                last.to_string()
            } else {
                format!("{}-{last}", first + late)
            };
        }
    }
    Ok(Some(format!(
        "a period's values were taken as those of each of its years: {first}-{last} is the years that end in {} to {last}",
        first + late
    )))
}

/// Gives each row for a period a copy for each of its years. A column of [`Type::Period`] is cut
/// only where some period starts or ends, so that its rows stay few.
pub(super) fn cut(pieces: &mut [Piece<'_>], schema: &Schema) -> Result<()> {
    let Some(column) = schema.columns.iter().find(|column| allowed(column)) else { return Ok(()) };
    let years = |level: &Cell| match level {
        Cell::Integer(year) => Some([*year; 2]),
        _ => years_of(&level.to_string()),
    };
    let levels = pieces.iter().filter_map(|piece| piece.table.field("year")?.keys());
    let spans = levels.flat_map(|(levels, _)| levels).filter_map(years).collect_vec();
    if spans.iter().all(|[first, last]| first == last) {
        return Ok(());
    }
    let cuts: BTreeSet<_> = match column.holds {
        Type::Period => spans.iter().flat_map(|&[first, last]| [first, last + 1]).collect(),
        _ => spans.iter().flat_map(|&[first, last]| first..=last + 1).collect(),
    };
    let periods: BTreeMap<_, _> =
        cuts.iter().tuple_windows().map(|(&first, next)| (first, next - 1)).collect();
    for Piece { table, marks, .. } in pieces {
        let Some((levels, codes)) = table.field("year").and_then(|field| field.keys()) else {
            continue;
        };
        let (mut parts, mut spans) = (vec![], vec![]);
        for span in levels.iter().map(years) {
            let before = parts.len() as u32;
            parts.extend(
                span.iter()
                    .flat_map(|&[first, last]| cuts.range(first..=last))
                    .map(|&year| Cell::Integer(year)),
            );
            spans.push(before..parts.len() as u32);
        }
        if codes.iter().map(|&code| spans[code as usize].len()).sum::<usize>() > MOST_ROWS {
            return Err(table.fault(format_args!(
                "its periods come to more than {MOST_ROWS} rows. Give fewer years"
            )));
        }
        let copies = codes
            .iter()
            .enumerate()
            .flat_map(|(row, &code)| spans[code as usize].clone().map(move |part| (row, part)));
        let (rows, codes): (Vec<_>, Vec<_>) = copies.unzip();
        (*table, *marks) =
            (table.take(&rows), rows.iter().map(|&row| marks[row].clone()).collect());
        table.set("year", Values::keys(parts, codes));
        table.periods = periods.clone();
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_is_read_among_its_neighbours() {
        for (written, meant) in [
            ("2025-2030", "2026-2030"),
            ("2025–2030 2030-35", "2026-2030 2031-2035"),
            ("2025-2029 2030-2034", "2025-2029 2030-2034"),
            ("2025 2026-2030", "2025 2026-2030"),
            ("2025 2025-2030 2031", "2025 2026-2030 2031"),
            ("1999/00 2000/01", "2000 2001"),
            ("2025-07 2030-2025", "2025-07 2030-2025"),
        ] {
            let mut cells = written.split(' ').map(String::from).collect_vec();
            respell(cells.iter_mut(), &[]).unwrap();
            assert_eq!(cells.join(" "), meant);
        }
        assert!(
            respell(["2020-2025", "2025-2030", "2031-2035"].map(String::from).iter_mut(), &[])
                .is_err()
        );
    }
}
