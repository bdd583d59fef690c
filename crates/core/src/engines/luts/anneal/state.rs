//! A part while it is annealed: changes that can be taken back, their price, and what follows from them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::marks::NodeMarks;
use crate::engines::luts::criticality::Criticality;
use crate::engines::luts::network::{Gate, Kind, Label, LutNetwork, Node};
use crate::engines::luts::partition::LutPart;
use crate::engines::luts::signature::Signature;
use crate::engines::luts::timing::{Arrival, Required};
use crate::model::family::Family;
use crate::model::truth::{self, VARIABLES};

/// The energy of a cell. Smaller terms steer the moves that keep the count.
pub(super) const CELL: i32 = 100;
/// For each input of a LUT, as one with fewer has room to take in another LUT.
const INPUT: i32 = 16;
/// At most, for a LUT's fanout, as one with few readers is close to losing them all.
const FANOUT: i32 = 50;
/// A new wide multiplexer mostly adds an input at first, and saves its LUT only with a later move.
const MULTIPLEXER_BONUS: i32 = 15;

/// A new gate for `target`. It may read new LUTs, which are to be the nodes [`PartState::spares`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub(super) target: Node,
    pub(super) gate: Gate,
    pub(super) helpers: [Option<Gate>; 2],
}

impl Move {
    pub(super) fn new(target: Node, gate: Gate, helper: Option<Gate>) -> Self {
        Self { target, gate, helpers: [helper, None] }
    }

    pub(super) fn inputs(&self) -> impl Iterator<Item = Node> {
        self.helpers.iter().flatten().chain([&self.gate]).flat_map(Gate::inputs).copied()
    }

    /// Each with the node that it is to be.
    pub(super) fn new_luts(&self, spares: [Node; 2]) -> impl Iterator<Item = (Node, &Gate)> {
        spares.into_iter().zip(&self.helpers).filter_map(|(spare, helper)| Some((spare, helper.as_ref()?)))
    }
}

pub(super) struct PartState {
    pub(super) network: LutNetwork,
    pub(super) arrivals: IndexVec<Node, Arrival>,
    pub(super) required: IndexVec<Node, Required>,
    pub(super) criticality: Criticality,
    pub(super) values: IndexVec<Node, Signature>,
    /// By node, the ports and boxes that it may read. Each set includes those of the node's inputs.
    pub(super) asynchronous_sources: IndexVec<Node, FixedBitSet>,
    pub(super) has_synchronous_inputs: bool,
    pub(super) family: &'static Family,
    unused: Vec<Node>,
    /// The gates that the last move replaced, in order.
    replaced: Vec<(Node, Gate)>,
    /// The nodes whose cost it may have changed.
    touched: Vec<Node>,
    is_touched: NodeMarks,
}

/// What the touched nodes come to, before a move or after it.
struct Tally {
    energy: i32,
    carries: usize,
    /// That of each node which must not gain any.
    fixed_fanouts: Vec<usize>,
}

impl PartState {
    pub(super) fn new(part: &LutPart, family: &'static Family) -> Self {
        let mut network = part.network.clone();
        let spares = 16 + network.gates.len() / 4;
        let unused = (0..spares).map(|_| network.add(Gate::UNUSED, Label::default())).collect();
        let nodes = network.gates.len();
        let mut state = Self {
            network,
            arrivals: part.arrivals.clone(),
            required: part.required.clone(),
            criticality: part.criticality.clone(),
            values: index_vec![Signature::ZERO; nodes],
            asynchronous_sources: part.asynchronous_sources.clone(),
            has_synchronous_inputs: part.has_synchronous_inputs,
            family,
            unused,
            replaced: Vec::new(),
            touched: Vec::new(),
            is_touched: NodeMarks::new(nodes),
        };
        state.arrivals.resize(nodes, Arrival::CONSTANT);
        state.required.resize(nodes, Required::NOTHING);
        state.asynchronous_sources.resize(nodes, FixedBitSet::new());
        state
    }

    /// Whether there are nodes left for a move's new LUTs. No move is tried otherwise.
    pub(super) fn has_spares(&self) -> bool {
        self.unused.len() >= 2
    }

    /// The nodes that new LUTs would be.
    pub(super) fn spares(&self) -> [Node; 2] {
        *self.unused.last_chunk().expect("no move is tried without them")
    }

    /// All but the sources, each after those that it reads.
    fn gates_in_order(&self) -> Vec<Node> {
        let gates = &self.network.gates;
        let mut order: Vec<Node> =
            gates.indices().filter(|&node| !matches!(gates[node].kind, Kind::Source(_))).collect();
        order.sort_unstable_by_key(|&node| self.arrivals[node].level);
        order
    }

    /// Gives all gates their values from those of the sources.
    pub(super) fn simulate(&mut self) {
        for node in self.gates_in_order() {
            self.values[node] = Signature::of(&self.network.gates[node], |input| &self.values[input]);
        }
    }

    pub(super) fn update_criticality(&mut self) {
        self.criticality.update(&self.network, &self.gates_in_order());
    }

