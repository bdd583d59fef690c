//! From a table to gates: state codes, two-level minimization, extraction and resubstitution.

mod assignment;
mod divisors;
mod emit;
mod encoded;
mod products;
mod resubstitution;
mod weights;

use fsmtail_formats::netlist::Model;
use fsmtail_formats::{Cube, StateId, Table};

use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::check;
use crate::jobs::optimize::{self, Tail};
use crate::jobs::options::Options;
use crate::model::aig::{Aig, Lit};
use crate::model::design::{Design, Independence};
use crate::model::machine::{Interface, Machine};

/// How states get their codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Codes of minimum width, searched for small logic.
    #[default]
    Auto,
    /// The states' numbers.
    Binary,
    /// The Gray code of the states' numbers.
    Gray,
    /// A latch per state.
    OneHot,
}

/// What to make smallest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// The number of states, and then the logic.
    #[default]
    States,
    /// The logic, even if that takes more states or the old gates.
    Area,
}

/// How to turn a table into gates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LogicOptions {
    /// How states get their codes.
    pub encoding: Encoding,
    /// What to make smallest.
    pub objective: Objective,
    /// Scales the work spent on the search; 0 takes the first codes. The default is 3.
    pub effort: usize,
}

impl Default for LogicOptions {
    fn default() -> Self {
        Self { encoding: Encoding::Auto, objective: Objective::States, effort: 3 }
    }
}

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

/// Next-state and output functions, and the latch values that stand for each state.
#[derive(Clone, Debug)]
pub(crate) struct Circuit {
    pub(crate) aig: Aig,
    pub(crate) inputs: Vec<Lit>,
    pub(crate) state: Vec<Lit>,
    /// The next state bits, then the outputs.
    pub(crate) functions: Vec<Lit>,
    pub(crate) codes: Vec<Cube>,
}

impl Circuit {
    pub(crate) fn latches(&self) -> usize {
        self.state.len()
    }

    fn size(&self) -> usize {
        self.aig.gates(self.functions.iter().copied()).len()
    }
}

/// A table, and what its gates must obey besides.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) table: &'a Table,
    pub(crate) interface: &'a Interface,
    pub(crate) rules: &'a [Independence],
    /// The gates that it replaces.
    old: Option<&'a Circuit>,
    /// For each state, the old states that it stands for; empty if they are the same states.
    origins: &'a [Vec<StateId>],
}

impl<'a> Target<'a> {
    fn of(machine: &'a Machine, rules: &'a [Independence], old: Option<&'a Circuit>) -> Self {
        Self { table: &machine.table, interface: &machine.interface, rules, old, origins: &[] }
    }

    fn verified(self, circuit: &Circuit, budget: &Budget) -> Result<Gates> {
        let model = emit::model(self, circuit);
        match check::gates_fault(&model, self, &circuit.codes, budget)? {
            None => {
                let is_read = circuit.aig.cone(circuit.functions[circuit.latches()..].iter().copied());
                let inputs = crate::model::design::data_inputs(self.table.inputs(), self.interface.reset);
                let is_moore = inputs.into_iter().all(|input| !is_read[circuit.inputs[input].node()]);
                let latches = circuit.latches().max(usize::from(emit::keeps_a_latch(self)));
                Ok(Gates { model, latches, size: circuit.size(), is_moore })
            }
            Some(fault) => Err(Error::Internal(format!("the logic failed verification: {fault}"))),
        }
    }
}

impl Machine {
    /// Verified logic with the same behaviour. Outputs that depend on the state alone still do.
    ///
    /// # Errors
    /// If the budget runs out before any logic is verified.
    pub fn to_gates(&self, options: &LogicOptions, budget: &Budget) -> Result<Gates> {
        let machine = self.reachable_part()?;
        let inputs = crate::model::design::data_inputs(self.table.inputs(), self.interface.reset);
        // With don't cares, gates that ignore the inputs are one choice among many, and seldom the smallest.
        let is_open = |output: &usize| self.table.rows().iter().any(|row| row.output.get(*output).is_none());
        let outputs = crate::model::design::outputs_ignoring(&machine.table, &inputs)
            .into_iter()
            .filter(|output| !is_open(output));
        let rules = [Independence { outputs: outputs.collect(), inputs }];
        let target = Target::of(&machine, &rules, self.circuit.as_ref());
        let found = assignment::best_circuit(&[target], options, budget)?.1;
        let old = self
            .circuit
            .as_ref()
            .filter(|old| options.encoding == Encoding::Auto && old.size() <= found.size());
        let grace = budget.later_by(optimize::GRACE);
        old.and_then(|old| target.verified(old, budget).ok())
            .map_or_else(|| target.verified(&found, &grace), Ok)
    }

    /// The number of two-input AND gates that it came from or, for a table, in a quick synthesis
    /// with binary codes. `None` if the budget is spent.
    pub fn estimated_size(&self, budget: &Budget) -> Option<usize> {
        match &self.circuit {
            Some(circuit) => Some(circuit.size()),
            None => assignment::quick_circuit(Target::of(self, &[], None), budget)
                .ok()
                .map(|circuit| circuit.size()),
        }
    }
}

/// The one of `tails` with the least logic, or the old gates if the options allow and they have less.
pub(crate) fn cheapest(
    design: &Design,
    mut tails: Vec<Tail>,
    logic: &LogicOptions,
    options: &Options,
) -> Result<Tail> {
    let (budget, reference) = (&options.budget, &design.reference);
    let old = reference.circuit.as_ref().filter(|_| !design.is_synthesis);
    let targets: Vec<Target> = tails
        .iter()
        .map(|tail| Target { origins: &tail.origins, ..Target::of(&tail.machine, &design.independence, old) })
        .collect();
    let (winner, circuit) = assignment::best_circuit(&targets, logic, budget)?;

    let most_states = match logic.objective {
        Objective::States => tails[0].machine.table.state_count(),
        Objective::Area => options.max_states.unwrap_or(usize::MAX).max(tails[0].machine.table.state_count()),
    };
    let may_stay = |old: &&Circuit| {
        logic.encoding == Encoding::Auto
            && old.codes.len() <= most_states
            && (logic.objective == Objective::Area || old.latches() <= circuit.latches())
            && old.size() <= circuit.size()
    };
    let grace = budget.later_by(optimize::GRACE * 3 / 2);
    // Old gates can fail the check, by a path that a rule forbids although no value takes it.
    let kept = old
        .filter(may_stay)
        .and_then(|old| Target::of(reference, &design.independence, Some(old)).verified(old, &grace).ok());
    if let Some(gates) = kept {
        let origins = reference.table.states().map(|state| vec![state]).collect();
        return Ok(Tail { machine: reference.clone(), origins, gates: Some(gates) });
    }
    let gates = targets[winner].verified(&circuit, &grace)?;
    Ok(Tail { gates: Some(gates), ..tails.swap_remove(winner) })
}
