//! Formulas in conjunctive normal form, and solvers for them.

use std::fmt;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use splr::{Certificate, Config, SolveIF, Solver};

use crate::base::budget::Budget;
use crate::base::error::Error;

/// A formula in conjunctive normal form. Its `Display` form is DIMACS.
#[derive(Clone, Debug, Default)]
pub struct Cnf {
    variables: i32,
    clauses: usize,
    /// The clauses, each ended by 0.
    literals: Vec<i32>,
}

impl Cnf {
    /// A new variable: 1, 2 and so on. Its negation is its negative.
    pub fn new_variable(&mut self) -> i32 {
        self.variables += 1;
        self.variables
    }

    /// Adds the disjunction of `literals`.
    pub fn add_clause(&mut self, literals: impl IntoIterator<Item = i32>) {
        self.literals.extend(literals);
        self.literals.push(0);
        self.clauses += 1;
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.variables as usize
    }

    /// The clauses.
    pub fn clauses(&self) -> impl Iterator<Item = &[i32]> {
        self.literals.split(|&literal| literal == 0).take(self.clauses)
    }

    /// Roughly what a solver needs to hold the formula.
    pub(crate) fn solver_bytes(&self) -> usize {
        200 * self.clauses + 16 * self.literals.len() + 400 * self.variables()
    }

    pub(crate) fn is_satisfied_by(&self, model: &[bool]) -> bool {
        let holds = |&literal: &i32| model.get(literal.unsigned_abs() as usize - 1) == Some(&(literal > 0));
        model.len() == self.variables() && self.clauses().all(|clause| clause.iter().any(holds))
    }
}

impl fmt::Display for Cnf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "p cnf {} {}", self.variables, self.clauses)?;
        self.literals
            .iter()
            .try_for_each(|&literal| if literal == 0 { f.write_str("0\n") } else { write!(f, "{literal} ") })
    }
}

/// A SAT solver. Its models are checked; its claims that there is none are trusted.
pub trait SatSolver: fmt::Debug + Send + Sync {
    /// A model, with the value of variable 1 first, or `None` if there is none.
    ///
    /// # Errors
    /// [`Error::Timeout`] soon after [`Budget::is_spent`], or [`Error::Solver`] on any failure.
    fn solve(&self, formula: &Cnf, budget: &Budget) -> Result<Option<Vec<bool>>, Error>;
}

/// The built-in solver, [splr](https://crates.io/crates/splr).
///
/// It cannot be interrupted, so it runs on a thread of its own. An abandoned call keeps that thread
/// until it has its answer or notices the deadline. With no deadline, splr gets a minute, and then
/// starts over with four times as long, so that an abandoned thread still ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct Splr;

const POLL_INTERVAL: Duration = Duration::from_millis(10);
const FIRST_TRY: Duration = Duration::from_secs(60);
/// splr minimizes learnt clauses recursively.
const STACK_BYTES: usize = 64 << 20;

impl SatSolver for Splr {
    fn solve(&self, formula: &Cnf, budget: &Budget) -> Result<Option<Vec<bool>>, Error> {
        if formula.clauses().any(<[i32]>::is_empty) {
            return Ok(None);
        }
        if formula.clauses == 0 {
            return Ok(Some(vec![false; formula.variables()]));
        }
        let mut allowed =
            budget.deadline.map_or(FIRST_TRY, |at| at.saturating_duration_since(Instant::now()));
        loop {
            // splr counts whole seconds. It takes the same steps in every try, so no answer depends on the clock.
            match self.try_for(formula, allowed.as_secs_f64() + 2.0, budget) {
                Err(Error::Timeout) if budget.deadline.is_none() && !budget.is_spent() => {
                    allowed = allowed.saturating_mul(4)
                }
                answer => return answer,
            }
        }
    }
}

impl Splr {
    fn try_for(self, formula: &Cnf, seconds: f64, budget: &Budget) -> Result<Option<Vec<bool>>, Error> {
        let (sender, receiver) = mpsc::channel();
        let formula = formula.clone();
        std::thread::Builder::new()
            .name("splr".to_owned())
            .stack_size(STACK_BYTES)
            .spawn(move || run_splr(&formula, seconds, &sender))
            .map_err(|error| Error::Solver(format!("no thread for splr: {error}")))?;
        loop {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Timeout) => budget.check()?,
                Err(RecvTimeoutError::Disconnected) => return Err(Error::Solver("splr panicked".into())),
            }
        }
    }
}

/// Sends the answer before the solver is dropped, which takes a while.
fn run_splr(formula: &Cnf, seconds: f64, sender: &mpsc::Sender<Result<Option<Vec<bool>>, Error>>) {
    let config = Config { c_timeout: seconds, quiet_mode: true, ..Config::default() };
    let mut solver = None;
    let result = match Solver::try_from((config, &formula.clauses().collect::<Vec<_>>()[..])) {
        Ok(built) => solver.insert(built).solve(),
        Err(early) => early,
    };
    let _ = sender.send(match result {
        Ok(Certificate::SAT(literals)) => {
            let mut model: Vec<bool> = literals.iter().map(|&literal| literal > 0).collect();
            model.resize(formula.variables(), false);
            Ok(Some(model))
        }
        Ok(Certificate::UNSAT) | Err(splr::SolverError::EmptyClause) => Ok(None),
        Err(splr::SolverError::TimeOut) => Err(Error::Timeout),
        Err(error) => Err(Error::Solver(format!("splr: {error}"))),
    });
}
