//! Looking at one table: what it holds, some of its rows, and where it came from.

use std::collections::BTreeMap;

use itertools::Itertools;
use tables::{Cell, Field, Table, Unit};

use crate::listing::grouped;
use crate::look::filter::field;
use crate::{AgeGroups, Error, Filter, Listing, Result, Run};

/// Every table, or those of one stage, and how its stage stands.
pub fn list_tables(run: &Run<'_>, stage: Option<&str>) -> Result<Listing> {
    if let Some(stage) = stage {
        run.survey.stage(stage, run.main_series())?;
    }
    let mut listing = Listing::new(["table", "rows", "state"]);
    for standing in run.survey.standings() {
        let named = |stage: &str| {
            standing.name == stage
                || standing.manifest.as_ref().is_some_and(|manifest| manifest.stage == stage)
        };
        let state = if standing.state == runner::State::Fresh {
            "up to date".into()
        } else {
            format!("out of date: {}", standing.reason)
        };
        match &standing.manifest {
            _ if !stage.is_none_or(named) => {}
            Some(manifest) => manifest.tables.iter().for_each(|(name, table)| {
                listing.push([
                    Cell::Text(format!("{}/{name}", standing.name)),
                    (table.rows as f64).into(),
                    Cell::text(&state),
                ]);
            }),
            None => listing.push([Cell::text(&standing.name), f64::NAN.into(), Cell::text(&state)]),
        }
    }
    Ok(listing)
}

/// Each column's unit, values and meaning.
pub fn describe(table: &Table) -> Listing {
    let can_total = !table
        .fields()
        .iter()
        .any(|field| field.overlaps() && field.keys().is_some_and(|keys| keys.0.len() > 1));
    let mut listing = Listing::new(["column", "unit", "values", "meaning"]);
    for field in table.fields() {
        let values = match (field.keys(), field.numbers()) {
            (Some((levels, _)), _) if levels.len() <= 6 => levels.iter().join(", "),
            (Some((levels, _)), _) => {
                let integers = levels
                    .iter()
                    .map(|level| if let Cell::Integer(key) = level { Some(key) } else { None })
                    .collect::<Option<Vec<_>>>();
                match integers.and_then(|keys| keys.into_iter().minmax().into_option()) {
                    Some((least, most)) => format!("{least} to {most}"),
                    None => {
                        format!("{}, … ({} in all)", levels[..3].iter().join(", "), levels.len())
                    }
                }
            }
            (None, numbers) => {
                let numbers =
                    numbers.unwrap_or_default().iter().copied().filter(|number| !number.is_nan());
                let show = |number: f64| {
                    if field.name() == "year" {
                        return number.to_string();
                    }
                    grouped(
                        number,
                        if number.abs() >= 1000.0 || number.fract() == 0.0 { 0 } else { 4 },
                    )
                };
                let range = numbers
                    .clone()
                    .minmax()
                    .into_option()
                    .map_or("empty".into(), |(least, most)| {
                        format!("{} to {}", show(least), show(most))
                    });
                if can_total && field.unit().is_some_and(Unit::is_count) {
                    format!("{range}; {} in all", show(numbers.sum()))
                } else {
                    range
                }
            }
        };
        listing.push(
            [field.name(), field.unit().map_or("", Unit::words), &values, field.about()]
                .map(Cell::text),
        );
    }
    listing
}

/// Which rows and columns of a table to show.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Query {
    /// The tests that a row must pass.
    pub filters: Vec<Filter>,
    /// The keys to group by; `None` shows rows as they are.
    pub by: Option<Vec<String>>,
    /// The number columns to show; all if empty.
    pub columns: Vec<String>,
    /// The most rows to show.
    pub limit: Option<usize>,
    /// The groups in which to add up ages.
    #[doc(hidden)]
    pub age_groups: Option<AgeGroups>,
}

