//! Charts, as Plotly describes them.

use itertools::Itertools;
use serde_json::{Value, json};
use tables::{Cell, Row, Table};

use super::page::Block;
use crate::listing::in_words;

/// Okabe and Ito's palette, which colour-blind readers can tell apart. Dashes do the same in print.
const COLOURS: [&str; 8] =
    ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"];
const DASHES: [&str; 4] = ["solid", "dash", "dot", "dashdot"];

pub(super) struct Chart {
    pub(super) title: String,
    pub(super) note: String,
    pub(super) is_wide: bool,
    traces: Vec<Value>,
    layout: Value,
}

/// Five significant digits, which is all that a chart can show.
fn trimmed(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap_or(f64::NAN)
}

/// The `y` of some rows, added up at each `x` and times `scale`.
pub(super) fn points<'t>(
    rows: impl Iterator<Item = Row<'t>>,
    x: &str,
    y: &str,
    scale: f64,
) -> Vec<(i32, f64)> {
    let sums = rows.map(|row| (row.integer(x), scale * row.number(y))).into_grouping_map().sum();
    sums.into_iter().sorted_by_key(|point| point.0).collect()
}

impl Chart {
    pub(super) fn new(title: impl Into<String>, x: &str, y: &str) -> Self {
        let axis = |title: &str| json!({ "title": { "text": title, "standoff": 8 }, "gridcolor": "#e6e6e6", "zerolinecolor": "#999", "automargin": true });
        let mut layout = json!({ "xaxis": axis(x), "yaxis": axis(y), "barmode": "group" });
        layout["yaxis"]["separatethousands"] = json!(true);
        layout["yaxis"]["exponentformat"] = json!("none");
        Self { title: title.into(), note: String::new(), is_wide: false, traces: vec![], layout }
    }

    pub(super) fn note(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    pub(super) fn wide(self) -> Self {
        Self { is_wide: true, ..self }
    }

    /// Sets one of the layout's values, such as `["yaxis", "type"]`.
    pub(super) fn set(mut self, path: &[&str], value: impl Into<Value>) -> Self {
        *path.iter().fold(&mut self.layout, |layout, &key| &mut layout[key]) = value.into();
        self
    }

    /// Keeps the `y` axis from magnifying a line that is level but for rounding.
    pub(super) fn spanning(self, least: f64) -> Self {
        let values = self
            .traces
            .iter()
            .filter_map(|trace| trace["y"].as_array())
            .flatten()
            .filter_map(Value::as_f64);
        match values.minmax().into_option() {
            Some((low, high)) if high - low < least => {
                let middle = low.midpoint(high);
                self.set(&["yaxis", "range"], json!([middle - least / 2.0, middle + least / 2.0]))
            }
            _ => self,
        }
    }

    pub(super) fn with_zero(self) -> Self {
        self.set(&["yaxis", "rangemode"], "tozero")
    }

    pub(super) fn line(self, name: &str, points: impl IntoIterator<Item = (i32, f64)>) -> Self {
        let next = self.traces.len();
        self.styled_line(name, points, next, next + next / COLOURS.len())
    }

    /// A line with the `colour`-th colour and the `dash`-th dashes.
    pub(super) fn styled_line(
        mut self,
        name: &str,
        points: impl IntoIterator<Item = (i32, f64)>,
        colour: usize,
        dash: usize,
    ) -> Self {
        let (x, y): (Vec<_>, Vec<_>) = points.into_iter().map(|(x, y)| (x, trimmed(y))).unzip();
        let line = json!({ "color": COLOURS[colour % COLOURS.len()], "dash": DASHES[dash % DASHES.len()], "width": 2 });
        self.traces.push(json!({ "type": "scatter", "mode": "lines", "name": name, "showlegend": !name.is_empty(), "x": x, "y": y, "line": line }));
        self
    }

    /// The area between a least and a greatest value at each `x`.
    pub(super) fn band(mut self, name: &str, spans: Vec<(i32, (f64, f64))>, colour: usize) -> Self {
        let (upper, lower) = (
            spans.iter().map(|&(year, (_, high))| (year, high)),
            spans.iter().rev().map(|&(year, (low, _))| (year, low)),
        );
        let (x, y): (Vec<_>, Vec<_>) = upper.chain(lower).map(|(x, y)| (x, trimmed(y))).unzip();
        let colour = COLOURS[colour % COLOURS.len()];
        self.traces.push(json!({
            "type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "fill": "toself", "fillcolor": colour,
            "opacity": 0.25, "line": { "color": colour, "width": 1 }, "hoverinfo": "name",
        }));
        self
    }

    /// A line for each value of the `key` column, up to twice as many as there are colours.
    pub(super) fn lines_by(
        self,
        table: &Table,
        key: &str,
        (x, y, scale): (&str, &str, f64),
    ) -> Self {
        table.words(key).iter().take(2 * COLOURS.len()).fold(self, |chart, word| {
            let level = Cell::text(word);
            chart.line(
                &in_words(word),
                points(table.rows().filter(|row| *row.key(key) == level), x, y, scale),
            )
        })
    }

    /// Bars in the next colour of the layout's `colorway`.
    pub(super) fn bars(self, name: &str, bars: impl IntoIterator<Item = (String, f64)>) -> Self {
        let mut chart = self.coloured_bars(name, bars, 0);
        chart.traces.last_mut().into_iter().for_each(|trace| trace["marker"] = json!({}));
        chart
    }

    pub(super) fn coloured_bars(
        mut self,
        name: &str,
        bars: impl IntoIterator<Item = (String, f64)>,
        colour: usize,
    ) -> Self {
        let (x, y): (Vec<_>, Vec<_>) = bars.into_iter().map(|(x, y)| (x, trimmed(y))).unzip();
        let marker = json!({ "color": COLOURS[colour % COLOURS.len()] });
        self.traces.push(json!({ "type": "bar", "name": name, "x": x, "y": y, "marker": marker }));
        self.set(&["xaxis", "type"], "category")
    }

    /// Percentages, a row for each of `labels` and a column for each again.
    pub(super) fn matrix(mut self, labels: &[String], percentages: Vec<Vec<f64>>) -> Self {
        let scale = json!([[0, "#f7fbff"], [1, "#08519c"]]);
        let bar = json!({ "title": { "text": "%" }, "thickness": 12 });
        let z = percentages
            .iter()
            .map(|row| row.iter().map(|&value| trimmed(value)).collect_vec())
            .collect_vec();
        self.traces.push(json!({
            "type": "heatmap", "x": labels, "y": labels, "z": z, "zmin": 0, "zmax": 100, "colorscale": scale, "colorbar": bar,
            "texttemplate": "%{z:.0f}", "xgap": 1, "ygap": 1, "hovertemplate": "Mother %{y}<br>Father %{x}<br>%{z:.1f}%<extra></extra>",
        }));
        self.set(&["yaxis", "autorange"], "reversed")
            .set(&["yaxis", "showgrid"], false)
            .set(&["xaxis", "showgrid"], false)
            .set(&["height"], 460)
    }

    /// Whether there is anything to draw.
    pub(super) fn has_points(&self) -> bool {
        self.traces
            .iter()
            .filter_map(|trace| trace["y"].as_array())
            .flatten()
            .any(|value| !value.is_null())
    }

    pub(super) fn spec(&self) -> Value {
        json!({ "data": self.traces, "layout": self.layout })
    }
}

impl From<Chart> for Block {
    fn from(chart: Chart) -> Self {
        Self::Chart {
            spec: chart.spec(),
            title: chart.title,
            note: chart.note,
            is_wide: chart.is_wide,
        }
    }
}
