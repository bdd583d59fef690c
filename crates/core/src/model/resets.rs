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

/// One net in several three-valued runs at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Levels {
    /// A bit for each run in which it is known to be 0.
    pub(crate) zeros: u32,
    pub(crate) ones: u32,
}

impl Levels {
    pub(crate) const RUNS: usize = 32;
    pub(crate) const UNKNOWN: Self = Self { zeros: 0, ones: 0 };
    pub(crate) const FALSE: Self = Self { zeros: u32::MAX, ones: 0 };
    pub(crate) const TRUE: Self = Self { zeros: 0, ones: u32::MAX };

    pub(crate) fn constant(level: bool) -> Self {
        if level { Self::TRUE } else { Self::FALSE }
    }

    /// A latch before the first cycle.
    pub(crate) fn initial(init: Option<bool>) -> Self {
        [init].into_iter().collect()
    }

    pub(crate) fn get(self, run: usize) -> Option<bool> {
        (self.known() >> run & 1 == 1).then_some(self.zeros >> run & 1 == 0)
    }

    /// It must be unknown in that run so far.
    pub(crate) fn set(&mut self, run: usize, level: bool) {
        let runs = if level { &mut self.ones } else { &mut self.zeros };
        *runs |= 1 << run;
    }

    /// Those of a literal, if these are its node's.
    pub(crate) fn of(self, literal: Lit) -> Self {
        if literal.is_complemented() { !self } else { self }
    }

    /// The runs in which it has a value.
    pub(crate) fn known(self) -> u32 {
        self.zeros | self.ones
    }

    /// What is known if it may be this or the other.
    pub(crate) fn either(self, other: Self) -> Self {
        Self { zeros: self.zeros & other.zeros, ones: self.ones & other.ones }
    }

    /// The first side where this is 0, and the second where it is 1.
    pub(crate) fn choose(self, [low, high]: [Self; 2]) -> Self {
        let agreed = low.either(high);
        Self {
            zeros: self.zeros & low.zeros | self.ones & high.zeros | agreed.zeros,
            ones: self.zeros & low.ones | self.ones & high.ones | agreed.ones,
        }
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self { zeros: self.zeros | other.zeros, ones: self.ones & other.ones }
    }
}

impl Not for Levels {
    type Output = Self;

    fn not(self) -> Self {
        Self { zeros: self.ones, ones: self.zeros }
    }
}

impl FromIterator<Option<bool>> for Levels {
    fn from_iter<I: IntoIterator<Item = Option<bool>>>(runs: I) -> Self {
        let mut levels = Self::UNKNOWN;
        for (run, value) in runs.into_iter().enumerate() {
            if let Some(level) = value {
                levels.set(run, level);
            }
        }
        levels
    }
}
