//! Takes a node together with some gates behind it, and splits their function into two LUTs in another way.
//!
//! One LUT reads a *bound* set of the inputs. That works if, for each value of those that both LUTs read, the
//! bound inputs choose between just two functions of the rest (Ashenhurst).

use fastrand::Rng;

use super::state::{Move, State};
use crate::engines::luts::network::{Gate, Kind, Node};
use crate::engines::luts::signature::{Signature, TABLE_VARIABLES};
use crate::model::truth::{self, Table};

/// The bound sets that are tried for one cut.
const TRIES: usize = 10;
/// Of the moves that may add a LUT, the share that splits the node alone.
const ALONE: f64 = 0.3;

#[derive(Default)]
pub(super) struct Cut {
    leaves: Vec<Node>,
    /// In order, so that the target is the last.
    inner: Vec<Node>,
    tables: Vec<Signature>,
    pub(super) work: usize,
}

impl Cut {
    /// Opens gates that only the cut reads, and with `may_copy` another one too. Says whether it has opened any.
    fn grow(&mut self, state: &State, target: Node, most: usize, mut may_copy: bool, rng: &mut Rng) -> bool {
        let network = &state.network;
        self.inner.clear();
        self.leaves.clear();
        self.open(state, target);
        loop {
            rng.shuffle(&mut self.leaves);
            let is_private =
                |leaf: Node| network.readers[leaf].iter().all(|reader| self.inner.contains(reader));
            let fits = |leaf: Node| {
                let is_new = |input: &&Node| {
                    !input.is_constant() && !self.leaves.contains(input) && !self.inner.contains(input)
                };
                self.leaves.len() + network.gates[leaf].inputs().iter().filter(is_new).count() <= most + 1
            };
            let may_open =
                |&leaf: &Node| network.is_movable(leaf) && (may_copy || is_private(leaf)) && fits(leaf);
            let Some(position) = self.leaves.iter().position(may_open) else { break };
            may_copy &= is_private(self.leaves[position]);
            let leaf = self.leaves.swap_remove(position);
            self.open(state, leaf);
            if network.gates[target].kind == Kind::Lut && rng.bool() {
                break;
            }
        }
        self.inner.sort_unstable_by_key(|&node| (state.arrivals[node].level, node));
        self.inner.len() > 1
    }

    fn open(&mut self, state: &State, node: Node) {
        self.inner.push(node);
        for input in state.network.gates[node].inputs() {
            if !input.is_constant() && !self.leaves.contains(input) && !self.inner.contains(input) {
                self.leaves.push(*input);
            }
        }
    }

    /// The target as a function of the leaves, in their present order.
    fn function(&mut self, state: &State) -> &Signature {
        self.tables.clear();
        for &node in &self.inner {
            let value = |input: Node| match self.leaves.iter().position(|&leaf| leaf == input) {
                Some(position) => Signature::variable(position),
                None => self
                    .inner
                    .iter()
                    .position(|&own| own == input)
                    .map_or(&state.values[input], |own| &self.tables[own]),
            };
            self.tables.push(Signature::of(&state.network.gates[node], value));
        }
        self.work += 100 + 60 * self.inner.len();
        &self.tables[self.inner.len() - 1]
    }

    /// With `may_add`, the result may have one LUT more than it replaces.
    pub(super) fn split(
        &mut self,
        state: &State,
        target: Node,
        width: usize,
        may_add: bool,
        rng: &mut Rng,
    ) -> Option<Move> {
        let (spare, most) = (state.spare()?, (2 * width - 1).min(TABLE_VARIABLES));
        let is_alone = may_add && rng.f64() < ALONE;
        let has_grown = self.grow(state, target, if is_alone { 0 } else { most }, may_add, rng);
        let count = self.leaves.len();
        if !has_grown && !may_add {
            return None;
        } else if has_grown && count <= width {
            let table = self.function(state).0[0];
            return Some(Move { target, gate: Gate::new(Kind::Lut, &self.leaves, table), helper: None });
        } else if count < 3 {
            return None;
        }
        for _ in 0..TRIES {
            rng.shuffle(&mut self.leaves);
            // The leaves are the free ones, those that are only bound, and the shared ones, in that order.
            let hidden = rng.usize((count + 1).saturating_sub(width).max(2)..=width.min(count - 1));
            let shared = rng.usize(..=(width - hidden).min(count - hidden - 1));
            let free = count - hidden - shared;
            let is_known = |&node: &Node| {
                let inputs = state.network.gates[node].inputs();
                node != target
                    && inputs.len() == count - free
                    && inputs.iter().all(|input| self.leaves[free..].contains(input))
            };
            if self.inner.len() == 2 && self.inner.iter().any(is_known) {
                continue;
            }
            if let Some([bound, outer]) = decomposed(self.function(state), [free, hidden, shared]) {
                let inputs: Vec<Node> = self.leaves[..free]
                    .iter()
                    .chain([&spare])
                    .chain(&self.leaves[free + hidden..])
                    .copied()
                    .collect();
                let helper = Gate::new(Kind::Lut, &self.leaves[free..], bound).without_idle_inputs();
                let gate = Gate::new(Kind::Lut, &inputs, outer).without_idle_inputs();
                return Some(Move { target, gate, helper: gate.inputs().contains(&spare).then_some(helper) });
            }
        }
        None
    }
}

/// The table of the bound inputs, and that of the free ones, the first table and the shared ones.
fn decomposed(function: &Signature, [free, hidden, shared]: [usize; 3]) -> Option<[Table; 2]> {
    let column =
        |row: usize| function.0[(row << free) / 64] >> ((row << free) % 64) & !(u64::MAX << (1 << free));
    let (mut bound, mut outer) = (0u64, 0u64);
    for block in 0..1 << shared {
        let (first, mut second) = (column(block << hidden), None);
        for row in (block << hidden..(block + 1) << hidden).filter(|&row| column(row) != first) {
            if *second.get_or_insert(column(row)) != column(row) {
                return None;
            }
            bound |= 1 << row;
        }
        outer |= (first | second.unwrap_or(first) << (1 << free)) << (block << (free + 1));
    }
    Some(
        [(hidden + shared, bound), (free + 1 + shared, outer)]
            .map(|(count, rows)| truth::of_rows(count, |row| rows >> row & 1 == 1)),
    )
}
