//! For the least area: reshapes a tail's gates and latches with all the freedom that the design leaves them.

use fsmtail_formats::Cube;

use super::gates::UnprovedGates;
use super::options::Options;
use super::result::Tail;
use super::verified::verified_tail;
use crate::base::budget::{Budget, Grace};
use crate::base::error::Result;
use crate::engines::logic::{
    self, Encoding, LogicOptions, Objective, Obligation, Obligations, Reshaped, Target,
};
use crate::engines::observation::{Edge, ObservationMachine, OutputId};
use crate::model::design::Design;

/// The rest is for verification.
const SHARE_OF_TIME: f64 = 0.8;

/// `tail` itself, unless smaller logic is found.
pub(super) fn reshaped(
    design: &Design,
    tail: Tail,
    wanted: &LogicOptions,
    options: &Options,
) -> Result<Tail> {
    // The search knows nothing of resets, loops and the latches of a netlist, and does not count states.
    let is_free = (wanted.objective, wanted.encoding) == (Objective::Area, Encoding::Auto)
        && design.reference.origin.is_none()
        && design.independence.is_empty()
        && design.interface.reset.is_none()
        && !options.complete
        && options.max_states.is_none();
    let table = tail.machine.table();
    if !is_free
        || wanted.effort == 0
        || !Obligations::can_list(table.state_count(), table.inputs(), table.outputs())
    {
        return Ok(tail);
    }
    match smaller(design, &tail, wanted, &options.budget) {
        Ok(smaller) => Ok(smaller.unwrap_or(tail)),
        Err(limit) if limit.is_a_limit() => Ok(tail),
        Err(error) => Err(error),
    }
}

fn smaller(design: &Design, tail: &Tail, wanted: &LogicOptions, budget: &Budget) -> Result<Option<Tail>> {
    let machine = ObservationMachine::of(design, budget)?;
    let (Some(gates), Some(obligations)) = (&tail.gates, obligations(&machine)) else { return Ok(None) };
    let start = &gates.circuit.codes[tail.machine.table().reset().index()];
    let searching = budget.share_of_time(SHARE_OF_TIME);
    let Some(found) = logic::reshape(&gates.circuit, start, &obligations, wanted, &searching)? else {
        return Ok(None);
    };

    let budget = budget.with_grace(Grace::Gates);
    let tail = verified_tail(design, &as_a_solution(&found, &machine), false, &budget)?;
    let unproved = UnprovedGates::verified(Target::of(&tail.machine, &[], None), found.circuit, &budget)?;
    let gates = unproved.proved_tail(design, &tail, &budget)?;
    Ok(Some(Tail { gates, ..tail }))
}

fn obligations(machine: &ObservationMachine) -> Option<Obligations> {
    let ports = &machine.labels.ports;
    let mut obligations = Obligations::new(machine.state_count(), ports.inputs, ports.outputs)?;
    for output in (0..machine.output_count() as u32).map(OutputId) {
        obligations.add_output_set(machine.output_set(output).cubes());
    }
    for node in machine.nodes() {
        for edge in machine.edges(node) {
            let obligation = Obligation { output_set: edge.output.0, target: edge.target() };
            obligations.add(node, machine.guard(edge.guard), obligation);
        }
    }
    Some(obligations)
}

/// It has a node for each of the circuit's codes.
fn as_a_solution(found: &Reshaped, machine: &ObservationMachine) -> ObservationMachine {
    let mut solution = machine.emptied();
    for state in &found.states {
        let labels = solution.labels_mut();
        let edge = |(input, output, next): &(Cube, Cube, Option<u32>)| {
            Edge::new(labels.guard(input.clone()), labels.output(output.clone()), *next)
        };
        let mut edges = state.steps.iter().map(edge).collect();
        solution.push_node(machine.origins[state.first_node as usize], &mut edges);
    }
    solution
}
