//! How the next value of one latch depends on its own.

use rustc_hash::FxHashMap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::aig::{Aig, Lit};
use crate::model::clauses::Clauses;

const MAX_CONFLICTS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feedback {
    /// It keeps its value unless something else loads it, as in `if (start) busy <= 1;`.
    Holds,
    /// Its value decides what it loads, as in `if (!busy) busy <= start; else if (done) busy <= 0;`.
    Steers,
    /// It is only ever inverted, so neither level has a meaning of its own.
    Toggles,
}

impl Feedback {
    /// `next` reads `bit` and the `conditions`, of which those with a level are held at it.
    pub(crate) fn of(
        source: &Aig,
        bit: Lit,
        next: Lit,
        conditions: &[(Lit, Option<bool>)],
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let mut aig = Aig::default();
        let variables: FxHashMap<usize, Lit> = conditions
            .iter()
            .map(|&(condition, level)| (condition.node(), aig.variable_unless(level)))
            .collect();
        let [after_low, after_high] = [Lit::FALSE, Lit::TRUE].map(|value| {
            let mut copies = variables.clone();
            copies.insert(bit.node(), value);
            aig.copy(source, next, &mut copies)
        });

        let mut clauses = Clauses::new(budget);
        let mut can_give = |low: bool, high: bool| -> Result<bool> {
            let wanted = clauses.literals(&aig, [after_low.is(low), after_high.is(high)]);
            Ok(clauses.solver.solve(&wanted, MAX_CONFLICTS)? == Answer::Satisfiable)
        };
        Ok(if !can_give(true, false)? {
            can_give(false, true)?.then_some(Self::Holds)
        } else if can_give(false, false)? || can_give(true, true)? {
            Some(Self::Steers)
        } else {
            Some(Self::Toggles)
        })
    }
}
