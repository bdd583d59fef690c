//! Splits the function of a cut into its two cofactors for one input, which a wide multiplexer chooses between at no cost.

use fastrand::Rng;

use super::Cut;
use crate::engines::luts::anneal::state::{Move, PartState};
use crate::engines::luts::network::{Gate, Kind, Node};
use crate::engines::luts::signature::{Signature, TABLE_VARIABLES};
use crate::model::truth;

impl Cut {
    /// A wide multiplexer in the target's place, between two new LUTs of at most `width` inputs.
    pub(in crate::engines::luts::anneal) fn widen(
        &mut self,
        state: &PartState,
        target: Node,
        width: usize,
        may_add: bool,
        rng: &mut Rng,
    ) -> Option<Move> {
        self.grow(state, target, (2 * width + 1).min(TABLE_VARIABLES), may_add, rng);
        if self.leaves.len() <= width {
            return None;
        }
        self.work += 30 * self.leaves.len();
        let function = *self.function(state);
        let (select, cofactors) = cofactors(&function, &self.leaves, width)?;
        Some(Move { target, gate: Gate::multiplexer(state.spares(), select), helpers: cofactors.map(Some) })
    }
}

/// The first leaf for which both cofactors have at most `width` inputs, and those two LUTs.
fn cofactors(function: &Signature, leaves: &[Node], width: usize) -> Option<(Node, [Gate; 2])> {
    let variables = 0..leaves.len();
    let sensitivities: Vec<Signature> =
        variables.clone().map(|variable| function.sensitivity(variable)).collect();
    let cofactor = |select: usize, level: bool| {
        let rows = Signature::variable(select).at_level(level);
        let matters = |&variable: &usize| variable != select && !(sensitivities[variable] & rows).is_zero();
        let support: Vec<usize> = variables.clone().filter(matters).collect();
        if support.len() > width {
            return None;
        }

        let value = |row: usize| {
            let levels = support.iter().enumerate().map(|(pin, variable)| (row >> pin & 1) << variable);
            function.get(levels.sum::<usize>() | usize::from(level) << select)
        };
        let inputs: Vec<Node> = support.iter().map(|&variable| leaves[variable]).collect();
        Some(Gate::new(Kind::Lut, &inputs, truth::of_rows(support.len(), value)))
    };
    variables
        .clone()
        .find_map(|select| Some((leaves[select], [cofactor(select, false)?, cofactor(select, true)?])))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leaves() -> Vec<Node> {
        (10..19).map(Node::new).collect()
    }

    #[test]
    fn nine_inputs_fit_if_one_chooses_between_two_sets_of_four() {
        let [a, b, c, d, e, f, g, select, h] = std::array::from_fn(|leaf| *Signature::variable(leaf));
        let function = !select & a & b & c & h | select & (d ^ e ^ f ^ g);
        let leaves = leaves();
        let (found, [low, high]) = cofactors(&function, &leaves, 4).unwrap();
        assert_eq!(found, leaves[7]);
        assert_eq!((low.inputs(), low.table as u16), (&[0, 1, 2, 8].map(|leaf| leaves[leaf])[..], 0x8000));
        assert_eq!((high.inputs(), high.table as u16), (&leaves[3..7], 0x6996));
    }

    #[test]
    fn the_parity_of_six_does_not_fit() {
        let parity = (0..6).fold(Signature::ZERO, |parity, leaf| parity ^ *Signature::variable(leaf));
        assert!(cofactors(&parity, &leaves()[..6], 4).is_none());
    }
}
