//! A machine as gates, and what those gates must obey.

use fsmtail_formats::{Cube, Table};

use super::aig::{Aig, Lit};
use super::design::Independence;
use super::machine::Interface;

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
