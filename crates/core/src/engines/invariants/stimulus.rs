//! Random inputs for simulation.

use fastrand::Rng;

/// One input in 64 lanes. Each lane has odds of its own for rising and for falling, since a design
/// gets somewhere only if some inputs are steady, some rare and some busy.
pub(super) struct Stimulus {
    word: u64,
    /// For rising and for falling, the lanes in which that has odds of 1/2, 1/8 and 1/64. In the rest it never does.
    odds: [[u64; 3]; 2],
}

impl Stimulus {
    pub(super) fn new(held: Option<bool>, rng: &mut Rng) -> Self {
        if let Some(level) = held {
            return Self { word: u64::from(level).wrapping_neg(), odds: [[0; 3]; 2] };
        }
        let mut odds = || {
            let a = rng.u64(..);
            let b = rng.u64(..);
            let c = rng.u64(..);
            [a, !a & b, !a & !b & c]
        };
        Self { odds: [odds(), odds()], word: rng.u64(..) }
    }

    /// In these lanes it has the levels of `word`, and seldom changes.
    pub(super) fn begin_with(&mut self, word: u64, lanes: u64) {
        self.word = self.word & !lanes | word & lanes;
        self.odds = self
            .odds
            .map(|[often, sometimes, seldom]| [often & !lanes, sometimes & !lanes, seldom | often & lanes]);
    }

    pub(super) fn next(&mut self, rng: &mut Rng) -> u64 {
        let half = rng.u64(..);
        let other = rng.u64(..);
        let eighth = half & other & other.rotate_left(23);
        let rare = eighth & half.rotate_left(11) & half.rotate_left(37) & other.rotate_left(47);
        let [rises, falls] =
            self.odds.map(|[often, sometimes, seldom]| often & half | sometimes & eighth | seldom & rare);
        self.word = self.word & !falls | !self.word & rises;
        self.word
    }
}
