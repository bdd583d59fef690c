//! A failing solver or a spent budget costs the proof, and never the tail.

use std::sync::Arc;
use std::time::Instant;

use fsmtail_core::{Budget, Cnf, Error, Options, SatSolver, Shortcuts, optimize};

use crate::brute_force::has_tail;
use crate::minimum::{assert_valid, with_shortcuts};
use crate::tiny::{SHAPES, cases};

#[derive(Debug)]
enum Faulty {
    Panics,
    Errs,
    InventsModels,
}

impl SatSolver for Faulty {
    fn solve(&self, _: &Cnf, _: &Budget) -> Result<Option<Vec<bool>>, Error> {
        match self {
            // This unwinds like a panic, without printing one.
            Self::Panics => std::panic::resume_unwind(Box::new(())),
            Self::Errs => Err(Error::Solver("out of order".into())),
            Self::InventsModels => Ok(Some(vec![true; 100_000])),
        }
    }
}

/// Checks every case, and gives how many were left open.
fn open_cases(options: &Options) -> usize {
    let is_open = |(case, design, _)| {
        let outcome = optimize(&design, options).unwrap();
        assert_valid(&case, &outcome);
        assert!(outcome.lower_bound == 1 || !has_tail(&case, outcome.lower_bound - 1));
        assert_eq!(outcome.is_minimum(), outcome.stopped_by.is_none());
        usize::from(!outcome.is_minimum())
    };
    cases(&SHAPES, false, 30).map(is_open).sum()
}

#[test]
fn a_faulty_solver_leaves_a_valid_tail_that_is_not_called_minimum() {
    for solver in [Faulty::Panics, Faulty::Errs, Faulty::InventsModels] {
        let mut options = with_shortcuts(Shortcuts::NONE);
        options.solver = Arc::new(solver);
        assert!(open_cases(&options) > 30);
    }
}

#[test]
fn no_memory_leaves_a_valid_tail() {
    for memory in [0, 600, 1500] {
        let mut options = with_shortcuts(Shortcuts::NONE);
        options.budget.memory = memory;
        assert!(open_cases(&options) > 30);
    }
}

#[test]
fn a_deadline_in_the_past_leaves_the_old_tail() {
    for (case, design, _) in cases(&SHAPES, false, 30) {
        let mut options = Options::default();
        options.budget.deadline = Some(Instant::now());
        let outcome = optimize(&design, &options).unwrap();
        assert_eq!(assert_valid(&case, &outcome).steps.len(), case.reference.steps.len());
        assert!(matches!(outcome.stopped_by, Some(Error::Timeout)) && outcome.lower_bound == 1);
    }
}
