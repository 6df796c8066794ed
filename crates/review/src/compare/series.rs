//! The series side by side.

use itertools::Itertools;
use runner::changed::{Swept, as_typed};
use runner::on_all_cores;
use tables::{Cell, Table};

use crate::bounds::Bounds;
use crate::listing::grouped;
use crate::scale::Scale;
use crate::{Error, Listing, Result, Run};

/// An indicator, and how it is shown.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KeyIndicator {
    pub(crate) column: &'static str,
    pub(crate) heading: &'static str,
    pub(crate) decimals: usize,
}

const fn key(column: &'static str, heading: &'static str, decimals: usize) -> KeyIndicator {
    KeyIndicator { column, heading, decimals }
}

/// The indicators that sum up a year.
const KEY_INDICATORS: [KeyIndicator; 10] = [
    key("population", "Population", 0),
    key("births", "Births", 0),
    key("deaths", "Deaths", 0),
    key("net_migration", "Net migration", 0),
    key("total_fertility", "Total fertility rate", 3),
    key("life_expectancy", "Life expectancy", 1),
    key("median_age", "Median age", 1),
    key("percent_under_18", "Under 18 (%)", 1),
    key("percent_65_and_over", "65 and over (%)", 1),
    key("percent_foreign_born", "Foreign born (%)", 1),
];

/// Those of them that any of these `indicators` have.
pub(crate) fn key_indicators<'t>(
    indicators: impl IntoIterator<Item = &'t Table> + Clone,
) -> Vec<KeyIndicator> {
    KEY_INDICATORS
        .into_iter()
        .filter(|key| indicators.clone().into_iter().any(|table| table.has(key.column)))
        .collect()
}

/// The rows of a series' indicators that are for everyone.
pub(crate) fn whole_population(run: &Run<'_>, series: &str) -> Result<Table> {
    Ok(run.results(series, "indicators")?.filter(|row| row.text("group") == "total"))
}

/// One cell of the table `indicators`.
pub(crate) fn indicator(indicators: &Table, group: &str, year: i32, column: &str) -> Option<f64> {
    let (group, year) = (Cell::text(group), Cell::Integer(year));
    indicators
        .rows()
        .find(|row| *row.key("year") == year && *row.key("group") == group)
        .map(|row| row.number_or(column, f64::NAN))
}

/// The first and last year that all these indicators have.
pub(crate) fn shared_years<'t>(tables: impl IntoIterator<Item = &'t Table>) -> (i32, i32) {
    let spans = tables
        .into_iter()
        .filter_map(|table| table.integers("year").into_iter().minmax().into_option());
    spans.reduce(|a, b| (a.0.max(b.0), a.1.min(b.1))).unwrap_or_default()
}

/// A year between two others that makes a good waypoint: the nearest round one to their middle.
pub(crate) fn middle_year(first: i32, last: i32) -> i32 {
    let middle = first.midpoint(last);
    Some((middle + 5) / 10 * 10).filter(|round| (first + 1..last).contains(round)).unwrap_or(middle)
}

/// Every series' key indicators in one year, by default the last that they share.
pub fn compare(run: &Run<'_>, year: Option<i32>) -> Result<Listing> {
    run.survey.require_fresh()?;
    let tables = on_all_cores(run.series(), |series| whole_population(run, series))?;
    let (first, last) = shared_years(&tables);
    let year = year.unwrap_or(last);
    if !(first..=last).contains(&year) {
        return Err(Error::Invalid(format!(
            "the series share the years {first} to {last}. Choose one of them"
        )));
    }
    let keys = key_indicators(&tables);
    let swept = &run.survey.plan().changed().swept;
    let varied = swept
        .iter()
        .flat_map(|series| &series.values)
        .map(|(key, _)| key.as_str())
        .unique()
        .collect_vec();
    let mut listing = Listing::new(
        ["series", "year"]
            .into_iter()
            .chain(keys.iter().map(|key| key.column))
            .chain(varied.iter().copied()),
    )
    .with_decimals(keys.iter().map(|key| key.decimals).chain(varied.iter().map(|_| 0)));
    for (series, table) in run.series().iter().zip(&tables) {
        let values = keys
            .iter()
            .map(|key| indicator(table, "total", year, key.column).unwrap_or(f64::NAN).into());
        let values_swept =
            swept.iter().filter(|swept| swept.series == *series).flat_map(|swept| &swept.values);
        let stands_for = varied.iter().map(|key| {
            Cell::Text(
                values_swept
                    .clone()
                    .find(|(name, _)| name == *key)
                    .map(|(_, value)| as_typed(value))
                    .unwrap_or_default(),
            )
        });
        listing.push([Cell::text(series), year.into()].into_iter().chain(values).chain(stands_for));
    }
    Ok(listing)
}

