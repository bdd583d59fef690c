//! One turn of each step that [the rounds](super::heuristics) take, with a given effort.

use super::shrink::shrink;
use crate::base::bits::BitMatrix;
use crate::base::error::Result;
use crate::engines::observation::Node;
use crate::engines::search::attempt::Attempt;
use crate::engines::search::cover::Cover;
use crate::engines::search::cover_problem::CoverProblem;
use crate::engines::search::effort::SearchEffort;
use crate::engines::search::lower::clique;
use crate::engines::search::lower::reached_sets::{ReachedSets, set_graph};
use crate::engines::search::traces::Traces;
use crate::engines::search::traces::reweighting;
use crate::engines::search::upper::fold::Folder;
use crate::engines::search::{Search, Vertex};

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
    /// In a tree, the largest clique may be of nodes near the leaves, which rule out little.
    /// A smaller one from near the root leaves folding far less to try.
    pub(crate) fn prefer_heavy_clique(&mut self, problem: &CoverProblem) {
        let heaviest = clique::heaviest(&problem.incompatible, self.clique_nodes());
        self.clique = heaviest.into_iter().map(|node| vec![node as Node]).collect();
    }

    /// For a machine that does not branch, where each set is one node.
    fn clique_nodes(&self) -> Vec<usize> {
        self.clique.iter().map(|seed| seed[0] as usize).collect()
    }

    /// The sets of a machine that does not branch are just its nodes.
    pub(crate) fn grow_clique(
        &mut self,
        problem: &CoverProblem,
        sets: &mut Sets,
        folder: &mut Option<Folder>,
        units: usize,
        effort: &mut SearchEffort,
    ) -> Result<()> {
        let unit = problem.machine.state_count().clamp(*SET_UNIT.start(), *SET_UNIT.end());
        let limit = unit * (1 << (units.ilog2() / 2)).min(MAX_SET_MULTIPLE);
        if !self.is_table && sets.limit < limit && !sets.reached.is_exhausted() {
            sets.limit = limit;
            sets.reached.explore(&problem.spelled, limit, &self.budget)?;
            let vertices = sets.reached.vertices();
            sets.graph = Some(set_graph(&vertices, &problem.incompatible, &self.budget)?);
            sets.vertices = vertices;
        }

        let graph = sets.graph.as_ref().unwrap_or(&problem.incompatible);
        let goal = self.open_sizes().end() + 1;
        let found = clique::search(graph, goal, effort.steps, effort.rng.u64(..), &self.budget);
        // In a product, folding gains more from a change of seeds than it loses by starting over.
        let worth = |clique: &[usize]| (clique.len(), clique::neighbours(graph, clique));
        let is_better = if self.is_table {
            worth(&found) > worth(&self.clique_nodes())
        } else {
            found.len() >= self.clique.len()
        };
        let found: Vec<_> = found.into_iter().map(|vertex| sets.vertices[vertex].clone()).collect();
        if is_better && found != self.clique {
            // What it has learnt holds only for the seeds that it had.
            self.clique = found;
            *folder = None;
            let vertex = |seed: &Vec<Node>| match seed[..] {
                [node] => Vertex::of(&problem.machine, node),
                _ => Vertex::Word(
                    sets.reached.word_to(seed).map(|letter| problem.spelled.guard(letter).clone()).collect(),
                ),
            };
            self.vertices = self.clique.iter().map(vertex).collect();
            self.raise(self.clique.len());
        }
        Ok(())
    }

    /// Asks whether the fewest states that are still possible are enough.
    pub(crate) fn fold_up<'p>(
        &mut self,
        problem: &'p CoverProblem,
        folder: &mut Option<Folder<'p>>,
        effort: &mut SearchEffort,
    ) -> Result<()> {
        self.fold(problem, folder, *self.open_sizes().start(), effort)
    }

    /// Asks for any smaller tail. Folding opens no more classes than it must, so that can be far smaller.
    pub(crate) fn fold_down(&mut self, problem: &CoverProblem, effort: &mut SearchEffort) -> Result<()> {
        let (fewest, most) = self.open_sizes().into_inner();
        let classes = if self.best.is_some() { most } else { most.min(MAX_FOLDED_CLASSES) };
        if classes > fewest { self.fold(problem, &mut None, classes, effort) } else { Ok(()) }
    }

    fn fold<'p>(
        &mut self,
        problem: &'p CoverProblem,
        folder: &mut Option<Folder<'p>>,
        classes: usize,
        effort: &mut SearchEffort,
    ) -> Result<()> {
        match problem.fold(folder, &self.clique, classes, effort, &self.budget)? {
            Attempt::Found(solution) => self.accept(solution),
            Attempt::Impossible => self.raise(classes + 1),
            Attempt::Undecided => {}
        }
        Ok(())
    }

    pub(crate) fn reweight(&mut self, problem: &CoverProblem, effort: &mut SearchEffort) -> Result<()> {
        let Some(best) = &self.best else { return Ok(()) };
        let budget = &self.budget;
        let classes = *self.open_sizes().end();
        let near = self.cover.clone().map_or_else(|| Cover::of(&problem.machine, best, budget), Ok)?;
        let find = |traces: &Traces| reweighting::search(traces, &near, classes, effort, budget);
        if let Attempt::Found(smaller) = problem.fold_traces(budget, find)? {
            self.accept(smaller);
        }
        Ok(())
    }

    pub(crate) fn shrink(
        &mut self,
        problem: &CoverProblem,
        classes: &mut Vec<Vec<Node>>,
        effort: &mut SearchEffort,
    ) -> Result<()> {
        if let Some(best) = &self.best
            && let Some(smaller) = shrink(problem, best, classes, effort, &self.budget)?
        {
            self.accept(smaller);
        }
        Ok(())
    }
}
