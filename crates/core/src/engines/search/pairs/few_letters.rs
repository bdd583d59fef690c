//! Incompatibility where states have many rows: most pairs differ on a few letters already.
//!
//! A batch of letters is worked out for all pairs at once. The pairs that it leaves are then compared
//! one by one, and the inputs that tell those apart are the next batch.

use fastrand::Rng;
use fsmtail_formats::Cube;

use super::letters::Letters;
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Node, ObservationMachine};

const BATCH: usize = 16;
/// With all edges at once costing fewer batches than this, batches do not pay.
const LEAST_BATCHES: usize = 3;
/// About how often a fixed point goes over the edges.
const PASSES: usize = 3;

/// In word operations, like the other costs here.
fn batch_cost(machine: &ObservationMachine) -> usize {
    let nodes = machine.state_count();
    (PASSES * BATCH * nodes).saturating_mul(5 * nodes + 500) / 64
        + BATCH * (machine.edge_count() + machine.labels.guards.len())
}

/// The guards of some edges, spread over the machine.
fn sampled_guards(machine: &ObservationMachine, rng: &mut Rng) -> Vec<Cube> {
    let guard = |_| {
        let edges = machine.edges(rng.u32(machine.nodes()));
        rng.choice(edges).map(|edge| machine.guard(edge.guard).clone())
    };
    (0..BATCH).filter_map(guard).collect()
}

fn cost_of_all_edges(machine: &ObservationMachine, sample: &[Cube]) -> usize {
    let edges = machine.edge_count();
    let guards = &machine.labels.guards;
    let meetings: usize =
        sample.iter().map(|own| guards.iter().filter(|other| own.intersects(other)).count()).sum();
    let overlapping = edges.saturating_mul(meetings) / (sample.len() * guards.len()).max(1);
    (guards.len() + edges / 64)
        .saturating_mul(2 * overlapping)
        .saturating_add(edges / 64 * 5 * machine.state_count())
        .saturating_mul(PASSES)
}

/// About what finding all incompatible pairs costs.
pub(crate) fn cost(machine: &ObservationMachine) -> usize {
    let sample = sampled_guards(machine, &mut Rng::with_seed(0));
    cost_of_all_edges(machine, &sample).min(batch_cost(machine).saturating_mul(LEAST_BATCHES))
}

/// Fills `matrix` unless that takes longer than all edges at once would, and says whether it is complete.
/// `close` adds all that follows from a machine's edges.
pub(crate) fn settle(
    machine: &ObservationMachine,
    matrix: &mut BitMatrix,
    close: fn(&ObservationMachine, &mut BitMatrix, &Budget) -> Result<()>,
    budget: &Budget,
) -> Result<bool> {
    let mut rng = Rng::with_seed(0);
    let mut regions = sampled_guards(machine, &mut rng);
    let turn = batch_cost(machine);
    let allowance = cost_of_all_edges(machine, &regions);
    if allowance < turn.saturating_mul(LEAST_BATCHES) {
        return Ok(false);
    }

    let mut work = 0;
    let mut quiet_rows = 0;
    let mut rows = machine.nodes().rev().cycle();
    while work < allowance {
        if !regions.is_empty() {
            let letters = Letters::points_in(&std::mem::take(&mut regions), &mut rng);
            close(&letters.spell_out(machine, budget)?, matrix, budget)?;
            work += turn;
            quiet_rows = 0;
        }

        let end_of_turn = work + turn;
        while work < end_of_turn {
            budget.check()?;
            let a = rows.next().expect("a machine has a state");
            quiet_rows += 1;
            let open: Vec<u64> = matrix.row(a as usize).iter().map(|word| !word).collect();
            for b in bits::ones(&open).take_while(|&b| b <= a as usize) {
                if let Some(region) = telling_inputs(machine, matrix, [a, b as Node], &mut work) {
                    bits::set(matrix.row_mut(a as usize), b);
                    bits::set(matrix.row_mut(b), a as usize);
                    quiet_rows = 0;
                    if regions.len() < BATCH && !regions.contains(&region) {
                        regions.push(region);
                    }
                }
            }
            if quiet_rows >= machine.state_count() {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// Inputs on which the two disagree, or go to an incompatible pair.
fn telling_inputs(
    machine: &ObservationMachine,
    matrix: &BitMatrix,
    [a, b]: [Node; 2],
    work: &mut usize,
) -> Option<Cube> {
    let others = machine.edges(b);
    for &edge in machine.edges(a) {
        *work += 4 * others.len();
        let guard = machine.guard(edge.guard);
        for &other in others.iter().filter(|other| guard.intersects(machine.guard(other.guard))) {
            let targets = edge.target().zip(other.target());
            if machine.disagree(edge.output, other.output)
                || targets.is_some_and(|(a, b)| matrix.get(a as usize, b as usize))
            {
                return guard.meet(machine.guard(other.guard));
            }
        }
    }
    None
}
