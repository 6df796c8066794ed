//! People of unknown age, who are shared out among the known ages.

use itertools::Itertools;

use super::word;
use crate::field::Values;
use crate::{Cell, Column, Field, Result, Row, Table, UNKNOWN};

/// A blank is not among these, because it may stand for a total.
const WORDS: &str = "unknown unk ns not_stated not_known not_specified unspecified age_unknown \
    unknown_age age_not_stated unbekannt inconnu desconocido no_consta no_especificado onbekend okänd ukjent uoppgitt";

/// Whether an age's `cell` says that it is not known. `_U` is the code in SDMX.
pub(super) fn is_unknown(cell: &str) -> bool {
    cell == "_U" || WORDS.split(' ').contains(word(cell).as_str())
}

/// Whether the reader shares out the unknown ages of a table with these `columns`. It does for
/// counts, unless the stage takes unknown ages itself.
pub(super) fn are_shared_out<'a>(mut columns: impl Iterator<Item = &'a Column>) -> bool {
    columns.all(|column| match column.unit() {
        Some(unit) => unit.is_count(),
        None => column.name != "age" || !column.may_be_unknown,
    })
}

/// Whether the `table` has rows of unknown age.
pub(super) fn are_in(table: &Table) -> bool {
    let levels = table.field("age").and_then(Field::keys);
    levels.is_some_and(|(levels, _)| levels.contains(&Cell::text(UNKNOWN)))
}

/// The `table` without its rows of unknown age. Each is shared among the other rows of its
/// schedule, in proportion to their counts.
pub(super) fn share_out(mut table: Table, schedules: &[Vec<usize>]) -> Result<Table> {
    let unknown = Cell::text(UNKNOWN);
    let is_unknown = table.rows().map(|row| *row.key("age") == unknown).collect_vec();
    let counted = table.fields.iter().filter(|field| field.numbers().is_some());
    for name in counted.map(|field| field.name.clone()).collect_vec() {
        let (mut counts, mut shared) = (table.numbers(&name).to_vec(), 0.0);
        for schedule in schedules {
            let (unknown, known): (Vec<_>, Vec<_>) =
                schedule.iter().copied().partition(|&row| is_unknown[row]);
            let Some(&index) = unknown.first().filter(|&&row| counts[row] != 0.0) else { continue };
            let (amount, weight) =
                (counts[index], known.iter().map(|&row| counts[row].abs()).sum::<f64>());
            if weight == 0.0 {
                let problem = "nobody beside this row has a known age, so it cannot be shared out. \
                    Give its ages, or remove it";
                return Err(Row { table: &table, index }.fault("age", problem));
            }
            known.iter().for_each(|&row| counts[row] += amount * counts[row].abs() / weight);
            shared += amount;
        }
        table.set(&name, Values::numbers(counts));
        table.remarks.extend((shared != 0.0).then(|| {
            format!("{shared:.0} of unknown age in column {name} were shared out in proportion to the known ages")
        }));
    }
    Ok(table.filter(|row| !is_unknown[row.index]))
}
