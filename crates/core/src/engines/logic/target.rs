//! What logic is made for.

use fsmtail_formats::{Cube, StateId, Table};

use crate::model::circuit::{Circuit, Contract};
use crate::model::independence::Independence;
use crate::model::interface::Interface;
use crate::model::machine::Machine;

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

    /// The first old state that `state` stands for.
    pub(crate) fn origin(self, state: StateId) -> Option<StateId> {
        match self.origins.get(state.index()) {
            Some(origins) => origins.first().copied(),
            None => Some(state),
        }
    }

    pub(crate) fn contract(self) -> Contract<'a> {
        Contract { table: self.table, interface: self.interface, rules: self.rules }
    }
}
