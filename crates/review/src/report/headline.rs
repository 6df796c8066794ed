//! The results: the charts of the Bureau's presentation, and what makes the series differ.

use itertools::Itertools;
use serde_json::json;
use tables::Cell;

use super::chart::{Chart, points};
use super::series::{self, MOST_SHOWN, Shown};
use super::{Block, Section};
use crate::compare::attribute::Attribution;
use crate::compare::series::{indicator, legend, middle_year, parts, shared_years};
use crate::cube::{Cube, Slice};
use crate::listing::in_words;
use crate::scale::Scale;
use crate::{Listing, Result, Run, Side, headline};

pub(super) fn sections(run: &Run<'_>) -> Result<Vec<Section>> {
    let (shown, is_all) = series::shown(run)?;
    let (main, tables) = (&shown[0].tables[0], shown.iter().flat_map(|series| &series.tables));
    let (first, last) = shared_years(tables.clone());
    let largest = |column| main.numbers(column).iter().copied().fold(0.0, f64::max);
    let units = [
        Scale::of(largest("population"), 10.0),
        Scale::of(largest("births").max(largest("deaths")), 1.0),
    ];
    let [scale, flow_scale] = units.map(|unit| 1.0 / unit.size);
    let (people, yearly, percent) =
        (units[0].of_people(), units[1].a_year(), "Percent of the population");
    let has_nativity = tables.clone().all(|table| table.has("percent_foreign_born"));
    let middle = run
        .settings
        .export
        .detail_through
        .filter(|year| (first..=last).contains(year))
        .unwrap_or(middle_year(first, last));

    let lines = shown.iter().enumerate().filter(|(_, series)| !series.is_a_sweep).collect_vec();
    let change = Chart::new(format!("Population change, {first} to {middle}"), "Series", &people)
        .set(&["barmode"], "overlay")
        .set(&["showlegend"], false);
    let change = lines.iter().fold(change, |chart, &(colour, series)| {
        let at =
            |year| indicator(&series.tables[0], "total", year, "population").unwrap_or(f64::NAN);
        chart.coloured_bars(
            &series.name,
            [(series.name.clone(), scale * (at(middle) - at(first)))],
            colour,
        )
    });
    let components = [
        ("Births", "births"),
        ("Deaths", "deaths"),
        ("Net migration", "net_migration"),
        ("Growth", "growth"),
    ];
    let components = components.iter().enumerate().fold(
        Chart::new(format!("Components of change ({})", run.main_series()), "Year", &yearly),
        |chart, (dash, (name, column))| {
            chart.styled_line(name, points(main.rows(), "year", column, flow_scale), 0, dash)
        },
    );
    let by_series = |title: &str, y: &str, column: &str, scale: f64| {
        Chart::new(title, "Year", y).by_series(&shown, column, scale)
    };
    let charts = [
        by_series("Total population", &people, "population", scale),
        change,
        by_series("Total fertility rate", "Births per woman", "total_fertility", 1.0).spanning(0.2),
        by_series("Life expectancy at birth", "Years", "life_expectancy", 1.0).spanning(2.0),
        by_series("Net migration", &yearly, "net_migration", flow_scale).with_zero(),
        by_series("Natural increase", &yearly, "natural_increase", flow_scale).with_zero(),
        components,
        by_series("Median age", "Years", "median_age", 1.0),
        by_series("Children under 18", percent, "percent_under_18", 1.0),
        by_series("People aged 65 and over", percent, "percent_65_and_over", 1.0),
    ];

    let mut blocks = vec![Block::table("Population and its make-up, by series", &headline(run)?)];
    blocks.extend(legend(run).into_iter().map(|line| Block::text(line + ".")));
    blocks.extend(
        (!is_all).then(|| Block::text(format!("Charts show the first {MOST_SHOWN} series."))),
    );
    blocks.extend(charts.into_iter().filter(Chart::has_points).map(Block::from));
    blocks.extend(has_nativity.then(|| {
        by_series("Foreign-born share", percent, "percent_foreign_born", 1.0).with_zero().into()
    }));
    if run.has_areas() {
        let parts = parts(run, run.main_series())?;
        let block = if parts.rows.len() > 60 { Block::folded } else { Block::table };
        blocks.push(block(format!("Its parts ({})", run.main_series()), &parts));
    }

    let names = lines.iter().map(|(_, series)| series.name.clone()).collect_vec();
    let detailed =
        run.detailed_series()?.into_iter().filter(|series| names.iter().any(|name| name == series));
    let cubes: Vec<_> = detailed
        .map(|series| {
            Ok::<_, crate::Error>((
                series,
                Cube::read(&run.open_results(series, "population")?, "population")?,
            ))
        })
        .try_collect()?;
    blocks.extend(
        (!cubes.is_empty() && run.has_races())
            .then(|| race_and_origin(&cubes, first, middle).into()),
    );
    let crossovers = crossovers(run, &names, first + 1)?;
    blocks.extend(
        (!crossovers.rows.is_empty())
            .then(|| Block::table("The first year in which…", &crossovers)),
    );

    let mut sections =
        vec![Section { id: "results".into(), title: "Headline results".into(), blocks }];
    sections.extend((!cubes.is_empty()).then(|| Section {
        id: "pyramid".into(),
        title: "Population pyramid".into(),
        blocks: vec![pyramid(&cubes, has_nativity)],
    }));
    sections
        .extend((lines.len() > 1).then(|| attribution(run, &lines, (&people, scale))).transpose()?);
    Ok(sections)
}

