//! Makes a network of the top module's cells.

use fsmtail_formats::Diagnostic;
use fsmtail_formats::json::{Bit, Cell, Module, Words};
use fsmtail_formats::netlist::ResetTiming;
use indexmap::{IndexMap, IndexSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};
use wildmatch::WildMatch;

use super::network::{
    Clock, Controls, Domain, Gate, Kind, Label, LutNetwork, Node, ONE, Place, Terminal, ZERO,
};
use super::shell::{Shell, Stored};
use crate::base::error::Result;
use crate::model::family::{Adder, Family, FlipFlop, Pin, Primitive, Role, signal};
use crate::model::mapped::JsonNetlist;
use crate::model::truth::{MAX_VARIABLES, VARIABLES};

struct Reader<'a> {
    module: &'a Module,
    family: &'static Family,
    network: LutNetwork,
    nodes: FxHashMap<u32, Node>,
    clocks: IndexSet<(Bit, bool)>,
    /// The signals that are to be kept.
    pinned: FxHashSet<u32>,
}

/// `module` is the netlist's top, or a later form of it. The network has its unused cells too, and `keep`
/// names further flip-flops to leave alone.
pub(crate) fn read(netlist: &JsonNetlist, module: &Module, keep: &[String]) -> Result<(Shell, LutNetwork)> {
    let family = netlist.family.expect("the netlist is mapped");
    let mut primitives = netlist.primitives(module);
    let lut_inputs = family.lut_inputs.map_or_else(|| widest_lut(netlist, module), Ok)?;
    let (order, boxed) = order_and_box(module, &mut primitives);
    let (network, nodes, clocks) = Default::default();
    let mut reader = Reader { module, family, network, nodes, clocks, pinned: pinned_signals(module, keep) };
    let mut flip_flops = IndexMap::new();
    for (primitive, cell) in primitives.iter().zip(module.cells.values()) {
        match primitive {
            Some(Primitive::FlipFlop(own)) => flip_flops.extend(reader.stored(own)),
            _ => reader.input_pad(cell),
        }
    }
    if netlist.has_a_global_reset() {
        flip_flops.values_mut().for_each(|stored: &mut Stored| stored.start = None);
    }
    let inputs = module.ports.values().filter(|port| port.direction != "output").flat_map(|port| &port.bits);
    inputs.for_each(|&bit| _ = reader.source(bit, Terminal::Port, Domain::None));
    // Paths through such a cell are not timed, so all that it reaches must stay as it is.
    boxed
        .iter()
        .flat_map(Primitive::outputs)
        .for_each(|bit| _ = reader.source(bit, Terminal::Box, Domain::Delicate));

    order.into_iter().for_each(|position| reader.logic(position, primitives[position].as_ref()));
    let instances = module.cells.values().filter(|cell| netlist.defines(cell));
    let beside_instances: FxHashSet<&Bit> =
        instances.flat_map(|cell| cell.connections.values().flatten()).collect();
    for (position, primitive) in primitives.iter().enumerate() {
        match primitive {
            // It may share its cell with a LUT of that instance.
            Some(Primitive::FlipFlop(own)) => {
                reader.next(position, own, beside_instances.contains(&own.data))
            }
            None => reader.box_pins(position),
            Some(_) => {}
        }
    }
    reader.output_ports();

    let is_lut = |primitive: &Primitive| match primitive {
        Primitive::Logic(logic) => usize::from(logic.role == Role::Lut),
        Primitive::Adder(adder) => adder.luts.into(),
        Primitive::FlipFlop(_) => 0,
    };
    let boxed = [boxed.iter().map(is_lut).sum(), boxed.iter().filter(|cell| is_lut(cell) == 0).count()];
    let registers = registers(module, &flip_flops);
    let mut shell =
        Shell { family, lut_inputs, module: module.clone(), primitives, flip_flops, registers, boxed };
    reader.network.protect(&mut shell);
    Ok((shell, reader.network))
}

