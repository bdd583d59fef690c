//! The verifier: walks head, reference and replacement together, on the tables as they are.
//!
//! It uses nothing of the search, not even the observation machine or the cube algorithms, so that
//! a fault there cannot hide itself here.

mod gates;
pub(crate) mod netlist;
mod rules;
mod step;
mod walk;

use fsmtail_formats::{Cube, Diagnostic, StateId, Table};

pub(crate) use self::gates::gates_fault;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::Design;
use crate::model::machine::Machine;

/// Whether a replacement keeps a design's behaviour.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// It does.
    Valid,
    /// A shortest run at whose last step an output is wrong or missing.
    Fails(Vec<TraceStep>),
    /// It would close a combinational loop, or break a Moore or reset rule, as described.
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

/// Checks that `replacement` can stand in for the design's tail, or meets its specification.
///
/// Ports are matched by name if both sides name the same ports, or else by position.
///
/// # Errors
/// If the replacement has other port widths, or the budget runs out.
pub fn check(design: &Design, replacement: &Machine, budget: &Budget) -> Result<Verdict> {
    let (ports, table) = (&design.tail_ports, &replacement.table);
    if (table.inputs(), table.outputs()) != (ports.inputs, ports.outputs) {
        let message = format!(
            "the replacement has {} inputs and {} outputs, but the tail has {} and {}",
            table.inputs(),
            table.outputs(),
            ports.inputs,
            ports.outputs
        );
        return Err(Diagnostic::new(message).at(table.place().0, table.place().1).into());
    }
    let table =
        replacement.table_ordered_like(ports.input_names.as_deref(), ports.output_names.as_deref())?;
    Ok(verify(design, &table, budget)?.err().unwrap_or(Verdict::Valid))
}

/// The pairs of a reference state and a replacement state that occur together, or what is wrong.
type Finding = std::result::Result<Vec<(StateId, StateId)>, Verdict>;

pub(crate) fn verify(design: &Design, replacement: &Table, budget: &Budget) -> Result<Finding> {
    Ok(walk::walk(design, replacement, budget)?.and_then(|pairs| {
        let mut reached: Vec<StateId> = pairs.iter().map(|&(_, state)| state).collect();
        reached.sort_unstable();
        reached.dedup();
        rules::broken_rule(design, replacement, &reached)
            .map_or(Ok(pairs), |rule| Err(Verdict::BreaksRule(rule)))
    }))
}
