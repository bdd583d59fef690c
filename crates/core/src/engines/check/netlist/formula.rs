//! The checker's own graph of two-input gates, and two ways to ask whether a node can be 1.

use std::ops::Not;

use rustc_hash::FxHashMap;

use super::cell::Logic;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::{Answer, SatLit, Solver};

/// Twice a node, plus one for its complement. Node 0 is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Bit(u32);

impl Bit {
    pub(super) const FALSE: Self = Self(0);
    pub(super) const TRUE: Self = Self(1);

    pub(super) fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub(super) fn is_complement(self) -> bool {
        self.0 & 1 == 1
    }

    /// Its value in 64 cases, given each node's.
    pub(super) fn word(self, words: &[u64]) -> u64 {
        if self.is_complement() { !words[self.node()] } else { words[self.node()] }
    }
}

impl Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

pub(super) struct Formula {
    pub(super) operands: Vec<Option<[Bit; 2]>>,
    gates: FxHashMap<[Bit; 2], Bit>,
    solver: Solver,
    /// The nodes that the solver has been told about.
    encoded: Vec<Option<SatLit>>,
}

impl Logic for Formula {
    type Value = Bit;

    const FALSE: Bit = Bit::FALSE;
    const TRUE: Bit = Bit::TRUE;

    /// In a form that three values can see through where the sides agree.
    fn choose(&mut self, select: Bit, [low, high]: [Bit; 2]) -> Bit {
        match (low, high) {
            _ if low == high => low,
            (_, Bit::TRUE) => self.or(select, low),
            (Bit::TRUE, _) => self.or(!select, high),
            _ => {
                let (low, high) = (self.and(!select, low), self.and(select, high));
                self.or(low, high)
            }
        }
    }

    fn and(&mut self, a: Bit, b: Bit) -> Bit {
        match [a.min(b), a.max(b)] {
            [Bit::FALSE, _] => Bit::FALSE,
            [Bit::TRUE, other] => other,
            _ if a == b => a,
            _ if a == !b => Bit::FALSE,
            pair => *self.gates.entry(pair).or_insert_with(|| {
                self.operands.push(Some(pair));
                Bit(2 * self.operands.len() as u32 - 2)
            }),
        }
    }
}

impl Formula {
    pub(super) fn new(budget: &Budget) -> Self {
        let mut solver = Solver::new(budget);
        let zero = solver.variable();
        solver.add_clause(&[!zero]);
        Self { operands: vec![None], gates: FxHashMap::default(), solver, encoded: vec![Some(zero)] }
    }

    pub(super) fn len(&self) -> usize {
        self.operands.len()
    }

    pub(super) fn variable(&mut self) -> Bit {
        self.operands.push(None);
        Bit(2 * self.operands.len() as u32 - 2)
    }

    pub(super) fn differ(&mut self, a: Bit, b: Bit) -> Bit {
        self.choose(a, [b, !b])
    }

    /// The variables and the gates that `roots` depend on, in order.
    pub(super) fn cone(&self, roots: impl Iterator<Item = Bit>) -> (Vec<usize>, Vec<usize>) {
        let mut is_used = vec![false; self.len()];
        for root in roots {
            is_used[root.node()] = true;
        }
        for node in (1..self.len()).rev() {
            if let (true, Some([a, b])) = (is_used[node], self.operands[node]) {
                (is_used[a.node()], is_used[b.node()]) = (true, true);
            }
        }
        (1..self.len()).filter(|&node| is_used[node]).partition(|&node| self.operands[node].is_none())
    }

    /// Sets the words of `gates` from those of the variables.
    pub(super) fn simulate(&self, gates: &[usize], words: &mut [u64]) {
        for &gate in gates {
            if let Some([a, b]) = self.operands[gate] {
                words[gate] = a.word(words) & b.word(words);
            }
        }
    }

    fn encoding(&self, bit: Bit) -> Option<SatLit> {
        self.encoded[bit.node()].map(|literal| if bit.is_complement() { !literal } else { literal })
    }

    fn encode(&mut self, root: Bit) -> SatLit {
        self.encoded.resize(self.len(), None);
        let mut stack = vec![root.node()];
        while let Some(&node) = stack.last() {
            match (self.encoded[node], self.operands[node]) {
                (Some(_), _) => drop(stack.pop()),
                (None, None) => self.encoded[node] = Some(self.solver.variable()),
                (None, Some(pair)) => match pair.map(|operand| self.encoding(operand)) {
                    [Some(a), Some(b)] => self.encoded[node] = Some(self.solver.and(a, b)),
                    _ => stack.extend(pair.map(Bit::node)),
                },
            }
        }
        self.encoding(root).expect("it is encoded now")
    }

    /// Takes `fact` as given in all later questions.
    pub(super) fn assume(&mut self, fact: Bit) {
        self.assume_any(&[fact]);
    }

    pub(super) fn assume_any(&mut self, bits: &[Bit]) {
        let clause: Vec<SatLit> = bits.iter().map(|&bit| self.encode(bit)).collect();
        self.solver.add_clause(&clause);
    }

    /// Whether all of `bits` can be 1 at once.
    pub(super) fn can_hold(&mut self, bits: &[Bit], conflicts: usize) -> Result<Answer> {
        if bits.contains(&Bit::FALSE) {
            return Ok(Answer::Unsatisfiable);
        }
        let literals: Vec<SatLit> = bits.iter().map(|&bit| self.encode(bit)).collect();
        self.solver.solve(&literals, conflicts)
    }
}
