//! Works on both bounds with several steps in turn, before the question goes to SAT.
//!
//! The step that has had the least effort goes next. One that moves a bound goes again for free,
//! and one that does not must wait until the others have had as much, and then gets twice as much.

use super::arena::{Arena, Solution};
use super::cover::Cover;
use super::fold::Effort;
use super::probe::Probe;
use super::reached_sets::{ReachedSets, set_graph};
use super::shrink::shrink;
use super::traces::Traces;
use super::{Attempt, Search, clique, evidence, reweighting};
use crate::base::bits::{self, BitMatrix};
use crate::base::error::Result;
use crate::base::parallel;
use crate::engines::observation::Node;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Evidence,
    Reweighting,
    SetClique,
    Folding,
    Shrinking,
    Probing,
}

/// What one unit of effort buys of each step. That is a millisecond or a few.
const CLIQUE_PATIENCE: usize = 200;
/// In a table no graph of sets has to be built, and each further member saves the solver most of its work.
const TABLE_CLIQUE_FACTOR: usize = 4;
const FOLD_STEPS: usize = 50_000;
const SHRINK_STEPS: usize = 200_000;
const EVIDENCE_STEPS: usize = 100_000;
const REWEIGHTING_STEPS: usize = 200_000;
const PROBE_WORK: usize = 20_000_000;
/// What it takes to make a clause and give it to the solver.
const WORK_PER_CLAUSE: usize = 400;
/// A step gets a unit for so many clauses, up to a limit. Past that, SAT is the quicker way to an answer.
const CLAUSES_PER_UNIT: usize = 1000;
const LEAST_EFFORT: usize = 2;
const MAX_EFFORT: usize = 512;
/// Among the nodes of a table the best clique comes early, and a late change would waste a long probe.
const MAX_TABLE_CLIQUE_EFFORT: usize = 16;
/// With more effort, reweighting runs beside the probe, on a second thread if there is one.
const MAX_LONE_REWEIGHTING: usize = 16;
/// Reached sets are explored up to a multiple of the nodes, whose count is held within this range.
const SET_UNIT: std::ops::RangeInclusive<usize> = 300..=4000;
const MAX_SET_MULTIPLE: usize = 16;
/// The most classes that folding starts from when there is no solution yet.
const MAX_FOLDED_CLASSES: usize = 1024;

/// The graph in which cliques are sought, while it is not that of the nodes.
struct Sets {
    reached: ReachedSets,
    vertices: Vec<Vec<Node>>,
    graph: Option<BitMatrix>,
    limit: usize,
}

