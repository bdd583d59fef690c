//! From a table to gates: state codes, two-level minimization, extraction and resubstitution.

mod assignment;
mod codes;
mod divisors;
mod emit;
mod encoded;
mod predicates;
mod products;
mod refactoring;
mod resubstitution;
mod rtl;
mod selectors;
mod structure;
mod weights;

use fsmtail_formats::{Cube, StateId, Table};

pub(crate) use self::assignment::{Found, best_circuit, quick_circuit};
pub(crate) use self::emit::{keeps_a_latch, model};
pub(crate) use self::refactoring::refactor;
pub(crate) use self::resubstitution::{Effort, shrink_fragment};
pub(crate) use self::rtl::state_machine;
pub(crate) use self::selectors::{decode_selectors, selector_groups};
use crate::model::circuit::{Circuit, Contract};
use crate::model::design::Independence;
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
    /// The [codes that the states had](Machine::codes_for).
    Keep,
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
    /// What a latch counts for under [`Objective::Area`], in AND gates. The default is 4.
    pub latch_cost: usize,
}

impl Default for LogicOptions {
    fn default() -> Self {
        Self { encoding: Encoding::Auto, objective: Objective::States, effort: 3, latch_cost: 4 }
    }
}

impl LogicOptions {
    /// What is to be least, and then what settles a tie.
    pub(crate) fn rank(&self, circuit: &Circuit) -> (usize, usize) {
        let latch_cost = if self.objective == Objective::Area { self.latch_cost } else { 0 };
        (circuit.size().saturating_add(latch_cost.saturating_mul(circuit.latches())), circuit.latches())
    }
}

/// A table to make gates for, and where it came from.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) table: &'a Table,
    pub(crate) interface: &'a Interface,
    pub(crate) rules: &'a [Independence],
    /// The gates that it replaces.
    pub(crate) old: Option<&'a Circuit>,
    /// For each state, the old states that it stands for; empty if they are the same states.
    pub(crate) origins: &'a [Vec<StateId>],
    /// For each state, the bits that its code must begin with; empty if all are free.
    pub(crate) given_bits: &'a [Cube],
}

impl<'a> Target<'a> {
    pub(crate) fn of(machine: &'a Machine, rules: &'a [Independence], old: Option<&'a Circuit>) -> Self {
        Self {
            table: &machine.table,
            interface: &machine.interface,
            rules,
            old,
            origins: &[],
            given_bits: &[],
        }
    }

    pub(crate) fn contract(self) -> Contract<'a> {
        Contract { table: self.table, interface: self.interface, rules: self.rules }
    }
}
