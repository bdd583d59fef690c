//! Takes a node together with some gates behind it, and splits their function into two LUTs in another way.
//!
//! The first LUT reads a *bound* set of the inputs. The second reads the first, the *free* inputs, and some *shared* ones that
//! are also bound. That works if, for each value of the shared inputs, the other bound ones choose between just two
//! functions of the free ones (Ashenhurst).
//!
//! On a long path it may be split into three, so that the latest signals pass only the last. For `late ? a & b : c ^ d`,
//! those are `a & b`, `c ^ d` and a multiplexer.

use fastrand::Rng;

use super::state::{Move, PartState};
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
    /// Those of the inner nodes, over the leaves.
    tables: Vec<Signature>,
    pub(super) work: usize,
}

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

/// Each value of the `early` inputs leaves a function of the `late` ones, a *column*. If at most four columns differ, two LUTs
/// can say which it is (Roth and Karp). Returns their tables, and that of a LUT on the late inputs and those two.
fn encode_columns(
    function: &Signature,
    late: usize,
    early: usize,
    rng: &mut Rng,
) -> Option<([Table; 2], Table)> {
    let mut codes = [0, 1, 2, 3];
    rng.shuffle(&mut codes);
    let mut columns = Vec::new();
    let mut code_bits = [0u64; 2];
    let mut selection = 0u64;
    for row in 0..1 << early {
        let column = column(function, late, row);
        if !columns.contains(&column) {
            columns.push(column);
        }
        let position = columns.iter().position(|&known| known == column)?;
        let code: u64 = *codes.get(position)?;
        for (weight, bits) in code_bits.iter_mut().enumerate() {
            *bits |= (code >> weight & 1) << row;
        }
        selection |= column << (code << late);
    }
    Some((code_bits.map(|bits| truth::repeated(early, bits)), truth::repeated(late + 2, selection)))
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

    /// LUTs of at most `width` inputs for the target. With `may_add`, they may be one more than they replace.
    pub(super) fn split(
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

    /// One LUT through which the latest signals reach the target. It also reads two new ones, which have the early signals.
    pub(super) fn select_by_late_signals(
        &mut self,
        state: &PartState,
        target: Node,
        width: usize,
        rng: &mut Rng,
    ) -> Option<Move> {
        let late_pins = width.checked_sub(2)?.min(2);
        self.grow_along_late_signals(state, target, width + late_pins, rng);
        if self.inner.len() < 2 || self.leaves.len() <= width {
            return None;
        }
        let late = self.leaves.len() - width;
        let (encoding, selecting) = encode_columns(self.function(state), late, width, rng)?;

        let (late, early) = self.leaves.split_at(late);
        let spares = state.spares();
        let gate = Gate::new(Kind::Lut, &[late, &spares].concat(), selecting).without_idle_inputs();
        let helper = |position: usize| {
            let is_read = gate.inputs().contains(&spares[position]);
            is_read.then(|| Gate::new(Kind::Lut, early, encoding[position]).without_idle_inputs())
        };
        Some(Move { target, gate, helpers: [helper(0), helper(1)] })
    }

    /// Takes in the gate of the latest leaf, again and again, while there are at most `most` leaves. The latest then comes first.
    fn grow_along_late_signals(&mut self, state: &PartState, target: Node, most: usize, rng: &mut Rng) {
        let arrival = |leaf: &Node| state.criticality.arrival(*leaf);
        self.inner.clear();
        self.leaves.clear();
        self.take_in(state, target);
        loop {
            self.leaves.sort_by(|one, other| arrival(other).total_cmp(&arrival(one)));
            let Some(&latest) = self.leaves.first() else { break };
            let stops = self.inner.len() > 1 && rng.bool();
            if stops || !state.network.is_movable(latest) || self.leaves_with(state, latest) > most {
                break;
            }
            self.leaves.swap_remove(0);
            self.take_in(state, latest);
        }
        self.inner.sort_unstable_by_key(|&node| (state.arrivals[node].level, node));
    }

    /// How many leaves there would be with this one's gate taken in.
    fn leaves_with(&self, state: &PartState, leaf: Node) -> usize {
        let inputs = state.network.gates[leaf].inputs();
        self.leaves.len() - 1 + inputs.iter().filter(|&&input| self.is_new(input)).count()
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
    fn two_luts_on_the_early_signals_and_one_on_the_late_are_the_function() {
        let [late, a, b, c, d] = std::array::from_fn(|leaf| *Signature::variable(leaf));
        let function = late & a & b | !late & (c ^ d);
        for seed in 0..24 {
            let (encoding, selecting) = encode_columns(&function, 1, 4, &mut Rng::with_seed(seed)).unwrap();
            let [late, a, b, c, d, _] = truth::VARIABLES;
            let [first, second] = encoding.map(|table| truth::compose(table, &[a, b, c, d]));
            assert_eq!(truth::compose(selecting, &[late, first, second]), late & a & b | !late & (c ^ d));
        }
    }

    #[test]
    fn two_luts_cannot_stand_for_the_four_sides_of_a_multiplexer() {
        let [low, high, a, b, c, d] = std::array::from_fn(|leaf| *Signature::variable(leaf));
        let function = !high & (!low & a | low & b) | high & (!low & c | low & d);
        assert!(encode_columns(&function, 2, 4, &mut Rng::with_seed(0)).is_none());
    }

    #[test]
    fn a_multiplexer_cannot_hide_both_of_its_sides() {
        assert!(decompose(|[select, a, b, _]| select & a | !select & b).is_none());
    }
}
