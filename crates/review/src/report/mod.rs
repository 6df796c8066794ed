//! The report of a run: `page` is its content, and `html` renders that as one self-contained file.

mod assumptions;
mod chart;
mod diagram;
mod headline;
mod html;
mod intervals;
mod page;
pub(crate) mod record;
mod series;
mod stages;

use std::path::Path;

use runner::both;
use tables::Cell;

pub use self::page::Report;
use self::page::{Block, Section, Tally};
use crate::assumed::words::Statement;
use crate::files::write_page;
use crate::{Check, Error, Listing, Result, Run, Summary, Verdict, figures, validate};

/// Writes the report to `path`. It refuses stale artifacts.
pub fn report(run: &Run<'_>, path: &Path) -> Result<()> {
    let html = html::render(&Report::of(run)?).map_err(Error::at(path))?;
    write_page(run, path, html)
}

impl Report {
    /// The report of a `run`. It refuses stale artifacts.
    pub fn of(run: &Run<'_>) -> Result<Self> {
        run.survey.require_fresh()?;
        let ((checks, headline), (stages, published)) = both(
            || both(|| validate(run), || headline::sections(run)),
            || both(|| stages::sections(run), || published(run)),
        );
        let (checks, mut sections) = (checks?, headline?);
        if let Some(summary) = Summary::of(run)? {
            let title = format!("The base population and the first year ({})", run.main_series());
            sections[0].blocks.insert(0, Block::table(title, &summary.listing()));
        }
        let Statement { title, notice, assumptions, warnings, .. } = Statement::of(run)?;
        let block = if assumptions.rows.len() > 40 { Block::folded } else { Block::table };
        let blocks = vec![block("What each series assumes", &assumptions)];
        sections
            .insert(1, Section { id: "assumptions".into(), title: "Assumptions".into(), blocks });
        sections.splice(1..1, intervals::sections(run)?);
        sections.extend(stages?);
        sections.extend(published?);
        let tally = Tally::of(&checks);
        let (untested, tested): (Vec<_>, Vec<_>) =
            checks.into_iter().partition(|check| check.verdict == Verdict::Info);
        let (passed, others): (Vec<_>, Vec<_>) =
            tested.into_iter().partition(|check| check.verdict == Verdict::Pass);

        let mut blocks = vec![Block::text(tally.to_string())];
        blocks.extend(
            (!others.is_empty())
                .then(|| Block::table("Warnings and failures", &Check::listing(&others))),
        );
        blocks.push(Block::folded("Checks that passed", &Check::listing(&passed)));
        blocks.extend(
            (!untested.is_empty()).then(|| {
                Block::folded("Comparisons that test nothing", &Check::listing(&untested))
            }),
        );
        sections.push(Section { id: "checks".into(), title: "Checks".into(), blocks });
        sections.push(diagram::section(run));

        Ok(Self { title, notice, warnings, tally, sections })
    }
}

fn published(run: &Run<'_>) -> Result<Option<Section>> {
    let mut summary =
        Listing::new(["Source", "Figures", "Within tolerance", "Furthest, in tolerances"])
            .with_decimals([0, 0, 2]);
    let mut details = vec![];
    for figures in crate::by_source(&figures(run)?) {
        let source = figures[0].heading();
        let mut listing =
            Listing::new(["Figure", "Published", "Ours", "Difference", "Tolerance", "Verdict"])
                .right_aligned();
        for figure in &figures {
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
        let met = figures.iter().filter(|figure| !figure.is_missed()).count();
        let furthest =
            figures.iter().map(|figure| figure.distance() / figure.tolerance).fold(0.0, f64::max);
        summary.push([
            Cell::text(&source),
            (figures.len() as f64).into(),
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
