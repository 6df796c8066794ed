//! The plan as a picture.

use crate::Plan;

/// A notation for a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GraphFormat {
    /// A line for each stage, with the stages that it reads.
    Text,
    /// Graphviz.
    Dot,
    /// Mermaid.
    Mermaid,
}

impl Plan {
    /// The stages and which reads which.
    pub fn draw(&self, format: GraphFormat) -> String {
        let name = |step: usize| self.steps[step].name.as_str();
        let nodes = 0..self.steps.len();
        let edges = self.graph.all_edges().map(|(from, to, ())| (from, to));
        let lines: Vec<String> = match format {
            GraphFormat::Text => nodes
                .map(|step| match self.feeders(step).map(name).collect::<Vec<_>>().join(", ") {
                    feeders if feeders.is_empty() => name(step).into(),
                    feeders => format!("{} ← {feeders}", name(step)),
                })
                .collect(),
            GraphFormat::Dot => [format!("digraph {:?} {{", self.name), "  rankdir=LR;".into()]
                .into_iter()
                .chain(nodes.map(|step| format!("  {:?};", name(step))))
                .chain(edges.map(|(from, to)| format!("  {:?} -> {:?};", name(from), name(to))))
                .chain(["}".into()])
                .collect(),
            GraphFormat::Mermaid => std::iter::once("flowchart LR".into())
                .chain(nodes.map(|step| format!("  s{step}[{:?}]", name(step))))
                .chain(edges.map(|(from, to)| format!("  s{from} --> s{to}")))
                .collect(),
        };
        lines.join("\n") + "\n"
    }
}
