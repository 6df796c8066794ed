//! How the numbers of two series differ.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use itertools::Itertools;
use projection::components::AREAS_COUNT;
use runner::{Digest, Manifest};
use serde::Serialize;
use tables::Cell;

use super::comparison::Pair;
use crate::compare::series::{KeyIndicator, indicator, key_indicators, shared_years};
use crate::listing::grouped;
use crate::run::ENGINE;
use crate::{Attribution, Error, Listing, Part, Result, Side, TableDiff, Tolerance};

/// With more areas than this, a difference is not split, since that takes many projections.
const MOST_AREAS_SPLIT: f64 = 100.0;

/// How the numbers of one pair of series differ.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct SeriesDiff {
    pub(crate) series: String,
    /// The stages with a table that differs by more than the tolerance, in dependency order.
    pub(crate) stages: Vec<String>,
    /// The first of those tables.
    pub(crate) first_table: Option<FirstTable>,
    /// The key indicators, if the two have a year in common.
    pub(crate) headline: Option<Headline>,
    /// The population, if any table differs, both keep it, and it is not that first table.
    pub(crate) population: Option<TableDiff>,
    /// The change in the headline's population by component, if several changes reach it.
    pub(crate) parts: Vec<Part>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct FirstTable {
    pub(crate) stage: String,
    pub(crate) table: String,
    pub(crate) diff: TableDiff,
}

/// The key indicators of one year.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Headline {
    pub(crate) year: i32,
    /// Each indicator that either has, the population first.
    pub(crate) indicators: Vec<IndicatorChange>,
}

/// One indicator on both sides. It is NaN on a side that lacks it.
#[derive(Clone, Serialize, Debug)]
pub(crate) struct IndicatorChange {
    name: &'static str,
    from: f64,
    to: f64,
    #[serde(skip)]
    key: KeyIndicator,
}

/// Compares tables, and each pair only once, since series share most of theirs.
pub(super) struct Tables {
    tolerance: Tolerance,
    compared: Mutex<HashMap<[Digest; 2], TableDiff>>,
}

impl Tables {
    pub(super) fn new(tolerance: Tolerance) -> Self {
        Self { tolerance, compared: Mutex::default() }
    }

    fn compare(
        &self,
        [a, b]: &[Side<'_>; 2],
        [old, new]: [&Manifest; 2],
        table: &str,
    ) -> Result<TableDiff> {
        let hashes = [old, new].map(|stage| stage.tables[table].hash);
        let compared = || self.compared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(diff) = compared().get(&hashes) {
            return Ok(diff.clone());
        }
        let diff =
            TableDiff::of([&a.run.open(old, table)?, &b.run.open(new, table)?], self.tolerance)?;
        compared().insert(hashes, diff.clone());
        Ok(diff)
    }
}

impl SeriesDiff {
    /// Of a `pair`, with the headline of `year`: by default, the last that they share.
    pub(super) fn of(pair: &Pair<'_>, tables: &Tables, year: Option<i32>) -> Result<Self> {
        let sides @ [a, b] = &pair.sides;
        let mut diff = Self {
            series: pair.name.clone(),
            stages: vec![],
            first_table: None,
            headline: Headline::of(sides, year)?,
            population: None,
            parts: vec![],
        };
        for (old, new) in b.all_stages().filter_map(|new| Some((a.stage(&new.stage)?, new))) {
            let rewritten = new.tables.iter().filter(|(table, record)| {
                old.tables.get(*table).is_some_and(|old| old.hash != record.hash)
            });
            // After the first stage, any table will do, and a small one is quickest.
            let is_first = diff.stages.is_empty();
            for (table, _) in
                rewritten.sorted_by_key(|(_, record)| if is_first { 0 } else { record.rows })
            {
                let cells = tables.compare(sides, [old, new], table)?;
                if cells.differs() {
                    diff.stages.push(new.stage.clone());
                    let first =
                        FirstTable { stage: new.stage.clone(), table: table.clone(), diff: cells };
                    diff.first_table.get_or_insert(first);
                    break;
                }
            }
        }
        let is_other = |first: &FirstTable| first.stage != ENGINE || first.table != "population";
        if diff.first_table.as_ref().is_some_and(is_other)
            && sides.iter().all(|side| side.has_results("population"))
        {
            diff.population =
                Some(tables.compare(sides, [a.engine(), b.engine()], "population")?);
        }
        Ok(diff)
    }

    pub(crate) fn differs(&self) -> bool {
        self.first_table.is_some()
    }

    /// Splits the change in population among the components, where their assumptions can be mixed.
    pub(super) fn split(&mut self, [a, b]: &[Side<'_>; 2]) {
        let is_small =
            || b.engine().counts.get(AREAS_COUNT).is_none_or(|&areas| areas <= MOST_AREAS_SPLIT);
        let year = self.headline.as_ref().map(|headline| headline.year).filter(|_| is_small());
        let attribution = year.and_then(|year| Attribution::of(a, b, Some(year), &[]).ok());
        self.parts = attribution.map(|attribution| attribution.parts).unwrap_or_default();
    }
}

impl Headline {
    fn of(sides @ [a, b]: &[Side<'_>; 2], wanted: Option<i32>) -> Result<Option<Self>> {
        let no_year = |why: String| match wanted {
            Some(year) => Err(Error::Invalid(format!("--year {year}: {why}"))),
            None => Ok(None),
        };
        if !sides.iter().all(|side| side.has_results("indicators")) {
            return no_year("one side has no projection. Leave it out".into());
        }
        let tables =
            [a.run.table(a.engine(), "indicators")?, b.run.table(b.engine(), "indicators")?];
        let (first, last) = shared_years(&tables);
        let year = wanted.unwrap_or(last);
        if first > last {
            return no_year("the two have no year in common. Leave it out".into());
        } else if !(first..=last).contains(&year) {
            return no_year(format!(
                "the two share the years {first} to {last}. Choose one of them"
            ));
        }
        let indicators = key_indicators(&tables).into_iter().map(|key| {
            let [from, to] = tables
                .each_ref()
                .map(|table| indicator(table, "total", year, key.column).unwrap_or(f64::NAN));
            IndicatorChange { name: key.column, from, to, key }
        });
        Ok(Some(Self { year, indicators: indicators.collect() }))
    }

    pub(super) fn change_in_population(&self) -> f64 {
        self.indicators[0].to - self.indicators[0].from
    }

    /// A row for each indicator, under the two sides' `labels`.
    pub(crate) fn listing(&self, [a, b]: [&str; 2]) -> Listing {
        let mut listing =
            Listing::new([&format!("In {}", self.year), a, b, "change"]).right_aligned();
        for indicator in &self.indicators {
            listing.push([Cell::text(indicator.key.heading)].into_iter().chain(indicator.cells()));
        }
        listing
    }
}

impl IndicatorChange {
    /// Its two values and their difference.
    pub(super) fn cells(&self) -> [Cell; 3] {
        [self.from, self.to, self.to - self.from]
            .map(|value| Cell::Text(grouped(value, self.key.decimals)))
    }
}
