//! Which net reads which, with no regard to their values.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// A clock's net, or `None` for a clock that has none, and whether its rising edge counts.
pub(crate) type Edge = (Option<u32>, bool);

/// Constants are no nets here.
#[derive(Default)]
pub(crate) struct Wiring {
    /// By output, each after those that it reads.
    pub(crate) gates: IndexMap<u32, Gate, FxBuildHasher>,
    /// Any other net that no gate drives is a [`Source::Box`].
    pub(crate) sources: FxHashMap<u32, Source>,
    /// Each under a name that is fit for a message, and that it keeps from one form of the design to the next.
    pub(crate) sinks: IndexMap<String, Sink, FxBuildHasher>,
}

#[derive(Clone)]
pub(crate) struct Gate {
    pub(crate) inputs: Vec<u32>,
    /// In eighths of a LUT's.
    pub(crate) delay: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    Port,
    FlipFlop(Edge),
    Ram(Edge),
    Box,
    /// A cell that is on a loop or shares its net, and that may glitch at any time.
    Loop,
}

#[derive(PartialEq, Eq)]
pub(crate) struct Sink {
    pub(crate) nets: Vec<u32>,
    pub(crate) reading: Reading,
    /// If it is what a flip-flop loads, that one's output.
    pub(crate) flip_flop: Option<u32>,
}

/// When a sink looks at its nets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reading {
    /// It is a port, or the buffer of one.
    Output,
    Clocked(Edge),
    /// At any time, as a clock pin, an asynchronous reset or a pin of a box does.
    Unclocked,
    /// Never, in hardware.
    Probe,
}

impl Wiring {
    pub(crate) fn add_sink(&mut self, name: String, nets: impl IntoIterator<Item = u32>, reading: Reading) {
        self.sinks.insert(name, Sink { nets: nets.into_iter().collect(), reading, flip_flop: None });
    }

    /// `loaded` are its data and synchronous controls, and `controls` its clock and asynchronous reset.
    pub(crate) fn add_flip_flop(
        &mut self,
        name: &str,
        output: u32,
        edge: Edge,
        loaded: Vec<u32>,
        controls: Vec<u32>,
    ) {
        self.sources.insert(output, Source::FlipFlop(edge));
        let sink = Sink { nets: loaded, reading: Reading::Clocked(edge), flip_flop: Some(output) };
        self.sinks.insert(format!("flip-flop {name}"), sink);
        self.add_sink(format!("a control of flip-flop {name}"), controls, Reading::Unclocked);
    }

    /// Some come more than once.
    pub(crate) fn nets_read(&self) -> impl Iterator<Item = u32> {
        let by_gates = self.gates.values().flat_map(|gate| &gate.inputs);
        by_gates.chain(self.sinks.values().flat_map(|sink| &sink.nets)).copied()
    }

    /// `None` for the output of a gate.
    pub(crate) fn source(&self, net: u32) -> Option<Source> {
        (!self.gates.contains_key(&net)).then(|| self.sources.get(&net).copied().unwrap_or(Source::Box))
    }

    /// Whether it comes from a port or a box.
    pub(crate) fn is_input(&self, net: u32) -> bool {
        !matches!(self.source(net), None | Some(Source::FlipFlop(_)))
    }

    /// The net that this one follows through buffers and inverters, which may be itself.
    pub(crate) fn root(&self, mut net: u32) -> u32 {
        while let Some([first, others @ ..]) = self.gates.get(&net).map(|gate| &gate.inputs[..])
            && others.iter().all(|other| other == first)
        {
            net = *first;
        }
        net
    }

    /// Whether it follows one source, or a constant.
    pub(crate) fn is_clean(&self, sink: &Sink) -> bool {
        sink.nets.iter().all(|&net| self.gates.get(&self.root(net)).is_none_or(|gate| gate.inputs.is_empty()))
    }
}
