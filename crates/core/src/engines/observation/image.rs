//! The image automaton: the head as the tail sees it.

use fsmtail_formats::{Cube, StateId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::model::cubes;
use crate::model::design::{Design, Driver};

/// The paper's `Im(H)`: a nondeterministic automaton for the words that the head can emit.
///
/// It is the head with the inputs that only the head reads erased. Shared inputs and feedback stay
/// on its labels, and [`restrict`](Self::restrict) matches them with the reference, which is all
/// that the reduction from a two-way design to a cascade comes to.
#[derive(Clone, Debug)]
pub struct ImageAutomaton<'a> {
    pub(super) design: &'a Design,
    /// Cubes over the design's signals.
    pub(super) labels: IndexSet<Cube, FxBuildHasher>,
    /// For each head state: a label's position, and the next state.
    pub(super) steps: Vec<Vec<(u32, Option<StateId>)>>,
}

impl<'a> ImageAutomaton<'a> {
    /// The image of the design's head.
    pub fn of(design: &'a Design) -> Self {
        let wiring = &design.wiring;
        let head = &design.head_steps;
        let mut seen_outside: Vec<bool> = wiring
            .signals
            .iter()
            .map(|signal| signal.read_by_tail || signal.driver == Driver::Tail)
            .collect();
        for &signal in &wiring.reference_inputs {
            seen_outside[signal] = true;
        }
        let private: Vec<usize> = (0..seen_outside.len()).filter(|&signal| !seen_outside[signal]).collect();

        let mut labels = IndexSet::default();
        let mut steps = vec![Vec::new(); head.state_count()];
        for row in head.rows() {
            let label = labels.insert_full(cubes::freed(&design.head_values(row), &private)).0;
            steps[row.state.index()].push((label as u32, row.next));
        }
        for steps in &mut steps {
            steps.sort_unstable();
            steps.dedup();
        }
        Self { design, labels, steps }
    }
}
