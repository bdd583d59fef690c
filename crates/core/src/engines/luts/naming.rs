//! Names new cells and nets after the register, port or box that they feed, so that a timing report leads to the source.

use fsmtail_formats::json::{Bit, Cell, Module, Wire, Words};
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::network::{Kind, LutNetwork, Node, Place};
use crate::model::mapped::{FreshNames, JsonNetlist};

/// By the place of each flip-flop, output port and pin of a box.
pub(super) struct Namesakes(FxHashMap<Place, Namesake>);

#[derive(Clone, Default)]
struct Namesake {
    name: String,
    /// Just `src`, if it has one.
    attributes: Words,
}

/// The names for one form of the network.
pub(super) struct Naming<'a> {
    fresh: &'a FreshNames,
    /// By node.
    nearest: IndexVec<Node, Option<NearestNamesake<'a>>>,
}

#[derive(Clone, Copy)]
struct NearestNamesake<'a> {
    gates_between: u32,
    namesake: &'a Namesake,
}

impl Namesakes {
    pub(super) fn of(netlist: &JsonNetlist, network: &LutNetwork) -> Self {
        let output_of = |output: Node| Bit::Signal(network.net_of(output));
        let outputs: FxHashSet<Bit> = network.flip_flops().map(|(_, output)| output_of(output)).collect();
        let register_names = netlist.names_of(|net| outputs.contains(&net));

        let mut namesakes = FxHashMap::default();
        for (gate, label) in network.gates.iter().zip(&network.labels).filter(|(gate, _)| gate.is_terminal())
        {
            let Some(mut namesake) = Namesake::at(netlist.module(), label.place) else { continue };
            if let Kind::Next(_) = gate.kind
                && let Some(name) = register_names.get(&output_of(gate.held()))
            {
                namesake.name.clone_from(name);
            }
            namesakes.insert(label.place, namesake);
        }
        Self(namesakes)
    }
}

impl Namesake {
    fn at(module: &Module, place: Place) -> Option<Self> {
        let (name, attributes) = match place {
            Place::Cell(position) => {
                let (name, cell) = module.cells.get_index(position as usize)?;
                (name.clone(), &cell.attributes)
            }
            Place::Pin { cell, port, .. } => {
                let (name, cell) = module.cells.get_index(cell as usize)?;
                let (port_name, _) = cell.connections.get_index(port as usize)?;
                (format!("{name}.{port_name}"), &cell.attributes)
            }
            Place::Port { port, bit } => {
                let (name, wire) = module.ports.get_index(port as usize)?;
                let attributes = &module.netnames.get(name).unwrap_or(wire).attributes;
                (wire.bit_names(name).swap_remove(bit as usize), attributes)
            }
            Place::Nowhere => return None,
        };
        let source = attributes.get_key_value("src").map(|(key, place)| (key.clone(), place.clone()));
        Some(Self { name, attributes: Words::from_iter(source) })
    }
}

impl<'a> Naming<'a> {
    pub(super) fn of(namesakes: &'a Namesakes, network: &LutNetwork, fresh: &'a FreshNames) -> Self {
        let mut nearest = index_vec![None; network.gates.len()];
        for (node, label) in network.labels.iter_enumerated().rev() {
            nearest[node] = match namesakes.0.get(&label.place) {
                Some(namesake) => Some(NearestNamesake { gates_between: 0, namesake }),
                None => network.fanout[node]
                    .iter()
                    .filter_map(|&reader| nearest[reader])
                    .min_by_key(|later: &NearestNamesake| later.gates_between)
                    .map(|later| NearestNamesake { gates_between: later.gates_between + 1, ..later }),
            };
        }
        Self { fresh, nearest }
    }

    /// An empty cell for the node, which drives this signal.
    pub(super) fn cell(&self, node: Node, signal: u32) -> (String, Cell) {
        let Namesake { name, attributes } = self.named(node, "cell", signal);
        let mut cell = Cell::default();
        cell.hide_name = name.starts_with('$').into();
        cell.attributes = attributes;
        (name, cell)
    }

    pub(super) fn wire(&self, node: Node, signal: u32) -> (String, Wire) {
        let Namesake { name, attributes } = self.named(node, "net", signal);
        let mut wire = Wire::default();
        wire.hide_name = name.starts_with('$').into();
        wire.bits = vec![Bit::Signal(signal)];
        wire.attributes = attributes;
        (name, wire)
    }

    fn named(&self, node: Node, kind: &str, signal: u32) -> Namesake {
        let mut own = self.nearest[node].map(|nearest| nearest.namesake.clone()).unwrap_or_default();
        own.name += &self.fresh.name(kind, signal);
        own
    }
}
