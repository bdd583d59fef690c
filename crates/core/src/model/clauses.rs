//! A graph in a SAT solver, which gets the clauses of a gate when a question first needs them.

use crate::base::budget::Budget;
use crate::base::incremental::{SatLit, Solver};
use crate::model::aig::{Aig, Lit};

pub(crate) struct Clauses {
    pub(crate) solver: Solver,
    literals: Vec<Option<SatLit>>,
}

impl Clauses {
    pub(crate) fn new(budget: &Budget) -> Self {
        let mut solver = Solver::new(budget);
        let zero = solver.variable();
        solver.add_clause(&[!zero]);
        Self { solver, literals: vec![Some(zero)] }
    }

    fn known(&self, literal: Lit) -> Option<SatLit> {
        self.literals.get(literal.node()).copied()?.map(|node| node ^ literal.is_complemented())
    }

    /// `aig` may grow between calls.
    pub(crate) fn literal(&mut self, aig: &Aig, root: Lit) -> SatLit {
        self.literals.resize(aig.nodes.len(), None);
        let mut stack = vec![root.node()];
        while let Some(&node) = stack.last() {
            match (self.literals[node], aig.nodes[node]) {
                (Some(_), _) => {
                    stack.pop();
                }
                (None, None) => self.literals[node] = Some(self.solver.variable()),
                (None, Some(pair)) => match pair.map(|operand| self.known(operand)) {
                    [Some(a), Some(b)] => self.literals[node] = Some(self.solver.and(a, b)),
                    _ => stack.extend(pair.map(Lit::node)),
                },
            }
        }
        self.known(root).expect("it is encoded")
    }

    /// In the last model, unless no question has needed it.
    pub(crate) fn value(&self, literal: Lit) -> Option<bool> {
        self.known(literal).map(|literal| self.solver.value(literal))
    }

    /// In the last model. What the solver has not seen counts as false.
    pub(crate) fn is_true(&self, literal: Lit) -> bool {
        self.value(literal) == Some(true)
    }

    pub(crate) fn levels(&self, literals: &[Lit]) -> Vec<bool> {
        literals.iter().map(|&literal| self.is_true(literal)).collect()
    }

    pub(crate) fn literals(&mut self, aig: &Aig, literals: impl IntoIterator<Item = Lit>) -> Vec<SatLit> {
        literals.into_iter().map(|literal| self.literal(aig, literal)).collect()
    }

    /// The `literals` are not all true. With a `switch`, that holds only while it is assumed.
    pub(crate) fn forbid(
        &mut self,
        aig: &Aig,
        literals: impl IntoIterator<Item = Lit>,
        switch: Option<SatLit>,
    ) {
        let mut clause: Vec<SatLit> =
            literals.into_iter().map(|literal| !self.literal(aig, literal)).collect();
        clause.extend(switch.map(|switch| !switch));
        self.solver.add_clause(&clause);
    }
}
