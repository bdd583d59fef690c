//! What a tiny design asks of its tail, and the smallest tail, by trying everything.

use std::collections::{BTreeMap, BTreeSet};

use crate::tiny::{Bits, Tiny, TinyCase};

/// States of head and reference. The head's is `None` once it may emit anything.
pub type Place = (Option<usize>, usize);
pub const START: Place = (Some(0), 0);

/// One way that a clock cycle can go.
#[derive(Clone, Debug)]
pub struct ReferenceCycle {
    pub values: BTreeMap<&'static str, bool>,
    pub wires: usize,
    pub wanted: Bits,
    pub next: Option<Place>,
}

/// Tries all values of all signals, and keeps those that both machines agree with.
pub fn cycles(case: &TinyCase, (head, reference): Place) -> Vec<ReferenceCycle> {
    let names: BTreeSet<_> = [&case.head.inputs, &case.head.outputs, &case.reference.inputs]
        .into_iter()
        .flatten()
        .copied()
        .collect();
    let cycle = |choice: usize| {
        let values: BTreeMap<_, _> =
            names.iter().enumerate().map(|(bit, &name)| (name, choice >> bit & 1 == 1)).collect();
        let read = |ports: &[&str]| {
            ports.iter().enumerate().map(|(bit, port)| usize::from(values[port]) << bit).sum::<usize>()
        };
        let allows = |machine: &Tiny, output: &Bits| {
            machine
                .outputs
                .iter()
                .zip(output)
                .all(|(name, bit)| bit.zip(values.get(name)).is_none_or(|(bit, &value)| bit == value))
        };
        let (head_next, emitted) =
            head.map_or((None, Vec::new()), |head| case.head.steps[head][read(&case.head.inputs)].clone());
        let (next, wanted) = case.reference.steps[reference][read(&case.reference.inputs)].clone();
        let occurs = case.any_after_gaps || head_next.is_some() || emitted.iter().any(Option::is_some);
        let next = next.filter(|_| case.any_after_gaps || head_next.is_some()).map(|next| (head_next, next));
        let wires = read(&case.tail_inputs);
        (occurs && allows(&case.head, &emitted) && allows(&case.reference, &wanted))
            .then_some(ReferenceCycle { values, wires, wanted, next })
    };
    (0..1 << names.len()).filter_map(cycle).collect()
}

/// The length of the shortest run on which `tail` gives a wrong output or none.
pub fn shortest_failure(case: &TinyCase, tail: &Tiny) -> Option<usize> {
    let mut seen = BTreeSet::from([(START, Some(0))]);
    let mut level = vec![(START, Some(0usize))];
    for length in 1.. {
        for (place, state) in std::mem::take(&mut level) {
            for cycle in cycles(case, place) {
                let step = state.map(|state| &tail.steps[state][cycle.wires]);
                if cycle
                    .wanted
                    .iter()
                    .enumerate()
                    .any(|(bit, wanted)| wanted.is_some() && step.and_then(|step| step.1[bit]) != *wanted)
                {
                    return Some(length);
                }
                level.extend(
                    cycle
                        .next
                        .map(|next| (next, step.and_then(|step| step.0)))
                        .filter(|&next| seen.insert(next)),
                );
            }
        }
        if level.is_empty() {
            break;
        }
    }
    None
}

pub fn obeys_moore_rule(case: &TinyCase, tail: &Tiny) -> bool {
    let has_both = |steps: &Vec<(_, Bits)>, bit: usize| {
        [false, true].iter().all(|&value| steps.iter().any(|step| step.1[bit] == Some(value)))
    };
    tail.steps.iter().all(|steps| case.moore_outputs().all(|bit| !has_both(steps, bit)))
}

/// Whether some machine of `states` states is a valid tail. Transitions are chosen in every
/// possible way as runs come to need them, and outputs follow from the runs.
pub fn has_tail(case: &TinyCase, states: usize) -> bool {
    extend(case, states, &mut BTreeMap::new(), &mut BTreeMap::new())
}

