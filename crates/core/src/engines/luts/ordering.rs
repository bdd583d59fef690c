//! Puts the cells of a module in order, and takes out those that cannot be part of a network.

use fsmtail_formats::json::{Bit, Module};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::model::family::{Primitive, signal};
use crate::model::mapped::outputs_of_box;

pub(super) struct CellOrder {
    /// The positions of the cells, each after the logic that it reads.
    pub(super) positions: Vec<usize>,
    /// The cells that are on a loop, share a net with another driver, or have an `x` on a pin.
    pub(super) unsound: Vec<Primitive>,
}

impl CellOrder {
    /// The unsound cells become boxes in `primitives`.
    pub(super) fn of(module: &Module, primitives: &mut [Option<Primitive>]) -> Self {
        let mut unsound: Vec<Primitive> = primitives
            .iter_mut()
            .filter_map(|primitive| primitive.take_if(|cell| has_an_undefined_pin(cell)))
            .collect();
        let drivers = drivers(module, primitives);
        let mut graph = DiGraph::<(), ()>::new();
        for _ in primitives.iter() {
            graph.add_node(());
        }
        for (position, primitive) in primitives.iter().enumerate() {
            let Some(logic @ (Primitive::Logic(_) | Primitive::Adder(_))) = primitive else { continue };
            for bit in logic.inputs() {
                if let Some(&[Some(driver)]) = drivers.get(&bit).map(Vec::as_slice) {
                    graph.add_edge(NodeIndex::new(position), NodeIndex::new(driver), ());
                }
            }
        }

        let shares_a_net = |cell: &Primitive| cell.outputs().iter().any(|bit| drivers[bit].len() > 1);
        let mut positions = Vec::new();
        for component in kosaraju_scc(&graph) {
            let is_loop = component.len() > 1 || graph.contains_edge(component[0], component[0]);
            for position in component.into_iter().map(NodeIndex::index) {
                unsound.extend(primitives[position].take_if(|cell| is_loop || shares_a_net(cell)));
                positions.push(position);
            }
        }
        Self { positions, unsound }
    }
}

fn has_an_undefined_pin(cell: &Primitive) -> bool {
    let reads_x = cell.inputs().into_iter().any(|bit| matches!(bit, Bit::Constant('x' | 'z')));
    reads_x || cell.outputs().into_iter().any(|bit| signal(bit).is_none())
}

/// By net, the positions of the cells that drive it, with `None` for a port or a box.
fn drivers(module: &Module, primitives: &[Option<Primitive>]) -> FxHashMap<Bit, Vec<Option<usize>>> {
    let mut drivers = FxHashMap::<Bit, Vec<Option<usize>>>::default();
    let mut add = |bits: Vec<Bit>, driver: Option<usize>| {
        for bit in bits {
            drivers.entry(bit).or_default().push(driver);
        }
    };
    for port in module.ports.values().filter(|port| port.direction != "output") {
        add(port.bits.clone(), None);
    }
    for (position, (primitive, cell)) in primitives.iter().zip(module.cells.values()).enumerate() {
        match primitive {
            Some(primitive) => add(primitive.outputs(), Some(position)),
            None => add(outputs_of_box(cell).collect(), None),
        }
    }
    drivers
}
