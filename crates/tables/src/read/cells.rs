//! From raw cells to typed columns.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use demography::AgeGroup;

use super::ages::Ages;
use super::header::header_of;
use super::mapping::Decimal;
use super::packed::Pair;
use super::sheet::{Sheet, as_text};
use super::spelling::{
    MERGED, UNCALCULATED, is_total, is_withheld, looks_like_a_date, may_be_total,
};
use super::{
    Mapping, flags, graduate, name_key, number, parse_age_group, periods, unknown_ages, word,
};
use crate::fault::{Problem, listed, quoted};
use crate::field::Values;
use crate::schema::BASELINE;
use crate::{Cell, Column, Faults, Field, Result, Schema, Table, Type, UNKNOWN, Unit};

/// The most names in one column of labels.
const MOST_LABELS: usize = 1000;

/// A cell's value, or what is wrong with it.
type Parsed<T> = std::result::Result<T, Problem>;

/// The `rows` of the sheet as a table, in the file's order.
pub(super) fn parse(
    sheet: &Sheet,
    rows: &[usize],
    schema: &Schema,
    mapping: &Mapping,
) -> Result<Table> {
    let mut faults = Faults::default();
    let mut table = Table {
        about: schema.about.into(),
        source: sheet.source.clone(),
        lines: rows.iter().filter_map(|&row| sheet.lines.get(row).copied()).collect(),
        remarks: sheet.remarks.clone(),
        ..Table::default()
    };
    let mut raw: Vec<_> =
        schema.columns.iter().filter_map(|c| Raw::new(c, schema, sheet, rows, mapping)).collect();
    let changed = mapping.multiply.keys().map(|name| ("multiply", name));
    for (setting, name) in changed.chain(mapping.add.keys().map(|name| ("add", name))) {
        if raw.iter().all(|raw| raw.column.name != name) {
            table.remarks.push(format!("`{setting}` did nothing, as there is no column {name}"));
        }
    }
    let can_split = graduate::can_split(raw.iter().map(|raw| &raw.column));
    for raw in &mut raw {
        match raw.column.holds {
            Type::Age | Type::AgeGroup => raw.respell_ages(can_split, &mut table)?,
            _ if periods::allowed(&raw.column) => raw.respell_periods(&mut table)?,
            Type::Number(_) => raw.remove_flags(&mut table),
            _ => {}
        }
    }
    if unknown_ages::are_shared_out(raw.iter().map(|raw| &raw.column)) {
        raw.iter_mut().for_each(|raw| raw.takes_unknown_ages = true);
    }
    let decimal = mapping.decimal.map_or_else(|| decimal_mark(&raw), Ok)?;
    let fields = raw.iter().map(|raw| {
        let values = match raw.column.unit() {
            Some(unit) => raw.numbers(unit, decimal, mapping, &mut faults),
            None => raw.keys(&mut faults),
        };
        Field::of(&raw.column, values)
    });
    table.fields = fields.collect();
    faults.or(table)
}

/// One of our columns, as the file has it in the rows to be read.
struct Raw<'a> {
    column: Column,
    sheet: &'a Sheet,
    rows: &'a [usize],
    cells: RawCells<'a>,
    /// What the sheet's neighbours in this column mean.
    neighbours: Vec<String>,
    /// Whether an age may be unknown, although the stage takes none that is.
    takes_unknown_ages: bool,
}

enum RawCells<'a> {
    /// Distinct cells, each with what the mapping says it means; `None` if no row uses it.
    Text {
        levels: Vec<Option<(String, bool)>>,
        codes: Cow<'a, [u32]>,
    },
    Numbers(Cow<'a, [f64]>),
}

