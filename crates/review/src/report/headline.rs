//! The results: the charts of the Bureau's presentation, and what makes the series differ.

use itertools::Itertools;
use serde_json::json;
use tables::{Cell, Table};

use super::chart::{Chart, points};
use super::{Block, MOST_SERIES, Section, embeddable};
use crate::compare::attribute::shapley;
use crate::compare::series::{indicator, middle_year, parts, shared_years, whole_population};
use crate::cube::{Cube, Slice};
use crate::listing::in_words;
use crate::scale::Scale;
use crate::{Listing, Result, Run, Side, headline};

pub(super) fn sections(run: &Run<'_>) -> Result<Vec<Section>> {
    let shown = &run.series()[..run.series().len().min(MOST_SERIES)];
    let tables: Vec<_> = shown.iter().map(|series| whole_population(run, series)).try_collect()?;
    let (first, last) = shared_years(&tables);
    let largest = |column| tables[0].numbers(column).iter().copied().fold(0.0, f64::max);
    let units = [
        Scale::of(largest("population"), 10.0),
        Scale::of(largest("births").max(largest("deaths")), 1.0),
    ];
    let ([scale, flow_scale], has_nativity) = (
        units.map(|unit| 1.0 / unit.size),
        tables.iter().all(|own| own.has("percent_foreign_born")),
    );
    let middle = run
        .settings
        .export
        .detail_through
        .filter(|year| (first..=last).contains(year))
        .unwrap_or(middle_year(first, last));
    let line =
        |table: &Table, column: &str, scale: f64| points(table.rows(), "year", column, scale);
    let by_series = |title: &str, y: &str, column: &str, scale: f64| {
        shown.iter().zip(&tables).fold(Chart::new(title, "Year", y), |chart, (series, table)| {
            chart.line(series, line(table, column, scale))
        })
    };
    let paired = |chart: Chart, columns: [(&str, &str); 2], scale: f64| {
        let lines = itertools::iproduct!(
            shown.iter().zip(&tables).enumerate(),
            columns.into_iter().enumerate()
        );
        lines.fold(chart, |chart, ((colour, (series, table)), (dash, (name, column)))| {
            chart.styled_line(
                &format!("{name}, {series}"),
                line(table, column, scale),
                colour,
                2 * dash,
            )
        })
    };
    let (people, yearly) = (units[0].of_people(), units[1].a_year());
    let change = shown.iter().zip(&tables).map(|(series, table)| {
        let at = |year| indicator(table, "total", year, "population").unwrap_or(f64::NAN);
        (series.clone(), scale * (at(middle) - at(first)))
    });
    let components = [
        ("Births", "births"),
        ("Deaths", "deaths"),
        ("Net migration", "net_migration"),
        ("Growth", "growth"),
    ];
    let components = components.iter().fold(
        Chart::new(format!("Components of change: {}", shown[0]), "Year", &yearly),
        |chart, (name, column)| chart.line(name, line(&tables[0], column, flow_scale)),
    );

    let mut blocks = vec![Block::table("Population and its make-up, by series", &headline(run)?)];
    blocks.extend(
        (shown.len() < run.series().len())
            .then(|| Block::text(format!("Charts show the first {MOST_SERIES} series."))),
    );
    blocks.extend(
        [
            by_series("Total population", &people, "population", scale),
            Chart::new(format!("Population change, {first} to {middle}"), "Series", &people)
                .bars("Change", change),
            components,
            paired(
                Chart::new("Natural increase and net migration", "Year", &yearly),
                [("Natural increase", "natural_increase"), ("Net migration", "net_migration")],
                flow_scale,
            ),
            by_series("Median age", "Years", "median_age", 1.0),
            paired(
                Chart::new("Children and older people", "Year", "Percent of the population"),
                [("Under 18", "percent_under_18"), ("65+", "percent_65_and_over")],
                1.0,
            ),
        ]
        .map(Block::from),
    );
    blocks.extend(has_nativity.then(|| {
        by_series("Foreign-born share", "Percent of the population", "percent_foreign_born", 1.0)
            .with_zero()
            .into()
    }));
    if run.has_areas() {
        let parts = parts(run, &shown[0])?;
        let block = if parts.rows.len() > 60 { Block::folded } else { Block::table };
        blocks.push(block(format!("Its parts: {}", shown[0]), &parts));
    }

    let detailed =
        run.detailed_series()?.into_iter().filter(|series| shown.iter().any(|own| own == series));
    let cubes: Vec<_> = detailed
        .map(|series| {
            Ok::<_, crate::Error>((
                series,
                Cube::of(&run.results(series, "population")?, "population"),
            ))
        })
        .try_collect()?;
    blocks.extend(
        (!cubes.is_empty() && run.has_races())
            .then(|| race_and_origin(&cubes, first, middle).into()),
    );
    blocks.push(Block::table("The first year in which…", &crossovers(run, shown)?));

    let mut sections =
        vec![Section { id: "results".into(), title: "Headline results".into(), blocks }];
    sections.extend((!cubes.is_empty()).then(|| Section {
        id: "pyramid".into(),
        title: "Population pyramid".into(),
        blocks: vec![pyramid(&cubes, has_nativity)],
    }));
    sections
        .extend((shown.len() > 1).then(|| attribution(run, shown, (&people, scale))).transpose()?);
    Ok(sections)
}

