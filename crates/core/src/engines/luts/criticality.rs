//! What the paths through each node cost, so that the annealer can trade cells for a shorter period.
//!
//! The [estimate](super::estimate) of a period is the logarithm of a sum, in which each path has a weight that grows
//! exponentially with its length. Here those weights are scaled to cells: all paths of a clock together cost its *price*. A path far
//! below the longest then costs nearly nothing, and one that a move makes the longest costs more than any cell.
//!
//! The cost of all paths through a node follows from two times, its `arrival` and the time that is `remaining` after it.

use fsmtail_formats::json::Bit;
use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;

use super::estimate::NEVER;
use super::module::MappedModule;
use super::network::{Gate, Kind, LutNetwork, Node};
use crate::model::family::Delays;

/// By the net of each clock, what its paths together cost at present, in cells.
pub(crate) type PathPrices = IndexMap<Bit, f32>;

#[derive(Clone)]
pub(super) struct Criticality {
    delays: Delays,
    /// No paths within a clock cost more. Those between two clocks may seem to, but are not timed.
    highest_price: f32,
    arrivals: IndexVec<Node, f32>,
    remaining: IndexVec<Node, f32>,
    /// What remains after each end of the network. In a part, that stands for the paths through the other parts.
    after_ends: IndexVec<Node, f32>,
    /// The delay of each node's net, as `remaining` has it.
    net_delays: IndexVec<Node, f32>,
}

impl Criticality {
    pub(super) fn of(module: &MappedModule, network: &LutNetwork, prices: &PathPrices) -> Self {
        let periods = module.periods(network);
        let after_end = |gate: &Gate| {
            let clock = module.net_of_clock(gate.capturing_clock()?);
            Some(module.delays.scatter * prices.get(&clock)?.ln() - periods.get(&clock)?)
        };
        let mut criticality = Self {
            delays: module.delays,
            highest_price: prices.values().copied().fold(0.0, f32::max),
            arrivals: module.arrivals(network, |_| true),
            remaining: IndexVec::new(),
            after_ends: network.gates.iter().map(|gate| after_end(gate).unwrap_or(NEVER)).collect(),
            net_delays: IndexVec::new(),
        };
        criticality.update(network, &Vec::from_iter(network.gates.indices()));
        criticality
    }

    /// For a part whose boundary is yet to be [copied](Self::copy_source). It must then be [updated](Self::update).
    pub(super) fn for_part(&self, part: &LutNetwork) -> Self {
        Self {
            arrivals: index_vec![NEVER; part.gates.len()],
            remaining: IndexVec::new(),
            after_ends: index_vec![NEVER; part.gates.len()],
            net_delays: part.gates.indices().map(|node| self.delays.of_net(part, node)).collect(),
            ..*self
        }
    }

    /// The part does not see all of the net's fanout, so the source arrives later by what the rest adds to the wires.
    pub(super) fn copy_source(&mut self, source: Node, whole: &Self, origin: Node) {
        self.arrivals[source] = whole.arrivals[origin] + whole.net_delays[origin] - self.net_delays[source];
    }

    pub(super) fn copy_end(&mut self, end: Node, whole: &Self, origin: Node) {
        self.after_ends[end] = whole.after_ends[origin];
    }

    /// `end` stands for the other parts' pins on `driver`, after which this much time remains.
    pub(super) fn hand_over(&mut self, end: Node, driver: Node, remaining: f32) {
        self.after_ends[end] = remaining - self.net_delays[driver];
    }

    /// What remains after a node, on the paths through these of its readers.
    pub(super) fn remaining_through(
        &self,
        network: &LutNetwork,
        node: Node,
        readers: impl Iterator<Item = Node>,
    ) -> f32 {
        let mut remaining = NEVER;
        for reader in readers {
            let gate = &network.gates[reader];
            if let Some(position) = gate.inputs().iter().position(|&input| input == node) {
                let through = self.delays.of_pin(network, gate, position) + self.remaining[reader];
                remaining = self.delays.latest(remaining, through);
            }
        }
        remaining
    }

    /// Times the whole network anew. `order` has each node after those that it reads.
    pub(super) fn update(&mut self, network: &LutNetwork, order: &[Node]) {
        self.arrivals.resize(network.gates.len(), NEVER);
        self.after_ends.resize(network.gates.len(), NEVER);
        self.net_delays = network.gates.indices().map(|node| self.delays.of_net(network, node)).collect();
        for &node in order {
            self.update_arrival(network, node);
        }

        self.remaining.clone_from(&self.after_ends);
        for &node in order.iter().rev() {
            let gate = &network.gates[node];
            for (position, &input) in gate.inputs().iter().enumerate() {
                let through = self.delays.of_pin(network, gate, position) + self.remaining[node];
                self.remaining[input] = self.delays.latest(self.remaining[input], through);
            }
        }
    }

    pub(super) fn update_arrival(&mut self, network: &LutNetwork, node: Node) {
        let gate = &network.gates[node];
        if !matches!(gate.kind, Kind::Source(_)) {
            self.arrivals[node] = self.delays.arrival(network, gate, &self.arrivals);
        }
    }

    /// Takes note of a new gate. The times further away are out of date until the next [`update`](Self::update).
    pub(super) fn update_inputs(&mut self, network: &LutNetwork, node: Node) {
        let gate = &network.gates[node];
        for (position, &input) in gate.inputs().iter().enumerate() {
            let through = self.delays.of_pin(network, gate, position) + self.remaining[node];
            self.remaining[input] = self.remaining[input].max(through);
        }
    }

    /// Takes note of a node's new fanout.
    pub(super) fn update_net(&mut self, network: &LutNetwork, node: Node) {
        let delay = self.delays.of_net(network, node);
        self.remaining[node] += delay - std::mem::replace(&mut self.net_delays[node], delay);
        if network.gates[node] == Gate::UNUSED {
            self.remaining[node] = NEVER;
        }
    }

    pub(super) fn arrival(&self, node: Node) -> f32 {
        self.arrivals[node]
    }

    /// That of all paths through the node, in cells.
    pub(super) fn cost(&self, node: Node) -> f32 {
        self.cost_if_it_arrives(node, self.arrivals[node]).min(self.highest_price)
    }

    pub(super) fn cost_if_it_arrives(&self, node: Node, arrival: f32) -> f32 {
        ((arrival + self.remaining[node]) / self.delays.scatter).exp()
    }

    /// The same, with the gate that the node has now.
    pub(super) fn cost_of_gate(&self, network: &LutNetwork, node: Node) -> f32 {
        self.cost_if_it_arrives(node, self.delays.arrival(network, &network.gates[node], &self.arrivals))
    }

    /// What the node's present fanout adds to its cost.
    pub(super) fn cost_of_fanout(&self, network: &LutNetwork, node: Node) -> f32 {
        let longer = self.delays.of_net(network, node) - self.net_delays[node];
        if longer == 0.0 || network.fanout[node].is_empty() {
            return 0.0;
        }
        self.cost(node) * ((longer / self.delays.scatter).exp() - 1.0)
    }
}
