//! Arrival times, required times, and the limits that keep a design from getting deeper.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::module::MappedModule;
use super::network::{Gate, Kind, LutNetwork, Node, Terminal};
use super::view::LutView;
use crate::analysis::timing::{handover_time, paths_to_ends};

/// Times are in eighths of this, which is the delay of a carry.
pub(crate) const LUT_DELAY: i32 = 8;
/// The arrival where there is no path. It meets even [`FORBIDDEN`], whatever delays are added.
const NO_PATH: i32 = -(1 << 30);
/// The required time where there must be no path.
const FORBIDDEN: i32 = -(1 << 28);
const UNLIMITED: i32 = 1 << 28;

/// One time for each kind of path, by where it begins.
pub(super) type Times = [i32; 4];
const FROM_A_FLIP_FLOP: usize = 0;
const FROM_A_PORT: usize = 1;
const FROM_A_BOX: usize = 2;
/// Here a constant starts a path too, and a box starts one [late](PathLimits::start_of_box).
const FROM_ANYTHING: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Arrival {
    pub(super) times: Times,
    /// The most nodes on a path, which puts them in order.
    pub(super) level: u32,
}

/// A set of the cases in which a node must keep its values, a bit each.
pub(super) type Scenarios = u64;
/// The states that the invariants allow.
pub(super) const REACHABLE: Scenarios = 1;
/// All states.
pub(super) const ALWAYS: Scenarios = 2;
/// The bits from this position on are for the steps of resets.
pub(super) const FIRST_RESET_SCENARIO: usize = 2;

/// What the fanout of a node requires of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Required {
    pub(super) times: Times,
    pub(super) scenarios: Scenarios,
    /// It must not come to depend on a further input, which the design above might close into a loop.
    pub(super) reaches_a_port: bool,
}

/// The longest paths of a design, which no round may pass.
#[derive(Clone, Debug)]
pub(crate) struct PathLimits {
    longest: IndexMap<PathGroup, i32>,
    /// By the signal of a box's output, the longest path from it.
    after_boxes: FxHashMap<u32, i32>,
    pub(crate) depth: i32,
}

/// Paths that share a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum PathGroup {
    FromAPort,
    ToAPort,
    Between(Terminal, Terminal),
}

impl PathGroup {
    fn of(start: Terminal, end: Terminal) -> Vec<Self> {
        match (start, end) {
            (_, Terminal::Probe) => Vec::new(),
            (Terminal::Port, Terminal::Port) => vec![Self::FromAPort, Self::ToAPort],
            (Terminal::Port, _) => vec![Self::FromAPort],
            (_, Terminal::Port) => vec![Self::ToAPort],
            _ => vec![Self::Between(start, end)],
        }
    }
}

impl Gate {
    pub(super) fn delay(&self) -> i32 {
        match self.kind {
            Kind::Lut => LUT_DELAY,
            Kind::Carry => 1,
            Kind::Multiplexer => 2,
            Kind::Adder { delay, .. } => delay.into(),
            _ => 0,
        }
    }

    pub(super) fn end(&self) -> Option<Terminal> {
        match self.kind {
            Kind::End(terminal) => Some(terminal),
            Kind::Next(controls) => Some(Terminal::Clocked(controls.clock)),
            _ => None,
        }
    }
}

impl Arrival {
    pub(super) const CONSTANT: Self = Self { times: [NO_PATH, NO_PATH, NO_PATH, 0], level: 0 };

    #[inline]
    pub(super) fn of(gate: &Gate, arrivals: &IndexVec<Node, Self>) -> Self {
        let mut latest = Self::CONSTANT;
        for &input in gate.inputs() {
            latest.times = std::array::from_fn(|kind| latest.times[kind].max(arrivals[input].times[kind]));
            latest.level = latest.level.max(arrivals[input].level);
        }
        let delay = gate.delay();
        Self {
            times: latest.times.map(|time| if time < 0 { NO_PATH } else { time + delay }),
            level: latest.level + 1,
        }
    }

    #[inline]
    pub(super) fn meets(&self, required: &Required, delay: i32) -> bool {
        self.times.iter().zip(required.times).all(|(time, required)| time + delay <= required)
    }

    pub(super) fn is_from_outside(&self) -> bool {
        self.times[FROM_A_PORT] >= 0 || self.times[FROM_A_BOX] >= 0
    }

    /// When a net between two parts is taken to arrive in the part that reads it. The other gets `percent` of the slack.
    pub(super) fn handed_over(self, required: &Required, percent: u32) -> Self {
        let time = |kind: usize| match u32::try_from(self.times[kind]) {
            Ok(arrival) => handover_time(arrival, required.times[kind].max(0) as u32, percent) as i32,
            Err(_) => NO_PATH,
        };
        Self { times: std::array::from_fn(time), level: 0 }
    }

    /// The required times that hold a net to this arrival.
    pub(super) fn as_required_times(self) -> Times {
        self.times.map(|time| time.max(FORBIDDEN))
    }
}

impl Required {
    pub(super) const NOTHING: Self = Self { times: [UNLIMITED; 4], scenarios: 0, reaches_a_port: false };

