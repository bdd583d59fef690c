//! Shrinks the best tail by dropping one state and folding its members into the others.
//!
//! Small tails tend to lie close to slightly larger ones, where a search from the clique alone gets lost.

use fastrand::Rng;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Node, ObservationMachine};
use crate::engines::search::attempt::Attempt;
use crate::engines::search::cover::Cover;
use crate::engines::search::cover_problem::{CoverProblem, Solution};
use crate::engines::search::upper::fold::Effort;

const STEPS_PER_TRY: usize = 100_000;
/// Each try keeps a random share of every class, of at least this many percent.
const LEAST_KEPT_PERCENT: usize = 30;
/// One try in so many looks for another tail of the same size, to shrink from there.
const SIDEWAYS_ODDS: usize = 4;

/// A solution with fewer states than `best`, unless `effort` is spent first.
pub(crate) fn shrink(
    problem: &CoverProblem,
    best: &ObservationMachine,
    effort: &mut Effort,
    budget: &Budget,
) -> Result<Option<Solution>> {
    let mut classes = served_nodes(problem, best, budget)?;
    while effort.steps > 0 {
        let seeds = ruin(&classes, &mut effort.rng);
        let size = seeds.len() + usize::from(effort.rng.usize(..SIDEWAYS_ODDS) == 0);
        let mut share = Effort::new(STEPS_PER_TRY, effort.rng.u64(..));
        let attempt = problem.fold(&seeds, size, &mut share, budget)?;
        effort.spent += share.spent;
        effort.steps = effort.steps.saturating_sub(share.spent.max(STEPS_PER_TRY / 16));
        if let Attempt::Found(solution) = attempt {
            if solution.machine.state_count() < best.state_count() {
                return Ok(Some(solution));
            }
            // Less overlap leaves more room for the next try.
            let other = served_nodes(problem, &solution.machine, budget)?;
            if other.iter().flatten().count() <= classes.iter().flatten().count() {
                classes = other;
            }
        }
    }
    Ok(None)
}

fn served_nodes(
    problem: &CoverProblem,
    solution: &ObservationMachine,
    budget: &Budget,
) -> Result<Vec<Vec<Node>>> {
    let classes = Cover::of(&problem.machine, solution, budget)?.classes().into_iter();
    Ok(classes.map(|class| class.into_iter().map(|state| state.0).collect()).collect())
}

/// Some members of every class but one, which is more likely to be a small one.
fn ruin(classes: &[Vec<Node>], rng: &mut Rng) -> Vec<Vec<Node>> {
    let mut seeds = classes.to_vec();
    let (a, b) = (rng.usize(..seeds.len()), rng.usize(..seeds.len()));
    seeds.swap_remove(if seeds[a].len() <= seeds[b].len() { a } else { b });
    let kept_percent = rng.usize(LEAST_KEPT_PERCENT..=100);
    for seed in &mut seeds {
        let anchor = rng.choice(seed.iter().copied());
        seed.retain(|&node| Some(node) == anchor || rng.usize(..100) < kept_percent);
    }
    seeds
}
