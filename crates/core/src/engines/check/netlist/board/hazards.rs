//! The gates and flip-flops whose glitches and timing hardware can see.

use rustc_hash::{FxHashMap, FxHashSet};

use super::wiring::{ClockEdge, Launch, PathView, Sampling, Sink};
use crate::engines::check::netlist::cell::Net;

pub(crate) struct GlitchPaths {
    /// The outputs of the gates that lie between two clocks, or before a pin that is not clocked.
    gates: FxHashSet<Net>,
    /// The outputs of the flip-flops that reach such a pin or another clock, and of the synchronizers.
    flip_flops: FxHashSet<Net>,
    /// The outputs of the flip-flops that sample another clock's, and of their next stages.
    pub(crate) synchronizers: FxHashSet<Net>,
    /// The clocked sinks that read another clock's signals.
    pub(crate) crossings: FxHashSet<Sink>,
}

/// The clocks on one side of a net.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum ClockSet {
    #[default]
    None,
    One(ClockEdge),
    Several,
    /// Every instant counts.
    Continuous,
}

impl ClockSet {
    fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, only) | (only, Self::None) => only,
            (Self::Continuous, _) | (_, Self::Continuous) => Self::Continuous,
            _ if self == other => self,
            _ => Self::Several,
        }
    }

    fn is_within(self, edge: ClockEdge) -> bool {
        self == Self::None || self == Self::One(edge)
    }
}

#[derive(Default)]
struct ClocksByNet(FxHashMap<Net, ClockSet>);

impl ClocksByNet {
    fn of(&self, net: Net) -> ClockSet {
        self.0.get(&net).copied().unwrap_or_default()
    }

    fn of_all(&self, nets: &[Net]) -> ClockSet {
        nets.iter().fold(ClockSet::None, |clocks, &net| clocks.with(self.of(net)))
    }

    fn add(&mut self, net: Net, clocks: ClockSet) {
        let known = self.0.entry(net).or_default();
        *known = known.with(clocks);
    }

    /// The clocks on which each net may change. The `unsettled` flip-flops may do so at any time.
    fn launching(wiring: &PathView, unsettled: &FxHashSet<Net>) -> Self {
        let mut clocks = Self::default();
        for (&net, &source) in &wiring.launches {
            match source {
                Launch::Loop => clocks.add(net, ClockSet::Continuous),
                _ if unsettled.contains(&net) => clocks.add(net, ClockSet::Continuous),
                Launch::FlipFlop(edge) | Launch::Ram(edge) => clocks.add(net, ClockSet::One(edge)),
                Launch::Port | Launch::Box => {}
            }
        }

        // A clock that is read as data changes just when the flip-flops do.
        for pins in wiring.sinks.values() {
            if let Sampling::Clocked(ClockEdge { net: Some(clock), .. }) = pins.sampling
                && wiring.is_input(clock)
            {
                clocks.add(clock, ClockSet::Continuous);
            }
        }
        for (&output, gate) in &wiring.gates {
            clocks.add(output, clocks.of_all(&gate.inputs));
        }
        clocks
    }

    /// The clocks on which each net is read.
    fn capturing(wiring: &PathView) -> Self {
        let mut clocks = Self::default();
        for pins in wiring.sinks.values() {
            let own = match pins.sampling {
                Sampling::Clocked(edge) => ClockSet::One(edge),
                Sampling::Unclocked => ClockSet::Continuous,
                Sampling::Output | Sampling::Probe => ClockSet::None,
            };
            for &net in &pins.nets {
                clocks.add(net, own);
            }
        }
        for (&output, gate) in wiring.gates.iter().rev() {
            let own = clocks.of(output);
            for &input in &gate.inputs {
                clocks.add(input, own);
            }
        }
        clocks
    }

    /// The clocked sinks whose nets may change on another clock.
    fn crossings(&self, wiring: &PathView) -> impl Iterator<Item = Sink> {
        wiring.sinks.iter().filter_map(|(&sink, pins)| match pins.sampling {
            Sampling::Clocked(edge) if !self.of_all(&pins.nets).is_within(edge) => Some(sink),
            _ => None,
        })
    }

    fn crossing_flip_flops(&self, wiring: &PathView) -> FxHashSet<Net> {
        self.crossings(wiring).filter_map(Sink::flip_flop).collect()
    }
}

impl GlitchPaths {
    pub(crate) fn of(wiring: &PathView) -> Self {
        let launching = ClocksByNet::launching(wiring, &FxHashSet::default());
        let capturing = ClocksByNet::capturing(wiring);
        let is_delicate = |&net: &Net| match (launching.of(net), capturing.of(net)) {
            (ClockSet::None, captured) => captured == ClockSet::Continuous,
            (ClockSet::One(edge), captured) => !captured.is_within(edge),
            _ => true,
        };

        let first_stages = launching.crossing_flip_flops(wiring);
        let synchronizers = ClocksByNet::launching(wiring, &first_stages).crossing_flip_flops(wiring);
        let outputs = wiring.sinks.keys().filter_map(|sink| sink.flip_flop());
        Self {
            gates: wiring.gates.keys().copied().filter(is_delicate).collect(),
            flip_flops: outputs.filter(|net| is_delicate(net) || synchronizers.contains(net)).collect(),
            crossings: launching.crossings(wiring).collect(),
            synchronizers,
        }
    }

    /// Whether the cell that drives this net must stay as it is.
    pub(crate) fn is_delicate(&self, net: Net) -> bool {
        self.gates.contains(&net) || self.flip_flops.contains(&net)
    }
}
