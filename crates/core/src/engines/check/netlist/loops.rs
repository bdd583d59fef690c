//! Combinational loops, among gates alone and through boxes.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, Net};
use super::cells::{CellId, Cells};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Net(Net),
    /// It may pass any pin that is not clocked to any that it may drive.
    Box(CellId),
}

/// The loops that follow some cells within a cycle, each as its nets.
pub(super) struct Loops {
    pub(super) among_gates: Vec<Vec<Net>>,
    /// These have only the nets that boxes drive, since gates may change their nets' names.
    pub(super) through_boxes: Vec<Vec<Net>>,
}

fn may_drive(cells: &Cells, id: CellId) -> Vec<Net> {
    let Cell::Foreign { pins, drives, only_reads, .. } = cells.get(id) else { return Vec::new() };
    let is_undriven = |net: Net| cells.wire(net).drivers.is_empty() && !cells.wire(net).is_input;
    let known: FxHashSet<&Net> = drives.iter().chain(only_reads).collect();
    pins.iter().filter(|&pin| !known.contains(pin) && is_undriven(*pin)).chain(drives).copied().collect()
}

fn followers(cells: &Cells, place: Place) -> Vec<Place> {
    let follower = |net: Net, reader: CellId| match cells.get(reader) {
        Cell::Foreign { pins, drives, only_reads, .. } => (only_reads.contains(&net)
            || pins.contains(&net) && !drives.contains(&net))
        .then_some(Place::Box(reader)),
        cell @ Cell::Latch(_) if !cell.operands().contains(&net) => None,
        cell => cell.output().map(Place::Net),
    };
    match place {
        Place::Net(net) => {
            cells.wire(net).readers.iter().filter_map(|&reader| follower(net, reader)).collect()
        }
        Place::Box(id) => may_drive(cells, id).into_iter().map(Place::Net).collect(),
    }
}

impl Loops {
    /// Those on which an output of one of these cells lies.
    pub(super) fn at(cells: &Cells, ids: &[CellId]) -> Self {
        let (mut graph, mut nodes) = (DiGraph::<Place, ()>::new(), FxHashMap::default());
        let mut node =
            |graph: &mut DiGraph<_, _>, place| *nodes.entry(place).or_insert_with(|| graph.add_node(place));
        for net in ids.iter().filter_map(|&id| cells.get(id).output()) {
            node(&mut graph, Place::Net(net));
        }
        let (outputs, mut next) = (graph.node_count(), 0);
        while let Some(&place) = graph.node_weight(NodeIndex::new(next)) {
            for follower in followers(cells, place) {
                let follower = node(&mut graph, follower);
                graph.add_edge(NodeIndex::new(next), follower, ());
            }
            next += 1;
        }
        let loops = |graph: &DiGraph<Place, ()>| {
            let is_loop = |part: &Vec<NodeIndex>| part.len() > 1 || graph.contains_edge(part[0], part[0]);
            let mut parts = kosaraju_scc(graph);
            parts.retain(|part| is_loop(part) && part.iter().any(|node| node.index() < outputs));
            parts
        };
        let net = |node: &NodeIndex| if let Place::Net(net) = graph[*node] { Some(net) } else { None };
        let is_from_box = |node: &&NodeIndex| {
            graph.neighbors_directed(**node, petgraph::Incoming).any(|from| net(&from).is_none())
        };
        let through_boxes: Vec<Vec<Net>> = loops(&graph)
            .iter()
            .map(|part| part.iter().filter(is_from_box).filter_map(net).collect())
            .collect();
        if through_boxes.is_empty() {
            return Self { among_gates: Vec::new(), through_boxes };
        }
        let gates = graph
            .filter_map(|_, &place| Some(place), |edge, ()| net(&graph.edge_endpoints(edge)?.0).map(drop));
        Self {
            among_gates: loops(&gates).iter().map(|part| part.iter().filter_map(net).collect()).collect(),
            through_boxes,
        }
    }

    /// A net on a loop that `old` does not have. `boundary` has the nets that both sides share.
    pub(super) fn new_beside(&self, old: &Self, boundary: &FxHashSet<Net>) -> Option<Net> {
        let [among_gates, through_boxes]: [FxHashSet<&Net>; 2] =
            [&old.among_gates, &old.through_boxes].map(|loops| loops.iter().flatten().collect());
        let new_among_gates = self.among_gates.iter().filter_map(|nets| {
            let mut shared = nets.iter().filter(|net| boundary.contains(net)).peekable();
            if shared.peek().is_none() { nets.first() } else { shared.find(|net| !among_gates.contains(net)) }
        });
        new_among_gates
            .chain(self.through_boxes.iter().flatten().filter(|net| !through_boxes.contains(net)))
            .min()
            .copied()
    }
}
