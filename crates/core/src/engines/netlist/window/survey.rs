//! What windows need to know of a network: who reads each node, and which paths it may gain.
//!
//! Many windows are improved at once, so each rule is stated in a way that holds for all of them
//! together if it holds for each.

use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::hazards::Domain;
use crate::engines::netlist::network::{Network, Reader};
use crate::model::aig::Lit;
use crate::model::graph::{LatchId, Source};

/// What the user demands of every window.
#[derive(Default)]
pub(crate) struct Guards {
    /// The depth that no path may pass.
    pub(crate) depth: Option<usize>,
    /// The names of the latches on whose values no proof may rest.
    pub(crate) doubted: FxHashSet<String>,
    /// An input may change at a clock edge, so no latch may gain a path from one.
    pub(crate) has_asynchronous_inputs: bool,
}

pub(crate) struct Survey<'a> {
    pub(crate) network: &'a Network,
    /// By node, the written gates that read it, and the positions of the terminals that do.
    pub(crate) fanouts: Vec<Vec<u32>>,
    pub(crate) terminals: Vec<Vec<u32>>,
    pub(crate) domains: Vec<Domain>,
    pub(crate) levels: Vec<u32>,
    /// By node: it follows a primary input or an unknown cell within a cycle; a primary output follows it.
    follows_input: Vec<bool>,
    reaches_output: Vec<bool>,
    /// By node: it follows a latch that samples another clock, and may be metastable.
    is_unsettled: Vec<bool>,
    /// By latch: no proof may rest on its values.
    is_doubted: IndexVec<LatchId, bool>,
    has_asynchronous_inputs: bool,
    /// If depth matters, the level by which each node is due, and the one that its readers count on.
    pub(crate) timing: Option<Timing>,
}

pub(crate) struct Timing {
    pub(crate) depth: u32,
    pub(crate) labels: Vec<u32>,
    /// The latest level that the cells which read a node allow, whatever the gates do.
    pub(crate) cell_deadlines: Vec<u32>,
}

impl<'a> Survey<'a> {
    /// If depth matters, `slack_share` is the percentage of each node's slack that goes to the gates before it.
    pub(crate) fn of(network: &'a Network, guards: &Guards, slack_share: u32) -> Self {
        let (graph, nodes) = (&network.graph, network.graph.aig.nodes.len());
        let (mut fanouts, mut terminals) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
        for (position, terminal) in (0..).zip(&network.terminals) {
            terminals[terminal.value.node()].push(position);
        }
        let mut follows_input = vec![false; nodes];
        for (node, operands) in graph.aig.nodes.iter().enumerate() {
            follows_input[node] = match operands {
                Some([a, b]) => follows_input[a.node()] || follows_input[b.node()],
                None => matches!(graph.sources.get(&node), Some(Source::Net(_))),
            };
            for operand in operands.iter().flatten().filter(|_| network.is_written_gate(node)) {
                fanouts[operand.node()].push(node as u32);
            }
        }
        let outputs = network.terminals.iter().filter(|terminal| terminal.reader == Reader::Output);
        let (reaches_output, levels) =
            (graph.aig.cone(outputs.map(|terminal| terminal.value)), graph.aig.levels(|_| 0));
        let is_unsettled =
            network.settled_source_domains().into_iter().map(|domain| domain == Domain::Delicate).collect();
        let is_doubted =
            graph.latches.indices().map(|latch| guards.doubted.contains(network.latch_name(latch)));
        let timing = guards.depth.map(|depth| Timing::of(network, &levels, depth as u32, slack_share));
        Self {
            network,
            fanouts,
            terminals,
            domains: network.domains(),
            levels,
            follows_input,
            reaches_output,
            is_unsettled,
            is_doubted: is_doubted.collect(),
            has_asynchronous_inputs: guards.has_asynchronous_inputs,
            timing,
        }
    }

    /// For a tail that the user has chosen, whatever clocks it has to do with.
    pub(crate) fn unguarded(network: &'a Network) -> Self {
        Self {
            domains: vec![Domain::None; network.graph.aig.nodes.len()],
            ..Self::of(network, &Guards::default(), 0)
        }
    }

    pub(crate) fn is_doubted(&self, latch: LatchId) -> bool {
        self.is_doubted[latch]
    }

    pub(crate) fn operands(&self, node: usize) -> Option<[usize; 2]> {
        self.network.graph.aig.nodes[node].map(|pair| pair.map(Lit::node))
    }

    pub(crate) fn is_movable(&self, node: usize) -> bool {
        self.network.is_written_gate(node) && self.domains[node] != Domain::Delicate
    }

    /// Whether the gate may be rebuilt along with the one gate that reads it.
    pub(crate) fn is_private(&self, node: usize) -> bool {
        self.is_movable(node) && self.fanouts[node].len() == 1 && self.terminals[node].is_empty()
    }

    pub(crate) fn readers(&self, node: usize) -> impl Iterator<Item = Reader> {
        self.terminals[node].iter().map(|&position| self.network.terminals[position as usize].reader)
    }

    /// Whether a primary output is this latch's, through nothing but buffers and inverters.
    pub(crate) fn is_registered_output(&self, node: usize) -> bool {
        self.network.graph.latch_at(node).is_some()
            && self.readers(node).any(|reader| reader == Reader::Output)
    }

    /// Whether a new path from `input` to `output` leaves every primary output with the paths from
    /// primary inputs that it had, and spreads no unsettled signal. `is_last` says that no gate outside the window reads `output`.
    pub(crate) fn may_connect(&self, input: usize, output: usize, is_last: bool) -> bool {
        let stays_hidden = !self.reaches_output[output] && (is_last || self.follows_input[output]);
        let is_harmless = stays_hidden && !self.has_asynchronous_inputs;
        !self.is_unsettled[input] && (!self.follows_input[input] || is_harmless)
    }
}

impl Timing {
    fn of(network: &Network, levels: &[u32], depth: u32, slack_share: u32) -> Self {
        let nodes = &network.graph.aig.nodes;
        let (mut latest, mut cell_deadlines) = (vec![depth; nodes.len()], vec![depth; nodes.len()]);
        let is_on_a_path = network.graph.aig.cone(network.path_ends());
        let is_implied = network.graph.aig.cone(network.graph.latches.iter().map(|latch| latch.loaded));
        for (node, operands) in nodes.iter().enumerate().rev().filter(|&(node, _)| is_on_a_path[node]) {
            for operand in operands.iter().flatten().map(|operand| operand.node()) {
                latest[operand] = latest[operand].min(latest[node].saturating_sub(1));
                if is_implied[node] && !network.is_written_gate(node) {
                    cell_deadlines[operand] =
                        cell_deadlines[operand].min(cell_deadlines[node].saturating_sub(1));
                }
            }
        }
        let label = |node: usize| {
            if nodes[node].is_some() {
                levels[node] + latest[node].saturating_sub(levels[node]) * slack_share / 100
            } else {
                0
            }
        };
        Self { depth, labels: (0..nodes.len()).map(label).collect(), cell_deadlines }
    }
}
