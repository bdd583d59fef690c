//! Makes a network of the top module's cells.

use fsmtail_formats::Diagnostic;
use fsmtail_formats::json::{Bit, Cell, Module};
use fsmtail_formats::netlist::ResetTiming;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::module::{KnownFlipFlop, MappedModule};
use super::naming::Namesakes;
use super::network::{Controls, Gate, Kind, Label, LutNetwork, Node, ONE, Place, Terminal, ZERO};
use super::ordering::CellOrder;
use super::pinning::Pinning;
use crate::analysis::domains::{Clock, Domain};
use crate::base::error::Result;
use crate::model::family::{Adder, Delays, Family, LogicRole, MappedFlipFlop, Pin, Primitive, signal};
use crate::model::mapped::{Constants, JsonNetlist, Revision, may_drive, may_read};
use crate::model::truth::{MAX_VARIABLES, VARIABLES};

struct NetworkReader<'a> {
    module: &'a Module,
    family: &'static Family,
    constants: &'a Constants,
    pinning: Pinning,
    network: LutNetwork,
    nodes: FxHashMap<u32, Node>,
    clocks: IndexSet<(Bit, bool)>,
}

/// The network has the top module's unused cells too. `keep` names further nets to leave alone.
pub(crate) fn read(netlist: &JsonNetlist, keep: &[String]) -> Result<(MappedModule, LutNetwork)> {
    let module = netlist.module();
    let family = netlist.family.expect("the netlist is mapped");
    require_narrow_luts(netlist)?;
    let constants = netlist.constants(module);
    let mut primitives = netlist.primitives(module);
    let lut_inputs = primitives.iter().flatten().map(lut_width).fold(family.lut_inputs, usize::max);
    let order = CellOrder::of(module, &mut primitives);

    let mut reader = NetworkReader {
        module,
        family,
        constants: &constants,
        pinning: Pinning::of(module, &primitives, keep),
        network: LutNetwork::default(),
        nodes: FxHashMap::default(),
        clocks: IndexSet::new(),
    };
    let mut flip_flops = reader.sources(&primitives, &order.unsound);
    if netlist.has_a_global_reset() {
        for flip_flop in flip_flops.values_mut() {
            flip_flop.start = None;
        }
    }
    for &position in &order.positions {
        reader.logic(position, primitives[position].as_ref());
    }
    reader.ends(netlist, &primitives);
    let NetworkReader { mut network, clocks, .. } = reader;

    let delays = (family.delays)(module);
    let mut mapped = MappedModule {
        family,
        delays,
        lut_inputs,
        as_read: Revision::of(module),
        used_bits: used_bits(module),
        constants,
        primitives,
        clocks,
        ram_outputs: ram_outputs(module, family, &delays),
        registers: registers(module, &flip_flops),
        namesakes: Namesakes::of(netlist, &network),
        flip_flops,
        boxed_luts: order.unsound.iter().map(luts_in).sum(),
        other_boxed_cells: order.unsound.iter().filter(|cell| luts_in(cell) == 0).count(),
    };
    network.protect(&mut mapped);
    Ok((mapped, network))
}

fn used_bits(module: &Module) -> FxHashSet<Bit> {
    let pins = module.cells.values().flat_map(|cell| cell.connections.values());
    pins.chain(module.ports.values().map(|port| &port.bits)).flatten().copied().collect()
}

fn luts_in(primitive: &Primitive) -> usize {
    match primitive {
        Primitive::Logic(logic) => usize::from(logic.role == LogicRole::Lut),
        Primitive::Adder(adder) => adder.luts.into(),
        Primitive::FlipFlop(_) => 0,
    }
}

fn lut_width(primitive: &Primitive) -> usize {
    match primitive {
        Primitive::Logic(logic) if logic.role == LogicRole::Lut => logic.inputs.len(),
        _ => 0,
    }
}

fn require_narrow_luts(netlist: &JsonNetlist) -> Result<()> {
    let is_too_wide = |cell: &Cell| {
        cell.r#type == "$lut" && cell.connections.get("A").is_some_and(|inputs| inputs.len() > MAX_VARIABLES)
    };
    match netlist.module().cells.iter().find(|(_, cell)| is_too_wide(cell)) {
        Some((name, _)) => {
            Err(netlist.fault_at(name, Diagnostic::limit("inputs of a LUT", MAX_VARIABLES)).into())
        }
        None => Ok(()),
    }
}

