//! A mapped module as gates, flip-flops and boxes.

use fsmtail_formats::json::{Bit, Cell, Design, Module};
use indexmap::IndexMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::library::{self, FlipFlop, Gate, Meaning, is_inner, meaning};

/// These reset flip-flops with no wire to them.
const GLOBAL_RESETS: [&str; 3] = ["GSR", "SGSR", "PUR"];

#[derive(Default)]
pub(super) struct View {
    pub(super) module: Module,
    /// By output, each after those that it reads.
    pub(super) gates: IndexMap<u32, Gate, FxBuildHasher>,
    pub(super) flip_flops: IndexMap<u32, FlipFlop, FxBuildHasher>,
    /// The cells that those are made of, in the same order.
    pub(super) cells: Vec<KnownCell>,
    /// The positions of the cells that mean nothing here.
    pub(super) boxes: Vec<usize>,
    /// The outputs of those boxes that are cells of a family, but on a loop or otherwise unsound.
    pub(super) unsound_nets: Vec<u32>,
}

pub(super) struct KnownCell {
    pub(super) position: usize,
    pub(super) inputs: Vec<u32>,
    pub(super) outputs: Vec<u32>,
    pub(super) delay: u32,
    pub(super) lut_inputs: usize,
}

/// By net, the positions of the cells that drive it, with `None` for a port or a box.
type Drivers = FxHashMap<Bit, Vec<Option<usize>>>;

pub(super) fn net(bit: Bit) -> Option<u32> {
    if let Bit::Signal(net) = bit { Some(net) } else { None }
}

pub(super) fn only_reads(cell: &Cell, port: &str) -> bool {
    cell.port_directions.get(port).is_some_and(|direction| direction == "input")
}

impl View {
    /// A cell is also a box if it is on a loop, reads an `x`, or is not the only driver of its outputs.
    pub(super) fn of(design: &Design, module: Module) -> Self {
        let drivers = drivers(&module, &meanings(design, module.cells.values()));
        let resolved = with_constants(design, &module, &drivers);
        let cells = module.cells.values().enumerate();
        let meanings =
            meanings(design, cells.map(|(position, cell)| resolved.get(&position).unwrap_or(cell)));
        let graph = combinational_graph(&meanings, &drivers);

        let mut view = Self::default();
        for component in kosaraju_scc(&graph) {
            let is_loop = component.len() > 1 || graph.contains_edge(component[0], component[0]);
            for position in component.into_iter().map(NodeIndex::index) {
                match &meanings[position] {
                    Some(meaning) if !is_loop && is_sound(meaning, &drivers) => view.add(position, meaning),
                    unsound => {
                        view.boxes.push(position);
                        view.unsound_nets.extend(unsound.iter().flat_map(outputs).filter_map(net));
                    }
                }
            }
        }
        view.module = module;
        view.settle_starts(design);
        view
    }

    /// With its name.
    pub(super) fn cell(&self, position: usize) -> (&String, &Cell) {
        self.module.cells.get_index(position).expect("it is a position in this module")
    }

    fn add(&mut self, position: usize, meaning: &Meaning) {
        let outer_nets = |bits: &mut dyn Iterator<Item = Bit>| {
            bits.filter_map(net).filter(|&net| !is_inner(net)).collect()
        };
        self.cells.push(KnownCell {
            position,
            inputs: outer_nets(&mut inputs(meaning)),
            outputs: outer_nets(&mut outputs(meaning)),
            delay: meaning.delay,
            lut_inputs: meaning.lut_inputs,
        });
        self.gates
            .extend(meaning.gates.iter().filter_map(|(output, gate)| Some((net(*output)?, gate.clone()))));
        self.flip_flops.extend(meaning.flip_flop.and_then(|(output, own)| Some((net(output)?, own))));
    }

