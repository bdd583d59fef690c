//! Divides the gates that may be rebuilt into windows with no latches.

use std::collections::BinaryHeap;

use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Window;
use super::survey::Survey;

/// How much a gate is drawn to a window by a wire to it, and by an operand in common.
const WIRE_PULL: u32 = 4;
const SIBLING_PULL: u32 = 1;
/// The readers of a net with more have too little in common.
const MAX_SIBLINGS: usize = 24;

impl Survey<'_> {
    /// Each seed gives other windows, of up to `size` gates that are closely connected.
    pub(crate) fn partition(&self, size: usize, seed: u64) -> Vec<Window> {
        let mut is_free: Vec<bool> = (0..self.fanouts.len()).map(|node| self.is_movable(node)).collect();
        let mut seeds: Vec<usize> = (0..is_free.len()).filter(|&node| is_free[node]).collect();
        Rng::with_seed(seed).shuffle(&mut seeds);
        let windows = seeds.into_iter().map(|seed| self.grow(seed, size, &mut is_free));
        windows.filter(|gates| !gates.is_empty()).map(|gates| self.window(&[], &gates)).collect()
    }

    fn grow(&self, seed: usize, size: usize, is_free: &mut [bool]) -> FxHashSet<usize> {
        let mut gates = FxHashSet::default();
        let mut operands_seen = FxHashSet::default();
        let mut pulls: FxHashMap<usize, u32> = FxHashMap::default();
        // Among equals the earliest goes first, which keeps the window round.
        let mut queue = BinaryHeap::from([(0, 0, seed)]);
        let mut age = 0isize;
        while let Some((_, _, gate)) = queue.pop().filter(|_| gates.len() < size) {
            if !std::mem::take(&mut is_free[gate]) {
                continue;
            }
            gates.insert(gate);
            let operands = self.operands(gate).expect("it is a gate");
            let readers = |node: usize| self.fanouts[node].iter().map(|&reader| reader as usize);
            let shared = operands.into_iter().filter(|&operand| {
                self.fanouts[operand].len() <= MAX_SIBLINGS && operands_seen.insert(operand)
            });
            let wired =
                operands.into_iter().chain(readers(gate).take(MAX_SIBLINGS)).map(|other| (other, WIRE_PULL));
            for (other, pull) in wired.chain(shared.flat_map(readers).map(|other| (other, SIBLING_PULL))) {
                if is_free[other] && self.domains[other] == self.domains[seed] {
                    let total = pulls.entry(other).or_default();
                    *total += pull;
                    age -= 1;
                    queue.push((*total, age, other));
                }
            }
        }
        gates
    }
}
