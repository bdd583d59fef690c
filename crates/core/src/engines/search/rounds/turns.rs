//! One turn of each step that [the rounds](super::heuristics) take, with a given effort.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::shrink::shrink;
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::parallel;
use crate::engines::observation::Node;
use crate::engines::search::attempt::Attempt;
use crate::engines::search::cover::Cover;
use crate::engines::search::cover_problem::{CoverProblem, Solution};
use crate::engines::search::lower::clique;
use crate::engines::search::lower::reached_sets::{ReachedSets, set_graph};
use crate::engines::search::sat::probe::Probe;
use crate::engines::search::traces::Traces;
use crate::engines::search::traces::evidence;
use crate::engines::search::traces::reweighting;
use crate::engines::search::upper::fold::Effort;
use crate::engines::search::{Search, Vertex};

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
const WORK_PER_CLAUSE: usize = 200;
/// Up to this effort, a probe has a lean formula.
const MAX_LEAN_EFFORT: usize = 8;
/// Reached sets are explored up to a multiple of the nodes, whose count is held within this range.
const SET_UNIT: std::ops::RangeInclusive<usize> = 300..=4000;
const MAX_SET_MULTIPLE: usize = 16;
/// The most classes that folding starts from when there is no solution yet.
const MAX_FOLDED_CLASSES: usize = 1024;

/// The graph in which cliques are sought, while it is not that of the nodes.
pub(crate) struct Sets {
    reached: ReachedSets,
    vertices: Vec<Vec<Node>>,
    graph: Option<BitMatrix>,
    limit: usize,
}

impl Sets {
    pub(crate) fn new(problem: &CoverProblem) -> Self {
        let vertices = problem.machine.nodes().map(|node| vec![node]).collect();
        Self { reached: ReachedSets::new(&problem.spelled), vertices, graph: None, limit: 0 }
    }
}

impl Search<'_, '_> {
    /// The sets of a machine that does not branch are just its nodes.
    pub(crate) fn grow_clique(
        &mut self,
        problem: &mut CoverProblem,
        sets: &mut Sets,
        effort: usize,
        seed: u64,
    ) -> Result<()> {
        let unit = problem.machine.state_count().clamp(*SET_UNIT.start(), *SET_UNIT.end());
        let limit = unit * (1 << (effort.ilog2() / 2)).min(MAX_SET_MULTIPLE);
        if !self.is_table && sets.limit < limit && !sets.reached.is_exhausted() {
            sets.limit = limit;
            sets.reached.explore(&problem.spelled, limit, &self.budget)?;
            let vertices = sets.reached.vertices();
            sets.graph = Some(set_graph(&vertices, &problem.incompatible, &self.budget)?);
            sets.vertices = vertices;
        }
        let (graph, goal) =
            (sets.graph.as_ref().unwrap_or(&problem.incompatible), self.open_sizes().end() + 1);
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
        let seeds = || problem.seeds.iter().map(|seed| seed[0] as usize).collect::<Vec<_>>();
        let is_better =
            if self.is_table { worth(&found) > worth(&seeds()) } else { found.len() >= problem.seeds.len() };
        if is_better {
            problem.seeds = found.into_iter().map(|vertex| sets.vertices[vertex].clone()).collect();
            let vertex = |seed: &Vec<Node>| match seed[..] {
                [node] => Vertex::of(&problem.machine, node),
                _ => Vertex::Word(
                    sets.reached.word_to(seed).map(|letter| problem.spelled.guard(letter).clone()).collect(),
                ),
            };
            self.vertices = problem.seeds.iter().map(vertex).collect();
            self.raise(problem.seeds.len());
        }
        Ok(())
    }

    pub(crate) fn weigh_evidence(&mut self, problem: &CoverProblem, effort: usize, seed: u64) -> Result<()> {
        let (classes, mut effort, budget) =
            (*self.open_sizes().end(), Effort::new(effort * EVIDENCE_STEPS, seed), &self.budget);
        let find =
            |traces: &Traces| evidence::search(traces, &problem.incompatible, classes, &mut effort, budget);
        let found = problem.fold_traces(budget, find)?;
        self.learn(found, None);
        Ok(())
    }