/// Unlike any series' colour.
const GROUP_COLOURS: [&str; 5] = ["#c7c1dd", "#3f2d66", "#8c7bb5", "#d9c7a3", "#7a5a22"];

fn race_and_origin(cubes: &[(&str, Cube)], first: i32, later: i32) -> Chart {
    let dates = std::iter::once((first.to_string(), &cubes[0].1, first))
        .chain(cubes.iter().map(|(series, cube)| (format!("{later} {series}"), cube, later)));
    let chart =
        Chart::new("Race and Hispanic origin", "Year and series", "Percent of the population")
            .set(&["barmode"], "stack")
            .set(&["colorway"], json!(GROUP_COLOURS));
    Slice::five_groups().iter().fold(chart, |chart, (name, slices)| {
        chart.bars(
            name,
            dates.clone().map(|(label, cube, year)| {
                (label, 100.0 * cube.total(year, slices) / cube.total(year, &[Slice::ALL]))
            }),
        )
    })
}

/// One that holds in the `first` projected year is no crossover, and has a row only if it is one in
/// some other series.
fn crossovers(run: &Run<'_>, shown: &[String], first: i32) -> Result<Listing> {
    let tables: Vec<_> =
        shown.iter().map(|series| run.results(series, "crossovers")).try_collect()?;
    let mut listing =
        Listing::new(["Crossover"].into_iter().chain(shown.iter().map(String::as_str)))
            .right_aligned();
    for row in tables.iter().take(1).flat_map(|table| table.rows()) {
        let years = tables
            .iter()
            .map(|table| table.numbers("year").get(row.index()).copied().unwrap_or(f64::NAN));
        let is_from_the_start = |year: f64| year == f64::from(first);
        let word = |year: f64| match year {
            _ if year.is_nan() => "not reached".into(),
            _ if is_from_the_start(year) => "from the start".into(),
            _ => year.to_string(),
        };
        if !years.clone().all(is_from_the_start) {
            listing.push(
                [in_words(row.text("crossover"))]
                    .into_iter()
                    .chain(years.map(word))
                    .map(Cell::Text),
            );
        }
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
    Block::Pyramid { data: series.collect() }
}

fn attribution(
    run: &Run<'_>,
    shown: &[(usize, &Shown)],
    (people, scale): (&str, f64),
) -> Result<Section> {
    let main = Side::current(run, run.main_series())?;
    let (mut chart, mut blocks) = (
        Chart::new(
            format!("Difference from {}, by assumption", run.main_series()),
            "Assumption",
            people,
        )
        .wide(),
        vec![],
    );
    for &(colour, Shown { name: series, .. }) in &shown[1..] {
        match Attribution::of(&main, &Side::current(run, series)?, None, &[]) {
            Ok(Attribution { year, parts, .. }) => {
                chart = chart.coloured_bars(
                    &format!("{series}, {year}"),
                    parts.into_iter().map(|part| (in_words(part.name), scale * part.people)),
                    colour,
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
