//! Which of a sheet's rows are read.

use itertools::Itertools;

use super::mapping::Choice;
use super::sheet::{Sheet, as_text};
use super::{Mapping, word};
use crate::Faults;

/// The rows to read: whole records that the mapping keeps.
pub(super) fn rows(sheet: &Sheet, mapping: &Mapping, faults: &mut Faults) -> Vec<usize> {
    let mut kept = vec![true; sheet.notes_from.unwrap_or(sheet.rows)];
    let ragged = sheet.ragged.iter().filter(|ragged| ragged.row < kept.len()).collect_vec();
    faults.add_alike(ragged.into_iter().map(|ragged| {
        kept[ragged.row] = false;
        let mend = if ragged.cells < sheet.width {
            "If it is cut short, complete it; else mend its delimiters and quotes, or move a note below the table"
        } else {
            "Put quotes round any cell that holds the delimiter"
        };
        let (cells, width) = (ragged.cells, sheet.width);
        let problem = format!("the row has {cells} cells and the header has {width}. {mend}");
        Faults::at(sheet.place(ragged.row), problem)
    }));
    let mut apply = |header: &str, choice: &Choice, wanted: bool| {
        let Some(values) = sheet.columns.get(&word(header)) else { return };
        let (levels, codes) = as_text(values);
        let passes: Vec<_> = levels.iter().map(|level| choice.includes(level) == wanted).collect();
        kept.iter_mut().zip(&*codes).for_each(|(kept, &code)| *kept &= passes[code as usize]);
    };
    mapping.keep.iter().for_each(|(header, choice)| apply(header, choice, true));
    mapping.drop.iter().for_each(|(header, choice)| apply(header, choice, false));
    let mut rows = Vec::from_iter(0..kept.len());
    rows.retain(|&row| kept[row]);
    rows
}
