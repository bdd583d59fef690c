//! The gates and flip-flops whose glitches and timing hardware can see.

use rustc_hash::{FxHashMap, FxHashSet};

use super::wiring::{Edge, Reading, Source, Wiring};

pub(crate) struct Hazards {
    /// The outputs of the gates that lie between two clocks, or before a pin that is not clocked.
    pub(crate) gates: FxHashSet<u32>,
    /// The outputs of the flip-flops that reach such a pin or another clock, and of the synchronizers.
    pub(crate) flip_flops: FxHashSet<u32>,
    /// The outputs of the flip-flops that sample another clock's, and of their next stages.
    pub(crate) synchronizers: FxHashSet<u32>,
    /// The clocked sinks that read another clock's signals.
    pub(crate) crossings: FxHashSet<String>,
}

/// The clocks on one side of a net.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Clocks {
    #[default]
    None,
    One(Edge),
    Several,
    /// Every instant counts.
    Continuous,
}

impl Clocks {
    fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, only) | (only, Self::None) => only,
            (Self::Continuous, _) | (_, Self::Continuous) => Self::Continuous,
            _ if self == other => self,
            _ => Self::Several,
        }
    }

    fn is_within(self, edge: Edge) -> bool {
        self == Self::None || self == Self::One(edge)
    }
}

#[derive(Default)]
struct ClocksByNet(FxHashMap<u32, Clocks>);

impl ClocksByNet {
    fn of(&self, net: u32) -> Clocks {
        self.0.get(&net).copied().unwrap_or_default()
    }

    fn of_all(&self, nets: &[u32]) -> Clocks {
        nets.iter().fold(Clocks::None, |clocks, &net| clocks.with(self.of(net)))
    }

    fn add(&mut self, net: u32, clocks: Clocks) {
        let known = self.0.entry(net).or_default();
        *known = known.with(clocks);
    }

    /// The clocks on which each net may change. The `unsettled` flip-flops may do so at any time.
    fn launching(wiring: &Wiring, unsettled: &FxHashSet<u32>) -> Self {
        let mut clocks = Self::default();
        for (&net, &source) in &wiring.sources {
            match source {
                Source::Loop => clocks.add(net, Clocks::Continuous),
                _ if unsettled.contains(&net) => clocks.add(net, Clocks::Continuous),
                Source::FlipFlop(edge) | Source::Ram(edge) => clocks.add(net, Clocks::One(edge)),
                Source::Port | Source::Box => {}
            }
        }
        // A clock that is read as data changes just when the flip-flops do.
        for sink in wiring.sinks.values() {
            if let Reading::Clocked((Some(clock), _)) = sink.reading
                && wiring.is_input(clock)
            {
                clocks.add(clock, Clocks::Continuous);
            }
        }
        for (&output, gate) in &wiring.gates {
            clocks.add(output, clocks.of_all(&gate.inputs));
        }
        clocks
    }

    /// The clocks on which each net is read.
    fn capturing(wiring: &Wiring) -> Self {
        let mut clocks = Self::default();
        for sink in wiring.sinks.values() {
            let own = match sink.reading {
                Reading::Clocked(edge) => Clocks::One(edge),
                Reading::Unclocked => Clocks::Continuous,
                Reading::Output | Reading::Probe => Clocks::None,
            };
            sink.nets.iter().for_each(|&net| clocks.add(net, own));
        }
        for (&output, gate) in wiring.gates.iter().rev() {
            let own = clocks.of(output);
            gate.inputs.iter().for_each(|&input| clocks.add(input, own));
        }
        clocks
    }

    /// The names of the clocked sinks whose nets may change on another clock.
    fn crossings<'a>(&self, wiring: &'a Wiring) -> impl Iterator<Item = &'a String> {
        wiring.sinks.iter().filter_map(|(name, sink)| match sink.reading {
            Reading::Clocked(edge) if !self.of_all(&sink.nets).is_within(edge) => Some(name),
            _ => None,
        })
    }

    fn crossing_flip_flops(&self, wiring: &Wiring) -> FxHashSet<u32> {
        self.crossings(wiring).filter_map(|name| wiring.sinks[name].flip_flop).collect()
    }
}

impl Hazards {
    pub(crate) fn of(wiring: &Wiring) -> Self {
        let launching = ClocksByNet::launching(wiring, &FxHashSet::default());
        let capturing = ClocksByNet::capturing(wiring);
        let is_delicate = |&net: &u32| match (launching.of(net), capturing.of(net)) {
            (Clocks::None, captured) => captured == Clocks::Continuous,
            (Clocks::One(edge), captured) => !captured.is_within(edge),
            _ => true,
        };

        let first_stages = launching.crossing_flip_flops(wiring);
        let synchronizers = ClocksByNet::launching(wiring, &first_stages).crossing_flip_flops(wiring);
        let outputs = wiring.sinks.values().filter_map(|sink| sink.flip_flop);
        Self {
            gates: wiring.gates.keys().copied().filter(is_delicate).collect(),
            flip_flops: outputs.filter(|net| is_delicate(net) || synchronizers.contains(net)).collect(),
            crossings: launching.crossings(wiring).cloned().collect(),
            synchronizers,
        }
    }
}
