//! The verifiers: of a table against a design, of gates against a table, of one netlist against another, and of a lower bound.
//!
//! They use nothing of the searches, not even the observation machine or the cube algorithms, so that
//! a fault there cannot hide itself here.

pub(crate) mod bound;
pub(crate) mod netlist;
mod rtl;
mod rules;
mod step;
mod walk;

use fsmtail_formats::{Cube, StateId, Table};

pub(crate) use self::netlist::gates_fault;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::Design;
pub(crate) use rtl::circuit_of;

/// Whether a replacement keeps a design's behaviour.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// It does.
    Valid,
    /// A shortest run at whose last step an output is wrong or missing.
    Fails(Vec<TraceStep>),
    /// It would close a combinational loop, change a clock, or break a Moore or reset rule, as described.
    BreaksRule(String),
}

/// One clock cycle of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TraceStep {
    /// The primary inputs, in the order of [`Design::signals`].
    pub inputs: Cube,
    /// What the tail reads.
    pub wires: Cube,
    /// The reference's outputs.
    pub expected: Cube,
    /// The replacement's outputs; all don't cares where there is no replacement.
    pub actual: Cube,
}

/// The states that occur together.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reached {
    /// Of the reference and the replacement.
    pub(crate) pairs: Vec<(StateId, StateId)>,
    /// Where the reference came from gates, the same with the head's state first. The replacement has
    /// none once nothing that it does matters.
    pub(crate) triples: Vec<(StateId, StateId, Option<StateId>)>,
}

type Finding = std::result::Result<Reached, Verdict>;

/// What occurs together when `replacement` stands in for the design's tail, or what is wrong.
pub(crate) fn verify(design: &Design, replacement: &Table, budget: &Budget) -> Result<Finding> {
    Ok(walk::walk(design, replacement, budget)?.and_then(|reached| {
        let mut states: Vec<StateId> = reached.pairs.iter().map(|&(_, state)| state).collect();
        states.sort_unstable();
        states.dedup();
        rules::broken_rule(design, replacement, &states)
            .map_or(Ok(reached), |rule| Err(Verdict::BreaksRule(rule)))
    }))
}
