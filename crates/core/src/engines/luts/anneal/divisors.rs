//! The nets near a node that a new LUT in its place may read.

use fastrand::Rng;

use super::patterns::Patterns;
use super::state::{Marks, State};
use super::window::Window;
use crate::engines::luts::network::{Domain, Kind, Node};
use crate::engines::luts::timing::LUT_DELAY;

/// The search stops at about this many nets behind the node, and at this many in all.
const MAX_BEHIND: usize = 20;
const MAX_NEAR: usize = 48;
/// Of each net's readers, this many are looked at.
const MAX_READERS: usize = 8;

pub(super) struct Divisors {
    pub(super) nodes: Vec<Node>,
    /// None of these depends on the target.
    pub(super) near: Vec<Node>,
    is_near: Marks,
}

impl State {
    /// Whether its level shows that `node` does not depend on `target`.
    fn is_early(&self, node: Node, target: Node) -> bool {
        node != target && self.arrivals[node].level <= self.arrivals[target].level
    }

    /// Whether `target` may come to read a net that is not behind it, as far as clocks and ports go.
    pub(super) fn may_reach(&self, target: Node, net: Node) -> bool {
        let gains_a_path = if self.has_synchronous_inputs {
            self.needs[target].reaches_a_port && self.arrivals[net].is_from_outside()
        } else {
            !self.asynchronous_sources[net].is_subset(&self.asynchronous_sources[target])
        };
        self.shares_a_clock(target, net) && !gains_a_path
    }

    pub(super) fn shares_a_clock(&self, target: Node, net: Node) -> bool {
        [Domain::None, self.network.labels[target].domain].contains(&self.network.labels[net].domain)
    }
}

impl Divisors {
    pub(super) fn new(nodes: usize) -> Self {
        Self { nodes: Vec::new(), near: Vec::new(), is_near: Marks::new(nodes) }
    }

    pub(super) fn collect(&mut self, state: &State, window: &Window, patterns: &Patterns, rng: &mut Rng) {
        let (network, target) = (&state.network, window.nodes[0].0);
        self.near.clear();
        self.is_near.clear();
        self.add_behind(state, target);
        let behind = self.near.len();

        let beside = window.nodes[1..].iter().flat_map(|&(node, _)| network.gates[node].inputs());
        beside.filter(|&&node| state.is_early(node, target)).for_each(|&node| self.add(node));
        for position in 0..behind {
            if let Some(levels) = rng.choice(&patterns.never[self.near[position]]) {
                levels.iter().for_each(|&(source, _)| self.add(source));
            }
        }
        self.add_readers(state, target, rng);

        let is_usable = |&(position, &node): &(usize, &Node)| {
            let is_inside_an_adder =
                matches!(network.gates[node].kind, Kind::Pin { .. } | Kind::Adder { .. })
                    && network.labels[node].net.is_none();
            !is_inside_an_adder
                && state.arrivals[node].meets(&state.needs[target], LUT_DELAY)
                && if position < behind {
                    state.shares_a_clock(target, node)
                } else {
                    state.may_reach(target, node)
                }
                && !network.is_bound(node)
        };
        self.nodes.clear();
        self.nodes.extend(
            self.near.iter().enumerate().filter(is_usable).map(|(_, &node)| node).take(u128::BITS as usize),
        );
    }

    fn add(&mut self, node: Node) {
        if !node.is_constant() && self.is_near.insert(node) {
            self.near.push(node);
        }
    }

    fn add_behind(&mut self, state: &State, target: Node) {
        state.network.gates[target].inputs().iter().for_each(|&input| self.add(input));
        let mut visited = 0;
        while let Some(&node) = self.near.get(visited).filter(|_| self.near.len() < MAX_BEHIND) {
            if state.network.is_movable(node) {
                state.network.gates[node].inputs().iter().for_each(|&input| self.add(input));
            }
            visited += 1;
        }
    }

    /// Gates that read near nets. One that reads a stranger too might depend on the target, unless it is early.
    fn add_readers(&mut self, state: &State, target: Node, rng: &mut Rng) {
        let mut visited = 0;
        while let Some(&node) = self.near.get(visited).filter(|_| self.near.len() < MAX_NEAR) {
            let readers = &state.network.readers[node];
            let first =
                if readers.len() > MAX_READERS { rng.usize(..=readers.len() - MAX_READERS) } else { 0 };
            for &reader in readers[first..].iter().take(MAX_READERS) {
                let gate = &state.network.gates[reader];
                if reader != target && !self.is_near.contains(reader) && gate.is_logic() {
                    let strangers =
                        gate.inputs().iter().filter(|&&input| !self.is_near.contains(input)).count();
                    if strangers == 0 || strangers == 1 && state.is_early(reader, target) {
                        self.add(reader);
                    }
                }
            }
            visited += 1;
        }
    }
}