    #[inline]
    pub(super) fn of(node: Node, network: &LutNetwork, required: &IndexVec<Node, Self>) -> Self {
        let mut own = Self::NOTHING;
        for &reader in &network.fanout[node] {
            let delay = network.gates[reader].delay();
            let later = &required[reader];
            own.times =
                std::array::from_fn(|kind| own.times[kind].min((later.times[kind] - delay).max(FORBIDDEN)));
            own.scenarios |= later.scenarios;
            own.reaches_a_port |= later.reaches_a_port;
        }
        own
    }
}

impl LutNetwork {
    pub(super) fn arrivals(&self, of_source: impl Fn(Node, Terminal) -> Arrival) -> IndexVec<Node, Arrival> {
        let mut arrivals = IndexVec::with_capacity(self.gates.len());
        for (node, gate) in self.gates.iter_enumerated() {
            arrivals.push(match gate.kind {
                Kind::Constant => Arrival::CONSTANT,
                Kind::Source(terminal) => of_source(node, terminal),
                _ => Arrival::of(gate, &arrivals),
            });
        }
        arrivals
    }

    pub(super) fn required(&self, of_end: impl Fn(Node, Terminal) -> Required) -> IndexVec<Node, Required> {
        let mut required = index_vec![Required::NOTHING; self.gates.len()];
        for (node, gate) in self.gates.iter_enumerated().rev() {
            required[node] = match gate.end() {
                Some(end) => of_end(node, end),
                None => Required::of(node, self, &required),
            };
        }
        required
    }

    /// The longest path of all.
    pub(crate) fn depth(&self) -> i32 {
        let arrivals = self.arrivals(|_, _| Arrival::CONSTANT);
        arrivals.iter().map(|arrival| arrival.times[FROM_ANYTHING]).max().unwrap_or(0)
    }
}

impl PathLimits {
    pub(crate) fn of(module: &MappedModule, network: &LutNetwork) -> Self {
        Self {
            longest: longest_paths(network),
            after_boxes: paths_after_boxes(module, network),
            depth: network.depth(),
        }
    }

    /// The same paths, each as long as it likes.
    pub(crate) fn lifted(mut self) -> Self {
        for length in self.longest.values_mut().chain(self.after_boxes.values_mut()).chain([&mut self.depth])
        {
            *length = UNLIMITED / 2;
        }
        self
    }

    /// A path may lead through a box, whose own delay is not known. The gates before the box are frozen, so the whole
    /// path does not grow if the part after it does not. For that, the box's output starts so late that it has no slack.
    fn start_of_box(&self, output: u32) -> i32 {
        self.depth - self.after_boxes[&output]
    }

    pub(super) fn arrivals(&self, network: &LutNetwork) -> IndexVec<Node, Arrival> {
        network.arrivals(|source, terminal| {
            let mut arrival = Arrival::CONSTANT;
            match terminal {
                Terminal::Clocked(_) => arrival.times[FROM_A_FLIP_FLOP] = 0,
                Terminal::Port => arrival.times[FROM_A_PORT] = 0,
                Terminal::Box => {
                    arrival.times[FROM_A_BOX] = 0;
                    arrival.times[FROM_ANYTHING] = self.start_of_box(network.net_of(source));
                }
                Terminal::Probe => {}
            }
            arrival
        })
    }

    /// Only a clock's own flip-flops reach its ends through gates that can move.
    pub(super) fn required_times(&self, end: Terminal) -> Times {
        let from = |start: Terminal| {
            let groups = PathGroup::of(start, end).into_iter();
            groups
                .map(|group| self.longest.get(&group).copied().unwrap_or(FORBIDDEN))
                .fold(self.depth, i32::min)
        };
        let own_clock = if matches!(end, Terminal::Clocked(_)) { end } else { Terminal::Probe };
        [from(own_clock), from(Terminal::Port), from(Terminal::Box), self.depth]
    }
}

fn longest_paths(network: &LutNetwork) -> IndexMap<PathGroup, i32> {
    let mut longest = IndexMap::<PathGroup, i32>::new();
    // By node, the longest path to it from each kind of start.
    let mut paths: IndexVec<Node, Vec<(Terminal, i32)>> = IndexVec::new();
    for gate in &network.gates {
        let mut own = Vec::new();
        if let Kind::Source(start) = gate.kind {
            own.push((start, 0));
        }
        for &(start, arrival) in gate.inputs().iter().flat_map(|&input| &paths[input]) {
            let time = arrival + gate.delay();
            match own.iter_mut().find(|(known, _)| *known == start) {
                Some((_, latest)) => *latest = time.max(*latest),
                None => own.push((start, time)),
            }
        }

        if let Some(end) = gate.end() {
            for &(start, time) in &own {
                for group in PathGroup::of(start, end) {
                    let limit = longest.entry(group).or_default();
                    *limit = time.max(*limit);
                }
            }
        }
        paths.push(own);
    }
    longest
}

/// By the signal of each box's output, the longest path from it to anything that hardware reads.
fn paths_after_boxes(module: &MappedModule, network: &LutNetwork) -> FxHashMap<u32, i32> {
    let is_end = |node: usize| network.gates[node].end().is_some_and(|end| end != Terminal::Probe);
    let delay = |node: usize| Some(network.gates[node].delay() as u32);
    let lengths = paths_to_ends(&LutView::of(module, network), is_end, delay);
    let outputs = network.sources().filter(|&node| network.gates[node].kind == Kind::Source(Terminal::Box));
    outputs.map(|node| (network.net_of(node), lengths[node.index()].unwrap_or(0) as i32)).collect()
}
