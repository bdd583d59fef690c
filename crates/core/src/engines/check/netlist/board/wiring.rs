//! A view of the cells that shows where paths begin and end, with no regard to values.

use indexmap::IndexMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::engines::check::netlist::cell::{BoxCell, Cell, GateCell, LatchCell, Net, Purpose};
use crate::engines::check::netlist::cells::Cells;
use crate::engines::check::netlist::logic::Bitwise;

/// By output.
type Gates<'a> = IndexMap<Net, &'a GateCell, FxBuildHasher>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ClockEdge {
    /// `None` for the implicit clock.
    pub(super) net: Option<Net>,
    rising: bool,
}

/// A gate that is pinned, shares its net or lies on a loop counts as a box.
pub(crate) struct PathView<'a> {
    cells: &'a Cells,
    /// Each after those that it reads.
    pub(crate) gates: Gates<'a>,
    /// Any other net that no gate drives is a [`Launch::Box`].
    pub(super) launches: FxHashMap<Net, Launch>,
    pub(crate) sinks: IndexMap<Sink, SinkPins, FxBuildHasher>,
}

/// Where a path begins.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Launch {
    Port,
    FlipFlop(ClockEdge),
    Ram(ClockEdge),
    Box,
    /// A mapped cell that is on a loop or shares its net, and that may glitch at any time.
    Loop,
}

/// Where a path ends. It is known by nets that no change renames.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Sink {
    Port(Net),
    /// The data, enable and synchronous reset of the flip-flop with this output.
    Loading(Net),
    /// Its clock and asynchronous reset.
    Controls(Net),
    /// A pin of a box that is on this net, with its clock if it has one.
    Pin(Net, Option<Net>),
}

impl Sink {
    /// If it is what a flip-flop loads, that one's output.
    pub(super) fn flip_flop(self) -> Option<Net> {
        if let Self::Loading(output) = self { Some(output) } else { None }
    }
}

pub(crate) struct SinkPins {
    pub(crate) nets: Vec<Net>,
    pub(crate) sampling: Sampling,
}

/// When a sink looks at its nets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sampling {
    /// It is a port, or the buffer of one.
    Output,
    Clocked(ClockEdge),
    /// At any time, as a clock pin, an asynchronous reset or a pin of a box does.
    Unclocked,
    /// Never, in hardware.
    Probe,
}

impl<'a> PathView<'a> {
    pub(crate) fn of(cells: &'a Cells) -> Self {
        let gates = plain_gates_in_order(cells);
        let mut wiring = Self { cells, gates, launches: FxHashMap::default(), sinks: IndexMap::default() };
        for cell in cells.iter() {
            match cell {
                Cell::Gate(gate) if wiring.gates.contains_key(&gate.output) => {}
                Cell::Latch(latch) if cells.on(latch.output).has_one_driver() => wiring.add_flip_flop(latch),
                Cell::Box(cell) => wiring.add_box(cell),
                other => {
                    for net in other.reads() {
                        wiring.add_sink(Sink::Pin(net, None), vec![net], Sampling::Unclocked);
                    }
                    if let Some(mapped) = other.gate().filter(|gate| gate.delay > 0) {
                        wiring.launches.insert(mapped.output, Launch::Loop);
                    }
                }
            }
        }
        wiring.launches.extend(cells.ports.inputs.iter().map(|&net| (net, Launch::Port)));
        for &net in &cells.ports.outputs {
            wiring.add_sink(Sink::Port(net), vec![net], Sampling::Output);
        }
        wiring
    }

    fn add_sink(&mut self, sink: Sink, nets: Vec<Net>, sampling: Sampling) {
        self.sinks.insert(sink, SinkPins { nets, sampling });
    }

    fn add_flip_flop(&mut self, latch: &LatchCell) {
        let edge = self.edge(latch.clock, latch.rising);
        self.launches.insert(latch.output, Launch::FlipFlop(edge));

        let mut loaded = vec![latch.data];
        loaded.extend(latch.enable.map(|(net, _)| net));
        loaded.extend(latch.synchronous_reset().map(|(net, _)| net));
        self.add_sink(Sink::Loading(latch.output), loaded, Sampling::Clocked(edge));

        let controls = latch.clock.into_iter().chain(latch.any_clear().map(|(net, _)| net));
        self.add_sink(Sink::Controls(latch.output), controls.collect(), Sampling::Unclocked);
    }