impl Search<'_, '_> {
    pub(super) fn heuristic_rounds(&mut self, arena: &mut Arena) -> Result<()> {
        let (shortcuts, is_tree) = (self.settings.shortcuts, Traces::fit(&arena.spelled));
        let weighs_evidence = shortcuts.evidence && is_tree;
        let steps = [
            (Step::Evidence, "evidence", weighs_evidence),
            (Step::Reweighting, "reweighting", shortcuts.reweighting && is_tree),
            (Step::SetClique, "set clique", shortcuts.set_cliques),
            (Step::Folding, "folding", shortcuts.folding && !weighs_evidence),
            (Step::Shrinking, "shrinking", shortcuts.shrinking && !weighs_evidence),
            (
                Step::Probing,
                "probing",
                shortcuts.probing && !self.settings.is_brief && (is_tree || self.is_table),
            ),
        ];
        let mut efforts: Vec<_> =
            steps.into_iter().filter(|step| step.2).map(|(step, phase, _)| (1, step, phase)).collect();
        let vertices = arena.machine.nodes().map(|node| vec![node]).collect();
        let mut sets = Sets { reached: ReachedSets::new(&arena.spelled), vertices, graph: None, limit: 0 };
        let mut probe = None;
        for seed in 1.. {
            // On trees the probe does better than the final solver, so it gets all that there is.
            let units = if is_tree && shortcuts.probing {
                MAX_EFFORT
            } else {
                self.clauses(arena) / CLAUSES_PER_UNIT
            };
            let most =
                if self.settings.is_brief { LEAST_EFFORT } else { units.clamp(LEAST_EFFORT, MAX_EFFORT) };
            let most_of = |step| match step {
                Step::SetClique if self.is_table => most.min(MAX_TABLE_CLIQUE_EFFORT),
                Step::Reweighting if shortcuts.probing => most.min(MAX_LONE_REWEIGHTING),
                _ => most,
            };
            let next = efforts
                .iter_mut()
                .filter(|(effort, step, _)| *effort <= most_of(*step))
                .min_by_key(|(effort, ..)| *effort);
            let Some((effort, step, phase)) = next.filter(|_| self.is_open()) else { break };
            let (bounds, mut spent) = ((self.lower_bound, self.upper_bound()), 0);
            self.attempt(phase, |search| match step {
                Step::Evidence => search.weigh_evidence(arena, *effort * EVIDENCE_STEPS, seed),
                Step::Reweighting => {
                    let found = search.reweighter(arena, *effort, seed)();
                    found.map(|found| search.learn(found, None))
                }
                Step::SetClique => search.grow_clique(arena, &mut sets, *effort, seed),
                Step::Folding => {
                    search.fold(arena, *effort * FOLD_STEPS, seed).map(|steps| spent = steps / FOLD_STEPS)
                }
                Step::Shrinking => search
                    .shrink(arena, *effort * SHRINK_STEPS, seed)
                    .map(|steps| spent = steps / SHRINK_STEPS),
                Step::Probing => search.probe(arena, &mut probe, *effort, is_tree.then_some(seed)),
            })?;

            if bounds == (self.lower_bound, self.upper_bound()) {
                // A step cannot always stop where it should, and is charged for what it took.
                *effort = spent.max(2 * *effort);
            }
        }
        Ok(())
    }

    /// Closure takes about a clause per edge and pair of classes, of which seeds rule out half.
    pub(super) fn clauses(&self, arena: &Arena) -> usize {
        self.open_sizes().end().saturating_pow(2).saturating_mul(arena.spelled.edge_count()) / 2
    }

    /// The sets of a machine that does not branch are just its nodes.
    fn grow_clique(&mut self, arena: &mut Arena, sets: &mut Sets, effort: usize, seed: u64) -> Result<()> {
        let unit = arena.machine.state_count().clamp(*SET_UNIT.start(), *SET_UNIT.end());
        let limit = unit * (1 << (effort.ilog2() / 2)).min(MAX_SET_MULTIPLE);
        if !self.is_table && sets.limit < limit && !sets.reached.is_exhausted() {
            sets.limit = limit;
            sets.reached.explore(&arena.spelled, limit, &self.budget)?;
            let vertices = sets.reached.vertices();
            sets.graph = Some(set_graph(&vertices, &arena.incompatible, &self.budget)?);
            sets.vertices = vertices;
        }
        let (graph, goal) = (sets.graph.as_ref().unwrap_or(&arena.incompatible), self.open_sizes().end() + 1);
        let found = clique::search(
            graph,
            goal,
            effort * CLIQUE_PATIENCE * if self.is_table { TABLE_CLIQUE_FACTOR } else { 1 },
            seed,
            &self.budget,
        );
        // Folding gains from any change of seeds, but a probe has to start over.
        let worth = |clique: &[usize]| {
            (clique.len(), clique.iter().map(|&node| bits::count(graph.row(node))).sum::<usize>())
        };
        let seeds: Vec<usize> = arena.seeds.iter().map(|seed| seed[0] as usize).collect();
        let is_better =
            if self.is_table { worth(&found) > worth(&seeds) } else { found.len() >= seeds.len() };
        if is_better {
            arena.seeds = found.into_iter().map(|vertex| sets.vertices[vertex].clone()).collect();
            self.raise(arena.seeds.len());
        }
        Ok(())
    }

    fn weigh_evidence(&mut self, arena: &Arena, steps: usize, seed: u64) -> Result<()> {
        let (classes, mut effort, budget) =
            (*self.open_sizes().end(), Effort::new(steps, seed), &self.budget);
        let find =
            |traces: &Traces| evidence::search(traces, &arena.incompatible, classes, &mut effort, budget);
        let found = arena.fold_traces(budget, find)?;
        self.learn(found, None);
        Ok(())
    }

