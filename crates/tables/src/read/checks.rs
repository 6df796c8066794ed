//! Puts rows in key order, and checks what no single cell can show.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use arrow::array::UInt32Array;
use demography::AgeGroup;
use itertools::Itertools;

use super::mapping::AgeDefinition;
use super::order::Order;
use super::sheet::part_of;
use super::totals::{self, Piece};
use super::{
    age_reached, graduate, name_key, nesting, open_groups, outliers, periods, unknown_ages,
};
use crate::fault::Problem;
use crate::field::{Values, recoded};
use crate::schema::Split;
use crate::{Cell, Column, Faults, Field, Result, Row, Rows, Schema, Table, Type, Unit};

/// Shares may miss 1 by this much, as rounded ones do; they are then scaled to meet it.
const SHARE_TOLERANCE: f64 = 0.001;

pub(super) fn finish(mut pieces: Vec<Piece<'_>>, schema: &Schema) -> Result<Table> {
    totals::refuse_copies(&pieces)?;
    periods::cut(&mut pieces, schema)?;
    let sources =
        pieces.iter().map(|piece| (piece.table.len(), piece.table.source.clone())).collect_vec();
    let each_row = |piece: &Piece<'_>| std::iter::repeat_n(piece.mapping.add_up, piece.table.len());
    let adds_up = pieces.iter().flat_map(each_row).collect_vec();
    let (add_up, mappings) = (adds_up.contains(&true), pieces.iter().map(|piece| piece.mapping));
    let multiplied = mappings.flat_map(|mapping| mapping.multiply.keys()).collect_vec();
    let definitions = pieces.iter().map(|piece| piece.mapping.age_definition).collect_vec();
    let has_open_code = pieces.iter().all(|piece| piece.has_open_code);
    let (mut parts, marks): (Vec<_>, Vec<_>) =
        pieces.into_iter().map(|p| (p.table, p.marks)).unzip();
    let is_grouped = graduate::align(&mut parts, schema);
    let holds = |column: &Column| {
        if is_grouped && column.name == "age" { Type::AgeGroup } else { column.holds }
    };
    let mut table = stack(parts)?;
    for column in schema.columns {
        sort_keys(&mut table, column.name, holds(column));
    }

    let numbers: Vec<_> = table.fields.iter().filter_map(Field::numbers).collect();
    let mut order = Order::by(&table, table.fields.iter().map(Field::name));
    // So that adding up equal keys gives the same bits in any row order.
    order.break_ties(&numbers);
    let runs = || order.runs();

    if add_up && table.fields.iter().filter_map(Field::unit).any(|unit| !unit.is_count()) {
        return Err(table
            .fault("only counts can be added up. Remove `add_up`, and choose rows with `keep`"));
    }
    let mut faults = Faults::default();
    let place = |row| place(&table, &sources, row);
    let repeated = order.ties().filter(|run| !run.iter().all(|&row| adds_up[row]));
    faults.add_alike(repeated.map(|run| {
        let (first, again) = (run[0].min(run[1]), run[0].max(run[1]));
        let key = Row { table: &table, index: again }.describe();
        let key = if key.is_empty() { "the row".into() } else { key };
        // To add up two files that overlap would count people twice.
        let fix = match table.fields.iter().filter_map(Field::unit).all(Unit::is_count) {
            _ if part_of(&sources, first).0 != part_of(&sources, again).0 => "Leave one file out, or choose rows with `keep`",
            true => "Remove one, choose rows with `keep`, or set `add_up: true` if they are different people",
            false => "Remove one, or choose rows with `keep`",
        };
        Faults::of(place(again), Problem::Duplicate { key, first: place(first), fix })
    }));
    let (marks, mut remark) = (marks.into_iter().concat(), None);
    if add_up {
        remark = faults.keep(totals::refuse_among_added(&table, &marks, runs(), &place)).flatten();
    }
    faults.keep(totals::refuse_among_unknowns(&table, &marks, &place));
    let mut sorted = table.take(&order.firsts());
    sorted.remarks.extend(remark);
    if add_up {
        let summed = sorted.fields.iter_mut().filter(|field| field.numbers().is_some());
        for (field, numbers) in summed.zip(&numbers) {
            let sums = runs().map(|run| run.iter().map(|&row| numbers[row]).sum());
            field.values = Values::numbers(sums.collect());
        }
    }
    if sources.len() > 1 {
        sorted.lines.clear();
    }
    let present = || schema.columns.iter().filter(|column| table.has(column.name));
    if let Some(people) = present().find(|column| column.split == Some(Split::Population)) {
        sorted.warnings.extend(nesting::warning(&sorted, schema, people.name, &order.firsts()));
    }
    if unknown_ages::are_in(&sorted) && unknown_ages::are_shared_out(present()) {
        faults.clone().or(())?;
        let schedules = schedules(&sorted);
        sorted = unknown_ages::share_out(sorted, &schedules)?;
    }
    // A source's own reader takes ages as plain numbers, and knows which is the total.
    let has_ages = present().any(|column| matches!(column.holds, Type::Age | Type::AgeGroup));
    for column in present() {
        match holds(column) {
            Type::AgeGroup => faults.add_alike(overlaps(&sorted, column.name).into_iter()),
            _ if column.split == Some(Split::Population) && has_ages => {
                faults.keep(totals::refuse_among_ages(&sorted, column.name));
            }
            Type::Number(Unit::PerThousand) if !multiplied.iter().any(|m| *m == column.name) => {
                faults.keep(check_per_thousand(&sorted, column.name));
            }
            _ => {}
        }
        if has_ages {
            sorted.warnings.extend(outliers::warning(&sorted, column, || schedules(&sorted)));
        }
        normalise_shares(&mut sorted, column, &mut faults);
    }
    faults.or(())?;
    if is_grouped {
        let schedules = schedules(&sorted);
        if has_open_code {
            open_groups::follow_closed_ages(&mut sorted, &schedules);
        }
        let single = graduate::single_ages(&sorted, schema, schedules)?;
        sorted = single.take(&groups(&single, single.fields.iter().map(Field::name)).concat());
    }
    if definitions.contains(&AgeDefinition::Reached) {
        if definitions.contains(&AgeDefinition::Completed) {
            return Err(
                sorted.fault("its files differ in `age_definition`. Give them all the same one")
            );
        }
        let schedules = schedules(&sorted);
        age_reached::to_completed(&mut sorted, schema, &schedules)?;
    }
    Ok(sorted)
}

