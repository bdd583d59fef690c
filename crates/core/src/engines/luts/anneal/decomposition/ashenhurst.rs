//! Splits the function of a cut into two LUTs, by Ashenhurst's method.
//!
//! The first LUT reads a *bound* set of the inputs. The second reads the first, the *free* inputs, and some *shared* ones that
//! are also bound. That works if, for each value of the shared inputs, the other bound ones choose between just two
//! functions of the free ones.

use fastrand::Rng;

use super::{Cut, column};
use crate::engines::luts::anneal::state::{Move, PartState};
use crate::engines::luts::network::{Gate, Kind, Node};
use crate::engines::luts::signature::{Signature, TABLE_VARIABLES};
use crate::model::truth::{self, Table};

/// The bound sets that are tried for one cut.
const TRIES: usize = 10;
/// Of the moves that may add a LUT, the share that splits the node alone.
const ALONE: f64 = 0.3;

/// How many leaves have each role. They come in this order.
#[derive(Clone, Copy)]
struct BoundSet {
    free: usize,
    /// Only the first LUT reads these.
    hidden: usize,
    shared: usize,
}

impl BoundSet {
    /// One for which both LUTs have at most `width` inputs.
    fn random(leaves: usize, width: usize, rng: &mut Rng) -> Self {
        let fewest_hidden = (leaves + 1).saturating_sub(width).max(2);
        let hidden = rng.usize(fewest_hidden..=width.min(leaves - 1));
        let shared = rng.usize(..=(width - hidden).min(leaves - hidden - 1));
        Self { free: leaves - hidden - shared, hidden, shared }
    }

    /// The table of the first LUT, and that of the second: over the free inputs, the first LUT and the shared inputs.
    fn decompose(self, function: &Signature) -> Option<[Table; 2]> {
        let Self { free, hidden, shared } = self;
        let column_bits = 1 << free;
        let column = |row: usize| column(function, free, row);

        let mut first_lut = 0u64;
        let mut second_lut = 0u64;
        for shared_value in 0..1 << shared {
            let rows = shared_value << hidden..(shared_value + 1) << hidden;
            let if_low = column(rows.start);
            let mut if_high = None;
            for row in rows.filter(|&row| column(row) != if_low) {
                if *if_high.get_or_insert(column(row)) != column(row) {
                    return None;
                }
                first_lut |= 1 << row;
            }
            let both_columns = if_low | if_high.unwrap_or(if_low) << column_bits;
            second_lut |= both_columns << (shared_value * 2 * column_bits);
        }
        Some([truth::repeated(hidden + shared, first_lut), truth::repeated(free + 1 + shared, second_lut)])
    }
}

impl Cut {
    /// LUTs of at most `width` inputs for the target. With `may_add`, they may be one more than they replace.
    pub(in crate::engines::luts::anneal) fn split(
        &mut self,
        state: &PartState,
        target: Node,
        width: usize,
        may_add: bool,
        rng: &mut Rng,
    ) -> Option<Move> {
        let [spare, _] = state.spares();
        let is_alone = may_add && rng.f64() < ALONE;
        let most_leaves = if is_alone { 0 } else { (2 * width - 1).min(TABLE_VARIABLES) };
        self.grow(state, target, most_leaves, may_add, rng);

        let has_grown = self.inner.len() > 1;
        if has_grown && self.leaves.len() <= width {
            let table = self.function(state).0[0];
            return Some(Move::new(target, Gate::new(Kind::Lut, &self.leaves, table), None));
        }
        if !(has_grown || may_add) || self.leaves.len() < 3 {
            return None;
        }
        (0..TRIES).find_map(|_| self.try_a_bound_set(state, target, spare, width, rng))
    }

    fn try_a_bound_set(
        &mut self,
        state: &PartState,
        target: Node,
        spare: Node,
        width: usize,
        rng: &mut Rng,
    ) -> Option<Move> {
        rng.shuffle(&mut self.leaves);
        let roles = BoundSet::random(self.leaves.len(), width, rng);
        let bound = &self.leaves[roles.free..];
        let reads_just_those = |&node: &Node| {
            let inputs = state.network.gates[node].inputs();
            node != target && inputs.len() == bound.len() && inputs.iter().all(|input| bound.contains(input))
        };
        // That would give the same two LUTs again.
        if self.inner.len() == 2 && self.inner.iter().any(reads_just_those) {
            return None;
        }

        let [first_table, second_table] = roles.decompose(self.function(state))?;
        let (free, bound) = self.leaves.split_at(roles.free);
        let helper = Gate::new(Kind::Lut, bound, first_table).without_idle_inputs();
        let inputs = [free, &[spare], &bound[roles.hidden..]].concat();
        let gate = Gate::new(Kind::Lut, &inputs, second_table).without_idle_inputs();
        Some(Move::new(target, gate, gate.inputs().contains(&spare).then_some(helper)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of the leaves `free`, then two hidden ones, then `shared`.
    fn decompose(function: impl Fn([Signature; 4]) -> Signature) -> Option<[Table; 2]> {
        let function = function(std::array::from_fn(|leaf| *Signature::variable(leaf)));
        BoundSet { free: 1, hidden: 2, shared: 1 }.decompose(&function)
    }

    #[test]
    fn the_two_luts_together_are_the_function() {
        let [free, a, b, shared, ..] = truth::VARIABLES;
        let [first, second] =
            decompose(|[free, a, b, shared]| free & (a ^ b) & shared | (free | a & b) & !shared).unwrap();
        let whole = truth::compose(second, &[free, truth::compose(first, &[a, b, shared]), shared]);
        assert_eq!(whole, free & (a ^ b) & shared | (free | a & b) & !shared);
    }

    #[test]
    fn a_multiplexer_cannot_hide_both_of_its_sides() {
        assert!(decompose(|[select, a, b, _]| select & a | !select & b).is_none());
    }
}
