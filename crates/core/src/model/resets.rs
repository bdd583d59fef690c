//! The resets of a design, and the three-valued runs through them that give its start state.

use std::ops::Not;

use super::aig::Lit;

/// The primary inputs that reset a design, each with its active level.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Resets {
    pub(crate) inputs: Vec<(String, bool)>,
    /// How long they are held; 0 if there are none.
    pub(crate) cycles: usize,
}

/// The run from power-up with all resets active. In run `1 + n`, every latch begins unknown and
/// reset `n` alone is active.
pub(crate) const POWER_UP: usize = 0;

impl Resets {
    pub(crate) fn runs(&self) -> usize {
        (1 + self.inputs.len()).min(Levels::RUNS)
    }

    /// Each reset's name, and its level in every run.
    pub(crate) fn levels(&self) -> impl Iterator<Item = (&str, Levels)> {
        self.inputs.iter().enumerate().map(|(reset, (name, active))| {
            let level = |run| Some((run == POWER_UP || run == 1 + reset) == *active);
            (name.as_str(), (0..self.runs()).map(level).collect())
        })
    }
}

/// One net in several three-valued runs at once: those in which it is known to be 0, and to be 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Levels(pub(crate) [u32; 2]);

impl Levels {
    pub(crate) const RUNS: usize = 32;
    pub(crate) const UNKNOWN: Self = Self([0; 2]);
    pub(crate) const FALSE: Self = Self([u32::MAX, 0]);

    /// A latch before the first cycle.
    pub(crate) fn initial(init: Option<bool>) -> Self {
        [init].into_iter().collect()
    }

    pub(crate) fn get(self, run: usize) -> Option<bool> {
        [false, true].into_iter().find(|&bit| self.0[usize::from(bit)] >> run & 1 == 1)
    }

    /// Those of a literal, if these are its node's.
    pub(crate) fn of(self, literal: Lit) -> Self {
        if literal.is_complemented() { !self } else { self }
    }

    /// The runs in which it has a value.
    pub(crate) fn known(self) -> u32 {
        self.0[0] | self.0[1]
    }

    /// What is known if it may be this or the other.
    pub(crate) fn either(self, other: Self) -> Self {
        Self([self.0[0] & other.0[0], self.0[1] & other.0[1]])
    }

    /// The first of `sides` where this is 0, and the second where it is 1.
    pub(crate) fn choose(self, [low, high]: [Self; 2]) -> Self {
        Self(
            [0, 1].map(|level| {
                self.0[0] & low.0[level] | self.0[1] & high.0[level] | low.either(high).0[level]
            }),
        )
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self([self.0[0] | other.0[0], self.0[1] & other.0[1]])
    }
}

impl Not for Levels {
    type Output = Self;

    fn not(self) -> Self {
        Self([self.0[1], self.0[0]])
    }
}

impl FromIterator<Option<bool>> for Levels {
    fn from_iter<I: IntoIterator<Item = Option<bool>>>(runs: I) -> Self {
        let mut levels = Self::UNKNOWN;
        for (run, value) in runs.into_iter().enumerate() {
            if let Some(bit) = value {
                levels.0[usize::from(bit)] |= 1 << run;
            }
        }
        levels
    }
}
