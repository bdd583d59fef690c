//! What logic costs.

use crate::model::circuit::Circuit;

/// Two-input AND gates, and so many of those for each latch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    pub(crate) per_latch: usize,
}

impl Cost {
    pub(crate) fn of(self, gates: usize, latches: usize) -> usize {
        gates.saturating_add(self.per_latch.saturating_mul(latches))
    }

    pub(crate) fn of_circuit(self, circuit: &Circuit) -> usize {
        self.of(circuit.size(), circuit.latches())
    }
}
