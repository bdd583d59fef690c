//! Takes a node together with some gates behind it, a *cut*, and computes their function with other LUTs.

mod ashenhurst;
mod roth_karp;
mod shannon;

use fastrand::Rng;

use super::state::PartState;
use crate::engines::luts::network::{Kind, Node};
use crate::engines::luts::signature::Signature;

#[derive(Default)]
pub(super) struct Cut {
    leaves: Vec<Node>,
    /// In order, so that the target is the last.
    inner: Vec<Node>,
    /// Those of the inner nodes, over the leaves.
    tables: Vec<Signature>,
    pub(super) work: usize,
}

/// The function of the first `free` inputs that is left where the others have the value `row`.
fn column(function: &Signature, free: usize, row: usize) -> u64 {
    let first_bit = row << free;
    function.0[first_bit / 64] >> (first_bit % 64) & !(u64::MAX << (1 << free))
}

impl Cut {
    /// Takes in gates that only the cut reads, and with `may_copy` one that others read too, while it has at most `most` leaves.
    fn grow(&mut self, state: &PartState, target: Node, most: usize, mut may_copy: bool, rng: &mut Rng) {
        let network = &state.network;
        self.inner.clear();
        self.leaves.clear();
        self.take_in(state, target);
        loop {
            rng.shuffle(&mut self.leaves);
            let is_private =
                |leaf: Node| network.fanout[leaf].iter().all(|reader| self.inner.contains(reader));
            let fits = |leaf: Node| self.leaves_with(state, leaf) <= most;
            let may_take =
                |&leaf: &Node| network.is_movable(leaf) && (may_copy || is_private(leaf)) && fits(leaf);
            let Some(position) = self.leaves.iter().position(may_take) else { break };
            may_copy &= is_private(self.leaves[position]);
            let leaf = self.leaves.swap_remove(position);
            self.take_in(state, leaf);
            if network.gates[target].kind == Kind::Lut && rng.bool() {
                break;
            }
        }
        self.inner.sort_unstable_by_key(|&node| (state.arrivals[node].level, node));
    }

    fn is_new(&self, node: Node) -> bool {
        !node.is_constant() && !self.leaves.contains(&node) && !self.inner.contains(&node)
    }

    fn take_in(&mut self, state: &PartState, node: Node) {
        self.inner.push(node);
        for &input in state.network.gates[node].inputs() {
            if self.is_new(input) {
                self.leaves.push(input);
            }
        }
    }

    /// The target as a function of the leaves, in their present order.
    fn function(&mut self, state: &PartState) -> &Signature {
        self.tables.clear();
        for &node in &self.inner {
            let table_of = |input: Node| {
                if let Some(position) = self.leaves.iter().position(|&leaf| leaf == input) {
                    Signature::variable(position)
                } else if let Some(position) = self.inner.iter().position(|&inner| inner == input) {
                    &self.tables[position]
                } else {
                    // A constant.
                    &state.values[input]
                }
            };
            self.tables.push(Signature::of(&state.network.gates[node], table_of));
        }
        self.work += 100 + 60 * self.inner.len();
        &self.tables[self.inner.len() - 1]
    }

    /// How many leaves there would be with this one's gate taken in.
    fn leaves_with(&self, state: &PartState, leaf: Node) -> usize {
        let inputs = state.network.gates[leaf].inputs();
        self.leaves.len() - 1 + inputs.iter().filter(|&&input| self.is_new(input)).count()
    }
}