/// The rows asked for, and notes on what was taken in, kept apart or left out.
pub fn query(table: Table, query: &Query) -> Result<(Listing, Vec<String>)> {
    let mut notes = Filter::notes(&query.filters, &table);
    let table = match &query.age_groups {
        Some(groups) => groups.apply(table, &query.filters)?,
        None => Filter::apply(&query.filters, table)?,
    };
    let mut values: Vec<_> = query.columns.iter().map(|name| field(&table, name)).try_collect()?;
    values.retain(|field| field.numbers().is_some());
    if values.is_empty() {
        values = table.fields().iter().filter(|field| field.numbers().is_some()).collect();
    }
    let all_keys = table.fields().iter().filter(|field| field.keys().is_some());
    let limit = query.limit.unwrap_or(usize::MAX);
    let cut_short = |rows: usize| {
        (rows > limit).then(|| {
            format!(
                "{} more rows; see --where, --by, --limit and --format",
                grouped((rows - limit) as f64, 0)
            )
        })
    };
    let by = match (&query.by, &query.age_groups) {
        (Some(by), Some(_)) => Some([&by[..], &["age".into()]].concat()),
        (None, Some(_)) => Some(all_keys.clone().map(|key| key.name().to_owned()).collect()),
        (by, None) => by.clone(),
    };
    let Some(by) = by else {
        let shown = all_keys.chain(values).collect_vec();
        let mut listing = Listing::new(shown.iter().map(|field| field.name()));
        (0..table.len().min(limit))
            .for_each(|row| listing.push(shown.iter().map(|field| field.cell(row))));
        notes.extend(cut_short(table.len()));
        return Ok((listing, notes));
    };

    let mut keys: Vec<_> = by.iter().unique().map(|name| field(&table, name)).try_collect()?;
    if let Some(number) = keys.iter().find(|key| key.keys().is_none()) {
        return Err(Error::Invalid(format!(
            "`{}` is a measurement, not a key. Group by {}",
            number.name(),
            all_keys.map(Field::name).join(", ")
        )));
    }
    let varies = |field: &&Field| field.keys().is_some_and(|(levels, _)| levels.len() > 1);
    for kept in all_keys.filter(|field| field.overlaps()).filter(varies).rev() {
        if !keys.iter().any(|key| key.name() == kept.name()) {
            notes.push(format!(
                "each {} is kept apart, as adding across them would count people twice",
                kept.name()
            ));
            keys.insert(0, kept);
        }
    }
    let groups = group_rows(&table, &keys);
    if groups.values().any(|rows| rows.len() > 1) {
        let (counts, others): (Vec<_>, Vec<_>) =
            values.into_iter().partition(|field| field.unit().is_some_and(Unit::is_count));
        let others = others.iter().map(|field| field.name()).join(", ");
        if counts.is_empty() {
            return Err(Error::Invalid(format!(
                "{others} cannot be added up or averaged without weights. Narrow the rows with --where, or see the table `indicators`"
            )));
        }
        notes.extend(
            (!others.is_empty())
                .then(|| format!("left out, as only counts can be added up: {others}")),
        );
        values = counts;
    }

    let mut listing = Listing::new(keys.iter().chain(&values).map(|field| field.name()));
    notes.extend(cut_short(groups.len()));
    for rows in groups.values().take(limit) {
        let sums = values
            .iter()
            .filter_map(|field| field.numbers())
            .map(|numbers| rows.iter().map(|&row| numbers[row]).sum::<f64>().into());
        listing.push(keys.iter().map(|key| key.cell(rows[0])).chain(sums));
    }
    Ok((listing, notes))
}

/// The rows that share each combination of `keys`.
pub(crate) fn group_rows(table: &Table, keys: &[&Field]) -> BTreeMap<Vec<i64>, Vec<usize>> {
    let keys = keys.iter().filter_map(|key| key.keys()).collect_vec();
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for row in 0..table.len() {
        // Numbers sort by value, and words in the order of the table.
        let rank = |(levels, codes): &(&[Cell], &[u32])| match levels[codes[row] as usize] {
            Cell::Integer(key) => key.into(),
            _ => i64::from(codes[row]) + (1 << 32),
        };
        groups.entry(keys.iter().map(rank).collect()).or_default().push(row);
    }
    groups
}
