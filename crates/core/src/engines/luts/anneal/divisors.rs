//! The nets near a node that a new LUT in its place may read.

use fastrand::Rng;

use super::marks::NodeMarks;
use super::patterns::Patterns;
use super::state::PartState;
use super::window::FanoutWindow;
use crate::analysis::domains::Domain;
use crate::engines::luts::network::Node;
use crate::engines::luts::timing::LUT_DELAY;

/// The search stops at about this many nets in the node's fanin cone, and at this many in all.
const MAX_IN_THE_CONE: usize = 20;
const MAX_NEAR: usize = 48;
/// Of each net's fanout, this many gates are looked at.
const MAX_FANOUT: usize = 8;

pub(super) struct Divisors {
    /// Those of `near` that keep to the rules of timing and wiring. A set of them fits a `u128`.
    pub(super) usable: Vec<Node>,
    /// None of these depends on the target.
    pub(super) near: Vec<Node>,
    is_near: NodeMarks,
}

impl PartState {
    /// Whether its level shows that `node` does not depend on `target`.
    fn is_independent(&self, node: Node, target: Node) -> bool {
        node != target && self.arrivals[node].level <= self.arrivals[target].level
    }

    /// Whether `target` may come to read a net that is not in its fanin cone, as far as clocks and ports go.
    pub(super) fn may_reach(&self, target: Node, net: Node) -> bool {
        let gains_a_path = if self.has_synchronous_inputs {
            self.required[target].reaches_a_port && self.arrivals[net].is_from_outside()
        } else {
            !self.asynchronous_sources[net].is_subset(&self.asynchronous_sources[target])
        };
        self.shares_a_clock(target, net) && !gains_a_path
    }

    pub(super) fn shares_a_clock(&self, target: Node, net: Node) -> bool {
        let domain = self.network.labels[net].domain;
        domain == Domain::None || domain == self.network.labels[target].domain
    }
}

impl Divisors {
    pub(super) fn new(nodes: usize) -> Self {
        Self { usable: Vec::new(), near: Vec::new(), is_near: NodeMarks::new(nodes) }
    }

    pub(super) fn collect(
        &mut self,
        state: &PartState,
        window: &FanoutWindow,
        patterns: &Patterns,
        rng: &mut Rng,
    ) {
        let target = window.target();
        self.near.clear();
        self.is_near.clear();
        self.add_fanin_cone(state, target);
        let in_the_cone = self.near.len();

        // What the window's other gates read decides when they hide the target.
        for &node in window.after_the_target() {
            for &input in state.network.gates[node].inputs() {
                if state.is_independent(input, target) {
                    self.add(input);
                }
            }
        }
        // An invariant may let another flip-flop stand in for one of the cone.
        for position in 0..in_the_cone {
            if let Some(&levels) = rng.choice(&patterns.invariants_of[self.near[position]]) {
                for &(source, _) in levels {
                    self.add(source);
                }
            }
        }
        self.add_side_gates(state, target, rng);

        self.usable.clear();
        for (position, &net) in self.near.iter().enumerate() {
            let may_be_read = if position < in_the_cone {
                state.shares_a_clock(target, net)
            } else {
                state.may_reach(target, net)
            };
            let is_in_time = state.arrivals[net].meets(&state.required[target], LUT_DELAY);
            if may_be_read
                && is_in_time
                && !state.network.is_inside_an_adder(net)
                && !state.network.is_bound(net)
            {
                self.usable.push(net);
            }
        }
        self.usable.truncate(u128::BITS as usize);
    }

    fn add(&mut self, node: Node) {
        if !node.is_constant() && self.is_near.insert(node) {
            self.near.push(node);
        }
    }

    fn add_fanins(&mut self, state: &PartState, node: Node) {
        for &input in state.network.gates[node].inputs() {
            self.add(input);
        }
    }

    fn add_fanin_cone(&mut self, state: &PartState, target: Node) {
        self.add_fanins(state, target);
        let mut visited = 0;
        while visited < self.near.len() && self.near.len() < MAX_IN_THE_CONE {
            if state.network.is_movable(self.near[visited]) {
                self.add_fanins(state, self.near[visited]);
            }
            visited += 1;
        }
    }

    /// Gates that read near nets. One that also reads another net might depend on the target, unless its level shows otherwise.
    fn add_side_gates(&mut self, state: &PartState, target: Node, rng: &mut Rng) {
        let mut visited = 0;
        while visited < self.near.len() && self.near.len() < MAX_NEAR {
            let fanout = &state.network.fanout[self.near[visited]];
            let first = if fanout.len() > MAX_FANOUT { rng.usize(..=fanout.len() - MAX_FANOUT) } else { 0 };
            for &reader in fanout[first..].iter().take(MAX_FANOUT) {
                let gate = &state.network.gates[reader];
                if reader == target || self.is_near.contains(reader) || !gate.is_logic() {
                    continue;
                }
                let other_nets = gate.inputs().iter().filter(|&&input| !self.is_near.contains(input)).count();
                if other_nets == 0 || other_nets == 1 && state.is_independent(reader, target) {
                    self.add(reader);
                }
            }
            visited += 1;
        }
    }
}
