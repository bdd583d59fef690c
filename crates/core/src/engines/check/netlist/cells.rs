//! A flat netlist in which cells come and go, and each net knows its drivers and readers.

use fsmtail_formats::netlist::{Header, Property};
use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::cell::{Cell, Net};

index_vec::define_index_type! {
    pub(super) struct CellId = u32;
}

#[derive(Default)]
pub(super) struct Names(IndexSet<String, FxBuildHasher>);

impl Names {
    pub(super) fn net(&mut self, name: &str) -> Net {
        self.find(name).unwrap_or_else(|| Net::new(self.0.insert_full(name.to_owned()).0))
    }

    pub(super) fn find(&self, name: &str) -> Option<Net> {
        self.0.get_index_of(name).map(Net::new)
    }

    /// Says whether all nets still have names of their own.
    pub(super) fn rename(&mut self, new_names: &FxHashMap<String, String>) -> bool {
        let count = self.len();
        self.0 = std::mem::take(&mut self.0)
            .into_iter()
            .map(|name| new_names.get(&name).cloned().unwrap_or(name))
            .collect();
        self.len() == count
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Net, &str)> {
        self.0.iter().enumerate().map(|(position, name)| (Net::new(position), name.as_str()))
    }

    /// For a message: the name inside its own instance.
    pub(super) fn quoted(&self, net: Net) -> String {
        format!("`{}`", self.0[net.index()].rsplit(' ').next().unwrap_or_default())
    }
}

/// The top model's ports, in order.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Ports {
    pub(super) inputs: Vec<Net>,
    pub(super) clocks: Vec<Net>,
    pub(super) outputs: Vec<Net>,
    /// Their directions, ranges and attributes, and what they mean to a model checker.
    pub(super) header: Option<Header>,
    pub(super) properties: Vec<Property>,
}

#[derive(Clone, Default)]
pub(super) struct Wire {
    pub(super) drivers: Vec<CellId>,
    pub(super) readers: Vec<CellId>,
    pub(super) is_input: bool,
    pub(super) is_output: bool,
    /// A box is known to drive it.
    pub(super) is_boxed: bool,
    /// It is taken as unknown, so that the loop that it lies on has an end.
    cuts_a_loop: bool,
}

#[derive(Default)]
pub(super) struct Cells {
    pub(super) names: Names,
    pub(super) ports: Ports,
    pub(super) promises: Vec<CellId>,
    cells: IndexVec<CellId, Option<Cell>>,
    vacant: Vec<CellId>,
    wires: IndexVec<Net, Wire>,
}

impl Cells {
    pub(super) fn set_ports(&mut self, ports: &Ports) {
        self.know_all_nets();
        for &net in ports.inputs.iter().chain(&ports.clocks) {
            self.wires[net].is_input = true;
        }
        for &net in &ports.outputs {
            self.wires[net].is_output = true;
        }
        self.ports = ports.clone();
    }

    /// Gives the nets that have been named since a wire each.
    pub(super) fn know_all_nets(&mut self) {
        self.wires.resize(self.names.len(), Wire::default());
    }

    pub(super) fn drivers_of(&self, net: Net) -> Vec<CellId> {
        self.wires.get(net).map_or(Vec::new(), |wire| wire.drivers.clone())
    }

    pub(super) fn get(&self, id: CellId) -> &Cell {
        self.cells[id].as_ref().expect("no list holds a removed cell")
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = CellId> {
        self.cells.indices().filter(|&id| self.cells[id].is_some())
    }

    pub(super) fn wire(&self, net: Net) -> &Wire {
        &self.wires[net]
    }

    /// The cell that gives `net` its value. With none, or several, the value may be anything.
    pub(super) fn driver(&self, net: Net) -> Option<&Cell> {
        match &self.wires[net] {
            Wire { drivers, is_input: false, is_boxed: false, cuts_a_loop: false, .. }
                if drivers.len() == 1 =>
            {
                Some(self.get(drivers[0]))
            }
            _ => None,
        }
    }

    pub(super) fn add(&mut self, cell: Cell) -> CellId {
        self.know_all_nets();
        let id = self.vacant.pop().unwrap_or_else(|| self.cells.push(None));
        if let Some(output) = cell.output() {
            self.wires[output].drivers.push(id);
        }
        for net in cell.reads() {
            self.wires[net].readers.push(id);
        }
        if let Cell::Foreign { drives, .. } = &cell {
            drives.iter().for_each(|&net| self.wires[net].is_boxed = true);
        }
        self.promises.extend(matches!(cell, Cell::Promise { .. }).then_some(id));
        self.cells[id] = Some(cell);
        id
    }

    pub(super) fn remove(&mut self, ids: &[CellId]) -> Vec<Cell> {
        let mut removed = Vec::new();
        for &id in ids {
            if let Some(cell) = self.cells[id].take() {
                removed.push(cell);
                self.vacant.push(id);
            }
        }
        let touched: FxHashSet<Net> =
            removed.iter().flat_map(|cell| cell.reads().into_iter().chain(cell.output())).collect();
        for net in touched {
            let wire = &mut self.wires[net];
            wire.drivers.retain(|&id| self.cells[id].is_some());
            wire.readers.retain(|&id| self.cells[id].is_some());
        }
        self.promises.retain(|&id| self.cells[id].is_some());
        removed
    }

    /// The cells that drive a net, each after its operands' drivers. A net that closes a loop is
    /// unknown from now on.
    pub(super) fn order_and_cut_loops(&mut self) -> Vec<CellId> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            New,
            Open,
            Done,
        }
        let mut visits: IndexVec<Net, Visit> = index_vec::index_vec![Visit::New; self.wires.len()];
        let mut stack: Vec<(Net, bool)> = self.wires.indices().rev().map(|net| (net, false)).collect();
        let mut order = Vec::new();
        while let Some((net, has_operands)) = stack.pop() {
            match visits[net] {
                Visit::Done => {}
                Visit::Open if has_operands => {
                    visits[net] = Visit::Done;
                    order.extend(&self.wires[net].drivers);
                }
                Visit::Open => self.wires[net].cuts_a_loop = true,
                Visit::New => {
                    (visits[net], self.wires[net].cuts_a_loop) = (Visit::Open, false);
                    stack.push((net, true));
                    let operands = self.driver(net).map_or(&[][..], Cell::operands);
                    stack.extend(operands.iter().map(|&operand| (operand, false)));
                }
            }
        }
        order
    }
}
