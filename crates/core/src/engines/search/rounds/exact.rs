//! Closes the gap between the bounds with one SAT question per size, from both ends if there are threads.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};

use crate::base::error::{Error, Result};
use crate::engines::search::Search;
use crate::engines::search::attempt::Attempt;
use crate::engines::search::cover_problem::{CoverProblem, Solution};

impl Search<'_, '_> {
    /// The tail returned is the one from the question for the minimum itself, unless the best tail
    /// before SAT is already that small. So it is the same whichever answers come first.
    pub(crate) fn sat_rounds(&mut self, problem: &CoverProblem) -> Result<()> {
        let (fewest, most) = self.open_sizes().into_inner();
        let threads = self.budget.threads().min(2);
        let is_over = Arc::new(AtomicBool::new(false));
        let mut budget = self.budget.cancelled_by(&is_over);
        let solver = self.settings.solver;
        let clique = &self.clique.clone();

        // Each question gets the same memory on any number of threads, and at most two run at once.
        budget.memory /= 2;
        std::thread::scope(|scope| {
            let (sender, answers) = mpsc::channel::<(usize, Result<Attempt<Solution>>)>();
            let mut running: Vec<usize> = Vec::new();
            let mut is_top_failing = self.best.is_none();
            // The largest size whose own question is still open.
            let mut top = most;
            let outcome = loop {
                let bottom = self.lower_bound.max(fewest);
                if bottom > top {
                    break Ok(());
                }
                for size in [bottom].into_iter().chain((!is_top_failing).then_some(top)) {
                    if running.len() < threads && !running.contains(&size) {
                        running.push(size);
                        let sender = sender.clone();
                        let budget = &budget;
                        scope.spawn(move || {
                            let answer = without_panic(|| problem.decide(clique, size, solver, budget));
                            // The receiver outlives the threads.
                            let _ = sender.send((size, answer));
                        });
                    }
                }
                let (size, answer) = answers.recv().expect("a sender is held here");
                running.retain(|&other| other != size);
                match answer {
                    Ok(Attempt::Found(solution)) if size <= top => {
                        let states = solution.machine.state_count();
                        top = (size - 1).min(states);
                        if self.upper_bound().is_none_or(|upper| states <= upper) {
                            self.accept(solution);
                        }
                    }
                    Ok(Attempt::Impossible) => self.raise(size + 1),
                    Ok(_) => {}
                    Err(error) if size == bottom => break Err(error),
                    Err(_) => is_top_failing = true,
                }
            };
            is_over.store(true, Ordering::Relaxed);
            outcome
        })
    }
}

/// A panic in the solver costs the proof, and not the tail.
fn without_panic<T>(solve: impl FnOnce() -> Result<T>) -> Result<T> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(solve));
    outcome.unwrap_or_else(|_| Err(Error::Solver("it panicked".into())))
}
