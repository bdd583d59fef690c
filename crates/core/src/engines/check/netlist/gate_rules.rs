//! The rules of a [board](super::board), for the sweep of a netlist of gates.

use indexmap::IndexMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashSet};
use wildmatch::WildMatch;

use super::board::{self, BoardRules, Edge, Hazards, Reading, Source, Wiring};
use super::cell::{Cell, Gate, Latch, Net, Words};
use super::cells::Cells;
use super::fault::{Judgement, broken};
use crate::model::invariants::Invariants;
use crate::model::relation::Relation;

/// By output.
type Gates<'a> = IndexMap<Net, &'a Gate, FxBuildHasher>;

pub(super) struct GateRules {
    invariants: Invariants,
    board: BoardRules,
    /// The outputs of the latches that must stay, and on whose values no proof may rest.
    kept: FxHashSet<u32>,
}

impl GateRules {
    /// `keep` has patterns for the names of further latches to keep, or of their registers.
    pub(super) fn of(cells: &Cells, invariants: Invariants, keep: &[String]) -> Self {
        let wiring = wiring(cells);
        let patterns: Vec<WildMatch> = keep.iter().map(|pattern| WildMatch::new(pattern)).collect();
        let is_named = |name: &str| {
            let register = name.rsplit_once('[').map_or(name, |(register, _)| register);
            patterns.iter().any(|pattern| pattern.matches(name) || pattern.matches(register))
        };
        let named = cells.names.iter().filter(|(_, name)| is_named(name)).map(|(net, _)| net);
        let latches = cells.ids().filter_map(|id| cells.get(id).latch());
        let pinned = latches.filter(|latch| latch.is_pinned).map(|latch| latch.output);
        let ports = cells.ports.header.iter().flat_map(|header| &header.ports);
        let marked_ports = ports.filter(|port| !port.attributes.is_empty()).flat_map(|port| port.bits());

        let nets = named.chain(pinned).chain(marked_ports.filter_map(|name| cells.names.find(&name)));
        let roots = nets.map(|net| wiring.root(net.raw()));
        let kept = roots.filter(|&root| matches!(wiring.source(root), Some(Source::FlipFlop(_)))).collect();
        Self { invariants, board: BoardRules::of(&wiring, invariants), kept }
    }

    /// The gates have other names once they are tidied, so the hazards among them are found again.
    pub(super) fn follow(&mut self, cells: &Cells) {
        self.board = BoardRules::of(&wiring(cells), self.invariants);
    }

    /// Whether a window may take out these cells, on the strength of this relation.
    pub(super) fn allow(&self, cells: &Cells, removed: &[Net], relation: &Relation) -> Judgement {
        let Hazards { gates, flip_flops, .. } = &self.board.hazards;
        if let Some(&net) =
            removed.iter().find(|net| gates.contains(&net.raw()) || flip_flops.contains(&net.raw()))
        {
            return broken(format!("hardware can see {} glitch", cells.names.quoted(net)));
        }
        let mentioned = relation.mentioned().filter_map(|latch| cells.names.find(&latch.net));
        if let Some(net) = mentioned.chain(removed.iter().copied()).find(|net| self.kept.contains(&net.raw()))
        {
            return broken(format!("{} is marked to be kept", cells.names.quoted(net)));
        }
        if self.invariants == Invariants::None && relation.mentioned().next().is_some() {
            return broken("no invariant is to be used".to_owned());
        }
        Ok(())
    }

    pub(super) fn hold_in(&self, cells: &Cells) -> Judgement {
        let wiring = wiring(cells);
        self.board.hold_in(&wiring, &Hazards::of(&wiring))
    }
}

