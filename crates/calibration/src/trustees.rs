//! The single-year tables of the Social Security Trustees' report.
//!
//! A sheet stacks the past and three alternatives, under headers of several rows, and footnote
//! letters stick to its numbers. The general reader rightly refuses that.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::Path;

use calamine::{Data, Reader, Xlsx};

use crate::Result;
use crate::kinds::bytes;

/// By calendar year, the column under `header` in a `sheet` of the `report` of one year: the past,
/// and then the intermediate alternative. They are in thousands, and are returned as people.
pub fn people(data: &Path, report: i32, sheet: &str, header: &str) -> Result<BTreeMap<i32, f64>> {
    let (name, content) = bytes(&data.join(format!("history/SingleYearTRTables_TR{report}.xlsx")))?;
    let cells =
        Xlsx::new(Cursor::new(content)).and_then(|mut workbook| workbook.worksheet_range(sheet));
    let cells = cells.map_err(|error| format!("{name}, sheet {sheet}: {error}"))?;
    let rows: Vec<Vec<_>> =
        cells.rows().map(|row| row.iter().map(Data::to_string).collect()).collect();
    if !rows.first().is_some_and(|title| title.concat().contains(&report.to_string())) {
        return Err(
            format!("{name}: its title does not say {report}. Give that year's report").into()
        );
    }
    Ok(column(&rows, header).map_err(|problem| format!("{name}, sheet {sheet}: {problem}"))?)
}

fn column(rows: &[Vec<String>], header: &str) -> std::result::Result<BTreeMap<i32, f64>, String> {
    let position = rows.iter().find_map(|row| row.iter().position(|cell| cell.trim() == header));
    let position = position.ok_or(format!("there is no column {header}"))?;
    let starts = |row: &[String], label| row[0].trim().starts_with(label);
    let first = rows.iter().position(|row| starts(row, "Intermediate"));
    let first = first.ok_or("there is no block called Intermediate")?;
    let next = rows[first + 1..].iter().position(|row| number(&row[0]).is_none());
    let mut values = BTreeMap::new();
    for row in &rows[..next.map_or(rows.len(), |next| first + 1 + next)] {
        if let Some((year, thousands)) = number(&row[0]).zip(number(&row[position]))
            && values.insert(year as i32, 1e3 * thousands).is_some()
        {
            return Err(format!("{year} comes twice before the intermediate block ends"));
        }
    }
    Ok(values)
}

/// A number, without its footnote's letter.
fn number(cell: &str) -> Option<f64> {
    cell.trim().trim_matches(|c: char| c.is_ascii_lowercase()).replace(',', "").parse().ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_past_and_the_intermediate_block_are_read() {
        let sheet = "Year|In|Net / Past:|| / 1999|5|— / 2000c|7|g-1,200 / Intermediate:|| / 2001|8|30 / Low-cost:|| / 2001|9|40";
        let rows: Vec<Vec<_>> =
            sheet.split(" / ").map(|row| row.split('|').map(String::from).collect()).collect();
        assert_eq!(super::column(&rows, "Net"), Ok([(2000, -1.2e6), (2001, 3e4)].into()));
        assert!(super::column(&rows, "Out").is_err());
    }
}
