//! Whether a value that the reset leaves in a latch does any harm, by random simulation.

use fastrand::Rng;

use super::Network;
use crate::model::aig::Lit;
use crate::model::graph::LatchId;
use crate::model::truth;

const CYCLES: usize = 64;

impl Network {
    /// Whether some `observers` differ between two runs from the end of the reset that differ only in this latch.
    /// All clocks tick in each cycle.
    pub(crate) fn start_shows(&self, latch: LatchId, observers: &[Lit]) -> bool {
        let [from_low, from_high] = [false, true].map(|level| self.observed(latch, level, observers));
        from_low.zip(from_high).any(|(low, high)| low != high)
    }

    /// By cycle, the words of the observers. The inputs are the same for either `level`.
    fn observed(&self, latch: LatchId, level: bool, observers: &[Lit]) -> impl Iterator<Item = Vec<u64>> {
        let graph = &self.graph;
        let mut rng = Rng::with_seed(0);
        let start = |own: LatchId| self.start(own).map_or_else(|| rng.u64(..), truth::constant);
        let mut state: Vec<u64> = graph.latches.indices().map(start).collect();
        state[latch.index()] = truth::constant(level);

        let mut words = vec![0; graph.aig.nodes.len()];
        (0..CYCLES).map(move |_| {
            words[1..].fill_with(|| rng.u64(..));
            for reset in self.active_resets() {
                words[reset.node()] = truth::constant(reset.is_complemented());
            }
            for (own, &word) in graph.latches.iter().zip(&state) {
                words[own.value.node()] = word;
            }
            graph.aig.simulate(&mut words);
            state = graph.latches.iter().map(|own| own.loaded.word(&words)).collect();
            observers.iter().map(|observer| observer.word(&words)).collect()
        })
    }
}
