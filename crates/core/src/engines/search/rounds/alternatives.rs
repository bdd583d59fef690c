//! Other implementations that are as good as the best, for the logic to choose among.

use fastrand::Rng;

use crate::base::error::{Error, Result};
use crate::engines::observation::{Node, ObservationMachine};
use crate::engines::search::Search;
use crate::engines::search::attempt::Attempt;
use crate::engines::search::cover::Realized;
use crate::engines::search::effort::SearchEffort;

/// Past this many nodes, verifying an alternative costs more than it is likely to save.
const MAX_NODES: usize = 20_000;
const MAX_ROUNDS: usize = 16;
const MERGING_STEPS: usize = 20_000_000;
const FOLD_STEPS: usize = 300_000;

impl Search<'_, '_> {
    /// The best implementation, followed by those that might give less logic.
    ///
    /// Each of `rounds` looks for others of its size. `with_first` adds the unminimized one.
    pub(crate) fn candidates(mut self, rounds: usize, with_first: bool) -> Result<Vec<ObservationMachine>> {
        let mut found: Vec<ObservationMachine> = self.best.take().into_iter().collect();
        if found.is_empty() {
            return Ok(found);
        }
        let rounds = if self.machine.state_count() <= MAX_NODES { rounds.min(MAX_ROUNDS) } else { 0 };
        for round in 1..=rounds {
            match self.add_alternatives(round, &mut found) {
                Err(bug @ Error::Internal(_)) => return Err(bug),
                Err(_) => break,
                Ok(()) => {}
            }
        }
        if with_first {
            let most = self.settings.max_states.unwrap_or(usize::MAX);
            found.extend(self.first.take().filter(|first| first.state_count() <= most));
        }
        Ok(found)
    }

    fn add_alternatives(&self, round: usize, found: &mut Vec<ObservationMachine>) -> Result<()> {
        let states = found[0].state_count();
        let budget = &self.budget;
        let mut offer = |machine: ObservationMachine| {
            if machine.state_count() == states && !found.iter().any(|known| known.has_same_edges(&machine)) {
                found.push(machine);
            }
        };
        if let Some(first) = &self.first {
            let mut order: Vec<Node> = first.nodes().collect();
            Rng::with_seed(round as u64).shuffle(&mut order);
            let are_apart = |a, b| first.differ_at_first_sight(a, b);
            let (merged, _) = first.merged_greedily(&order, are_apart, MERGING_STEPS, budget)?;
            if merged.blocks == states {
                offer(first.quotient(&merged, budget)?);
            }
        }
        if let Some((problem, cover)) = self.problem.as_ref().zip(self.cover.as_ref()) {
            if let Realized::Machine(other_successors) = cover.realize(&problem.machine, round, budget)? {
                offer(other_successors);
            }
            let effort = &mut SearchEffort::new(FOLD_STEPS, !(round as u64));
            if let Attempt::Found(other_cover) =
                problem.fold(&mut None, &self.clique, states, effort, budget)?
            {
                offer(other_cover.machine);
            }
        }
        Ok(())
    }
}