impl<'a> Raw<'a> {
    fn new(
        column: &'a Column,
        schema: &Schema,
        sheet: &'a Sheet,
        rows: &'a [usize],
        mapping: &Mapping,
    ) -> Option<Self> {
        let raw = |cells| {
            Some(Self {
                column: *column,
                sheet,
                rows,
                cells,
                neighbours: vec![],
                takes_unknown_ages: false,
            })
        };
        if let Some(constant) = mapping.constants.get(column.name) {
            let levels = vec![Some((constant.0.clone(), true))];
            return raw(RawCells::Text { levels, codes: vec![0; rows.len()].into() });
        }
        let header = header_of(column.name, mapping);
        let values = sheet.columns.get(&header)?;
        let recodes = mapping.values.get(column.name);
        if let (Values::Numbers(numbers), Some(_), None) = (values, column.unit(), recodes) {
            return raw(RawCells::Numbers(in_rows(numbers.values()[..].into(), rows)));
        }
        let (texts, codes) = as_text(values);
        let (codes, mut is_used) = (in_rows(codes, rows), vec![false; texts.len()]);
        codes.iter().for_each(|&code| is_used[code as usize] = true);
        let shares_header = |other: &&Column| {
            header_of(other.name, mapping) == header && !mapping.constants.contains_key(other.name)
        };
        let mut sharing = schema.columns.iter().filter(shares_header);
        let pair = sharing.find_map(|other| Pair::of([column, other]));
        let meaning = |text: String| {
            let pair = pair.filter(|_| mapping.recoded(column.name, &text).is_none());
            let text = pair.and_then(|pair| pair.part(&text, column.name)).unwrap_or(text);
            if let Some(meaning) = mapping.recoded(column.name, &text) {
                return (meaning.into(), true);
            }
            let step = mapping.add.get(column.name);
            (step.and_then(|&step| shifted(&text, step)).unwrap_or(text), false)
        };
        let levels = texts.into_iter().zip(is_used).map(|(text, used)| used.then(|| meaning(text)));
        let cells = RawCells::Text { levels: levels.collect(), codes };
        let neighbours = sheet.neighbours.get(&header).into_iter().flatten();
        let neighbours = neighbours.map(|text| meaning(text.clone()).0).collect();
        Some(Self { neighbours, ..raw(cells)? })
    }

    /// The distinct cells that come from the file itself, with their codes.
    fn texts(&self) -> impl Iterator<Item = (usize, &str)> {
        let levels = match &self.cells {
            RawCells::Text { levels, .. } => &levels[..],
            RawCells::Numbers(_) => &[],
        };
        levels.iter().enumerate().filter_map(|(code, level)| match level {
            Some((text, false)) => Some((code, text.trim_end_matches(['%', ' ']))),
            _ => None,
        })
    }

    /// Writes each age as what it means among the column's others, and tells `table` what it found.
    fn respell_ages(&mut self, can_split: bool, table: &mut Table) -> Result<()> {
        let RawCells::Text { levels, .. } = &mut self.cells else { return Ok(()) };
        let kept: Vec<_> = levels.iter().flatten().map(|level| level.0.as_str()).collect();
        let mut ages = Ages::among(&kept, &self.neighbours);
        let wants_single_ages = matches!(self.column.holds, Type::Age);
        // A stage's own table means what it says, however few its ages.
        let are_first_ages = !self.sheet.is_from_a_stage && ages.are_first_ages();
        let are_groups = are_first_ages || ages.are_groups(self.column.open_below);
        if can_split && (are_groups || (self.column.open_ended && ages.may_end_unevenly())) {
            self.column.holds = Type::AgeGroup;
        }
        let (name, takes_groups) = (self.column.name, matches!(self.column.holds, Type::AgeGroup));
        if are_first_ages {
            let Some(groups) = ages.regroup().filter(|_| takes_groups) else {
                return Err(table.fault(format_args!(
                    "column {name}: its ages skip, so they seem to be the first of groups, {}",
                    if takes_groups {
                        "but of uneven ones, which may hide a missing row. Write each group like 18-24"
                    } else {
                        "and this input takes single ages. Give a row for each age"
                    }
                )));
            };
            table.remarks.push(format!("each {name} was taken as the first of a group: {groups}"));
        }
        ages.narrow(&kept);
        if wants_single_ages {
            table.open_age = ages.open_age();
            // Hardly anyone gives birth from 50, or moves from 80. Mothers' groups all get a width.
            let wide = 20..if !self.column.open_below {
                80
            } else if takes_groups {
                0
            } else {
                50
            };
            if let Some(open) = table.open_age.filter(|open| wide.contains(open)) {
                table.remarks.push(format!(
                    "everyone in {open}+ counts as aged {open}, unless the stage spreads them"
                ));
            }
        }
        if self.column.open_below && !takes_groups {
            ages.close_below();
        }
        for (text, _) in levels.iter_mut().flatten() {
            *text = ages.spelling(text);
        }
        Ok(())
    }

    /// Writes each period by its first and last year, and tells `table` how they were read.
    fn respell_periods(&mut self, table: &mut Table) -> Result<()> {
        let RawCells::Text { levels, .. } = &mut self.cells else { return Ok(()) };
        let cells = levels.iter_mut().flatten().map(|level| &mut level.0);
        let remark = periods::respell(cells, &self.neighbours)
            .map_err(|problem| table.fault(format_args!("column year: {problem}")))?;
        table.remarks.extend(remark);
        Ok(())
    }

