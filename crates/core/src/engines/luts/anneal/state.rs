//! A part while it is annealed: changes that can be taken back, their price, and what follows from them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use crate::engines::luts::network::{Gate, Kind, Label, LutNetwork, Node, ZERO};
use crate::engines::luts::partition::Part;
use crate::engines::luts::signature::Signature;
use crate::engines::luts::timing::{Arrival, Needs};
use crate::model::truth::{self, VARIABLES};

/// The energy of a cell. Smaller terms steer the moves that keep the count.
pub(super) const CELL: i32 = 100;

/// For each input of a LUT, and at most for its readers.
const INPUT: i32 = 16;
const READERS: i32 = 50;

/// A new gate for `target`. It may read a new LUT, as the node [`State::spare`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub(super) target: Node,
    pub(super) gate: Gate,
    pub(super) helper: Option<Gate>,
}

/// A set of nodes that is emptied at no cost.
pub(super) struct Marks {
    stamps: IndexVec<Node, u32>,
    now: u32,
}

pub(super) struct State {
    pub(super) network: LutNetwork,
    pub(super) arrivals: IndexVec<Node, Arrival>,
    pub(super) needs: IndexVec<Node, Needs>,
    pub(super) values: IndexVec<Node, Signature>,
    /// By node, the ports and boxes that it may read. Each set includes those of the node's inputs.
    pub(super) asynchronous_sources: IndexVec<Node, FixedBitSet>,
    pub(super) has_synchronous_inputs: bool,
    pub(super) packs: bool,
    unused: Vec<Node>,
    /// The gates that the last move replaced, in order.
    replaced: Vec<(Node, Gate)>,
    touched: Vec<Node>,
    is_touched: Marks,
}

impl Marks {
    pub(super) fn new(nodes: usize) -> Self {
        Self { stamps: index_vec![0; nodes], now: 1 }
    }

    pub(super) fn clear(&mut self) {
        self.now += 1;
    }

    #[inline(always)]
    pub(super) fn contains(&self, node: Node) -> bool {
        self.stamps[node] == self.now
    }

    /// Whether it is new.
    #[inline(always)]
    pub(super) fn insert(&mut self, node: Node) -> bool {
        std::mem::replace(&mut self.stamps[node], self.now) != self.now
    }
}

impl State {
    pub(super) fn new(part: &Part, packs: bool) -> Self {
        let (mut network, mut arrivals, mut needs) =
            (part.network.clone(), part.arrivals.clone(), part.needs.clone());
        let spares = 0..16 + network.gates.len() / 4;
        let unused = spares.map(|_| network.add(network.gates[ZERO], Label::default())).collect();
        let nodes = network.gates.len();
        arrivals.resize(nodes, Arrival::CONSTANT);
        needs.resize(nodes, Needs::NONE);
        let mut asynchronous_sources = part.asynchronous_sources.clone();
        asynchronous_sources.resize(nodes, FixedBitSet::new());
        let (values, is_touched) = (index_vec![Signature::ZERO; nodes], Marks::new(nodes));
        Self {
            network,
            arrivals,
            needs,
            values,
            asynchronous_sources,
            has_synchronous_inputs: part.has_synchronous_inputs,
            packs,
            unused,
            replaced: Vec::new(),
            touched: Vec::new(),
            is_touched,
        }
    }

    pub(super) fn spare(&self) -> Option<Node> {
        self.unused.last().copied()
    }

    /// Gives all gates their values from those of the sources.
    pub(super) fn simulate(&mut self) {
        let gates = &self.network.gates;
        let mut order: Vec<Node> =
            gates.indices().filter(|&node| !matches!(gates[node].kind, Kind::Source(_))).collect();
        order.sort_unstable_by_key(|&node| self.arrivals[node].level);
        order
            .into_iter()
            .for_each(|node| self.values[node] = Signature::of(&gates[node], |input| &self.values[input]));
    }

    fn replace(&mut self, node: Node, gate: Gate) -> Gate {
        let old = std::mem::replace(&mut self.network.gates[node], gate);
        (0..old.inputs().len()).for_each(|position| self.network.disconnect(node, &old, position));
        (0..gate.inputs().len()).for_each(|position| self.network.connect(node, &gate, position));
        old
    }

    fn set(&mut self, node: Node, gate: Gate) {
        let old = self.replace(node, gate);
        self.replaced.push((node, old));
    }

