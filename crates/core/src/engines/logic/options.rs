//! How logic is to be made.

use super::cost::Cost;
use crate::model::circuit::Circuit;

/// How states get their codes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Codes of minimum width, searched for small logic.
    #[default]
    Auto,
    /// The states' numbers.
    Binary,
    /// The Gray code of the states' numbers.
    Gray,
    /// A latch per state.
    OneHot,
    /// The [codes that the states had](crate::model::machine::Machine::codes_for).
    Keep,
}

/// What to make smallest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// The number of states, and then the logic.
    #[default]
    States,
    /// The logic, even if that takes more states or the old gates.
    Area,
}

/// How to turn a table into gates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LogicOptions {
    /// How states get their codes.
    pub encoding: Encoding,
    /// What to make smallest.
    pub objective: Objective,
    /// Scales the work spent on the search; 0 takes the first codes. The default is 3.
    pub effort: usize,
    /// What a latch counts for under [`Objective::Area`], in AND gates. The default is 4.
    pub latch_cost: usize,
}

impl Default for LogicOptions {
    fn default() -> Self {
        Self { encoding: Encoding::Auto, objective: Objective::States, effort: 3, latch_cost: 4 }
    }
}

impl LogicOptions {
    pub(crate) fn cost(&self) -> Cost {
        Cost { per_latch: if self.objective == Objective::Area { self.latch_cost } else { 0 } }
    }

    /// What is to be least, and then what settles a tie.
    pub(crate) fn rank(&self, circuit: &Circuit) -> (usize, usize) {
        (self.cost().of_circuit(circuit), circuit.latches())
    }
}
