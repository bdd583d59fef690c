//! Puts a network back into the module that it was read from.

use fsmtail_formats::json::{Bit, Cell};
use fsmtail_formats::netlist::ResetTiming;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::module::MappedModule;
use super::naming::Naming;
use super::network::{Controls, Kind, Label, LutNetwork, Node, ONE, Place, ZERO};
use crate::model::family::{MappedFlipFlop, Primitive, ResetInput, WideMultiplexer, constant};
use crate::model::mapped::{FreshNames, Revision};
use crate::model::truth::{self, Table, VARIABLES};

struct NetworkWriter<'a> {
    module: &'a MappedModule,
    network: &'a LutNetwork,
    naming: Naming<'a>,
    bits: IndexVec<Node, Bit>,
    arrivals: IndexVec<Node, f32>,
}

impl MappedModule {
    /// Each cell of the network that drives no signal yet gets a new one.
    pub(crate) fn write(&self, network: &mut LutNetwork, names: &mut FreshNames) -> Revision {
        for (gate, label) in network.gates.iter().zip(&mut network.labels) {
            if matches!(gate.kind, Kind::Lut | Kind::Carry | Kind::Multiplexer) {
                label.net.get_or_insert_with(|| names.signal());
            }
        }
        let bit = |(node, label): (Node, &Label)| label.net.map_or(constant(node == ONE), Bit::Signal);
        let writer = NetworkWriter {
            module: self,
            network,
            naming: Naming::of(&self.namesakes, network, names),
            bits: network.labels.iter_enumerated().map(bit).collect(),
            arrivals: self.arrivals(network, |_| true),
        };

        let mut revision = Revision::begun_from(&self.as_read.outline);
        for (node, label) in network.labels.iter_enumerated() {
            if let Place::Port { port, bit } = label.place {
                revision.outline.ports[port as usize].bits[bit as usize] = writer.input(node, 0);
            }
        }
        let mut used: FxHashSet<Bit> =
            revision.outline.ports.values().flat_map(|port| port.bits.iter().copied()).collect();
        for (name, cell) in writer.old_cells().chain(writer.new_cells()) {
            used.extend(cell.connections.values().flatten());
            revision.add_cell(&name, &cell);
        }
        writer.name_the_nets(&mut revision, &used);
        revision
    }
}