    fn make(&mut self, proposed: &Move) {
        self.replaced.clear();
        if let Some((spare, helper)) = self.spare().zip(proposed.helper) {
            self.set(spare, helper);
        }
        self.set(proposed.target, proposed.gate);
        if proposed.gate.inputs().len() < 2 && !self.network.is_bound(proposed.target) {
            self.bypass(proposed.target);
        }
        let mut visited = 0;
        while let Some(&(_, old)) = self.replaced.get(visited) {
            for &input in old.inputs() {
                if self.network.readers[input].is_empty() && self.network.gates[input].is_logic() {
                    self.set(input, self.network.gates[ZERO]);
                }
            }
            visited += 1;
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
        for reader in self.network.readers[node].clone() {
            let old = self.network.gates[reader];
            let mut new = old.with_inputs(|input| if input == node { source } else { input });
            if old.kind == Kind::Lut && self.network.is_movable(reader) {
                let operands = old.inputs().iter().zip(VARIABLES);
                let operands = operands
                    .map(|(&input, variable)| truth::at_level(variable, input != node || !is_inverted));
                new.table = truth::compose(old.table, &operands.collect::<Vec<_>>());
                self.set(reader, new.with_distinct_inputs());
            } else if !is_inverted {
                self.set(reader, new);
            }
        }
    }

    /// The nodes whose energy the last move may have changed.
    fn list_touched(&mut self) {
        let (network, touched, marks) = (&self.network, &mut self.touched, &mut self.is_touched);
        touched.clear();
        marks.clear();
        for (node, old) in &self.replaced {
            let around = old.inputs().iter().chain(network.gates[*node].inputs()).chain([node]);
            touched.extend(around.filter(|&&node| marks.insert(node)));
        }
        for position in 0..if self.packs { touched.len() } else { 0 } {
            for carry in network.carries_reading(touched[position]) {
                touched.extend(
                    network.gates[carry].inputs().iter().chain([&carry]).filter(|&&node| marks.insert(node)),
                );
            }
        }
    }

    /// A LUT with fewer inputs has room to take in another, and one with few readers is close to losing them all.
    fn energy(&self) -> i32 {
        let of_node = |&node: &Node| {
            let (gate, readers) = (&self.network.gates[node], self.network.readers[node].len() as i32);
            let steering = match gate.kind {
                Kind::Lut => INPUT * gate.inputs().len() as i32 + READERS * (readers - 1) / (readers + 1),
                _ => 0,
            };
            CELL * self.network.cost(node, self.packs) as i32 + steering
        };
        self.touched.iter().map(of_node).sum()
    }

    fn dedicated_cells(&self) -> usize {
        let is_dedicated =
            |node: &&Node| matches!(self.network.gates[**node].kind, Kind::Carry | Kind::Adder { .. });
        self.touched.iter().filter(is_dedicated).count()
    }

    /// The fanout of each touched node that must not gain any.
    fn fixed_fanouts(&self) -> Vec<usize> {
        let fixed = self.touched.iter().filter(|&&node| self.network.labels[node].has_fixed_fanout);
        fixed.map(|&node| self.network.readers[node].len()).collect()
    }

    /// What the move adds to the energy, or `None` if it breaks a rule of timing or wiring.
    pub(super) fn price(&mut self, proposed: &Move) -> Option<i32> {
        let old_inputs = self.network.gates[proposed.target].inputs();
        if self.network.labels[proposed.target].has_fixed_support
            && !proposed.gate.inputs().iter().all(|input| old_inputs.contains(input))
        {
            return None;
        }
        if let Some(helper) = &proposed.helper {
            let spare = self.spare()?;
            self.arrivals[spare] = Arrival::of(helper, &self.arrivals);
        }
        if !Arrival::of(&proposed.gate, &self.arrivals).meets(&self.needs[proposed.target], 0) {
            return None;
        }
        self.make(proposed);
        self.list_touched();
        let mut inputs = proposed.helper.iter().chain([&proposed.gate]).flat_map(Gate::inputs);
        let is_wired = !inputs.any(|&input| self.network.is_bound(input));
        let (after, dedicated) = (self.energy(), self.dedicated_cells());
        let fanouts = self.fixed_fanouts();
        while let Some((node, old)) = self.replaced.pop() {
            self.replace(node, old);
        }
        if fanouts.into_iter().zip(self.fixed_fanouts()).any(|(new, old)| new > old) {
            return None;
        }
        let price = after - self.energy();
        // No move makes a carry, so none may be lost in the hope of a later gain.
        (is_wired && (price < CELL / 2 || dedicated == self.dedicated_cells())).then_some(price)
    }

    /// Makes the move for good, and says how many nodes it had to visit.
    pub(super) fn commit(&mut self, proposed: &Move) -> usize {
        self.make(proposed);
        self.list_touched();
        if let Some(helper) = &proposed.helper
            && let Some(spare) = self.unused.pop()
        {
            let domain = self.network.labels[proposed.target].domain;
            self.network.labels[spare] = Label { domain, ..Label::default() };
            let mut sources = FixedBitSet::new();
            for &input in helper.inputs() {
                sources.union_with(&self.asynchronous_sources[input]);
            }
            self.asynchronous_sources[spare] = sources;
        }
        for &(node, old) in &self.replaced {
            if self.network.gates[node].kind == Kind::Constant
                && old.is_logic()
                && !self.unused.contains(&node)
            {
                self.unused.push(node);
            }
        }
        self.update_forwards() + self.update_backwards()
    }

    fn update_forwards(&mut self) -> usize {
        let entry = |arrivals: &IndexVec<Node, Arrival>, node: Node| Reverse((arrivals[node].level, node));
        let mut pending: BinaryHeap<_> =
            self.replaced.iter().map(|&(node, _)| entry(&self.arrivals, node)).collect();
        let mut visits = 0;
        while let Some(next @ Reverse((_, node))) = pending.pop() {
            if pending.peek() != Some(&next) {
                let gate = &self.network.gates[node];
                let (arrival, value) =
                    (Arrival::of(gate, &self.arrivals), Signature::of(gate, |input| &self.values[input]));
                if arrival != self.arrivals[node] || !(value ^ self.values[node]).is_zero() {
                    (self.arrivals[node], self.values[node]) = (arrival, value);
                    pending.extend(
                        self.network.readers[node].iter().map(|&reader| entry(&self.arrivals, reader)),
                    );
                }
                visits += 1;
            }
        }
        visits
    }

    fn update_backwards(&mut self) -> usize {
        let (network, arrivals, mut visits) = (&self.network, &self.arrivals, 0);
        let entry = |&node: &Node| network.gates[node].is_logic().then(|| (arrivals[node].level, node));
        let mut pending: BinaryHeap<_> = self.touched.iter().filter_map(entry).collect();
        while let Some(next @ (_, node)) = pending.pop() {
            if pending.peek() != Some(&next) {
                let needs = Needs::of(node, network, &self.needs);
                if std::mem::replace(&mut self.needs[node], needs) != needs {
                    pending.extend(network.gates[node].inputs().iter().filter_map(entry));
                }
                visits += 1;
            }
        }
        visits
    }
}
