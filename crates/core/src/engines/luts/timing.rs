//! The lengths of paths, and what the readers of each node need of it.

use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::network::{Gate, Kind, LutNetwork, Node, Terminal};

/// Times are in eighths of this, the delay of a carry.
pub(crate) const LUT_DELAY: i32 = 8;
/// An arrival where there is no path, and a deadline where there must be none. Delays never bring them together.
const NO_PATH: i32 = -(1 << 30);
const FORBIDDEN: i32 = -(1 << 28);
const UNLIMITED: i32 = 1 << 28;

/// The latest paths from a flip-flop, from a port, from a box, and from anything. In the last, a constant starts a path
/// too, and a box has a [head start](Limits::head_start).
pub(super) type Times = [i32; 4];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Arrival {
    pub(super) times: Times,
    /// The most nodes on a path, which puts them in order.
    pub(super) level: u32,
}

/// A set of the cases in which a node must keep its values, a bit each.
pub(super) type Scenarios = u64;
/// The states that the invariants allow, and all states. The further bits are for the steps of resets.
pub(super) const REACHABLE: Scenarios = 1;
pub(super) const ALWAYS: Scenarios = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Needs {
    pub(super) deadlines: Times,
    pub(super) scenarios: Scenarios,
    /// It must not come to depend on a further input, which the design above might close into a loop.
    pub(super) reaches_a_port: bool,
}

/// The longest paths of a design, by where they begin and end.
#[derive(Clone, Debug)]
pub(crate) struct Limits {
    longest: IndexMap<[Terminal; 2], i32>,
    /// By the signal of a box's output, the longest path from it.
    after_boxes: FxHashMap<u32, i32>,
    pub(crate) depth: i32,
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

    fn end(&self) -> Option<Terminal> {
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
        let later = |own: Self, &input: &Node| Self {
            times: std::array::from_fn(|lane| own.times[lane].max(arrivals[input].times[lane])),
            level: own.level.max(arrivals[input].level),
        };
        let (Self { times, level }, delay) = (gate.inputs().iter().fold(Self::CONSTANT, later), gate.delay());
        Self { times: times.map(|time| if time < 0 { NO_PATH } else { time + delay }), level: level + 1 }
    }

    #[inline]
    pub(super) fn meets(&self, needs: &Needs, delay: i32) -> bool {
        self.times.iter().zip(needs.deadlines).all(|(time, deadline)| time + delay <= deadline)
    }

    pub(super) fn is_from_outside(&self) -> bool {
        self.times[1].max(self.times[2]) >= 0
    }

    /// When a net between two parts is to arrive, and so when it is due. The part that drives it gets `percent` of the slack.
    pub(super) fn handed_over(self, needs: &Needs, percent: i64) -> (Self, Times) {
        let time = |lane: usize| match self.times[lane] {
            ..0 => NO_PATH,
            time => time + (i64::from(needs.deadlines[lane] - time).max(0) * percent / 100) as i32,
        };
        let times = std::array::from_fn(time);
        (Self { times, level: 0 }, times.map(|time| time.max(FORBIDDEN)))
    }
}

impl Needs {
    pub(super) const NONE: Self = Self { deadlines: [UNLIMITED; 4], scenarios: 0, reaches_a_port: false };