    fn set(&mut self, node: Node, gate: Gate) {
        let old = self.network.replace(node, gate);
        self.replaced.push((node, old));
    }

    /// Changes the gates, and removes those that nothing reads any more.
    fn make(&mut self, proposed: &Move) {
        self.replaced.clear();
        for (spare, &helper) in proposed.new_luts(self.spares()) {
            self.set(spare, helper);
        }
        self.set(proposed.target, proposed.gate);
        if proposed.gate.inputs().len() < 2 && !self.network.is_bound(proposed.target) {
            self.bypass(proposed.target);
        }

        let mut visited = 0;
        while let Some(&(_, old)) = self.replaced.get(visited) {
            for &input in old.inputs() {
                if self.network.fanout[input].is_empty() && self.network.gates[input].is_logic() {
                    self.set(input, Gate::UNUSED);
                }
            }
            visited += 1;
        }
        self.list_touched();
    }

    fn unmake(&mut self) {
        while let Some((node, old)) = self.replaced.pop() {
            self.network.replace(node, old);
        }
    }

    /// The readers of a constant, a buffer or an inverter do without it where they can.
    fn bypass(&mut self, node: Node) {
        let gate = self.network.gates[node];
        let (source, is_inverted) = match *gate.inputs() {
            [input] if truth::depends_on(gate.table, 0) => (input, gate.table != VARIABLES[0]),
            _ => (Node::constant(gate.table & 1 == 1), false),
        };
        if self.network.labels[source].has_fixed_fanout || self.network.has_a_frozen_reader(node) {
            return;
        }
        for reader in self.network.fanout[node].clone() {
            let old = self.network.gates[reader];
            let mut new = old.with_inputs(|input| if input == node { source } else { input });
            if old.kind == Kind::Lut && self.network.is_movable(reader) {
                let pins = old.inputs().iter().zip(VARIABLES);
                let operands: Vec<_> =
                    pins.map(|(&input, pin)| if input == node && is_inverted { !pin } else { pin }).collect();
                new.table = truth::compose(old.table, &operands);
                self.set(reader, new.with_distinct_inputs());
            } else if !is_inverted {
                self.set(reader, new);
            }
        }
    }

    fn list_touched(&mut self) {
        let Self { network, touched, is_touched, .. } = self;
        touched.clear();
        is_touched.clear();
        for (node, old) in &self.replaced {
            let around = old.inputs().iter().chain(network.gates[*node].inputs()).chain([node]);
            touched.extend(around.filter(|&&node| is_touched.insert(node)));
        }
        if !self.family.packs {
            return;
        }
        // Whether a LUT shares a cell with a carry depends on all of that carry's inputs.
        for position in 0..touched.len() {
            for carry in network.carries_reading(touched[position]) {
                let around = network.gates[carry].inputs().iter().chain([&carry]);
                touched.extend(around.filter(|&&node| is_touched.insert(node)));
            }
        }
    }

    fn energy(&self, node: Node) -> i32 {
        let cells = CELL * self.network.cost(node, self.family.packs) as i32;
        let gate = &self.network.gates[node];
        let fanout = self.network.fanout[node].len() as i32;
        let steering = || INPUT * gate.inputs().len() as i32 + FANOUT * (fanout - 1) / (fanout + 1);
        match gate.kind {
            Kind::Lut => cells + steering(),
            Kind::Multiplexer if self.takes_a_luts_place(node) => CELL + steering(),
            Kind::Multiplexer => steering() - MULTIPLEXER_BONUS,
            _ => cells,
        }
    }

    fn takes_a_luts_place(&self, multiplexer: Node) -> bool {
        self.family.multiplexer.is_some_and(|kind| !kind.reaches_a_flip_flop)
            && self.network.flip_flop_beside(multiplexer).is_some()
    }

    fn tally(&self) -> Tally {
        let mut tally = Tally { energy: 0, carries: 0, fixed_fanouts: Vec::new() };
        for &node in &self.touched {
            tally.energy += self.energy(node);
            tally.carries +=
                usize::from(matches!(self.network.gates[node].kind, Kind::Carry | Kind::Adder { .. }));
            if self.network.labels[node].has_fixed_fanout {
                tally.fixed_fanouts.push(self.network.fanout[node].len());
            }
        }
        tally
    }

