//! The breadth-first walk over triples of head, reference and replacement states.

use std::ops::Range;

use fsmtail_formats::{Cube, Row, StateId, Table};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::step::{Case, DesignStepper, Pair, head_values};
use super::{Finding, Reached, TraceStep, Verdict};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::{Design, Driver};

struct WalkStep {
    head: StateId,
    pair: u32,
    parent: u32,
}

/// The pairs of states reached, or a shortest failing trace.
pub(super) fn walk(design: &Design, replacement: &Table, budget: &Budget) -> Result<Finding> {
    let head = &design.head_steps;
    let mut stepper = DesignStepper::new(design, replacement);
    let (views, head_moves) = head_views(design);
    let start: Pair = (design.reference_steps().reset(), Some(replacement.reset()));
    let mut pairs: IndexSet<Pair, FxBuildHasher> = IndexSet::from_iter([start]);

    // What follows a pair depends only on the view, however many head states show it.
    let mut followers: FxHashMap<(u32, u32), Range<u32>> = FxHashMap::default();
    let mut follower_pairs: Vec<u32> = Vec::new();
    // A word holds 64 head states, which keeps millions of triples in the cache.
    let mut seen: FxHashMap<(u32, u32), u64> = FxHashMap::default();
    let mut is_new = |head: StateId, pair: u32| {
        let word = seen.entry((pair, head.0 / 64)).or_default();
        let bit = 1 << (head.0 % 64);
        std::mem::replace(word, *word | bit) & bit == 0
    };
    is_new(head.reset(), 0);
    let mut queue = vec![WalkStep { head: head.reset(), pair: 0, parent: 0 }];
    let mut visited = 0;
    let mut level_end = 1;
    while let Some(&WalkStep { head: state, pair, .. }) = queue.get(visited) {
        budget.check_at(visited + 1)?;
        budget.reserve(queue.len() * size_of::<WalkStep>(), "the verification")?;
        for &(view, head_row) in &head_moves[state.index()] {
            let range = if let Some(known) = followers.get(&(pair, view)) {
                known.clone()
            } else {
                budget.check_at(followers.len() + 1)?;
                let first = follower_pairs.len() as u32;
                let here = pairs[pair as usize];
                let record = |next, _| follower_pairs.push(pairs.insert_full(next).0 as u32);
                if let Err(case) = stepper.step(here, &views[view as usize], record) {
                    let last = stepper.example(here, head_row, &case);
                    return Ok(Err(Verdict::Fails(trace(
                        design,
                        &mut stepper,
                        &pairs,
                        &queue[..=visited],
                        last,
                    ))));
                }
                followers.entry((pair, view)).or_insert(first..follower_pairs.len() as u32).clone()
            };
            let Some(next_head) = head_row.next else { continue };
            for &next in &follower_pairs[range.start as usize..range.end as usize] {
                if is_new(next_head, next) {
                    queue.push(WalkStep { head: next_head, pair: next, parent: visited as u32 });
                }
            }
        }
        visited += 1;

        // Any order within a level keeps traces shortest, and this one keeps the lookups in the cache.
        if visited == level_end {
            queue[visited..].sort_unstable_by_key(|visit| visit.pair);
            level_end = queue.len();
        }
    }

    let mut reached: Vec<u32> = queue.iter().map(|visit| visit.pair).collect();
    let mut counted = vec![false; pairs.len()];
    reached.retain(|&pair| !std::mem::replace(&mut counted[pair as usize], true));
    let pair_of = |pair: u32| Some((pairs[pair as usize].0, pairs[pair as usize].1?));
    let triple = |visit: &WalkStep| (visit.head, pairs[visit.pair as usize].0, pairs[visit.pair as usize].1);
    let triples =
        if design.reference.circuit.is_some() { queue.iter().map(triple).collect() } else { Vec::new() };
    Ok(Ok(Reached { pairs: reached.into_iter().filter_map(pair_of).collect(), triples }))
}

type HeadMoves<'a> = Vec<Vec<(u32, &'a Row)>>;

/// What others can see of each head row, and for each head state a row per view and next state.
pub(super) fn head_views(design: &Design) -> (IndexSet<Cube, FxBuildHasher>, HeadMoves<'_>) {
    let wiring = &design.wiring;
    let head = &design.head_steps;
    let hidden: Vec<usize> = (wiring.signals.iter().enumerate())
        .filter(|(index, signal)| {
            !signal.read_by_tail && signal.driver != Driver::Tail && !wiring.reference_inputs.contains(index)
        })
        .map(|(index, _)| index)
        .collect();
    let mut views = IndexSet::default();
    let mut moves_of = |state| {
        let mut moves: Vec<(u32, &Row)> = Vec::new();
        for row in head.rows_of(state) {
            let mut view = head_values(design, row);
            for &signal in hidden.iter() {
                view.set(signal, None);
            }
            moves.push((views.insert_full(view).0 as u32, row));
        }
        moves.sort_by_key(|&(view, row)| (view, row.next));
        moves.dedup_by_key(|&mut (view, row)| (view, row.next));
        moves
    };
    let moves = head.states().map(&mut moves_of).collect();
    (views, moves)
}

/// The run that leads to the last of `visits`, followed by `last`.
fn trace(
    design: &Design,
    stepper: &mut DesignStepper,
    pairs: &IndexSet<Pair, FxBuildHasher>,
    visits: &[WalkStep],
    last: TraceStep,
) -> Vec<TraceStep> {
    let mut steps = vec![last];
    let mut position = visits.len() - 1;
    while position > 0 {
        let to = &visits[position];
        let from = &visits[to.parent as usize];
        let here = pairs[from.pair as usize];
        let there = pairs[to.pair as usize];
        for head_row in design.head_steps.rows_of(from.head).iter().filter(|row| row.next == Some(to.head)) {
            let mut taken: Option<Case> = None;
            let values = head_values(design, head_row);
            // These steps passed on the way out.
            let _ = stepper.step(here, &values, |next, case| {
                if next == there {
                    taken.get_or_insert(case);
                }
            });
            if let Some(case) = taken {
                steps.push(stepper.example(here, head_row, &case));
                break;
            }
        }
        position = to.parent as usize;
    }
    steps.reverse();
    steps
}
