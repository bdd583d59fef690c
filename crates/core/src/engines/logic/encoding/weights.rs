//! State codes that put states close together which have much in common, as MUSTANG and JEDI do.

use fastrand::Rng;
use fsmtail_formats::Table;

use super::codes::CodeSpace;

/// Pairs are weighed only up to this many states, as there are quadratically many.
const MAX_STATES: usize = 512;

/// The kinds of affinity: two states go to the same state, give the same outputs, come from the same state, or
/// one goes to the other.
const SAME_SUCCESSOR: usize = 0;
const SAME_OUTPUTS: usize = 1;
const SAME_PREDECESSOR: usize = 2;
const TRANSITION: usize = 3;

/// What each pair of states has in common.
pub(crate) struct Affinities {
    states: usize,
    /// For the pair `a * states + b`, by kind.
    pairs: Vec<[f32; 4]>,
}

impl Affinities {
    pub(crate) fn are_affordable(states: usize, bytes: usize) -> bool {
        (3..=MAX_STATES).contains(&states) && states * states * size_of::<[f32; 5]>() <= bytes
    }

    pub(crate) fn of(table: &Table, bits: usize) -> Self {
        let states = table.state_count();
        let mut pairs = vec![[0.0; 4]; states * states];
        let mut add = |a: usize, b: usize, kind: usize, weight: f32| {
            pairs[a * states + b][kind] += weight;
            pairs[b * states + a][kind] += weight;
        };

        // Sampling long states keeps this quadratic in the states, not in the rows.
        let sample = |state| {
            let rows = table.rows_of(state);
            rows.iter().step_by(rows.len() / 32 + 1)
        };
        for a in table.states() {
            for (position, row) in sample(a).enumerate() {
                let Some(next) = row.next else { continue };
                add(a.index(), next.index(), TRANSITION, 1.0);
                for sibling in sample(a).take(position).filter_map(|other| other.next) {
                    add(next.index(), sibling.index(), SAME_PREDECESSOR, 1.0 / sample(a).len() as f32);
                }
            }
            for b in table.states().take(a.index()) {
                for (row, other) in sample(a).flat_map(|row| sample(b).map(move |other| (row, other))) {
                    if !row.input.intersects(&other.input) {
                        continue;
                    }
                    if let Some((left, right)) = row.next.zip(other.next) {
                        if left == right {
                            add(a.index(), b.index(), SAME_SUCCESSOR, bits as f32);
                        }
                        add(left.index(), right.index(), SAME_PREDECESSOR, 1.0 / states as f32);
                    }
                    let differs = |&(bit, value): &(usize, bool)| other.output.get(bit) == Some(!value);
                    let differing = row.output.literals().filter(differs).count();
                    let rows = sample(a).len().max(sample(b).len());
                    add(a.index(), b.index(), SAME_OUTPUTS, -(differing as f32) / rows as f32);
                }
            }
        }
        Self { states, pairs }
    }

    /// Anneals `codes`, an assignment in `space`, so that the weighted
    /// Hamming distances are small. The mix of the kinds is random.
    pub(crate) fn anneal(&self, codes: &mut [u32], space: &CodeSpace, rng: &mut Rng) -> usize {
        let states = self.states;
        let mix = [1.0, 2.0, 2.0, 1.0].map(|scale| scale * (0.1 + rng.f32()));
        let mut weights: Vec<f32> = self
            .pairs
            .iter()
            .map(|kinds| kinds.iter().zip(mix).map(|(kind, share)| kind * share).sum())
            .collect();
        // Centring on the mean keeps a uniform pull from steering the search.
        let mean = weights.iter().sum::<f32>() / weights.len() as f32;
        for weight in weights.iter_mut() {
            *weight -= mean;
        }
        for state in 0..states {
            weights[state * states + state] = 0.0;
        }
        let heat = weights.iter().map(|weight| weight.abs()).sum::<f32>() / states as f32 / 4.0;

        // How much the weighted distances from `state` grow if it takes the code of `other`.
        let pull = |state: usize, codes: &[u32], other: usize| -> f32 {
            let from = codes[state];
            let to = codes[other];
            let Some(row) = weights.get(state * states..(state + 1) * states) else { return 0.0 };
            let moved = |(weight, &code): (&f32, &u32)| {
                weight * ((code ^ to).count_ones() as f32 - (code ^ from).count_ones() as f32)
            };
            let between = row.get(other).map_or(0.0, |weight| weight * (from ^ to).count_ones() as f32);
            row.iter().zip(codes).map(moved).sum::<f32>() + between
        };
        let moves = (states * 300).min(4_000_000 / states);
        for step in 0..moves {
            let a = rng.usize(..states);
            let b = space.partner(a, rng);
            let temperature = heat * (1.0 - step as f32 / moves as f32).powi(2);
            if pull(a, codes, b) + pull(b, codes, a) < temperature * rng.f32() {
                codes.swap(a, b);
            }
        }
        moves * (8 * states + 40)
    }
}
