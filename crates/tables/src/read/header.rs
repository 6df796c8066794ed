//! The headers that are wanted, and where a row has them.

use itertools::Itertools;

use super::age_codes::AgeCodes;
use super::ages::is_open_code;
use super::packed::{self, Pair};
use super::spelling::{UNCALCULATED, may_be_total};
use super::{Mapping, parse_age_group, unknown_ages, word};
use crate::fault::{Problem, listed, quoted};
use crate::{Column, Faults, Result, Schema, Type, near_miss};

/// The header may have 100 rows of titles above it.
pub(super) const LAST_HEADER_ROW: usize = 101;

/// A row's line, and its cells.
pub(super) type Line = (u32, Vec<String>);

/// The headers to look for.
pub(super) struct Wanted<'a> {
    headers: Vec<Header<'a>>,
    across: Option<Across<'a>>,
    mapping: &'a Mapping,
    /// Whether a total could pass for a part, so that the other columns must be kept to show it.
    pub(super) needs_others: bool,
}

/// What the mapping's `across` names.
#[derive(Clone, Copy)]
struct Across<'a> {
    /// The key whose values are headers.
    key: &'a Column,
    /// Both keys, if each header has two.
    pair: Option<Pair<'a>>,
    /// The number beneath them.
    number: &'a Column,
}

struct Header<'a> {
    name: String,
    is_required: bool,
    /// Our column; `None` for a header that only chooses rows.
    column: Option<&'a Column>,
}

/// The header under which the file has our `column`.
pub(super) fn header_of(column: &str, mapping: &Mapping) -> String {
    let is_coded =
        column == "age" && mapping.age_codes.is_some() && !mapping.across.contains_key(column);
    let unmapped = if is_coded { AgeCodes::HEADER } else { column };
    word(mapping.columns.get(column).map_or(unmapped, |header| &header.0))
}

impl<'a> Wanted<'a> {
    pub(super) fn new(schema: &'a Schema, mapping: &'a Mapping) -> Self {
        let named = |name: &str| schema.columns.iter().find(|column| column.name == name);
        let keys = mapping.across.keys().filter_map(|key| named(key)).collect_vec();
        let across = mapping.across.iter().find_map(|(key, number)| {
            let pair = keys[..].try_into().ok().and_then(Pair::of);
            Some(Across { key: named(key)?, pair, number: named(number)? })
        });
        let filters = mapping.choices().map(|(_, header, _)| word(header)).collect_vec();
        let read = schema.columns.iter().filter(|c| !mapping.constants.contains_key(c.name));
        let columns = read.map(|column| {
            let name = header_of(column.name, mapping);
            let is_mapped = mapping.columns.contains_key(column.name)
                || (column.name == "age" && mapping.age_codes.is_some())
                || filters.contains(&name);
            Header { name, is_required: !column.optional || is_mapped, column: Some(column) }
        });
        let filters = filters.iter().cloned();
        let headers = columns
            .chain(filters.map(|name| Header { name, is_required: true, column: None }))
            .unique_by(|header| header.name.clone());
        let has_unknowns = schema.columns.iter().any(|c| c.may_be_unknown && c.unit().is_none());
        let needs_others = mapping.add_up || has_unknowns;
        Self { headers: headers.collect(), across, mapping, needs_others }
    }

