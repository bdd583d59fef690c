//! A node's values in many cases at once.

use std::ops::{BitAnd, BitOr, BitXor, Not};
use std::sync::LazyLock;

use index_vec::IndexVec;
use multiversion::multiversion;

use super::network::{Gate, Kind, LutNetwork, Node};
use crate::model::truth::{self, Table, VARIABLES};

pub(super) const WORDS: usize = 16;
pub(super) const PATTERNS: usize = 64 * WORDS;
/// It can also be the whole truth table of this many variables.
pub(super) const TABLE_VARIABLES: usize = PATTERNS.ilog2() as usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(64))]
pub(super) struct Signature(pub(super) [u64; WORDS]);

impl Signature {
    pub(super) const ZERO: Self = Self([0; WORDS]);
    pub(super) const ONES: Self = Self([u64::MAX; WORDS]);

    pub(super) fn constant(value: bool) -> Self {
        Self([truth::constant(value); WORDS])
    }

    pub(super) fn variable(variable: usize) -> &'static Self {
        static TABLES: LazyLock<[Signature; TABLE_VARIABLES]> = LazyLock::new(|| {
            std::array::from_fn(|variable| {
                Signature(std::array::from_fn(|word| match VARIABLES.get(variable) {
                    Some(&table) => table,
                    None => truth::constant(word >> (variable - VARIABLES.len()) & 1 == 1),
                }))
            })
        });
        &TABLES[variable]
    }

    pub(super) fn random(rng: &mut fastrand::Rng) -> Self {
        Self(std::array::from_fn(|_| rng.u64(..)))
    }

    /// 1 where it is `level`.
    #[inline(always)]
    pub(super) fn at_level(self, level: bool) -> Self {
        self ^ Self([truth::constant(!level); WORDS])
    }

    #[inline(always)]
    pub(super) fn is_zero(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    pub(super) fn get(&self, pattern: usize) -> bool {
        self.0[pattern / 64 % WORDS] >> (pattern % 64) & 1 == 1
    }

    pub(super) fn set(&mut self, pattern: usize, value: bool) {
        let word = &mut self.0[pattern / 64];
        *word = *word & !(1 << (pattern % 64)) | u64::from(value) << (pattern % 64);
    }

    /// As a truth table: the rows in which a change of this variable changes its value. Of each two such rows, it is the first.
    pub(super) fn sensitivity(&self, variable: usize) -> Self {
        let with_it_high = match variable.checked_sub(VARIABLES.len()) {
            None => self.0.map(|word| word >> (1 << variable)),
            Some(weight) => std::array::from_fn(|word| self.0[word | 1 << weight]),
        };
        (*self ^ Self(with_it_high)) & !*Self::variable(variable)
    }

    /// A pattern in which it is 1, sought from `start` on and round. There must be one.
    #[inline(always)]
    pub(super) fn one_from(&self, start: usize) -> usize {
        let word =
            (0..WORDS).map(|step| (start / 64 + step) % WORDS).find(|&word| self.0[word] != 0).unwrap_or(0);
        64 * word + (start + self.0[word].rotate_right(start as u32).trailing_zeros() as usize) % 64
    }

    #[inline]
    pub(super) fn of<'a>(gate: &Gate, value: impl Fn(Node) -> &'a Self) -> Self {
        let mut inputs = [&Self::ZERO; truth::MAX_VARIABLES];
        for (own, &input) in inputs.iter_mut().zip(gate.inputs()) {
            *own = value(input);
        }
        evaluate(gate.table, &inputs, gate.inputs().len())
    }
}

impl LutNetwork {
    /// Gives all gates their values from those of the sources.
    pub(super) fn simulate(&self, values: &mut IndexVec<Node, Signature>) {
        for (node, gate) in
            self.gates.iter_enumerated().filter(|(_, gate)| !matches!(gate.kind, Kind::Source(_)))
        {
            values[node] = Signature::of(gate, |input| &values[input]);
        }
    }
}

macro_rules! word_by_word {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Signature {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for word in 0..WORDS {
                    self.0[word] = self.0[word].$method(other.0[word]);
                }
                self
            }
        }
    )*};
}
word_by_word!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for Signature {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self.at_level(false)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn evaluate(table: Table, inputs: &[&Signature; truth::MAX_VARIABLES], count: usize) -> Signature {
    match count {
        ..=2 => of_two(table, inputs),
        3 => of_three(table, inputs),
        4 => of_four(table, inputs),
        5 => of_five(table, inputs),
        _ => choose(inputs[5], of_five(table, inputs), of_five(table >> 32, inputs)),
    }
}

#[inline(always)]
fn choose(select: &Signature, low: Signature, high: Signature) -> Signature {
    low ^ *select & (low ^ high)
}

#[inline(always)]
fn of_two(table: Table, inputs: &[&Signature; truth::MAX_VARIABLES]) -> Signature {
    let row = |row: usize| Signature([truth::constant(table >> row & 1 == 1); WORDS]);
    choose(inputs[1], choose(inputs[0], row(0), row(1)), choose(inputs[0], row(2), row(3)))
}

#[inline(always)]
fn of_three(table: Table, inputs: &[&Signature; truth::MAX_VARIABLES]) -> Signature {
    choose(inputs[2], of_two(table, inputs), of_two(table >> 4, inputs))
}

#[inline(always)]
fn of_four(table: Table, inputs: &[&Signature; truth::MAX_VARIABLES]) -> Signature {
    choose(inputs[3], of_three(table, inputs), of_three(table >> 8, inputs))
}

#[inline(always)]
fn of_five(table: Table, inputs: &[&Signature; truth::MAX_VARIABLES]) -> Signature {
    choose(inputs[4], of_four(table, inputs), of_four(table >> 16, inputs))
}
