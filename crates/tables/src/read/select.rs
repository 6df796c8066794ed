//! Which of a sheet's rows are read.

use itertools::Itertools;

use super::Mapping;
use super::filter::Filter;
use super::sheet::Sheet;
use crate::Faults;

/// The rows to read: whole records that the mapping keeps.
pub(super) fn rows(sheet: &mut Sheet, mapping: &Mapping, faults: &mut Faults) -> Vec<usize> {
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
    let mut filters = Filter::all(&sheet.columns, mapping);
    filters.iter().for_each(|filter| filter.apply(&mut kept));
    // Totals are told among the rows that are left, as one file may hold several groupings.
    for filter in &mut filters {
        sheet.remarks.extend(filter.settle_groups(&kept));
        filter.apply(&mut kept);
    }
    for filter in &filters {
        let cuts = filter.cuts(&kept);
        faults.add_alike(cuts.map(|(row, problem)| Faults::at(sheet.place(row), problem)));
    }
    let mut rows = Vec::from_iter(0..kept.len());
    rows.retain(|&row| kept[row]);
    rows
}
