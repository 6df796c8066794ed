//! Delimited text.

use std::cmp::Reverse;

use super::Mapping;
use super::bytes::decode;
use super::sheet::{Sheet, TITLE_ROWS, Wanted, trim};
use crate::{Faults, Result};

const LONGEST_LINE: usize = 100_000;

pub(super) fn sheet(name: &str, bytes: &[u8], wanted: &Wanted, mapping: &Mapping) -> Result<Sheet> {
    if mapping.sheet.is_some() {
        return Err(Faults::at(name, "it is text, which has no sheets. Remove `sheet`"));
    }
    let text = decode(name, bytes)?;
    if let Some(line) = text.lines().position(|line| line.len() > LONGEST_LINE) {
        return Err(Faults::at(
            format_args!("{name}:{}", line + 1),
            format_args!(
                "the line passes the limit of {LONGEST_LINE} bytes. Give each row its own line"
            ),
        ));
    }

    // The header is the first line that has the most wanted names under any delimiter.
    let lines = text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        Some((line, *end))
    });
    let candidates = lines.zip(1..).take(TITLE_ROWS).flat_map(|((line, end), number)| {
        b",\t;| ".iter().filter_map(move |&delimiter| {
            Some((delimiter, end, records(line, delimiter, number).next()?))
        })
    });
    let rank = |header: &[String], delimiter| {
        // Words in a title are no header unless all the needed names are among them.
        if delimiter == b' ' && !wanted.met_by(header) { 0 } else { wanted.score(header) }
    };
    let Some((delimiter, end, header)) = candidates.min_by_key(|(delimiter, _, header)| {
        (Reverse(rank(&header.1, *delimiter)), *delimiter == b' ')
    }) else {
        return Err(Faults::at(name, "it is empty. It needs a header and rows"));
    };
    let rows = records(&text[end..], delimiter, header.0 + 1);
    let sheet = Sheet::from_rows(name, header, rows, wanted)?;
    Ok(Sheet { points_may_group: delimiter != b',', ..sheet })
}

/// The records of `text`, which starts on line `line`, each with its own line.
fn records(text: &str, delimiter: u8, mut line: u32) -> impl Iterator<Item = (u32, Vec<String>)> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.delimiter(delimiter).has_headers(false).flexible(true);
    let mut counted = 0;
    // Flexible records of valid text in memory cannot fail.
    reader.from_reader(text.as_bytes()).into_records().map_while(|r| r.ok()).map(move |record| {
        // The reader's position is before any blank lines that it skipped.
        let after_last = record.position().map_or(counted, |position| position.byte() as usize);
        let blanks =
            text.as_bytes()[after_last..].iter().take_while(|&&byte| byte == b'\n').count();
        let passed = &text.as_bytes()[counted..after_last + blanks];
        line += passed.iter().filter(|&&byte| byte == b'\n').count() as u32;
        counted += passed.len();
        let cells = record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty());
        (line, cells.map(trim).collect())
    })
}