/// A gate that is pinned, shares its net or lies on a loop counts as a box.
fn wiring(cells: &Cells) -> Wiring {
    let mut wiring = Wiring::default();
    let gates = plain_gates(cells);
    for gate in in_order(&gates) {
        let inputs = gate.inputs.iter().map(|input| input.raw()).collect();
        wiring.gates.insert(gate.output.raw(), board::Gate { inputs, delay: 0 });
    }

    let edge = |wiring: &Wiring, clock: Option<Net>, rising: bool| match clock {
        Some(clock) => edge_at_the_root(wiring, &gates, clock, rising),
        None => (None, rising),
    };
    for cell in cells.ids().map(|id| cells.get(id)) {
        match cell {
            Cell::Gate(gate) if wiring.gates.contains_key(&gate.output.raw()) => {}
            Cell::Latch(latch) if is_only_driver(cells, latch.output) => {
                let edge = edge(&wiring, latch.clock, latch.rising);
                add_latch(&mut wiring, &cells.names.quoted(latch.output), latch, edge);
            }
            Cell::Foreign { clocked, pins, clocked_outputs, .. } => {
                add_unclocked_pins(&mut wiring, cells, pins);
                for pin in clocked {
                    let [net, clock] = [pin.net, pin.clock].map(|net| cells.names.quoted(net));
                    let reading = Reading::Clocked(edge(&wiring, Some(pin.clock), pin.rising));
                    wiring.add_sink(
                        format!("the pin on {net} that {clock} clocks"),
                        [pin.net.raw()],
                        reading,
                    );
                }
                for pin in clocked_outputs {
                    let source = Source::Ram(edge(&wiring, Some(pin.clock), pin.rising));
                    wiring.sources.insert(pin.net.raw(), source);
                }
            }
            other => add_unclocked_pins(&mut wiring, cells, &other.reads()),
        }
    }
    for &output in &cells.ports.outputs {
        wiring.add_sink(format!("port {}", cells.names.quoted(output)), [output.raw()], Reading::Output);
    }
    wiring
}

fn is_only_driver(cells: &Cells, net: Net) -> bool {
    let wire = cells.wire(net);
    wire.drivers.len() == 1 && !wire.is_input && !wire.is_boxed
}

/// Those that are not pinned and do not share their nets.
fn plain_gates(cells: &Cells) -> Gates<'_> {
    let gates =
        cells.ids().filter_map(|id| if let Cell::Gate(gate) = cells.get(id) { Some(gate) } else { None });
    let plain = gates.filter(|gate| gate.pinned_by.is_none() && is_only_driver(cells, gate.output));
    plain.map(|gate| (gate.output, gate)).collect()
}

/// Those that lie on no loop, each after those that it reads.
fn in_order<'a>(gates: &Gates<'a>) -> Vec<&'a Gate> {
    let mut graph = DiGraph::<&Gate, ()>::new();
    for &gate in gates.values() {
        graph.add_node(gate);
    }
    for (position, gate) in gates.values().enumerate() {
        for driver in gate.inputs.iter().filter_map(|input| gates.get_index_of(input)) {
            graph.add_edge(NodeIndex::new(position), NodeIndex::new(driver), ());
        }
    }
    let is_no_loop = |nodes: &Vec<NodeIndex>| nodes.len() == 1 && !graph.contains_edge(nodes[0], nodes[0]);
    kosaraju_scc(&graph).into_iter().filter(is_no_loop).map(|nodes| graph[nodes[0]]).collect()
}

/// Buffers make no other clock of a clock, and an inverter only swaps its edges.
fn edge_at_the_root(wiring: &Wiring, gates: &Gates, mut clock: Net, mut rising: bool) -> Edge {
    let root = wiring.root(clock.raw());
    while clock.raw() != root {
        let gate = gates[&clock];
        let inverts = gate.evaluate(&mut Words, |_| u64::MAX) == 0;
        rising ^= inverts;
        clock = gate.inputs[0];
    }
    (Some(root), rising)
}

fn add_latch(wiring: &mut Wiring, name: &str, latch: &Latch, edge: Edge) {
    let clear = latch.clear().map(|&(net, _)| net);
    let synchronous_reset = latch.reset.map(|(net, _)| net).filter(|_| clear.is_none());
    let loaded = [Some(latch.data), latch.enable.map(|(net, _)| net), synchronous_reset];
    let raw = |nets: &[Option<Net>]| nets.iter().flatten().map(|net| net.raw()).collect();
    wiring.add_flip_flop(name, latch.output.raw(), edge, raw(&loaded), raw(&[latch.clock, clear]));
}

fn add_unclocked_pins(wiring: &mut Wiring, cells: &Cells, nets: &[Net]) {
    for &net in nets {
        wiring.add_sink(format!("the pin on {}", cells.names.quoted(net)), [net.raw()], Reading::Unclocked);
    }
}