fn race_and_origin(cubes: &[(&str, Cube)], first: i32, later: i32) -> Chart {
    let dates = std::iter::once((first.to_string(), &cubes[0].1, first))
        .chain(cubes.iter().map(|(series, cube)| (format!("{later} {series}"), cube, later)));
    let chart =
        Chart::new("Race and Hispanic origin", "Year and series", "Percent of the population")
            .set(&["barmode"], "stack");
    Slice::five_groups().iter().fold(chart, |chart, (name, slices)| {
        chart.bars(
            name,
            dates.clone().map(|(label, cube, year)| {
                (label, 100.0 * cube.total(year, slices) / cube.total(year, &[Slice::ALL]))
            }),
        )
    })
}

fn crossovers(run: &Run<'_>, shown: &[String]) -> Result<Listing> {
    let tables: Vec<_> =
        shown.iter().map(|series| run.results(series, "crossovers")).try_collect()?;
    let mut listing =
        Listing::new(["Crossover"].into_iter().chain(shown.iter().map(String::as_str)))
            .right_aligned();
    for row in tables[0].rows() {
        let years = tables
            .iter()
            .map(|table| table.numbers("year").get(row.index()).copied().unwrap_or(f64::NAN))
            .map(|year| if year.is_nan() { "not reached".into() } else { year.to_string() });
        listing.push([in_words(row.text("crossover"))].into_iter().chain(years).map(Cell::Text));
    }
    Ok(listing)
}

/// For each series, its people by year, then sex and nativity, then age.
fn pyramid(cubes: &[(&str, Cube)], has_nativity: bool) -> Block {
    /// Long horizons are thinned to about this many years, to keep the page small.
    const MOST_YEARS: usize = 110;
    let layers: &[_] = if has_nativity { &["Native", "Foreign born"] } else { &["People"] };
    let series = cubes.iter().map(|(name, cube)| {
        let years = cube.years().step_by(cube.years().count().div_ceil(MOST_YEARS)).collect_vec();
        let parts = |&year: &i32| {
            let part = |(sex, nativity)| {
                cube.by_age(
                    year,
                    &Slice { sexes: sex..=sex, nativities: nativity..=nativity, ..Slice::ALL },
                    cube.open_age,
                )
            };
            itertools::iproduct!(0..2, 0..layers.len())
                .map(part)
                .map(|ages| ages.iter().map(|people| people.round() as i64).collect_vec())
                .collect_vec()
        };
        json!({ "name": name, "layers": layers, "people": years.iter().map(parts).collect_vec(), "years": years })
    });
    Block::Pyramid { data: embeddable(&series.collect()) }
}

fn attribution(run: &Run<'_>, shown: &[String], (people, scale): (&str, f64)) -> Result<Section> {
    let main = Side::new(&shown[0], run, None, false)?;
    let (mut chart, mut blocks) = (
        Chart::new(format!("Difference from {}, by assumption", shown[0]), "Assumption", people)
            .wide(),
        vec![],
    );
    for series in &shown[1..] {
        match shapley(&main, &Side::new(series, run, Some(series), false)?, None, &[]) {
            Ok((year, _, parts)) => {
                chart = chart.bars(
                    &format!("{series}, {year}"),
                    parts.into_iter().map(|(name, part)| (in_words(name), scale * part)),
                )
            }
            Err(crate::Error::Invalid(why)) => {
                blocks.push(Block::text(format!("{series} is left out: {why}")))
            }
            Err(error) => return Err(error),
        }
    }
    let note = "Shapley values, which add up to the whole difference. An assumption's part includes the descendants of those whom it adds.";
    blocks.insert(0, chart.set(&["showlegend"], true).note(note).into());
    Ok(Section { id: "attribution".into(), title: "What makes the difference".into(), blocks })
}
