//! Fixed-width record layouts, which are data: where each field is, and what its codes mean.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use itertools::Itertools;
use rustc_hash::FxHashMap;
use stage::columns::YEAR;
use tables::{Column, Mapping, Result, Schema, Table, Type, Vocabulary, near_miss};

const AS_TYPED: Vocabulary = Vocabulary { words: "any text", spelled: |text| Some(text.into()) };

pub(crate) const LAYOUTS: Schema = Schema {
    about: "Record layouts for more years, tried before the built-in ones; a row for each run of codes",
    columns: &[
        YEAR.named("from_year", "the first year of the layout"),
        YEAR.named("to_year", "its last year"),
        Column::new(
            "field",
            Type::Label,
            "year, residence, age, sex, race and origin; and any of bridged_race, birthplace, nativity (used where birthplace is unknown), father_age, father_race, father_origin, occurred_in and lives_in",
        ),
        Column::new("start", Type::Integer, "the field's first position, from 1")
            .between(1.0, 100_000.0),
        Column::new("end", Type::Integer, "its last position").between(1.0, 100_000.0),
        Column::new(
            "codes",
            Type::Category(&AS_TYPED),
            "codes between spaces, runs like 100..199, blank, or other",
        ),
        Column::new(
            "meaning",
            Type::Category(&AS_TYPED),
            "a category, an age, unknown, number, or number-1000 to subtract; for a place, territory or states",
        ),
    ],
};

const REQUIRED: [&str; 6] = ["year", "residence", "age", "sex", "race", "origin"];
const OPTIONAL: [&str; 8] = [
    "bridged_race",
    "birthplace",
    "nativity",
    "father_age",
    "father_race",
    "father_origin",
    "occurred_in",
    "lives_in",
];

/// The fields of a record may be this many bytes wide together.
const KEY_BYTES: usize = 32;

/// The bytes of all of a record's fields.
pub(crate) type Key = [u64; KEY_BYTES / 8];

pub(crate) struct Layout {
    years: RangeInclusive<i32>,
    fields: BTreeMap<String, Field>,
    /// The position of every byte in any field.
    positions: Vec<usize>,
    /// The shortest record that has them all.
    length: usize,
}

struct Field {
    bytes: Range<usize>,
    /// Codes and their meaning.
    rules: Vec<(String, String)>,
    /// The meaning of each code met so far, if it has one.
    met: FxHashMap<Vec<u8>, Option<String>>,
}

/// The user's layouts, then the `built_in` ones, without the fields that are `unread`.
pub(crate) fn read(users: Option<&Table>, built_in: &str, unread: &[&str]) -> Result<Vec<Layout>> {
    let built_in = tables::read(
        vec![("the built-in layouts".into(), built_in.into())],
        &LAYOUTS,
        &Mapping::default(),
    )?;
    let mut layouts = vec![];
    for table in users.into_iter().chain([&built_in]) {
        for ((from, to), rows) in
            &table.rows().chunk_by(|row| (row.integer("from_year"), row.integer("to_year")))
        {
            let mut fields = BTreeMap::new();
            for row in rows.filter(|row| !unread.contains(&row.text("field"))) {
                if let Some(meant) =
                    near_miss(row.text("field"), REQUIRED.into_iter().chain(OPTIONAL))
                    && strays_from(row.text("field"), meant)
                {
                    return Err(row.fault(
                        "field",
                        format_args!("it would not be read. Did you mean {meant}?"),
                    ));
                }
                let bytes = row.integer("start") as usize - 1..row.integer("end") as usize;
                let field = fields.entry(row.text("field").to_owned()).or_insert(Field {
                    bytes: bytes.clone(),
                    rules: vec![],
                    met: FxHashMap::default(),
                });
                if bytes.is_empty() || field.bytes != bytes {
                    return Err(row.fault(
                        "end",
                        "a field has one start and one end, in that order. Correct it",
                    ));
                }
                field.rules.push((row.text("codes").into(), row.text("meaning").into()));
            }
            let positions = fields.values().flat_map(|field| field.bytes.clone()).collect_vec();
            let lacking = REQUIRED.into_iter().find(|&name| !fields.contains_key(name));
            if let Some(name) = lacking {
                return Err(table.fault(format_args!(
                    "the layout of {from} to {to} has no field {name}. Add it"
                )));
            }
            if positions.len() > KEY_BYTES {
                return Err(table.fault(format_args!("the fields of {from} to {to} pass the limit of {KEY_BYTES} positions. Keep only those that are read")));
            }
            layouts.push(Layout {
                years: from..=to,
                length: positions.iter().max().map_or(0, |last| last + 1),
                positions,
                fields,
            });
        }
    }
    Ok(layouts)
}

