//! Works on both bounds with several steps in turn, before the question goes to SAT.
//!
//! The step that has had the least effort goes next. One that moves a bound goes again for free,
//! and one that does not must wait until the others have had as much, and then gets twice as much.

use super::turns::Sets;
use crate::base::error::Result;
use crate::engines::search::Search;
use crate::engines::search::cover_problem::CoverProblem;
use crate::engines::search::traces::Traces;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Evidence,
    Reweighting,
    SetClique,
    Folding,
    Shrinking,
    Probing,
}

/// A step gets a unit for so many clauses, up to a limit. Past that, SAT is the quicker way to an answer.
const CLAUSES_PER_UNIT: usize = 1000;
const LEAST_EFFORT: usize = 2;
const MAX_EFFORT: usize = 512;
/// Among the nodes of a table the best clique comes early, and a late change would waste a long probe.
const MAX_TABLE_CLIQUE_EFFORT: usize = 16;

impl Search<'_, '_> {
    pub(crate) fn heuristic_rounds(&mut self, problem: &mut CoverProblem) -> Result<()> {
        let (shortcuts, is_tree) = (self.settings.shortcuts, Traces::fit(&problem.spelled));
        let weighs_evidence = shortcuts.evidence && is_tree;
        let is_probed = shortcuts.probing && !self.settings.is_brief && (is_tree || self.is_table);
        let steps = [
            (Step::Evidence, "evidence", weighs_evidence),
            (Step::Reweighting, "reweighting", shortcuts.reweighting && is_tree && !is_probed),
            (Step::SetClique, "set clique", shortcuts.set_cliques),
            (Step::Folding, "folding", shortcuts.folding && !weighs_evidence),
            (Step::Shrinking, "shrinking", shortcuts.shrinking && !weighs_evidence),
            (Step::Probing, "probing", is_probed),
        ];
        let mut efforts: Vec<_> =
            steps.into_iter().filter(|step| step.2).map(|(step, phase, _)| (1, step, phase)).collect();
        let (mut sets, mut probe) = (Sets::new(problem), None);
        for seed in 1.. {
            // On trees the probe does better than the final solver, so it gets all that there is.
            let units = if is_tree && shortcuts.probing {
                MAX_EFFORT
            } else {
                self.clauses(problem) / CLAUSES_PER_UNIT
            };
            let most =
                if self.settings.is_brief { LEAST_EFFORT } else { units.clamp(LEAST_EFFORT, MAX_EFFORT) };
            let most_of = |step| match step {
                Step::SetClique if self.is_table => most.min(MAX_TABLE_CLIQUE_EFFORT),
                _ => most,
            };
            let next = efforts
                .iter_mut()
                .filter(|(effort, step, _)| *effort <= most_of(*step))
                .min_by_key(|(effort, ..)| *effort);
            let Some((effort, step, phase)) = next.filter(|_| self.is_open()) else { break };
            let (bounds, mut spent) = ((self.lower_bound, self.upper_bound()), 0);
            self.attempt(phase, |search| match step {
                Step::Evidence => search.weigh_evidence(problem, *effort, seed),
                Step::Reweighting => search.reweight(problem, *effort, seed),
                Step::SetClique => search.grow_clique(problem, &mut sets, *effort, seed),
                Step::Folding => search.fold(problem, *effort, seed).map(|taken| spent = taken),
                Step::Shrinking => search.shrink(problem, *effort, seed).map(|taken| spent = taken),
                Step::Probing => search.probe(problem, &mut probe, *effort, is_tree.then_some(seed)),
            })?;
            if bounds == (self.lower_bound, self.upper_bound()) {
                // A step cannot always stop where it should, and is charged for what it took.
                *effort = spent.max(2 * *effort);
            }
        }
        Ok(())
    }

    /// Closure takes about a clause per edge and pair of classes, of which seeds rule out half.
    pub(crate) fn clauses(&self, problem: &CoverProblem) -> usize {
        self.open_sizes().end().saturating_pow(2).saturating_mul(problem.spelled.edge_count()) / 2
    }
}
