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
/// Out of 256, for the rows in turn. Control logic has wide gates, which even odds would never turn on.
const ODDS_OF_A_ONE: [u8; 4] = [128, 128, 32, 224];

/// The part of the rows that counterexamples overwrite, the oldest first.
pub(super) struct Samples<'a> {
    fragment: &'a Fragment,
    rows: std::ops::Range<usize>,
    added: usize,
}

fn minterm_count(cube: &Cube) -> usize {
    2usize.saturating_pow((cube.width() - cube.literal_count()) as u32)
}

/// The bits of `number` fill the cube's open positions.
fn minterm(cube: &Cube, mut number: usize) -> impl Iterator<Item = (usize, bool)> {
    (0..cube.width()).map(move |variable| {
        let level = cube.get(variable).unwrap_or_else(|| {
            let lowest = number & 1 == 1;
            number >>= 1;
            lowest
        });
        (variable, level)
    })
}

fn enter(matrix: &mut BitMatrix, row: usize, levels: impl Iterator<Item = (usize, bool)>) {
    for (position, level) in levels {
        bits::set(matrix.row_mut(2 * position + usize::from(level)), row);
    }
}

impl<'a> Samples<'a> {
    /// The fragment with its rows, and no samples if those are all that can occur.
    pub(super) fn of(fragment: &'a Fragment, rng: &mut Rng) -> (Option<Self>, SimulatedAig) {
        let everything = [Cube::free(fragment.variables())];
        let care = fragment.care.as_deref().unwrap_or(&everything);
        let cases = care.iter().map(minterm_count).fold(0, usize::saturating_add);
        let is_exhaustive = cases <= MAX_CASES;
        let first = fragment.demands.len();
        let rows = first + if is_exhaustive { cases } else { SAMPLES - first % 64 };

        let mut with_literal = BitMatrix::new(2 * fragment.variables(), rows);
        let mut demands = BitMatrix::new(2 * fragment.functions.len(), rows);
        for (row, (given, wanted)) in fragment.demands.iter().enumerate() {
            enter(&mut with_literal, row, given.literals());
            enter(&mut demands, row, wanted.literals());
        }
        if is_exhaustive {
            let all = care
                .iter()
                .flat_map(|cube| (0..minterm_count(cube)).map(move |number| minterm(cube, number)));
            for (row, levels) in (first..).zip(all) {
                enter(&mut with_literal, row, levels);
            }
        } else {
            for row in first..rows {
                let cube = &care[rng.usize(..care.len())];
                let odds = ODDS_OF_A_ONE[row % ODDS_OF_A_ONE.len()];
                let level = |variable| (variable, cube.get(variable).unwrap_or_else(|| rng.u8(..) < odds));
                enter(&mut with_literal, row, (0..cube.width()).map(level));
            }
        }

        let mut simulated =
            SimulatedAig::new(&fragment.aig, &fragment.functions, &fragment.restrictions, rows);
        for row in first..rows {
            bits::set(&mut simulated.exact, row);
        }
        simulated.strict_rows = if fragment.keeps_unknowns { first } else { 0 };
        simulated.set_rows(&with_literal, &demands);
        let samples = Self { fragment, rows: first + (rows - first) / 8..rows, added: 0 };
        ((!is_exhaustive).then_some(samples), simulated)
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
