//! Delimited text.

use std::cmp::Reverse;

use itertools::Itertools;

use super::encoding::decode;
use super::header::{LAST_HEADER_ROW, Line, Wanted};
use super::sheet::{Sheet, trim};
use super::{Mapping, number, packed};
use crate::{Faults, Result};

const LONGEST_LINE: usize = 100_000;
const DELIMITERS: [u8; 5] = *b",\t;| ";

/// The sheet in `bytes`; `None` if they hold nothing at all.
pub(super) fn sheet(
    name: &str,
    bytes: &[u8],
    wanted: &Wanted<'_>,
    mapping: &Mapping,
) -> Result<Option<Sheet>> {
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
    let Some((delimiter, end, header)) = find_header(&text, wanted) else { return Ok(None) };
    let (line, written) = header;
    let rows = records(name, &text[end..], delimiter, line + 1, written.len());
    let unpacked = wanted.unpacked(&written).filter(|_| delimiter != b' ');
    let packed = unpacked.as_ref().map(|names| names.len() + 1 - written.len());
    let rows = rows.map_ok(|(line, cells)| match packed {
        Some(count) => (line, packed::unpack_first(cells, count)),
        None => (line, cells),
    });
    let header = (line, unpacked.unwrap_or(written));
    let sheet = rows.process_results(|rows| Sheet::from_rows(name, header, rows, wanted))??;
    Ok(Some(Sheet { points_may_group: delimiter != b',', ..sheet }))
}

/// The delimiter, where the header ends, and the header: the first line that has the most wanted
/// names. Failing any, it is the first with as many cells as the next, to be named in the message.
fn find_header(text: &str, wanted: &Wanted<'_>) -> Option<(u8, usize, Line)> {
    let lines = text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        Some((line, *end))
    });
    let lines =
        lines.zip(1..).take(LAST_HEADER_ROW).filter(|((line, _), _)| !line.trim().is_empty());
    let lines = lines.collect_vec();
    let split = |at: usize, delimiter: u8| {
        let &((line, _), number) = lines.get(at)?;
        if !line.as_bytes().contains(&delimiter) && !line.contains('"') {
            return Some((number, vec![trim(line)]));
        }
        records("", line, delimiter, number, 0).next()?.ok()
    };
    let heads_a_table = |at: usize, delimiter: u8, header: &[String]| {
        header.len() > 1 && split(at + 1, delimiter).is_some_and(|row| row.1.len() == header.len())
    };
    let candidates = |may_be_header: fn(&Wanted<'_>, &str) -> bool| {
        let likely = lines.iter().positions(move |((line, _), _)| may_be_header(wanted, line));
        let all = likely.cartesian_product(DELIMITERS);
        all.filter_map(|(at, delimiter)| Some((at, delimiter, split(at, delimiter)?)))
    };
    let scored =
        candidates(|wanted, line| wanted.may_be_in(line)).filter_map(|(at, delimiter, header)| {
            // Words in a title are no header, unless they are all the needed names or head columns.
            let counts =
                delimiter != b' ' || wanted.met_by(&header.1) || heads_a_table(at, b' ', &header.1);
            let unpacked = wanted.unpacked(&header.1).filter(|_| delimiter != b' ');
            let score = wanted.score(unpacked.as_ref().unwrap_or(&header.1));
            (counts && score > 0).then_some(((score, unpacked.is_some()), (at, delimiter, header)))
        });
    let best = scored.min_by_key(|(score, found)| (Reverse(*score), found.1 == b' '));
    let (at, delimiter, header) = best
        .map(|best| best.1)
        .or_else(|| {
            candidates(|_, _| true).find(|(at, mark, header)| heads_a_table(*at, *mark, &header.1))
        })
        .or_else(|| candidates(|_, _| true).next())?;
    Some((delimiter, lines[at].0.1, header))
}

/// The records of `text`, which starts on line `line` of the file `name`, each with its own line.
/// The header has `width` cells.
pub fn records<'a>(
    name: &'a str,
    text: &'a str,
    delimiter: u8,
    mut line: u32,
    width: usize,
) -> impl Iterator<Item = Result<(u32, Vec<String>)>> + 'a {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.delimiter(delimiter).has_headers(false).flexible(true);
    let (mut reader, mut record) = (reader.from_reader(text.as_bytes()), csv::StringRecord::new());
    let mut start = 0;
    std::iter::from_fn(move || {
        // Flexible records of valid text in memory cannot fail.
        reader.read_record(&mut record).ok().filter(|&read| read)?;
        let raw = &text[start..reader.position().byte() as usize];
        let own_line = line + raw.bytes().take_while(|&byte| byte == b'\n').count() as u32;
        line += raw.bytes().filter(|&byte| byte == b'\n').count() as u32;
        start += raw.len();
        if raw.trim().contains('\n') && swallows_rows(raw, &record, delimiter, width) {
            let problem = "a quote opens here and is not closed on its line, so the rows below \
                           would be lost in one cell. Close the quote, or remove it";
            return Some(Err(Faults::at(format_args!("{name}:{own_line}"), problem)));
        }
        let cells = record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty());
        Some(Ok((own_line, cells.map(trim).collect())))
    })
}

/// Whether a `record` of several lines is a stray quote's work, and not a remark with line breaks.
fn swallows_rows(raw: &str, record: &csv::StringRecord, delimiter: u8, width: usize) -> bool {
    let is_delimiter = |c: char| c == delimiter as char;
    let holds_rows = |cell: &str| {
        let breaks = cell.lines().skip(1).filter(|line| !line.trim().is_empty()).count();
        let mut pieces = cell.split(|c| is_delimiter(c) || c == '\n').map(str::trim);
        // A remark's commas have spaces after them.
        let is_prose = cell.split(is_delimiter).skip(1).all(|piece| piece.starts_with([' ', '\n']));
        breaks > 0
            && cell.matches(is_delimiter).count() >= breaks * width.saturating_sub(1).max(1)
            && (!is_prose || pieces.any(|piece| number::whole_number(piece).is_some()))
    };
    // A quote that is really closed stands at its cell's end, and any within it are doubled.
    let is_closed = |cell: &str| {
        let quoted = format!("\"{}\"", cell.replace('"', "\"\""));
        raw.contains(&quoted)
            || raw.contains(&format!("\"{}\"", quoted.trim_matches('"').trim_end()))
    };
    record.iter().any(|cell| cell.contains('\n') && (!is_closed(cell) || holds_rows(cell)))
}
