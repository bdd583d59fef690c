//! The longest paths of a design, by where they begin and end.

use rustc_hash::FxHashMap;

use super::wiring::{ClockEdge, Launch, PathView, Sampling};
use crate::engines::check::netlist::cell::Net;
use crate::engines::check::netlist::fault::{Judgement, broken};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum PathKind {
    All,
    Between(ClockEdge, ClockEdge),
    FromAPort,
    ToAPort,
    /// The gates before a box stay as they are, so a path through it grows only if this part of it does.
    FromABox(Net),
}

/// In eighths of a LUT's delay.
#[derive(Default)]
pub(crate) struct Depths(FxHashMap<PathKind, u32>);

/// The longest paths from one net, by the sinks that they end in. `None` stands for any end at all.
type Lengths = Vec<(Option<Sampling>, u32)>;

impl Depths {
    pub(crate) fn of(wiring: &PathView) -> Self {
        let mut lengths: FxHashMap<Net, Lengths> = FxHashMap::default();
        for pins in wiring.sinks.values().filter(|pins| pins.sampling != Sampling::Probe) {
            for &net in &pins.nets {
                lengthen(lengths.entry(net).or_default(), Some(pins.sampling), 0);
            }
        }

        let mut depths = Self::default();
        for (output, gate) in wiring.gates.iter().rev() {
            let mut own = lengths.remove(output).unwrap_or_default();
            lengthen(&mut own, None, 0);
            for (end, length) in own {
                depths.note(PathKind::All, length + gate.delay);
                for &input in &gate.inputs {
                    lengthen(lengths.entry(input).or_default(), end, length + gate.delay);
                }
            }
        }

        for (net, own) in lengths {
            let Some(source) = wiring.launch(net) else { continue };
            for (end, length) in own.into_iter().filter_map(|(end, length)| Some((end?, length))) {
                match (source, end) {
                    (Launch::FlipFlop(from), Sampling::Clocked(to)) => {
                        depths.note(PathKind::Between(from, to), length)
                    }
                    (Launch::FlipFlop(_), _) => {}
                    (Launch::Port, _) => depths.note(PathKind::FromAPort, length),
                    (Launch::Ram(_) | Launch::Box | Launch::Loop, _) => {
                        depths.note(PathKind::FromABox(net), length)
                    }
                }
                if end == Sampling::Output {
                    depths.note(PathKind::ToAPort, length);
                }
            }
        }
        depths
    }

    fn note(&mut self, paths: PathKind, length: u32) {
        let longest = self.0.entry(paths).or_default();
        *longest = length.max(*longest);
    }

    pub(crate) fn allow(&self, new: &Self) -> Judgement {
        let grown = new.0.iter().filter(|&(paths, length)| length > self.0.get(paths).unwrap_or(&0));
        let which = match grown.map(|(&paths, _)| paths).min() {
            None => return Ok(()),
            Some(PathKind::All) => "the longest path",
            Some(PathKind::Between(..)) => "the longest path of a clock",
            Some(PathKind::FromAPort) => "the longest path from a port",
            Some(PathKind::ToAPort) => "the longest path to a port",
            Some(PathKind::FromABox(_)) => "a path through a box",
        };
        broken(format!("{which} has grown"))
    }
}

fn lengthen(lengths: &mut Lengths, end: Option<Sampling>, length: u32) {
    match lengths.iter_mut().find(|(known, _)| *known == end) {
        Some((_, longest)) => *longest = length.max(*longest),
        None => lengths.push((end, length)),
    }
}
