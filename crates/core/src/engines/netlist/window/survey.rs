//! What windows need to know of a network: who reads each node, and which paths it may gain.
//!
//! Many windows are improved at once, so each rule is stated in a way that holds for all of them
//! together if it holds for each.

use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use crate::analysis::domains::Domain;
use crate::analysis::hazards::Hazards;
use crate::analysis::timing::{handover_time, paths_to_ends};
use crate::engines::netlist::network::{Network, Reader};
use crate::model::aig::Lit;
use crate::model::graph::LatchId;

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
    /// By node, the written gates that read it.
    pub(crate) fanouts: Vec<Vec<u32>>,
    /// By node, the positions of the terminals that read it.
    pub(crate) terminals: Vec<Vec<u32>>,
    /// By node. A window holds gates of one domain.
    pub(crate) domains: Vec<Domain>,
    pub(crate) levels: Vec<u32>,
    hazards: Hazards,
    /// By node, whether it follows a primary input or a box within a cycle.
    follows_input: Vec<bool>,
    /// By node, whether a primary output follows it.
    reaches_output: Vec<bool>,
    /// By latch: no proof may rest on its values.
    is_doubted: IndexVec<LatchId, bool>,
    has_asynchronous_inputs: bool,
    /// `None` unless depth matters.
    pub(crate) timing: Option<Timing>,
}

pub(crate) struct Timing {
    pub(crate) depth: u32,
    /// By node, the level at which it passes from one window to the next.
    pub(crate) handover: Vec<u32>,
    /// By node, the latest level that the flip-flops which read it allow, with their enables and resets counted as gates.
    pub(crate) required_by_cells: Vec<u32>,
}

impl<'a> Survey<'a> {
    /// If depth matters, `slack_percent` is how much of each node's slack goes to the gates before it.
    pub(crate) fn of(network: &'a Network, guards: &Guards, slack_percent: u32) -> Self {
        let graph = &network.graph;
        let nodes = graph.aig.nodes.len();
        let mut terminals = vec![Vec::new(); nodes];
        for (position, terminal) in (0..).zip(&network.terminals) {
            terminals[terminal.value.node()].push(position);
        }
        let mut fanouts = vec![Vec::new(); nodes];
        let mut follows_input = vec![false; nodes];
        for node in 0..nodes {
            let is_input = graph.net_behind(Lit::of(node)).is_some();
            follows_input[node] = is_input || graph.aig.fanins(node).any(|fanin| follows_input[fanin]);
            if network.is_written_gate(node) {
                for fanin in graph.aig.fanins(node) {
                    fanouts[fanin].push(node as u32);
                }
            }
        }

        let hazards = Hazards::of(network);
        let domain = |node: usize| {
            if network.is_exposed[node] { Domain::GlitchSensitive } else { hazards.domain(node) }
        };
        let outputs = network.terminals.iter().filter(|terminal| terminal.reader == Reader::Output);
        let is_doubted = |latch: LatchId| guards.doubted.contains(network.latch_name(latch));
        let levels = graph.aig.levels(|_| 0);
        Self {
            network,
            fanouts,
            terminals,
            domains: (0..nodes).map(domain).collect(),
            hazards,
            follows_input,
            reaches_output: graph.aig.cone(outputs.map(|terminal| terminal.value)),
            is_doubted: graph.latches.indices().map(is_doubted).collect(),
            has_asynchronous_inputs: guards.has_asynchronous_inputs,
            timing: guards.depth.map(|depth| Timing::of(network, &levels, depth as u32, slack_percent)),
            levels,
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
        self.network.is_written_gate(node) && self.domains[node] != Domain::GlitchSensitive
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
        !self.hazards.is_unsettled(input) && (!self.follows_input[input] || is_harmless)
    }
}

impl Timing {
    fn of(network: &Network, levels: &[u32], depth: u32, slack_percent: u32) -> Self {
        let graph = &network.graph;
        let required_through = |counts: &dyn Fn(usize) -> bool| -> Vec<u32> {
            let lengths = paths_to_ends(network, |_| true, |gate| counts(gate).then_some(1));
            lengths.into_iter().map(|length| depth.saturating_sub(length.unwrap_or(0))).collect()
        };
        let is_on_a_path = graph.aig.cone(network.path_ends());
        let required = required_through(&|gate| is_on_a_path[gate]);
        let is_before_a_latch = graph.aig.cone(graph.latches.iter().map(|latch| latch.loaded));
        let required_by_cells =
            required_through(&|gate| is_before_a_latch[gate] && !network.is_written_gate(gate));

        let handover = |node: usize| match graph.aig.nodes[node] {
            Some(_) => handover_time(levels[node], required[node], slack_percent),
            None => 0,
        };
        Self { depth, handover: (0..levels.len()).map(handover).collect(), required_by_cells }
    }
}
