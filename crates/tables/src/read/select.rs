//! Which of a sheet's rows are read.

use itertools::Itertools;

use super::filter::Filter;
use super::header::header_of;
use super::sheet::{Sheet, as_text};
use super::{Mapping, word};
use crate::{Faults, Schema};

/// The rows to read: whole records that the mapping keeps.
pub(super) fn rows(
    sheet: &mut Sheet,
    schema: &Schema,
    mapping: &Mapping,
    faults: &mut Faults,
) -> Vec<usize> {
    let mut kept = vec![true; sheet.notes_from.unwrap_or(sheet.rows)];
    sheet.blank_rows.iter().for_each(|&row| kept[row] = false);
    let ragged = sheet.ragged.iter().filter(|ragged| ragged.row < kept.len()).collect_vec();
    faults.add_alike(ragged.into_iter().map(|ragged| {
        kept[ragged.row] = false;
        let fix = if ragged.cells < sheet.width {
            "If it is cut short, complete it; else fix its delimiters and quotes, or move a note below the table"
        } else {
            "Put quotes round any cell that holds the delimiter"
        };
        let (cells, width) = (ragged.cells, sheet.width);
        let problem = format!("the row has {cells} cells and the header has {width}. {fix}");
        Faults::at(sheet.place(ragged.row), problem)
    }));
    if let Some((scheme, ages)) =
        mapping.age_codes.zip(sheet.columns.get(&header_of("age", mapping)))
    {
        let (cells, codes) = as_text(ages);
        let are_totals = cells.iter().map(|cell| scheme.is_total(cell)).collect_vec();
        kept.iter_mut().zip(&*codes).for_each(|(kept, &code)| *kept &= !are_totals[code as usize]);
    }
    let mut filters = Filter::all(&sheet.columns, mapping);
    // Names go first: a file may hold several tables, each with its own way of grouping.
    filters.iter().for_each(|filter| filter.apply_names(&mut kept));
    filters.retain(Filter::has_ranges);
    for filter in &mut filters {
        sheet.neighbours.insert(word(filter.header), filter.measure(&kept));
    }
    filters.iter().for_each(|filter| filter.apply_ranges(&mut kept));
    for filter in filters.iter().filter(|filter| filter.keeps()) {
        let keys = schema.columns.iter().filter(|column| column.unit().is_none());
        let keys = keys.map(|column| header_of(column.name, mapping));
        let keys = keys.filter(|header| *header != word(filter.header));
        let codes =
            keys.filter_map(|header| Some(as_text(sheet.columns.get(&header)?).1)).collect_vec();
        let key = |row: usize| codes.iter().map(|codes| codes[row]).collect();
        sheet.remarks.extend(filter.pass_over(&mut kept, key));
    }
    for filter in &filters {
        faults.add_alike(filter.doubts(&kept).collect_vec().into_iter().map(|(row, problem)| {
            kept[row] = false;
            Faults::at(sheet.place(row), problem)
        }));
    }
    let mut rows = Vec::from_iter(0..kept.len());
    rows.retain(|&row| kept[row]);
    rows
}
