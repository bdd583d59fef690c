//! What a step may spend.

use fastrand::Rng;

/// The work that a search may do, counted in steps so that it is the same on every computer.
pub(crate) struct SearchEffort {
    pub(crate) steps: usize,
    pub(crate) spent: usize,
    pub(crate) rng: Rng,
}

impl SearchEffort {
    pub(crate) fn new(steps: usize, seed: u64) -> Self {
        Self { steps, spent: 0, rng: Rng::with_seed(seed) }
    }

    pub(crate) fn spend(&mut self, steps: usize) {
        self.spent += steps;
        self.steps = self.steps.saturating_sub(steps);
    }
}
