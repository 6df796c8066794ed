//! Which stage read which, as a graph that other crates can query.

use std::collections::HashMap;

use petgraph::Incoming;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, EdgeRef, Reversed, Walker};

use crate::Manifest;

/// The stages of a run. An edge leads from a stage to each input that reads one of its tables.
///
/// It is built from manifests, so it also describes a previous run, or one that is out of date.
#[derive(Clone, Debug)]
pub struct StageGraph {
    graph: DiGraph<Manifest, Link>,
    nodes: HashMap<String, NodeIndex>,
}

/// One table that a stage read from another.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// The name of the reader's input.
    pub input: String,
    /// The table's position among those of that input.
    pub position: usize,
    /// The table's name in the stage that wrote it.
    pub table: String,
    /// Whether that stage still has the table that was read.
    pub is_current: bool,
}

impl StageGraph {
    /// The graph of these `manifests`, which are in dependency order.
    pub fn new(manifests: impl IntoIterator<Item = Manifest>) -> Self {
        let mut graph = DiGraph::new();
        let nodes: HashMap<_, _> =
            manifests.into_iter().map(|stage| (stage.name(), graph.add_node(stage))).collect();
        let mut edges = vec![];
        for reader in graph.node_indices() {
            for (input, record) in &graph[reader].recipe.inputs {
                for (position, ((stage, table), hash)) in
                    record.tables().zip(&record.hashes).enumerate()
                {
                    let Some(&writer) = nodes.get(stage) else { continue };
                    let written = graph[writer].tables.get(table);
                    let is_current = written.is_some_and(|written| written.hash == *hash);
                    let link =
                        Link { input: input.clone(), position, table: table.into(), is_current };
                    edges.push((writer, reader, link));
                }
            }
        }
        edges
            .into_iter()
            .for_each(|(writer, reader, link)| _ = graph.add_edge(writer, reader, link));
        Self { graph, nodes }
    }

    /// The graph itself, for petgraph's algorithms.
    pub fn as_petgraph(&self) -> &DiGraph<Manifest, Link> {
        &self.graph
    }

    /// Every stage, in dependency order.
    pub fn stages(&self) -> impl Iterator<Item = &Manifest> {
        self.graph.node_weights()
    }

    /// Each table that `reader` read and the stage that wrote it, in the order of its inputs.
    pub fn feeders(&self, reader: &Manifest) -> Vec<(&Link, &Manifest)> {
        let node = self.nodes.get(&reader.name());
        let edges = node.into_iter().flat_map(|&node| self.graph.edges_directed(node, Incoming));
        let mut feeders: Vec<_> =
            edges.map(|edge| (edge.weight(), &self.graph[edge.source()])).collect();
        feeders.sort_by_key(|(link, _)| (&link.input, link.position));
        feeders
    }

    /// The `last` stage and all that it depends on, in dependency order.
    pub fn upstream(&self, last: &Manifest) -> Vec<&Manifest> {
        let mut walk = Dfs::empty(Reversed(&self.graph));
        walk.stack.extend(self.nodes.get(&last.name()));
        let mut nodes: Vec<_> = walk.iter(Reversed(&self.graph)).collect();
        nodes.sort();
        nodes.into_iter().map(|node| &self.graph[node]).collect()
    }
}
