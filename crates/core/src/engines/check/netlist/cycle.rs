//! One cycle of the reset, in which each clock source ticks once, and they do so in any order.

use indexmap::IndexMap;

use super::formula::Bit;
use super::graph::{Graph, Values};
use crate::model::resets::Levels;

/// A ripple of derived clocks that has not settled by then is unknown.
const MAX_PASSES: usize = 64;

pub(super) struct Cycle<'a> {
    pub(super) graph: &'a Graph,
    /// The resets.
    pub(super) given: &'a [(Bit, Levels)],
    pub(super) sources: &'a [Bit],
    /// By latch.
    pub(super) held: &'a [Levels],
}

impl Cycle<'_> {
    /// With the sources at `level`, and each latch at what `holds` says.
    fn values(&self, level: Levels, holds: impl Fn(usize) -> Levels) -> Values {
        let latches =
            self.graph.latches.iter().enumerate().map(|(position, latch)| (latch.held, holds(position)));
        self.graph.simulate(
            self.sources
                .iter()
                .map(|&source| (source, level))
                .chain(self.given.iter().copied())
                .chain(latches),
        )
    }

    fn is_source(&self, clock: Bit) -> bool {
        self.sources.iter().any(|source| source.node() == clock.node())
    }

    /// The nodes as the cycle begins, what the latches hold as it ends, and for each whether it just
    /// took an edge on those values.
    pub(super) fn run(&self) -> (Values, Vec<Levels>, Vec<bool>) {
        let (latches, first) = (&self.graph.latches, self.values(Levels::UNKNOWN, |latch| self.held[latch]));
        let mut domains: IndexMap<Bit, Vec<usize>> = IndexMap::new();
        latches
            .iter()
            .enumerate()
            .for_each(|(position, latch)| domains.entry(latch.clock).or_default().push(position));
        // Until its own edge, and after it, a latch may be seen with either value.
        let (mut seen, mut after, mut is_plain) =
            (self.held.to_vec(), self.held.to_vec(), vec![true; latches.len()]);
        for _ in 0..MAX_PASSES {
            let mut next = after.clone();
            for ((&clock, members), ticks) in
                domains.iter().zip(self.ticks(domains.keys().copied(), &first, &seen, &after))
            {
                let is_own = |latch: usize| if latches[latch].clock == clock { ticks } else { Levels::FALSE };
                let visible = |latch: usize| is_own(latch).choose([seen[latch], self.held[latch]]);
                let others = (0..latches.len())
                    .any(|latch| visible(latch) != self.held[latch])
                    .then(|| self.values(Levels::UNKNOWN, visible));
                for &latch in members {
                    next[latch] = ticks
                        .choose(latches[latch].next.map(|bit| others.as_ref().unwrap_or(&first).of(bit)));
                    is_plain[latch] = others.is_none() && self.is_source(clock);
                }
            }
            let widened: Vec<Levels> =
                seen.iter().zip(&next).map(|(seen, &next)| seen.either(next)).collect();
            if (&widened, &next) == (&seen, &after) {
                return (first, after, is_plain);
            }
            (seen, after) = (widened, next);
        }
        (first, vec![Levels::UNKNOWN; latches.len()], vec![false; latches.len()])
    }

    /// A derived clock ticks if it follows the sources or rises with the latches, and rests if it is constant.
    fn ticks(
        &self,
        clocks: impl Iterator<Item = Bit> + Clone,
        first: &Values,
        seen: &[Levels],
        after: &[Levels],
    ) -> Vec<Levels> {
        if clocks.clone().all(|clock| self.is_source(clock)) {
            return clocks.map(|_| !Levels::FALSE).collect();
        }
        let [low, high, any] = [Levels::FALSE, !Levels::FALSE, Levels::UNKNOWN]
            .map(|level| self.values(level, |latch| seen[latch]));
        let last = self.values(Levels::UNKNOWN, |latch| after[latch]);
        let rises = |from: &Values, to: &Values, clock| from.of(clock).0[0] & to.of(clock).0[1];
        let ticks =
            |clock| rises(&low, &high, clock) | rises(&high, &low, clock) | rises(first, &last, clock);
        clocks.map(|clock| Levels([any.of(clock).known() & !ticks(clock), ticks(clock)])).collect()
    }
}
