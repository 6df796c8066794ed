//! Rows that are no records: a second row of the header, and the notes below a table.

use super::spelling::{UNCALCULATED, is_withheld};
use super::{flags, parse_age_group, word};
use crate::{Column, Type};

/// One cell of a row, and what is known of its column.
pub(super) struct Placed<'a> {
    pub(super) text: &'a str,
    pub(super) header: &'a str,
    pub(super) column: Option<&'a Column>,
    /// Whether it repeats a cell above it.
    pub(super) is_repeat: bool,
}

/// What a row is, if only notes follow it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sort {
    /// A record, whole or broken.
    Record,
    /// Something that says it is a note.
    Note,
    /// Words that fit no column.
    Prose,
    /// A line of dashes, below which any lone cell is a note.
    Rule,
}

/// Whether the `row` holds only symbols, such as `qx`, beneath the headers of the numbers.
pub(super) fn is_second_header(row: &[Placed<'_>]) -> bool {
    let is_symbol = |text: &str| {
        text.starts_with(char::is_alphabetic)
            && text.chars().count() <= 5
            && text.contains('x')
            && !is_withheld(text)
    };
    let read = || row.iter().filter_map(|cell| Some((cell, cell.column?.unit().is_some())));
    read().any(|(_, is_number)| is_number)
        && read().all(|(cell, is_number)| match is_number {
            true => is_symbol(cell.text),
            false => cell.text.is_empty() || cell.text == cell.header,
        })
}

/// What the `row` is, under a header of this `width`.
pub(super) fn sort_of(row: &[Placed<'_>], width: usize, is_below_rule: bool) -> Sort {
    let filled: Vec<_> = row.iter().filter(|cell| !cell.text.is_empty()).collect();
    let Some((first, rest)) = filled.split_first() else { return Sort::Note };
    let text = first.text;
    if text.len() > 2 && text.chars().all(|c| "-=_".contains(c)) {
        return Sort::Rule;
    }
    // A spreadsheet's errors look like #REF! or #N/A.
    let is_error = |text: &str| {
        text.starts_with('#')
            && !text.contains(|c: char| c == ' ' || c.is_lowercase())
            && text.len() > 3
    };
    if filled
        .iter()
        .any(|cell| cell.column.is_some() && (cell.text == UNCALCULATED || is_error(cell.text)))
    {
        return Sort::Record;
    }
    if is_below_rule && rest.is_empty() && width > 1 {
        return Sort::Note;
    }
    let is_number = |cell: &&Placed<'_>| {
        !cell.text.contains(char::is_alphabetic) || flags::split(cell.text).is_some()
    };
    let is_whole = row.len() == width && filled.len() == width;
    let has_numbers = row.iter().any(|cell| cell.column.is_some_and(|c| c.unit().is_some()));
    let opening = word(text);
    let is_headed = ["note", "notes", "source", "sources", "footnote", "footnotes"]
        .contains(&opening.split('_').next().unwrap_or_default());
    if is_headed || text.starts_with(['#', '*', '†', '(', '[', '©']) {
        let is_marked = text.starts_with('#') || (is_headed && text.contains(':'));
        let fits = match has_numbers {
            true => filled.last().is_some_and(is_number) || rest.iter().any(|cell| cell.is_repeat),
            false => !is_marked,
        };
        return if is_whole && fits { Sort::Record } else { Sort::Note };
    }
    let is_prose = text.contains([' ', ':'])
        && text.contains(char::is_alphabetic)
        && parse_age_group(text).is_none();
    let has_data = filled.iter().any(|cell| cell.is_repeat) || rest.iter().any(is_number);
    let is_name = |column: &Column| match column.holds {
        Type::Label | Type::Name => {
            is_a_name(text) || (is_whole && !has_numbers && !is_a_sentence(row))
        }
        Type::Category(vocabulary) => (vocabulary.spelled)(text).is_some(),
        _ => false,
    };
    if is_prose && !has_data && !first.column.is_some_and(is_name) {
        Sort::Prose
    } else {
        Sort::Record
    }
}

/// Whether the `row` is a number and a sentence, as the rows under "Footnotes:" are.
pub(super) fn is_numbered_note(row: &[Placed<'_>]) -> bool {
    let filled: Vec<_> = row.iter().filter(|cell| !cell.text.is_empty()).collect();
    let [number, note] = filled[..] else { return false };
    let words = note.text.split(' ').filter(|part| part.contains(char::is_alphabetic));
    number.text.parse::<u8>().is_ok()
        && words.count() > 2
        && note.column.is_none_or(|column| column.unit().is_some())
}

/// Whether a `row` of words is a sentence that its commas have split.
fn is_a_sentence(row: &[Placed<'_>]) -> bool {
    let mut words = row.iter().flat_map(|cell| cell.text.split(' '));
    let links = ["by", "from", "see", "is", "are", "for", "in", "as", "on", "to", "with"];
    words.any(|word| word.ends_with(':') || links.contains(&word))
}

/// Whether `text` is like "Bosnia and Herzegovina", and unlike a sentence.
fn is_a_name(text: &str) -> bool {
    let is_part =
        |part: &str| part.starts_with(char::is_uppercase) || ["and", "of", "the"].contains(&part);
    !text.contains(|c: char| c == ':' || c.is_ascii_digit()) && text.split(' ').all(is_part)
}