/// A few figures for each series: its population at three dates, its peak, and who is in it at the end.
pub fn headline(run: &Run<'_>) -> Result<Listing> {
    let tables = on_all_cores(run.series(), |series| whole_population(run, series))?;
    let (first, last) = shared_years(&tables);
    let years = [first, middle_year(first, last), last];
    let scale = Scale::of(tables[0].numbers("population")[0], 10.0);
    let shares = [("percent_65_and_over", "65+"), ("percent_foreign_born", "foreign born")];
    let shares = shares
        .into_iter()
        .filter(|share| tables.iter().any(|table| table.has(share.0)))
        .collect_vec();
    let header = [format!("series ({})", scale.word)]
        .into_iter()
        .chain(years.map(|year| year.to_string()))
        .chain(["peak".into()])
        .chain(shares.iter().map(|share| format!("{} in {last} (%)", share.1)));
    let decimals =
        [usize::from(scale.size > 1.0); 3].into_iter().chain([0]).chain(shares.iter().map(|_| 1));
    let mut listing = Listing::new(header).with_decimals(decimals).right_aligned().folding();
    let (intervals, of_shares) = (Bounds::all(run), shares.clone());
    for (series, table) in run.series().iter().zip(&tables) {
        let value = |year, column| indicator(table, "total", year, column).unwrap_or(f64::NAN);
        // The first year at the top, since a population that is held differs only by rounding.
        let most =
            table.numbers("population").iter().fold(0.0, |most, &people| f64::max(most, people));
        let peak = table
            .rows()
            .find(|row| row.number("population") >= most * (1.0 - 1e-8))
            .map_or(last, |row| row.integer("year"));
        let peak =
            if peak == shared_years([table]).1 { Cell::text("still growing") } else { peak.into() };
        let people = years.map(|year| (value(year, "population") / scale.size).into());
        let shares = shares.iter().map(|share| value(last, share.0).into());
        listing.push([Cell::text(series)].into_iter().chain(people).chain([peak]).chain(shares));
        if let Some(interval) = intervals.iter().find(|interval| interval.series == series) {
            let bounds = run.table(interval.stage, "bounds")?;
            let range = |measure: &str, year: i32, size: f64| {
                let row = bounds
                    .rows()
                    .find(|row| row.integer("year") == year && row.text("measure") == measure);
                let ends =
                    row.map(|row| ["lower_80", "upper_80"].map(|end| row.number(end) / size));
                let decimals =
                    |[low, high]: [f64; 2]| usize::from(high < 100.0 && high - low < 5.0);
                let shown = ends
                    .filter(|ends| ends[0] < ends[1])
                    .map(|ends| ends.map(|end| grouped(end, decimals(ends))).join("-"));
                Cell::Text(shown.unwrap_or_default())
            };
            let people = years.map(|year| range("population", year, scale.size));
            let shares = of_shares.iter().map(|share| range(share.0, last, 1.0));
            listing.push(
                [Cell::text("  80% range")]
                    .into_iter()
                    .chain(people)
                    .chain([Cell::text("")])
                    .chain(shares),
            );
        }
    }
    Ok(listing)
}

/// What the names of each sweep's series stand for, a line at a time.
pub fn legend(run: &Run<'_>) -> Vec<String> {
    let sweeps = run.survey.plan().changed().swept.chunk_by(|a, b| a.sweep == b.sweep);
    let lines = |all: &[Swept]| {
        let shown =
            |swept: &Swept| swept.values.iter().map(|value| as_typed(&value.1)).collect_vec();
        let is_evident =
            |swept: &Swept| swept.series == format!("{}-{}", swept.sweep, shown(swept).join("-"));
        let keys = all[0].values.iter().map(|value| value.0.as_str()).collect_vec();
        if all.iter().all(is_evident) {
            return vec![format!("{}-… is named for its {}", all[0].sweep, keys.join(" and "))];
        }
        let line = |swept: &Swept| {
            format!(
                "{} has {}",
                swept.series,
                keys.iter()
                    .zip(shown(swept))
                    .map(|(key, value)| format!("{key} = {value}"))
                    .join(", ")
            )
        };
        all.iter().map(line).collect()
    };
    sweeps.flat_map(lines).collect()
}

/// Each group of a series' indicators, such as its areas, at the start and the end.
pub(crate) fn parts(run: &Run<'_>, series: &str) -> Result<Listing> {
    let indicators = run.results(series, "indicators")?;
    let (first, last) = shared_years([&indicators]);
    let header = [
        "Part".into(),
        first.to_string(),
        last.to_string(),
        "Change (%)".into(),
        format!("Median age in {last}"),
        format!("65+ in {last} (%)"),
    ];
    let mut listing = Listing::new(header).with_decimals([0, 0, 1, 1, 1]);
    let in_year = |year| indicators.rows().filter(move |row| row.integer("year") == year);
    for (start, end) in in_year(first).zip(in_year(last)) {
        let [before, after] = [start, end].map(|row| row.number("population"));
        let change = if before > 0.0 { 100.0 * (after / before - 1.0) } else { f64::NAN };
        let values =
            [before, after, change, end.number("median_age"), end.number("percent_65_and_over")];
        listing.push([end.key("group").clone()].into_iter().chain(values.map(Cell::from)));
    }
    Ok(listing)
}
