//! `--where`: which rows of a table are meant.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::str::FromStr;

use demography::AgeGroup;
use itertools::Itertools;
use runner::suggest;
use tables::raw::name_key;
use tables::{Cell, Field, Table, word};

use crate::{Error, Result};

/// `column=value`, where the value may be a range like `65..` or `5-17`, or several between commas; or `!=`.
#[derive(Clone, Debug)]
pub struct Filter {
    column: String,
    negated: bool,
    values: Vec<String>,
}

impl FromStr for Filter {
    type Err = String;

    fn from_str(typed: &str) -> std::result::Result<Self, String> {
        let (column, values) =
            typed.split_once('=').ok_or("write it as COLUMN=VALUE, like year=2060 or age=65..")?;
        let values = values.split(',').map(|value| value.trim().to_owned()).collect();
        Ok(Self {
            column: column.trim_end_matches('!').trim().into(),
            negated: column.ends_with('!'),
            values,
        })
    }
}

impl std::fmt::Display for Filter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{}{}={}",
            self.column,
            if self.negated { "!" } else { "" },
            self.values.join(",")
        )
    }
}

/// The column of `table` that the user calls `name`.
pub(crate) fn field<'t>(table: &'t Table, name: &str) -> Result<&'t Field> {
    table.field(name).or_else(|| table.field(&word(name))).ok_or_else(|| {
        Error::Invalid(format!(
            "there is no column `{name}`. {}",
            suggest(name, table.fields().iter().map(Field::name))
        ))
    })
}

/// What one of a filter's values asks for.
enum Wanted {
    /// A name as its [`word`], and the number that it spells, if any.
    One(String, Option<f64>),
    /// A name that the column has, as its [`name_key`].
    Name(String),
    Range(RangeInclusive<f64>),
}

/// What the column holds. Among names, such as the codes of areas, `01-003` is a name and not a range.
#[derive(Clone, Copy, PartialEq)]
enum Among {
    Numbers,
    Names,
}

impl Wanted {
    fn new(value: &str, among: Among) -> Self {
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let end = |text: &str, open| if text.is_empty() { Some(open) } else { number(text) };
        let range = if let Some((low, high)) = value.split_once("..") {
            end(low, f64::MIN).zip(end(high, f64::MAX))
        } else if let Some(low) = value.strip_suffix('+') {
            number(low).zip(Some(f64::MAX))
        } else {
            let ends = value.split_once(['-', '–']).filter(|_| among == Among::Numbers);
            ends.and_then(|(low, high)| number(low).zip(number(high)))
        };
        match range {
            Some((low, high)) => Self::Range(low..=high),
            None => Self::One(word(value), number(value)),
        }
    }

    fn takes(&self, cell: &Cell) -> bool {
        match (self, cell) {
            (Self::Name(key), _) => name_key(&cell.to_string()) == *key,
            (Self::One(name, _), Cell::Text(text)) => word(text) == *name,
            (Self::One(_, wanted), _) => *wanted == position(cell),
            (Self::Range(range), _) => position(cell).is_some_and(|number| range.contains(&number)),
        }
    }

    /// Whether it asks for only a part of the ages in `group`. An open one may be taken by its first.
    fn cuts(&self, group: AgeGroup) -> bool {
        let Self::Range(range) = self else { return false };
        let (first, last) = (group.first() as f64, group.last().map(|age| age as f64));
        let overlaps = first <= *range.end() && last.is_none_or(|last| *range.start() <= last);
        overlaps && !(range.contains(&first) && range.contains(&last.unwrap_or(first)))
    }
}

/// The first age of the table's open group, if it has one.
pub(crate) fn open_age(table: &Table) -> Option<usize> {
    table.field("age")?.open_age()
}

/// Where a cell stands in a range. A group goes by its first age.
fn position(cell: &Cell) -> Option<f64> {
    match cell {
        Cell::Integer(key) => Some(f64::from(*key)),
        Cell::Number(number) => Some(*number),
        Cell::Text(text) => text.split(['-', '+']).next()?.parse().ok(),
    }
}

/// Refuses a value that takes none of a key's `levels`, lest a typo read as 0, or a part of one.
fn check(value: &str, wanted: &Wanted, key: &str, levels: &[Cell]) -> Result<()> {
    let mut groups = levels.iter().filter_map(|level| AgeGroup::from_word(&level.to_string()));
    if let Some(group) = groups.find(|&group| key == "age" && wanted.cuts(group)) {
        return Err(Error::Invalid(format!(
            "age {value} has only a part of the group {group}. Take whole groups"
        )));
    }
    if levels.iter().any(|level| wanted.takes(level)) {
        return Ok(());
    }
    let integers = levels
        .iter()
        .filter_map(|level| if let Cell::Integer(key) = level { Some(key) } else { None });
    let fix = match integers.minmax().into_option() {
        Some((least, most)) => format!("It runs from {least} to {most}"),
        None => suggest(value, levels.iter().map(Cell::to_string)),
    };
    Err(Error::Invalid(format!("no row has {key} {value}. {fix}")))
}

