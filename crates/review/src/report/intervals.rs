//! How sure a series is: fan charts, the chances of events, and where the spread comes from.

use itertools::Itertools;
use tables::{Cell, Table};

use super::chart::{Chart, points};
use super::series::MOST_SHOWN;
use super::{Block, Section, stages};
use crate::bounds::Bounds;
use crate::compare::series::{middle_year, shared_years};
use crate::listing::in_words;
use crate::scale::Scale;
use crate::{Listing, Result, Run};

/// Each chart's measure and title, and its unit if that is not people.
const MEASURES: [(&str, &str, Option<&str>); 12] = [
    ("population", "Total population", None),
    ("aged_0_to_17", "Children under 18", None),
    ("aged_18_to_64", "People aged 18 to 64", None),
    ("aged_65_and_over", "People aged 65 and over", None),
    ("births", "Births in the year", None),
    ("deaths", "Deaths in the year", None),
    ("net_migration", "Net migration in the year", None),
    ("total_fertility", "Total fertility rate", Some("Births per woman")),
    ("life_expectancy", "Life expectancy at birth", Some("Years")),
    ("median_age", "Median age", Some("Years")),
    ("old_age_dependency", "Old-age dependency", Some("65+ per 100 aged 18 to 64")),
    ("percent_foreign_born", "Foreign-born share", Some("Percent of the population")),
];

const GROUPS: [&str; 4] =
    ["non_hispanic_white", "non_hispanic_black", "non_hispanic_asian", "hispanic"];

const ABOUT: &str = "The bands hold 80% and 95% of futures in which fertility, mortality and migration stray from this \
    series as they strayed from a steady path in the past. They take the base population and the series' own path as \
    given, move all groups and areas together, and leave out whatever that past did not have.";

pub(super) fn sections(run: &Run<'_>) -> Result<Vec<Section>> {
    Bounds::all(run).iter().take(MOST_SHOWN).map(|interval| section(run, interval)).collect()
}

fn section(run: &Run<'_>, interval: &Bounds<'_>) -> Result<Section> {
    let indicators = run.results(interval.series, "indicators")?;
    let of_group = |group: &str| indicators.filter(|row| row.text("group") == group);
    let (total, mut blocks) = (of_group("total"), vec![Block::text(ABOUT)]);
    blocks.extend(interval.stage.notes.iter().map(|note| Block::text(format!("Note: {note}."))));
    for (measure, title, unit) in MEASURES.into_iter().filter(|(measure, _, _)| total.has(measure))
    {
        let bounds = interval.rows(run, "bounds", ("measure", measure))?;
        blocks.extend(fan(title, unit, &bounds, (&total, measure)));
    }
    for group in GROUPS {
        let bounds = interval.rows(run, "bounds_by_group", ("group", group))?;
        blocks.extend(fan(
            &format!("{} population", in_words(group)),
            None,
            &bounds,
            (&of_group(group), "population"),
        ));
    }

    let chances = run.table(interval.stage, "chances")?;
    let chart = Chart::new("The chance that…", "Year", "Percent of the draws").with_zero();
    blocks.push(chart.lines_by(&chances, "event", ("year", "chance", 100.0)).into());
    blocks.push(Block::table(
        "Where the variance comes from (%)",
        &shares(&run.table(interval.stage, "shares")?),
    ));
    if let Some(spread) = run.feeder(interval.stage, "spread") {
        blocks.extend(spread.notes.iter().map(|note| Block::text(format!("Note: {note}."))));
        let fitted = crate::query(run.table(spread, "parameters")?, &crate::Query::default())?.0;
        blocks.push(Block::folded("The fitted spread", &fitted));
    }
    blocks.extend(stages::record(interval.stage));
    let which =
        if run.series().len() > 1 { format!(" ({})", interval.series) } else { String::new() };
    Ok(Section {
        id: format!("intervals-{}", interval.series),
        title: format!("How sure it is{which}"),
        blocks,
    })
}

/// The `bounds` around a column of the `series`' own indicators.
fn fan(
    title: &str,
    unit: Option<&str>,
    bounds: &Table,
    (series, column): (&Table, &str),
) -> Option<Block> {
    let known = || bounds.rows().filter(|row| row.number("median").is_finite());
    let largest = known().map(|row| row.number("upper_95").abs()).reduce(f64::max)?;
    let people = Scale::of(largest, 1.0);
    let scale = if unit.is_some() { 1.0 } else { 1.0 / people.size };
    let chart = Chart::new(title, "Year", &unit.map_or_else(|| people.of_people(), str::to_owned));
    let chart = [95, 80].into_iter().fold(chart, |chart, percent| {
        let ends = [format!("lower_{percent}"), format!("upper_{percent}")];
        let spans = known().map(|row| {
            (row.integer("year"), ends.each_ref().map(|end| scale * row.number(end)).into())
        });
        chart.band(&format!("{percent}%"), spans.collect(), 0)
    });
    Some(chart.styled_line("The series", points(series.rows(), "year", column, scale), 0, 0).into())
}

fn shares(table: &Table) -> Listing {
    const COMPONENTS: [&str; 3] = ["fertility", "mortality", "migration"];
    let (first, last) = shared_years([table]);
    let years = [middle_year(first, middle_year(first, last)), middle_year(first, last), last];
    let header = ["Of", "Year"].map(str::to_owned).into_iter().chain(COMPONENTS.map(in_words));
    let mut listing = Listing::new(header).with_decimals([0; 3]);
    for (measure, title, _) in &MEASURES[..4] {
        for row in table
            .rows()
            .filter(|row| row.text("measure") == *measure && years.contains(&row.integer("year")))
        {
            let numbers = COMPONENTS.map(|component| Cell::from(row.number(component)));
            listing.push(
                [Cell::text(title), row.key("year").clone()]
                    .into_iter()
                    .chain(numbers)
                    .collect_vec(),
            );
        }
    }
    listing
}