    /// Our column under the header `name`.
    pub(super) fn column(&self, name: &str) -> Option<&'a Column> {
        self.headers.iter().find(|header| header.name == name)?.column
    }

    /// Our column that the cells under a file's `header` end up in.
    pub(super) fn column_under(&self, header: &str) -> Option<&'a Column> {
        let spread = self.across.filter(|_| self.runs_across(header));
        spread.map(|across| across.number).or_else(|| self.column(&word(header)))
    }

    /// Whether a file's `header` is a value of the key that runs across.
    pub(super) fn runs_across(&self, header: &str) -> bool {
        self.across.is_some_and(|Across { key, pair, .. }| {
            if self.column(&word(header)).is_some() {
                return false;
            }
            if let Some(pair) = pair {
                let is_age =
                    |age: &str| age.contains(char::is_numeric) || unknown_ages::is_unknown(age);
                return pair.split(header).is_some_and(|[_, age]| is_age(age));
            }
            let is_recoded = self.mapping.recoded(key.name, header).is_some();
            // One that is nearly a value, like 2040*, must be refused and not passed over.
            let is_near = !matches!(key.holds, Type::Category(_))
                && (header.contains(|c: char| c.is_ascii_digit()) || header == UNCALCULATED);
            let is_special = unknown_ages::is_unknown(header) || is_open_code(header);
            is_recoded || is_near || is_special || is_value_of(key, header)
        })
    }

    /// The keys' values in a `header` that runs across, in the order of [`Self::stacked`].
    pub(super) fn keys_in(&self, header: &str) -> Vec<String> {
        let parts = self.across.and_then(|across| across.pair?.split(header));
        parts.map_or_else(|| vec![header.into()], |parts| parts.map(String::from).into())
    }

    /// The header `row` with its first cell split, if that packs several names, some of them keys.
    pub(super) fn unpacked(&self, row: &[String]) -> Option<Vec<String>> {
        let names = packed::names_in_first(row).filter(|_| !self.wants(&word(&row[0])))?;
        let is_number = |name: &String| self.column(&word(name)).and_then(Column::unit).is_some();
        let has_keys = names.iter().any(|name| self.wants(&word(name)));
        (has_keys && !names.iter().any(is_number)).then(|| [&names, &row[1..]].concat())
    }

    /// Gives names to the blank cells of the header `row`, and returns a remark for each guess.
    ///
    /// A mapping can call one `column 2`. Otherwise a key that the file must have, and lacks, goes
    /// to the only column whose cells among the `first_rows` are values of that key.
    pub(super) fn name_blanks(&self, row: &mut [String], first_rows: &[Line]) -> Vec<String> {
        for (cell, number) in row.iter_mut().zip(1..).filter(|(cell, _)| cell.is_empty()) {
            if self.wants(&format!("column_{number}")) {
                *cell = format!("column {number}");
            }
        }
        let mut remarks = vec![];
        for header in self.headers.iter().filter(|header| header.is_required && !self.wants("")) {
            let Some(key) = header.column.filter(|column| is_recognisable(column)) else {
                continue;
            };
            let is_lacking = self.stacked(row).iter().all(|cell| word(cell) != header.name);
            if !is_lacking || header.name != key.name || !row.contains(&String::new()) {
                continue;
            }
            let fits = |&at: &usize| {
                let cells = first_rows.iter().filter_map(|(_, cells)| cells.get(at));
                2 * cells.filter(|cell| is_value_of(key, cell)).count() > first_rows.len()
            };
            let spare = (0..row.len()).filter(|&at| self.column_under(&row[at]).is_none());
            let only = spare.filter(fits).exactly_one().ok();
            if let Some(at) = only.filter(|&at| row[at].is_empty()) {
                row[at] = key.name.into();
                remarks.push(format!(
                    "column {} has no header, and was read as {}",
                    at + 1,
                    key.name
                ));
            }
        }
        remarks
    }

    /// Remarks on the columns of the header `row` that are not read, but may be meant to be.
    pub(super) fn doubts(&self, row: &[String], first_rows: &[Line]) -> Vec<String> {
        let is_spare = |name: &String| {
            !name.is_empty()
                && !self.wants(&word(name))
                && !self.runs_across(name)
                && !may_be_total(name)
        };
        let after_first = row.iter().skip_while(|name| !self.runs_across(name));
        let skipped = listed(after_first.filter(|name| is_spare(name)).map(|name| quoted(name)));
        let mut remarks = Vec::from_iter((!skipped.is_empty()).then(|| {
            format!("`across` did not read the columns {skipped}; to read one, give its meaning under `values`")
        }));

        let names = self.stacked(row).iter().map(|name| word(name)).collect_vec();
        let absent = self.headers.iter().filter(|header| !names.contains(&header.name));
        let absent = absent
            .filter_map(|header| header.column)
            .filter(|key| ["year", "sex"].contains(&key.name));
        for (key, (at, name)) in absent.cartesian_product(row.iter().enumerate()) {
            // Notes below a short table have fewer cells.
            let records = first_rows
                .iter()
                .filter(|(_, cells)| cells.iter().filter(|cell| !cell.is_empty()).count() > 1);
            let cells = records.filter_map(|(_, cells)| cells.get(at)).collect_vec();
            if is_spare(name)
                && !cells.is_empty()
                && cells.iter().all(|cell| is_value_of(key, cell))
            {
                remarks.push(format!(
                    "column {name} has values like {}, and was not read; if it is the {}, map it under `columns`",
                    quoted(cells[0]),
                    key.name
                ));
            }
        }
        remarks
    }

    fn wants(&self, name: &str) -> bool {
        self.headers.iter().any(|header| header.name == name)
    }

    /// The header `row` once the columns that run across are stacked, as their keys and a number.
    pub(super) fn stacked(&self, row: &[String]) -> Vec<String> {
        let mut stacked = row.iter().filter(|cell| !self.runs_across(cell)).cloned().collect_vec();
        if let Some(Across { key, pair, number }) =
            self.across.filter(|_| stacked.len() < row.len())
        {
            let keys = pair.map_or(vec![key], |pair| vec![pair.category, pair.age]);
            stacked.extend(keys.into_iter().chain([number]).map(|column| column.name.into()));
        }
        stacked
    }

    /// Whether a `line` of text could be the header, which is quicker to tell than its score.
    pub(super) fn may_be_in(&self, line: &str) -> bool {
        let line = word(line);
        self.across.is_some() || self.headers.iter().any(|header| line.contains(&header.name))
    }

    /// How many of the wanted headers are in `row`.
    pub(super) fn score(&self, row: &[String]) -> usize {
        // A title may have a year in it, but not two cells that run across.
        let is_spread = row.iter().filter(|cell| self.runs_across(cell)).nth(1).is_some();
        let names = if is_spread { self.stacked(row) } else { row.to_vec() };
        let names = names.iter().map(|cell| word(cell)).collect_vec();
        self.headers.iter().filter(|header| names.contains(&header.name)).count()
    }

    /// Whether `row` has every header that must be there.
    pub(super) fn met_by(&self, row: &[String]) -> bool {
        self.positions("", &self.stacked(row)).is_ok()
    }

    /// The position in `row` of each wanted header that is there.
    pub(super) fn positions(&self, place: &str, row: &[String]) -> Result<Vec<(String, usize)>> {
        let names = row.iter().map(|cell| word(cell)).collect_vec();
        let is_spare = |name: &&String| self.headers.iter().all(|header| header.name != **name);
        let spare = names.iter().filter(is_spare).map(String::as_str).collect_vec();
        let (mut faults, mut found) = (Faults::default(), vec![]);
        for header @ Header { name, .. } in &self.headers {
            let problem = match names.iter().positions(|other| other == name).at_most_one() {
                Ok(Some(position)) => {
                    found.push((name.clone(), position));
                    continue;
                }
                Ok(None) if header.is_required => header.missing(&names, &spare),
                Ok(None) => match spare.iter().find(|other| is_misspelling(other, name)) {
                    Some(near) => format!(
                        "column {near} looks like {name}. Correct it, or give it an unlike name to have it ignored"
                    ).into(),
                    None => continue,
                },
                Err(_) if name.is_empty() => Problem::needs_mapping(
                    "several columns have no header",
                    "Name the one that is meant by its position, like `column 2`",
                ),
                Err(_) => format!("two columns are headed {name}. Remove or rename one").into(),
            };
            faults.add(Faults::of(place, problem));
        }
        faults.or(found)
    }
}

