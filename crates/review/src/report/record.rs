//! The review record: a comparison of two runs, as one page that a reviewer can sign off and keep.

use std::collections::BTreeMap;
use std::path::Path;

use itertools::Itertools;
use runner::{Digest, both};
use tables::{Cell, Table};

use super::chart::{Chart, points};
use super::html;
use super::page::{Block, Report, Section, Tally};
use crate::assumed::warnings::warnings;
use crate::assumed::words::Statement;
use crate::check::validate::all_checks;
use crate::diff::results::{FirstTable, SeriesDiff};
use crate::diff::words::Entry;
use crate::files::{refuse_to_overwrite, write_page};
use crate::listing::in_words;
use crate::look::query::answer;
use crate::{Check, Comparison, Diff, Error, Listing, Query, Result, Side, Verdict};

/// The page shows this many of an input's changed cells, and has charts for this many series.
const MOST_CELLS: usize = 2000;
const MOST_SERIES: usize = 12;

/// Writes the record of a `comparison`, whose differences are `diff`, to `path`.
pub fn review_record(comparison: &Comparison<'_>, diff: &Diff, path: &Path) -> Result<()> {
    let [a, b] = &comparison.runs;
    refuse_to_overwrite(a.run, path)?;
    let (old, new) = both(|| all_checks(a.run), || all_checks(b.run));
    let checks = [old?, new?];

    let mut sections = vec![changes(comparison, diff)];
    let differing =
        comparison.pairs.iter().zip(&diff.series).filter(|(_, series)| series.differs());
    for (position, (pair, series)) in differing.take(MOST_SERIES).enumerate() {
        let title = format!("Series {}", series.series);
        let blocks =
            [charts(&pair.sides, series)?, tables(series, diff.labels())].into_iter().concat();
        sections.push(Section { id: format!("series-{position}"), title, blocks });
    }
    sections.extend([checks_of_both(&checks, diff.labels()), hashes(comparison)]);
    let report = Report {
        title: format!("Changes from {} to {}", diff.sides[0], diff.sides[1]),
        notice: diff.verdict(),
        warnings: warnings(b.run).unwrap_or_default(),
        tally: Tally::of(&checks[1]),
        sections,
    };
    write_page(b.run, path, html::render(&report).map_err(Error::at(path))?)
}

fn changes(comparison: &Comparison<'_>, diff: &Diff) -> Section {
    let mut sides = Listing::new(["Side", "Title", "Series", "Fingerprint", "Made by popproj"]);
    for compared in &comparison.runs {
        let run = compared.run;
        let title = Statement::of(run).map(|statement| statement.title).unwrap_or_default();
        let versions =
            run.survey.graph().stages().map(|stage| &stage.program_version).unique().join(", ");
        sides.push(
            [compared.label.into(), title, run.series().join(", "), run.fingerprint(), versions]
                .map(Cell::Text),
        );
    }
    let mut blocks = vec![Block::table("The two sides", &sides)];
    blocks.extend(diff.notes.iter().map(|note| Block::text(format!("Note: {note}."))));
    let entries = [diff.assumption_entries(MOST_CELLS), diff.publication_entries(MOST_CELLS)];
    let mut summary = Listing::new(["Change", "Details"]);
    let mut cells = vec![];
    for Entry { heading, cells: changed, lines } in entries.into_iter().flatten() {
        summary.push([Cell::text(&heading), Cell::Text(lines.join(" "))]);
        cells.extend(changed.map(|changed| Block::table(heading, &changed)));
    }
    blocks.push(match summary.rows.len() {
        0 => Block::text("No assumption or setting differs."),
        _ => Block::table("What was changed", &summary),
    });
    blocks.extend(cells);
    let populations = diff.populations();
    blocks.extend(
        (!populations.rows.is_empty())
            .then(|| Block::table("Population of each series", &populations)),
    );
    Section { id: "changes".into(), title: "Changes".into(), blocks }
}

fn tables(series: &SeriesDiff, labels: [&str; 2]) -> Vec<Block> {
    let headline = series
        .headline
        .iter()
        .map(|headline| Block::table("Key indicators", &headline.listing(labels)));
    let first = series.first_table.iter().map(|FirstTable { stage, table, diff }| {
        (format!("The first table that differs is {stage}/{table}"), diff)
    });
    let population = series.population.iter().map(|diff| ("Population".to_owned(), diff));
    let cells = first.chain(population).map(|(title, diff)| {
        Block::table(format!("{title}: {}", diff.summary()), &diff.listing(usize::MAX))
    });
    headline.chain(cells).collect()
}

