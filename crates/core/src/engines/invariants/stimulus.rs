//! Random inputs for simulation.

use fastrand::Rng;

use crate::model::truth;

/// One input in 64 lanes. Each lane has odds of its own for rising and for falling, since a design
/// gets somewhere only if some inputs are steady, some rare and some busy.
pub(super) struct Stimulus {
    word: u64,
    rising: Odds,
    falling: Odds,
}

/// The lanes in which a change has odds of 1/2, 1/8 and 1/64. In the others it never happens.
#[derive(Clone, Copy, Default)]
struct Odds {
    often: u64,
    sometimes: u64,
    seldom: u64,
}

impl Odds {
    fn random(rng: &mut Rng) -> Self {
        let often = rng.u64(..);
        let sometimes = rng.u64(..) & !often;
        let seldom = rng.u64(..) & !often & !sometimes;
        Self { often, sometimes, seldom }
    }

    fn calm(&mut self, lanes: u64) {
        self.seldom |= self.often & lanes;
        self.often &= !lanes;
        self.sometimes &= !lanes;
    }
}

impl Stimulus {
    pub(super) fn new(held: Option<bool>, rng: &mut Rng) -> Self {
        match held {
            Some(level) => {
                Self { word: truth::constant(level), rising: Odds::default(), falling: Odds::default() }
            }
            None => Self { rising: Odds::random(rng), falling: Odds::random(rng), word: rng.u64(..) },
        }
    }

    /// In these lanes it is at `level` most of the time.
    pub(super) fn lean(&mut self, level: bool, lanes: u64) {
        let (toward, away) =
            if level { (&mut self.rising, &mut self.falling) } else { (&mut self.falling, &mut self.rising) };
        toward.often |= lanes;
        away.often &= !lanes;
        away.sometimes |= lanes;
    }

    /// In these lanes it has the levels of `word`, and seldom changes.
    pub(super) fn begin_with(&mut self, word: u64, lanes: u64) {
        self.word = self.word & !lanes | word & lanes;
        self.rising.calm(lanes);
        self.falling.calm(lanes);
    }

    pub(super) fn next(&mut self, rng: &mut Rng) -> u64 {
        let half = rng.u64(..);
        let other = rng.u64(..);
        let eighth = half & other & other.rotate_left(23);
        let rare = eighth & half.rotate_left(11) & half.rotate_left(37) & other.rotate_left(47);
        let changes = |odds: Odds| odds.often & half | odds.sometimes & eighth | odds.seldom & rare;
        self.word = self.word & !changes(self.falling) | !self.word & changes(self.rising);
        self.word
    }
}