fn extend(
    case: &TinyCase,
    states: usize,
    chosen: &mut BTreeMap<(usize, usize), usize>,
    known: &mut BTreeMap<Place, Vec<ReferenceCycle>>,
) -> bool {
    let mut seen = BTreeSet::from([(START, 0)]);
    let mut pending = vec![(START, 0)];
    let mut missing = BTreeSet::new();
    let mut outputs = BTreeMap::new();
    while let Some((place, state)) = pending.pop() {
        for cycle in known.entry(place).or_insert_with(|| cycles(case, place)) {
            for (bit, wanted) in
                cycle.wanted.iter().enumerate().filter_map(|(bit, wanted)| Some((bit, (*wanted)?)))
            {
                let input = (!case.moore_outputs().contains(&bit)).then_some(cycle.wires);
                if outputs.insert((state, input, bit), wanted) == Some(!wanted) {
                    return false;
                }
            }
            match (cycle.next, chosen.get(&(state, cycle.wires))) {
                (Some(next), Some(&target)) if seen.insert((next, target)) => pending.push((next, target)),
                (Some(_), None) => drop(missing.insert((state, cycle.wires))),
                _ => {}
            }
        }
    }
    let Some(&slot) = missing.first() else { return true };
    let first_unused = chosen.values().max().unwrap_or(&0) + 1;
    let found = (0..states.min(first_unused + 1)).any(|target| {
        chosen.insert(slot, target);
        extend(case, states, chosen, known)
    });
    chosen.remove(&slot);
    found
}

/// The length of the shortest word on the wires whose last step asks the impossible, by the subset
/// construction.
pub fn shortest_contradiction(case: &TinyCase) -> Option<usize> {
    let mut level = vec![BTreeSet::from([START])];
    let mut seen: BTreeSet<_> = level.iter().cloned().collect();
    for length in 1.. {
        for places in std::mem::take(&mut level) {
            let all: Vec<ReferenceCycle> = places.iter().flat_map(|&place| cycles(case, place)).collect();
            let clash = |a: &ReferenceCycle, b: &ReferenceCycle| {
                let is_tied = |bit: &usize| a.wires == b.wires || case.moore_outputs().contains(bit);
                (0..a.wanted.len())
                    .filter(is_tied)
                    .any(|bit| a.wanted[bit] == Some(true) && b.wanted[bit] == Some(false))
            };
            if all.iter().any(|a| all.iter().any(|b| clash(a, b))) {
                return Some(length);
            }
            for wires in 0..1 << case.tail_inputs.len() {
                let next: BTreeSet<Place> =
                    all.iter().filter(|cycle| cycle.wires == wires).filter_map(|cycle| cycle.next).collect();
                if seen.insert(next.clone()) {
                    level.push(next);
                }
            }
        }
        if level.is_empty() {
            break;
        }
    }
    None
}

/// The cycles of the run that a printed trace describes; panics if there is no such run.
pub fn replay(
    case: &TinyCase,
    design: &fsmtail_core::Design,
    trace: &[fsmtail_core::TraceStep],
) -> Vec<ReferenceCycle> {
    let primary = design.signals().iter().filter(|signal| signal.driver == fsmtail_core::Driver::Primary);
    let mut place = Some(START);
    let mut step = |step: &fsmtail_core::TraceStep| {
        let fits = |cycle: &ReferenceCycle| {
            cycle.wires == crate::tiny::number(&step.wires)
                && primary
                    .clone()
                    .enumerate()
                    .all(|(bit, signal)| step.inputs.get(bit) == Some(cycle.values[signal.name.as_str()]))
        };
        let cycle = cycles(case, place.expect("the run goes on"))
            .into_iter()
            .find(fits)
            .expect("the step can happen");
        assert!(step.expected.contains(&cycle.wanted.iter().copied().collect()));
        place = cycle.next;
        cycle
    };
    trace.iter().map(&mut step).collect()
}