fn charts(sides @ [a, b]: &[Side<'_>; 2], series: &SeriesDiff) -> Result<Vec<Block>> {
    let Some(year) = series.headline.as_ref().map(|headline| headline.year) else {
        return Ok(vec![]);
    };
    let whole = |side: &Side<'_>| -> Result<Table> {
        Ok(side.run.table(side.engine(), "indicators")?.filter(|row| row.text("group") == "total"))
    };
    let indicators = [whole(a)?, whole(b)?];
    let yearly =
        |column| indicators.each_ref().map(|table| points(table.rows(), "year", column, 1.0));
    let less = format!("{} less {}", b.label, a.label);

    let [old, new] = yearly("population");
    let mut components =
        Chart::new("Difference in the components of change", "Year", "People").note(&less);
    for column in ["births", "deaths", "net_migration"] {
        components = components.line(&in_words(column), difference(yearly(column)));
    }
    let mut charts = vec![
        Chart::new("Population", "Year", "People").line(&a.label, old).line(&b.label, new),
        Chart::new("Difference in population", "Year", "People")
            .note(&less)
            .line("", difference(yearly("population")))
            .with_zero(),
        components.with_zero(),
    ];
    if sides.iter().all(|side| side.has_results("population")) {
        let chart =
            Chart::new(format!("Difference in population by age in {year}"), "Age", "People");
        charts.push(
            chart
                .note(&less)
                .line("", difference([by_age(a, year)?, by_age(b, year)?]))
                .with_zero(),
        );
    }
    Ok(charts.into_iter().map(Block::from).collect())
}

/// The second line less the first, where both have a point.
fn difference([old, new]: [Vec<(i32, f64)>; 2]) -> Vec<(i32, f64)> {
    let old = BTreeMap::from_iter(old);
    new.into_iter().filter_map(|(x, y)| Some((x, y - old.get(&x)?))).collect()
}

fn by_age(side: &Side<'_>, year: i32) -> Result<Vec<(i32, f64)>> {
    let filters = vec![format!("year={year}").parse().map_err(Error::Failed)?];
    let query = Query { filters, by: Some(vec!["age".into()]), ..Query::default() };
    let mut people = vec![];
    answer(&side.run.open(side.engine(), "population")?, &query, &mut |part| {
        people.extend(points(part.rows(), "age", "population", 1.0));
        Ok(())
    })?;
    Ok(people)
}

fn checks_of_both(checks: &[Vec<Check>; 2], labels: [&str; 2]) -> Section {
    let mut blocks = vec![];
    for (checks, label) in checks.iter().zip(labels) {
        blocks.push(Block::text(format!("{label}: {}", Tally::of(checks))));
        let failed =
            checks.iter().filter(|check| check.verdict == Verdict::Fail).cloned().collect_vec();
        blocks.extend(
            (!failed.is_empty())
                .then(|| Block::table(format!("Failures of {label}"), &Check::listing(&failed))),
        );
        blocks.push(Block::folded(format!("All checks of {label}"), &Check::listing(checks)));
    }
    Section { id: "checks".into(), title: "Checks".into(), blocks }
}

fn hashes(comparison: &Comparison<'_>) -> Section {
    let mut files: BTreeMap<String, [Option<Digest>; 2]> = BTreeMap::new();
    let mut tables = files.clone();
    for (side, compared) in comparison.runs.iter().enumerate() {
        let record = compared.run.survey.record();
        for (path, hash) in record.files() {
            files.entry(path.into()).or_default()[side] = Some(hash);
        }
        for stage in &record.stages {
            for (name, table) in &stage.tables {
                tables.entry(format!("{}/{name}", stage.name())).or_default()[side] =
                    Some(table.hash);
            }
        }
    }
    let [a, b] = comparison.runs.each_ref().map(|compared| compared.label);
    let listing = |heading: &str, hashes: BTreeMap<String, [Option<Digest>; 2]>| {
        let mut listing = Listing::new([heading, "Differs", a, b]);
        for (name, [old, new]) in hashes {
            let differs = if old == new { "" } else { "yes" };
            let [old, new] =
                [old, new].map(|hash| hash.map(|hash| hash.to_string()).unwrap_or_default());
            listing.push([name, differs.into(), old, new].map(Cell::Text));
        }
        listing
    };
    let blocks = vec![
        Block::text("These are BLAKE3 hashes, as b3sum prints them."),
        Block::folded("Input files", &listing("File", files)),
        Block::folded("Tables", &listing("Table", tables)),
    ];
    Section { id: "hashes".into(), title: "Hashes".into(), blocks }
}
