//! One self-contained HTML page about a run.

mod assumptions;
mod chart;
mod diagram;
mod headline;
mod intervals;
mod series;
mod stages;

use std::path::Path;

use minijinja::{Environment, Value, context};
use runner::both;
use serde::Serialize;
use tables::Cell;

use self::chart::Chart;
use crate::assumed::words::Statement;
use crate::listing::Shown;
use crate::publish::files::{content, write_together};
use crate::{Check, Error, Listing, Result, Run, Verdict, figures, validate};

#[derive(Serialize)]
struct Section {
    id: String,
    title: String,
    blocks: Vec<Block>,
}

#[derive(Serialize)]
#[serde(tag = "sort", rename_all = "snake_case")]
enum Block {
    Text { text: String },
    Chart { title: String, note: String, is_wide: bool, spec: String },
    Table { title: String, is_folded: bool, table: Shown },
    Pyramid { data: String },
    Diagram { diagram: diagram::Diagram },
}

impl Block {
    fn text(text: impl Into<String>) -> Self {
        Self::Text { text: text.into() }
    }

    fn table(title: impl Into<String>, listing: &Listing) -> Self {
        Self::Table { title: title.into(), is_folded: false, table: listing.shown() }
    }

    /// The same chart or table, whose title says which `series` it shows.
    fn of_series(mut self, series: &str) -> Self {
        if let Self::Chart { title, .. } | Self::Table { title, .. } = &mut self {
            *title = format!("{title} ({series})");
        }
        self
    }

    /// A table that is closed until the reader opens it.
    fn folded(title: impl Into<String>, listing: &Listing) -> Self {
        Self::Table { title: title.into(), is_folded: true, table: listing.shown() }
    }
}

impl From<Chart> for Block {
    fn from(chart: Chart) -> Self {
        Self::Chart {
            spec: embeddable(&chart.spec()),
            title: chart.title,
            note: chart.note,
            is_wide: chart.is_wide,
        }
    }
}

/// JSON that cannot end the script element that holds it.
fn embeddable(json: &serde_json::Value) -> String {
    json.to_string().replace('<', "\\u003c")
}

/// Writes the report to `path`. It refuses stale artifacts.
pub fn report(run: &Run<'_>, path: &Path) -> Result<()> {
    run.survey.require_fresh()?;
    let ((checks, headline), (stages, published)) = both(
        || both(|| validate(run), || headline::sections(run)),
        || both(|| stages::sections(run), || published(run)),
    );
    let (checks, mut sections) = (checks?, headline?);
    let Statement { title, notice, assumptions, warnings } = Statement::of(run)?;
    let block = if assumptions.rows.len() > 40 { Block::folded } else { Block::table };
    let blocks = vec![block("What each series assumes", &assumptions)];
    sections.insert(1, Section { id: "assumptions".into(), title: "Assumptions".into(), blocks });
    sections.splice(1..1, intervals::sections(run)?);
    sections.extend(stages?);
    sections.extend(published?);
    let (untested, tested): (Vec<_>, Vec<_>) =
        checks.into_iter().partition(|check| check.verdict == Verdict::Info);
    let (passed, others): (Vec<_>, Vec<_>) =
        tested.into_iter().partition(|check| check.verdict == Verdict::Pass);
    let failed = others.iter().filter(|check| check.verdict == Verdict::Fail).count();
    let tally = format!(
        "{} checks passed, {} gave a warning and {failed} failed.",
        passed.len(),
        others.len() - failed
    );
    let mut blocks = vec![Block::text(&tally)];
    blocks.extend(
        (!others.is_empty())
            .then(|| Block::table("Warnings and failures", &Check::listing(&others))),
    );
    blocks.push(Block::folded("Checks that passed", &Check::listing(&passed)));
    blocks.extend(
        (!untested.is_empty())
            .then(|| Block::folded("Comparisons that test nothing", &Check::listing(&untested))),
    );
    sections.push(Section { id: "checks".into(), title: "Checks".into(), blocks });
    sections.push(diagram::section(run));

    // The crate's second script is for formulas, which the report has none of.
    let scripts = plotly::Plot::offline_js_sources();
    let library = scripts.split_inclusive("</script>").next().unwrap_or_default();
    let page = context! {
        title, notice, warnings, tally, failed, sections,
        library => Value::from_safe_string(library.into()),
        style => Value::from_safe_string(include_str!("report.css").into()),
        script => Value::from_safe_string(include_str!("report.js").into()),
    };
    let html = Environment::new()
        .render_named_str("report.html", include_str!("report.html"), page)
        .map_err(Error::at(path))?;
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder).map_err(Error::at(folder))?;
    }
    write_together(vec![(path.into(), content(html))]).map(drop)
}

fn published(run: &Run<'_>) -> Result<Option<Section>> {
    let mut summary =
        Listing::new(["Source", "Figures", "Within tolerance", "Furthest, in tolerances"])
            .with_decimals([0, 0, 2]);
    let mut details = vec![];
    for own in crate::by_source(&figures(run)?) {
        let source = own[0].heading();
        let mut listing =
            Listing::new(["Figure", "Published", "Ours", "Difference", "Tolerance", "Verdict"])
                .right_aligned();
        for figure in &own {
            let values =
                [figure.published, figure.ours, figure.ours - figure.published, figure.tolerance]
                    .map(|value| figure.show(value));
            listing.push(
                [figure.what.replace('_', " ")]
                    .into_iter()
                    .chain(values)
                    .chain([figure.verdict().word().into()])
                    .map(Cell::Text),
            );
        }
        let met = own.iter().filter(|figure| !figure.is_missed()).count();
        let furthest =
            own.iter().map(|figure| figure.distance() / figure.tolerance).fold(0.0, f64::max);
        summary.push([
            Cell::text(&source),
            (own.len() as f64).into(),
            (met as f64).into(),
            furthest.into(),
        ]);
        details.push(Block::folded(source, &listing));
    }
    let blocks = [Block::table("Our results against each printed source", &summary)]
        .into_iter()
        .chain(details)
        .collect();
    Ok((!summary.rows.is_empty()).then(|| Section {
        id: "published".into(),
        title: "Beside the published figures".into(),
        blocks,
    }))
}
