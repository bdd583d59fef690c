//! The values of a part's sources in the cases that moves are tried on.

use fastrand::Rng;
use index_vec::{IndexVec, index_vec};

use super::state::PartState;
use crate::engines::luts::network::Node;
use crate::engines::luts::partition::{LutPart, NodeLevels};
use crate::engines::luts::signature::{PATTERNS, Signature, WORDS};
use crate::engines::luts::timing::{ALWAYS, FIRST_RESET_SCENARIO, REACHABLE, Scenarios};
use crate::model::truth;

/// These words begin as any states under a reset, and the rest as reachable ones.
const RESET_WORDS: usize = 2;
/// The counterexamples that are simulated together. It divides the size of a word.
const BATCH: usize = 2;

pub(super) struct Patterns<'a> {
    part: &'a LutPart,
    sources: Vec<Node>,
    /// By source, the invariants that it is part of.
    pub(super) invariants_of: IndexVec<Node, Vec<&'a NodeLevels>>,
    /// By scenario, the patterns that are in it.
    masks: Vec<Signature>,
    waiting: Vec<Counterexample>,
    /// The pattern that the next counterexample overwrites.
    oldest: usize,
}

pub(super) struct Counterexample {
    /// Those of the sources that matter.
    pub(super) levels: NodeLevels,
    /// The other sources are to keep the invariants.
    pub(super) is_reachable: bool,
}

/// The positions of a set's scenarios.
pub(super) fn members(scenarios: Scenarios) -> impl Iterator<Item = usize> {
    let without_the_lowest = |rest: &Scenarios| Some(rest & rest.wrapping_sub(1));
    let rests = std::iter::successors(Some(scenarios), without_the_lowest);
    rests.take_while(|&rest| rest != 0).map(|rest| rest.trailing_zeros() as usize)
}

/// Wide comparisons hold only where most bits are alike, so every other word has mostly 0s or mostly 1s.
fn random_word(word: usize, rng: &mut Rng) -> u64 {
    let mut mostly_zeros = || rng.u64(..) & rng.u64(..) & rng.u64(..);
    match word % 4 {
        1 => mostly_zeros(),
        3 => !mostly_zeros(),
        _ => rng.u64(..),
    }
}

impl<'a> Patterns<'a> {
    pub(super) fn new(part: &'a LutPart, state: &mut PartState, rng: &mut Rng) -> Self {
        let mut invariants_of = index_vec![Vec::new(); state.values.len()];
        for levels in &part.invariants {
            for &(source, _) in levels {
                invariants_of[source].push(levels);
            }
        }
        let sources = state.network.sources().collect();
        let mut patterns =
            Self { part, sources, invariants_of, masks: Vec::new(), waiting: Vec::new(), oldest: 0 };

        for word in 0..WORDS {
            for &source in &patterns.sources {
                state.values[source].0[word] = random_word(word, rng);
            }
            if word >= RESET_WORDS || part.reset_levels.is_empty() {
                patterns.make_reachable(state, word, u64::MAX, index_vec![0; state.values.len()], rng);
            }
        }
        for (pattern, levels) in (0..64 * RESET_WORDS).zip(part.reset_levels.iter().cycle()) {
            for &(source, level) in levels {
                state.values[source].set(pattern, level);
            }
        }
        patterns.simulate(state);
        patterns
    }

    /// Makes the `chosen` patterns of a word keep the invariants. `fixed` has, by source, those in which it must not change.
    ///
    /// The sources are fixed in a random order. If `a` and `b` are never both 1 and `a` is fixed at 1, `b` becomes 0 in its turn.
    fn make_reachable(
        &mut self,
        state: &mut PartState,
        word: usize,
        chosen: u64,
        mut fixed: IndexVec<Node, u64>,
        rng: &mut Rng,
    ) {
        rng.shuffle(&mut self.sources);
        for &source in &self.sources {
            for &levels in &self.invariants_of[source] {
                let mut violating = chosen & !fixed[source];
                for &(node, level) in levels {
                    violating &= truth::at_level(state.values[node].0[word], level);
                    if node != source {
                        violating &= fixed[node];
                    }
                }
                state.values[source].0[word] ^= violating;
            }
            fixed[source] = u64::MAX;
        }
    }

    fn simulate(&mut self, state: &mut PartState) {
        state.simulate();
        let scenarios = 0..FIRST_RESET_SCENARIO + self.part.reset_levels.len();
        self.masks = scenarios
            .map(|scenario| self.cases(scenario, &self.sources, |node| Some(&state.values[node])))
            .collect();
    }

    /// The levels that the sources have in a scenario. Only the step of a reset has any.
    pub(super) fn levels(&self, scenario: usize) -> &'a [(Node, bool)] {
        scenario.checked_sub(FIRST_RESET_SCENARIO).map_or(&[], |step| &self.part.reset_levels[step])
    }

    /// Those that hold in a scenario, and whose first source is one of `nodes`.
    pub(super) fn invariants(&self, scenario: usize, nodes: &[Node]) -> impl Iterator<Item = &'a NodeLevels> {
        let nodes = if 1 << scenario == REACHABLE { nodes } else { &[] };
        nodes.iter().flat_map(|&node| {
            self.invariants_of[node].iter().copied().filter(move |levels| levels[0].0 == node)
        })
    }

    /// The cases that may be in a scenario, given the values of `nodes`. Any other source has no `value`, and may be anything.
    pub(super) fn cases<'v>(
        &self,
        scenario: usize,
        nodes: &[Node],
        value: impl Fn(Node) -> Option<&'v Signature>,
    ) -> Signature {
        let having = |levels: &[(Node, bool)]| {
            let each = levels.iter().filter_map(|&(node, level)| Some(value(node)?.at_level(level)));
            each.fold(Signature::ONES, |all, one| all & one)
        };
        let mut cases = having(self.levels(scenario));
        for levels in self.invariants(scenario, nodes) {
            if levels.iter().all(|&(node, _)| value(node).is_some()) {
                cases = cases & !having(levels);
            }
        }
        cases
    }

    /// The patterns that are in one of the scenarios.
    #[inline]
    pub(super) fn mask(&self, scenarios: Scenarios) -> Signature {
        if scenarios & ALWAYS != 0 {
            return Signature::ONES;
        }
        members(scenarios).fold(Signature::ZERO, |mask, scenario| mask | self.masks[scenario])
    }

    /// Writes a counterexample over part of an old pattern, once a few have come. Returns the work.
    pub(super) fn learn(
        &mut self,
        counterexample: Counterexample,
        state: &mut PartState,
        rng: &mut Rng,
    ) -> usize {
        self.waiting.push(counterexample);
        if self.waiting.len() < BATCH {
            return 0;
        }
        let word = self.oldest / 64;
        let mut reachable = 0;
        let mut fixed = index_vec![0; state.values.len()];
        for Counterexample { levels, is_reachable } in self.waiting.drain(..) {
            let bit = 1 << (self.oldest % 64);
            for (source, level) in levels {
                state.values[source].set(self.oldest, level);
                fixed[source] |= bit;
            }
            if is_reachable {
                reachable |= bit;
            }
            self.oldest = (self.oldest + 1) % PATTERNS;
        }
        self.make_reachable(state, word, reachable, fixed, rng);
        self.simulate(state);
        40 * (state.values.len() + self.part.invariants.len())
    }
}
