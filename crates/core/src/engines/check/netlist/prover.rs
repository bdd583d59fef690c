//! Asks a SAT solver whether bits of a formula can be 1.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::fault::{Fault, Judgement};
use super::formula::{Bit, Formula};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::{Answer, SatLit, Solver};
use crate::base::parallel::Workers;

/// A bit that must never be 1, and what it means if it can be.
pub(super) struct Violation {
    pub(super) occurs: Bit,
    pub(super) cause: String,
}

/// A solver that is told about the nodes of one formula as they are needed. The formula may grow between questions.
pub(super) struct FormulaSolver {
    solver: Solver,
    /// By node, in the order in which the solver has met them.
    literals: IndexMap<usize, SatLit, FxBuildHasher>,
    /// For each question.
    conflicts: usize,
}

impl FormulaSolver {
    pub(super) fn new(conflicts: usize, budget: &Budget) -> Self {
        let mut solver = Solver::new(budget);
        let zero = solver.variable();
        solver.add_clause(&[!zero]);
        Self { solver, literals: IndexMap::from_iter([(Bit::FALSE.node(), zero)]), conflicts }
    }

    fn literal(&self, bit: Bit) -> Option<SatLit> {
        self.literals.get(&bit.node()).map(|&literal| literal ^ bit.is_complement())
    }

    /// Tseitin's encoding, with a stack of its own since logic can be deep.
    fn encode(&mut self, formula: &Formula, root: Bit) -> SatLit {
        let mut stack = vec![root.node()];
        while let Some(node) = stack.pop() {
            if self.literals.contains_key(&node) {
                continue;
            }
            let literal = match formula.operands[node] {
                None => self.solver.variable(),
                Some([a, b]) => match (self.literal(a), self.literal(b)) {
                    (Some(a), Some(b)) => self.solver.and(a, b),
                    _ => {
                        stack.extend([node, a.node(), b.node()]);
                        continue;
                    }
                },
            };
            self.literals.insert(node, literal);
        }
        self.literal(root).expect("it is encoded now")
    }

    /// In all later questions, one of `bits` is 1.
    fn assume_any(&mut self, formula: &Formula, bits: &[Bit]) {
        let clause: Vec<SatLit> = bits.iter().map(|&bit| self.encode(formula, bit)).collect();
        self.solver.add_clause(&clause);
    }

    /// Whether all of `bits` can be 1 at once.
    pub(super) fn can_hold(&mut self, formula: &Formula, bits: &[Bit]) -> Result<Answer> {
        if bits.contains(&Bit::FALSE) {
            return Ok(Answer::Unsatisfiable);
        }
        let literals: Vec<SatLit> = bits.iter().map(|&bit| self.encode(formula, bit)).collect();
        self.solver.solve(&literals, self.conflicts)
    }

    /// Proves that the violation does not occur, and relies on that in later questions.
    pub(super) fn rule_out(&mut self, formula: &Formula, violation: &Violation) -> Result<Judgement> {
        Ok(match self.can_hold(formula, &[violation.occurs])? {
            Answer::Satisfiable => Err(Fault::Behaviour(violation.cause.clone())),
            Answer::Unknown => Err(Fault::TooHard),
            Answer::Unsatisfiable => {
                self.assume_any(formula, &[!violation.occurs]);
                Ok(())
            }
        })
    }
}

/// What many questions about one formula take as given.
pub(super) struct Premises<'a> {
    formula: &'a Formula,
    given: Vec<Bit>,
    /// Each has a bit that is 1. There may be very many, so a solver gets only those that bear on its questions.
    clauses: Vec<Vec<Bit>>,
    /// By node, the positions of the clauses that have it.
    clauses_at: FxHashMap<usize, Vec<usize>>,
}

impl<'a> Premises<'a> {
    pub(super) fn new(formula: &'a Formula, given: Vec<Bit>, clauses: Vec<Vec<Bit>>) -> Self {
        let mut clauses_at = FxHashMap::<usize, Vec<usize>>::default();
        for (position, clause) in clauses.iter().enumerate() {
            for bit in clause {
                clauses_at.entry(bit.node()).or_default().push(position);
            }
        }
        Self { formula, given, clauses, clauses_at }
    }

    /// Proves that none of the violations occurs. Each `batch` of them shares a solver, and the solvers run in parallel.
    /// In a larger batch more gates are shared, and each answer is slower.
    pub(super) fn rule_out(
        &self,
        violations: &[Violation],
        batch: usize,
        conflicts: usize,
        budget: &Budget,
    ) -> Result<Judgement> {
        let batches: Vec<&[Violation]> = violations.chunks(batch).collect();
        let workers = if batches.len() > 1 { Workers::new(budget) } else { Workers::alone() };
        let judgements = workers.map(&batches, |batch| self.rule_out_in_one_solver(batch, conflicts, budget));
        let judgements: Vec<Judgement> = judgements.into_iter().collect::<Result<_>>()?;
        Ok(judgements.into_iter().collect())
    }

    fn rule_out_in_one_solver(
        &self,
        violations: &[Violation],
        conflicts: usize,
        budget: &Budget,
    ) -> Result<Judgement> {
        let mut solver = FormulaSolver::new(conflicts, budget);
        for &bit in &self.given {
            solver.assume_any(self.formula, &[bit]);
        }
        if !self.clauses.is_empty() {
            for violation in violations {
                solver.encode(self.formula, violation.occurs);
            }
            self.assume_related_clauses(&mut solver);
        }

        for violation in violations {
            budget.check()?;
            if let Err(fault) = solver.rule_out(self.formula, violation)? {
                return Ok(Err(fault));
            }
        }
        Ok(Ok(()))
    }

    /// Those that have a node which the solver knows, or comes to know through another clause.
    fn assume_related_clauses(&self, solver: &mut FormulaSolver) {
        let mut assumed = FxHashSet::default();
        let mut visited = 0;
        while let Some((&node, _)) = solver.literals.get_index(visited) {
            for &position in self.clauses_at.get(&node).into_iter().flatten() {
                if assumed.insert(position) {
                    solver.assume_any(self.formula, &self.clauses[position]);
                }
            }
            visited += 1;
        }
    }
}