    /// The work of a turn of reweighting, which any thread can do.
    fn reweighter<'s>(
        &'s self,
        arena: &'s Arena,
        effort: usize,
        seed: u64,
    ) -> impl Fn() -> Result<Attempt<Solution>> + Sync + 's {
        let (best, cover, budget, classes) =
            (&self.best, &self.cover, &self.budget, *self.open_sizes().end());
        move || {
            let Some(best) = best else { return Ok(Attempt::Undecided) };
            let near = cover.clone().map_or_else(|| Cover::of(&arena.machine, best, budget), Ok)?;
            let mut effort = Effort::new(effort * REWEIGHTING_STEPS, seed);
            arena.fold_traces(budget, |traces| {
                reweighting::search(traces, &near, classes, &mut effort, budget)
            })
        }
    }

    /// Asks whether the fewest states that are still possible are enough, if `effort` pays for the formula.
    fn probe(
        &mut self,
        arena: &Arena,
        probe: &mut Option<Probe>,
        effort: usize,
        tree_seed: Option<u64>,
    ) -> Result<()> {
        let (classes, work, budget) =
            (*self.open_sizes().start(), effort.saturating_mul(PROBE_WORK), &self.budget);
        let is_paid =
            classes.saturating_pow(2).saturating_mul(arena.spelled.edge_count() * WORK_PER_CLAUSE / 2)
                <= work;
        let mut ask = || match is_paid {
            true => arena.ask(classes, budget, |formula| Probe::resume(probe, formula, work, budget)),
            false => Ok(Attempt::Undecided),
        };
        let (answer, found) = match tree_seed
            .filter(|_| self.settings.shortcuts.reweighting && effort > MAX_LONE_REWEIGHTING)
        {
            Some(seed) => parallel::both(budget, ask, self.reweighter(arena, effort, seed)),
            None => (ask(), Ok(Attempt::Undecided)),
        };
        // What one found counts, even if the other ran into a limit.
        let (found, answer) = (
            found.map(|found| self.learn(found, None)),
            answer.map(|answer| self.learn(answer, Some(classes))),
        );
        found.and(answer)
    }

    /// `asked` is the size, if the attempt could prove that it is too small.
    fn learn(&mut self, attempt: Attempt<Solution>, asked: Option<usize>) {
        match (attempt, asked) {
            (Attempt::Found(solution), _)
                if self.upper_bound().is_none_or(|upper| solution.machine.state_count() < upper) =>
            {
                self.accept(solution)
            }
            (Attempt::Impossible, Some(classes)) => self.raise(classes + 1),
            _ => {}
        }
    }

    /// Tries for the lower bound while that is refuted, and then comes down from the upper one.
    /// Gives the steps of the last try.
    fn fold(&mut self, arena: &Arena, steps: usize, seed: u64) -> Result<usize> {
        let (mut is_from_below, mut effort) = (true, Effort::new(steps, seed));
        while !self.open_sizes().is_empty() {
            let (fewest, most) = self.open_sizes().into_inner();
            let classes = match (is_from_below, &self.best) {
                (true, _) => fewest,
                (false, Some(_)) => most,
                (false, None) => most.min(MAX_FOLDED_CLASSES),
            };
            effort = Effort::new(steps, seed);
            match arena.fold(&arena.seeds, classes, &mut effort, &self.budget)? {
                Attempt::Found(solution) => self.accept(solution),
                Attempt::Impossible if classes >= self.lower_bound => self.raise(classes + 1),
                Attempt::Undecided if is_from_below && fewest < most => is_from_below = false,
                Attempt::Impossible | Attempt::Undecided => break,
            }
        }
        Ok(effort.spent)
    }

    /// Gives the steps that it took.
    fn shrink(&mut self, arena: &Arena, steps: usize, seed: u64) -> Result<usize> {
        let mut effort = Effort::new(steps, seed);
        if let Some(best) = &self.best
            && let Some(smaller) = shrink(arena, best, &mut effort, &self.budget)?
        {
            self.accept(smaller);
        }
        Ok(effort.spent)
    }
}