/// The place of a row of the stacked `table`.
fn place(table: &Table, sources: &[(usize, String)], row: usize) -> String {
    let (part, row_in_part) = part_of(sources, row);
    match table.lines.get(row) {
        Some(line) => format!("{}:{line}", sources[part].1),
        None => format!("{}, row {}", sources[part].1, row_in_part + 1),
    }
}

/// The rows of all `parts` in one table.
fn stack(parts: Vec<Table>) -> Result<Table> {
    let [first, _, ..] = &parts[..] else {
        return Ok(parts.into_iter().next().unwrap_or_default());
    };
    let names = |part: &Table| part.fields.iter().map(|field| field.name.clone()).collect_vec();
    if let Some(other) = parts.iter().find(|part| names(part) != names(first)) {
        let first = &first.source;
        return Err(
            other.fault(format_args!("its columns differ from those of {first}. Make them alike"))
        );
    }
    let mut rows = Rows::like(first, parts.iter().map(Table::len).sum());
    parts.iter().for_each(|part| rows.append(part));
    let mut table = rows.finish();
    table.source = format!("{} and the files read with it", first.source);
    table.lines = parts.iter().flat_map(|part| part.lines.iter().copied()).collect();
    table.open_age = parts.iter().find_map(|part| part.open_age);
    table.remarks = parts.iter().flat_map(|part| &part.remarks).unique().cloned().collect();
    if table.lines.len() != table.len() {
        table.lines.clear();
    }
    Ok(table)
}

