//! Puts a network back into the module that it was read from.

use fsmtail_formats::json::{Bit, Cell, Module};
use fsmtail_formats::netlist::ResetTiming;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::module::MappedModule;
use super::network::{Controls, Kind, Label, LutNetwork, Node, ONE, Place, ZERO};
use crate::model::family::{MappedFlipFlop, Primitive, ResetInput, constant};
use crate::model::mapped::FreshNames;
use crate::model::truth::{self, Table, VARIABLES};

struct NetworkWriter<'a> {
    module: &'a MappedModule,
    network: &'a LutNetwork,
    bits: IndexVec<Node, Bit>,
    arrivals: IndexVec<Node, f32>,
}

impl MappedModule {
    /// Each cell of the network that drives no signal yet gets a new one.
    pub(crate) fn write(&self, network: &mut LutNetwork, names: &mut FreshNames) -> Module {
        for (gate, label) in network.gates.iter().zip(&mut network.labels) {
            if matches!(gate.kind, Kind::Lut | Kind::Carry | Kind::Multiplexer) {
                label.net.get_or_insert_with(|| names.signal());
            }
        }
        let bit = |(node, label): (Node, &Label)| label.net.map_or(constant(node == ONE), Bit::Signal);
        let writer = NetworkWriter {
            module: self,
            network,
            bits: network.labels.iter_enumerated().map(bit).collect(),
            arrivals: self.arrivals(network, |_| true),
        };

        let mut module = self.as_read.clone();
        let mut stays: Vec<bool> = self.primitives.iter().map(Option::is_none).collect();
        for (node, label) in network.labels.iter_enumerated() {
            match (label.place, label.net) {
                (Place::Cell(position), _) => {
                    let position = position as usize;
                    stays[position] = true;
                    writer.cell(node, self.primitives[position].as_ref(), &mut module.cells[position]);
                }
                (Place::Pin { cell, port, bit }, _) => {
                    let pins = &mut module.cells[cell as usize].connections[port as usize];
                    writer.rewire(&mut pins[bit as usize], writer.input(node, 0));
                }
                (Place::Port { port, bit }, _) => {
                    module.ports[port as usize].bits[bit as usize] = writer.input(node, 0);
                }
                (Place::Nowhere, Some(net)) if network.gates[node].kind == Kind::Lut => {
                    writer.lut(node, names.add_cell(&mut module, net));
                }
                (Place::Nowhere, _) => {}
            }
        }
        let mut stays = stays.into_iter();
        module.cells.retain(|_, _| stays.next().unwrap_or(true));
        self.rename_nets(&mut module, network, names);
        module
    }

    /// A port's name follows the port. Any other goes with the last of its signals.
    fn rename_nets(&self, module: &mut Module, network: &LutNetwork, names: &FreshNames) {
        let used = |module: &Module| -> FxHashSet<Bit> {
            let pins = module.cells.values().flat_map(|cell| cell.connections.values());
            pins.chain(module.ports.values().map(|port| &port.bits)).flatten().copied().collect()
        };
        let before = used(&self.as_read);
        let after = used(module);
        let is_gone =
            |bit: &Bit| matches!(bit, Bit::Signal(_)) && before.contains(bit) && !after.contains(bit);
        let is_there = |bit: &Bit| matches!(bit, Bit::Signal(_)) && after.contains(bit);
        module.netnames.retain(|name, wire| match module.ports.get(name) {
            Some(port) => {
                wire.bits.clone_from(&port.bits);
                true
            }
            None => wire.bits.iter().any(is_there) || !wire.bits.iter().any(is_gone),
        });
        for net in network.labels.iter().filter_map(|label| label.net) {
            if !before.contains(&Bit::Signal(net)) {
                names.add_wire(module, net, None);
            }
        }
    }
}

impl NetworkWriter<'_> {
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