    fn add_box(&mut self, cell: &BoxCell) {
        for &net in &cell.pins {
            let sampling = match cell.purpose {
                Purpose::OutputBuffer if cell.only_reads.contains(&net) => Sampling::Output,
                Purpose::Probe => Sampling::Probe,
                _ => Sampling::Unclocked,
            };
            self.add_sink(Sink::Pin(net, None), vec![net], sampling);
        }
        for pin in &cell.clocked {
            let edge = self.edge(Some(pin.clock), pin.rising);
            self.add_sink(Sink::Pin(pin.net, Some(pin.clock)), vec![pin.net], Sampling::Clocked(edge));
        }
        for pin in &cell.clocked_outputs {
            self.launches.insert(pin.net, Launch::Ram(self.edge(Some(pin.clock), pin.rising)));
        }
        if cell.purpose == Purpose::InputBuffer {
            self.launches.extend(cell.drives.iter().map(|&net| (net, Launch::Port)));
        }
    }

    /// A buffer with no delay makes no other clock of a clock, and such an inverter only swaps its edges.
    fn edge(&self, clock: Option<Net>, rising: bool) -> ClockEdge {
        let mut edge = ClockEdge { net: clock, rising };
        while let Some(gate) = edge.net.and_then(|net| self.buffer(net)).filter(|gate| gate.delay == 0) {
            let inverts = gate.evaluate(&mut Bitwise, |_| u64::MAX) == 0;
            edge = ClockEdge { net: Some(gate.inputs[0]), rising: edge.rising != inverts };
        }
        edge
    }

    /// The driver of this net, if that is a buffer or an inverter.
    fn buffer(&self, net: Net) -> Option<&'a GateCell> {
        let gate = *self.gates.get(&net)?;
        let (first, others) = gate.inputs.split_first()?;
        others.iter().all(|other| other == first).then_some(gate)
    }

    /// The net that this one follows through buffers and inverters, which may be itself.
    pub(crate) fn root(&self, mut net: Net) -> Net {
        while let Some(gate) = self.buffer(net) {
            net = gate.inputs[0];
        }
        net
    }

    /// The net that this one is wired to, through buffers that take no time.
    pub(crate) fn behind_wires(&self, net: Net) -> Net {
        self.edge(Some(net), true).net.unwrap_or(net)
    }

    /// Some come more than once.
    pub(crate) fn nets_read(&self) -> impl Iterator<Item = Net> {
        let by_gates = self.gates.values().flat_map(|gate| &gate.inputs);
        by_gates.chain(self.sinks.values().flat_map(|pins| &pins.nets)).copied()
    }

    /// `None` for the output of a gate.
    pub(crate) fn launch(&self, net: Net) -> Option<Launch> {
        (!self.gates.contains_key(&net)).then(|| self.launches.get(&net).copied().unwrap_or(Launch::Box))
    }

    pub(crate) fn is_flip_flop(&self, net: Net) -> bool {
        matches!(self.launch(net), Some(Launch::FlipFlop(_)))
    }

    /// Whether it comes from a port or a box.
    pub(super) fn is_input(&self, net: Net) -> bool {
        !matches!(self.launch(net), None | Some(Launch::FlipFlop(_)))
    }

    /// Whether each of the nets follows one source, or is constant.
    pub(crate) fn is_clean(&self, nets: &[Net]) -> bool {
        nets.iter().all(|&net| self.gates.get(&self.root(net)).is_none_or(|gate| gate.inputs.is_empty()))
    }

    pub(crate) fn describe(&self, sink: Sink) -> String {
        let names = &self.cells.names;
        match sink {
            Sink::Port(net) => format!("port {}", names.quoted(net)),
            Sink::Loading(output) => format!("flip-flop {}", names.quoted(output)),
            Sink::Controls(output) => format!("a control of flip-flop {}", names.quoted(output)),
            Sink::Pin(net, _) => format!("the pin on {}", names.quoted(net)),
        }
    }
}

/// Those that are not pinned, do not share their nets and lie on no loop.
fn plain_gates_in_order(cells: &Cells) -> Gates<'_> {
    let is_plain = |gate: &&GateCell| !gate.is_pinned && cells.on(gate.output).has_one_driver();
    let gates: Gates =
        cells.iter().filter_map(Cell::gate).filter(is_plain).map(|gate| (gate.output, gate)).collect();

    let mut graph = DiGraph::<&GateCell, ()>::new();
    for &gate in gates.values() {
        graph.add_node(gate);
    }
    for (position, gate) in gates.values().enumerate() {
        for driver in gate.inputs.iter().filter_map(|input| gates.get_index_of(input)) {
            graph.add_edge(NodeIndex::new(position), NodeIndex::new(driver), ());
        }
    }
    let is_no_loop = |nodes: &Vec<NodeIndex>| nodes.len() == 1 && !graph.contains_edge(nodes[0], nodes[0]);
    let ordered = kosaraju_scc(&graph).into_iter().filter(is_no_loop).map(|nodes| graph[nodes[0]]);
    ordered.map(|gate| (gate.output, gate)).collect()
}