    /// Takes the flags off the numbers, and tells `table` which there were.
    fn remove_flags(&mut self, table: &mut Table) {
        let RawCells::Text { levels, .. } = &mut self.cells else { return };
        let mut found = BTreeSet::new();
        for (text, _) in levels.iter_mut().flatten() {
            if let Some((number, flag)) = flags::split(text) {
                found.insert(quoted(flag));
                *text = number.into();
            }
        }
        table.remarks.extend((!found.is_empty()).then(|| {
            let (name, flags) = (self.column.name, listed(found.into_iter()));
            format!("the flags after some numbers in column {name} were ignored: {flags}")
        }));
    }

    fn fault(&self, row: usize, problem: impl Into<Problem>) -> Faults {
        Faults::of(self.sheet.place(self.rows[row]), problem).in_column(self.column.name)
    }

    /// Parses each distinct cell once, and reports the rows of those that fail.
    fn parse_levels<T>(
        &self,
        parse: impl Fn(&str, bool) -> Parsed<T>,
        faults: &mut Faults,
    ) -> (Vec<Option<T>>, &[u32]) {
        let RawCells::Text { levels, codes } = &self.cells else { return (vec![], &[]) };
        let parse = |(text, mapped): &(String, bool)| match text.as_str() {
            UNCALCULATED => Err("its formula was never calculated. \
                Open the workbook in a spreadsheet program, recalculate it and save it"
                .into()),
            MERGED => Err("it is merged with the cell above, so one amount stands for several \
                rows. Give each row its own"
                .into()),
            _ => parse(text, *mapped),
        };
        let parsed = levels.iter().map(|level| level.as_ref().map(parse));
        let parsed: Vec<_> = parsed.collect();
        let failed = codes.iter().enumerate().filter_map(|(row, &code)| {
            Some((row, parsed[code as usize].as_ref()?.as_ref().err()?))
        });
        if parsed.iter().flatten().any(|level| level.is_err()) {
            faults.add_alike(failed.map(|(row, problem)| self.fault(row, problem.clone())));
        }
        (parsed.into_iter().map(|level| level?.ok()).collect(), codes)
    }

    fn numbers(
        &self,
        unit: Unit,
        decimal: Decimal,
        mapping: &Mapping,
        faults: &mut Faults,
    ) -> Values {
        let factor = mapping.multiply.get(self.column.name).copied().unwrap_or(1.0);
        let numbers = if let RawCells::Numbers(numbers) = &self.cells {
            let checked = numbers.iter().map(|number| within_bounds(number * factor, &self.column));
            let failed =
                checked.enumerate().filter_map(|(row, checked)| Some((row, checked.err()?)));
            faults.add_alike(failed.map(|(row, problem)| self.fault(row, problem)));
            numbers.iter().map(|number| number * factor).collect()
        } else {
            let parse = |text: &str, mapped| {
                if self.column.is_a_path && word(text) == "baseline" {
                    return Ok(BASELINE);
                }
                if (self.column.may_be_unknown && is_withheld(text))
                    || (self.column.is_a_path && text.is_empty())
                {
                    return Ok(f64::NAN);
                }
                let number =
                    parse_number(text, unit, if mapped { Decimal::Point } else { decimal })?;
                within_bounds(number * factor, &self.column)
            };
            let (levels, codes) = self.parse_levels(parse, faults);
            codes.iter().map(|&code| levels[code as usize].unwrap_or_default()).collect()
        };
        Values::numbers(numbers)
    }

    /// A label loses its signs, so two that differ only in those would become one.
    fn refuse_merged_labels(&self, faults: &mut Faults) {
        let signs =
            |text: &str| name_key(text).replace(|c: char| c.is_alphanumeric() || c == '_', "");
        let mut seen = HashMap::new();
        for (_, text) in self.texts() {
            let first = *seen.entry(word(text)).or_insert(text);
            if signs(first) != signs(text) {
                let what = format!("{} and {} would be the same name", quoted(first), quoted(text));
                let fix = "Give them different words under `values`";
                faults.add(self.fault(0, Problem::needs_mapping(what, fix)));
            }
        }
    }

