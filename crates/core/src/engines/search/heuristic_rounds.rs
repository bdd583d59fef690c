//! Works on both bounds in turn, harder each round, before the question goes to SAT.

use super::arena::Arena;
use super::fold::Effort;
use super::reached_sets::{ReachedSets, set_graph};
use super::shrink::shrink;
use super::{Attempt, Search, clique};
use crate::base::bits::BitMatrix;
use crate::base::error::Result;
use crate::engines::observation::Node;

/// How hard one round tries.
struct Round {
    /// With a formula of fewer clauses than this, SAT is the quicker way to an answer.
    least_clauses: usize,
    /// Each time with another clique and other random choices, since luck varies widely.
    repeats: usize,
    /// Reached sets, as a multiple of the number of nodes.
    sets: usize,
    clique_patience: usize,
    fold_steps: usize,
    shrink_steps: usize,
}

const ROUNDS: [Round; 3] = [
    Round {
        least_clauses: 0,
        repeats: 1,
        sets: 1,
        clique_patience: 200,
        fold_steps: 200_000,
        shrink_steps: 1_000_000,
    },
    Round {
        least_clauses: 8000,
        repeats: 6,
        sets: 4,
        clique_patience: 10_000,
        fold_steps: 2_000_000,
        shrink_steps: 4_000_000,
    },
    Round {
        least_clauses: 150_000,
        repeats: 1,
        sets: 16,
        clique_patience: 100_000,
        fold_steps: 20_000_000,
        shrink_steps: 200_000_000,
    },
];
/// The count of nodes that [`Round::sets`] multiplies is held within this range.
const SET_UNIT: std::ops::RangeInclusive<usize> = 300..=4000;
const NODE_CLIQUE_PATIENCE: usize = 50;
/// The most classes that folding starts from when there is no solution yet.
const MAX_FOLDED_CLASSES: usize = 1024;

impl Search<'_, '_> {
    pub(super) fn heuristic_rounds(&mut self, arena: &mut Arena) -> Result<()> {
        let shortcuts = self.settings.shortcuts;
        self.step("clique", true, |search| {
            let singletons = arena.machine.nodes().map(|node| vec![node]).collect();
            search.grow_clique(&mut arena.seeds, singletons, &arena.incompatible, NODE_CLIQUE_PATIENCE, 0);
            Ok(())
        })?;
        let mut sets = ReachedSets::new(&arena.spelled);
        let unit = arena.machine.state_count().clamp(*SET_UNIT.start(), *SET_UNIT.end());
        for (seed, round) in
            (1..).zip(ROUNDS.iter().flat_map(|round| std::iter::repeat_n(round, round.repeats)))
        {
            if self.clauses(arena) < round.least_clauses || self.settings.is_brief && seed > 1 {
                break;
            }
            self.step("set clique", shortcuts.set_cliques, |search| {
                sets.explore(&arena.spelled, unit * round.sets, &search.budget)?;
                let vertices = sets.vertices();
                let graph = set_graph(&vertices, &arena.incompatible, &search.budget)?;
                search.grow_clique(&mut arena.seeds, vertices, &graph, round.clique_patience, seed);
                Ok(())
            })?;
            self.step("folding", shortcuts.folding, |search| search.fold(arena, round.fold_steps, seed))?;
            self.step("shrinking", shortcuts.shrinking, |search| {
                search.shrink(arena, round.shrink_steps, seed)
            })?;
        }
        Ok(())
    }

    /// Closure takes about a clause per edge and pair of classes, of which seeds rule out half.
    pub(super) fn clauses(&self, arena: &Arena) -> usize {
        self.open_sizes().end().saturating_pow(2).saturating_mul(arena.spelled.edge_count()) / 2
    }

    fn grow_clique(
        &mut self,
        seeds: &mut Vec<Vec<Node>>,
        mut vertices: Vec<Vec<Node>>,
        graph: &BitMatrix,
        patience: usize,
        seed: u64,
    ) {
        let found = clique::search(graph, self.open_sizes().end() + 1, patience, seed, &self.budget);
        if found.len() >= seeds.len() {
            *seeds = found.into_iter().map(|vertex| std::mem::take(&mut vertices[vertex])).collect();
            self.raise(seeds.len());
        }
    }

    /// Tries for the lower bound while that is refuted, and then comes down from the upper one.
    fn fold(&mut self, arena: &Arena, steps: usize, seed: u64) -> Result<()> {
        let mut is_from_below = true;
        while !self.open_sizes().is_empty() {
            let (fewest, most) = self.open_sizes().into_inner();
            let classes = match (is_from_below, &self.best) {
                (true, _) => fewest,
                (false, Some(_)) => most,
                (false, None) => most.min(MAX_FOLDED_CLASSES),
            };
            match arena.fold(&arena.seeds, classes, &mut Effort::new(steps, seed), &self.budget)? {
                Attempt::Found(solution) => self.accept(solution),
                Attempt::Impossible if classes >= self.lower_bound => self.raise(classes + 1),
                Attempt::Undecided if is_from_below && fewest < most => is_from_below = false,
                Attempt::Impossible | Attempt::Undecided => break,
            }
        }
        Ok(())
    }

    /// Each success earns the full effort again.
    fn shrink(&mut self, arena: &Arena, steps: usize, seed: u64) -> Result<()> {
        while let Some(best) = self.best.as_ref().filter(|_| !self.open_sizes().is_empty()) {
            match shrink(arena, best, &mut Effort::new(steps, seed), &self.budget)? {
                Some(smaller) => self.accept(smaller),
                None => break,
            }
        }
        Ok(())
    }
}
