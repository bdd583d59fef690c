//! A machine as gates, and what those gates must obey.

use fsmtail_formats::{Cube, Table};

use super::aig::{Aig, Lit};
use super::independence::Independence;
use super::interface::Interface;

/// Next-state and output functions, and the latch values that stand for each state.
#[derive(Clone, Debug)]
pub(crate) struct Circuit {
    pub(crate) aig: Aig,
    pub(crate) inputs: Vec<Lit>,
    pub(crate) state: Vec<Lit>,
    /// The next state bits, then the outputs.
    pub(crate) functions: Vec<Lit>,
    pub(crate) codes: Vec<Cube>,
    /// For gates that were read, their latches' initial values, which need not be the start state.
    pub(crate) initial: Option<Cube>,
}

impl Circuit {
    pub(crate) fn latches(&self) -> usize {
        self.state.len()
    }

    /// Whether no path leads from the rule's inputs to its outputs.
    pub(crate) fn ignores(&self, rule: &Independence) -> bool {
        let is_read =
            self.aig.cone(rule.outputs.iter().map(|&output| self.functions[self.latches() + output]));
        rule.inputs.iter().all(|&input| !is_read[self.inputs[input].node()])
    }

    pub(crate) fn size(&self) -> usize {
        self.aig.gates(self.functions.iter().copied()).len()
    }
}

/// A table, and what its gates must obey besides.
#[derive(Clone, Copy)]
pub(crate) struct Contract<'a> {
    pub(crate) table: &'a Table,
    pub(crate) interface: &'a Interface,
    pub(crate) rules: &'a [Independence],
}
