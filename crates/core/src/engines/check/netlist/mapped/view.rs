//! A mapped module as gates, flip-flops and boxes.

use fsmtail_formats::json::{Bit, Cell, Design, Module};
use indexmap::IndexMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::library::{FlipFlop, Gate, Meaning, meaning};

/// These reset flip-flops with no wire to them.
const GLOBAL_RESETS: [&str; 3] = ["GSR", "SGSR", "PUR"];

pub(super) struct View {
    pub(super) module: Module,
    /// By output, each after those that it reads.
    pub(super) gates: IndexMap<u32, Gate, FxBuildHasher>,
    pub(super) flip_flops: IndexMap<u32, FlipFlop, FxBuildHasher>,
    /// The positions of the cells that mean nothing here.
    pub(super) boxes: Vec<usize>,
}

pub(super) fn net(bit: Bit) -> Option<u32> {
    if let Bit::Signal(net) = bit { Some(net) } else { None }
}

pub(super) fn only_reads(cell: &Cell, port: &str) -> bool {
    cell.port_directions.get(port).is_some_and(|direction| direction == "input")
}

fn outputs(meaning: &Meaning) -> impl Iterator<Item = Bit> {
    meaning.gates.iter().map(|gate| gate.0).chain(meaning.flip_flop.map(|own| own.0))
}

impl View {
    /// A cell is also a box if it is on a loop, reads an `x`, or is not the only driver of its outputs.
    pub(super) fn of(design: &Design, module: Module) -> Self {
        let is_defined =
            |cell: &Cell| design.modules.get(&cell.r#type).is_some_and(|module| !module.is_black_box());
        let cells = module.cells.values().enumerate();
        let meanings: Vec<_> =
            cells.map(|(position, cell)| meaning(cell, position).filter(|_| !is_defined(cell))).collect();
        let mut drivers = FxHashMap::<Bit, Vec<Option<usize>>>::default();
        let inputs =
            module.ports.values().filter(|port| port.direction != "output").flat_map(|port| &port.bits);
        inputs.for_each(|&bit| drivers.entry(bit).or_default().push(None));
        let mut graph = DiGraph::<(), ()>::new();
        for (position, (meaning, cell)) in meanings.iter().zip(module.cells.values()).enumerate() {
            graph.add_node(());
            let pins =
                cell.connections.iter().filter(|(port, _)| meaning.is_none() && !only_reads(cell, port));
            pins.flat_map(|(_, bits)| bits).for_each(|&bit| drivers.entry(bit).or_default().push(None));
            meaning
                .iter()
                .flat_map(outputs)
                .for_each(|bit| drivers.entry(bit).or_default().push(Some(position)));
        }
        for (position, meaning) in meanings.iter().enumerate() {
            for (place, (_, gate)) in meaning.iter().flat_map(|meaning| meaning.gates.iter().enumerate()) {
                let is_own = |bit: &&Bit| {
                    meaning.iter().flat_map(|meaning| &meaning.gates[..place]).any(|own| own.0 == **bit)
                };
                for input in gate.inputs.iter().filter(|bit| !is_own(bit)) {
                    if let Some(&[Some(driver)]) = drivers.get(input).map(Vec::as_slice)
                        && meanings[driver].as_ref().is_some_and(|driver| driver.flip_flop.is_none())
                    {
                        graph.add_edge(NodeIndex::new(position), NodeIndex::new(driver), ());
                    }
                }
            }
        }

        let mut view = Self {
            module: Module::default(),
            gates: IndexMap::default(),
            flip_flops: IndexMap::default(),
            boxes: Vec::new(),
        };
        for component in kosaraju_scc(&graph) {
            let is_sound = |meaning: &&Meaning| {
                component.len() == 1
                    && !graph.contains_edge(component[0], component[0])
                    && outputs(meaning).all(|bit| net(bit).is_some() && drivers[&bit].len() == 1)
                    && !meaning
                        .gates
                        .iter()
                        .flat_map(|gate| &gate.1.inputs)
                        .any(|bit| matches!(bit, Bit::Constant('x' | 'z')))
            };
            for position in component.iter().map(|node| node.index()) {
                let Some(meaning) = meanings[position].as_ref().filter(is_sound) else {
                    view.boxes.push(position);
                    continue;
                };
                view.gates.extend(
                    meaning.gates.iter().filter_map(|(output, gate)| Some((net(*output)?, gate.clone()))),
                );
                view.flip_flops.extend(meaning.flip_flop.and_then(|(output, own)| Some((net(output)?, own))));
            }
        }
        view.module = module;
        view.settle_starts(design);
        view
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
