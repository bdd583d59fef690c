//! The longest paths of a design, by where they begin and end.

use rustc_hash::FxHashMap;

use super::wiring::{Edge, Reading, Source, Wiring};
use crate::engines::check::netlist::fault::{Judgement, broken};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Paths {
    All,
    Between(Edge, Edge),
    FromAPort,
    ToAPort,
    /// The gates before a box stay as they are, so a path through it grows only if this part of it does.
    FromABox(u32),
}

/// In eighths of a LUT's delay.
#[derive(Default)]
pub(crate) struct Depths(FxHashMap<Paths, u32>);

/// The longest paths from one net, by the sinks that they end in. `None` stands for any end at all.
type Lengths = Vec<(Option<Reading>, u32)>;

impl Depths {
    pub(crate) fn of(wiring: &Wiring) -> Self {
        let mut lengths: FxHashMap<u32, Lengths> = FxHashMap::default();
        for sink in wiring.sinks.values().filter(|sink| sink.reading != Reading::Probe) {
            for &net in &sink.nets {
                lengthen(lengths.entry(net).or_default(), Some(sink.reading), 0);
            }
        }

        let mut depths = Self::default();
        for (output, gate) in wiring.gates.iter().rev() {
            let mut own = lengths.remove(output).unwrap_or_default();
            lengthen(&mut own, None, 0);
            for (end, length) in own {
                depths.note(Paths::All, length + gate.delay);
                for &input in &gate.inputs {
                    lengthen(lengths.entry(input).or_default(), end, length + gate.delay);
                }
            }
        }

        for (net, own) in lengths {
            let Some(source) = wiring.source(net) else { continue };
            for (end, length) in own.into_iter().filter_map(|(end, length)| Some((end?, length))) {
                match (source, end) {
                    (Source::FlipFlop(from), Reading::Clocked(to)) => {
                        depths.note(Paths::Between(from, to), length)
                    }
                    (Source::FlipFlop(_), _) => {}
                    (Source::Port, _) => depths.note(Paths::FromAPort, length),
                    (Source::Ram(_) | Source::Box | Source::Loop, _) => {
                        depths.note(Paths::FromABox(net), length)
                    }
                }
                if end == Reading::Output {
                    depths.note(Paths::ToAPort, length);
                }
            }
        }
        depths
    }

    fn note(&mut self, paths: Paths, length: u32) {
        let longest = self.0.entry(paths).or_default();
        *longest = length.max(*longest);
    }

    pub(crate) fn allow(&self, new: &Self) -> Judgement {
        let grown = new.0.iter().filter(|&(paths, length)| length > self.0.get(paths).unwrap_or(&0));
        let which = match grown.map(|(&paths, _)| paths).min() {
            None => return Ok(()),
            Some(Paths::All) => "the longest path",
            Some(Paths::Between(..)) => "the longest path of a clock",
            Some(Paths::FromAPort) => "the longest path from a port",
            Some(Paths::ToAPort) => "the longest path to a port",
            Some(Paths::FromABox(_)) => "a path through a box",
        };
        broken(format!("{which} has grown"))
    }
}

fn lengthen(lengths: &mut Lengths, end: Option<Reading>, length: u32) {
    match lengths.iter_mut().find(|(known, _)| *known == end) {
        Some((_, longest)) => *longest = length.max(*longest),
        None => lengths.push((end, length)),
    }
}