impl Filter {
    /// The name of the column that it tests.
    pub(crate) fn column(&self) -> &str {
        &self.column
    }

    /// Whether it names a combination of races, such as `white+asian`.
    pub(crate) fn names_a_combination(&self) -> bool {
        self.column == "race" && self.values.iter().any(|value| value.contains('+'))
    }

    /// Checks it against a table's `outline`, which has the levels of the column that it tests.
    fn test(&self, outline: &Table) -> Result<Test> {
        let field = field(outline, &self.column)?;
        let (name, keys) = (field.name(), field.keys());
        let is_text = |level: &Cell| matches!(level, Cell::Text(_));
        let has_names = name != "age" && keys.is_some_and(|(levels, _)| levels.iter().any(is_text));
        let among = if has_names { Among::Names } else { Among::Numbers };
        let names = keys.iter().filter(|_| has_names).flat_map(|(levels, _)| *levels);
        let names: HashSet<_> = names.map(|level| name_key(&level.to_string())).collect();
        let is_a_name = |value: &String| names.contains(&name_key(value));
        // The commas may be part of one name, as in "Autauga County, Alabama".
        let whole = [self.values.join(",")];
        let is_one_name = is_a_name(&whole[0]) && !self.values.iter().all(is_a_name);
        let values = if is_one_name { &whole[..] } else { &self.values };
        let wanted = values.iter().map(|value| match Wanted::new(value, among) {
            Wanted::One(..) if is_a_name(value) => Wanted::Name(name_key(value)),
            other => other,
        });
        let wanted = wanted.collect_vec();
        for (value, wanted) in values.iter().zip(&wanted) {
            if matches!(wanted, Wanted::Range(range) if range.is_empty()) {
                return Err(Error::Invalid(format!(
                    "{name} {value} ends before it starts. Write both ends in full, the lower first"
                )));
            }
            if let Some((levels, _)) = keys {
                check(value, wanted, name, levels)?;
            } else if let Wanted::One(_, None) = wanted {
                return Err(Error::Invalid(format!(
                    "{name} holds numbers, and `{value}` is none. Give a number, or a range like 0..100"
                )));
            }
        }

        Ok(Test { column: name.into(), wanted, negated: self.negated })
    }

    /// A note for each value that has a last age, but takes the whole open group of `table`.
    pub(crate) fn notes(filters: &[Self], table: &Table) -> Vec<String> {
        let Some(open) = open_age(table) else { return vec![] };
        let [first, oldest] = [open, AgeGroup::OLDEST].map(|age| Cell::Number(age as f64));
        let of_age = filters.iter().filter(|filter| word(&filter.column) == "age");
        let ends_in_it = of_age.flat_map(|filter| &filter.values).filter(|value| {
            let wanted = Wanted::new(value, Among::Numbers);
            wanted.takes(&first) && !wanted.takes(&oldest)
        });
        ends_in_it
            .map(|value| format!("age {value} takes in all of {open}+, which cannot be split"))
            .collect()
    }

    /// The rows of `table` that pass all the `filters`.
    pub(crate) fn apply(filters: &[Self], table: Table) -> Result<Table> {
        Ok(Tests::new(filters, &table)?.apply(table))
    }
}

/// A filter that has been checked against a table.
struct Test {
    column: String,
    wanted: Vec<Wanted>,
    negated: bool,
}

impl Test {
    fn takes(&self, cell: &Cell) -> bool {
        self.wanted.iter().any(|wanted| wanted.takes(cell)) != self.negated
    }

    /// Marks the rows of `part` that it does not take.
    fn mark(&self, part: &Table, passes: &mut [bool]) {
        let Some(field) = part.field(&self.column) else { return };
        if let Some((levels, codes)) = field.keys() {
            let by_level = levels.iter().map(|level| self.takes(level)).collect_vec();
            passes
                .iter_mut()
                .zip(codes)
                .for_each(|(passes, &code)| *passes &= by_level[code as usize]);
        } else {
            passes
                .iter_mut()
                .zip(0..)
                .for_each(|(passes, row)| *passes &= self.takes(&field.cell(row)));
        }
    }
}

/// Filters that have been checked against a whole table, and can be applied to its parts.
pub(crate) struct Tests {
    tests: Vec<Test>,
    /// The levels that pass, for each key that is tested.
    pub(crate) passing: Vec<(String, Vec<Cell>)>,
}

impl Tests {
    /// The `outline` must have all the levels of each key that the `filters` test.
    pub(crate) fn new(filters: &[Filter], outline: &Table) -> Result<Self> {
        let tests: Vec<_> = filters.iter().map(|filter| filter.test(outline)).try_collect()?;
        let passing = tests.iter().filter_map(|test| {
            let (levels, _) = outline.field(&test.column)?.keys()?;
            Some((
                test.column.clone(),
                levels.iter().filter(|level| test.takes(level)).cloned().collect(),
            ))
        });
        Ok(Self { passing: passing.collect(), tests })
    }

