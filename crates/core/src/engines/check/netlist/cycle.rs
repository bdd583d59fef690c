//! One cycle of the reset, in which each clock source ticks once, and they do so in any order.
//!
//! A latch may therefore find another clock's latch with its old value or with its new one. The new values and what
//! can be seen of them depend on each other, so they are widened until nothing changes.

use indexmap::IndexMap;

use super::formula::Bit;
use super::graph::{CycleGraph, NodeValues};
use crate::model::resets::Levels;

/// A ripple of derived clocks that has not settled by then is unknown.
const MAX_PASSES: usize = 64;

pub(super) struct CycleStart<'a> {
    pub(super) graph: &'a CycleGraph,
    pub(super) resets: &'a [(Bit, Levels)],
    pub(super) clock_sources: &'a [Bit],
    /// By latch.
    pub(super) held: &'a [Levels],
}

pub(super) struct CycleOutcome {
    /// As the cycle begins.
    pub(super) values: NodeValues,
    /// By latch, what it holds as the cycle ends.
    pub(super) after: Vec<Levels>,
    /// By latch, whether it just took one edge on `values`.
    pub(super) took_an_edge: Vec<bool>,
}

impl CycleStart<'_> {
    fn simulate(&self, state: &[Levels], clock_level: Levels) -> NodeValues {
        let clocks = self.clock_sources.iter().map(|&source| (source, clock_level));
        let resets = self.resets.iter().copied();
        self.graph.simulate(clocks.chain(resets).chain(self.graph.holding(state)))
    }

    fn is_source(&self, clock: Bit) -> bool {
        self.clock_sources.iter().any(|source| source.node() == clock.node())
    }

    pub(super) fn run(&self) -> CycleOutcome {
        let latches = &self.graph.latches;
        let values = self.simulate(self.held, Levels::UNKNOWN);
        let mut domains = IndexMap::<Bit, Vec<usize>>::new();
        for (position, latch) in latches.iter().enumerate() {
            domains.entry(latch.clock).or_default().push(position);
        }
        let clocks: Vec<Bit> = domains.keys().copied().collect();

        let mut seen = self.held.to_vec();
        let mut after = self.held.to_vec();
        let mut took_an_edge = vec![true; latches.len()];
        for _ in 0..MAX_PASSES {
            let mut next = after.clone();
            for ((&clock, members), ticks) in domains.iter().zip(self.ticks(&clocks, &values, &seen, &after))
            {
                // A clock that is sure to tick finds its own latches as they were. Any other may tick twice.
                let mut visible = seen.clone();
                for &latch in members {
                    visible[latch] = ticks.choose([seen[latch], self.held[latch]]);
                }
                let changed = (visible != self.held).then(|| self.simulate(&visible, Levels::UNKNOWN));
                for &latch in members {
                    next[latch] = latches[latch].next(changed.as_ref().unwrap_or(&values), ticks);
                    took_an_edge[latch] = changed.is_none() && self.is_source(clock);
                }
            }

            let widened: Vec<Levels> =
                seen.iter().zip(&next).map(|(seen, &next)| seen.either(next)).collect();
            if widened == seen && next == after {
                return CycleOutcome { values, after, took_an_edge };
            }
            seen = widened;
            after = next;
        }
        CycleOutcome {
            values,
            after: vec![Levels::UNKNOWN; latches.len()],
            took_an_edge: vec![false; latches.len()],
        }
    }

    /// A derived clock ticks if it follows the sources or rises with the latches, and rests if it is constant.
    fn ticks(&self, clocks: &[Bit], before: &NodeValues, seen: &[Levels], after: &[Levels]) -> Vec<Levels> {
        if clocks.iter().all(|&clock| self.is_source(clock)) {
            return vec![Levels::TRUE; clocks.len()];
        }
        let low = self.simulate(seen, Levels::FALSE);
        let high = self.simulate(seen, Levels::TRUE);
        let any_time = self.simulate(seen, Levels::UNKNOWN);
        let after = self.simulate(after, Levels::UNKNOWN);
        let ticks = |&clock: &Bit| {
            let rises = |from: &NodeValues, to: &NodeValues| from.of(clock).zeros & to.of(clock).ones;
            let ones = rises(&low, &high) | rises(&high, &low) | rises(before, &after);
            Levels { zeros: any_time.of(clock).known() & !ones, ones }
        };
        clocks.iter().map(ticks).collect()
    }
}
