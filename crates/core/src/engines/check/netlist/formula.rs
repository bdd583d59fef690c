//! The checker's own and-inverter graph, with structural hashing.

use std::ops::Not;

use fsmtail_formats::Cube;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::logic::{Logic, at_level};

/// Twice a node, plus one for its complement. Node 0 is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Bit(u32);

impl Bit {
    pub(super) const FALSE: Self = Self(0);
    pub(super) const TRUE: Self = Self(1);

    fn of_node(node: usize) -> Self {
        Self(2 * node as u32)
    }

    pub(super) fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub(super) fn is_complement(self) -> bool {
        self.0 & 1 == 1
    }

    /// Its value in 64 cases, given each node's.
    pub(super) fn word(self, words: &[u64]) -> u64 {
        at_level(words[self.node()], !self.is_complement())
    }
}

impl Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

pub(super) struct Formula {
    /// By node. The constant and the variables have none.
    pub(super) operands: Vec<Option<[Bit; 2]>>,
    gates: FxHashMap<[Bit; 2], Bit>,
}

/// The nodes that some bits depend on, in order.
pub(super) struct Support {
    pub(super) variables: Vec<usize>,
    pub(super) gates: Vec<usize>,
}

impl Default for Formula {
    fn default() -> Self {
        Self { operands: vec![None], gates: FxHashMap::default() }
    }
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
                let low = self.and(!select, low);
                let high = self.and(select, high);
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
                Bit::of_node(self.operands.len() - 1)
            }),
        }
    }
}

impl Formula {
    pub(super) fn len(&self) -> usize {
        self.operands.len()
    }

    pub(super) fn variable(&mut self) -> Bit {
        self.operands.push(None);
        Bit::of_node(self.len() - 1)
    }

    pub(super) fn differ(&mut self, a: Bit, b: Bit) -> Bit {
        self.choose(a, [b, !b])
    }

    pub(super) fn all(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        bits.into_iter().fold(Bit::TRUE, |all, bit| self.and(all, bit))
    }

    /// True where the two words differ in some position.
    pub(super) fn words_differ(&mut self, one: &[Bit], other: &[Bit]) -> Bit {
        let mut any = Bit::FALSE;
        for (&a, &b) in one.iter().zip(other) {
            let differs = self.differ(a, b);
            any = self.or(any, differs);
        }
        any
    }

    /// True where `bits` match one of `rows`. Rows share the gates for what they begin with.
    pub(super) fn matches<'a>(&mut self, bits: &[Bit], rows: impl IntoIterator<Item = &'a Cube>) -> Bit {
        // Rows are shortened from the end. Each prefix has the bit that is true where one of its suffixes matches.
        let mut prefixes: Vec<(Cube, Bit)> = rows.into_iter().map(|row| (row.clone(), Bit::TRUE)).collect();
        for (position, &bit) in bits.iter().enumerate().rev() {
            let mut shorter = IndexMap::<Cube, Bit, FxBuildHasher>::default();
            for (prefix, suffix_matches) in prefixes {
                let matches_here = prefix.get(position).map_or(Bit::TRUE, |level| at_level(bit, level));
                let matches = self.and(matches_here, suffix_matches);
                let any = shorter.entry(prefix.with(position, None)).or_insert(Bit::FALSE);
                *any = self.or(*any, matches);
            }
            prefixes = shorter.into_iter().collect();
        }
        prefixes.first().map_or(Bit::FALSE, |&(_, matches)| matches)
    }

    pub(super) fn support(&self, roots: impl Iterator<Item = Bit>) -> Support {
        let mut is_used = vec![false; self.len()];
        for root in roots {
            is_used[root.node()] = true;
        }
        for node in (1..self.len()).rev() {
            if let Some([a, b]) = self.operands[node]
                && is_used[node]
            {
                is_used[a.node()] = true;
                is_used[b.node()] = true;
            }
        }
        let used = (1..self.len()).filter(|&node| is_used[node]);
        let (variables, gates) = used.partition(|&node| self.operands[node].is_none());
        Support { variables, gates }
    }

    /// Sets the words of `gates` from those of the variables.
    pub(super) fn simulate(&self, gates: &[usize], words: &mut [u64]) {
        for &gate in gates {
            if let Some([a, b]) = self.operands[gate] {
                words[gate] = a.word(words) & b.word(words);
            }
        }
    }
}
