//! Independent jobs on the budget's threads, with results in the order of the jobs.

use rayon::prelude::*;

use super::budget::Budget;

pub(crate) struct Workers {
    /// `None` for one thread, or if no others could be had.
    pool: Option<rayon::ThreadPool>,
}

impl Workers {
    pub(crate) fn new(budget: &Budget) -> Self {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(budget.threads()).stack_size(16 << 20);
        Self { pool: (budget.threads() > 1).then(|| builder.build().ok()).flatten() }
    }

    pub(crate) fn alone() -> Self {
        Self { pool: None }
    }

    pub(crate) fn map<T: Sync, R: Send>(&self, jobs: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
        match &self.pool {
            // Jobs differ widely in length, so each is handed out on its own.
            Some(pool) => pool.install(|| jobs.par_iter().with_max_len(1).map(&work).collect()),
            None => jobs.iter().map(work).collect(),
        }
    }
}
