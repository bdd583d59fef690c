//! A mapped netlist as nodes that each have a truth table.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::analysis::domains::{Clock, Domain};
use crate::model::truth::{self, MAX_VARIABLES, Table, VARIABLES};

index_vec::define_index_type! {
    pub(super) struct Node = u32;
    DISABLE_MAX_INDEX_CHECK = true;
}

pub(super) const ZERO: Node = Node::from_raw_unchecked(0);
pub(super) const ONE: Node = Node::from_raw_unchecked(1);

/// Where a path begins or ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Terminal {
    Port,
    /// A flip-flop, or a pin that a RAM reads on an edge.
    Clocked(Clock),
    /// Any other pin of a box, a clock pin, or an asynchronous reset.
    Box,
    /// No hardware reads it, but it is marked to be kept, or a simulator prints it.
    Probe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Constant,
    Source(Terminal),
    Lut,
    Carry,
    Multiplexer,
    /// An input of an adder. A dedicated one has a wire of its own.
    Pin {
        is_dedicated: bool,
    },
    /// Anything else in an adder. One of these nodes has its cost and its delay.
    Adder {
        luts: u8,
        delay: u8,
    },
    /// What a flip-flop loads, from its data, enable, synchronous reset and output, in that order.
    Next(Controls),
    End(Terminal),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Controls {
    pub(super) clock: Clock,
    pub(super) enable_level: bool,
    pub(super) reset_level: bool,
    pub(super) reset_value: bool,
    pub(super) reset_needs_enable: bool,
    /// What its cell can be given: an enable, and a synchronous reset to 0 and to 1.
    pub(super) may_gain_enable: bool,
    pub(super) may_gain_reset: [bool; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Gate {
    pub(super) kind: Kind,
    pub(super) table: Table,
    count: u8,
    inputs: [Node; MAX_VARIABLES],
}

/// Where a node is in the module that was read, by positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Place {
    #[default]
    Nowhere,
    Cell(u32),
    Pin {
        cell: u32,
        port: u32,
        bit: u32,
    },
    Port {
        port: u32,
        bit: u32,
    },
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Label {
    /// The signal that it drives. A new LUT has none until it is written.
    pub(super) net: Option<u32>,
    pub(super) place: Place,
    pub(super) domain: Domain,
    /// Its cell stays as it is, pin for pin.
    pub(super) is_frozen: bool,
    /// No further pin may read it.
    pub(super) has_fixed_fanout: bool,
    /// It may lose inputs, and gains none.
    pub(super) has_fixed_support: bool,
}

/// Each node comes after those that it reads, except while it is annealed.
#[derive(Clone)]
pub(crate) struct LutNetwork {
    pub(super) gates: IndexVec<Node, Gate>,
    pub(super) labels: IndexVec<Node, Label>,
    /// The nodes that read each one, once for each pin. Constants have none.
    pub(super) fanout: IndexVec<Node, Vec<Node>>,
    /// Those of them that are carries, or that read it over a wire of its own.
    pub(super) dedicated_fanout: IndexVec<Node, Vec<Node>>,
}

impl Node {
    pub(super) fn constant(value: bool) -> Self {
        if value { ONE } else { ZERO }
    }

    pub(super) fn is_constant(self) -> bool {
        self <= ONE
    }
}

impl Gate {
    /// That of a node which is not in use.
    pub(super) const UNUSED: Self =
        Self { kind: Kind::Constant, table: 0, count: 0, inputs: [ZERO; MAX_VARIABLES] };

    pub(super) fn new(kind: Kind, inputs: &[Node], table: Table) -> Self {
        let mut gate = Self { kind, table, count: inputs.len() as u8, inputs: [ZERO; MAX_VARIABLES] };
        gate.inputs[..inputs.len()].copy_from_slice(inputs);
        gate
    }

    pub(super) fn buffer(kind: Kind, input: Node) -> Self {
        Self::new(kind, &[input], VARIABLES[0])
    }

    pub(super) fn multiplexer([low, high]: [Node; 2], select: Node) -> Self {
        Self::new(
            Kind::Multiplexer,
            &[low, high, select],
            truth::choose(VARIABLES[2], VARIABLES[0], VARIABLES[1]),
        )
    }

    pub(super) fn next(controls: Controls, inputs: [Node; 4]) -> Self {
        let [data, enable, reset, held, ..] = VARIABLES;
        let enabled = truth::at_level(enable, controls.enable_level);
        let mut resets = truth::at_level(reset, controls.reset_level);
        if controls.reset_needs_enable {
            resets &= enabled;
        }
        let loaded = truth::choose(enabled, held, data);
        Self::new(
            Kind::Next(controls),
            &inputs,
            truth::choose(resets, loaded, truth::constant(controls.reset_value)),
        )
    }

    /// This and the next three are the inputs of a [flip-flop's gate](Kind::Next).
    pub(super) fn data(&self) -> Node {
        self.inputs[0]
    }

    pub(super) fn enable(&self) -> Node {
        self.inputs[1]
    }

    pub(super) fn reset(&self) -> Node {
        self.inputs[2]
    }

    /// The flip-flop's own output.
    pub(super) fn held(&self) -> Node {
        self.inputs[3]
    }

    #[inline(always)]
    pub(super) fn inputs(&self) -> &[Node] {
        &self.inputs[..usize::from(self.count)]
    }

    pub(super) fn with_inputs(mut self, mut new: impl FnMut(Node) -> Node) -> Self {
        for input in &mut self.inputs[..usize::from(self.count)] {
            *input = new(*input);
        }
        self
    }

    /// The same function with no input that is constant or comes twice.
    pub(super) fn with_distinct_inputs(self) -> Self {
        let mut gate = Self::new(self.kind, &[], 0);
        let mut operands = [0; MAX_VARIABLES];
        for (operand, &input) in operands.iter_mut().zip(self.inputs()) {
            if !input.is_constant() && !gate.inputs().contains(&input) {
                gate.inputs[usize::from(gate.count)] = input;
                gate.count += 1;
            }
            let position = gate.inputs().iter().position(|&own| own == input);
            *operand = position.map_or(truth::constant(input == ONE), |position| VARIABLES[position]);
        }
        Self { table: truth::compose(self.table, &operands[..self.inputs().len()]), ..gate }
    }

    pub(super) fn without_idle_inputs(mut self) -> Self {
        for position in 0..self.inputs().len() {
            if !truth::depends_on(self.table, position) {
                self.inputs[position] = ZERO;
            }
        }
        self.with_distinct_inputs()
    }

    /// Its value, if the inputs that are known decide it.
    pub(super) fn forced_value(&self, known: impl Fn(Node) -> Option<bool>) -> Option<bool> {
        truth::forced_value(self.table, self.inputs().iter().map(|&input| known(input)))
    }

    /// Whether it is the XOR of its inputs, or the complement of that.
    pub(super) fn is_parity(&self) -> bool {
        let parity = VARIABLES[..self.inputs().len()].iter().fold(0, |parity, variable| parity ^ variable);
        self.inputs().len() >= 2 && (self.table == parity || self.table == !parity)
    }

    pub(super) fn is_terminal(&self) -> bool {
        matches!(self.kind, Kind::Next(_) | Kind::End(_))
    }

    /// Whether it is an input port or the output of a box, and so may change at any time.
    pub(super) fn is_asynchronous(&self) -> bool {
        matches!(self.kind, Kind::Source(Terminal::Port | Terminal::Box))
    }

    pub(super) fn is_logic(&self) -> bool {
        !self.is_terminal() && !matches!(self.kind, Kind::Constant | Kind::Source(_))
    }

    pub(super) fn is_dedicated_pin(&self, position: usize) -> bool {
        match self.kind {
            Kind::Carry | Kind::Pin { is_dedicated: true } => true,
            Kind::Multiplexer => position < 2,
            _ => false,
        }
    }
}

impl Default for LutNetwork {
    fn default() -> Self {
        let mut network = Self {
            gates: IndexVec::new(),
            labels: IndexVec::new(),
            fanout: IndexVec::new(),
            dedicated_fanout: IndexVec::new(),
        };
        for value in [false, true] {
            network.add(Gate::new(Kind::Constant, &[], truth::constant(value)), Label::default());
        }
        network
    }
}

impl LutNetwork {
    pub(super) fn add(&mut self, gate: Gate, label: Label) -> Node {
        let node = self.gates.push(gate);
        self.labels.push(label);
        self.fanout.push(Vec::new());
        self.dedicated_fanout.push(Vec::new());
        self.connect(node, &gate);
        node
    }

    /// Returns the old gate.
    pub(super) fn replace(&mut self, node: Node, gate: Gate) -> Gate {
        let old = std::mem::replace(&mut self.gates[node], gate);
        self.disconnect(node, &old);
        self.connect(node, &gate);
        old
    }

    fn connect(&mut self, node: Node, gate: &Gate) {
        for (position, &input) in gate.inputs().iter().enumerate().filter(|(_, input)| !input.is_constant()) {
            self.fanout[input].push(node);
            if gate.is_dedicated_pin(position) {
                self.dedicated_fanout[input].push(node);
            }
        }
    }

    fn disconnect(&mut self, node: Node, gate: &Gate) {
        let remove_from = |fanout: &mut Vec<Node>| {
            if let Some(position) = fanout.iter().rposition(|&reader| reader == node) {
                fanout.swap_remove(position);
            }
        };
        for (position, &input) in gate.inputs().iter().enumerate() {
            remove_from(&mut self.fanout[input]);
            if gate.is_dedicated_pin(position) {
                remove_from(&mut self.dedicated_fanout[input]);
            }
        }
    }

    /// The ports, and the outputs of flip-flops and boxes.
    pub(super) fn sources(&self) -> impl Iterator<Item = Node> {
        self.gates.indices().filter(|&node| matches!(self.gates[node].kind, Kind::Source(_)))
    }

    /// Whether it is a part of an adder that no other cell can read.
    pub(super) fn is_inside_an_adder(&self, node: Node) -> bool {
        matches!(self.gates[node].kind, Kind::Pin { .. } | Kind::Adder { .. })
            && self.labels[node].net.is_none()
    }

    /// Whether a move may give it another function, or see through it.
    #[inline]
    pub(super) fn is_movable(&self, node: Node) -> bool {
        let label = &self.labels[node];
        matches!(self.gates[node].kind, Kind::Lut | Kind::Carry | Kind::Multiplexer | Kind::Next(_))
            && !label.is_frozen
            && label.domain != Domain::GlitchSensitive
    }

    /// Whether it belongs to a wide multiplexer or an adder, and so must stay the kind of cell that it is.
    pub(super) fn is_bound(&self, node: Node) -> bool {
        self.gates[node].is_logic()
            && self.dedicated_fanout[node].iter().any(|&reader| self.gates[reader].kind != Kind::Carry)
    }

    /// Whether it is one of several XORs that feed each other, as in a CRC.
    pub(super) fn is_in_a_parity_tree(&self, node: Node) -> bool {
        let mut neighbours = self.gates[node].inputs().iter().chain(&self.fanout[node]);
        self.gates[node].is_parity() && neighbours.any(|&neighbour| self.gates[neighbour].is_parity())
    }

    /// Whether a cell that stays pin for pin reads it, so that no other net may take its place.
    pub(super) fn has_a_frozen_reader(&self, node: Node) -> bool {
        self.fanout[node].iter().any(|&reader| self.labels[reader].is_frozen)
    }

    /// The nodes that a move can be made on.
    pub(crate) fn movable_nodes(&self) -> usize {
        self.gates.indices().filter(|&node| self.is_movable(node)).count()
    }

    pub(super) fn nodes_by_net(&self) -> FxHashMap<u32, Node> {
        self.labels.iter_enumerated().filter_map(|(node, label)| Some((label.net?, node))).collect()
    }

    /// For each flip-flop, the node of what it loads and that of its output.
    pub(super) fn flip_flops(&self) -> impl Iterator<Item = (Node, Node)> {
        let nexts = self.gates.iter_enumerated().filter(|(_, gate)| matches!(gate.kind, Kind::Next(_)));
        nexts.map(|(node, gate)| (node, gate.held()))
    }

    pub(super) fn net_of(&self, source: Node) -> u32 {
        self.labels[source].net.expect("a source keeps its signal")
    }

    /// The nodes that `roots` depend on, themselves included, in order.
    pub(super) fn cone(&self, roots: &[Node]) -> Vec<Node> {
        let mut cone: IndexSet<Node> = roots.iter().copied().collect();
        let mut visited = 0;
        while let Some(&node) = cone.get_index(visited) {
            cone.extend(self.gates[node].inputs());
            visited += 1;
        }
        cone.sort_unstable();
        Vec::from_iter(cone)
    }

    pub(crate) fn without_unused(&self) -> Self {
        self.tidied(&FxHashMap::default())
    }

    /// In order, with just what the ends and the frozen flip-flops need. Each of `replacements` takes the place of its key.
    pub(super) fn tidied(&self, replacements: &FxHashMap<Node, Node>) -> Self {
        let resolved = |mut node: Node| {
            while let Some(&replacement) = replacements.get(&node) {
                node = replacement;
            }
            node
        };
        let next_of: FxHashMap<Node, Node> = self.flip_flops().map(|(next, output)| (output, next)).collect();
        let is_root = |&node: &Node| match self.gates[node].kind {
            Kind::End(_) => true,
            Kind::Next(_) => self.labels[node].is_frozen,
            _ => false,
        };

        let mut tidy = Self::default();
        let mut copies = index_vec![None; self.gates.len()];
        copies[ZERO] = Some(ZERO);
        copies[ONE] = Some(ONE);
        let mut roots: Vec<Node> = self.gates.indices().rev().filter(is_root).collect();
        let mut stack = Vec::new();
        while let Some(node) = stack.pop().or_else(|| roots.pop()) {
            let gate = self.gates[node].with_inputs(resolved);
            if let Some(&missing) = gate.inputs().iter().find(|&&input| copies[input].is_none()) {
                stack.extend([node, missing]);
            } else if copies[node].is_none() {
                let mut gate = gate.with_inputs(|input| copies[input].expect("none is missing"));
                if gate.kind == Kind::Lut && !self.labels[node].is_frozen {
                    gate = gate.with_distinct_inputs();
                }
                copies[node] = Some(tidy.add(gate, self.labels[node]));
                roots.extend(next_of.get(&node));
            }
        }
        tidy
    }
}