fn widest_lut(netlist: &JsonNetlist, module: &Module) -> Result<usize> {
    let luts = module.cells.iter().filter(|(_, cell)| cell.r#type == "$lut");
    match luts.filter_map(|(name, cell)| Some((cell.connections.get("A")?.len(), name))).max() {
        Some((width, name)) if width > MAX_VARIABLES => {
            Err(netlist.fault_at(name, Diagnostic::limit("inputs of a LUT", MAX_VARIABLES)).into())
        }
        widest => Ok(widest.map_or(0, |(width, _)| width).max(2)),
    }
}

fn is_pinned(attributes: &Words) -> bool {
    attributes.iter().any(|(name, word)| word.value().pins_as(name))
}

fn pinned_signals(module: &Module, keep: &[String]) -> FxHashSet<u32> {
    let wires = module.netnames.values().filter(|wire| is_pinned(&wire.attributes));
    let mut pinned: FxHashSet<Bit> = wires.flat_map(|wire| wire.bits.iter().copied()).collect();
    for pattern in keep {
        let (matcher, mut named) = (WildMatch::new(pattern), Vec::<Bit>::new());
        for (name, wire) in &module.netnames {
            let bits = wire.bit_names(name).into_iter().zip(&wire.bits);
            named.extend(
                bits.filter(|(own, _)| matcher.matches(name) || matcher.matches(own)).map(|(_, bit)| bit),
            );
        }
        if named.is_empty() {
            log::warn!("--keep `{pattern}` names no net");
        }
        pinned.extend(named);
    }
    pinned.into_iter().filter_map(signal).collect()
}

/// Whether a box may drive a port, and whether it may read it.
fn directions(cell: &Cell, port: &str) -> [bool; 2] {
    let direction = cell.port_directions.get(port).map_or("inout", String::as_str);
    [direction != "input", direction != "output"]
}

/// Takes out the cells that are on a loop, share a net with another driver, or have an `x` on a pin.
/// Returns the positions of the remaining logic, each after what it reads, and those cells.
fn order_and_box(module: &Module, primitives: &mut [Option<Primitive>]) -> (Vec<usize>, Vec<Primitive>) {
    let mut drivers: FxHashMap<Bit, Vec<Option<usize>>> = FxHashMap::default();
    let mut driven: Vec<Bit> = module
        .ports
        .values()
        .filter(|port| port.direction != "output")
        .flat_map(|port| port.bits.clone())
        .collect();
    for (position, (primitive, cell)) in primitives.iter().zip(module.cells.values()).enumerate() {
        match primitive {
            Some(own) => {
                own.outputs().into_iter().for_each(|bit| drivers.entry(bit).or_default().push(Some(position)))
            }
            None => driven.extend(
                cell.connections
                    .iter()
                    .filter(|(port, _)| directions(cell, port)[0])
                    .flat_map(|(_, bits)| bits),
            ),
        }
    }
    driven.into_iter().for_each(|bit| drivers.entry(bit).or_default().push(None));

    let is_logic =
        |position: usize| matches!(primitives[position], Some(Primitive::Logic(_) | Primitive::Adder(_)));
    let mut graph = DiGraph::<(), ()>::new();
    primitives.iter().for_each(|_| _ = graph.add_node(()));
    for position in (0..primitives.len()).filter(|&position| is_logic(position)) {
        for bit in primitives[position].iter().flat_map(Primitive::inputs) {
            if let Some(&[Some(driver)]) = drivers.get(&bit).map(Vec::as_slice) {
                graph.add_edge(NodeIndex::new(position), NodeIndex::new(driver), ());
            }
        }
    }
    let (mut order, mut boxed) = (Vec::new(), Vec::new());
    for component in kosaraju_scc(&graph) {
        let is_loop = component.len() > 1 || graph.contains_edge(component[0], component[0]);
        for position in component.into_iter().map(NodeIndex::index) {
            boxed.extend(primitives[position].take_if(|own| {
                is_loop
                    || own.inputs().into_iter().any(|bit| matches!(bit, Bit::Constant('x' | 'z')))
                    || own.outputs().into_iter().any(|bit| signal(bit).is_none() || drivers[&bit].len() > 1)
            }));
            order.push(position);
        }
    }
    (order, boxed)
}

fn registers(module: &Module, flip_flops: &IndexMap<u32, Stored>) -> Vec<Vec<u32>> {
    let register = |bits: &[Bit]| {
        let stored = bits.iter().copied().filter_map(signal).filter(|net| flip_flops.contains_key(net));
        Vec::from_iter(stored.collect::<IndexSet<u32>>())
    };
    let named = module.netnames.values().filter(|wire| wire.hide_name == 0).map(|wire| register(&wire.bits));
    named.filter(|register| register.len() > 1).collect::<IndexSet<_>>().into_iter().collect()
}

impl Reader<'_> {
    fn source(&mut self, bit: Bit, terminal: Terminal, domain: Domain) -> Node {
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

    fn stored(&mut self, cell: &FlipFlop) -> Option<(u32, Stored)> {
        let clock = self.clock(cell.clock, cell.rising);
        self.source(cell.output, Terminal::Clocked(clock), Domain::One(clock));
        Some((signal(cell.output)?, Stored { cell: *cell, clock, start: cell.start }))
    }

    fn is_pad(&self, cell: &Cell, port: &str) -> bool {
        self.family.pads.contains(&(&cell.r#type, port))
    }

    fn input_pad(&mut self, cell: &Cell) {
        for (port, bits) in &cell.connections {
            if self.is_pad(cell, port) && directions(cell, port)[0] {
                bits.iter().for_each(|&bit| _ = self.source(bit, Terminal::Port, Domain::None));
            }
        }
    }

    fn label_of_cell(&self, position: usize, output: Bit) -> Label {
        let is_frozen = is_pinned(&self.module.cells[position].attributes)
            || signal(output).is_some_and(|net| self.pinned.contains(&net));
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
                let inputs: Vec<Node> = logic.inputs.iter().map(|input| self.node(input.1)).collect();
                let kind = match logic.role {
                    Role::Lut => Kind::Lut,
                    Role::Carry => Kind::Carry,
                    Role::Multiplexer => Kind::Multiplexer,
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
        let (inside, mut nodes) = (Kind::Adder { luts: 0, delay: 0 }, Vec::new());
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

    fn end(&mut self, bit: Bit, terminal: Terminal, place: Place) {
        if signal(bit).is_some() {
            let gate = Gate::buffer(Kind::End(terminal), self.node(bit));
            self.network.add(gate, Label { place, ..Label::default() });
        }
    }

    fn next(&mut self, position: usize, cell: &FlipFlop, is_frozen: bool) {
        let (family, reset) = (self.family, cell.reset.filter(|_| cell.clear().is_none()));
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
            may_gain_reset: [false, true].map(|value| {
                is_open && cell.clear().is_none() && (!family.starts_as_reset || cell.start == Some(value))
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
        let is_frozen = is_frozen || label.is_frozen || family.starts_as_reset && !is_open;
        self.network.add(Gate::next(controls, inputs), Label { net: None, is_frozen, ..label });
        for net in cell.clear().map(|pin| pin.net).into_iter().chain([cell.clock]) {
            self.end(net, Terminal::Box, Place::Nowhere);
        }
    }

    fn box_pins(&mut self, position: usize) {
        let cell = &self.module.cells[position];
        for (index, (port, bits)) in cell.connections.iter().enumerate() {
            let clock = cell
                .clock_of(port)
                .and_then(|(clock, rising)| Some((*cell.connections.get(&clock)?.first()?, rising)));
            let terminal = match clock {
                _ if !directions(cell, port)[1] => continue,
                Some((net, rising)) => Terminal::Clocked(self.clock(net, rising)),
                None if self.is_pad(cell, port) => Terminal::Port,
                None if matches!(&*cell.r#type, "$print" | "$check") => Terminal::Probe,
                None => Terminal::Box,
            };
            for (bit, &net) in (0..).zip(bits) {
                self.end(net, terminal, Place::Pin { cell: position as u32, port: index as u32, bit });
            }
        }
    }

    fn output_ports(&mut self) {
        for (port, wire) in
            (0..).zip(self.module.ports.values()).filter(|(_, wire)| wire.direction != "input")
        {
            (0..)
                .zip(&wire.bits)
                .for_each(|(bit, &net)| self.end(net, Terminal::Port, Place::Port { port, bit }));
        }
    }
}