    #[inline]
    pub(super) fn of(node: Node, network: &LutNetwork, needs: &IndexVec<Node, Self>) -> Self {
        network.readers[node].iter().fold(Self::NONE, |own, &reader| {
            let (other, delay) = (&needs[reader], network.gates[reader].delay());
            Self {
                deadlines: std::array::from_fn(|lane| {
                    own.deadlines[lane].min((other.deadlines[lane] - delay).max(FORBIDDEN))
                }),
                scenarios: own.scenarios | other.scenarios,
                reaches_a_port: own.reaches_a_port | other.reaches_a_port,
            }
        })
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

    pub(super) fn whole_arrivals(&self, limits: &Limits) -> IndexVec<Node, Arrival> {
        self.arrivals(|source, terminal| {
            let times = match terminal {
                Terminal::Clocked(_) => [0, NO_PATH, NO_PATH, 0],
                Terminal::Port => [NO_PATH, 0, NO_PATH, 0],
                Terminal::Box => [NO_PATH, NO_PATH, 0, limits.head_start(self.net_of(source))],
                Terminal::Probe => Arrival::CONSTANT.times,
            };
            Arrival { times, level: 0 }
        })
    }

    /// By the signal of each box's output, the longest path from it to anything that hardware reads.
    fn paths_after_boxes(&self) -> FxHashMap<u32, i32> {
        let mut lengths = index_vec![NO_PATH; self.gates.len()];
        for (node, gate) in self.gates.iter_enumerated().rev() {
            if gate.end().is_some_and(|end| end != Terminal::Probe) {
                lengths[node] = 0;
            }
            for &input in gate.inputs() {
                lengths[input] = lengths[input].max(lengths[node] + gate.delay());
            }
        }
        let outputs =
            self.gates.indices().filter(|&node| self.gates[node].kind == Kind::Source(Terminal::Box));
        outputs.map(|node| (self.net_of(node), lengths[node].max(0))).collect()
    }

    pub(super) fn needs(&self, of_end: impl Fn(Node, Terminal) -> Needs) -> IndexVec<Node, Needs> {
        let mut needs = index_vec![Needs::NONE; self.gates.len()];
        for (node, gate) in self.gates.iter_enumerated().rev() {
            needs[node] = gate.end().map_or_else(|| Needs::of(node, self, &needs), |end| of_end(node, end));
        }
        needs
    }
}

impl Limits {
    pub(crate) fn of(network: &LutNetwork) -> Self {
        let mut limits =
            Self { longest: IndexMap::new(), after_boxes: network.paths_after_boxes(), depth: 0 };
        let mut paths: IndexVec<Node, Vec<(Terminal, i32)>> = IndexVec::new();
        for gate in &network.gates {
            // A path from a constant counts only for the depth.
            let mut own =
                vec![(if let Kind::Source(start) = gate.kind { start } else { Terminal::Probe }, 0)];
            for &(start, time) in gate.inputs().iter().flat_map(|&input| &paths[input]) {
                match own.iter_mut().find(|path| path.0 == start) {
                    Some(path) => path.1 = path.1.max(time),
                    None => own.push((start, time)),
                }
            }
            for (start, time) in &mut own {
                *time += gate.delay();
                limits.depth = limits.depth.max(*time);
                if let Some(end) = gate.end().filter(|_| *start != Terminal::Probe) {
                    for key in Self::keys(*start, end) {
                        let longest = limits.longest.entry(key).or_default();
                        *longest = (*time).max(*longest);
                    }
                }
            }
            paths.push(own);
        }
        limits
    }

    /// All paths from a port share a limit, and so do all paths to one.
    fn keys(start: Terminal, end: Terminal) -> impl Iterator<Item = [Terminal; 2]> {
        let [from_a_port, to_a_port] = [start, end].map(|terminal| terminal == Terminal::Port);
        let keys = [
            (from_a_port && end != Terminal::Probe, [Terminal::Port, Terminal::Probe]),
            (to_a_port, [Terminal::Probe, Terminal::Port]),
            (!from_a_port && !to_a_port && end != Terminal::Probe, [start, end]),
        ];
        keys.into_iter().filter_map(|(counts, key)| counts.then_some(key))
    }

    /// The same paths, each as long as it likes.
    pub(crate) fn lifted(mut self) -> Self {
        let lengths = self.longest.values_mut().chain(self.after_boxes.values_mut()).chain([&mut self.depth]);
        lengths.for_each(|length| *length = UNLIMITED / 2);
        self
    }

    /// A path may lead through a box, whose own delay is not known. The gates before the box are frozen, so the whole
    /// path does not grow if the part after it does not. For that, the box's output starts so late that it has no slack.
    fn head_start(&self, box_output: u32) -> i32 {
        self.depth - self.after_boxes[&box_output]
    }

    /// Only a clock's own flip-flops reach its ends through gates that can move.
    pub(super) fn deadlines(&self, end: Terminal) -> Times {
        let from = |start: Terminal| {
            let limits =
                Self::keys(start, end).map(|key| self.longest.get(&key).map_or(FORBIDDEN, |&time| time));
            limits.fold(self.depth, i32::min)
        };
        let own_clock = if matches!(end, Terminal::Clocked(_)) { end } else { Terminal::Probe };
        [from(own_clock), from(Terminal::Port), from(Terminal::Box), self.depth]
    }
}
