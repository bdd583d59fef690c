//! Splits the function of a cut into three LUTs, so that its latest signals pass only the last, by Roth and Karp's method.
//!
//! For `late ? a & b : c ^ d`, those are `a & b`, `c ^ d` and a multiplexer.

use fastrand::Rng;

use super::{Cut, column};
use crate::engines::luts::anneal::state::{Move, PartState};
use crate::engines::luts::network::{Gate, Kind, Node};
use crate::engines::luts::signature::Signature;
use crate::model::truth::{self, Table};

/// Each value of the `early` inputs leaves a function of the `late` ones, a *column*. If at most four columns differ, two LUTs
/// can say which it is. Returns their tables, and that of a LUT on the late inputs and those two.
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

impl Cut {
    /// One LUT through which the latest signals reach the target. It also reads two new ones, which have the early signals.
    pub(in crate::engines::luts::anneal) fn select_by_late_signals(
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
}

#[cfg(test)]
mod tests {
    use super::*;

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
}
