//! A SAT solver for many small questions about one formula, which splr cannot take: it has no assumptions.

use batsat::{Callbacks, ClauseKind, SolverInterface, SolverOpts, lbool};
use fsmtail_formats::certificate::ProofStep;

use super::budget::Budget;
use super::error::{Error, Result};
use super::sat::Cnf;

const MIN_LEARNT: i32 = 2000;
const FIRST_CONFLICTS: usize = 200;
/// A literal takes up to eight bytes of text, and the file must be one that can be read.
const MAX_PROOF_LITERALS: usize = fsmtail_formats::limits::FILE_BYTES / 9;

pub(crate) type SatLit = batsat::Lit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Satisfiable,
    Unsatisfiable,
    /// The conflicts allowed were not enough.
    Unknown,
}

/// Ends a call by a count of conflicts, which is the same on every computer, or at the deadline.
struct Patience {
    conflicts_left: usize,
    budget: Budget,
    /// What it learns and forgets, if that is asked for.
    proof: Option<Vec<ProofStep>>,
}

fn numbered(clause: &[SatLit]) -> Vec<i32> {
    clause
        .iter()
        .map(|literal| (literal.var().idx() as i32 + 1) * if literal.sign() { 1 } else { -1 })
        .collect()
}

impl Callbacks for Patience {
    fn on_new_clause(&mut self, clause: &[SatLit], kind: ClauseKind) {
        if matches!(kind, ClauseKind::Learnt) {
            if let Some(proof) = &mut self.proof {
                proof.push(ProofStep::Add(numbered(clause)));
            }
            self.conflicts_left = self.conflicts_left.saturating_sub(1);
            if self.conflicts_left.is_multiple_of(64) && self.budget.is_spent() {
                self.conflicts_left = 0;
            }
        }
    }

    fn on_delete_clause(&mut self, clause: &[SatLit]) {
        if let Some(proof) = &mut self.proof {
            proof.push(ProofStep::Delete(numbered(clause)));
        }
    }

    fn stop(&self) -> bool {
        self.conflicts_left == 0
    }
}

pub(crate) struct Solver {
    inner: batsat::Solver<Patience>,
    clause: Vec<SatLit>,
}

impl Solver {
    pub(crate) fn new(budget: &Budget) -> Self {
        let options = SolverOpts { min_learnts_lim: MIN_LEARNT, ..SolverOpts::default() };
        let patience = Patience { conflicts_left: 0, budget: budget.clone(), proof: None };
        Self { inner: batsat::Solver::new(options, patience), clause: Vec::new() }
    }

    pub(crate) fn variable(&mut self) -> SatLit {
        SatLit::new(self.inner.new_var_default(), true)
    }

    pub(crate) fn add_clause(&mut self, literals: &[SatLit]) {
        self.clause.clear();
        self.clause.extend_from_slice(literals);
        self.inner.add_clause_reuse(&mut self.clause);
    }

    /// A literal that is true exactly where both are.
    pub(crate) fn and(&mut self, a: SatLit, b: SatLit) -> SatLit {
        let both = self.variable();
        self.add_clause(&[!both, a]);
        self.add_clause(&[!both, b]);
        self.add_clause(&[both, !a, !b]);
        both
    }

    /// A literal that implies that the two differ.
    pub(crate) fn differ(&mut self, a: SatLit, b: SatLit) -> SatLit {
        let differs = self.variable();
        self.add_clause(&[!differs, a, b]);
        self.add_clause(&[!differs, !a, !b]);
        differs
    }

    pub(crate) fn variables(&self) -> usize {
        self.inner.num_vars() as usize
    }

    /// batsat never drops a learnt clause of two literals. Once it has too many, it sorts them at every decision.
    pub(crate) fn is_clogged(&self) -> bool {
        self.inner.num_conflicts() >= MIN_LEARNT as u64
    }

    /// What it has done so far, in about the word operations that take as long.
    pub(crate) fn work(&self) -> usize {
        let inner = &self.inner;
        4000 + 400 * self.variables()
            + 150 * inner.num_propagations() as usize
            + 2000 * inner.num_conflicts() as usize
    }

    pub(crate) fn solve(&mut self, assumptions: &[SatLit], conflicts: usize) -> Result<Answer> {
        self.inner.cb_mut().conflicts_left = conflicts;
        match self.inner.solve_limited(assumptions) {
            answer if answer == lbool::TRUE => Ok(Answer::Satisfiable),
            answer if answer == lbool::FALSE => Ok(Answer::Unsatisfiable),
            _ => self.inner.cb().budget.check().map(|()| Answer::Unknown),
        }
    }

    fn of(formula: &Cnf, budget: &Budget) -> Self {
        let mut solver = Self::new(budget);
        let variables: Vec<SatLit> = (0..formula.variables()).map(|_| solver.variable()).collect();
        for clause in formula.clauses() {
            solver.clause.clear();
            solver.clause.extend(
                clause.iter().map(|&literal| variables[literal.unsigned_abs() as usize - 1] ^ (literal < 0)),
            );
            solver.inner.add_clause_reuse(&mut solver.clause);
        }
        solver
    }

    /// A DRAT proof, unless the formula has a solution.
    pub(crate) fn refute(formula: &Cnf, budget: &Budget) -> Result<Option<Vec<ProofStep>>> {
        let mut solver = Self::of(formula, budget);
        let mut conflicts = FIRST_CONFLICTS;
        solver.inner.cb_mut().proof = Some(Vec::new());
        loop {
            let answer = solver.solve(&[], conflicts)?;
            let proof = solver.inner.cb_mut().proof.get_or_insert_default();
            let length = |(ProofStep::Add(clause) | ProofStep::Delete(clause)): &ProofStep| clause.len() + 1;
            match answer {
                _ if proof.iter().map(length).sum::<usize>() > MAX_PROOF_LITERALS => {
                    return Err(Error::Memory("the proof"));
                }
                Answer::Satisfiable => return Ok(None),
                Answer::Unsatisfiable => {
                    proof.push(ProofStep::Add(Vec::new()));
                    return Ok(Some(std::mem::take(proof)));
                }
                Answer::Unknown => conflicts += conflicts / 2,
            }
        }
    }

    /// Whether the last call needed this assumption to be unsatisfiable.
    pub(crate) fn needed(&self, assumption: SatLit) -> bool {
        self.inner.unsat_core_contains_lit(!assumption)
    }

    /// In the model of the last call.
    pub(crate) fn value(&self, literal: SatLit) -> bool {
        self.inner.value_lit(literal) == lbool::TRUE
    }
}
