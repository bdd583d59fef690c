//! Whether one netlist can stand in for another, by trying every power-up state and every input.

use std::collections::BTreeSet;

use fsmtail_formats::netlist::Model;

use super::generator::Sample;
use super::simulator::{SimulatedNetlist, Value, completions};

type State = Vec<Value>;

/// The free nets while the resets that `is_active` picks are active, and the others are not.
pub fn under_reset(
    circuit: &SimulatedNetlist,
    sample: &Sample,
    is_active: impl Fn(usize) -> bool,
) -> Vec<Value> {
    let level = |net: usize| {
        let reset = sample.resets.iter().position(|(name, _)| circuit.nets[name] == net)?;
        Some(sample.resets[reset].1 == is_active(reset))
    };
    circuit.free_nets().into_iter().map(level).collect()
}

fn cycles(sample: &Sample) -> usize {
    if sample.resets.is_empty() { 0 } else { sample.reset_cycles }
}

/// What three-valued simulation of the reset makes of `state`.
pub fn three_valued(circuit: &SimulatedNetlist, sample: &Sample, state: State, free: &[Value]) -> State {
    (0..cycles(sample)).fold(state, |state, _| circuit.next(&state, &circuit.values(&state, free), |_| true))
}

/// Every state that the reset can really make of `state`.
pub fn exhaustive(
    circuit: &SimulatedNetlist,
    sample: &Sample,
    state: &[Value],
    free: &[Value],
) -> BTreeSet<State> {
    let inputs = completions(free);
    (0..cycles(sample)).fold(completions(state).into_iter().collect(), |states: BTreeSet<State>, _| {
        let step =
            |state: &State, input: &State| circuit.next(state, &circuit.values(state, input), |_| true);
        states.iter().flat_map(|state| inputs.iter().map(|input| step(state, input))).collect()
    })
}

pub fn initial(circuit: &SimulatedNetlist) -> State {
    circuit.latches.iter().map(|latch| latch.init).collect()
}

/// Why `new` cannot stand in for `old`, if it cannot. With `resets_span_an_edge`, every clock ticks
/// while a reset is active.
pub fn difference(
    sample: &Sample,
    old: &SimulatedNetlist,
    new: &[Model],
    resets_span_an_edge: bool,
) -> Option<String> {
    let new = match SimulatedNetlist::of(new) {
        Ok(new) if new.ports == old.ports && new.boxes.len() == old.boxes.len() => new,
        Ok(_) => return Some("the ports or the black boxes differ".to_owned()),
        Err(fault) => return Some(fault),
    };
    // For each old latch, the new one of its name.
    let kept: Vec<Option<usize>> = old
        .latches
        .iter()
        .map(|latch| new.latches.iter().position(|other| other.name == latch.name))
        .collect();
    let all_active = under_reset(old, sample, |_| true);
    let known = three_valued(old, sample, initial(old), &all_active);
    let some_start = exhaustive(old, sample, &initial(old), &all_active).pop_first().unwrap();
    let mut pairs = Vec::new();
    for start in exhaustive(&new, sample, &initial(&new), &all_active) {
        if kept
            .iter()
            .zip(&known)
            .any(|(kept, known)| kept.is_some_and(|latch| known.is_some() && start[latch] != *known))
        {
            return Some("a latch that stays has lost its start".to_owned());
        }
        pairs.push((
            kept.iter().zip(&some_start).map(|(kept, &own)| kept.map_or(own, |latch| start[latch])).collect(),
            start,
        ));
    }
    lost_reset(sample, old, &new, &kept)
        .or_else(|| wrong_output(sample, [old, &new], pairs, resets_span_an_edge))
}

/// A reset that alone sets all the latches that are gone must set all that are new.
fn lost_reset(
    sample: &Sample,
    old: &SimulatedNetlist,
    new: &SimulatedNetlist,
    kept: &[Option<usize>],
) -> Option<String> {
    (0..sample.resets.len()).find_map(|reset| {
        let free = under_reset(old, sample, |other| other == reset);
        let known = three_valued(old, sample, vec![None; kept.len()], &free);
        if kept.iter().zip(&known).any(|(kept, known)| kept.is_none() && known.is_none()) {
            return None;
        }
        let states = exhaustive(new, sample, &vec![None; new.latches.len()], &free);
        let varies = |latch: usize| states.iter().any(|state| state[latch] != states.first().unwrap()[latch]);
        (0..new.latches.len())
            .any(|latch| !kept.contains(&Some(latch)) && varies(latch))
            .then(|| "a reset no longer works alone".to_owned())
    })
}

fn wrong_output(
    sample: &Sample,
    circuits: [&SimulatedNetlist; 2],
    starts: Vec<(State, State)>,
    resets_span_an_edge: bool,
) -> Option<String> {
    let [old, new] = circuits;
    let clocks: Vec<(String, bool)> = old.clocks().union(&new.clocks()).cloned().collect();
    let idle = under_reset(old, sample, |_| false);
    let inputs = completions(&vec![None; idle.len()]);
    let mut seen: BTreeSet<(State, State)> = starts.iter().cloned().collect();
    let mut pending = starts;
    while let Some((old_state, new_state)) = pending.pop() {
        for input in &inputs {
            let old_values = old.values(&old_state, input);
            let new_values = new.values(&new_state, input);
            if !old
                .seen_nets()
                .into_iter()
                .map(|net| old_values[net])
                .eq(new.seen_nets().into_iter().map(|net| new_values[net]))
            {
                return Some("an output differs".to_owned());
            }
            let is_reset = idle.iter().zip(input).any(|(idle, value)| idle.is_some() && idle != value);
            let all = (1 << clocks.len()) - 1;
            for subset in if is_reset && resets_span_an_edge { all..=all } else { 0..=all } {
                let ticks = |clock: &(String, bool)| {
                    subset >> clocks.iter().position(|other| other == clock).unwrap() & 1 == 1
                };
                let next =
                    (old.next(&old_state, &old_values, ticks), new.next(&new_state, &new_values, ticks));
                if seen.insert(next.clone()) {
                    pending.push(next);
                }
            }
        }
    }
    None
}
