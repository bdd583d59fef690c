//! One cycle of the reset. Each clock source ticks once, in any order, and a derived clock does what its logic shows.

use index_vec::IndexVec;
use indexmap::IndexSet;

use crate::model::aig::Lit;
use crate::model::graph::{LatchId, SequentialAig};
use crate::model::resets::Levels;

/// A ripple of derived clocks that has not settled by then is unknown.
const MAX_PASSES: usize = 64;

type State = IndexVec<LatchId, Levels>;

pub(super) struct Cycle<'a> {
    pub(super) graph: &'a SequentialAig,
    pub(super) given: &'a [(Lit, Levels)],
    pub(super) held: &'a State,
}

pub(super) fn levels_of(literal: Lit, values: &[Levels]) -> Levels {
    values[literal.node()].of(literal)
}

impl Cycle<'_> {
    /// By node, with the clock sources at `level`.
    fn simulate(&self, state: &State, level: Levels) -> Vec<Levels> {
        let graph = self.graph;
        let mut values = vec![Levels::UNKNOWN; graph.aig.nodes.len()];
        let sources = graph.clock_sources.iter().map(|&source| (source, level));
        let held = graph.latches.iter().map(|latch| latch.value).zip(state.iter().copied());
        for (variable, levels) in
            sources.chain(self.given.iter().copied()).chain(held).chain([(Lit::FALSE, Levels::FALSE)])
        {
            values[variable.node()] = levels;
        }
        for (node, operands) in graph.aig.nodes.iter().enumerate() {
            if let &Some([a, b]) = operands {
                values[node] = levels_of(a, &values).and(levels_of(b, &values));
            } else if let Some((clear, value)) =
                graph.latch_at(node).and_then(|latch| graph.latches[latch].clear)
            {
                let is_idle = levels_of(!clear, &values);
                let held = values[node];
                values[node] = if value { !is_idle.and(!held) } else { is_idle.and(held) };
            }
        }
        values
    }

    /// The nodes as the cycle begins, and the latches as it ends.
    pub(super) fn run(&self) -> (Vec<Levels>, State) {
        let values = self.simulate(self.held, Levels::UNKNOWN);
        let clocks: IndexSet<Lit> = self.graph.latches.iter().map(|latch| latch.clock).collect();
        // What a latch of another clock may find in each latch, whichever edge comes first.
        let mut between = self.held.clone();
        let mut after = self.held.clone();
        for _ in 0..MAX_PASSES {
            let mut next = after.clone();
            for (&clock, ticks) in clocks.iter().zip(self.ticks(&clocks, &values, &between, &after)) {
                self.take_edge(clock, ticks, &values, &between, &mut next);
            }
            let wider: State = between.iter().zip(&next).map(|(&old, &new)| old.either(new)).collect();
            if wider == between && next == after {
                return (values, after);
            }
            between = wider;
            after = next;
        }
        (values, after.iter().map(|_| Levels::UNKNOWN).collect())
    }

    /// Sets the latches of one clock in `next`. If it is not sure to tick, it may also tick twice.
    fn take_edge(&self, clock: Lit, ticks: Levels, values: &[Levels], between: &State, next: &mut State) {
        let own = || self.graph.latches.iter_enumerated().filter(|(_, latch)| latch.clock == clock);
        let mut visible = between.clone();
        for (id, _) in own() {
            visible[id] = ticks.choose([between[id], self.held[id]]);
        }
        let changed = (visible != *self.held).then(|| self.simulate(&visible, Levels::UNKNOWN));
        for (id, latch) in own() {
            next[id] = ticks.choose(
                [latch.value, latch.next].map(|value| levels_of(value, changed.as_deref().unwrap_or(values))),
            );
        }
    }

    /// A clock ticks if it follows the sources or if the latches raise it, and does not if it stays constant.
    fn ticks(
        &self,
        clocks: &IndexSet<Lit>,
        before: &[Levels],
        between: &State,
        after: &State,
    ) -> Vec<Levels> {
        if !clocks.iter().any(|&clock| self.graph.is_derived(clock)) {
            return vec![Levels::TRUE; clocks.len()];
        }
        let [low, high, any] =
            [Levels::FALSE, Levels::TRUE, Levels::UNKNOWN].map(|level| self.simulate(between, level));
        let after = self.simulate(after, Levels::UNKNOWN);
        let ticks = |&clock: &Lit| {
            let edges = [(&low[..], &high[..]), (&high, &low), (before, &after)];
            let rises = edges
                .iter()
                .fold(0, |runs, (from, to)| runs | levels_of(clock, from).zeros & levels_of(clock, to).ones);
            Levels { zeros: levels_of(clock, &any).known() & !rises, ones: rises }
        };
        clocks.iter().map(ticks).collect()
    }
}
