//! Simulated annealing of one part. Most moves gain nothing, and open the way for one that does.
//!
//! A move is found on patterns, priced by making and unmaking it, and only then proved.

mod decomposition;
mod divisors;
mod moves;
mod patterns;
mod proof;
mod state;
mod support;
mod window;

use fastrand::Rng;

use self::moves::Annealer;
use self::state::CELL;
use super::partition::Part;
use super::shell::Shell;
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
pub(crate) fn anneal(shell: &Shell, part: &Part, schedule: Schedule, budget: &Budget) -> Result<Part> {
    let work = schedule.work.saturating_mul(part.network.movable_nodes());
    let mut annealer = Annealer::new(shell, part, Rng::with_seed(schedule.seed), budget);
    let [first, last] = schedule.progress;
    for step in 0usize.. {
        if annealer.work >= work || budget.check_at(step).is_err() {
            break;
        }
        let progress = first + (last - first) * annealer.work as f64 / work as f64;
        let temperature = HOT + (COLD - HOT) * progress;
        match annealer.step(temperature * f64::from(CELL)) {
            Err(limit) if limit.is_a_limit() => break,
            other => other?,
        }
    }

    Ok(part.with_network(annealer.into_network()))
}
