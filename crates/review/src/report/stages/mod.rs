//! A section for each stage of the main series. Figures keep the 2023 methodology's numbers.

mod births;
mod figures;
mod migration;
mod mortality;

use demography::Sex;
use itertools::Itertools;
use runner::{Manifest, NoteKind};
use tables::Cell;

use self::figures::Figures;
use super::chart::Chart;
use super::{Block, Section, assumptions};
use crate::listing::{grouped, in_words};
use crate::run::ENGINE;
use crate::{Listing, Result, Run, Side};

pub(super) fn sections(run: &Run<'_>) -> Result<Vec<Section>> {
    let main = Side::current(run, run.main_series())?;
    let years = run.table(main.engine(), "totals")?.integers("year");
    let is_like_the_bureaus = run.is_like_the_bureaus();
    let has_detail = is_like_the_bureaus && main.engine().tables.contains_key("components");
    let components = has_detail.then(|| run.table(main.engine(), "components")).transpose()?;
    let figures =
        Figures { run, main: &main, first: years[0], last: years[years.len() - 1], components };
    let section = |stage: &Manifest| {
        let drawn = match is_like_the_bureaus {
            true => figures.of(stage)?,
            false if stage.stage == ENGINE => assumptions::charts(run, stage)?,
            false => vec![],
        };
        let blocks = [
            vec![summary(run, stage)?],
            stage
                .notes_of(NoteKind::ORDINARY)
                .map(|note| Block::text(format!("Note: {note}.")))
                .collect(),
            drawn
                .into_iter()
                .map(|block| {
                    if run.series().len() > 1 { block.of_series(run.main_series()) } else { block }
                })
                .collect(),
            record(stage),
        ];
        Ok(Section {
            id: format!("stage-{}", stage.stage),
            title: format!("Stage: {}", stage.stage),
            blocks: blocks.into_iter().flatten().collect(),
        })
    };
    main.stages.iter().map(section).collect()
}

fn summary(run: &Run<'_>, stage: &Manifest) -> Result<Block> {
    let parameters = run.kind(stage)?.parameters();
    let opening = parameters["description"].as_str().and_then(|all| all.split("\n\n").next());
    Ok(Block::text(opening.unwrap_or_default().replace('`', "")))
}

/// What the manifest says.
pub(super) fn record(stage: &Manifest) -> Vec<Block> {
    let mut listing = Listing::new(["", "Name", "Value"]);
    let mut push =
        |sort: &str, name: &str, value: String| listing.push([sort, name, &value].map(Cell::text));
    stage.recipe.settings().into_iter().for_each(|(name, value)| push("Parameter", name, value));
    for (name, input) in &stage.recipe.inputs {
        push(
            "Input",
            name,
            input
                .from
                .iter()
                .zip(&input.hashes)
                .map(|(from, hash)| format!("{from} ({})", hash.short()))
                .join(", "),
        );
    }
    stage.tables.iter().for_each(|(name, table)| {
        push(
            "Table",
            name,
            format!("{} rows ({})", grouped(table.rows as f64, 0), table.hash.short()),
        )
    });
    stage.counts.iter().for_each(|(name, &count)| {
        push(
            "Count",
            name,
            grouped(count, if count.fract() == 0.0 || count.abs() > 1000.0 { 0 } else { 4 }),
        )
    });
    vec![Block::folded("Parameters, inputs and tables", &listing)]
}

impl Figures<'_> {
    fn of(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let engine = self.main.engine();
        let mut feeders =
            engine.recipe.inputs.keys().filter_map(|input| self.run.feeder(engine, input));
        match stage.recipe.kind.as_str() {
            "projection" if stage.stage == ENGINE => self.net_migration(),
            "rebase" => self.gap(stage),
            _ if !feeders.any(|feeder| feeder.stage == stage.stage) => Ok(vec![]),
            "fertility" | "fertility-to-replacement" | "fertility-given" => self.fertility(stage),
            "mortality"
            | "mortality-by-life-expectancy"
            | "mortality-by-decline"
            | "mortality-given" => self.mortality(stage),
            "immigration"
            | "immigration-to-ultimate"
            | "immigration-by-number"
            | "immigration-given" => self.immigration(stage),
            "emigration" => self.emigration(stage),
            "births-race-assignment" => self.kid_link(stage),
            "native-migration" => self.native_migration(stage),
            _ => Ok(vec![]),
        }
    }

    fn gap(&self, stage: &Manifest) -> Result<Vec<Block>> {
        let gap = self.run.table(stage, "gap")?;
        let [projected, estimated] =
            ["projected", "estimated"].map(|column| gap.numbers(column).iter().sum::<f64>());
        let text = format!(
            "For {}, the projection had {} people and the estimate has {}. Rebasing closed a gap of {}.",
            gap.integers("year")[0],
            grouped(projected, 0),
            grouped(estimated, 0),
            grouped(estimated - projected, 0)
        );
        let chart = Sex::ALL.iter().fold(
            Chart::new("The gap that was closed", "Age", "Estimate less projection, thousands")
                .with_zero(),
            |chart, sex| {
                let rows = gap.rows().filter(|row| row.text("sex") == sex.word());
                chart.line(
                    &in_words(sex.word()),
                    rows.filter_map(|row| {
                        Some((
                            demography::AgeGroup::from_word(row.text("age"))?.first() as i32,
                            row.number("gap") / 1e3,
                        ))
                    }),
                )
            },
        );
        Ok(vec![Block::text(text), chart.into()])
    }
}
