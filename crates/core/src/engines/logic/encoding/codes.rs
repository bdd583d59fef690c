//! The codes that a table's states may get: given first bits, and then as few as tell the rest apart.

use fastrand::Rng;
use fsmtail_formats::{Cube, StateId, Table};
use indexmap::IndexMap;

use crate::model::machine::code_width;

/// States with the same first bits form a class. A *slot* is a class's number followed by free bits,
/// and an assignment lists every slot once: a slot per state, and then the unused ones.
pub(crate) struct CodeSpace {
    /// By state; empty if no bit is given.
    given: Vec<Cube>,
    pub(crate) free_bits: usize,
    /// The assignment in the states' order, with the start state first.
    pub(crate) in_order: Vec<u32>,
    /// By class, the positions in an assignment that hold its slots.
    positions: Vec<Vec<usize>>,
}

impl CodeSpace {
    pub(crate) fn new(table: &Table, given: &[Cube]) -> Self {
        let mut classes: IndexMap<Option<&Cube>, Vec<usize>> = IndexMap::new();
        let later = table.states().filter(|&state| state != table.reset());
        for state in [table.reset()].into_iter().chain(later) {
            classes.entry(given.get(state.index())).or_default().push(state.index());
        }

        let free_bits = code_width(classes.values().map(Vec::len).max().unwrap_or(1));
        let mut in_order = vec![0; table.state_count()];
        let mut positions = Vec::new();
        for (class, mut members) in classes.into_values().enumerate() {
            let unused = (1 << free_bits) - members.len();
            members.extend(in_order.len()..in_order.len() + unused);
            in_order.resize(in_order.len() + unused, 0);
            for (value, &position) in members.iter().enumerate() {
                in_order[position] = (class << free_bits | value) as u32;
            }
            positions.push(members);
        }
        Self { given: given.to_vec(), free_bits, in_order, positions }
    }

    pub(crate) fn given_bits(&self) -> usize {
        self.given.first().map_or(0, Cube::width)
    }

    pub(crate) fn bits(&self) -> usize {
        self.given_bits() + self.free_bits
    }

    /// Whether assignments differ by more than inverters.
    pub(crate) fn has_choice(&self, states: usize) -> bool {
        self.free_bits > 0 && states > 2
    }

    /// A position whose slot `state` can take in exchange for its own.
    pub(crate) fn partner(&self, state: usize, rng: &mut Rng) -> usize {
        let positions = &self.positions[(self.in_order[state] >> self.free_bits) as usize];
        positions[rng.usize(..positions.len())]
    }

    /// The free bits of the start state are all zeros, as inverters cost nothing.
    pub(crate) fn bit(&self, slots: &[u32], start: StateId, state: StateId, bit: usize) -> bool {
        match bit.checked_sub(self.given_bits()) {
            None => self.given[state.index()].get(bit) == Some(true),
            Some(free) => (slots[state.index()] ^ slots[start.index()]) >> free & 1 == 1,
        }
    }
}
