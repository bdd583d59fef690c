//! Bounded search from one known state, for events that need inputs which chance does not bring.

use rustc_hash::FxHashMap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::aig::{Aig, Lit};
use crate::model::clauses::Clauses;
use crate::model::system::System;

const MAX_CYCLES: usize = 40;
const MAX_CONFLICTS: usize = 2000;
/// What unrolling one gate costs, in word operations.
const WORK_PER_GATE: usize = 40;

/// Each cycle's inputs.
type Cycles = Vec<Vec<bool>>;

/// Runs from `state` that end in one of `targets`, and the work spent, which is not much over `work`.
pub(crate) fn search(
    system: &System,
    state: &[bool],
    held: &[Option<bool>],
    targets: &[Lit],
    work: usize,
    budget: &Budget,
) -> Result<(Vec<Cycles>, usize)> {
    let mut unrolled = Aig::default();
    let mut clauses = Clauses::new(budget);
    let mut values: Vec<Lit> = state.iter().map(|&value| Lit::TRUE.is(value)).collect();
    let mut inputs_by_cycle: Vec<Vec<Lit>> = Vec::new();
    let mut is_possible = Lit::TRUE;
    let mut open = targets.to_vec();
    let mut runs = Vec::new();
    let mut unrolling = 0;
    while !open.is_empty() && inputs_by_cycle.len() < MAX_CYCLES && unrolling + clauses.solver.work() < work {
        budget.check()?;
        let inputs: Vec<Lit> = held.iter().map(|&level| unrolled.variable_unless(level)).collect();
        let mut copies = FxHashMap::default();
        copies.extend(system.inputs.iter().zip(&inputs).map(|(input, &value)| (input.node(), value)));
        copies.extend(system.bits.iter().zip(&values).map(|(bit, &value)| (bit.value.node(), value)));
        inputs_by_cycle.push(inputs);

        let mut copy = |literal| unrolled.copy(&system.aig, literal, &mut copies);
        let occurs = copy(system.occurs);
        let continues = copy(system.continues);
        let mut targets_now: Vec<Lit> = open.iter().map(|&target| copy(target)).collect();
        values = system.bits.iter().map(|bit| copy(bit.next)).collect();
        unrolling += WORK_PER_GATE * system.aig.nodes.len();

        is_possible = unrolled.and(is_possible, occurs);
        loop {
            let any = unrolled.any(&targets_now);
            let goal = unrolled.and(any, is_possible);
            let assumption = clauses.literal(&unrolled, goal);
            if clauses.solver.solve(&[assumption], MAX_CONFLICTS)? != Answer::Satisfiable {
                break;
            }
            runs.push(inputs_by_cycle.iter().map(|inputs| clauses.levels(inputs)).collect());
            let reached = targets_now.iter().position(|&target| clauses.is_true(target)).unwrap_or(0);
            targets_now.swap_remove(reached);
            open.swap_remove(reached);
        }
        is_possible = unrolled.and(is_possible, continues);
    }
    Ok((runs, unrolling + clauses.solver.work()))
}
