//! The stages and which reads which, with their hashes.

use std::collections::HashMap;

use itertools::Itertools;
use tables::Cell;

use super::page::{Block, Diagram, Section};
use crate::{Listing, Run};

const BOX: (usize, usize) = (190, 40);
const PITCH: (usize, usize) = (260, 52);

pub(super) fn section(run: &Run<'_>) -> Section {
    let graph = run.survey.graph();
    let mut listing = Listing::new(["Stage", "Kind", "Key", "Code", "Program"]);
    for manifest in graph.stages() {
        let code = format!("{:.8}", manifest.recipe.code_hash);
        listing.push(
            [
                &manifest.name(),
                &manifest.recipe.kind,
                &manifest.key.to_string(),
                &code,
                &manifest.program_version,
            ]
            .map(Cell::text),
        );
    }

    let main = graph.stages().filter(|manifest| {
        manifest.series.as_deref().is_none_or(|series| series == run.main_series())
    });
    let (mut places, mut heights) = (HashMap::<String, (usize, usize)>::new(), vec![]);
    let (mut boxes, mut edges) = (vec![], vec![]);
    for manifest in main {
        let feeders = graph.feeders(manifest).into_iter();
        let feeders = feeders.filter_map(|(_, feeder)| places.get(&feeder.name())).copied();
        let feeders = feeders.unique().collect_vec();
        let column = feeders.iter().map(|feeder| feeder.0 + 1).max().unwrap_or_default();
        heights.resize(heights.len().max(column + 1), 0);
        // Level with the middle of what it reads, if there is room.
        let row = heights[column]
            .max(feeders.iter().map(|feeder| feeder.1).sum::<usize>() / feeders.len().max(1));
        heights[column] = row + 1;
        let (x, y) = (column * PITCH.0, row * PITCH.1);
        edges.extend(feeders.iter().map(|feeder| {
            let (start, from, to) =
                (feeder.0 * PITCH.0 + BOX.0, feeder.1 * PITCH.1 + BOX.1 / 2, y + BOX.1 / 2);
            format!("M{start},{from} C{0},{from} {0},{to} {x},{to}", x - (PITCH.0 - BOX.0) / 2)
        }));
        boxes.push((x, y, manifest.name(), manifest.key.short()));
        places.insert(manifest.name(), (column, row));
    }
    let size =
        (heights.len() * PITCH.0 - (PITCH.0 - BOX.0), heights.iter().max().unwrap_or(&1) * PITCH.1);
    let text = format!(
        "The stages of {}, each with the start of its key: the hash of its code, parameters and inputs.",
        run.main_series()
    );
    let blocks = vec![
        Block::text(text),
        Block::Diagram { diagram: Diagram { size, box_size: BOX, boxes, edges } },
        Block::folded("Every stage's hashes", &listing),
    ];
    Section { id: "pipeline".into(), title: "Pipeline".into(), blocks }
}