    /// The energy that the move adds, or `None` if it breaks a rule of timing or wiring.
    pub(super) fn price(&mut self, proposed: &Move) -> Option<i32> {
        let old_inputs = self.network.gates[proposed.target].inputs();
        let gains_an_input = || !proposed.gate.inputs().iter().all(|input| old_inputs.contains(input));
        if self.network.labels[proposed.target].has_fixed_support && gains_an_input() {
            return None;
        }
        for (spare, helper) in proposed.new_luts(self.spares()) {
            self.arrivals[spare] = Arrival::of(helper, &self.arrivals);
        }
        if !Arrival::of(&proposed.gate, &self.arrivals).meets(&self.required[proposed.target], 0) {
            return None;
        }

        let old_path_cost = self.criticality.cost_of_gate(&self.network, proposed.target);
        self.make(proposed);
        let added_path_cost = self.path_cost_after(proposed) - old_path_cost;
        let reads_a_dedicated_wire =
            proposed.inputs().any(|input| !self.spares().contains(&input) && self.network.is_bound(input));
        let after = self.tally();
        self.unmake();
        let before = self.tally();

        let price = after.energy - before.energy;
        let gains_a_reader =
            after.fixed_fanouts.iter().zip(&before.fixed_fanouts).any(|(after, before)| after > before);
        // No move makes a carry, so none may be lost in the hope of a later gain.
        let wastes_a_carry = price >= CELL / 2 && after.carries != before.carries;
        let price = (price as f32 + CELL as f32 * added_path_cost) as i32;
        (!reads_a_dedicated_wire && !gains_a_reader && !wastes_a_carry).then_some(price)
    }

    /// Once the move is made: the cost of the paths through its target, and what the new fanouts add to the others.
    fn path_cost_after(&mut self, proposed: &Move) -> f32 {
        for (spare, _) in proposed.new_luts(self.spares()) {
            self.criticality.update_arrival(&self.network, spare);
        }
        let Self { network, criticality, .. } = self;
        let is_bypassed = network.fanout[proposed.target].is_empty() && !proposed.gate.is_terminal();
        let through_the_target = match *proposed.gate.inputs() {
            [source] if is_bypassed => {
                criticality.cost_if_it_arrives(proposed.target, criticality.arrival(source))
            }
            _ => criticality.cost_of_gate(network, proposed.target),
        };
        let fanouts = self.touched.iter().map(|&node| criticality.cost_of_fanout(network, node));
        through_the_target + fanouts.sum::<f32>()
    }

    /// Makes the move for good, and says how many nodes it had to visit.
    pub(super) fn commit(&mut self, proposed: &Move) -> usize {
        self.make(proposed);
        let spares = self.spares();
        self.unused.truncate(self.unused.len() - spares.len());
        self.unused.extend(spares.into_iter().filter(|&spare| self.network.gates[spare] == Gate::UNUSED));
        for (spare, helper) in proposed.new_luts(spares) {
            let domain = self.network.labels[proposed.target].domain;
            self.network.labels[spare] = Label { domain, ..Label::default() };
            let mut sources = FixedBitSet::new();
            for &input in helper.inputs() {
                sources.union_with(&self.asynchronous_sources[input]);
            }
            self.asynchronous_sources[spare] = sources;
        }
        for &(node, old) in &self.replaced {
            if self.network.gates[node] == Gate::UNUSED && old.is_logic() && !self.unused.contains(&node) {
                self.unused.push(node);
            }
        }
        self.update_criticality_nearby();
        self.update_arrivals_and_values() + self.update_required()
    }

    fn update_criticality_nearby(&mut self) {
        for &node in &self.touched {
            self.criticality.update_net(&self.network, node);
        }
        for &(node, _) in &self.replaced {
            self.criticality.update_arrival(&self.network, node);
        }
        for &(node, _) in self.replaced.iter().rev() {
            self.criticality.update_inputs(&self.network, node);
        }
    }

    /// Forward from the replaced gates, the lowest level first. Returns the nodes visited.
    fn update_arrivals_and_values(&mut self) -> usize {
        let entry = |arrivals: &IndexVec<Node, Arrival>, node: Node| Reverse((arrivals[node].level, node));
        let mut pending: BinaryHeap<_> =
            self.replaced.iter().map(|&(node, _)| entry(&self.arrivals, node)).collect();
        let mut visits = 0;
        while let Some(first @ Reverse((_, node))) = pending.pop() {
            if pending.peek() == Some(&first) {
                continue;
            }
            let gate = &self.network.gates[node];
            let arrival = Arrival::of(gate, &self.arrivals);
            let value = Signature::of(gate, |input| &self.values[input]);
            if arrival != self.arrivals[node] || !(value ^ self.values[node]).is_zero() {
                self.arrivals[node] = arrival;
                self.values[node] = value;
                pending.extend(self.network.fanout[node].iter().map(|&reader| entry(&self.arrivals, reader)));
            }
            visits += 1;
        }
        visits
    }

    /// Backward from the touched gates, the highest level first. Returns the nodes visited.
    fn update_required(&mut self) -> usize {
        let Self { network, arrivals, required, .. } = self;
        let entry = |&node: &Node| network.gates[node].is_logic().then(|| (arrivals[node].level, node));
        let mut pending: BinaryHeap<_> = self.touched.iter().filter_map(entry).collect();
        let mut visits = 0;
        while let Some(first @ (_, node)) = pending.pop() {
            if pending.peek() == Some(&first) {
                continue;
            }
            let own = Required::of(node, network, required);
            if std::mem::replace(&mut required[node], own) != own {
                pending.extend(network.gates[node].inputs().iter().filter_map(entry));
            }
            visits += 1;
        }
        visits
    }
}