    pub(crate) fn reads(&self, column: &str) -> bool {
        self.tests.iter().any(|test| test.column == column)
    }

    /// The rows of a `part` that pass. It must have every column that is tested.
    pub(crate) fn apply(&self, part: Table) -> Table {
        if self.tests.is_empty() {
            return part;
        }
        let mut passes = vec![true; part.len()];
        self.tests.iter().for_each(|test| test.mark(&part, &mut passes));
        part.filter(|row| passes[row.index()])
    }
}

#[cfg(test)]
mod tests {
    use stage::columns::AGES;
    use stage::schemas::{BIRTHS_BY_GROUP, PROJECTED_POPULATION};
    use tables::{Axis, Column, Rows, Schema, Type};

    use super::*;

    fn taken(value: &str, key: &str, levels: &[Cell]) -> std::result::Result<String, String> {
        let wanted = Wanted::new(value, if key == "area" { Among::Names } else { Among::Numbers });
        check(value, &wanted, key, levels).map_err(|error| error.to_string())?;
        Ok(levels.iter().filter(|level| wanted.takes(level)).join(" "))
    }

    #[test]
    fn a_range_has_both_its_ends() {
        let ages = [4, 5, 17, 18].map(Cell::Integer);
        for value in ["5-17", "5–17", "5..17", "4.5 .. 17.5"] {
            assert_eq!(taken(value, "age", &ages).unwrap(), "5 17", "{value}");
        }
        assert_eq!(taken("17+", "age", &ages).unwrap(), "17 18");
        assert_eq!(taken("..5", "age", &ages).unwrap(), "4 5");
        for value in ["17-5", "-5", "5-", "+", "6"] {
            assert!(taken(value, "age", &ages).unwrap_err().contains("from 4 to 18"), "{value}");
        }
    }

    #[test]
    fn a_range_takes_only_whole_groups() {
        let groups = ["0-4", "5-14", "15-19", "20+"].map(Cell::text);
        assert_eq!(taken("5-19", "age", &groups).unwrap(), "5-14 15-19");
        assert_eq!(taken("15+", "age", &groups).unwrap(), "15-19 20+");
        assert_eq!(taken("15..120", "age", &groups).unwrap(), "15-19 20+");
        for (value, cut) in [("5-17", "15-19"), ("..17", "15-19"), ("7+", "5-14"), ("65..", "20+")]
        {
            let said = taken(value, "age", &groups).unwrap_err();
            assert!(said.contains(&format!("a part of the group {cut}")), "{said}");
        }
    }

    #[test]
    fn a_value_that_ends_in_the_open_group_gets_a_note() {
        let [single, mothers] = [&PROJECTED_POPULATION, &BIRTHS_BY_GROUP]
            .map(|schema| Table::grid(schema, &[&Axis::ages(78..=80)], [[1.0; 3]]));
        let words = vec!["78-79".to_owned(), "80+".to_owned()];
        let grouped = single.clone().with_key(&["age"], &AGES, words, vec![0, 0, 1]);
        let notes = |filter: &str, table| Filter::notes(&[filter.parse().unwrap()], table).join("");
        for table in [&single, &grouped] {
            for filter in ["age=65-84", "age=..80", "age=80", "Age!=78..99"] {
                assert!(notes(filter, table).contains("all of 80+"), "{filter}");
            }
            for filter in ["age=65+", "age=65..200", "age=65-79", "year=80"] {
                assert_eq!(notes(filter, table), "", "{filter}");
            }
        }
        assert_eq!(notes("age=65-84", &mothers), "");
    }

    #[test]
    fn a_name_is_matched_as_it_is_in_an_input() {
        const COLUMNS: &[Column] = &[Column::new("area", Type::Name, "")];
        let mut rows = Rows::new(&Schema { about: "", columns: COLUMNS });
        for area in ["<50k", ">50k", "01003", "Autauga County, Alabama", "a", "b", "a b"] {
            rows.push([Cell::text(area)]);
        }
        let table = rows.finish();
        for (filter, areas) in [
            ("area=<50k", "<50k"),
            ("area=1003", "01003"),
            ("area=Autauga County, Alabama", "Autauga County, Alabama"),
            ("area=a,b", "a | b"),
        ] {
            let taken = Filter::apply(&[filter.parse().unwrap()], table.clone()).unwrap();
            assert_eq!(taken.words("area").join(" | "), areas);
        }
    }

    #[test]
    fn among_names_a_dash_makes_no_range() {
        let areas = ["01-001", "01-003", "02-001"].map(Cell::text);
        assert_eq!(taken("01-003", "area", &areas).unwrap(), "01-003");
    }
}
