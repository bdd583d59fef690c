//! Works on both bounds with several steps in turn, before the question goes to SAT.
//!
//! The step that has had the least effort goes next. One that moves a bound goes again for free,
//! and one that does not must wait until the others have had as much, and then gets twice as much.

use super::turns::Sets;
use crate::base::error::Result;
use crate::engines::search::Search;
use crate::engines::search::cover_problem::CoverProblem;
use crate::engines::search::traces::Traces;
use crate::engines::search::upper::fold::Effort;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    SetClique,
    FoldingUp,
    FoldingDown,
    Reweighting,
    Shrinking,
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

impl Step {
    fn phase(self) -> &'static str {
        match self {
            Self::SetClique => "set clique",
            Self::FoldingUp | Self::FoldingDown => "folding",
            Self::Reweighting => "reweighting",
            Self::Shrinking => "shrinking",
        }
    }

    /// How many of its own steps a unit of effort buys. That is a few milliseconds.
    /// Most of the time goes to folding in a tree of traces, and to shrinking elsewhere.
    fn unit(self, is_tree: bool) -> usize {
        match (self, is_tree) {
            (Self::SetClique, _) => 200,
            (Self::FoldingUp, true) => 3_000_000,
            (Self::FoldingUp, false) => 600_000,
            (Self::FoldingDown, _) => 100_000,
            (Self::Reweighting, _) | (Self::Shrinking, true) => 300_000,
            (Self::Shrinking, false) => 2_000_000,
        }
    }
}

impl Search<'_, '_> {
    pub(crate) fn heuristic_rounds(&mut self, problem: &CoverProblem) -> Result<()> {
        let (shortcuts, is_tree) = (self.settings.shortcuts, Traces::fit(&problem.spelled));
        let steps = [
            (1, Step::SetClique, shortcuts.set_cliques && !is_tree),
            (1, Step::FoldingUp, shortcuts.folding),
            (
                if self.settings.is_brief { 1 } else { HEAD_START },
                Step::FoldingDown,
                shortcuts.folding && !is_tree,
            ),
            (HEAD_START, Step::Reweighting, shortcuts.reweighting && is_tree),
            (HEAD_START, Step::Shrinking, shortcuts.shrinking),
        ];
        let mut turns: Vec<_> =
            steps.into_iter().filter(|step| step.2).map(|step| (step.0, step.1)).collect();
        let (mut sets, mut folder, mut classes) = (Sets::new(problem), None, Vec::new());
        let at_first = self.upper_bound();
        for seed in 1.. {
            let next = turns
                .iter_mut()
                .filter(|(units, step)| {
                    *units <= self.most_units(*step, problem, is_tree, self.upper_bound() < at_first)
                })
                .min_by_key(|(units, _)| *units);
            let Some((units, step)) = next.filter(|_| self.is_open()) else { break };
            let (bounds, clique) = ((self.lower_bound, self.upper_bound()), self.clique.clone());
            let effort = &mut Effort::new(*units * step.unit(is_tree), seed);
            self.attempt(step.phase(), |search| match step {
                Step::SetClique => search.grow_clique(problem, &mut sets, *units, effort),
                Step::FoldingUp => search.fold_up(problem, &mut folder, effort),
                Step::FoldingDown => search.fold_down(problem, effort),
                Step::Reweighting => search.reweight(problem, effort),
                Step::Shrinking => search.shrink(problem, &mut classes, effort),
            })?;
            // What it has learnt holds only for the seeds that it had.
            folder.take_if(|_| clique != self.clique);
            if bounds == (self.lower_bound, self.upper_bound()) {
                // A step cannot always stop where it should, and is charged for what it took.
                *units = (effort.spent / step.unit(is_tree)).max(2 * *units);
            }
        }
        Ok(())
    }

    fn most_units(&self, step: Step, problem: &CoverProblem, is_tree: bool, has_shrunk: bool) -> usize {
        let units = (self.clauses(problem) / CLAUSES_PER_UNIT).clamp(LEAST_EFFORT, MAX_EFFORT);
        match step {
            _ if self.settings.is_brief => LEAST_EFFORT,
            // On trees folding does better than the solver, so it gets all that there is.
            _ if is_tree && self.settings.shortcuts.probing => MAX_EFFORT,
            Step::SetClique if self.is_table => units.min(MAX_TABLE_CLIQUE_EFFORT),
            Step::Shrinking if has_shrunk => (units * SHRINKING_REWARD).min(MAX_EFFORT),
            Step::FoldingDown | Step::Shrinking | Step::Reweighting => units.max(2 * HEAD_START),
            _ => units,
        }
    }

    /// Closure takes about a clause per edge and pair of classes, of which seeds rule out half.
    pub(crate) fn clauses(&self, problem: &CoverProblem) -> usize {
        self.open_sizes().end().saturating_pow(2).saturating_mul(problem.spelled.edge_count()) / 2
    }
}
