//! Renders a report as one HTML file that opens offline.

use itertools::Itertools;
use minijinja::{Environment, Value, context};

use super::page::{Block, Report, Section};

pub(super) fn render(report: &Report) -> Result<String, minijinja::Error> {
    let Report { title, notice, warnings, tally, sections } = report;
    let section = |Section { id, title, blocks }: &Section| {
        context! { id, title, blocks => blocks.iter().map(block).collect_vec() }
    };
    // The crate's second script is for formulas, which the report has none of.
    let scripts = plotly::Plot::offline_js_sources();
    let library = scripts.split_inclusive("</script>").next().unwrap_or_default();
    let page = context! {
        title,
        notice,
        warnings => warnings.iter().map(ToString::to_string).collect_vec(),
        tally => tally.to_string(),
        failed => tally.failed,
        sections => sections.iter().map(section).collect_vec(),
        library => Value::from_safe_string(library.into()),
        style => Value::from_safe_string(include_str!("report.css").into()),
        script => Value::from_safe_string(include_str!("report.js").into()),
    };
    Environment::new().render_named_str("report.html", include_str!("report.html"), page)
}

/// A block as the template takes it, with its numbers rounded and its data as a script's text.
fn block(block: &Block) -> Value {
    match block {
        Block::Chart { title, note, is_wide, spec } => {
            context! { sort => "chart", title, note, is_wide, spec => embeddable(spec) }
        }
        Block::Table { title, is_folded, table } => {
            context! { sort => "table", title, is_folded, table => table.shown() }
        }
        Block::Pyramid { data } => context! { sort => "pyramid", data => embeddable(data) },
        Block::Text { .. } | Block::Diagram { .. } => Value::from_serialize(block),
    }
}

/// JSON that cannot end the script element that holds it.
fn embeddable(json: &serde_json::Value) -> String {
    json.to_string().replace('<', "\\u003c")
}
