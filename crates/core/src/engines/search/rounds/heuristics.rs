//! Works on both bounds with several steps in turn, before the question goes to SAT.
//!
//! The step that has had the least effort goes next. One that moves a bound goes again for free,
//! and one that does not must wait until the others have had as much, and then gets twice as much.

use super::turns::Sets;
use crate::base::error::Result;
use crate::engines::search::cover_problem::CoverProblem;
use crate::engines::search::effort::SearchEffort;
use crate::engines::search::traces::Traces;
use crate::engines::search::{Search, Settings};

#[derive(Clone, Copy)]
enum Heuristic {
    SetClique,
    FoldingUp,
    FoldingDown,
    Reweighting,
    Shrinking,
}

/// A step's place in the rounds.
struct Turn {
    step: Heuristic,
    phase: &'static str,
    /// The effort of its next turn.
    units: usize,
    /// How many of its own steps a unit of effort buys. That is a few milliseconds.
    unit: usize,
}

/// A step gets a unit for so many clauses, up to a limit. Past that, SAT is the quicker way to an answer.
const CLAUSES_PER_UNIT: usize = 2400;
/// Once these steps have found a smaller tail, shrinking is more likely than SAT to find the next, and gets so many times more.
const SHRINKING_REWARD: usize = 16;
const LEAST_EFFORT: usize = 2;
const MAX_EFFORT: usize = 512;
/// Among the nodes of a table the best clique comes early, and folding has to start over with each new one.
const MAX_TABLE_CLIQUE_EFFORT: usize = 16;
/// Folding from the clique settles most cases within this effort, so the steps that come from above wait.
const HEAD_START: usize = 8;
/// In a tree, folding can take long to find a tail of the size that it has proved, which shrinking often finds at once.
const HEAD_START_IN_A_TREE: usize = 3;

impl Search<'_, '_> {
    /// Most of the time goes to folding in a tree of traces, and to shrinking elsewhere.
    fn schedule(&self, is_tree: bool) -> Vec<Turn> {
        let Settings { shortcuts, is_brief, .. } = self.settings;
        let mut turns = Vec::new();
        if shortcuts.set_cliques && !is_tree {
            turns.push(Turn { step: Heuristic::SetClique, phase: "set clique", units: 1, unit: 200 });
        }
        if shortcuts.folding {
            let unit = if is_tree { 3_000_000 } else { 600_000 };
            turns.push(Turn { step: Heuristic::FoldingUp, phase: "folding", units: 1, unit });
        }
        if shortcuts.folding && !is_tree {
            let units = if is_brief { 1 } else { HEAD_START };
            turns.push(Turn { step: Heuristic::FoldingDown, phase: "folding", units, unit: 100_000 });
        }
        // It counts wrong outputs in pairs.
        if shortcuts.reweighting && is_tree && !is_brief && !self.machine.has_output_sets() {
            turns.push(Turn {
                step: Heuristic::Reweighting,
                phase: "reweighting",
                units: HEAD_START,
                unit: 300_000,
            });
        }
        if shortcuts.shrinking && !is_brief {
            let units = if is_tree { HEAD_START_IN_A_TREE } else { HEAD_START };
            let unit = if is_tree { 300_000 } else { 2_000_000 };
            turns.push(Turn { step: Heuristic::Shrinking, phase: "shrinking", units, unit });
        }
        turns
    }

    pub(crate) fn heuristic_rounds(&mut self, problem: &CoverProblem) -> Result<()> {
        let is_tree = Traces::fit(&problem.spelled);
        if is_tree && self.settings.shortcuts.folding {
            self.prefer_heavy_clique(problem);
        }
        let mut turns = self.schedule(is_tree);
        let at_first = self.upper_bound();
        let mut sets = Sets::new(problem);
        let mut folder = None;
        let mut classes = Vec::new();
        for seed in 1.. {
            let has_shrunk = self.upper_bound() < at_first;
            let next = turns
                .iter_mut()
                .filter(|turn| turn.units <= self.most_units(turn.step, problem, is_tree, has_shrunk))
                .min_by_key(|turn| turn.units);
            let Some(turn) = next.filter(|_| self.is_open()) else { break };
            let bounds = (self.lower_bound, self.upper_bound());
            let effort = &mut SearchEffort::new(turn.units * turn.unit, seed);
            self.attempt(turn.phase, |search| match turn.step {
                Heuristic::SetClique => {
                    search.grow_clique(problem, &mut sets, &mut folder, turn.units, effort)
                }
                Heuristic::FoldingUp => search.fold_up(problem, &mut folder, effort),
                Heuristic::FoldingDown => search.fold_down(problem, effort),
                Heuristic::Reweighting => search.reweight(problem, effort),
                Heuristic::Shrinking => search.shrink(problem, &mut classes, effort),
            })?;
            if bounds == (self.lower_bound, self.upper_bound()) {
                // A step cannot always stop where it should, and is charged for what it took.
                turn.units = (effort.spent / turn.unit).max(2 * turn.units);
            }
        }
        Ok(())
    }

    fn most_units(&self, step: Heuristic, problem: &CoverProblem, is_tree: bool, has_shrunk: bool) -> usize {
        let units = (self.clauses(problem) / CLAUSES_PER_UNIT).clamp(LEAST_EFFORT, MAX_EFFORT);
        match step {
            _ if self.settings.is_brief => LEAST_EFFORT,
            // On trees folding does better than the solver, so it gets all that there is.
            _ if is_tree && self.settings.shortcuts.probing => MAX_EFFORT,
            Heuristic::SetClique if self.is_table => units.min(MAX_TABLE_CLIQUE_EFFORT),
            Heuristic::Shrinking if has_shrunk => (units * SHRINKING_REWARD).min(MAX_EFFORT),
            Heuristic::FoldingDown | Heuristic::Shrinking | Heuristic::Reweighting => {
                units.max(2 * HEAD_START)
            }
            _ => units,
        }
    }

    /// Closure takes about a clause per edge and pair of classes, of which seeds rule out half.
    pub(crate) fn clauses(&self, problem: &CoverProblem) -> usize {
        self.open_sizes().end().saturating_pow(2).saturating_mul(problem.spelled.edge_count()) / 2
    }
}
