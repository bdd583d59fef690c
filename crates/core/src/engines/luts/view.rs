//! A network of LUTs as the analyses see it.

use rustc_hash::FxHashMap;

use super::module::MappedModule;
use super::network::{Kind, LutNetwork, Node, ONE, Terminal, ZERO};
use crate::analysis::domains::Domain;
use crate::analysis::view::{FlipFlopNodes, NetlistView};
use crate::model::aig::Lit;
use crate::model::family::signal;

/// Asynchronous resets are no part of the network, so the module comes with it.
pub(super) struct LutView<'a> {
    module: &'a MappedModule,
    network: &'a LutNetwork,
    nodes_by_net: FxHashMap<u32, Node>,
}

impl Node {
    pub(super) fn at(self, level: bool) -> Lit {
        Lit::of(self.index()).is(level)
    }

    /// The node of a literal, and the level at which that is true.
    pub(super) fn of(literal: Lit) -> (Self, bool) {
        (Self::new(literal.node()), !literal.is_complemented())
    }
}

impl<'a> LutView<'a> {
    pub(super) fn of(module: &'a MappedModule, network: &'a LutNetwork) -> Self {
        Self { module, network, nodes_by_net: network.nodes_by_net() }
    }

    /// The node that drives this signal, unless it is gone.
    pub(super) fn node(&self, net: u32) -> Option<Node> {
        self.nodes_by_net.get(&net).copied()
    }
}

impl NetlistView for LutView<'_> {
    fn node_count(&self) -> usize {
        self.network.gates.len()
    }

    fn fanins(&self, node: usize) -> impl Iterator<Item = usize> {
        self.network.gates[node].inputs().iter().map(|input| input.index())
    }

    /// A tied pin of an adder is a node of its own, and would otherwise hide what passes through that adder.
    fn constants(&self) -> Vec<Lit> {
        let mut constants = vec![ZERO.at(false), ONE.at(true)];
        for (node, gate) in self.network.gates.iter_enumerated() {
            if let (Kind::Pin { .. }, &[input]) = (gate.kind, gate.inputs())
                && input.is_constant()
            {
                constants.push(node.at(input == ONE));
            }
        }
        constants
    }

    fn forced_value(&self, gate: usize, known: impl Fn(usize) -> Option<bool>) -> Option<bool> {
        self.network.gates[gate].forced_value(|input| known(input.index()))
    }

    fn flip_flops(&self) -> Vec<FlipFlopNodes> {
        let nodes = |(next, output): (Node, Node)| {
            let known = &self.module.flip_flops[&self.network.net_of(output)];
            let clear = known
                .cell
                .clear()
                .and_then(|pin| Some((self.node(signal(pin.net)?)?.at(pin.active), pin.value)));
            FlipFlopNodes { output: output.index(), loaded: next.at(true), clock: known.clock, clear }
        };
        self.network.flip_flops().map(nodes).collect()
    }

    fn launch_points(&self) -> Vec<(usize, Domain)> {
        self.network.sources().map(|node| (node.index(), self.network.labels[node].domain)).collect()
    }

    fn capture_points(&self) -> Vec<(usize, Domain)> {
        let gates = self.network.gates.iter().enumerate();
        let captured = gates.filter_map(|(node, gate)| match gate.kind {
            Kind::Next(controls) => Some((node, Domain::One(controls.clock))),
            Kind::End(Terminal::Clocked(clock)) => Some((node, Domain::One(clock))),
            Kind::End(Terminal::Box) => Some((node, Domain::GlitchSensitive)),
            _ => None,
        });
        captured.collect()
    }
}