    fn keys(&self, faults: &mut Faults) -> Values {
        let distinct = self.texts().count();
        if matches!(self.column.holds, Type::Label) && distinct > MOST_LABELS {
            let problem =
                format!("its {distinct} names pass the limit of {MOST_LABELS}. Combine some");
            faults.add(self.fault(0, problem));
        }
        if matches!(self.column.holds, Type::Label) {
            self.refuse_merged_labels(faults);
        }
        let ages = self.texts().filter_map(|(_, text)| parse_age_group(text));
        let oldest = ages.map(AgeGroup::first).max().unwrap_or_default();
        let takes_unknown =
            self.column.name == "age" && (self.takes_unknown_ages || self.column.may_be_unknown);
        let parse = |text: &str, mapped: bool| {
            if takes_unknown && unknown_ages::is_unknown(text) {
                return Ok(Cell::text(UNKNOWN));
            }
            let parsed = parse_key(text, &self.column, oldest);
            let is_among_others = !mapped && distinct > 1;
            let is_a_total = match self.column.holds {
                _ if parsed.is_err() => may_be_total(text),
                Type::Label => is_among_others && may_be_total(text),
                Type::Name => is_among_others && is_total(text),
                _ => false,
            };
            if is_a_total {
                return Err(Problem::TotalAmongParts {
                    what: format!("{} is a total", quoted(text)),
                });
            }
            parsed
        };
        let (levels, codes) = self.parse_levels(parse, faults);
        let levels = levels.into_iter().map(|level| level.unwrap_or(Cell::Number(f64::NAN)));
        Values::keys(levels.collect(), codes.to_vec())
    }
}

/// The `cells` of these `rows`, which are in order. They are mostly all, and then need no copy.
fn in_rows<'a, T: Copy>(cells: Cow<'a, [T]>, rows: &[usize]) -> Cow<'a, [T]> {
    if rows.len() == cells.len() { cells } else { rows.iter().map(|&row| cells[row]).collect() }
}

/// A year, a period, an age or an age group, with `step` added.
fn shifted(text: &str, step: i32) -> Option<String> {
    if let Ok(number) = text.parse::<i32>() {
        return Some(number.saturating_add(step).to_string());
    }
    if let Some([first, last]) = periods::years_of(text) {
        return Some(format!("{}-{}", first.saturating_add(step), last.saturating_add(step)));
    }
    let (group, shift) = (parse_age_group(text)?, |age: usize| (age as i32).saturating_add(step));
    let first = shift(group.first());
    Some(
        group.last().map_or_else(|| format!("{first}+"), |last| format!("{first}-{}", shift(last))),
    )
}