/// Whether a field's `name` is a slip of the pen for the one `meant`.
fn strays_from(name: &str, meant: &str) -> bool {
    name != meant && name.len().abs_diff(meant.len()) <= 1
}

/// The first of `layouts` under which `record` can be decoded, from the one that is `likely`; and
/// the record's key and meaning. Years stand elsewhere in each layout, so one may fit by chance.
pub(crate) fn find<T>(
    layouts: &mut [Layout],
    likely: Option<usize>,
    record: &[u8],
    decode: impl Fn(&mut Layout, &[u8]) -> std::result::Result<T, String>,
) -> std::result::Result<(usize, Key, T), String> {
    let (mut problem, mut tried) = (None, vec![]);
    for at in likely.into_iter().chain(0..layouts.len()) {
        let Some(year) = layouts[at].year_of(record) else { continue };
        // The user's layout of a year replaces ours, and does not fall back on it.
        let is_replaced = (0..at).any(|earlier| layouts[earlier].year_of(record) == Some(year));
        if is_replaced || tried.contains(&at) {
            continue;
        }
        tried.push(at);
        let layout = &mut layouts[at];
        let key = layout.key(record).ok_or_else(|| {
            let (ends, reads_to) = (record.len(), layout.length);
            format!("the record ends at position {ends}, and the layout of {year} reads to {reads_to}. Check that the file is whole, and of this sort")
        });
        match key.and_then(|key| Ok((at, key, decode(layout, record)?))) {
            Ok(found) => return Ok(found),
            Err(fault) => drop(problem.get_or_insert(fault)),
        }
    }
    Err(problem.unwrap_or_else(|| {
        let years = layouts.iter().flat_map(|layout| layout.years.clone());
        let (first, last) = years.minmax().into_option().unwrap_or_default();
        format!(
            "the record has no year from {first} to {last} where a layout puts one. Check that it is a \
             fixed-width file of this sort; for another year, give the input `layouts`"
        )
    }))
}

impl Layout {
    /// `None` if the record is too short.
    #[inline]
    pub(crate) fn key(&self, record: &[u8]) -> Option<Key> {
        let (record, mut key) = (record.get(..self.length)?, Key::default());
        for (word, positions) in key.iter_mut().zip(self.positions.chunks(8)) {
            *word = positions.iter().fold(0, |word, &at| word << 8 | u64::from(record[at]));
        }
        Some(key)
    }

    /// The `record`'s year, if it has one of this layout's where the layout puts it.
    fn year_of(&mut self, record: &[u8]) -> Option<i32> {
        let year = self.meaning("year", record).ok()??.parse().ok();
        year.filter(|year| self.years.contains(year))
    }

    /// What the `record`'s code in the field `name` means; `None` if the layout has no such field.
    pub(crate) fn meaning(
        &mut self,
        name: &str,
        record: &[u8],
    ) -> std::result::Result<Option<&str>, String> {
        let Some(field) = self.fields.get_mut(name) else { return Ok(None) };
        let code = record.get(field.bytes.clone()).unwrap_or_default().trim_ascii();
        let text = || String::from_utf8_lossy(code);
        if !field.met.contains_key(code) {
            field.met.insert(code.into(), field.look_up(&text()));
        }
        field.met[code].as_deref().map(Some).ok_or_else(|| {
            let (start, end) = (field.bytes.start + 1, field.bytes.end);
            format!("positions {start}-{end} ({name}): the code {:?} is not in the layout. Check the file, or give a `layouts` input that has it", text())
        })
    }
}

impl Field {
    fn look_up(&self, code: &str) -> Option<String> {
        let rules = &self.rules;
        let number = code.parse::<i64>().ok();
        let matches = |pattern: &str| match pattern.split_once("..") {
            Some((low, high)) => number
                .zip(low.parse().ok().zip(high.parse().ok()))
                .is_some_and(|(n, (low, high))| (low..=high).contains(&n)),
            None => {
                pattern.eq_ignore_ascii_case(code)
                    || (pattern == "blank" && code.is_empty())
                    || (number.is_some() && pattern.parse().ok() == number)
            }
        };
        let rule = rules
            .iter()
            .find(|rule| rule.0.split(' ').any(matches))
            .or_else(|| rules.iter().find(|rule| rule.0 == "other"));
        rule.and_then(|(_, meaning)| match meaning.strip_prefix("number") {
            Some("") => Some(number?.to_string()),
            Some(offset) => Some(number?.checked_add(offset.parse().ok()?)?.to_string()),
            None => Some(meaning.clone()),
        })
    }
}
