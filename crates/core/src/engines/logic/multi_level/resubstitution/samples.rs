//! The rows for a fragment: its demands, and then every case that can occur, or a changing sample of them.

use fastrand::Rng;
use fsmtail_formats::Cube;

use super::simulated::SimulatedAig;
use crate::base::bits::{self, BitMatrix};
use crate::model::aig::Lit;
use crate::model::fragment::Fragment;

/// With up to this many cases, simulating them all is cheaper than asking a solver.
const MAX_CASES: usize = 1 << 13;

const SAMPLES: usize = 1024;

/// The part of the rows that counterexamples overwrite, the oldest first.
pub(super) struct Samples<'a> {
    fragment: &'a Fragment,
    rows: std::ops::Range<usize>,
    added: usize,
}

fn open_positions(cube: &Cube) -> u32 {
    (cube.width() - cube.literal_count()) as u32
}

impl<'a> Samples<'a> {
    /// The fragment with its rows, and no samples if those are all that can occur.
    pub(super) fn of(fragment: &'a Fragment, rng: &mut Rng) -> (Option<Self>, SimulatedAig) {
        let everything = [Cube::free(fragment.variables())];
        let care = fragment.care.as_deref().unwrap_or(&everything);
        let cases = care
            .iter()
            .map(|cube| 2usize.saturating_pow(open_positions(cube)))
            .fold(0, usize::saturating_add);
        let first = fragment.demands.len();
        let rows = first + if cases <= MAX_CASES { cases } else { SAMPLES - first % 64 };

        let mut with_literal = BitMatrix::new(2 * fragment.variables(), rows);
        let mut demands = BitMatrix::new(2 * fragment.functions.len(), rows);
        let enter = |matrix: &mut BitMatrix, row: usize, position: usize, bit: bool| {
            bits::set(matrix.row_mut(2 * position + usize::from(bit)), row)
        };
        for (row, (given, wanted)) in fragment.demands.iter().enumerate() {
            for (variable, bit) in given.literals() {
                enter(&mut with_literal, row, variable, bit);
            }
            for (function, bit) in wanted.literals() {
                enter(&mut demands, row, function, bit);
            }
        }
        let mut all = care.iter().flat_map(|cube| {
            (0..2usize.saturating_pow(open_positions(cube))).map(move |choices| (cube, choices))
        });
        for row in first..rows {
            let (cube, mut choices) = if cases <= MAX_CASES {
                all.next().expect("they were counted")
            } else {
                (&care[rng.usize(..care.len())], 0)
            };
            // Control logic has wide gates, which even odds would never turn on.
            let odds = [128, 128, 32, 224][row % 4];
            for variable in 0..cube.width() {
                let bit = cube.get(variable).unwrap_or_else(|| {
                    let chosen = if cases <= MAX_CASES { choices & 1 == 1 } else { rng.u8(..) < odds };
                    choices >>= 1;
                    chosen
                });
                enter(&mut with_literal, row, variable, bit);
            }
        }
        let mut simulated = SimulatedAig::new(&fragment.aig, &fragment.functions, &fragment.wiring, rows);
        for row in first..rows {
            bits::set(&mut simulated.exact, row);
        }
        simulated.strict_rows = if fragment.keeps_unknowns { first } else { 0 };
        simulated.set_rows(&with_literal, &demands);
        (
            (cases > MAX_CASES).then_some(Self {
                fragment,
                rows: first + (rows - first) / 8..rows,
                added: 0,
            }),
            simulated,
        )
    }

    /// Adds a row with these values of the variables, and any for those that are open.
    pub(super) fn add(&mut self, simulated: &mut SimulatedAig, values: &Cube, rng: &mut Rng) {
        let row = self.rows.start + self.added % self.rows.len();
        self.added += 1;
        for variable in 0..self.fragment.variables() {
            let holds = Lit::of(variable + 1).is(values.get(variable).unwrap_or_else(|| rng.bool()));
            bits::set(simulated.truth.row_mut(holds.index()), row);
            bits::clear(simulated.truth.row_mut((!holds).index()), row);
        }
        simulated.simulate_word(row / 64);
    }
}