impl Header<'_> {
    /// The problem when it is not among the `names`, of which the `spare` are not wanted.
    fn missing(&self, names: &[String], spare: &[&str]) -> Problem {
        let name = &self.name;
        let is_spread = |key: &&Column| {
            !matches!(key.holds, Type::Label | Type::Name | Type::Number(_))
                && spare.iter().filter(|h| is_value_of(key, h)).count() > 1
        };
        if let Some(key) = self.column.filter(is_spread) {
            return Problem::needs_mapping(
                format!("there is no column {name}, but its values head columns"),
                format!(
                    "Set `across: {{ {}: COLUMN }}`, where COLUMN is our name for the numbers beneath them",
                    key.name
                ),
            );
        }
        if let Some(near) = near_miss(name, spare.iter().copied()) {
            return Problem::needs_mapping(
                format!("there is no column {name}"),
                format!("If {near} is meant, rename it or map it under `columns`"),
            );
        }
        let has_blanks =
            names.iter().skip_while(|name| !name.is_empty()).any(|name| !name.is_empty());
        let fix = match self.column {
            Some(_) if has_blanks => {
                "Add it, or map it under `columns`. A column with no header goes by its position, like `column 2`"
            }
            Some(column) if column.unit().is_none() => {
                "Add it, map it under `columns`, or give its one value under `constants`"
            }
            Some(_) => "Add it, or map it under `columns`",
            None => "Name one of them under `keep` or `drop`",
        };
        let listed = names.iter().take(12).map(|name| quoted(name)).join(", ");
        Problem::needs_mapping(format!("there is no column {name} among {listed}"), fix)
    }
}

/// Whether a column's values can be told from those of other columns.
fn is_recognisable(column: &Column) -> bool {
    matches!(
        column.holds,
        Type::Age | Type::AgeGroup | Type::Category(_) | Type::Year | Type::Period
    )
}

fn is_value_of(key: &Column, header: &str) -> bool {
    match key.holds {
        Type::Age | Type::AgeGroup => parse_age_group(header).is_some(),
        Type::Category(vocabulary) => (vocabulary.spelled)(header).is_some(),
        Type::Label | Type::Name => !header.is_empty(),
        _ => header.parse().is_ok_and(|number| (key.bounds.0..=key.bounds.1).contains(&number)),
    }
}

/// Whether an extra column is so like an optional one that ignoring it would be a silent misread.
fn is_misspelling(header: &str, name: &str) -> bool {
    let slips = match name.len() {
        _ if name.contains(|c: char| c.is_ascii_digit()) => 0,
        ..5 => 0,
        5..10 => 1,
        10.. => 2,
    };
    header.len().abs_diff(name.len()) <= slips && strsim::osa_distance(header, name) <= slips
}
