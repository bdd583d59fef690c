//! From a table and its gates to a verified `case` statement.

use fsmtail_formats::verilog::StateMachine;
use fsmtail_formats::{Cube, Diagnostic, StateId};

use super::gates::UnprovedGates;
use super::result::Gates;
use super::result::Tail;
use crate::base::budget::{Budget, Grace};
use crate::base::error::{Error, Result};
use crate::engines::check;
use crate::engines::logic::{self, Encoding, Target};
use crate::model::design::Design;
use crate::model::machine::Machine;

impl Machine {
    /// The machine as verified RTL, with the ports and codes of the `gates` that `encoding` gave it.
    ///
    /// # Errors
    /// If the budget runs out, or the design's start needs what only the old gates do.
    pub fn to_rtl(&self, gates: &Gates, encoding: Encoding, budget: &Budget) -> Result<StateMachine> {
        let machine = self.reachable_part()?;
        let rules = [machine.usual_rule()];
        let target = Target::of(&machine, &rules, self.circuit.as_ref());
        verified(target, gates, encoding, budget, |unproved, budget| unproved.proved_recoding(self, budget))
    }
}

impl Tail {
    /// As [`Machine::to_rtl`], for a tail of `design` that has [gates](Self::gates).
    ///
    /// # Errors
    /// Likewise.
    pub fn to_rtl(&self, design: &Design, encoding: Encoding, budget: &Budget) -> Result<StateMachine> {
        let gates = self
            .gates
            .as_ref()
            .ok_or_else(|| Error::Internal("RTL takes its codes from gates".to_owned()))?;
        let old = design.reference.circuit.as_ref().filter(|_| !design.is_synthesis);
        let target = Target::of(&self.machine, &design.independence, old);
        verified(target, gates, encoding, budget, |unproved, budget| {
            unproved.proved_tail(design, self, budget)
        })
    }
}

fn verified(
    target: Target,
    gates: &Gates,
    encoding: Encoding,
    budget: &Budget,
    prove: impl FnOnce(UnprovedGates, &Budget) -> Result<Option<Gates>>,
) -> Result<StateMachine> {
    let name = &target.interface.name;
    let (file, line) = target.table.place();
    let budget = &budget.with_grace(Grace::OldGates);
    let starts_differently = || {
        let cause =
            format!("the design's start depends on what the old gates of `{name}` do during the reset");
        Error::from(Diagnostic::new(cause).at(file, line).help("use --verilog gates, which keeps them"))
    };
    if !target.interface.demands_fit(target.table, target.rules) {
        return Err(starts_differently());
    }
    budget.note_activity(format!("making RTL for `{name}`"));

    // The first latch is the lowest bit of a number, but the first character of a kept code.
    let literal = |state: StateId| match &gates.codes[state.index()] {
        code if encoding == Encoding::Keep => code.clone(),
        code => (0..code.width()).rev().map(|bit| code.get(bit)).collect(),
    };
    let codes: Vec<Cube> = target.table.states().map(literal).collect();
    let mut machine = logic::state_machine(target, &gates.model, &codes, budget)?;
    machine.fixes_codes = encoding != Encoding::Auto;

    let unproved = UnprovedGates::verified(target, check::circuit_of(&machine), budget)?;
    prove(unproved, budget)?.ok_or_else(starts_differently)?;
    Ok(machine)
}
