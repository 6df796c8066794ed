//! Lists a run's tables, and describes the columns of one.

use itertools::Itertools;
use tables::raw::TableReader;
use tables::{Cell, Field, Rows, Table, Unit};

use crate::listing::grouped;
use crate::{Listing, Result, Run};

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
    let mut overview = Overview::new(table);
    overview.add(table);
    overview.listing()
}

/// The same for a stored table, which is read in parts.
pub fn describe_stored(reader: &TableReader) -> Result<Listing> {
    let mut overview = Overview::new(reader.header());
    reader.parts(&|_| true).try_for_each(|part| part.map(|part| overview.add(&part)))?;
    Ok(overview.listing())
}

/// The values in the parts of a table that have been read so far.
struct Overview {
    /// No rows, but the levels of each key.
    outline: Rows,
    extents: Vec<Option<Extent>>,
}

/// The numbers in a column that is not empty.
#[derive(Clone, Copy)]
struct Extent {
    least: f64,
    most: f64,
    sum: f64,
}

impl Overview {
    fn new(header: &Table) -> Self {
        Self { outline: Rows::like(header, 0), extents: vec![None; header.fields().len()] }
    }

    fn add(&mut self, part: &Table) {
        self.outline.append(&part.head(0));
        for (field, extent) in part.fields().iter().zip(&mut self.extents) {
            for &number in field.numbers().unwrap_or_default().iter().filter(|n| !n.is_nan()) {
                let Extent { least, most, sum } =
                    extent.get_or_insert(Extent { least: number, most: number, sum: 0.0 });
                (*least, *most, *sum) = (least.min(number), most.max(number), *sum + number);
            }
        }
    }

    fn listing(self) -> Listing {
        let outline = self.outline.finish();
        let can_total = !outline.fields().iter().any(counts_people_twice);
        let mut listing = Listing::new(["column", "unit", "values", "meaning"]);
        for (field, extent) in outline.fields().iter().zip(self.extents) {
            let values = match field.keys() {
                Some((levels, _)) => summarise_levels(levels),
                None => {
                    let show = |number: f64| match field.name() {
                        "year" => number.to_string(),
                        _ => grouped(
                            number,
                            if number.abs() >= 1000.0 || number.fract() == 0.0 { 0 } else { 4 },
                        ),
                    };
                    let range = extent.map_or("empty".into(), |Extent { least, most, .. }| {
                        format!("{} to {}", show(least), show(most))
                    });
                    match can_total && field.unit().is_some_and(Unit::is_count) {
                        true => format!(
                            "{range}; {} in all",
                            show(extent.map_or(0.0, |extent| extent.sum))
                        ),
                        false => range,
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
}

/// Whether adding across the values that this key has would count the same people more than once.
pub(crate) fn counts_people_twice(field: &Field) -> bool {
    field.overlaps() && field.keys().is_some_and(|(levels, _)| levels.len() > 1)
}

fn summarise_levels(levels: &[Cell]) -> String {
    if levels.len() <= 6 {
        return levels.iter().join(", ");
    }
    let integers: Option<Vec<_>> = levels.iter().map(Cell::integer).collect();
    match integers.and_then(|keys| keys.into_iter().minmax().into_option()) {
        Some((least, most)) => format!("{least} to {most}"),
        None => format!("{}, … ({} in all)", levels[..3].iter().join(", "), levels.len()),
    }
}