    pub(crate) fn reweight(&mut self, problem: &CoverProblem, effort: usize, seed: u64) -> Result<()> {
        let found = self.reweighter(problem, effort, seed, &self.budget)()?;
        self.learn(found, None);
        Ok(())
    }

    /// The work of a turn of reweighting, which any thread can do.
    fn reweighter<'s>(
        &'s self,
        problem: &'s CoverProblem,
        effort: usize,
        seed: u64,
        budget: &'s Budget,
    ) -> impl Fn() -> Result<Attempt<Solution>> + Sync + 's {
        let (best, cover, classes) = (&self.best, &self.cover, *self.open_sizes().end());
        move || {
            budget.check()?;
            let Some(best) = best else { return Ok(Attempt::Undecided) };
            let near = cover.clone().map_or_else(|| Cover::of(&problem.machine, best, budget), Ok)?;
            let mut effort = Effort::new(effort * REWEIGHTING_STEPS, seed);
            problem.fold_traces(budget, |traces| {
                reweighting::search(traces, &near, classes, &mut effort, budget)
            })
        }
    }

    /// Asks whether the fewest states that are still possible are enough, if `effort` pays for the formula.
    /// In a tree, reweighting runs beside it, and counts only if there is no answer, so that threads change nothing.
    pub(crate) fn probe(
        &mut self,
        problem: &CoverProblem,
        probe: &mut Option<Probe>,
        effort: usize,
        tree_seed: Option<u64>,
    ) -> Result<()> {
        let (classes, work, budget) =
            (*self.open_sizes().start(), effort.saturating_mul(PROBE_WORK), &self.budget);
        let is_paid =
            classes.saturating_pow(2).saturating_mul(problem.spelled.edge_count() * WORK_PER_CLAUSE / 2)
                <= work;
        let is_answered = Arc::new(AtomicBool::new(false));
        let mut ask = || {
            let solve = |formula: &_| Probe::resume(probe, formula, work, budget);
            let answer = if is_paid {
                problem.ask(classes, effort <= MAX_LEAN_EFFORT, budget, solve)
            } else {
                Ok(Attempt::Undecided)
            };
            is_answered
                .store(matches!(answer, Ok(Attempt::Found(_) | Attempt::Impossible)), Ordering::Relaxed);
            answer
        };
        let (answer, found) = match tree_seed.filter(|_| self.settings.shortcuts.reweighting) {
            Some(seed) => parallel::both(
                budget,
                ask,
                self.reweighter(problem, effort, seed, &budget.cancelled_by(&is_answered)),
            ),
            None => (ask(), Ok(Attempt::Undecided)),
        };
        if !is_answered.load(Ordering::Relaxed) {
            self.learn(found?, None);
        }
        answer.map(|answer| self.learn(answer, Some(classes)))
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
    /// Gives the effort of the last try.
    pub(crate) fn fold(&mut self, problem: &CoverProblem, effort: usize, seed: u64) -> Result<usize> {
        let steps = effort * FOLD_STEPS;
        let (mut is_from_below, mut effort) = (true, Effort::new(steps, seed));
        while !self.open_sizes().is_empty() {
            let (fewest, most) = self.open_sizes().into_inner();
            let classes = match (is_from_below, &self.best) {
                (true, _) => fewest,
                (false, Some(_)) => most,
                (false, None) => most.min(MAX_FOLDED_CLASSES),
            };
            effort = Effort::new(steps, seed);
            match problem.fold(&problem.seeds, classes, &mut effort, &self.budget)? {
                Attempt::Found(solution) => self.accept(solution),
                Attempt::Impossible if classes >= self.lower_bound => self.raise(classes + 1),
                Attempt::Undecided if is_from_below && fewest < most => is_from_below = false,
                Attempt::Impossible | Attempt::Undecided => break,
            }
        }
        Ok(effort.spent / FOLD_STEPS)
    }

    /// Gives the effort that it took.
    pub(crate) fn shrink(&mut self, problem: &CoverProblem, effort: usize, seed: u64) -> Result<usize> {
        let mut effort = Effort::new(effort * SHRINK_STEPS, seed);
        if let Some(best) = &self.best
            && let Some(smaller) = shrink(problem, best, &mut effort, &self.budget)?
        {
            self.accept(smaller);
        }
        Ok(effort.spent / SHRINK_STEPS)
    }
}
