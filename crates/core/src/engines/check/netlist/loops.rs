//! Combinational loops, among gates alone and through boxes.

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::cell::{BoxCell, Cell, Net};
use super::cells::{CellId, Cells};

/// What a path goes through.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum LoopNode {
    Net(Net),
    /// It may pass any pin that is not clocked to any that it may drive.
    Box(CellId),
}

type PathGraph = DiGraph<LoopNode, ()>;

/// The loops that follow some cells within a cycle, each as its nets.
#[derive(Default)]
pub(super) struct Loops {
    among_gates: Vec<Vec<Net>>,
    /// These have only the nets that boxes drive, since gates may change their nets' names.
    through_boxes: Vec<Vec<Net>>,
}

impl Loops {
    /// Those on which an output of one of these cells lies.
    pub(super) fn at(cells: &Cells, ids: &[CellId]) -> Self {
        let outputs = ids.iter().filter_map(|&id| cells.get(id).output());
        let outputs: IndexSet<LoopNode, FxBuildHasher> = outputs.map(LoopNode::Net).collect();
        let output_count = outputs.len();
        let graph = fanout_cone(cells, outputs);

        let loops = |graph: &PathGraph| {
            let is_loop = |part: &[NodeIndex]| part.len() > 1 || graph.contains_edge(part[0], part[0]);
            let mut parts = kosaraju_scc(graph);
            parts.retain(|part| is_loop(part) && part.iter().any(|node| node.index() < output_count));
            parts
        };
        let net = |node: NodeIndex| if let LoopNode::Net(net) = graph[node] { Some(net) } else { None };
        let is_from_a_box = |node: &NodeIndex| {
            graph.neighbors_directed(*node, petgraph::Incoming).any(|from| net(from).is_none())
        };

        let all = loops(&graph);
        if all.is_empty() {
            return Self::default();
        }
        let mut without_boxes = graph.clone();
        without_boxes.retain_edges(|graph, edge| {
            graph.edge_endpoints(edge).is_some_and(|(from, _)| net(from).is_some())
        });
        Self {
            among_gates: loops(&without_boxes)
                .into_iter()
                .map(|part| part.into_iter().filter_map(net).collect())
                .collect(),
            through_boxes: all
                .into_iter()
                .map(|part| part.into_iter().filter(is_from_a_box).filter_map(net).collect())
                .collect(),
        }
    }

    /// A net on a loop that `old` does not have. `boundary` has the nets that both sides share.
    pub(super) fn new_beside(&self, old: &Self, boundary: &FxHashSet<Net>) -> Option<Net> {
        let old_among_gates: FxHashSet<&Net> = old.among_gates.iter().flatten().collect();
        let new_among_gates = self.among_gates.iter().filter_map(|nets| {
            let mut shared = nets.iter().filter(|net| boundary.contains(net)).peekable();
            if shared.peek().is_none() {
                nets.first()
            } else {
                shared.find(|net| !old_among_gates.contains(net))
            }
        });

        let old_through_boxes: FxHashSet<&Net> = old.through_boxes.iter().flatten().collect();
        let new_through_boxes =
            self.through_boxes.iter().flatten().filter(|net| !old_through_boxes.contains(net));
        new_among_gates.chain(new_through_boxes).min().copied()
    }
}

/// All that follows `waypoints` within a cycle. Those are its first nodes.
fn fanout_cone(cells: &Cells, mut waypoints: IndexSet<LoopNode, FxBuildHasher>) -> PathGraph {
    let mut graph = PathGraph::new();
    let mut edges = Vec::new();
    while let Some(&waypoint) = waypoints.get_index(graph.node_count()) {
        let from = graph.add_node(waypoint);
        for successor in successors(cells, waypoint) {
            let (position, _) = waypoints.insert_full(successor);
            edges.push((from, NodeIndex::new(position)));
        }
    }
    for (from, to) in edges {
        graph.add_edge(from, to, ());
    }
    graph
}

fn successors(cells: &Cells, waypoint: LoopNode) -> Vec<LoopNode> {
    match waypoint {
        LoopNode::Net(net) => {
            let through = |&id: &CellId| match cells.get(id) {
                Cell::Box(cell) => may_read(cell, net).then_some(LoopNode::Box(id)),
                cell @ Cell::Latch(_) if !cell.operands().contains(&net) => None,
                cell => cell.output().map(LoopNode::Net),
            };
            cells.on(net).fanout.iter().filter_map(through).collect()
        }
        LoopNode::Box(id) => {
            let Cell::Box(cell) = cells.get(id) else { return Vec::new() };
            may_drive(cells, cell).map(LoopNode::Net).collect()
        }
    }
}

fn may_read(cell: &BoxCell, net: Net) -> bool {
    cell.only_reads.contains(&net) || cell.pins.contains(&net) && !cell.drives.contains(&net)
}

/// A pin of unknown direction counts if nothing else drives its net.
fn may_drive(cells: &Cells, cell: &BoxCell) -> impl Iterator<Item = Net> {
    let known: FxHashSet<&Net> = cell.drives.iter().chain(&cell.only_reads).collect();
    let is_undriven = |net: Net| cells.on(net).drivers.is_empty() && !cells.on(net).is_input;
    let unknown = cell.pins.iter().filter(move |&pin| !known.contains(pin) && is_undriven(*pin));
    unknown.chain(&cell.drives).copied()
}