impl NetworkWriter<'_> {
    /// The boxes, and the other cells that are still in the network.
    fn old_cells(&self) -> impl Iterator<Item = (String, Cell)> {
        let mut nodes_in = vec![Vec::new(); self.module.primitives.len()];
        for (node, label) in self.network.labels.iter_enumerated() {
            if let Place::Cell(position) | Place::Pin { cell: position, .. } = label.place {
                nodes_in[position as usize].push(node);
            }
        }
        let cells = self.module.as_read.cells().zip(&self.module.primitives).zip(nodes_in);
        let staying = cells.filter(|((_, primitive), nodes)| primitive.is_none() || !nodes.is_empty());
        staying.map(|(((name, old), primitive), nodes)| {
            (name.to_owned(), self.updated(old, primitive.as_ref(), &nodes))
        })
    }

    fn updated(&self, mut cell: Cell, primitive: Option<&Primitive>, nodes: &[Node]) -> Cell {
        for &node in nodes {
            if let Place::Pin { port, bit, .. } = self.network.labels[node].place {
                self.rewire(&mut cell.connections[port as usize][bit as usize], self.input(node, 0));
            } else {
                self.cell(node, primitive, &mut cell);
            }
        }
        cell
    }

    fn new_cells(&self) -> impl Iterator<Item = (String, Cell)> {
        self.network.labels.iter_enumerated().filter_map(|(node, label)| {
            let is_new = label.place == Place::Nowhere && self.network.gates[node].is_logic();
            let (name, mut cell) = self.naming.cell(node, label.net.filter(|_| is_new)?);
            self.cell(node, None, &mut cell);
            Some((name, cell))
        })
    }

    /// A port's name follows the port. Any other goes with the last of its signals.
    fn name_the_nets(&self, revision: &mut Revision, used: &FxHashSet<Bit>) {
        let used_before = &self.module.used_bits;
        let is_gone =
            |bit: &Bit| matches!(bit, Bit::Signal(_)) && used_before.contains(bit) && !used.contains(bit);
        let is_there = |bit: &Bit| matches!(bit, Bit::Signal(_)) && used.contains(bit);
        for (name, mut wire) in self.module.as_read.wires() {
            if let Some(port) = revision.outline.ports.get(name) {
                wire.bits.clone_from(&port.bits);
                revision.add_wire(name, &wire);
            } else if wire.bits.iter().any(is_there) || !wire.bits.iter().any(is_gone) {
                revision.add_wire(name, &wire);
            }
        }

        for (node, label) in self.network.labels.iter_enumerated() {
            if let Some(net) = label.net.filter(|&net| !used_before.contains(&Bit::Signal(net))) {
                let (name, wire) = self.naming.wire(node, net);
                revision.add_wire(&name, &wire);
            }
        }
    }

    fn input(&self, node: Node, position: usize) -> Bit {
        self.bits[self.network.gates[node].inputs()[position]]
    }

    /// A pin that has its constant from a cell such as `GND` stays on that cell's net.
    fn rewire(&self, pin: &mut Bit, net: Bit) {
        if self.module.constants.get(pin) != Some(&net) {
            *pin = net;
        }
    }

    fn cell(&self, node: Node, primitive: Option<&Primitive>, cell: &mut Cell) {
        match (self.network.gates[node].kind, primitive) {
            (Kind::Lut, _) if !self.network.labels[node].is_frozen => self.lut(node, cell),
            (Kind::Multiplexer, _) if let Some(multiplexer) = self.new_multiplexer(node) => {
                multiplexer.write(
                    cell,
                    [0, 1, 2].map(|position| self.input(node, position)),
                    self.bits[node],
                );
            }
            (Kind::Next(controls), Some(Primitive::FlipFlop(old))) => {
                let new = self.flip_flop(node, controls, old);
                if new != *old {
                    (self.module.family.write_flip_flop)(cell, &new);
                }
            }
            (_, Some(Primitive::Logic(logic))) => {
                let inputs = logic.inputs.iter().enumerate();
                let inputs = inputs.map(|(position, &(pin, _))| (pin, self.input(node, position)));
                let (output_pin, _) = logic.output;
                for ((port, bit), net) in inputs.chain([(output_pin, self.bits[node])]) {
                    // A pin that was left open stays so.
                    if let Some(pin) = cell.connections.get_mut(port).and_then(|bits| bits.get_mut(bit)) {
                        self.rewire(pin, net);
                    }
                }
            }
            _ => {}
        }
    }

    /// One between two LUTs may stand where another kind of cell stood.
    fn new_multiplexer(&self, node: Node) -> Option<WideMultiplexer> {
        let network = self.network;
        let reads_luts =
            network.gates[node].inputs()[..2].iter().all(|&side| network.gates[side].kind == Kind::Lut);
        self.module.family.multiplexer.filter(|_| reads_luts && !network.labels[node].is_frozen)
    }

    fn flip_flop(&self, node: Node, controls: Controls, old: &MappedFlipFlop) -> MappedFlipFlop {
        let gate = &self.network.gates[node];
        let reset = ResetInput {
            net: self.bits[gate.reset()],
            active: controls.reset_level,
            value: controls.reset_value,
            timing: if controls.reset_needs_enable {
                ResetTiming::WhenEnabled
            } else {
                ResetTiming::Synchronous
            },
        };
        let enable = Some((self.bits[gate.enable()], controls.enable_level));
        MappedFlipFlop { data: self.bits[gate.data()], enable, reset: old.clear().or(Some(reset)), ..*old }
            .trimmed()
    }

    fn lut(&self, node: Node, cell: &mut Cell) {
        let gate = &self.network.gates[node];
        let pins = match gate.inputs() {
            _ if self.module.family.packs => self.pins_for_packing(node).to_vec(),
            [] => vec![ZERO],
            _ => self.inputs_by_arrival(node),
        };
        let variable =
            |input| VARIABLES[pins.iter().position(|pin| pin == input).expect("each input has a pin")];
        let table: Table =
            truth::compose(gate.table, &gate.inputs().iter().map(variable).collect::<Vec<_>>());
        let bits: Vec<Bit> = pins.iter().map(|&pin| self.bits[pin]).collect();
        (self.module.family.write_lut)(cell, &bits, table, self.bits[node]);
    }

    /// The latest is last, since a LUT's last pin is its fastest.
    fn inputs_by_arrival(&self, lut: Node) -> Vec<Node> {
        let settled = |input: Node| self.arrivals[input] + self.module.delays.of_net(self.network, input);
        let mut inputs = self.network.gates[lut].inputs().to_vec();
        inputs.sort_by(|&one, &other| settled(one).total_cmp(&settled(other)));
        inputs
    }

    /// nextpnr finds a carry's LUT by its pins, so that LUT must have them and no other may seem to.
    fn pins_for_packing(&self, lut: Node) -> [Node; 4] {
        let fixed = self.pins_fixed_by_a_carry(lut);
        let inputs = self.inputs_by_arrival(lut).into_iter().rev();
        let mut others: Vec<Node> = inputs.filter(|&input| !fixed.contains(&Some(input))).collect();

        let free_pins = fixed.iter().filter(|pin| pin.is_none()).count();
        for width in others.len()..=free_pins {
            others.resize(width, ZERO);
            for _ in 0..width {
                let pins = filled(fixed, &others);
                if !self.seems_to_host_another_carry(lut, pins) {
                    return pins;
                }
                others.rotate_right(1);
            }
        }
        filled(fixed, &others)
    }

    /// A carry in the LUT's cell has `I1`, `I2` and `I3`. The LUT that ends a chain gets the last carry on `I3`.
    fn pins_fixed_by_a_carry(&self, lut: Node) -> [Option<Node>; 4] {
        let network = self.network;
        if let Some(carry) = network.carry_beside(lut).filter(|&carry| network.host_of(carry) == Some(lut)) {
            let &[a, b, carry_in] = network.gates[carry].inputs() else {
                unreachable!("a carry has three inputs")
            };
            return [None, Some(a), Some(b), Some(carry_in).filter(|pin| !pin.is_constant())];
        }
        let ends_its_chain =
            |&input: &Node| network.gates[input].kind == Kind::Carry && network.lut_after(input) == Some(lut);
        [None, None, None, network.gates[lut].inputs().iter().copied().find(ends_its_chain)]
    }

    fn seems_to_host_another_carry(&self, lut: Node, pins: [Node; 4]) -> bool {
        let network = self.network;
        let mut carries =
            network.gates[lut].inputs().iter().flat_map(|&input| network.carries_reading(input));
        carries.any(|carry| {
            let shared = network.gates[carry].inputs();
            let matches =
                if shared[2].is_constant() { pins[1..3] == shared[..2] } else { pins[3] == shared[2] };
            matches && network.host_of(carry).is_some_and(|host| host != lut)
        })
    }
}

/// The open pins get `others`, from the last pin down. Those are the fastest, and a LUT that is to join a carry may use no others.
fn filled(fixed: [Option<Node>; 4], others: &[Node]) -> [Node; 4] {
    let mut others = others.iter().copied();
    let mut pins = [ZERO; 4];
    for pin in (0..4).rev() {
        pins[pin] = fixed[pin].or_else(|| others.next()).unwrap_or(ZERO);
    }
    pins
}
