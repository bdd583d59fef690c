//! Which nodes constrain a cover most.

use std::cmp::Reverse;

use crate::base::bits::{self, BitMatrix};
use crate::engines::observation::{Node, ObservationMachine};

/// Keeping track of the classes that are left for a node costs more than it saves on most nodes.
const MAX_PIVOTS: usize = 200;
const CHILD_PERCENT: usize = 70;
/// In a tree, a weight says how much follows from a choice. Elsewhere it mostly breaks ties.
const TRUST_OUTSIDE_A_TREE: f64 = 0.02;

pub(crate) struct Weights {
    /// By node: how many are incompatible with it, and a part of the weights of those that only it leads to.
    pub(crate) of_node: Vec<usize>,
    /// The start, and the nodes that may be placed before any transition leads there.
    pub(crate) pivots: Vec<Node>,
    /// What a weight counts for, beside a part in conflicts.
    pub(crate) trust: f64,
}

impl Weights {
    pub(crate) fn of(machine: &ObservationMachine, incompatible: &BitMatrix) -> Self {
        let mut of_node: Vec<usize> =
            machine.nodes().map(|node| bits::count(incompatible.row(node as usize))).collect();
        let mut pivots: Vec<Node> = machine.nodes().collect();
        pivots.sort_by_key(|&node| (node > 0, Reverse(of_node[node as usize])));
        pivots.truncate(MAX_PIVOTS);
        let is_single = machine.single_path_nodes();
        // Nodes are numbered as they are reached, so a child comes after its parent.
        for node in machine.nodes().rev() {
            let targets = machine.edges(node).iter().filter_map(|edge| Some(edge.target()? as usize));
            let children: usize = targets.filter(|&child| is_single[child]).map(|child| of_node[child]).sum();
            of_node[node as usize] += children * CHILD_PERCENT / 100;
        }
        Self { of_node, pivots, trust: if machine.is_mostly_tree() { 1.0 } else { TRUST_OUTSIDE_A_TREE } }
    }
}
