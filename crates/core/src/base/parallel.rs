//! Independent jobs on the budget's threads, with results in the order of the jobs.

use rayon::prelude::*;

use super::budget::Budget;

const STACK_BYTES: usize = 16 << 20;

pub(crate) struct Workers {
    /// `None` for one thread, or if no others could be had.
    pool: Option<rayon::ThreadPool>,
}

impl Workers {
    pub(crate) fn new(budget: &Budget) -> Self {
        let builder = rayon::ThreadPoolBuilder::new().num_threads(budget.threads()).stack_size(STACK_BYTES);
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

/// Runs the two side by side if the budget has a second thread.
pub(crate) fn both<A, B: Send>(
    budget: &Budget,
    first: impl FnOnce() -> A,
    second: impl Fn() -> B + Sync,
) -> (A, B) {
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = (budget.threads() > 1).then(|| builder.spawn_scoped(scope, &second).ok()).flatten();
        let joined = |thread: std::thread::ScopedJoinHandle<B>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        (first(), thread.map_or_else(&second, joined))
    })
}
