//! Shrinks the best tail by dropping a few states and folding their members into the others.
//!
//! Small tails tend to lie close to slightly larger ones, where a search from the clique alone gets lost.

use fastrand::Rng;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Node, ObservationMachine};
use crate::engines::search::attempt::Attempt;
use crate::engines::search::cover::Cover;
use crate::engines::search::cover_problem::{CoverProblem, Solution};
use crate::engines::search::effort::SearchEffort;

const STEPS_PER_TRY: usize = 200_000;
/// A try drops up to so many classes, and keeps a random share of the others, of at least this many percent.
const MAX_DROPPED: usize = 7;
const LEAST_KEPT_PERCENT: usize = 85;
/// One try in so many looks for another tail of the same size, to shrink from there.
const SIDEWAYS_ODDS: usize = 4;

/// A solution with fewer states than `best`, unless `effort` is spent first.
/// `classes` are those of the tail that the last call got to, which is where this one goes on.
pub(crate) fn shrink(
    problem: &CoverProblem,
    best: &ObservationMachine,
    classes: &mut Vec<Vec<Node>>,
    effort: &mut SearchEffort,
    budget: &Budget,
) -> Result<Option<Solution>> {
    if classes.len() != best.state_count() {
        *classes = served_nodes(problem, best, budget)?;
    }
    while effort.steps > 0 {
        let seeds = ruin(classes, &mut effort.rng);
        let size = classes.len() - usize::from(effort.rng.usize(..SIDEWAYS_ODDS) > 0);
        let mut share = SearchEffort::new(STEPS_PER_TRY, effort.rng.u64(..));
        let attempt = problem.fold(&mut None, &seeds, size, &mut share, budget)?;
        effort.spend(share.spent.max(STEPS_PER_TRY / 16));
        match attempt {
            Attempt::Found(smaller) if smaller.machine.state_count() < classes.len() => {
                return Ok(Some(smaller));
            }
            Attempt::Found(other) => *classes = served_nodes(problem, &other.machine, budget)?,
            Attempt::Impossible | Attempt::Undecided => {}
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

/// Most members of most classes. The first class to go is more likely to be a small one.
fn ruin(classes: &[Vec<Node>], rng: &mut Rng) -> Vec<Vec<Node>> {
    let mut seeds = classes.to_vec();
    let a = rng.usize(..seeds.len());
    let b = rng.usize(..seeds.len());
    seeds.swap_remove(if seeds[a].len() <= seeds[b].len() { a } else { b });
    for _ in 0..rng.usize(1..MAX_DROPPED).min(seeds.len().saturating_sub(1)) {
        seeds.swap_remove(rng.usize(..seeds.len()));
    }
    let kept_percent = rng.usize(LEAST_KEPT_PERCENT..=100);
    for seed in &mut seeds {
        let anchor = rng.choice(seed.iter().copied());
        seed.retain(|&node| Some(node) == anchor || rng.usize(..100) < kept_percent);
    }
    seeds
}
