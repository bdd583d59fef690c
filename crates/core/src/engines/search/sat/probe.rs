//! A SAT question that is worked on in turns. splr can neither stop at a count of steps nor go on later.

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::{Answer, SatLit, Solver};
use crate::base::sat::Cnf;
use crate::engines::search::attempt::Attempt;

const FIRST_CONFLICTS: usize = 200;

pub(crate) struct Probe {
    formula: Cnf,
    solver: Solver,
    variables: Vec<SatLit>,
    /// The length of the next run.
    conflicts: usize,
}

impl Probe {
    /// Looks for a model until `work` is spent on `formula` in all. `last` is kept if it is about that formula.
    pub(crate) fn resume(
        last: &mut Option<Self>,
        formula: &Cnf,
        work: usize,
        budget: &Budget,
    ) -> Result<Attempt<Vec<bool>>> {
        last.take_if(|probe| {
            !probe.formula.clauses().eq(formula.clauses()) || probe.variables.len() != formula.variables()
        });
        let Self { solver, variables, conflicts, .. } = last.get_or_insert_with(|| {
            let (solver, variables) = Solver::of(formula, budget);
            Self { formula: formula.clone(), solver, variables, conflicts: FIRST_CONFLICTS }
        });
        loop {
            match solver.solve(&[], *conflicts)? {
                Answer::Satisfiable => {
                    return Ok(Attempt::Found(
                        variables.iter().map(|&variable| solver.value(variable)).collect(),
                    ));
                }
                Answer::Unsatisfiable => return Ok(Attempt::Impossible),
                Answer::Unknown => *conflicts += *conflicts / 2,
            }
            if solver.work() > work {
                return Ok(Attempt::Undecided);
            }
        }
    }
}
