//! Seeded random designs.

use clap::ValueEnum;
use fastrand::Rng;

use crate::mealy::Mealy;

/// A kind of random design.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Family {
    /// Four symbols everywhere, as in the paper's experiments. Only unreachable states can go.
    Uniform,
    /// A one-bit head on three wires, so most of the tail is never exercised. These are the hard ones.
    Narrow,
    /// On all that the head emits, the tail acts as a hidden machine of a quarter of its size.
    Planted,
    /// The head's last input is the tail's first output, and its outputs ignore that within a cycle.
    Loop,
    /// The tail counts the ones that it gets and signals twice a round, so its states differ only after many steps.
    Counter,
}

fn random(rng: &mut Rng, states: usize, input_bits: usize, output_bits: usize) -> Mealy {
    Mealy::from_fn(states, input_bits, output_bits, |_, _| {
        (rng.usize(..states), rng.usize(..1 << output_bits))
    })
}

impl Family {
    /// A head and a tail with about these numbers of states.
    pub fn generate(self, heads: usize, tails: usize, seed: u64) -> [Mealy; 2] {
        let rng = &mut Rng::with_seed(seed ^ ((heads as u64) << 40) ^ ((tails as u64) << 20));
        match self {
            Self::Uniform => [random(rng, heads, 2, 2), random(rng, tails, 2, 2)],
            Self::Narrow => [random(rng, heads, 1, 3), random(rng, tails, 3, 1)],
            Self::Planted => planted(rng, heads.div_ceil(4), tails.div_ceil(4)),
            Self::Counter => {
                let period = tails.div_ceil(2);
                let count = |state, input| ((state + input) % (2 * period), usize::from(state % period == 0));
                [random(rng, heads, 1, 1), Mealy::from_fn(2 * period, 1, 1, count)]
            }
            Self::Loop => {
                let mut head = random(rng, heads, 2, 2);
                for steps in &mut head.steps {
                    // Input 1 differs from input 0 in the fed-back bit alone, as 3 does from 2.
                    for input in [0, 2] {
                        let (_, output) = steps[input];
                        let (next, _) = steps[input + 1];
                        steps[input + 1] = (next, output);
                    }
                }
                [head, random(rng, tails, 2, 2)]
            }
        }
    }

    /// The `--feedback` that its designs need.
    pub fn feedback(self) -> usize {
        usize::from(self == Self::Loop)
    }
}

/// Both machines keep the last symbol in their state's low bits, and each symbol has one that never follows it.
fn planted(rng: &mut Rng, head_groups: usize, hidden_states: usize) -> [Mealy; 2] {
    let never_after: [usize; 4] = std::array::from_fn(|_| rng.usize(..4));
    let head = Mealy::from_fn(4 * head_groups, 2, 2, |state, _| {
        let symbol = (never_after[state % 4] + rng.usize(1..4)) % 4;
        (4 * rng.usize(..head_groups) + symbol, symbol)
    });
    let hidden = random(rng, hidden_states, 2, 2);
    let tail =
        Mealy::from_fn(4 * hidden_states, 2, 2, |state, symbol| match hidden.steps[state / 4][symbol] {
            _ if symbol == never_after[state % 4] => (rng.usize(..4 * hidden_states), rng.usize(..4)),
            (next, output) => (4 * next + symbol, output),
        });
    [head, tail]
}