fn sort_keys(table: &mut Table, column: &str, holds: Type) {
    let field = table.fields.iter_mut().find(|field| field.name == column);
    if let Some(Field { values: Values::Keys { levels, codes }, .. }) = field {
        (*levels, *codes) = sort_levels(levels, codes.values(), holds);
    }
}

/// Sorts the levels, merges those that are spellings of one value, and drops those unused.
fn sort_levels(levels: &[Cell], codes: &[u32], holds: Type) -> (Vec<Cell>, UInt32Array) {
    let rank = |level: &Cell| match level {
        Cell::Integer(key) => Some((*key, None, String::new())),
        Cell::Text(word) => Some(match holds {
            Type::AgeGroup => (0, AgeGroup::from_word(word), word.clone()),
            Type::Name => (name_key(word).parse().unwrap_or(i32::MAX), None, name_key(word)),
            _ => (0, None, word.clone()),
        }),
        Cell::Number(_) => None,
    };
    // Which spelling of a name is kept must not depend on the order of the rows.
    let spellings = levels.iter().sorted_by_cached_key(|level| Reverse(level.to_string()));
    let sorted: BTreeMap<_, _> = spellings.filter_map(|l| Some((rank(l)?, l.clone()))).collect();
    let ranks: Vec<_> = sorted.keys().cloned().collect();
    let renumber = |level| rank(level).and_then(|rank| ranks.binary_search(&rank).ok());
    let renumbered: Vec<_> =
        levels.iter().map(|l| renumber(l).unwrap_or_default() as u32).collect();
    (sorted.into_values().collect(), recoded(codes, &renumbered).collect_vec().into())
}

/// The rows that agree on the key `columns`, in order.
fn groups<'a>(table: &Table, columns: impl Iterator<Item = &'a str>) -> Vec<Vec<usize>> {
    Order::by(table, columns).runs().map(<[_]>::to_vec).collect()
}

/// The rows that differ only in age, in order.
fn schedules(table: &Table) -> Vec<Vec<usize>> {
    groups(table, table.fields.iter().map(Field::name).filter(|&name| name != "age"))
}

fn overlaps(table: &Table, column: &str) -> Vec<Faults> {
    let others = table.fields.iter().map(Field::name).filter(|&name| name != column);
    let mut faults = vec![];
    for rows in groups(table, others) {
        let rows = rows.into_iter().map(|index| Row { table, index });
        let ages = rows.filter_map(|row| Some((AgeGroup::from_word(row.text(column))?, row)));
        for ((younger, _), (older, row)) in ages.tuple_windows() {
            if younger.contains(older.first()) {
                faults.push(row.fault(
                    column,
                    format_args!("{older} overlaps {younger}. Keep each age in one group"),
                ));
            }
        }
    }
    faults
}

fn check_per_thousand(table: &Table, column: &str) -> Result<()> {
    let highest = table.numbers(column).iter().copied().fold(0.0, f64::max);
    if highest == 0.0 || highest >= 1.0 {
        return Ok(());
    }
    let problem = Problem::needs_mapping(
        "no rate reaches 1 per 1,000, so they look to be per person",
        format!("Set `multiply: {{ {column}: 1000 }}`, or 1 if they are right"),
    );
    Err(table.fault_of(problem).in_column(column))
}

fn normalise_shares(table: &mut Table, column: &Column, faults: &mut Faults) {
    let Some(within) = column.whole_within else { return };
    let mut shares = table.numbers(column.name).to_vec();
    let missed = groups(table, within.iter().copied()).into_iter().filter_map(|rows| {
        let sum: f64 = rows.iter().map(|&row| shares[row]).sum();
        rows.iter().for_each(|&row| shares[row] /= sum);
        ((sum - 1.0).abs() > SHARE_TOLERANCE).then(|| {
            let row = Row { table, index: rows[0] };
            let present = within.iter().filter(|key| table.has(key));
            let whole = present.map(|key| format!(" {key} {}", row.key(key))).join(",");
            let problem = format!("the shares of{whole} sum to {sum:.4}, not 1. Correct them, or add the rows left out");
            row.fault(column.name, problem)
        })
    });
    faults.add_alike(missed);
    table.set(column.name, Values::numbers(shares));
}