/// A LUT RAM's address is taken to come straight from a flip-flop.
fn ram_outputs(module: &Module, family: &Family, delays: &Delays) -> FxHashMap<u32, f32> {
    let of_a_lut_ram = delays.clock_to_output + delays.wire.base + delays.lut;
    let mut times = FxHashMap::default();
    for cell in module.cells.values() {
        let is_lut_ram = family.lut_rams.iter().any(|prefix| cell.r#type.starts_with(prefix));
        let time = if is_lut_ram { of_a_lut_ram } else { delays.ram_clock_to_output };
        for (_, bits) in cell.connections.iter().filter(|(port, _)| cell.clock_of_output(port).is_some()) {
            times.extend(bits.iter().filter_map(|&bit| Some((signal(bit)?, time))));
        }
    }
    times
}

fn registers(module: &Module, flip_flops: &IndexMap<u32, KnownFlipFlop>) -> Vec<Vec<u32>> {
    let register = |bits: &[Bit]| {
        let stored = bits.iter().copied().filter_map(signal).filter(|net| flip_flops.contains_key(net));
        Vec::from_iter(stored.collect::<IndexSet<u32>>())
    };
    let named = module.netnames.values().filter(|wire| wire.hide_name == 0).map(|wire| register(&wire.bits));
    named.filter(|register| register.len() > 1).collect::<IndexSet<_>>().into_iter().collect()
}

impl NetworkReader<'_> {
    /// Adds the nodes where paths begin, and returns the flip-flops by their outputs.
    fn sources(
        &mut self,
        primitives: &[Option<Primitive>],
        unsound: &[Primitive],
    ) -> IndexMap<u32, KnownFlipFlop> {
        let module = self.module;
        let mut flip_flops = IndexMap::new();
        for (primitive, cell) in primitives.iter().zip(module.cells.values()) {
            match primitive {
                Some(Primitive::FlipFlop(own)) => flip_flops.extend(self.flip_flop_output(own)),
                Some(_) => {}
                None => self.known_box_outputs(cell),
            }
        }
        for port in module.ports.values().filter(|port| port.direction != "output") {
            for &bit in &port.bits {
                self.source(bit, Terminal::Port, Domain::None);
            }
        }

        // Paths through such a cell are not timed, so all that it reaches must stay as it is.
        for bit in unsound.iter().flat_map(Primitive::outputs) {
            self.source(bit, Terminal::Box, Domain::GlitchSensitive);
        }
        flip_flops
    }

    /// Adds the nodes where paths end.
    fn ends(&mut self, netlist: &JsonNetlist, primitives: &[Option<Primitive>]) {
        let instances = self.module.cells.values().filter(|cell| netlist.defines(cell));
        let beside_instances: FxHashSet<&Bit> =
            instances.flat_map(|cell| cell.connections.values().flatten()).collect();
        for (position, primitive) in primitives.iter().enumerate() {
            match primitive {
                // It may share its cell with a LUT of that instance.
                Some(Primitive::FlipFlop(own)) => {
                    self.flip_flop_input(position, own, beside_instances.contains(&own.data))
                }
                Some(_) => {}
                None => self.box_pins(position),
            }
        }
        self.output_ports();
        self.mark_clocks_as_sensitive();
    }

    fn source(&mut self, bit: Bit, terminal: Terminal, domain: Domain) -> Node {
        let bit = self.constants.get(&bit).copied().unwrap_or(bit);
        let Bit::Signal(net) = bit else { return Node::constant(bit == Bit::Constant('1')) };
        let label = Label { net: Some(net), domain, ..Label::default() };
        *self
            .nodes
            .entry(net)
            .or_insert_with(|| self.network.add(Gate::new(Kind::Source(terminal), &[], 0), label))
    }

    /// A net that has no node yet is driven by a box, or by nothing.
    fn node(&mut self, bit: Bit) -> Node {
        self.source(bit, Terminal::Box, Domain::None)
    }

    fn clock(&mut self, net: Bit, rising: bool) -> Clock {
        self.clocks.insert_full((net, rising)).0 as Clock
    }

    fn flip_flop_output(&mut self, cell: &MappedFlipFlop) -> Option<(u32, KnownFlipFlop)> {
        let clock = self.clock(cell.clock, cell.rising);
        self.source(cell.output, Terminal::Clocked(clock), Domain::One(clock));
        Some((signal(cell.output)?, KnownFlipFlop { cell: *cell, clock, start: cell.start }))
    }

    fn is_pad(&self, cell: &Cell, port: &str) -> bool {
        self.family.pads.contains(&(&cell.r#type, port))
    }

    /// The clock on one of a box's pins, given that pin and whether its edge rises.
    fn clock_on(&mut self, cell: &Cell, edge: Option<(String, bool)>) -> Option<Clock> {
        let (pin, rising) = edge?;
        let net = *cell.connections.get(&pin)?.first()?;
        Some(self.clock(self.constants.get(&net).copied().unwrap_or(net), rising))
    }

    /// Those of input buffers, which stand for ports, and those of RAMs, which have a clock.
    fn known_box_outputs(&mut self, cell: &Cell) {
        for (port, bits) in cell.connections.iter().filter(|(port, _)| may_drive(cell, port)) {
            let (terminal, domain) = match self.clock_on(cell, cell.clock_of_output(port)) {
                Some(clock) => (Terminal::Box, Domain::One(clock)),
                None if self.is_pad(cell, port) => (Terminal::Port, Domain::None),
                None => continue,
            };
            for &bit in bits {
                self.source(bit, terminal, domain);
            }
        }
    }

    /// A gate that reads a clock as data, as for `sck = clk & enable`, passes each of its glitches on.
    fn mark_clocks_as_sensitive(&mut self) {
        for &(net, _) in &self.clocks {
            if let Some(&node) = signal(net).and_then(|net| self.nodes.get(&net))
                && self.network.gates[node].is_asynchronous()
            {
                self.network.labels[node].domain = Domain::GlitchSensitive;
            }
        }
    }

    fn label_of_cell(&self, position: usize, output: Bit) -> Label {
        let is_frozen = self.pinning.keeps(&self.module.cells[position], output);
        Label { net: signal(output), place: Place::Cell(position as u32), is_frozen, ..Label::default() }
    }

    fn add_driver(&mut self, gate: Gate, label: Label) {
        let node = self.network.add(gate, label);
        self.nodes.extend(label.net.map(|net| (net, node)));
        if label.is_frozen {
            self.network.add(Gate::buffer(Kind::End(Terminal::Probe), node), Label::default());
        }
    }

    fn logic(&mut self, position: usize, primitive: Option<&Primitive>) {
        match primitive {
            Some(Primitive::Logic(logic)) => {
                let inputs: Vec<Node> = logic.inputs.iter().map(|&(_, bit)| self.node(bit)).collect();
                let kind = match logic.role {
                    LogicRole::Lut => Kind::Lut,
                    LogicRole::Carry => Kind::Carry,
                    LogicRole::Multiplexer => Kind::Multiplexer,
                };
                self.add_driver(
                    Gate::new(kind, &inputs, logic.table),
                    self.label_of_cell(position, logic.output.1),
                );
            }
            Some(Primitive::Adder(adder)) => self.adder(position, adder),
            _ => {}
        }
    }

    fn pin(&self, position: usize, (port, bit): Pin) -> Place {
        let port = self.module.cells[position].connections.get_index_of(port).expect("it is connected");
        Place::Pin { cell: position as u32, port: port as u32, bit: bit as u32 }
    }

    /// Each output also reads a node that reads all pins, since the cell is timed, and lives, as a whole.
    fn adder(&mut self, position: usize, adder: &Adder) {
        let inside = Kind::Adder { luts: 0, delay: 0 };
        let mut nodes = Vec::new();
        for &(pin, bit, is_dedicated) in &adder.inputs {
            let gate = Gate::buffer(Kind::Pin { is_dedicated }, self.node(bit));
            nodes.push(self.network.add(gate, Label { place: self.pin(position, pin), ..Label::default() }));
        }

        let mut add =
            |kind, inputs: &[Node], table| self.network.add(Gate::new(kind, inputs, table), Label::default());
        let halves: Vec<Node> = nodes.chunks(MAX_VARIABLES).map(|pins| add(inside, pins, 0)).collect();
        let whole = add(Kind::Adder { luts: adder.luts, delay: adder.delay }, &halves, 0);
        for (operands, table) in &adder.functions {
            let inputs: Vec<Node> = operands.iter().map(|&operand| nodes[operand]).collect();
            nodes.push(add(inside, &inputs, *table));
        }
        for &(bit, function) in &adder.outputs {
            let gate = Gate::new(inside, &[nodes[function], whole], VARIABLES[0]);
            self.add_driver(gate, self.label_of_cell(position, bit));
        }
    }

    fn end(&mut self, bit: Bit, terminal: Terminal, label: Label) {
        let node = self.node(bit);
        if !node.is_constant() {
            self.network.add(Gate::buffer(Kind::End(terminal), node), label);
        }
    }

    fn flip_flop_input(&mut self, position: usize, cell: &MappedFlipFlop, is_frozen: bool) {
        let family = self.family;
        let reset = cell.reset.filter(|_| cell.clear().is_none());
        // Such a family's start is in the cell's type, which a new enable would change too.
        let is_open = family.reset_timing.is_some() && (cell.start.is_some() || !family.starts_as_reset);
        let controls = Controls {
            clock: self.clock(cell.clock, cell.rising),
            enable_level: cell.enable.is_none_or(|(_, level)| level),
            reset_level: reset.is_none_or(|pin| pin.active),
            reset_value: reset.is_some_and(|pin| pin.value),
            reset_needs_enable: reset.map(|pin| pin.timing).or(family.reset_timing)
                == Some(ResetTiming::WhenEnabled),
            may_gain_enable: is_open,
            // Only on iCE40 may a reset always differ from the start. Among Xilinx's devices, Spartan-6 forbids it.
            may_gain_reset: [false, true].map(|value| {
                is_open && cell.clear().is_none() && (family.packs || cell.start != Some(!value))
            }),
        };
        let enable = cell.enable.map_or(ONE, |(net, _)| self.node(net));
        let inputs = [
            self.node(cell.data),
            enable,
            reset.map_or(ZERO, |pin| self.node(pin.net)),
            self.node(cell.output),
        ];
        let label = self.label_of_cell(position, cell.output);
        let is_in_a_pad = self.pinning.is_in_a_pad(&self.module.cells[position], cell);
        let is_frozen = is_frozen || is_in_a_pad || label.is_frozen || family.starts_as_reset && !is_open;
        self.network.add(Gate::next(controls, inputs), Label { net: None, is_frozen, ..label });
        for net in cell.clear().map(|pin| pin.net).into_iter().chain([cell.clock]) {
            self.end(net, Terminal::Box, Label::default());
        }
    }

    fn box_pins(&mut self, position: usize) {
        let cell = &self.module.cells[position];
        for (index, (port, bits)) in cell.connections.iter().enumerate() {
            let terminal = match self.clock_on(cell, cell.clock_of(port)) {
                _ if !may_read(cell, port) => continue,
                Some(clock) => Terminal::Clocked(clock),
                None if self.is_pad(cell, port) => Terminal::Port,
                None if matches!(&*cell.r#type, "$print" | "$check") => Terminal::Probe,
                None => Terminal::Box,
            };
            for (bit, &net) in (0..).zip(bits) {
                let place = Place::Pin { cell: position as u32, port: index as u32, bit };
                self.end(net, terminal, Label { place, ..Label::default() });
            }
        }
    }

    fn output_ports(&mut self) {
        let module = self.module;
        // nextpnr gives each pad the attributes of all ports on its net, so then no port may move to another net.
        let is_frozen = module.ports.keys().any(|name| !module.port_attributes(name).is_empty());
        for (port, wire) in (0..).zip(module.ports.values()).filter(|(_, wire)| wire.direction != "input") {
            for (bit, &net) in (0..).zip(&wire.bits) {
                let place = Place::Port { port, bit };
                self.end(net, Terminal::Port, Label { place, is_frozen, ..Label::default() });
            }
        }
    }
}
