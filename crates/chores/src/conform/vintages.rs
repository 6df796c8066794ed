//! Each vintage against the Bureau's files and its papers' tables.

use std::fs;
use std::path::Path;

use calibration::kinds::build;
use calibration::{Result, root};
use itertools::Itertools;
use popproj::Project;
use review::{Basis, Distance, Figure, Verdict};

use super::record::Line;

pub(super) fn measure(year: u16, data: &Path, record: bool) -> Result<Vec<Line>> {
    let file = if year == 2023 { "pipeline.yaml".into() } else { format!("pipelines/{year}.yaml") };
    let project = Project::open(&root().join(file), &[])?;
    let run = build(&project, &[])?;
    let figures = review::figures(&run)?;
    if record {
        record_misses(&root().join(format!("inputs/{year}/published_figures.csv")), &figures)?;
    }
    let (mut checks, mut lines) = (review::validate(&run)?, vec![]);
    // The Bureau's files of 2000 were not at hand.
    if year != 2000 {
        let accuracy = review::accuracy(&run, &data.join(format!("published/{year}")))?;
        lines.extend(distances(&accuracy.distances));
        checks.extend(accuracy.checks);
    }
    if let Some(failed) = checks.iter().find(|check| check.verdict == Verdict::Fail) {
        return Err(format!("{year}: {}: {}", failed.subject, failed.detail).into());
    }
    for of_source in review::by_source(&figures) {
        let (source, basis) = (&of_source[0].source, of_source[0].basis);
        let missed = of_source.iter().filter(|figure| figure.is_missed()).count();
        let worst = of_source
            .iter()
            .max_by(|a, b| (a.distance() / a.tolerance).total_cmp(&(b.distance() / b.tolerance)));
        let worst = worst.filter(|_| missed > 0).map(|figure| {
            format!(
                "; worst: {}, {} for {}",
                figure.what,
                figure.show(figure.ours),
                figure.show(figure.published)
            )
        });
        lines.push(Line {
            what: match figures.iter().any(|other| other.source == *source && other.basis != basis)
            {
                true => format!("{source}, the {} part", basis.map_or("other", Basis::word)),
                false => source.clone(),
            },
            off_by: format!("{missed} of {} figures{}", of_source.len(), worst.unwrap_or_default()),
            target: if basis == Some(Basis::Echo) { "" } else { "0" }.into(),
            basis,
            is_met: (missed > 0 || basis != Some(Basis::Echo)).then_some(missed == 0),
        });
    }
    Ok(lines)
}

/// The 2023 totals, with equal fertility weights in place of the one that is fitted to the total in 2100.
pub(super) fn without_the_tuned_weight(data: &Path) -> Result<Vec<Line>> {
    let groups = root().join("inputs/2023/fertility_groups_equal.csv");
    let setting = format!("fertility.inputs.groups={}", serde_json::json!(groups));
    let project = Project::open(&root().join("pipeline.yaml"), &[setting])?;
    let accuracy = review::accuracy(&build(&project, &[])?, &data.join("published/2023"))?;
    Ok(distances(
        accuracy.distances.iter().filter(|distance| distance.measure == "total population"),
    ))
}

/// A line for each measure and horizon, with its series side by side.
pub(super) fn distances<'a>(all: impl IntoIterator<Item = &'a Distance>) -> Vec<Line> {
    let all = all.into_iter().collect_vec();
    let key = |distance: &Distance| {
        (distance.measure, distance.through, distance.target.to_bits(), distance.basis)
    };
    let is_one_series = all.iter().map(|distance| &distance.series).all_equal();
    let off_by = |distance: &Distance| match is_one_series {
        true => format!("{:.3}%", distance.percent),
        false => format!("{:.3}% {}", distance.percent, distance.series),
    };
    let line = |set| {
        let alike = all.iter().filter(|distance| key(distance) == set).collect_vec();
        let target = Some(alike[0].target).filter(|target| !target.is_nan());
        Line {
            what: format!("{}, to {}", alike[0].measure, alike[0].through),
            off_by: alike.iter().map(|distance| off_by(distance)).join(" / "),
            target: target.map_or(String::new(), |target| format!("{target}%")),
            is_met: target.map(|target| alike.iter().all(|distance| distance.percent <= target)),
            basis: alike[0].basis,
        }
    };
    all.iter().map(|distance| key(distance)).unique().map(line).collect()
}

/// Writes each miss, rounded up to three digits, into the last column of the figures' file.
fn record_misses(path: &Path, figures: &[Figure]) -> Result<()> {
    let text = fs::read_to_string(path)?;
    let lines = text.lines().map(|line| {
        let figure =
            line.split(',').next_tuple().and_then(|(source, series, measure, group, year)| {
                let what = format!("{series} {measure} of {group} in {year}");
                figures.iter().find(|figure| figure.source == source && figure.what == what)
            });
        let Some((figure, (kept, _))) = figure.zip(line.rsplit_once(',')) else {
            return line.into();
        };
        let miss = if figure.is_missed() { figure.distance() } else { 0.0 };
        let rounded = format!("{:.2e}", miss * 1.005).parse().unwrap_or(miss);
        format!("{kept},{rounded}")
    });
    Ok(fs::write(path, lines.map(|line: String| line + "\n").collect::<String>())?)
}
