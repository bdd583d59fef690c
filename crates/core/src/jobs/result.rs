//! A verified tail, and its gates.

use fsmtail_formats::netlist::Model;
use fsmtail_formats::{Cube, StateId};

use crate::model::circuit::Circuit;
use crate::model::machine::Machine;

/// A verified tail.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tail {
    /// Its table and ports.
    pub machine: Machine,
    /// For each of its states, the states of the reference that it stands for.
    pub origins: Vec<Vec<StateId>>,
    /// Its logic, if [`Options::logic`](super::options::Options::logic) asked for it.
    pub gates: Option<Gates>,
    /// The states that its verification found together; none for the old table, which needs none.
    pub(super) triples: Vec<(StateId, StateId, Option<StateId>)>,
}

impl Tail {
    /// Whether no output depends on the current input, in the table or through a path in the gates.
    pub fn is_moore(&self) -> bool {
        self.machine.is_moore() && self.gates.as_ref().is_none_or(|gates| gates.is_moore)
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
    /// For each state, the values of the latches in the model's order.
    pub codes: Vec<Cube>,
    /// No output has a path from a data input.
    pub(crate) is_moore: bool,
    /// What the model was made from.
    pub(crate) circuit: Circuit,
}