    /// Yosys's own flip-flops have their starts on their nets.
    fn settle_starts(&mut self, design: &Design) {
        let own_cells = self.module.cells.values().filter(|cell| cell.r#type.starts_with("$_"));
        let outputs = own_cells.filter_map(|cell| net(*cell.connections.get("Q")?.first()?));
        let mut starts: FxHashMap<u32, Option<bool>> = outputs.map(|output| (output, None)).collect();
        for wire in self.module.netnames.values() {
            let Some(init) = wire.attributes.get("init").map(|word| word.value()) else { continue };
            for (weight, &bit) in wire.bits.iter().enumerate() {
                if let Some((start, digit)) =
                    net(bit).and_then(|net| starts.get_mut(&net)).zip(init.digit(weight).to_digit(2))
                {
                    *start = Some(digit == 1);
                }
            }
        }
        let mut cells = design
            .modules
            .values()
            .filter(|module| !module.is_black_box())
            .flat_map(|module| module.cells.values());
        let is_reset_globally = cells.any(|cell| GLOBAL_RESETS.contains(&&*cell.r#type));
        for (output, own) in &mut self.flip_flops {
            own.start = starts.get(output).copied().unwrap_or(own.start).filter(|_| !is_reset_globally);
        }
    }
}

fn meanings<'a>(design: &Design, cells: impl Iterator<Item = &'a Cell>) -> Vec<Option<Meaning<'a>>> {
    let known = |(position, cell)| meaning(cell, position).filter(|_| !is_defined(design, cell));
    cells.enumerate().map(known).collect()
}

fn is_defined(design: &Design, cell: &Cell) -> bool {
    design.modules.get(&cell.r#type).is_some_and(|module| !module.is_black_box())
}

fn outputs(meaning: &Meaning) -> impl Iterator<Item = Bit> {
    meaning.gates.iter().map(|gate| gate.0).chain(meaning.flip_flop.map(|own| own.0))
}

/// What its gates read, other than its earlier gates.
fn inputs(meaning: &Meaning) -> impl Iterator<Item = Bit> {
    meaning.gates.iter().enumerate().flat_map(|(place, (_, gate))| {
        let earlier = &meaning.gates[..place];
        gate.inputs.iter().copied().filter(|input| earlier.iter().all(|(output, _)| output != input))
    })
}

fn drivers(module: &Module, meanings: &[Option<Meaning>]) -> Drivers {
    let mut drivers = Drivers::default();
    let mut drive = |bit: Bit, driver: Option<usize>| drivers.entry(bit).or_default().push(driver);
    for port in module.ports.values().filter(|port| port.direction != "output") {
        port.bits.iter().for_each(|&bit| drive(bit, None));
    }
    for (position, (meaning, cell)) in meanings.iter().zip(module.cells.values()).enumerate() {
        match meaning {
            Some(meaning) => outputs(meaning).for_each(|bit| drive(bit, Some(position))),
            None => {
                let pins = cell.connections.iter().filter(|(port, _)| !only_reads(cell, port));
                pins.flat_map(|(_, bits)| bits).for_each(|&bit| drive(bit, None));
            }
        }
    }
    drivers
}

/// By position, the cells that read the net of a cell such as `GND`, with its constant in that net's place.
fn with_constants(design: &Design, module: &Module, drivers: &Drivers) -> FxHashMap<usize, Cell> {
    let constant = |cell: &Cell| library::constant(cell).filter(|_| !is_defined(design, cell));
    let is_only_driver = |&(bit, _): &(Bit, Bit)| net(bit).is_some() && drivers[&bit].len() == 1;
    let constants: FxHashMap<Bit, Bit> =
        module.cells.values().filter_map(constant).filter(is_only_driver).collect();

    let mut resolved = FxHashMap::default();
    for (position, cell) in module.cells.values().enumerate() {
        if constant(cell).is_none()
            && cell.connections.values().flatten().any(|bit| constants.contains_key(bit))
        {
            let mut cell = cell.clone();
            for bit in cell.connections.values_mut().flatten() {
                *bit = *constants.get(bit).unwrap_or(bit);
            }
            resolved.insert(position, cell);
        }
    }
    resolved
}

/// A node for each cell, with an edge to each cell that it reads within a cycle.
fn combinational_graph(meanings: &[Option<Meaning>], drivers: &Drivers) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    for _ in meanings {
        graph.add_node(());
    }
    for (position, meaning) in meanings.iter().enumerate() {
        for input in meaning.iter().flat_map(inputs) {
            if let Some(&[Some(driver)]) = drivers.get(&input).map(Vec::as_slice)
                && meanings[driver].as_ref().is_some_and(|driver| driver.flip_flop.is_none())
            {
                graph.add_edge(NodeIndex::new(position), NodeIndex::new(driver), ());
            }
        }
    }
    graph
}

fn is_sound(meaning: &Meaning, drivers: &Drivers) -> bool {
    let is_only_driver = |bit: Bit| net(bit).is_some_and(|net| is_inner(net) || drivers[&bit].len() == 1);
    outputs(meaning).all(is_only_driver)
        && !inputs(meaning).any(|bit| matches!(bit, Bit::Constant('x' | 'z')))
}
