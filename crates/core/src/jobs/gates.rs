//! From tables to verified gates.

use fsmtail_formats::netlist::Model;

use super::optimize::Tail;
use super::options::Options;
use crate::base::budget::{Budget, Grace};
use crate::base::error::{Error, Result};
use crate::engines::check;
use crate::engines::logic::{self, Encoding, LogicOptions, Objective, Target};
use crate::model::circuit::Circuit;
use crate::model::design::{Design, Independence, data_inputs, outputs_ignoring};
use crate::model::machine::Machine;

/// Verified logic for a machine.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gates {
    /// The flat netlist, with the machine's ports.
    pub model: Model,
    /// Its number of latches.
    pub latches: usize,
    /// Its number of two-input AND gates; inverters are not counted.
    pub size: usize,
    /// No output has a path from a data input.
    pub(crate) is_moore: bool,
}

fn verified(target: Target, circuit: &Circuit, budget: &Budget) -> Result<Gates> {
    let model = logic::model(target, circuit);
    if let Some(fault) = check::gates_fault(&model, target.contract(), &circuit.codes, budget)? {
        return Err(Error::Internal(format!("the logic failed verification: {fault}")));
    }
    let is_read = circuit.aig.cone(circuit.functions[circuit.latches()..].iter().copied());
    let inputs = data_inputs(target.table.inputs(), target.interface.reset);
    let is_moore = inputs.into_iter().all(|input| !is_read[circuit.inputs[input].node()]);
    let latches = circuit.latches().max(usize::from(logic::keeps_a_latch(target)));
    Ok(Gates { model, latches, size: circuit.size(), is_moore })
}

impl Machine {
    /// Verified logic with the same behaviour. Outputs that depend on the state alone still do.
    ///
    /// # Errors
    /// If the budget runs out before any logic is verified.
    pub fn to_gates(&self, options: &LogicOptions, budget: &Budget) -> Result<Gates> {
        let machine = self.reachable_part()?;
        let inputs = data_inputs(self.table.inputs(), self.interface.reset);
        // With don't cares, gates that ignore the inputs are one choice among many, and seldom the smallest.
        let is_open = |output: &usize| self.table.rows().iter().any(|row| row.output.get(*output).is_none());
        let outputs = outputs_ignoring(&machine.table, &inputs).into_iter().filter(|output| !is_open(output));
        let rules = [Independence { outputs: outputs.collect(), inputs }];
        let target = Target::of(&machine, &rules, self.circuit.as_ref());
        let found = logic::best_circuit(&[target], options, budget)?.1;
        let old = self
            .circuit
            .as_ref()
            .filter(|old| options.encoding == Encoding::Auto && old.size() <= found.size());
        let grace = budget.with_grace(Grace::Gates);
        old.and_then(|old| verified(target, old, budget).ok())
            .map_or_else(|| verified(target, &found, &grace), Ok)
    }

    /// The number of two-input AND gates that it came from or, for a table, in a quick synthesis
    /// with binary codes. `None` if the budget is spent.
    pub fn estimated_size(&self, budget: &Budget) -> Option<usize> {
        match &self.circuit {
            Some(circuit) => Some(circuit.size()),
            None => {
                logic::quick_circuit(Target::of(self, &[], None), budget).ok().map(|circuit| circuit.size())
            }
        }
    }
}

/// The one of `tails` with the least logic, or the old gates if the options allow and they have less.
pub(crate) fn cheapest(
    design: &Design,
    mut tails: Vec<Tail>,
    wanted: &LogicOptions,
    options: &Options,
) -> Result<Tail> {
    let (budget, reference) = (&options.budget, &design.reference);
    let old = reference.circuit.as_ref().filter(|_| !design.is_synthesis);
    let targets: Vec<Target> = tails
        .iter()
        .map(|tail| Target { origins: &tail.origins, ..Target::of(&tail.machine, &design.independence, old) })
        .collect();
    let (winner, circuit) = logic::best_circuit(&targets, wanted, budget)?;

    let most_states = match wanted.objective {
        Objective::States => tails[0].machine.table.state_count(),
        Objective::Area => options.max_states.unwrap_or(usize::MAX).max(tails[0].machine.table.state_count()),
    };
    let may_stay = |old: &&Circuit| {
        wanted.encoding == Encoding::Auto
            && old.codes.len() <= most_states
            && (wanted.objective == Objective::Area || old.latches() <= circuit.latches())
            && old.size() <= circuit.size()
    };
    let grace = budget.with_grace(Grace::Gates);
    // Old gates can fail the check, by a path that a rule forbids although no value takes it.
    let kept = old
        .filter(may_stay)
        .and_then(|old| verified(Target::of(reference, &design.independence, Some(old)), old, &grace).ok());
    if let Some(gates) = kept {
        let origins = reference.table.states().map(|state| vec![state]).collect();
        return Ok(Tail { machine: reference.clone(), origins, gates: Some(gates) });
    }
    let gates = verified(targets[winner], &circuit, &grace)?;
    Ok(Tail { gates: Some(gates), ..tails.swap_remove(winner) })
}
