//! A flat netlist in which cells come and go, and each net knows its drivers and its fanout.

use fsmtail_formats::netlist::{Header, Property};
use index_vec::IndexVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::cell::{Cell, LatchCell, Net};

index_vec::define_index_type! {
    pub(super) struct CellId = u32;
}

#[derive(Default)]
pub(crate) struct NetNames(IndexSet<String, FxBuildHasher>);

impl NetNames {
    /// The net of this name, which is new if the name is.
    pub(super) fn net(&mut self, name: &str) -> Net {
        self.find(name).unwrap_or_else(|| Net::new(self.0.insert_full(name.to_owned()).0))
    }

    pub(super) fn find(&self, name: &str) -> Option<Net> {
        self.0.get_index_of(name).map(Net::new)
    }

    /// Says whether all nets still have names of their own.
    pub(super) fn rename(&mut self, new_names: &FxHashMap<String, String>) -> bool {
        let count = self.len();
        let old_names = std::mem::take(&mut self.0);
        self.0 = old_names.into_iter().map(|name| new_names.get(&name).cloned().unwrap_or(name)).collect();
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
pub(super) struct TopPorts {
    pub(super) inputs: Vec<Net>,
    pub(super) clocks: Vec<Net>,
    pub(super) outputs: Vec<Net>,
    /// Their directions, ranges and attributes.
    pub(super) header: Option<Header>,
    /// What they mean to a model checker.
    pub(super) properties: Vec<Property>,
    /// All that Yosys's JSON says of them and of their module, but their nets.
    pub(super) declarations: Vec<String>,
}

/// What is on one net.
#[derive(Clone, Default)]
pub(super) struct Connections {
    pub(super) drivers: Vec<CellId>,
    pub(super) fanout: Vec<CellId>,
    pub(super) is_input: bool,
    pub(super) is_output: bool,
    /// A box drives it.
    pub(super) is_boxed: bool,
    /// It is taken as unknown, so that the loop that it lies on has an end.
    cuts_a_loop: bool,
}

impl Connections {
    /// Whether one cell drives it, and no port or box does.
    pub(super) fn has_one_driver(&self) -> bool {
        self.drivers.len() == 1 && !self.is_input && !self.is_boxed
    }

    pub(super) fn is_read(&self) -> bool {
        self.is_output || !self.fanout.is_empty()
    }
}

#[derive(Default)]
pub(crate) struct Cells {
    pub(super) names: NetNames,
    pub(super) ports: TopPorts,
    pub(super) promises: Vec<CellId>,
    cells: IndexVec<CellId, Option<Cell>>,
    vacant: Vec<CellId>,
    connections: IndexVec<Net, Connections>,
}

impl Cells {
    pub(super) fn set_ports(&mut self, ports: &TopPorts) {
        self.know_all_nets();
        for &net in ports.inputs.iter().chain(&ports.clocks) {
            self.connections[net].is_input = true;
        }
        for &net in &ports.outputs {
            self.connections[net].is_output = true;
        }
        self.ports = ports.clone();
    }

    /// Makes room for the nets that have been named since.
    pub(super) fn know_all_nets(&mut self) {
        self.connections.resize(self.names.len(), Connections::default());
    }

    pub(super) fn get(&self, id: CellId) -> &Cell {
        self.cells[id].as_ref().expect("no list holds a removed cell")
    }

    pub(super) fn ids(&self) -> impl Iterator<Item = CellId> {
        self.cells.indices().filter(|&id| self.cells[id].is_some())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Cell> {
        self.cells.iter().flatten()
    }

    pub(super) fn on(&self, net: Net) -> &Connections {
        &self.connections[net]
    }

    pub(super) fn fanout(&self, net: Net) -> impl Iterator<Item = &Cell> {
        self.on(net).fanout.iter().map(|&id| self.get(id))
    }

    /// The cell that gives `net` its value. With none, or several, the value may be anything.
    pub(super) fn driver(&self, net: Net) -> Option<&Cell> {
        let on_net = self.on(net);
        (on_net.has_one_driver() && !on_net.cuts_a_loop).then(|| self.get(on_net.drivers[0]))
    }

    pub(super) fn latch(&self, output: Net) -> Option<&LatchCell> {
        self.driver(output)?.latch()
    }

    pub(super) fn add(&mut self, cell: Cell) -> CellId {
        self.know_all_nets();
        let id = self.vacant.pop().unwrap_or_else(|| self.cells.push(None));
        if let Some(output) = cell.output() {
            self.connections[output].drivers.push(id);
        }
        for net in cell.reads() {
            self.connections[net].fanout.push(id);
        }
        match &cell {
            Cell::Box(cell) => {
                for &net in &cell.drives {
                    self.connections[net].is_boxed = true;
                }
            }
            Cell::Promise { .. } => self.promises.push(id),
            Cell::Gate(_) | Cell::Latch(_) | Cell::Choice(_) => {}
        }
        self.cells[id] = Some(cell);
        id
    }

    pub(super) fn remove(&mut self, ids: &[CellId]) -> Vec<Cell> {
        let mut removed = Vec::new();
        let mut touched = FxHashSet::default();
        for &id in ids {
            if let Some(cell) = self.cells[id].take() {
                touched.extend(cell.reads());
                touched.extend(cell.output());
                removed.push(cell);
                self.vacant.push(id);
            }
        }

        let is_there = |id: &CellId| self.cells[*id].is_some();
        for net in touched {
            self.connections[net].drivers.retain(is_there);
            self.connections[net].fanout.retain(is_there);
        }
        self.promises.retain(is_there);
        removed
    }

    /// The cells that drive a net, each after its operands' drivers. A net that closes a loop is unknown from now on.
    pub(super) fn order_and_cut_loops(&mut self) -> Vec<CellId> {
        #[derive(Clone, Copy, PartialEq)]
        enum DepthFirst {
            New,
            Open,
            Done,
        }
        let mut progress: IndexVec<Net, DepthFirst> =
            index_vec::index_vec![DepthFirst::New; self.connections.len()];
        let mut stack: Vec<(Net, bool)> = self.connections.indices().rev().map(|net| (net, false)).collect();
        let mut order = Vec::new();
        while let Some((net, has_operands)) = stack.pop() {
            match progress[net] {
                DepthFirst::Done => {}
                DepthFirst::Open if has_operands => {
                    progress[net] = DepthFirst::Done;
                    order.extend(&self.connections[net].drivers);
                }
                DepthFirst::Open => self.connections[net].cuts_a_loop = true,
                DepthFirst::New => {
                    progress[net] = DepthFirst::Open;
                    self.connections[net].cuts_a_loop = false;
                    stack.push((net, true));
                    let operands = self.driver(net).map_or(&[][..], Cell::operands);
                    stack.extend(operands.iter().map(|&operand| (operand, false)));
                }
            }
        }
        order
    }
}