/// The decimal mark that the file's numbers show.
fn decimal_mark(columns: &[Raw<'_>]) -> Result<Decimal> {
    let numeric = || columns.iter().filter(|raw| raw.column.unit().is_some());
    let votes = numeric().flat_map(Raw::texts).filter_map(|(_, text)| number::evidence(text));
    let (commas, points): (Vec<_>, Vec<_>) = votes.partition(|&mark| mark == Decimal::Comma);
    let mixed = !commas.is_empty() && !points.is_empty();
    if commas.len() + points.len() > 0 && !mixed {
        return Ok(if commas.is_empty() { Decimal::Point } else { Decimal::Comma });
    }
    if mixed {
        // The cells of the minority are then refused one by one.
        return Ok(if commas.len() > points.len() { Decimal::Comma } else { Decimal::Point });
    }
    for raw in numeric() {
        let points_may_group =
            raw.sheet.points_may_group && raw.column.unit().is_some_and(Unit::is_count);
        let doubtful =
            |text: &str| number::is_ambiguous(text) && (text.contains(',') || points_may_group);
        if let Some((code, text)) = raw.texts().find(|(_, text)| doubtful(text))
            && let RawCells::Text { codes, .. } = &raw.cells
        {
            let row = codes.iter().position(|&other| other as usize == code).unwrap_or_default();
            let what = format!(
                "{} may have a decimal mark or a thousands separator, and no other cell shows which",
                quoted(text)
            );
            let fix = "Set `decimal: point` or `decimal: comma` beside the input's `file`";
            return Err(raw.fault(row, Problem::needs_mapping(what, fix)));
        }
    }
    Ok(Decimal::Point)
}

fn parse_number(text: &str, unit: Unit, decimal: Decimal) -> Parsed<f64> {
    let parsed = match (text.strip_suffix('%'), unit) {
        (Some(percent), Unit::Share) => {
            number::parse(&format!("{}e-2", percent.trim_end()), decimal)
        }
        (Some(percent), Unit::Percent) => number::parse(percent.trim_end(), decimal),
        _ => number::parse(text, decimal),
    };
    parsed.ok_or_else(|| {
        let cell = quoted(text);
        if is_withheld(text) {
            Problem::needs_mapping(
                format!("{cell} is missing or suppressed, which is not 0"),
                "Fill it in, or say what it means under `values`",
            )
        } else if number::evidence(text).is_some() {
            format!(
                "{cell} has another decimal mark than the rest of the file. Use one mark throughout"
            )
            .into()
        } else {
            format!("{cell} is not a number. Correct it").into()
        }
    })
}

fn within_bounds(number: f64, column: &Column) -> Parsed<f64> {
    let (least, most) = column.bounds;
    if (least..=most).contains(&number)
        || (number.is_nan() && (column.may_be_unknown || column.is_a_path))
    {
        return Ok(number);
    }
    let rescale = |factor| format!("`multiply: {{ {}: {factor} }}`", column.name);
    Err(match column.unit() {
        _ if number.is_nan() => "the value is missing or NaN, which is not 0. Fill it in".into(),
        _ if number < 0.0 && least == 0.0 => format!("{number} is negative. Correct it").into(),
        Some(Unit::PerPerson) if number > most => Problem::needs_mapping(
            format!("{number} is too high for a rate per person"),
            format!("If it is per 1,000, set {}", rescale(0.001)),
        ),
        Some(Unit::Share) if number > most => Problem::needs_mapping(
            format!("{number} is more than 1"),
            format!("If it is a percentage, set {}", rescale(0.01)),
        ),
        _ => format!("{number} is outside {least} to {most} ({}). Correct it", column.about).into(),
    })
}

fn parse_key(text: &str, column: &Column, oldest_age: usize) -> Parsed<Cell> {
    let cell = quoted(text);
    if column.may_be_unknown
        && ["", UNKNOWN, "not_stated", "ns", "na"].contains(&word(text).as_str())
    {
        return Ok(Cell::text(UNKNOWN));
    }
    if text.is_empty() {
        return Err(Problem::needs_mapping(
            "the cell is empty",
            "Fill it in, or skip its row with `drop`",
        ));
    }
    match column.holds {
        Type::Label | Type::Name if word(text).is_empty() => {
            Err(format!("{cell} is not a name. Use letters or digits").into())
        }
        Type::Label => Ok(Cell::Text(word(text))),
        Type::Name => Ok(Cell::text(text)),
        _ if periods::allowed(column) && periods::years_of(text).is_some() => Ok(Cell::text(text)),
        Type::Decimal => {
            let readings = [Decimal::Point, Decimal::Comma].map(|mark| number::parse(text, mark));
            readings
                .into_iter()
                .flatten()
                .next()
                .map(Cell::text)
                .ok_or_else(|| format!("{cell} is not a number. Correct it").into())
        }
        Type::Category(vocabulary) => (vocabulary.spelled)(text).map(Cell::Text).ok_or_else(|| {
            Problem::needs_mapping(
                format!("{cell} is unknown"),
                format!("Write {}, or recode it under `values`", vocabulary.words),
            )
        }),
        Type::Age | Type::AgeGroup => {
            let Some(group) = parse_age_group(text) else {
                return Err(if looks_like_a_date(text) {
                    format!(
                        "{cell} looks like an age group that Excel turned into a date. Format the column as text and retype it"
                    ).into()
                } else {
                    Problem::needs_mapping(
                        format!("{cell} is not an age"),
                        "Write it like 7, 0-4 or 85+, or give its meaning under `values`; if it is a total, skip it with `drop`",
                    )
                });
            };
            match (column.holds, group.last()) {
                (Type::AgeGroup, _) => Ok(Cell::text(group)),
                (_, Some(last)) if last > group.first() => Err(format!(
                    "{cell} is a group, and this input takes single ages. Give a row for each age"
                )
                .into()),
                (_, None) if group.first() < oldest_age => Err(format!(
                    "{cell} overlaps the ages up to {oldest_age}. Remove one or the other"
                )
                .into()),
                _ => Ok(group.first().into()),
            }
        }
        Type::Year | Type::Period | Type::Integer | Type::Number(_) => {
            let (least, most) = (column.bounds.0, column.bounds.1.min(i32::MAX.into()));
            let readings = [Decimal::Point, Decimal::Comma].map(|mark| number::parse(text, mark));
            let whole = readings
                .into_iter()
                .flatten()
                .find(|n| n.fract() == 0.0 && (least..=most).contains(n));
            whole.map(|number| Cell::Integer(number as i32)).ok_or_else(|| {
                format!("{cell} is not a whole number from {least} to {most}. Correct it").into()
            })
        }
    }
}
