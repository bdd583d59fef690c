//! The values of a part's sources in the cases that moves are tried on.

use fastrand::Rng;
use index_vec::{IndexVec, index_vec};

use super::state::State;
use crate::engines::luts::network::{Kind, Node};
use crate::engines::luts::partition::{NodeLevels, Part};
use crate::engines::luts::signature::{PATTERNS, Signature, WORDS};
use crate::engines::luts::timing::{ALWAYS, REACHABLE, Scenarios};
use crate::model::truth;

/// These words begin as any states under a reset, and the rest as reachable ones.
const RESET_WORDS: usize = 2;

/// The counterexamples that are simulated together. It divides the size of a word.
const BATCH: usize = 2;

pub(super) struct Patterns<'a> {
    part: &'a Part,
    sources: Vec<Node>,
    /// By source, the levels that it is part of and that never occur.
    pub(super) never: IndexVec<Node, Vec<&'a NodeLevels>>,
    /// By scenario, the patterns that are in it.
    masks: Vec<Signature>,
    /// The counterexamples that wait, each with whether it is to be a reachable state.
    waiting: Vec<(NodeLevels, bool)>,
    next: usize,
}

/// The positions of a set's scenarios.
pub(super) fn members(scenarios: Scenarios) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(scenarios), |rest| Some(rest & rest.wrapping_sub(1)));
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

impl<'a> Patterns<'a> {
    pub(super) fn new(part: &'a Part, state: &mut State, rng: &mut Rng) -> Self {
        let gates = &state.network.gates;
        let sources = gates.indices().filter(|&node| matches!(gates[node].kind, Kind::Source(_))).collect();
        let mut never = index_vec![Vec::new(); gates.len()];
        part.never.iter().for_each(|levels| levels.iter().for_each(|&(node, _)| never[node].push(levels)));
        let mut patterns = Self { part, sources, never, masks: Vec::new(), waiting: Vec::new(), next: 0 };
        for word in 0..WORDS {
            for &source in &patterns.sources {
                // Wide comparisons hold only where most bits are alike.
                let seldom = rng.u64(..) & rng.u64(..) & rng.u64(..);
                state.values[source].0[word] = [rng.u64(..), seldom, rng.u64(..), !seldom][word % 4];
            }
            if word >= RESET_WORDS || part.scenarios.is_empty() {
                patterns.make_reachable(state, word, u64::MAX, index_vec![0; state.values.len()], rng);
            }
        }
        for (pattern, levels) in (0..64 * RESET_WORDS).zip(part.scenarios.iter().cycle()) {
            levels.iter().for_each(|&(source, level)| state.values[source].set(pattern, level));
        }
        patterns.simulate(state);
        patterns
    }

    /// In `chosen` patterns of a word, each source in turn gives way to those that are settled.
    fn make_reachable(
        &mut self,
        state: &mut State,
        word: usize,
        chosen: u64,
        mut settled: IndexVec<Node, u64>,
        rng: &mut Rng,
    ) {
        rng.shuffle(&mut self.sources);
        for &source in &self.sources {
            for levels in &self.never[source] {
                let is_met = |&(node, level): &(Node, bool)| {
                    truth::at_level(state.values[node].0[word], level)
                        & if node == source { !settled[node] } else { settled[node] }
                };
                let broken = levels.iter().map(is_met).fold(chosen, |all, one| all & one);
                state.values[source].0[word] ^= broken;
            }
            settled[source] = u64::MAX;
        }
    }

    fn simulate(&mut self, state: &mut State) {
        state.simulate();
        let value = |node: Node| Some(&state.values[node]);
        self.masks = (0..2 + self.part.scenarios.len())
            .map(|scenario| self.cases(scenario, &self.sources, value))
            .collect();
    }

    /// The levels that the sources have in a step of a reset.
    pub(super) fn levels(&self, scenario: usize) -> &'a [(Node, bool)] {
        scenario.checked_sub(2).map_or(&[], |step| &self.part.scenarios[step])
    }

    /// Each fact whose first source is one of `nodes`.
    pub(super) fn facts(&self, nodes: &[Node]) -> impl Iterator<Item = &'a NodeLevels> {
        nodes
            .iter()
            .flat_map(|&node| self.never[node].iter().copied().filter(move |levels| levels[0].0 == node))
    }

    /// Where `nodes`, with these values, may be in a scenario.
    pub(super) fn cases<'v>(
        &self,
        scenario: usize,
        nodes: &[Node],
        value: impl Fn(Node) -> Option<&'v Signature>,
    ) -> Signature {
        let has = |&(node, level): &(Node, bool)| Some(value(node)?.at_level(level));
        if 1 << scenario != REACHABLE {
            return self.levels(scenario).iter().filter_map(has).fold(!Signature::ZERO, |all, one| all & one);
        }
        let known = self.facts(nodes).filter(|levels| levels.iter().all(|&(node, _)| value(node).is_some()));
        known.fold(!Signature::ZERO, |cases, levels| {
            cases & !levels.iter().filter_map(has).fold(!Signature::ZERO, |all, one| all & one)
        })
    }

    /// The patterns that are in one of the scenarios.
    #[inline]
    pub(super) fn mask(&self, scenarios: Scenarios) -> Signature {
        match scenarios & ALWAYS {
            0 => members(scenarios).fold(Signature::ZERO, |mask, scenario| mask | self.masks[scenario]),
            _ => !Signature::ZERO,
        }
    }

    /// Writes a counterexample over part of an old pattern, once a few have come. Returns the work.
    pub(super) fn learn(
        &mut self,
        levels: NodeLevels,
        is_reachable: bool,
        state: &mut State,
        rng: &mut Rng,
    ) -> usize {
        self.waiting.push((levels, is_reachable));
        if self.waiting.len() < BATCH {
            return 0;
        }
        let (word, mut chosen, mut settled) = (self.next / 64, 0, index_vec![0; state.values.len()]);
        for (levels, is_reachable) in self.waiting.drain(..) {
            for (source, level) in levels {
                state.values[source].set(self.next, level);
                settled[source] |= 1 << (self.next % 64);
            }
            chosen |= u64::from(is_reachable) << (self.next % 64);
            self.next = (self.next + 1) % PATTERNS;
        }
        self.make_reachable(state, word, chosen, settled, rng);
        self.simulate(state);
        40 * state.values.len() + 40 * self.part.never.len()
    }
}
