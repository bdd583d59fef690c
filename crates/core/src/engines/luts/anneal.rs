//! Simulated annealing of one part. Most moves gain nothing, and open the way for one that does.
//!
//! The energy is the cells, and the [cost of the paths](super::criticality) near the longest.
//!
//! A move is found on random patterns, priced by making and unmaking it, and only then proved. A counterexample
//! becomes a pattern, so that the same wrong move is not found again.

mod decomposition;
mod divisors;
mod lottery;
mod marks;
mod moves;
mod patterns;
mod proof;
mod state;
mod support;
mod window;

use fastrand::Rng;

use self::moves::Annealer;
use super::module::MappedModule;
use super::partition::LutPart;
use crate::base::budget::Budget;
use crate::base::error::Result;

/// The temperature at the start and at the end, in cells. Hotter, the network swells and does not recover.
const HOT: f64 = 0.2;
const COLD: f64 = 0.05;

/// How one round goes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    /// For each node that can move, in about nanoseconds.
    pub(crate) work: usize,
    /// How much of the whole annealing is done before and after the round, from 0 to 1.
    pub(crate) progress: [f64; 2],
    pub(crate) seed: u64,
}

/// The part with the moves that were made until the work was done, or the deadline came.
pub(crate) fn anneal(
    module: &MappedModule,
    part: &LutPart,
    schedule: Schedule,
    budget: &Budget,
) -> Result<LutPart> {
    let work = schedule.work.saturating_mul(part.network.movable_nodes());
    let mut annealer = Annealer::new(module, part, Rng::with_seed(schedule.seed), budget);
    let [first, last] = schedule.progress;
    for step in 0usize.. {
        if annealer.work >= work || budget.check_at(step).is_err() {
            break;
        }
        let progress = first + (last - first) * annealer.work as f64 / work as f64;
        match annealer.step(HOT + (COLD - HOT) * progress) {
            Err(limit) if limit.is_a_limit() => break,
            other => other?,
        }
    }

    let mut annealed = part.clone();
    annealed.network = annealer.into_network();
    Ok(annealed)
}
